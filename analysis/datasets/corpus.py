"""Reads the training patients of the public databases as excerpts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

from analysis.arrays import Floats
from analysis.beats.series import CLASS_OF_SYMBOL, BeatClass
from analysis.datasets.excerpt import UNLABELLED, Excerpt
from analysis.datasets.patients import NOISE_SOURCES, Role, records
from analysis.errors import InputError
from analysis.signal.conditioning import CELL_S, CELL_SAMPLES, RATE_HZ, band_pass
from analysis.spans import Spans


@dataclass(frozen=True)
class Corpus:
    holter: list[Excerpt]  # mitdb, svdb and qtdb: every beat has a class
    resting: list[Excerpt]  # ludb: ten seconds of twelve leads, for variety of shape
    fast: list[Excerpt]  # cudb: beats with no class, up to and around VF
    noise: dict[str, Floats]  # nstdb: two leads of each kind of noise


def load_corpus(data_dir: Path) -> Corpus:
    def annotated(database: str) -> list[Excerpt]:
        paths = records(data_dir, database, Role.TRAIN)
        return [read_annotated(path) for path in paths if path.with_suffix(".atr").exists()]

    holter = [*annotated("mitdb"), *annotated("svdb"), *annotated("qtdb")]
    if not holter or not (data_dir / "nstdb" / "em.hea").exists():
        raise InputError(
            f"{data_dir} lacks the training databases (folders mitdb, svdb, nstdb and others). "
            "Name the folder that holds them, or add --fetch to download them."
        )
    return Corpus(
        holter=holter,
        resting=[_read_resting(path) for path in records(data_dir, "ludb", Role.TRAIN)],
        fast=[
            replace(each, label=np.full_like(each.label, UNLABELLED)) for each in annotated("cudb")
        ],
        noise={name: read_noise(data_dir / "nstdb" / name) for name in NOISE_SOURCES},
    )


def read_samples(path: Path, leads: Sequence[str] | None = None) -> tuple[Floats, float]:
    """Band-passed (leads, samples) in whole cells, and the record's own rate."""
    record = wfdb.rdrecord(str(path), channel_names=leads and list(leads))
    samples = band_pass(record.p_signal.T, record.fs)
    return samples[:, : samples.shape[1] // CELL_SAMPLES * CELL_SAMPLES], float(record.fs)


def read_annotated(path: Path) -> Excerpt:
    samples, rate_hz = read_samples(path)
    notes = wfdb.rdann(str(path), "atr")
    time_s, symbol = notes.sample / rate_hz, np.array(notes.symbol)
    is_beat = np.isin(symbol, list(CLASS_OF_SYMBOL)) & (time_s < samples.shape[1] / RATE_HZ)
    beat_s = time_s[is_beat]

    ends_s = np.r_[time_s[symbol == "]"], np.inf]
    opens_s = time_s[symbol == "["]
    flutter = Spans.merged(opens_s - 0.5, ends_s[np.searchsorted(ends_s, opens_s)] + 0.5)
    # A long hole in the annotations is as often unreadable signal as a true pause.
    bounds_s = np.r_[0, beat_s, samples.shape[1] / RATE_HZ]
    holes = Spans.merged(bounds_s[:-1] + 0.2, bounds_s[1:] - 0.2).lasting(3)
    cell_s = (np.arange(samples.shape[1] // CELL_SAMPLES) + 0.5) * CELL_S
    return Excerpt(
        samples,
        beat_s,
        np.array([CLASS_OF_SYMBOL[each] for each in symbol[is_beat]], np.uint8),
        ~(flutter | holes).contain(cell_s),
    )


def _read_resting(path: Path) -> Excerpt:
    """LUDB gives no beat classes, but its diagnoses tell when all of a strip's beats are alike."""
    samples, rate_hz = read_samples(path)
    notes = wfdb.rdann(str(path), "ii")
    time_s = notes.sample[np.array(notes.symbol) == "N"] / rate_hz
    diagnoses = " ".join(wfdb.rdheader(str(path)).comments).lower()
    label = int(BeatClass.PACED if "ventricular pacing" in diagnoses else BeatClass.N)
    if "extrasystole" in diagnoses:
        label = UNLABELLED
    cell_s = (np.arange(samples.shape[1] // CELL_SAMPLES) + 0.5) * CELL_S
    annotated = (cell_s > time_s[0] - 0.15) & (cell_s < time_s[-1] + 0.25)
    return Excerpt(samples, time_s, np.full(len(time_s), label, np.uint8), annotated)


def read_noise(path: Path) -> Floats:
    samples, _ = read_samples(path)
    if path.name == "em":  # the noise test adds it from minute 5, two minutes on and two off
        time_s = np.arange(samples.shape[1]) / RATE_HZ
        phase_s = (time_s - 300) % 240
        samples = samples[:, (time_s < 297) | ((phase_s > 123) & (phase_s < 237))]
    return np.asarray(samples / samples.std(axis=1, keepdims=True))
