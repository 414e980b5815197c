"""A WFDB record, of one segment or many, as a Recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Kind, choose_leads, kind_of, numbered_names
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import Block, Header, Lead, Recording
from analysis.formats.source import Source
from analysis.formats.wfdb.header import DEFAULT_FRAME_HZ, WfdbHeader, read_header
from analysis.formats.wfdb.segment import Part, is_calibrated, read_part, stored_frames
from analysis.formats.wording import listed, spelled, tidy

_NO_FILE = "~"
_SAME_RATE = 1e-4  # headers round their rates differently


def open_wfdb(source: Source, options: ReadOptions) -> Recording:
    header = read_header(source.path)
    frame_hz = header.frame_hz or DEFAULT_FRAME_HZ
    pieces, lost = _pieces(source, header)
    limits.check_segment_signals(sum(len(piece.signals) for _, piece, _ in pieces))
    layout = pieces[0][1]
    channels = _channels(layout, frame_hz)
    choice = choose_leads(channels, options.leads)
    warnings = [*choice.warnings, *filter(None, [header.start_warning])]
    if header.frame_hz is None and options.rate_hz is None:
        warnings.append("The header states no sampling rate, so WFDB's default of 250 Hz is used.")

    parts = []
    is_variable = bool(header.segments) and header.segments[0].frames == 0
    at_other_rates = []
    for first_frame, piece, name in pieces[is_variable:]:
        if abs((piece.frame_hz or frame_hz) / frame_hz - 1) > _SAME_RATE:
            at_other_rates.append(f"{name} ({piece.frame_hz:.6g} Hz)")
            continue
        places, notes = _places(channels, choice.indices, _channels(piece, frame_hz), is_variable)
        warnings += notes
        part, absent, notes = _part(source, piece, first_frame, places, frame_hz, not name)
        parts += [part] if part else []
        lost += absent
        warnings += notes
    if at_other_rates:
        cause = f"The record's rate is {frame_hz:.6g} Hz, but not that of {listed(at_other_rates)}"
        if not parts and not lost:
            raise InputError(f"{cause}. Open each segment by its own header.")
        warnings.append(f"{cause}. Those segments were left out, and leave gaps.")
    if lost and not parts:
        raise _needs_files(source, lost)
    if lost:
        warnings.append(f"Files of this record are missing, and leave gaps: {listed(lost)}.")
    if not parts:
        raise InputError("The record holds no ECG samples. Export the recording again.")

    used = [(n, part.header.signals[at]) for part in parts for n, at in part.signal_of_lead.items()]
    per_frame = max(signal.per_frame for _, signal in used)
    uncalibrated = {lead for lead, signal in used if not is_calibrated(signal)}
    leads = tuple(Lead(name, n not in uncalibrated) for n, name in enumerate(choice.names))
    frames = sum(s.frames for s in header.segments) or parts[0].frames
    limits.check_frame(per_frame * len(leads))
    rate_hz = frame_hz * per_frame

    def blocks() -> Iterator[Block]:
        for part in parts:
            for first, samples, notes in read_part(part, len(leads), per_frame, frame_hz):
                at = (part.first_frame + first) * per_frame
                yield Block(at, samples, (at + len(samples)) / (frames * per_frame), notes)

    stated = Header("WFDB", rate_hz, leads, header.start, header.patient, (), tuple(warnings))
    return Recording(source.name, stated, blocks, choice.others, frames / frame_hz)


def record_files(source: Source) -> list[Path]:
    """Those of the files that the header names, directly or through segments, that are at hand."""
    header = read_header(source.path)
    paths = [source.find(f"{segment.name}.hea") for segment in header.segments]
    for piece in filter(None, [header, *map(_segment_header, filter(None, dict.fromkeys(paths)))]):
        paths += [_signal_file(source, piece, s.file_name, piece is header) for s in piece.signals]
    return list(dict.fromkeys(filter(None, paths)))


def _channels(header: WfdbHeader, frame_hz: float) -> list[Channel]:
    return [Channel(each.name, each.unit, frame_hz * each.per_frame) for each in header.signals]


def _places(
    layout: Sequence[Channel], chosen: Sequence[int], own: Sequence[Channel], is_variable: bool
) -> tuple[dict[int, int], list[str]]:
    """Which signal of a segment each lead is, and warnings. Signals of one name go in order."""
    keys, own_keys = numbered_names(layout), numbered_names(own)
    places = {n: own_keys.index(keys[at]) for n, at in enumerate(chosen) if keys[at] in own_keys}
    warnings = []
    for lead, at in enumerate(chosen):
        name = tidy(layout[at].name)
        is_renamed = lead not in places and at < len(own) and own_keys[at] not in keys
        if is_renamed and not is_variable and kind_of(own[at]) is not Kind.OTHER:
            places[lead] = at  # in a fixed layout the order decides
            warnings.append(f"Some segments have {tidy(own[at].name)} in place of {name}.")
        elif lead not in places and (keys[at][0], 0) in own_keys:
            warnings.append(
                f"Several signals are called {name}, and some segments have fewer. "
                "There they were taken for the first."
            )
    unread = [
        channel.name
        for at, channel in enumerate(own)
        if own_keys[at] not in keys and at not in places.values() and kind_of(channel) is Kind.ECG
    ]
    if unread:
        warnings.append(f"Left out, since only some segments have them: {listed(unread)}.")
    return places, warnings


def _pieces(
    source: Source, header: WfdbHeader
) -> tuple[list[tuple[int, WfdbHeader, str]], list[str]]:
    """Each segment's first frame, header and name, and the names of the headers that are lost."""
    if not header.segments:
        return [(0, header, "")], []
    pieces, lost, first_frame = [], [], 0
    known: dict[Path, WfdbHeader | None] = {}
    first_names: dict[Path, str] = {}
    for segment in header.segments:
        if segment.name != _NO_FILE:
            path = source.find(f"{segment.name}.hea")
            if path and first_names.setdefault(path, segment.name) != segment.name:
                path = None  # "b/part" is not "a/part", though only one "part" is at hand
            if path and path not in known:
                known[path] = _segment_header(path)
            if piece := known[path] if path else None:
                pieces.append((first_frame, replace(piece, frames=segment.frames), segment.name))
            else:
                lost.append(f"{segment.name}.hea")
                if not segment.frames:
                    raise _needs_files(source, lost)
        first_frame += segment.frames
    if not pieces:
        raise _needs_files(source, lost or ["its segments"])
    return pieces, lost


