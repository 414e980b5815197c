"""An EDF, EDF+ or BDF file as a Recording."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, choose_leads, millivolts_per, stretched
from analysis.formats.edf.annotations import read_timeline
from analysis.formats.edf.header import EdfHeader, Signal, read_header
from analysis.formats.edf.placement import Run, place_records
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import Block, DiaryEntry, Header, Lead, Recording
from analysis.formats.source import Source
from analysis.formats.wfdb.samples import unpack_24
from analysis.formats.wording import spelled


def open_edf(source: Source, options: ReadOptions) -> Recording:
    header = read_header(source.path)
    signals = [each for each in header.signals if each.per_record and not each.holds_annotations]
    if not signals:
        raise InputError(
            "The EDF file holds annotations only, and no signal. Supply the file with the ECG."
        )
    header = header if header.record_s else _with_given_rate(header, signals, options)
    records, warnings = _count_records(source.path, header)
    channels = [
        Channel(s.label, s.unit, s.per_record / header.record_s, s.transducer) for s in signals
    ]
    choice = choose_leads(channels, options.leads)
    chosen = [signals[index] for index in choice.indices]
    per_record = max(signal.per_record for signal in chosen)
    rate_hz = round(per_record / header.record_s, 9)
    limits.check_frame(per_record * len(chosen))
    limits.check_rate(options.rate_hz or rate_hz)
    limits.check_duration(records * per_record / (options.rate_hz or rate_hz))

    onset_s, events = read_timeline(source.path, header, records)
    placement = place_records(onset_s, header)
    firsts, length = [], 0
    for run in placement.runs:
        firsts.append(max(round(run.start_s * rate_hz), length))
        length = firsts[-1] + run.records * per_record
    warnings += [*events.warnings, *placement.warnings]
    warnings += [header.start_warning] if header.start_warning else []
    start = header.start
    with suppress(OverflowError):
        start = start and start + timedelta(seconds=placement.origin_s)
    diary = [DiaryEntry(placement.placed(e.time_s), e.text) for e in events.entries]
    leads = [
        Lead(name, signal.step is not None and millivolts_per(signal.unit) is not None)
        for name, signal in zip(choice.names, chosen, strict=True)
    ]
    diary.sort(key=lambda entry: entry.time_s)
    stated = Header(header.variant, rate_hz, tuple(leads), start, header.patient, tuple(diary))
    blocks = partial(_blocks, source.path, header, chosen, placement.runs, firsts)
    recording = Recording(source.name, stated, blocks, choice.others, length / rate_hz)
    return recording.noting([*choice.warnings, *warnings])


def _count_records(path: Path, header: EdfHeader) -> tuple[int, list[str]]:
    """The file's length decides, since a recorder writes the count only when it closes the file."""
    held, spare = divmod(path.stat().st_size - header.size, header.record_bytes)
    if not held:
        raise InputError(
            "The EDF file has a header but no data records. Export the recording again."
        )
    stated, kept = header.stated_records, spelled(held * header.record_s)
    if stated == held:
        return held, []
    promised = spelled(stated * header.record_s)
    if stated > held:
        return held, [f"The file is cut off: it holds {kept} of the {promised} in its header."]
    if stated > 0:
        return held, [f"The header states {promised}, but the file holds {kept}. All were read."]
    ending = "is cut off in mid-record" if spare else "states no length"
    return held, [f"The file was not closed properly and {ending}. The {kept} it holds were read."]


def _with_given_rate(
    header: EdfHeader, signals: Sequence[Signal], options: ReadOptions
) -> EdfHeader:
    choice = choose_leads(
        [Channel(s.label, s.unit, None, s.transducer) for s in signals], options.leads
    )
    if options.rate_hz is None:
        raise NeedsAnswer(
            "The EDF header gives its records a duration of 0, so the sampling rate is unknown. "
            "Give it in Hz (--fs HZ).",
            Missing.RATE,
        )
    per_record = max(signals[at].per_record for at in choice.indices)
    return replace(header, record_s=per_record / options.rate_hz)


def _blocks(
    path: Path,
    header: EdfHeader,
    chosen: Sequence[Signal],
    runs: Sequence[Run],
    firsts: Sequence[int],
) -> Iterator[Block]:
    per_record = max(signal.per_record for signal in chosen)
    width = max(header.record_bytes // header.sample_bytes, per_record * len(chosen))
    step = max(limits.BLOCK_SAMPLES // width, 1)
    total = runs[-1].first_record + runs[-1].records
    with path.open("rb") as file:
        for run, first_sample in zip(runs, firsts, strict=True):
            file.seek(header.size + run.first_record * header.record_bytes)
            for done in range(0, run.records, step):
                records = min(step, run.records - done)
                raw = file.read(records * header.record_bytes)
                counts = unpack_24(raw) if header.sample_bytes == 3 else np.frombuffer(raw, "<i2")
                table = counts.reshape(records, -1)
                block = np.empty((len(chosen), records * per_record), np.float32)
                for lead, signal in enumerate(chosen):
                    own = table[:, signal.first : signal.first + signal.per_record].ravel()
                    values = own * (signal.step or 1.0) + signal.zero
                    values *= millivolts_per(signal.unit) or 1.0
                    block[lead] = stretched(values, block.shape[1])
                share = (run.first_record + done + records) / total
                yield Block(first_sample + done * per_record, block.T, share)
