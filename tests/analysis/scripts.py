"""Readings written as scripts of beats, whose findings can be worked out by hand."""

from dataclasses import replace

import numpy as np

from analysis.common.spans import Spans
from analysis.findings import derive_findings
from analysis.formats.recording import DiaryEntry, Header, Lead
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.beats import CLASS_OF_SYMBOL, Beats
from analysis.rhythm.episode import Ruling
from analysis.thresholds import Thresholds

HEADER = Header("test", 250.0, (Lead("II"), Lead("V1")))
SINUS = ("N" * 60, 1.0)
NO_AF = Ruling(Kind.AF, 0, 1e9, present=False)


def reading_of(*parts, noise=(), vf=(), doubtful=(), tail_s=0.5):
    """Each part is (symbols, the interval before each beat or a list to repeat), from time 0."""
    symbols = "".join(part[0] for part in parts)
    time_s = np.cumsum([rr for text, rr_s in parts for rr in np.resize(rr_s, len(text))])
    beats = Beats.at(time_s, [CLASS_OF_SYMBOL[symbol] for symbol in symbols])
    whole = Reading.of_beats(beats, float(np.max(time_s, initial=0)) + tail_s, len(HEADER.leads))
    usable, vf = whole.usable - Spans.of(*noise, *doubtful), Spans.of(*vf)
    kept = beats[(usable - vf).contain(time_s)]
    signal = {"usable": usable, "vf": vf, "doubtful": Spans.of(*doubtful)}
    return replace(whole, beats=kept, model="scripted", **signal)


def findings_of(*parts, af=(), rulings=(), diary=(), start=None, thresholds=None, **signal):
    """AF is where `af` says, so that these tests do not rest on the detector."""
    header = replace(HEADER, start=start, diary=tuple(DiaryEntry(*entry) for entry in diary))
    rulings = [NO_AF, *(Ruling(Kind.AF, *span, present=True) for span in af), *rulings]
    reading = reading_of(*parts, **signal)
    return derive_findings(reading, header, Thresholds(**(thresholds or {})), rulings)


def spans(findings, kind):
    return [(round(e.start_s, 3), round(e.end_s, 3)) for e in findings.of_kind(kind)]
