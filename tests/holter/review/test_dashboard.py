"""The dashboard in a real browser, on a real server. Any console error fails a test."""

import re
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from analysis.demo import write_demo
from analysis.demo.recording import PATIENT
from tests.holter.review.browsing import (
    PATIENCE_MS,
    await_cursor,
    await_strip,
    count,
    figure,
    go_to,
    open_signing,
    press,
)
from tests.services import wait_for


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    expect.set_options(timeout=PATIENCE_MS)
    return write_demo(tmp_path_factory.mktemp("recording"), 600)


@pytest.fixture
def opened(server, page, recording):
    """The id of a fresh study, whose dashboard is open."""
    study = server.upload(recording, PATIENT.identifier)
    server.log_in(page)
    page.goto(f"{server.url}/studies/{study}/")  # turns into the dashboard when it is ready
    await_strip(page)
    return study


@pytest.fixture
def next_edits(page):
    """Handlers that each take one edit's request in turn. Ask for it before `opened`.

    A route that is added to an open page can miss the first request after it.
    """
    handlers = []
    page.route(
        re.compile(r"/edits\?"),
        lambda route: handlers.pop(0)(route) if handlers else route.continue_(),
    )
    return handlers


def pause_of(findings):
    return max(
        (each for each in findings["episodes"] if each["kind"] == "pause"),
        key=lambda each: each["end_s"] - each["start_s"],
    )


def test_a_whole_review_reaches_the_signed_pdf(server, page, opened, words_of):
    before = server.findings(opened)
    pause = pause_of(before)

    press(page, "2")
    card = page.locator("#cards .tile[aria-label*='V beat']").first
    relabelled = int(card.locator("strong").inner_text())
    card.click()
    press(page, "f", f"labelled {relabelled} beats? F")
    assert count(page, "V beats") == before["beats"]["V"] - relabelled

    press(page, "3")
    page.locator("#event-rows [data-kind=pause]").first.click()
    press(page, "r", "rejected pause")
    expect(page.locator("#event-rows .rejected")).to_have_count(1)

    go_to(page, pause["start_s"] + 1.1)
    press(page, "i", "inserted a beat")
    go_to(page, pause["start_s"] + 2.2)
    press(page, "i")
    expect(figure(page, "Beats")).to_have_text(f"{before['beats']['total'] + 2:,}")
    press(page, "z", "undid")
    press(page, "k")
    page.keyboard.type("sinus pause")  # six of these letters are commands outside the dialog
    press(page, "Enter", "kept a strip")

    press(page, "7 t Control+End")
    page.keyboard.type(" Seen & agreed <in full>.")
    press(page, "Escape", "wrote the conclusion")
    open_signing(page)
    expect(page.locator("#sign-left")).to_contain_text(re.compile(r"\d templates"))
    press(page, "Enter", "signed version 1")
    expect(page.locator("#review-status")).to_have_text("Signed")
    with page.expect_download() as download:
        press(page, "p")

    words = words_of(download.value.path().read_bytes(), slice(1))
    assert f"Beats {before['beats']['total'] + 1:,} " in words
    assert f"Fusion {before['beats']['F'] + relabelled} " in words
    assert re.search(rf"Ventricular ectopy Beats {before['beats']['V'] - relabelled}\b", words)
    assert "2 s or more 0 " in words and "Pause of" not in words
    assert "Seen & agreed <in full>." in words and "Test Physician" in words
    assert "PRELIMINARY" not in words

    press(page, "2 v z 7 a")
    page.keyboard.type("A second look")
    press(page, "Enter", "began an amendment")
    moves = server.sql(f"SELECT move FROM review_edit WHERE study_id = {opened} ORDER BY number")
    assert moves[-2:] == [("sign",), ("amend",)]


