"""Beats from a WFDB annotation file or from RR intervals, in place of an analysis of the signal."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.common.arrays import Flags, Floats, Ints
from analysis.common.spans import Spans
from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Kind, distinct_names, kind_of
from analysis.formats.recording import Header, Lead
from analysis.formats.wfdb.header import DEFAULT_FRAME_HZ, read_header
from analysis.formats.wfdb.segment import is_calibrated
from analysis.formats.wording import spelled, tidy
from analysis.reading import Reading
from analysis.reading.beats import CLASS_OF_SYMBOL, BeatClass, Beats
from analysis.reading.interval_series import IntervalSeries
from analysis.signal.store import SHORTEST_S

_LONGEST_PAUSE_S = 30.0  # a longer hole may be asystole or unlabelled signal: a person must look
_LONGEST_NOISY_PAUSE_S = 10.0  # the same, where the file marks the signal as noisy
_EDGE_S = 2.0  # of signal vouched for before the first beat and after the last
_LARGEST_BYTES = 64 << 20
_EARLY_SHARE = 0.8  # of the usual interval: the common limit for a premature beat
_USUAL_OF_INTERVALS = 11  # the usual interval is the median of so many
_NOTE = 22  # the code of a comment; those at time 0 describe the file


@dataclass(frozen=True, eq=False)
class _Marks:
    time_s: Floats
    symbol: NDArray[np.str_]
    subtype: Ints


def read_beats(path: Path, annotator: str) -> tuple[Header, Reading]:
    """`path` is a record's header, or its name. Its rhythm labels and its signal are not read."""
    if path.suffix.casefold() != ".hea":
        named = Path(f"{path}.hea")
        path = named if named.is_file() else path.with_suffix(".hea")
    if not path.is_file():
        raise InputError(
            f"--beats needs a WFDB record, and there is no {tidy(path.name)}. Supply its header."
        )
    record = read_header(path)
    frame_hz = record.frame_hz or DEFAULT_FRAME_HZ
    channels = [Channel(signal.name, signal.unit) for signal in record.signals]
    named_signals = zip(distinct_names(channels), channels, record.signals, strict=True)
    ecg = [(name, s) for name, channel, s in named_signals if kind_of(channel) is not Kind.OTHER]
    marks = _read_marks(path.with_name(f"{path.stem}.{Path(annotator).name}"), frame_hz)

    is_beat = np.isin(marks.symbol, list(CLASS_OF_SYMBOL))
    time_s, first = np.unique(marks.time_s[is_beat], return_index=True)
    if not len(time_s) and "[" not in marks.symbol:
        raise InputError(
            f"The “{tidy(annotator)}” annotations hold no beats. Name the annotator that does, "
            "such as qrs."
        )
    beats = Beats.at(time_s, [CLASS_OF_SYMBOL[symbol] for symbol in marks.symbol[is_beat][first]])
    duration_s = max(record.frames / frame_hz, float(marks.time_s[-1]) + 1 / frame_hz)
    limits.check_duration(duration_s)
    _check_long_enough(duration_s)
    reading = _reading(beats, marks, duration_s, len(ecg))
    warnings = []
    if unlabelled_s := reading.doubtful.total_s:
        warnings.append(
            f"The annotations have no beats for {spelled(unlabelled_s)}, in long stretches. "
            "Without the signal, asystole cannot be told from "
            "unlabelled time: these stretches are not counted as pauses."
        )
    header = Header(
        format_name="WFDB annotations",
        rate_hz=frame_hz * max((signal.per_frame for _, signal in ecg), default=1),
        leads=tuple(Lead(name, is_calibrated(signal)) for name, signal in ecg),
        start=record.start,
        patient=record.patient,
        warnings=tuple(warnings),
    )
    return header, reading


def interval_reading(time_s: Floats) -> Reading:
    """Of beats known only by their times. An early one is unclassified, and so no part of HRV."""
    from scipy.ndimage import median_filter

    rr_s, duration_s = np.diff(time_s), float(time_s[-1]) + 0.001
    _check_long_enough(duration_s)
    is_early = rr_s < _EARLY_SHARE * median_filter(rr_s, _USUAL_OF_INTERVALS, mode="mirror")
    beats = Beats.at(time_s, np.where(np.r_[False, is_early], BeatClass.Q, BeatClass.N))
    no_marks = _Marks(np.empty(0), np.empty(0, str), np.empty(0, int))
    return _reading(beats, no_marks, duration_s, 0)


