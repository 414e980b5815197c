"""Sorts recordings with no beat labels into plain ECG and artefact. Both are model-labelled.

The detector places the beats, and each lead's median beat is subtracted. Where little is left, the
lead is plain. Where much is left and the heart cannot be the cause, what is left is artefact.
"""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from scipy import ndimage

from analysis.arrays import Flags, Floats, Ints
from analysis.beats.detection import detect
from analysis.datasets.alarms import ALARM_S, NOT_ECG, AlarmKind, alarms
from analysis.datasets.excerpt import UNLABELLED, Excerpt
from analysis.datasets.patients import Role, records
from analysis.datasets.short_strips import short_strips
from analysis.networks.runtime import Network
from analysis.signal.amplitude import cell_peaks, normalised
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, RATE_HZ, band_pass
from analysis.spans import Spans, runs

_OFFSETS = np.arange(-40, 72)  # samples of the median beat, from the QRS
_SURE = 0.9  # the detector's probability of a beat
_FEWEST_BEATS = 4
# What is left of a lead, in heights of its QRS.
_PLAIN, _DISTURBED, _BEYOND_ANY_BEAT = 0.3, 0.8, 5.0
_LEAST_HEIGHT_MV = 0.25
_FEWEST_CELLS = 4  # anything briefer may be one ectopic or missed beat
_NOISY = -1.7  # the detector's log noise; true ventricular beats stay under it
_LONGEST_RR_S = 2.2  # a longer interval may hold a missed beat
_ALARM_CAUSE_S = 14.0  # the event, or the artefact, lies within this time before an alarm
_RESTING_FOLDS = (1, 2)  # of ptbxl


@dataclass(frozen=True, eq=False)
class Screened:
    excerpt: Excerpt  # annotated where the beats are sure
    residual: Floats  # (leads, samples) without the median beat, in heights of the QRS
    plain: Flags  # (leads, cells)
    artefact: Flags  # (leads, cells)

    def plain_leads(self) -> Excerpt | None:
        """None unless some lead is mostly plain, and most of the beats are sure."""
        kept = self.plain.mean(axis=1) > 0.5
        if not kept.any() or self.excerpt.annotated.mean() < 0.7:
            return None
        return replace(self.excerpt, samples=self.excerpt.samples[kept])

    def artefacts(self) -> list[Floats]:
        """Each stretch of artefact alone, faded in and out."""
        found = []
        for lead, flags in zip(self.residual, self.artefact, strict=True):
            with_edges = ndimage.binary_dilation(flags, iterations=3)
            for first, after in zip(*runs(with_edges), strict=True):
                piece = lead[first * CELL_SAMPLES : after * CELL_SAMPLES]
                from_edge = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1])
                found.append((piece * np.minimum(from_edge / CELL_SAMPLES, 1)).astype(np.float32))
        return found


@dataclass(frozen=True)
class RealFaults:
    monitored: list[Screened]  # cinc2015: five minutes of intensive care
    strips: list[Screened]  # cinc2011, cinc2017 and ptbxl: many patients, briefly
    true_ventricular: list[Floats]  # (leads, samples) before a true alarm of VT or VF
    false_ventricular: list[Floats]  # the same before a false one
    other_signals: list[Floats]  # one channel each of pulse, pressure or breathing

    def artefacts(self) -> list[list[Floats]]:
        """By record, so that one long fault need not outweigh the others."""
        return [found for each in self.monitored + self.strips if (found := each.artefacts())]