def test_a_physician_overrules_a_green_study_corrects_a_qt_swaps_a_strip_and_signs(
    server, page, tmp_path, words_of
):
    study = server.upload(write_demo(tmp_path, 600), PATIENT.identifier)
    server.log_in(page)
    page.goto(f"{server.url}/studies/{study}/")
    await_strip(page)
    for kind, name in [("vt", "VT"), ("pause", "pause")]:
        press(page, "3")
        page.locator(f"#event-rows [data-kind={kind}]").first.click()
        press(page, "r", f"rejected {name}")
    before = server.findings(study)
    assert before["triage"]["colour"] == "green"

    press(page, "0")
    expect(page.locator("#interval-target")).to_contain_text(re.compile(r"QT \d"))
    press(page, "ArrowRight " * 20 + "Enter", "corrected QT$")
    qt_ms = int(re.search(r"QT (\d+)", page.inner_text("#interval-target"))[1])
    assert qt_ms == pytest.approx(before["intervals"]["qt_ms"] + 80, abs=10)

    press(page, "7")
    page.get_by_label("Replace: Prevailing rhythm").click()
    await_strip(page)
    press(page, ". k")
    page.keyboard.type("Sinus rhythm with a long QT")
    press(page, "Enter", "replaced a strip")

    press(page, "7 t Control+A")
    page.keyboard.type("Long QT. Admit today.")
    press(page, "Escape", "wrote the conclusion")
    open_signing(page)
    page.check("#sign-dialog [value=red]")
    press(page, "Enter")
    expect(page.locator("#sign-dialog")).to_contain_text("Give the reason")
    page.fill("#sign-dialog [name=reason]", "Syncope with a long QT")
    press(page, "Enter", "signed version 1")
    press(page, "1")
    expect(page.locator("#triage")).to_contain_text("Red, by the physician")
    expect(page.locator("#sentences")).to_have_text("Long QT.Admit today.")

    pdf = server.get(f"/api/v1/studies/{study}/report.pdf").content
    front, whole = words_of(pdf, slice(1)), words_of(pdf)
    assert "RED" in front and "GREEN" not in front and "No finding meets" not in front
    for text in ["Syncope with a long QT", "Long QT. Admit today.", f"QT {qt_ms} ms (by the"]:
        assert text in front
    assert "Sinus rhythm with a long QT from" in whole and "Prevailing rhythm" not in whole
    findings = server.findings(study)
    assert findings["triage"] == {"colour": "red", "reasons": ["Syncope with a long QT"]}
    assert findings["review"]["software_triage"]["colour"] in ("green", "yellow")  # by the QTc
    assert (round(findings["intervals"]["qt_ms"]), server.study(study)["triage"]) == (qt_ms, "red")
    fhir = server.get(f"/api/v1/studies/{study}/fhir").json()
    inner = {each["id"]: each for each in fhir["contained"]}
    assert fhir["conclusion"] == findings["conclusion"] == "Long QT. Admit today."
    assert inner["triage.colour"]["valueString"] == "red"
    assert round(inner["intervals.qt-ms"]["valueQuantity"]["value"]) == qt_ms


def test_a_correction_brings_up_like_beats_and_signing_shows_the_figure_it_changed(
    server, page, opened
):
    press(page, "7 t Control+End Enter ! Escape", "wrote the conclusion")
    before = count(page, "V beats")
    press(page, "2")
    page.locator("#cards .tile[aria-label*='V beat']").first.click()
    page.wait_for_selector("#members:not(.loading) .tile")
    press(page, "Enter s", "labelled 1 beat S")
    press(page, "s")
    expect(figure(page, "V beats")).to_have_text(re.compile(f"^{before - 2} "))
    expect(page.locator("#offer")).to_be_visible()
    expect(page.locator("#offer")).to_contain_text(re.compile(r"\d+ V beats may be S"))
    offered = int(page.inner_text("#offer-question").split()[0])
    press(page, ";", f"labelled {offered} beats S")
    assert count(page, "V beats") == before - 2 - offered
    press(page, "z", "undid")

    press(page, "7")
    open_signing(page)
    press(page, "Enter")
    expect(page.locator("#sign-stale")).to_contain_text(re.compile(r"It still says “\d"))
    expect(page.locator("#sign-dialog .complaint")).to_contain_text("Correct the conclusion")
    page.click("#sign-update")
    expect(page.locator("#sign-update")).to_be_hidden()
    draft = server.findings(opened)["review"]["software_conclusion"]
    assert sorted(page.inner_text("#sign-conclusion").split()) == sorted([*draft.split(), "!"])
    expect(page.locator("#sign-stale")).to_be_visible()  # the physician's own words are unchecked


def test_a_failed_save_is_shown_and_a_colleagues_edit_is_not_overwritten(
    server, page, next_edits, opened
):
    press(page, "3")
    page.wait_for_selector("#event-rows .row")
    next_edits.append(lambda route: route.abort())
    press(page, "a")
    expect(page.locator("#alert")).to_contain_text("Perhaps not saved. The server did not answer")
    press(page, "Shift+R", "accepted")
    expect(page.locator("#alert")).to_be_hidden()

    address = f"{server.url}/studies/{opened}/"
    token = next(each["value"] for each in page.context.cookies() if each["name"] == "csrftoken")
    action = {"command": "mark", "start_s": 0, "end_s": 60, "readable": False}
    seen = {"revision": page.request.get(f"{address}state").json()["revision"], "action": action}
    other = page.request.post(f"{address}edits", data=seen, headers={"X-CSRFToken": token}).json()
    press(page, "a")
    expect(page.locator("#alert")).to_contain_text("marked 1 min as noise")
    assert count(page, "Beats") == other["headline"]["beats"]
    assert [("ERR_FAILED" in error, "409" in error) for error in page.errors] == [
        (True, False),
        (False, True),
    ]
    page.errors.clear()


