"""The findings as a WFDB annotation file.

The bytes are laid out here because `wfdb.wrann` takes a second to import, seconds more for a day's
beats, and refuses a file with no annotations. Tests read every file back with `wfdb.rdann`.
"""

import struct

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import Spans
from analysis.findings import Findings
from analysis.kinds import Kind
from analysis.kinds.rhythm_names import RhythmName
from analysis.rhythm.stage import Rhythm

_BEAT_CODES = np.array([1, 9, 5, 6, 12, 13])  # N S V F / Q
_QUALITY, _NOTE, _P_WAVE, _RHYTHM, _VF_ON, _VF_OFF = 14, 22, 24, 28, 32, 33
_SKIP, _NUMBER, _SUBTYPE, _TEXT = 59, 60, 61, 63
_LONGEST_STEP, _LONGEST_SKIP = 1023, 2**31 - 1
_UNREADABLE = struct.pack("<H", _SUBTYPE << 10 | 0xFF)  # subtype -1: no lead can be read
# One rhythm is in force at a time: where they overlap, the gravest.
_RHYTHMS = {kind: kind.record.wfdb[1:] for kind in Kind if kind.record.wfdb.startswith("(")}

Mark = tuple[float, int, bytes]  # time, code, and the words that follow it


def annotation_bytes(findings: Findings) -> bytes:
    rate_hz = findings.header.rate_hz
    marks = _quality_marks(findings)
    for time, name in rhythm_changes(findings, findings.duration_s, rate_hz):
        marks.append((time, _RHYTHM, _text(f"({name}")))
    for start_s, end_s in findings.spans_of(Kind.VF):
        marks += [(start_s, _VF_ON, b""), (end_s, _VF_OFF, b"")]
    for each in findings.episodes:
        if each.kind not in _RHYTHMS or each.subtype:
            comment = f"{each.kind.record.wfdb.lstrip('(')} {each.subtype or ''}".strip()
            # wfdb.rdann takes a comment at sample 0 for a line of the file's header.
            marks.append((max(each.start_s, 1 / rate_hz), _NOTE, _text(comment)))
    return _file(findings, marks, findings.beats.time_s, _BEAT_CODES[findings.beats.label])


def p_wave_bytes(findings: Findings) -> bytes:
    time_s = np.empty(0) if findings.p_wave_s is None else findings.p_wave_s
    return _file(findings, [], time_s, np.full(len(time_s), _P_WAVE))


def _file(findings: Findings, marks: list[Mark], plain_s: Floats, plain_codes: Ints) -> bytes:
    rate_hz = findings.header.rate_hz
    last_sample = max(round(findings.duration_s * rate_hz) - 1, 0)

    def samples_of(time_s: Floats) -> Ints:
        at = time_s * rate_hz
        return np.asarray(np.rint(at, out=at).clip(0, last_sample, out=at), np.int64)

    marked = samples_of(np.array([mark[0] for mark in marks]))
    order = np.argsort(marked, kind="stable")
    marks, marked, samples = [marks[at] for at in order], marked[order], samples_of(plain_s)
    places = samples.searchsorted(marked)
    samples = np.insert(samples, places, marked)
    codes = np.insert(plain_codes.astype(np.uint16), places, [mark[1] for mark in marks])
    extras = {at + number: marks[number][2] for number, at in enumerate(places.tolist())}
    # Annotations of one sample must differ in `num` or `chan`, or WFDB's sortann keeps only one.
    # A `num` holds until the next is given. The file's opening comment has sample 0 and `num` 0.
    repeated = np.flatnonzero(samples[1:] == samples[:-1]) + 1
    numbers = (samples == 0).astype(np.int16)
    numbers[repeated] += repeated - samples.searchsorted(samples[repeated])
    for at in np.flatnonzero(np.diff(numbers, prepend=np.int16(0))).tolist():
        extras[at] = _word(_NUMBER, int(numbers[at])) + extras.get(at, b"")
    opening = _word(_NOTE, 0) + _text(f"## time resolution: {rate_hz:.12g}")
    return opening + _encode(samples, codes, extras) + _word(0, 0)


def _quality_marks(findings: Findings) -> list[Mark]:
    marks: list[Mark] = []
    for start_s, end_s in findings.unusable:
        marks.append((start_s, _QUALITY, _UNREADABLE))
        if end_s < findings.duration_s:
            marks.append((end_s, _QUALITY, b""))
    return marks


def rhythm_changes(rhythm: Rhythm, duration_s: float, rate_hz: float) -> list[tuple[float, str]]:
    """The time of each change of rhythm, and the name in force from then on."""
    unusable = Spans.of((0, duration_s)) - rhythm.usable
    layers = {"NOISE": unusable}
    for kind, name in _RHYTHMS.items():
        # A label holds from its own sample, so the next must come just after a run's last beat.
        spans = rhythm.spans_of(kind)
        late_s = 0 if kind.record.has_burden or not kind.record.has_beats else 1 / rate_hz
        layers[name] = Spans.merged(spans.start_s, spans.end_s + late_s)
    unseen = _not_seen_to_end(layers["AFIB"], unusable, duration_s)
    layers["NOISE"] -= unseen
    layers["AFIB"] |= unseen
    layers["P"] = rhythm.rhythms[RhythmName.PACED]
    layers["N"] = Spans.of((0, duration_s))
    edges_s = np.unique(np.concatenate([np.r_[s.start_s, s.end_s] for s in layers.values()]))
    edges_s = edges_s[edges_s <= duration_s]
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    top = np.argmax([spans.contain(middles_s) for spans in layers.values()], axis=0)
    names = list(layers)
    return [(edges_s[at], names[top[at]]) for at in np.flatnonzero(np.diff(top, prepend=-1))]


def _not_seen_to_end(af: Spans, unusable: Spans, duration_s: float) -> Spans:
    """Unusable stretches after AF, with no other rhythm next.

    As in PhysioNet's databases, no change of rhythm is marked there, and `~` alone says that the
    signal cannot be read.
    """
    near = af.widened(0.01)
    goes_on = near.contain(unusable.end_s) | (unusable.end_s >= duration_s)
    kept = near.contain(unusable.start_s) & goes_on
    return Spans(unusable.start_s[kept], unusable.end_s[kept])


def _encode(samples: Ints, codes: Ints, extras: dict[int, bytes]) -> bytes:
    """Each annotation is one word: its code, and the samples since the one before."""
    steps = np.ediff1d(samples, to_begin=samples[:1])
    far = steps > _LONGEST_STEP
    words = (codes << 10 | steps.astype(np.uint16) * ~far).astype("<u2").tobytes()
    parts, done = [], 0
    for at in sorted({*extras, *np.flatnonzero(far).tolist()}):
        skip = _skip(int(steps[at])) if far[at] else b""
        parts += [words[2 * done : 2 * at], skip, words[2 * at : 2 * at + 2], extras.get(at, b"")]
        done = at + 1
    return b"".join([*parts, words[2 * done :]])


def _skip(samples: int) -> bytes:
    whole, rest = divmod(samples, _LONGEST_SKIP)
    steps = [_LONGEST_SKIP] * whole + [rest]
    return b"".join(_word(_SKIP, 0) + struct.pack("<HH", *divmod(step, 65536)) for step in steps)


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _text(text: str) -> bytes:
    return _word(_TEXT, len(text)) + text.encode("ascii") + b"\0" * (len(text) % 2)
