"""Our variability beside NeuroKit2's, on the same N-to-N intervals of annotated WFDB records.

python -m benchmarks.variability RECORD.hea...
"""

import argparse
import warnings
from pathlib import Path

import neurokit2
import numpy as np

from analysis.findings import Findings, derive_findings
from analysis.kinds import Kind
from analysis.measures.spectrum import BANDS_HZ, WINDOW_S
from analysis.measures.variability import normal_intervals
from analysis.reading.given_beats import read_beats
from analysis.research.evaluate.table import Cell, Table
from analysis.thresholds import Thresholds

TIME_DOMAIN = {
    "mean_nn_ms": "HRV_MeanNN",
    "sdnn_ms": "HRV_SDNN",
    "rmssd_ms": "HRV_RMSSD",
    "pnn50_percent": "HRV_pNN50",
    "sdann_ms": "HRV_SDANN5",
    "sdnn_index_ms": "HRV_SDNNI5",
    "triangular_index": "HRV_HTI",
}
BANDS = {"vlf_ms2": "HRV_VLF", "lf_ms2": "HRV_LF", "hf_ms2": "HRV_HF"}


def neurokit_figures(findings: Findings) -> dict[str, float]:
    """Its spectrum is its default, Welch's on interpolated intervals, over our windows."""
    tachogram = findings.tachogram
    normal = normal_intervals(tachogram, findings.spans_of(Kind.AF))
    time_s, nn_ms = tachogram.time_s[1:][normal], 1000 * tachogram.rr_s[normal]
    whole = neurokit2.hrv_time({"RRI": nn_ms, "RRI_Time": time_s}).iloc[0]
    figures = {ours: float(whole[theirs]) for ours, theirs in TIME_DOMAIN.items()}
    powers = []
    for window in np.unique(time_s // WINDOW_S):
        inside = time_s // WINDOW_S == window
        if nn_ms[inside].sum() >= 700 * WINDOW_S:
            intervals = {"RRI": nn_ms[inside], "RRI_Time": time_s[inside]}
            bands = dict(zip(("vlf", "lf", "hf"), BANDS_HZ, strict=True))
            found = neurokit2.hrv_frequency(intervals, normalize=False, **bands).iloc[0]
            powers.append([float(found[name]) for name in BANDS.values()])
    return figures | dict(zip(BANDS, np.mean(powers, axis=0) if powers else [], strict=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("records", nargs="+", type=Path)
    warnings.simplefilter("ignore")
    differences: dict[str, list[float]] = {name: [] for name in TIME_DOMAIN | BANDS}
    for path in parser.parse_args().records:
        header, reading = read_beats(path, "atr")
        findings = derive_findings(reading, header, Thresholds())
        if findings.variability.withheld:
            continue
        for name, theirs in neurokit_figures(findings).items():
            if (ours := getattr(findings.variability, name)) is not None and theirs > 0:
                differences[name].append(100 * (ours / theirs - 1))
    rows: list[list[Cell]] = [
        [name, len(each), *np.percentile(each, [50, 0, 100]).tolist()]
        for name, each in differences.items()
        if each
    ]
    print(
        Table("Ours over NeuroKit2's, %", ["measure", "records", "median", "least", "most"], rows)
    )


if __name__ == "__main__":
    main()