def load_real_faults(data_dir: Path, detector: Network, role: Role = Role.TRAIN) -> RealFaults:
    """A database that is not in `data_dir` adds nothing."""
    faults = RealFaults([], [], [], [], [])
    before_alarm = slice(int((ALARM_S - _ALARM_CAUSE_S) * RATE_HZ), int(ALARM_S * RATE_HZ))
    for alarm in alarms(data_dir, role):
        leads, others = _read(alarm.record)
        faults.other_signals.extend(others)
        no_vt = Spans.of()
        if alarm.kind in (AlarmKind.VT, AlarmKind.VF):
            kept = faults.true_ventricular if alarm.is_true else faults.false_ventricular
            good = np.ones((len(leads), leads.shape[1] // CELL_SAMPLES), bool)
            kept.append(normalised(leads, good)[:, before_alarm].copy())
            if not alarm.is_true:
                no_vt = Spans.of((ALARM_S - _ALARM_CAUSE_S, ALARM_S))
        faults.monitored.append(_screen(leads, detector, no_vt))
    paths = records(data_dir, "cinc2011", role) + _resting(data_dir) * (role is Role.TRAIN)
    faults.strips.extend(_screen(_read(path)[0], detector, Spans.of()) for path in paths)
    for path, label in short_strips(data_dir, role):
        no_vt = Spans.of((0, np.inf)) if label == "~" else Spans.of()
        faults.strips.append(_screen(_read(path)[0], detector, no_vt))
    return faults


def _resting(data_dir: Path) -> list[Path]:
    table = data_dir / "ptbxl" / "ptbxl_database.csv"
    if not table.exists():
        return []
    rows = csv.DictReader(table.read_text(encoding="utf-8").splitlines())
    return [table.parent / r["filename_lr"] for r in rows if int(r["strat_fold"]) in _RESTING_FOLDS]


def _read(path: Path) -> tuple[Floats, Floats]:
    """The ECG leads and the other channels, band-passed, in whole cells."""
    record = wfdb.rdrecord(str(path))
    samples = band_pass(record.p_signal.T, record.fs)
    samples = samples[:, : samples.shape[1] // CELL_SAMPLES * CELL_SAMPLES]
    is_other = np.isin(record.sig_name, NOT_ECG)
    return samples[~is_other], samples[is_other]


def _screen(samples: Floats, detector: Network, no_vt: Spans) -> Screened:
    """`no_vt` is where people found that whatever disturbs the signal is no fast rhythm."""
    cells = samples.shape[1] // CELL_SAMPLES
    cell_s = (np.arange(cells) + 0.5) * CELL_S
    alive = np.repeat(samples.std(axis=1, keepdims=True) > 1e-3, cells, axis=1)
    found = detect(normalised(samples, alive), alive, detector)
    is_sure = found.probability > _SURE
    time_s = found.time_s[is_sure]
    is_close = np.diff(time_s) < _LONGEST_RR_S
    known = Spans.merged(time_s[:-1][is_close] - 0.3, time_s[1:][is_close] + 0.4)
    known -= Spans.merged(found.time_s[~is_sure] - 1, found.time_s[~is_sure] + 1)

    residual = _without_median_beat(samples, time_s)
    left = cell_peaks(residual)
    plain = (ndimage.maximum_filter1d(left, 5) < _PLAIN) & known.contain(cell_s) & alive
    plain &= ndimage.maximum_filter1d(cell_peaks(samples), 9) > 0.1 * _LEAST_HEIGHT_MV
    # The heart shows in every lead, so it has not changed if one lead is plain.
    not_the_heart = plain.any(axis=0) | (no_vt.contain(cell_s) & (found.log_noise > _NOISY))
    is_huge = (left > _BEYOND_ANY_BEAT) & (found.log_noise > _NOISY)
    disturbed = ndimage.binary_closing((left > _DISTURBED) & not_the_heart, np.ones((1, 2)))
    artefact = ndimage.binary_opening(disturbed, np.ones((1, _FEWEST_CELLS))) | is_huge
    annotated = known.contain(cell_s) & (found.log_noise.min(axis=0) < _NOISY - 0.5)
    labels = np.full(len(time_s), UNLABELLED, np.uint8)
    return Screened(Excerpt(samples, time_s, labels, annotated), residual, plain, artefact)


def _without_median_beat(samples: Floats, time_s: Floats) -> Floats:
    if len(time_s) < _FEWEST_BEATS:
        return samples / np.float32(4 * _LEAST_HEIGHT_MV)
    at = time_s * RATE_HZ
    around = at[:, None] + _OFFSETS
    every: Ints = np.arange(samples.shape[1])
    own_beat = np.searchsorted(at[1:] - np.minimum(np.diff(at) / 3, -_OFFSETS[0]), every)
    residual = np.empty_like(samples)
    for number, lead in enumerate(samples):
        median = np.median(np.interp(around, every, lead), axis=0)
        beats = np.interp(every - at[own_beat], _OFFSETS, median, left=0, right=0)
        residual[number] = (lead - beats) / max(float(np.ptp(median)), _LEAST_HEIGHT_MV)
    return residual
