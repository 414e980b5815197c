"""Writes the svdb validation patients as a recorder unlike any in training would have saved them.

python -m benchmarks.odd_recorder DATA FOLDER

Its filter rings and echoes, and its radio adds a double thump about every three seconds. The folder
is for `holter train DATA --from-shipped --also FOLDER`.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import iirpeak, lfilter

from analysis.common.arrays import Floats
from analysis.research.datasets.patients import Role, records

_ECHO_S, _ECHO = 0.18, 0.4
_RING_HZ, _RING_QUALITY = 9.0, 3.0
_THUMP_EVERY_S = (2.0, 4.0)


def as_recorded(leads: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
    """(samples, leads)"""
    leads = leads - np.median(leads, axis=0)
    leads = leads + 1.5 * lfilter(*iirpeak(_RING_HZ, _RING_QUALITY, rate_hz), leads, axis=0)
    leads = leads + _ECHO * np.roll(leads, round(_ECHO_S * rate_hz), axis=0)
    at_s = np.arange(round(0.3 * rate_hz)) / rate_hz
    thump = np.exp(-(((at_s - 0.1) / 0.025) ** 2)) - 0.8 * np.exp(-(((at_s - 0.17) / 0.03) ** 2))
    time_s = np.cumsum(rng.uniform(*_THUMP_EVERY_S, len(leads) // round(rate_hz)))
    onsets = np.isin(np.arange(len(leads)), np.rint(time_s * rate_hz))
    noise = np.convolve(onsets, thump)[: len(leads), None]
    return np.asarray(leads + noise * np.quantile(np.abs(leads), 0.995, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed, path in enumerate(records(arguments.data, "svdb", Role.VALIDATE)):
        record = wfdb.rdrecord(str(path))
        leads = as_recorded(record.p_signal, record.fs, np.random.default_rng(seed))
        count, folder = record.n_sig, str(arguments.folder)
        units, formats = ["mV"] * count, ["16"] * count
        wfdb.wrsamp(
            path.name, record.fs, units, record.sig_name, leads, fmt=formats, write_dir=folder
        )
        shutil.copyfile(path.with_suffix(".atr"), arguments.folder / f"{path.name}.atr")


if __name__ == "__main__":
    main()
