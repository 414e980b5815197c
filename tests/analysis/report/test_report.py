import io
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader
from reportlab.pdfgen.canvas import Canvas

import holter
from analysis.findings import derive_findings
from analysis.findings.headline import Headline
from analysis.formats.recording import Block, Lead, PatientDetails, Recording
from analysis.reading.interval_series import IntervalSeries
from analysis.report.context import (
    EarlierStudy,
    Letterhead,
    Paper,
    PickedStrip,
    ReportContext,
    Signature,
)
from analysis.report.document import render_report
from analysis.report.pen import BEAT_COLOURS, Align, Pen
from analysis.signal.store import write_store
from analysis.thresholds import Thresholds
from tests.analysis.scripts import HEADER, SINUS, findings_of, reading_of

PATIENT = ReportContext(PatientDetails("T-1", "Test Patient", date(1950, 6, 1), "F"))
SIGNATURE = Signature("Test Physician", datetime(2025, 2, 3, 10, 0, tzinfo=UTC))
START = datetime(2025, 10, 25, 22, 40, tzinfo=ZoneInfo("Europe/Berlin"))
MM = 72 / 25.4


def sine_store(folder, peak_mv=0.5, calibrated=True):
    """20 s of a 5 Hz sine in each lead. Later times read as missing."""
    wave = peak_mv * np.sin(2 * np.pi * 5 * np.arange(5000) / 250)
    header = replace(HEADER, leads=tuple(Lead(lead.name, calibrated) for lead in HEADER.leads))
    block = Block(0, np.column_stack([wave, wave]), 1.0)
    return write_store(Recording("sine", header, lambda: iter([block])), folder)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return sine_store(tmp_path_factory.mktemp("store"))


@cache
def eventful():
    parts = [("NNNV" * 900, 1.0), ("V" * 90, 0.35), SINUS, ("N", 7), ("SSSN" * 9, 0.5)]
    return findings_of(
        *parts,
        ("N" * 13000, 1.0),
        af=[(4000, 5000)],
        noise=[(6000, 12000)],
        doubtful=[(200.5, 206.5)],
        vf=[(13000.1, 13020.1)],
        diary=[(3610, "Dizzy <b>& faint</b>"), (100, "long " * 900)],
        start=START,
        thresholds={"pause_s": 2.5},
    )


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


@pytest.fixture(scope="module")
def pages(store):
    earlier = (EarlierStudy(date(2024, 5, 1), Headline(mean_bpm=83.2, af_percent=41.5)),)
    picked = (PickedStrip(10, "Look here"),)
    context = replace(PATIENT, indication="Syncope", earlier=earlier, strips=picked)
    return pages_of(render_report(eventful(), store, context))


def test_the_first_page_holds_all_that_a_cardiologist_acts_on(pages):
    for text in ["(age 75 years)", "Syncope", "25 Oct 2025 22:40:00 CEST", "RED", "VT of 31.5 s"]:
        assert text in pages[0]
    assert " ".join(eventful().conclusion.split()) in pages[0]
    assert "Physician’s signature" in pages[0]


def test_the_first_page_opens_with_the_impression_and_the_strip_of_the_worst_finding(pages):
    order = [
        "Impression",
        "Ventricular fibrillation or flutter, 20 s",
        "25 mm/s",
        "Heart rate Mean",
    ]
    places = [pages[0].index(text) for text in order]
    assert places == sorted(places) and pages[0].count("or flutter, 20 s") == 2


def test_with_no_diary_the_report_says_so(store):
    assert "Diary none was given" in pages_of(render_report(findings_of(SINUS), store))[0]


def test_the_commonest_v_beat_and_the_worst_event_are_shown_in_all_of_many_leads(tmp_path):
    header = replace(HEADER, leads=tuple(Lead(f"Lead{n}") for n in range(8)))
    block = Block(0, np.random.default_rng(0).normal(0, 0.1, (20000, 8)), 1.0)
    store = write_store(Recording("many", header, lambda: iter([block])), tmp_path)
    reading = reading_of(("N" * 30, 1.0), ("VVVV", 0.4), ("N" * 30, 1.0))
    beats = replace(reading.beats, template=reading.beats.label.astype(np.int32))
    reading = replace(reading, beats=beats, morphologies=np.arange(3))
    text = " ".join(pages_of(render_report(derive_findings(reading, header, Thresholds()), store)))
    beat, _, event = text.partition("V beat in all leads")[2].partition("worst event in all leads")
    assert all(lead.name in beat and lead.name in event for lead in header.leads)