def _check_long_enough(duration_s: float) -> None:
    if duration_s < SHORTEST_S:
        raise InputError(
            f"The record lasts {duration_s:.1f} s, which is too short to analyse. "
            f"Supply at least {SHORTEST_S:.0f} s."
        )


def _read_marks(path: Path, frame_hz: float) -> _Marks:
    """By the decoder of `wfdb.rdann`, which itself never returns from a note it does not know."""
    from wfdb.io.annotation import ann_labels, proc_ann_bytes

    if not path.is_file():
        raise InputError(f"There is no annotation file {tidy(path.name)}. Check the annotator.")
    damaged = InputError(f"{tidy(path.name)} is not a valid WFDB annotation file. Copy it again.")
    if path.stat().st_size > _LARGEST_BYTES:
        raise damaged
    try:
        words = np.fromfile(path, np.uint8).reshape(-1, 2)
        samples, codes, subtypes, _, _, notes = proc_ann_bytes(words, None)
    except (ValueError, IndexError, OverflowError):
        raise damaged from None
    sample, code = np.array(samples, np.int64), np.array(codes, np.int64)
    if len(subtypes) != len(sample):
        raise damaged
    is_definition = (sample == 0) & (code == _NOTE)
    definitions = "\n".join(notes[: is_definition.sum()])
    symbol_of_code = np.full(64, "", "U8")
    for label in ann_labels:
        symbol_of_code[label.label_store] = label.symbol
    own_codes = definitions.partition("## annotation type definitions")[2]
    for number, symbol in re.findall(r"(?m)^([1-4]?\d) (\S+) .", own_codes):
        symbol_of_code[int(number)] = symbol
    resolution = re.search(r"## time resolution: (\d+\.?\d*)", definitions)
    ticks_hz = float(resolution[1]) if resolution else 0.0
    order = np.argsort(sample, kind="stable")
    order = order[(sample[order] >= 0) & (code[order] != 0) & ~is_definition[order]]
    time_s = sample[order] / (ticks_hz or frame_hz)
    return _Marks(time_s, symbol_of_code[code[order]], np.array(subtypes, np.int64)[order])


def _reading(beats: Beats, marks: _Marks, duration_s: float, leads: int) -> Reading:
    whole = Spans.of((0, duration_s))
    vf = _between(marks, marks.symbol == "[", marks.symbol == "]", duration_s)
    is_quality = marks.symbol == "~"
    all_unreadable = (marks.subtype == -1) | (marks.subtype == 255)
    if leads:
        every_lead = (1 << min(leads, 4)) - 1
        all_unreadable |= (marks.subtype.astype(np.int64) >> 4) & every_lead == every_lead
    unreadable = _between(marks, is_quality & all_unreadable, is_quality, duration_s)
    noisy = _between(marks, is_quality & (marks.subtype != 0), is_quality, duration_s)

    edges = np.r_[0.0, beats.time_s, duration_s]
    start_s, end_s = edges[:-1], edges[1:]
    open_s = end_s - start_s - vf.seconds_within(start_s, end_s)
    is_hidden = unreadable.seconds_within(start_s, end_s) > 0
    is_noisy = noisy.seconds_within(start_s, end_s) > open_s / 2
    is_long = open_s > np.where(is_noisy, _LONGEST_NOISY_PAUSE_S, _LONGEST_PAUSE_S)
    is_edge = np.zeros(len(start_s), bool)
    is_edge[[0, -1]] = True
    is_edge &= open_s > _EDGE_S

    def holes(chosen: Flags) -> Spans:
        return Spans.merged(start_s[chosen] + 0.001, end_s[chosen] - 0.001) - vf

    lost = holes(is_hidden | is_long | is_edge)
    slivers = Spans.of((0, 0.0011), (duration_s - 0.0011, duration_s)) & lost.widened(0.0011)
    usable = whole - lost - slivers
    kept = beats[~vf.contain(beats.time_s) & usable.contain(beats.time_s)]
    doubtful = holes(is_long & ~is_hidden & ~is_edge)
    return Reading(duration_s, kept, usable, vf, doubtful, (), IntervalSeries.empty(leads))


def _between(
    marks: _Marks,
    opens: Flags,
    closes: Flags,
    duration_s: float,
) -> Spans:
    """From each opening mark to the next closing one, or to the end."""
    following = np.searchsorted(np.flatnonzero(closes), np.flatnonzero(opens), side="right")
    return Spans.merged(marks.time_s[opens], np.r_[marks.time_s[closes], duration_s][following])