def _segment_header(path: Path) -> WfdbHeader | None:
    try:
        header = read_header(path)
    except InputError:
        return None
    return None if header.segments else header


def _signal_file(source: Source, header: WfdbHeader, file_name: str, is_whole: bool) -> Path | None:
    """The file named; or, unless it is a segment's, one renamed together with its header."""
    if (found := source.find(file_name)) or not is_whole:
        return found
    suffix = PurePath(file_name).suffix
    alike = {s.file_name for s in header.signals if PurePath(s.file_name).suffix == suffix}
    return source.find(source.path.stem + suffix) if len(alike) == 1 and suffix else None


def _part(
    source: Source,
    header: WfdbHeader,
    first_frame: int,
    places: dict[int, int],
    frame_hz: float,
    is_whole: bool,
) -> tuple[Part | None, list[str], list[str]]:
    """The readable part of a segment, the files that it lacks, and warnings."""
    signals = header.signals
    names = dict.fromkeys(signals[at].file_name for at in places.values() if signals[at].format)
    names.pop(_NO_FILE, None)
    files = {name: path for name in names if (path := _signal_file(source, header, name, is_whole))}
    absent = [name for name in names if name not in files]
    if not files:
        return None, absent, []
    held = {name: stored_frames(header, name, path) for name, path in files.items()}
    stated = header.frames or max(held.values())
    warnings = []
    for name, frames in held.items():
        both = f"{spelled(frames / frame_hz)} where its header states {spelled(stated / frame_hz)}"
        if frames < stated:
            warnings.append(f"{tidy(name)} is cut off: it holds {both}.")
        elif frames > stated + max(frame_hz, 1024):
            warnings.append(f"{tidy(name)} holds {both}. The excess was not read.")
    places = {lead: at for lead, at in places.items() if signals[at].file_name in files}
    frames = min(stated, max(held.values()))
    return Part(header, first_frame, frames, places, files), absent, warnings


def _needs_files(source: Source, names: Sequence[str]) -> NeedsAnswer:
    fact = f"The header {tidy(source.path.name)} needs {listed(names)}, which is missing"
    files = [tidy(name) for name in names]
    return NeedsAnswer(f"{fact}. Supply it together with the header.", Missing.FILE, files)