def test_every_page_has_the_patient_its_number_and_the_word_preliminary(pages):
    for number, page in enumerate(pages, 1):
        assert "Test Patient, ID T-1" in page
        assert f"Page {number} of {len(pages)}" in page
        assert "PRELIMINARY" in page


def test_strips_come_worst_first(pages):
    text = " ".join(pages).partition("ECG strips")[2]
    captions = ["Ventricular fibrillation", "Ventricular tachycardia", "Pause, 7.0 s", "Atrial fib"]
    captions += ["To be checked", "Look here", "Minimum heart rate", "Diary: “Dizzy <b>& faint</b>"]
    places = [text.index(caption) for caption in captions]
    assert places == sorted(places)


def test_earlier_studies_and_the_settings_in_force_are_printed(pages):
    assert re.search(r"1 May 2024 .* 83 .* 41\.5 % .* This study red", pages[1])
    assert "Pause: listed from 2.5 s" in pages[-1]


def test_no_chart_is_empty_and_the_settings_have_no_page_of_their_own(store):
    for beats in range(70, 400, 110):
        pages = pages_of(render_report(findings_of(("N" * beats, 1.0), ("NNV" * 3, 1.0)), store))
        assert "none found" not in " ".join(pages) and "Noise and gaps" not in " ".join(pages)
        assert "not signed Settings" not in pages[-1] and "Settings" in pages[-1]


def test_beats_have_the_same_colours_on_paper_as_on_screen():
    tokens = (Path(holter.__file__).parent / "static/design/tokens.css").read_text()
    assert tuple(re.findall(r"--beat-[nsvfpq]: (#\w+);", tokens)) == BEAT_COLOURS


def test_the_printed_hourly_table_adds_up_to_its_total(pages):
    text = " ".join(pages).partition("Hourly table")[2].partition("Pairs are")[0]
    rows = [row.split() for row in re.split(r"\d+ Oct \d\d:\d\d CES?T|Total", text)[1:]]
    assert "02:00 CEST" in text and "02:00 CET" in text

    def value(cell):
        parts = cell.replace(",", "").replace("–", "0").split(":")
        return sum(int(part) * 60**power for power, part in enumerate(reversed(parts)))

    values = np.delete([[value(cell) for cell in row] for row in rows], [2, 3, 4], axis=1)
    assert list(values[:-1].sum(axis=0)) == list(values[-1])
    assert values[-1, 1] == len(eventful().beats)


def test_a_signed_report_names_its_signer_and_is_nowhere_preliminary(store):
    amended = replace(SIGNATURE, version=2, amendment_reason="A wrong label")
    context = replace(PATIENT, signature=amended, conclusion="My own words.")
    pages = pages_of(render_report(findings_of(SINUS), store, context))
    for text in ["My own words.", "Test Physician on 3 Feb 2025", "version 1: A wrong label"]:
        assert text in pages[0]
    assert "preliminary" not in " ".join(pages).lower()


def test_a_recording_with_no_usable_ecg_says_so_and_claims_nothing(store):
    text = " ".join(pages_of(render_report(findings_of(noise=[(0, 99)], tail_s=90), store)))
    assert "no usable ECG" in text
    assert "Burden" not in text and "was found." not in text.replace("No usable ECG was found.", "")


def test_with_no_start_and_no_signal_the_report_says_so():
    pages = pages_of(render_report(findings_of(SINUS), None))
    assert "elapsed time" in pages[0]
    assert "There are no strips" in " ".join(pages)


def curves_mm(pdf):
    """Each drawn curve as (points, 2) on the paper, through the page's own transformation."""
    for page in PdfReader(io.BytesIO(pdf)).pages:
        content = page.get_contents().get_data().decode("latin-1")
        for scale, path in re.findall(r"q (\S+) 0 0 [^\n]* w\n1 J 1 j\n([^S]*)S", content):
            points = np.array(re.findall(r"(\S+) (\S+) l", path), float)
            yield points * float(scale) / MM


@pytest.mark.parametrize(
    ("peak_mv", "gain", "says"), [(0.5, 10, "s, 10 mm/mV"), (3, 5, "II 5 mm/mV")]
)
def test_a_strip_is_true_to_the_scale_that_it_states(tmp_path, peak_mv, gain, says):
    pdf = render_report(findings_of(("N" * 19, 1.0)), sine_store(tmp_path, peak_mv))
    pulse, trace = list(curves_mm(pdf))[4:6]  # of the second strip, clear of the filter's edges
    assert np.ptp(pulse[:, 1]) == pytest.approx(gain, abs=0.01)
    assert np.ptp(trace[:, 1]) == pytest.approx(2 * peak_mv * gain, rel=0.02)
    rising = trace[1:, 0][np.diff(np.sign(trace[:, 1] - trace[:, 1].mean() - 0.1)) > 0]
    assert np.diff(rising).mean() == pytest.approx(25 / 5, abs=0.01)
    assert says in " ".join(pages_of(pdf))