def test_charts_calipers_and_every_view_work_by_pointer_and_key(server, page, opened):
    pause = pause_of(server.findings(opened))
    box = page.locator("#timeline").bounding_box()
    page.mouse.click(box["x"] + 58 + (box["width"] - 110) / 4, box["y"] + 50)
    await_cursor(page, 150, 1)
    for chart in ("#histogram", "#poincare"):
        press(page, "Home")
        box = page.locator(chart).bounding_box()
        page.mouse.click(box["x"] + box["width"] - 2, box["y"] + box["height"] * 0.6)
        await_cursor(page, pause["end_s"], 0.01)

    # At 25 mm/s and 96 pixels to the inch, 378 pixels are 4 s.
    go_to(page, 20)
    press(page, "c")
    page.mouse.move(100, 500)
    page.mouse.down()
    page.mouse.move(478, 500, steps=2)
    page.mouse.up()
    press(page, "m", r"marked (4\.0|3\.9) s as noise")
    press(page, "Shift+ArrowRight Shift+ArrowRight o Enter")
    expect(page.locator("#kind-dialog")).to_be_visible()  # no kind is chosen for the reviewer
    page.select_option("#kind-dialog select", "af")
    press(page, "Enter", "added AF")

    press(page, "d")
    page.keyboard.type("Fluttering")
    page.fill("#diary-dialog [name=time]", "09:45")
    press(page, "Enter")
    expect(page.locator("#diary-dialog")).to_contain_text("outside the recording")
    expect(page.locator("#diary-dialog [name=text]")).to_have_value("Fluttering")
    page.fill("#diary-dialog [name=time]", "09:05")
    press(page, "Enter", "added a diary entry")
    await_cursor(page, 300, 0.001)
    press(page, "g 9 : 0 1 Enter")
    await_cursor(page, 60, 0.001)

    press(page, "6")
    box = page.locator("#disclosure-page").bounding_box()
    page.mouse.click(box["x"] + 66, box["y"] + box["height"] * 0.25)
    await_cursor(page, 120, 0.1)

    press(page, "2 Enter")
    page.wait_for_selector("#members .tile.current")
    press(page, "q", "labelled 1 beat Q")
    press(page, "Escape 5")
    expect(page.locator("#gain")).to_have_value("10")
    press(page, "6")
    page.eval_on_selector("#dock", "(dock) => (dock.style.height = '150px')")
    expect(page.locator("#gain")).to_have_value("5")  # the complexes no longer fit
    press(page, "+")
    await_strip(page)
    expect(page.locator("#gain")).to_have_value("10")
    page.eval_on_selector("#dock", "(dock) => (dock.style.height = '')")

    press(page, "4 ?")
    expect(page.locator("#help")).to_contain_text("Insert a beat at the cursor")
    press(page, "Escape")
    page.set_viewport_size({"width": 1366, "height": 768})
    press(page, "1")
    for box in (".words", ".summary"):
        assert page.eval_on_selector(box, "(box) => box.scrollHeight <= box.clientHeight"), box
    for width, height in [(1366, 768), (1024, 768), (768, 1024)]:
        page.set_viewport_size({"width": width, "height": height})
        for view in "123456890%":
            press(page, view)
            size = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
            assert page.evaluate(size) == [width, height], view


DRAWN_POINTS = """async (samples) => {
  const { trace } = await import("/static/shared/canvas.js");
  const parts = [];
  const pen = {
    beginPath() {},
    stroke() {},
    moveTo: (x, y) => parts.push([[x, y]]),
    lineTo: (x, y) => parts.at(-1).push([x, y]),
  };
  trace(pen, samples, { x: 0, stepX: 1, y: 0, scaleY: -1 });
  return parts;
}"""


def test_a_trace_keeps_within_a_quarter_pixel_of_each_sample_and_breaks_at_a_gap(page, opened):
    samples = 30 * np.sin(np.arange(1000) / 60) + np.random.default_rng(0).normal(0, 0.05, 1000)
    samples[[100, 301, 302]] += [20, -1, 1]
    samples[500:503] = np.nan
    parts = [np.array(part) for part in page.evaluate(DRAWN_POINTS, samples.tolist())]
    assert [part[[0, -1], 0].tolist() for part in parts] == [[0, 499], [503, 999]]
    points = np.concatenate(parts)
    assert len(points) < 250
    assert np.nanmax(np.abs(np.interp(np.arange(1000), *points.T) - samples)) <= 0.2501


