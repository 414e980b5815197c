"""Two people in one study, each in a browser of their own, on a real server."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from analysis.demo import write_demo
from analysis.demo.recording import PATIENT
from tests.holter.review.browsing import PATIENCE_MS, await_strip, open_signing, press

EDITS = re.compile(r"/edits\?")


class Reviewer:
    """A logged-in browser. A refused or broken request is the only error that it may log."""

    def __init__(self, browser, server, name):
        self.server, self.errors, self.next_edits = server, [], []
        self.context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.route(EDITS, self._route)
        page = self.context.new_page()
        server.log_in(page, name)
        page.close()

    def _route(self, route):
        self.next_edits.pop(0)(route) if self.next_edits else route.continue_()

    @contextmanager
    def in_report_of(self, study):
        page = self.context.new_page()
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.goto(f"{self.server.url}/studies/{study}/#view=report")
        page.wait_for_selector("#picked li")
        page.next_edits = self.next_edits
        yield page
        page.close()
        assert self.errors == []


@pytest.fixture(scope="module")
def reviewers(browser, server):
    expect.set_options(timeout=PATIENCE_MS)
    server.add_user("colleague", "physician", "--full-name", "Test Colleague")
    return [Reviewer(browser, server, name) for name in ("physician", "colleague")]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("recording"), 600)


@pytest.fixture
def study(server, recording):
    return server.wait(server.upload(recording, PATIENT.identifier))["id"]


@pytest.fixture
def mine(reviewers, study):
    with reviewers[0].in_report_of(study) as page:
        yield page


@pytest.fixture
def theirs(reviewers, study):
    with reviewers[1].in_report_of(study) as page:
        yield page


def type_conclusion(page, text):
    press(page, "t Control+A")
    page.keyboard.insert_text(text)


def signed_pdf(server, study):
    return server.get(f"/api/v1/studies/{study}/report.pdf").content


def test_signing_leads_through_the_worst_events_and_stops_for_what_was_not_seen(
    server, study, mine, theirs, words_of
):
    press(mine, "s Enter")
    expect(mine.locator("#kinds [aria-current=true]")).to_contain_text("before signing")
    expect(mine.locator("#event-rows [data-kind=pause] canvas")).to_be_visible()
    assert server.study(study)["review_status"] == "to_review"
    press(mine, "Shift+A")
    expect(mine.locator("#sign-dialog")).to_be_visible()

    theirs.evaluate("dispatchEvent(new Event('focus'))")
    expect(theirs.locator("#alert")).to_contain_text("Test Physician accepted")
    press(theirs, "c")
    theirs.check("#colour-dialog [value=green]")
    theirs.fill("#colour-dialog [name=reason]", "All artefact")
    press(theirs, "Enter", "set the colour")
    change = {"medication": "Amiodarone"}
    assert server.api.patch(f"{server.url}/api/v1/studies/{study}", json=change).ok

    with mine.expect_response(re.compile(r"/state\?")):
        mine.evaluate("dispatchEvent(new Event('focus'))")
    expect(mine.locator("#sign-dialog [value=software]")).to_be_checked()
    press(mine, "Enter")
    expect(mine.locator("#alert")).to_contain_text(
        re.compile("Colleague set the colour.*medication")
    )
    assert server.study(study)["review_status"] == "to_review"

    press(mine, "s")
    expect(mine.locator("#sign-dialog [value=green]")).to_be_checked()
    expect(mine.locator("#sign-referral")).to_contain_text("Amiodarone")
    press(mine, "Enter", "signed version 1")
    front = words_of(signed_pdf(server, study), slice(1))
    assert "GREEN" in front and "Amiodarone" in front

    press(mine, "a")
    mine.keyboard.insert_text("A second look")
    press(mine, "Enter", "began an amendment")
    press(mine, "u Shift+C")
    mine.click("#cancel-dialog .primary")
    expect(mine.locator("#review-status")).to_have_text("Signed")


def test_of_two_conclusions_both_are_shown_and_neither_is_lost(
    server, study, mine, theirs, words_of
):
    type_conclusion(mine, "Mine, first.")
    type_conclusion(theirs, "Theirs, first.")
    press(theirs, "Escape", "wrote the conclusion")
    press(mine, "Escape")
    expect(mine.locator("#contest-text")).to_have_text("Theirs, first.")
    expect(mine.locator("#conclusion")).to_have_value("Mine, first.")
    press(mine, "Shift+D s")
    expect(mine.locator("#alert")).to_contain_text("Choose one first")
    assert server.findings(study)["conclusion"] == "Theirs, first."
    press(mine, "m", "wrote the conclusion")
    expect(mine.locator("#contest")).to_be_hidden()

    type_conclusion(theirs, "Theirs, too late.")
    open_signing(mine)
    press(mine, "Enter", "signed version 1")
    press(theirs, "Escape")
    expect(theirs.locator("#report-note")).to_contain_text("Signed by Test Physician")
    expect(theirs.locator("#conclusion")).to_have_value("Mine, first.")
    expect(theirs.locator("#contest")).to_contain_text(re.compile("not saved.*Theirs, too late."))
    press(theirs, "o", "set a conclusion aside")
    kept = ["Theirs, too late.", "Mine, first.", "Theirs, first."]
    expect(theirs.locator("#wordings li")).to_contain_text(kept)
    words = words_of(signed_pdf(server, study))
    assert "Mine, first." in words and "Theirs" not in words


def test_nothing_typed_or_moved_is_dropped_or_misreported(server, study, mine, theirs, words_of):
    type_conclusion(mine, "Typed just now.")
    with mine.expect_download() as download:
        mine.click("#sign-actions button:has-text('PDF')")
    assert "Typed just now." in words_of(download.value.path().read_bytes())

    press(theirs, "5")
    await_strip(theirs)
    press(theirs, "k")
    theirs.keyboard.insert_text("A caption worth keeping")
    press(theirs, "Enter")
    expect(theirs.locator("#strip-dialog .complaint")).to_contain_text("wrote the conclusion")
    expect(theirs.locator("#strip-dialog [name=caption]")).to_have_value("A caption worth keeping")
    theirs.next_edits.append(lambda route: (route.fetch(), route.abort()))
    press(theirs, "Enter")
    expect(theirs.locator("#alert")).to_contain_text("Perhaps not saved")
    press(theirs, "Shift+R", "kept a strip")
    expect(theirs.locator("#alert")).to_be_hidden()

    press(theirs, "0")
    expect(theirs.locator("#interval-target")).to_contain_text(re.compile(r"QT \d"))
    press(theirs, "ArrowRight ArrowRight")
    expect(theirs.locator("#interval-target")).to_contain_text("not saved")
    press(theirs, "7", "corrected QT")

    theirs.get_by_label("Replace: Prevailing rhythm").click()
    expect(theirs.locator("#replacing")).to_contain_text("Prevailing rhythm")
    press(theirs, "1 5 . k Enter", "kept a strip")
    summaries = server.sql(f"SELECT summary FROM review_edit WHERE study_id = {study}")
    assert summaries.count(("kept a strip for the report",)) == 2 and len(summaries) == 4


def test_a_corrected_start_reaches_an_open_page_and_leaves_a_typed_symptom_at_its_time(
    server, study, mine, theirs
):
    press(mine, "d")
    mine.keyboard.insert_text("Fluttering")
    mine.fill("#diary-dialog [name=time]", "09:05")
    press(mine, "Enter", "added a diary entry")
    theirs.goto(f"{server.url}/admin/studies/study/{study}/change/")
    assert server.api.patch(f"{server.url}/api/v1/studies/{study}", json={"urgent": True}).ok
    day = mine.inner_text("#recorded").split(" 09:00")[0]
    theirs.click("summary:has-text('Recording')")
    theirs.fill("[name=stated_start]", f"{day} 09:02")
    theirs.click("[name=_save]")
    theirs.wait_for_url(re.compile("/study/$"))
    assert server.study(study)["urgent"]

    press(mine, "r")
    expect(mine.locator("#alert")).to_contain_text("Test Colleague changed the start")
    expect(mine.locator("#recorded")).to_contain_text("09:02")
    entry = mine.locator("#diary li", has_text="Fluttering").locator("a")
    expect(entry).to_contain_text("09:05:00")
    expect(entry).to_have_attribute("href", "#view=ecg&t=180.000")


def test_one_key_decides_on_the_chosen_strips_and_another_on_the_page(server, study, mine):
    beats = server.get(f"/api/v1/studies/{study}/beats?label=N&start_s=15").json()["items"]
    times_s = [beat["time_s"] for at, beat in enumerate(beats[:48]) if at % 3]
    relabel = """(times_s) => import("/static/review/study.js").then(({ edit }) =>
      edit("relabel", { beats: { times_s }, label: "V" }))"""
    mine.evaluate(relabel, times_s)
    before = server.findings(study)["ventricular"]["couplets"]
    press(mine, "3")
    mine.click("#kinds .row:has-text('Ventricular couplet')")
    strips = mine.locator("#event-rows .tile")
    expect(strips.first).to_be_visible()
    assert 9 <= strips.count() < before
    strips.nth(2).click(modifiers=["Shift"])
    press(mine, "ArrowDown ArrowDown Space")
    expect(mine.locator("#event-target")).to_have_text("4 chosen")
    press(mine, "r", "rejected ventricular couplet × 4")
    assert server.findings(study)["ventricular"]["couplets"] == before - 4
    expect(mine.locator("#event-rows .decided")).to_have_count(0)
    undecided = mine.locator("#event-rows .tile.open").count()
    press(mine, "Shift+A", f"accepted ventricular couplet × {undecided}")
    left = before - 4 - undecided
    expect(mine.locator("#kinds [aria-current=true] .count")).to_have_text(str(left or "✓"))
