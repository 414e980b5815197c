import numpy as np
import wfdb

from analysis.training.af_rhythms import AF, NOT_AF, UNSURE, record_stretch


def test_bradycardia_labelled_inside_af_does_not_teach_that_it_is_not_af(tmp_path):
    rhythms = ["N", "SBR", "N", "AFIB", "SBR", "B", "AFIB", "N", "AFIB", "SBR", "N"]
    beats = np.cumsum(np.random.default_rng(0).integers(60, 200, 50 * len(rhythms)))
    marks = [(at, "N", "") for at in beats]
    marks += [(at - 1, "+", f"({name}") for at, name in zip(beats[::50], rhythms, strict=True)]
    sample, symbol, note = (list(column) for column in zip(*sorted(marks), strict=True))
    wfdb.wrann("r", "atr", np.array(sample), symbol, aux_note=note, write_dir=str(tmp_path))
    (tmp_path / "r.hea").write_text(f"r 0 128 {beats[-1] + 1}\n")
    truth = record_stretch(tmp_path / "r", tmp_path).truth[25::50].tolist()
    assert truth == [NOT_AF] * 3 + [AF, UNSURE, UNSURE, AF, NOT_AF, AF, NOT_AF, NOT_AF]
