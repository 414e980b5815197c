"""Which columns of a table are ECG."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats import channels
from analysis.formats.channels import MOST_UNNAMED, Channel, Choice, Kind, millivolts_per
from analysis.formats.options import Missing, NeedsAnswer
from analysis.formats.text.clocks import is_time_column
from analysis.formats.text.layout import Column, Holds
from analysis.formats.text.rows import Table
from analysis.formats.text.rr_intervals import SAYS_RR, are_intervals
from analysis.formats.waveform_checks import LIKELY_HZ, beat_together, has_spikes
from analysis.formats.wording import listed

_SAYS_BEATS = re.compile(
    r"(?i)(?<![a-z])(?:hr|rri?|ibi|bpm|heart.?rate|pulse?|herzfrequenz)(?![a-z])"
)
_SAYS_RATE = re.compile(r"(?i)(?:fs|frequency|sampl\w*[ _]?(?:rate|freq\w*))(?:[ _]hz)?")
_ANALOG_PORT = re.compile(r"A\d")


def choose_columns(
    columns: Sequence[Column],
    titles: Sequence[Channel],
    head: Table,
    wanted: Sequence[str] | None,
    holds_only_leads: bool,
) -> Choice:
    """With `holds_only_leads`, unnamed columns are all taken when none shows beats."""
    names = channels.distinct_names(titles)
    numeric = [at for at, column in enumerate(columns) if column.holds is Holds.NUMBERS]
    signals = [at for at in numeric if not is_time_column(titles[at], head.cells[at])]
    offered = [names[at] for at in signals]

    def choice(
        indices: Sequence[int], assumed: bool = False, doubtful: Sequence[int] = ()
    ) -> Choice:
        others = tuple(names[at] for at in signals if at not in indices)
        chosen = replace(channels.choice_of(names, indices, assumed), others=others)
        return channels.with_left_out(chosen, [names[at] for at in doubtful if at not in indices])

    def has_beats_of(at: int, leads: Sequence[int]) -> bool:
        return any(beat_together(head.cells[at], head.cells[n], LIKELY_HZ) for n in leads[:3])

    if wanted:
        indices = channels.find_wanted(titles, wanted)
        if wrong := [names[at] for at in indices if at not in numeric]:
            message = f"{listed(wrong)} holds no numbers. Choose from: {listed(offered)}."
            raise NeedsAnswer(message, Missing.LEADS, offered)
        return choice(indices)
    kinds = channels.kinds_of(titles)
    unknown = [
        at for at in signals if kinds[at] is Kind.UNKNOWN or _ANALOG_PORT.fullmatch(titles[at].name)
    ]
    varied = [at for at in unknown if _is_waveform(head.numbers([at])[:, 0])]
    spiky = [at for at in varied if has_spikes(head.cells[at], LIKELY_HZ)]
    in_volts = [at for at in signals if millivolts_per(titles[at].unit)]
    if named := [at for at in signals if kinds[at] is Kind.ECG or titles[at].is_ecg]:
        # Some devices give each lead twice: as counts, and in volts.
        calibrated = [at for at in named if at in in_volts]
        leads = [
            at
            for at in named
            if at in calibrated
            or not any(_is_copy(head.cells[at], head.cells[n]) for n in calibrated)
        ]
        return choice(leads, doubtful=[at for at in varied if at in spiky or at in in_volts])
    has_beats = [at for at in signals if _SAYS_BEATS.search(f"{titles[at].name} {titles[at].unit}")]
    # Makers of heart rate sensors give the ECG itself such titles.
    rates = [at for at in has_beats if not SAYS_RR.search(titles[at].name)]
    spiky = spiky or [at for at in rates if _is_ecg(head.numbers([at])[:, 0])]
    if 0 < len(spiky) <= MOST_UNNAMED:
        leads = sorted({*spiky, *(at for at in varied if has_beats_of(at, spiky))})
        return choice(leads, assumed=True, doubtful=varied)
    if holds_only_leads and 0 < len(varied) <= MOST_UNNAMED:
        return choice(varied, assumed=True)
    if len(only := varied or unknown) == 1 and not has_beats:
        return choice(only, assumed=True)
    if not signals:
        raise InputError(
            "The table holds only times or counts, such as the times of beats, and no waveform. "
            "Export the ECG itself, with one sample to a row."
        )
    if has_beats and not varied:
        message = (
            f"The file holds heart rates or beat intervals ({listed(offered)}), not an ECG "
            "waveform. Export the raw ECG, with one sample to a row."
        )
    else:
        message = (
            f"It is not clear which column is the ECG. The columns are: {listed(offered)}. "
            "Name it (--leads NAMES); if none is, export the ECG waveform itself."
        )
    raise NeedsAnswer(message, Missing.LEADS, offered)


def rates_in_columns(titles: Sequence[Channel], head: Table) -> tuple[float, ...]:
    """From columns that repeat the sampling rate in every row."""
    stating = [at for at in head.cells if _SAYS_RATE.fullmatch(titles[at].name)]
    values = (np.unique(head.cells[at]) for at in stating if head.cells[at].dtype.kind == "f")
    return tuple(float(each[0]) for each in values if len(each) == 1 and 0 < each[0] < 1e9)


def _is_ecg(values: Floats) -> bool:
    """Unlike a series of heart rates or intervals, whose ectopic beats are spikes too."""
    known = values[np.isfinite(values)]
    return _is_waveform(known) and has_spikes(values, LIKELY_HZ) and not are_intervals(known)


def _is_copy(one: Floats, other: Floats) -> bool:
    """Whether two columns differ only in gain and offset."""
    is_known = (np.abs(one) < 1e15) & (np.abs(other) < 1e15)
    pair = np.stack([one[is_known], other[is_known]])
    is_varied = is_known.sum() > 2 and np.ptp(pair, axis=1).all()
    return bool(is_varied and abs(np.corrcoef(pair)[0, 1]) > 0.999)


def _is_waveform(values: Floats) -> bool:
    """False for flags, constants and counters that wrap."""
    known = values[~np.isnan(values)]
    if len(np.unique(known)) < 8:
        return False
    steps = np.diff(known)
    ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
    return min(ups, downs) > 0.2 * max(ups, downs)