def test_cards_are_fetched_several_at_once_and_each_with_all_its_beats(page, opened):
    asked = []
    page.on("request", lambda each: "/overlay?" in each.url and asked.append(each.url))
    with page.expect_response(re.compile("/overlay")) as first:
        press(page, "2")
    templates = page.evaluate("import('/static/review/study.js').then((s) => s.state.templates)")
    expected = [time_s for each in templates[:6] for time_s in each["overlaid_s"]]
    assert len(templates) > 1 and first.value.json()["shape"][0] == len(expected)
    times_s = parse_qs(urlsplit(asked[0]).query)["times_s"][0]
    assert sorted(map(float, times_s.split(","))) == sorted(expected)


def test_counts_have_a_comma_between_thousands(page, opened):
    counts = [0, 999, 1000, 109_503, 3_285_090]
    script = "(all) => import('/static/shared/dom.js').then(({ figure }) => all.map(figure))"
    assert page.evaluate(script, counts) == [f"{each:,}" for each in counts]


MOVE_AND_EDIT = """async (timeS) => {
  const [strip, study] = await Promise.all(
    ["strip", "study"].map((name) => import(`/static/review/${name}.js`)));
  strip.showMoment(timeS);
  study.edit("reviewed");
}"""


def test_signal_that_is_out_of_sight_is_fetched_only_after_an_edit_is_saved(
    page, next_edits, opened
):
    go_to(page, 15)
    with page.expect_response(re.compile("start_s=540&")) as ahead:
        page.evaluate("import('/static/review/strip.js').then((s) => s.fetchMomentAhead(555))")
    ahead.value.finished()
    beats = "import('/static/review/signal.js').then((s) => s.beatsAround(555, 555, true).length)"
    wait_for(lambda: page.evaluate(beats), "the stretch to be kept")
    asked, held = [], []
    page.on("request", lambda each: asked.append(each.url))
    next_edits.append(held.append)
    page.evaluate(MOVE_AND_EDIT, 555)
    wait_for(lambda: await_strip(page) or held, "the edit to be sent")
    assert not [url for url in asked if re.search("start_s=(510|570)&", url)]
    with page.expect_request(re.compile("start_s=570&")):
        held[0].continue_()


def test_the_offer_after_a_correction_waits_until_the_keys_rest(page, opened):
    page.clock.install(time=0)
    page.reload()  # or a timer that began on the real clock would still fire
    await_strip(page)
    press(page, "2")
    page.locator("#cards .tile[aria-label*='V beat']").first.click()
    page.wait_for_selector("#members:not(.loading) .tile")
    page.clock.pause_at(600)  # before the login would end
    press(page, "Enter s", "labelled 1 beat S")
    tiles = page.locator("#suggested-tiles")
    for _ in range(3):
        page.clock.run_for(300)
        press(page, "ArrowRight")
    assert tiles.evaluate("(all) => !all.matches('.loading') && !all.children.length")
    with page.expect_response(re.compile("/suggestion\\?")):
        page.clock.run_for(400)


HEADING_WITH_EVERY_KIND = """async () => {
  const [{ recording, state }, { overview }] = await Promise.all(
    ["study", "overview"].map((name) => import(`/static/review/${name}.js`)));
  const kinds = Object.entries(recording.kinds).filter(([, kind]) => !kind.has_burden);
  state.trend.marks = kinds.map(([key]) => [key, 10, 20]);
  const names = ["Heart rate, bpm", ...kinds.map(([, kind]) => `${kind.glyph} ${kind.short}`)];
  const [pen, boxes] = [document.getElementById("timeline").getContext("2d"), {}];
  pen.fillText = (text, x, y) => {
    const { width } = pen.measureText(text);
    const left = pen.textAlign === "right" ? x - width : x;
    boxes[text] = [y, left, left + width];
  };
  overview.show();
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return names.map((name) => boxes[name]);
}"""


def test_the_timelines_legend_names_every_kind_clear_of_its_title(page, opened):
    page.mouse.move(0, 0)
    boxes = sorted(page.evaluate(HEADING_WITH_EVERY_KIND))
    assert len(boxes) > 10 and min(left for _, left, _ in boxes) >= 0
    for (y, _, right), (next_y, next_left, _) in pairwise(boxes):
        assert next_y >= y + 11 or next_left > right