def test_an_uncalibrated_strip_claims_no_gain(tmp_path):
    store = sine_store(tmp_path, 700, calibrated=False)
    findings = derive_findings(reading_of(("N" * 19, 1.0)), store.header, Thresholds())
    text = " ".join(pages_of(render_report(findings, store)))
    assert "II uncalibrated" in text and "mm/mV" not in text


def test_thinning_a_curve_keeps_a_spike_of_one_sample():
    output = io.BytesIO()
    canvas, y = Canvas(output), np.zeros(1001)
    y[[301, 502, 704]] = [5, -3, 0.2]
    Pen(canvas, None, 0, 800).curve(np.arange(1001) / 10, y)
    canvas.save()
    (points,) = curves_mm(output.getvalue())
    assert len(points) < 300
    assert np.interp(np.arange(1001) / 10, *points.T) == pytest.approx(y, abs=0.05)


def month():
    days = [part for _ in range(30) for part in [("NNNV" * 20, 1.0), ("VVV", 0.4), ("N", 86318.8)]]
    noise = [(86400 * day + 82, 86400 * (day + 1) - 1) for day in range(30)]
    return findings_of(
        *days, noise=noise, start=START, diary=[(at * 9e3, "x") for at in range(200)]
    )


def twelve_leads():
    header = replace(HEADER, leads=tuple(Lead(f"A long name of lead {n}") for n in range(12)))
    ms = np.array([100.0, 150, 2000])
    series = IntervalSeries(
        np.array([9.0, 29, 49]), 8 * ms, ms, ms, 3 * ms, np.zeros((3, 12)) - 0.2
    )
    return derive_findings(replace(reading_of(SINUS), intervals=series), header, Thresholds())


def logo():
    picture = io.BytesIO()
    Image.new("RGB", (900, 100), "navy").save(picture, "PNG")
    return picture.getvalue()


@pytest.mark.parametrize(
    ("make", "paper", "most_pages"),
    [
        (eventful, Paper.LETTER, 12),
        (month, Paper.A4, 14),
        (twelve_leads, Paper.LETTER, 5),
        (lambda: findings_of(("N" * 9, 1.0)), Paper.A4, 3),
    ],
)
def test_no_text_overlaps_or_leaves_the_page(monkeypatch, store, make, paper, most_pages):
    boxes, draw = {}, Pen.text

    def watched(pen, x, y, text, style, align=Align.LEFT):
        width = pen.setter.width_mm(text, style)
        left, top = pen.left_pt / MM + x - align.value * width, pen.top_pt / MM - y
        box = (left, left + width, top - style.size_pt / MM, top - 0.25 * style.size_pt / MM)
        boxes.setdefault(pen.canvas.getPageNumber(), []).append(box)
        draw(pen, x, y, text, style, align)

    monkeypatch.setattr(Pen, "text", watched)
    context = ReportContext(
        PatientDetails("9" * 100, "Łukasz Иванов " * 14, date(1950, 6, 1)),
        indication="W" * 400,
        letterhead=Letterhead("Clinic " * 17, "Road " * 48, logo(), paper),
        earlier=(EarlierStudy(date(2024, 1, 1), Headline.of(eventful())),) * 9,
        synthetic=True,
    )
    findings = make()
    pdf = render_report(findings, store if len(findings.header.leads) == 2 else None, context)
    size = PdfReader(io.BytesIO(pdf)).pages[0].mediabox
    assert round(size.height) == {Paper.A4: 842, Paper.LETTER: 792}[paper]
    assert len(boxes) <= most_pages
    for number, page in boxes.items():
        left, right, bottom, top = np.array(page).T
        assert min(left.min(), size.width / MM - right.max()) > 10, number
        assert min(bottom.min(), size.height / MM - top.max()) > 8, number
        meet = (left < right[:, None]) & (bottom < top[:, None])
        assert not np.triu(meet & meet.T, 1).any(), number


def test_a_long_conclusion_runs_on_and_loses_no_line():
    context = ReportContext(conclusion="\n".join(f"Line {n}." for n in range(150)))
    text = " ".join(pages_of(render_report(findings_of(SINUS), None, context)))
    assert all(a < b for a, b in pairwise(text.index(f"Line {n}.") for n in range(150)))


def test_reports_made_at_once_are_the_same_to_the_byte(store):
    findings = findings_of(SINUS)
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: render_report(findings, store, PATIENT), range(3)))) == 1
