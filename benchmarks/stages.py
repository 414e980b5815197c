"""Where the time of one recording goes, on one core.

python -m benchmarks.stages RECORD.hea
"""

import argparse
import cProfile
import pstats
from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.research.evaluate.table import Cell, Table
from holter.cli.main import main as holter

STAGES = {  # by the function that does it; none calls another
    "read the file into the store": "write_store",
    "filter, resample, mark lead faults": "read_leads",
    "the encoder": "judge_leads",
    "detect beats": "detect",
    "cut windows": "cut_windows",
    "rhythm and likeness features": "labeller_inputs",
    "STFT and recurrent network": "_in_pieces",
    "tell pauses from faults": "judge_silences",
    "shapes for templates": "describe_shapes",
    "PR, QRS, QT and ST": "measure_intervals",
    "second reading: the patient's own beats": "against_own_beats",
    "group templates": "group_templates",
    "findings": "derive_findings",
    "PDF": "render_report",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    record = parser.parse_args().record
    with TemporaryDirectory() as out, cProfile.Profile() as profile:
        holter(["analyze", str(record), "--out", out, "--jobs", "1"])
    found = pstats.Stats(profile).get_stats_profile()
    seconds = {stage: found.func_profiles[name].cumtime for stage, name in STAGES.items()}
    seconds["imports and the rest"] = found.total_tt - sum(seconds.values())
    seconds["all"] = found.total_tt
    rows: list[list[Cell]] = [
        [stage, each, round(100 * each / found.total_tt)] for stage, each in seconds.items()
    ]
    print(Table(f"{record.name}, under the profiler", ["stage", "seconds", "%"], rows))


if __name__ == "__main__":
    main()
