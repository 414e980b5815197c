"""What is signed is what the signer last saw, whatever a colleague does in the meantime."""

import random
import re
from datetime import UTC, datetime
from html import unescape
from itertools import count

import pytest

from analysis.edits.steps import SetColour, steps_to_json
from analysis.formats.recording import LiveAlert
from analysis.report.document import render_report
from holter import storage
from holter.audit.models import Act
from holter.audit.trail import study_events
from holter.clinic.models import Clinic
from holter.results.findings import current_findings
from holter.results.revision import revision_of
from holter.review import signing
from holter.review.models import Edit
from holter.studies.models import Patient, Study, Triage
from tests.holter.analysed import settle_identity

JSON = "application/json"
WORD = re.compile(r"Zq\d+x")  # every text that the tests below type is one of these


@pytest.fixture
def colleague(django_user_model, site):
    user = django_user_model.objects.create_user("colleague", role="physician", full_name="Dr Two")
    user.sites.add(site)
    return user


@pytest.fixture
def patch(api_of, technician, study):
    client = api_of(technician)
    return lambda **fields: client.patch(f"/api/v1/studies/{study.pk}", fields, JSON).status_code


def rename(study, name):
    patient = Patient.objects.get(pk=study.patient_id)
    patient.name = name
    patient.save()
    settle_identity(Study.objects.get(pk=study.pk))


def test_a_changed_medication_or_name_stops_a_signature_and_is_named(desk, study, patch):
    desk.decide_due()
    assert patch(medication="Amiodarone") == 200
    rename(study, "Yves Synthetic")
    answer = desk.send("sign", 409)
    assert "the patient's name and the medication" in answer["detail"]
    details = answer["state"]["details"]
    assert (details["name"], details["referral"]["Medication"]) == ("Yves Synthetic", "Amiodarone")
    assert not study.reports.exists()


@pytest.mark.parametrize("what", ["medication", "name", "letterhead"])
def test_a_change_while_the_pdf_is_made_stops_the_signature(desk, study, patch, monkeypatch, what):
    def render_while_changing(*arguments):
        {
            "medication": lambda: patch(medication="Amiodarone"),
            "name": lambda: rename(study, "Yves Synthetic"),
            "letterhead": lambda: Clinic.objects.create(id=1, name="Elsewhere"),
        }[what]()
        return b"never stored"

    monkeypatch.setattr(signing, "render_report", render_while_changing)
    assert what in desk.sign(409)["detail"] and not study.reports.exists()


def test_every_unseen_edit_is_named(desk, desk_of, technician):
    other = desk_of(technician)
    other.send("reject", event=other.event("vt"))
    other.send("conclude", text="Benign.")
    detail = desk.send("reviewed", 409)["detail"]
    assert "Technician rejected VT" in detail and "Technician wrote the conclusion" in detail


def test_every_wording_of_the_conclusion_is_kept(desk, desk_of, technician):
    desk_of(technician).send("conclude", text="First.")
    desk.look()
    desk.send("conclude", text="Second.")
    desk.sign()
    assert desk.send("set_aside", text="Too late.")["conclusion"]["text"] == "Second."
    told = [(each["who"], each["text"]) for each in desk.get("wordings")["wordings"]]
    assert [text for _, text in told] == ["Too late.", "Second.", "First."]
    assert told[2][0] == "Test Technician"


def test_a_conclusion_typed_while_the_findings_changed_is_stale(desk):
    draft = desk.state["conclusion"]["draft"]
    desk.send("add_episode", kind="af", start_s=0, end_s=300)
    assert desk.send("conclude", text="No AF.", draft=draft)["conclusion"]["stale"]


def test_a_save_that_is_sent_again_is_saved_once_and_reported_as_saved(desk, desk_of, technician):
    seen, event = desk.state, desk.event("vt")
    desk.send("reject", request_id="first", event=event)
    desk_of(technician).send("reviewed")
    desk.state = seen
    again = desk.send("reject", request_id="first", event=event)
    assert again["saved"] == "rejected VT" and Edit.objects.count() == 2
    assert [told.split(" at ")[0] for told in again["unseen"]] == [
        "Test Technician marked the study as reviewed"
    ]
    desk.state = seen
    desk.send("reject", 409, request_id="second", event=event)


def test_a_study_is_not_signed_until_its_worst_events_are_decided(desk):
    for _ in ("vt", "pause"):
        assert "must decide on these events" in desk.send("sign", 400)["detail"]
        desk.send("accept", event=desk.event("due"))
    desk.send("sign")


def test_a_technicians_acceptance_does_not_stand_for_the_physicians(desk, desk_of, technician):
    other = desk_of(technician)
    for kind in ("vt", "pause"):
        other.send("accept", event=other.event(kind))
    desk.look()
    assert "must decide" in desk.send("sign", 400)["detail"]
    assert [each["outcome"] for each in desk.get("events", kind="due")["events"]] == ["open"] * 2


@pytest.mark.parametrize(
    ("command", "kinds", "possible"),
    [("accept", set(), 2), ("reject", set(), 1), ("noise", set(), 1), ("change", {"flutter"}, 1)],
)
def test_each_possible_finding_must_be_decided_on_by_itself(
    desk, monkeypatch, command, kinds, possible
):
    alerts = tuple(
        LiveAlert(kind, "yellow", 20, 55, "Seen live") for kind in ("flutter", "av_block_3")
    )
    monkeypatch.setattr("holter.results.stored._live_alerts", lambda study: alerts)

    def due():
        return {each["suspected"] for each in desk.get("events", kind="due")["events"]} - {None}

    assert [each["outcome"] for each in desk.look()["alerts"]] == ["not confirmed"] * 2
    assert due() == {"flutter", "av_block_3"} and "flutter" in desk.send("sign", 400)["detail"]
    span = {"start_s": 20, "end_s": 55}
    new = {"kind": "flutter", **span} if command == "change" else {}
    desk.send(command, event={"kind": "live_alert", "suspected": "flutter", **span}, **new)
    findings = current_findings(Study.objects.get())
    assert {each.kind for each in findings.episodes if each.start_s < 55} == kinds
    assert (due(), len(findings.doubts)) == ({"av_block_3"}, possible)


def test_the_next_worst_is_due_when_the_worst_is_rejected(desk):
    desk.send("add_episode", kind="vt", start_s=20, end_s=50)
    desk.send("reject", event=desk.event("vt"))
    assert [each["kind"] for each in desk.get("events", kind="due")["events"]] == ["vt", "pause"]


def test_a_recording_whose_file_names_someone_else_is_not_signed(desk, study):
    Study.objects.update(identity_checked="")
    desk.look()
    assert "whose recording" in desk.sign(400)["detail"] and desk.state["identity_problem"]
    settle_identity(study)
    desk.look()
    desk.sign()


def test_a_physicians_colour_gives_way_to_a_graver_finding_that_comes_later(desk, study):
    desk.send("set_colour", colour="green", reason="All artefact")
    assert desk.send("reject", event=desk.event("pause"))["triage"]["colour"] == "green"
    triage = desk.send("add_episode", kind="af", start_s=20, end_s=80)["triage"]
    assert (triage["colour"], triage["by_physician"]) == ("yellow", False)
    assert triage["lapsed"] == {"colour": "green", "reason": "All artefact"}
    assert Study.objects.values_list("triage", "software_triage").get() == (Triage.YELLOW, None)
    assert desk.send("undo")["triage"]["colour"] == "green"
    desk.send("set_colour", colour="red", reason="Syncope")
    assert desk.send("add_episode", kind="vf", start_s=20, end_s=40)["triage"]["by_physician"]


def test_a_colour_that_release_0_3_0_stored_stands_until_the_findings_change(
    desk, study, physician
):
    stored = steps_to_json([SetColour("green", "All artefact")]) | {"format_version": 2}
    del stored["steps"][0]["overruled"]
    study.edits.create(number=1, move="edit", author=physician, summary="set", steps=stored)
    assert desk.look()["triage"]["colour"] == "green"
    assert desk.send("add_episode", kind="vf", start_s=20, end_s=40)["triage"]["colour"] == "red"


@pytest.mark.parametrize(("role", "colour"), [("technician", "red"), ("physician", "yellow")])
def test_only_a_physician_discards_a_physicians_colour(desk, desk_of, study, request, role, colour):
    desk.send("reject", event=desk.event("vt"))
    desk.send("set_colour", colour="red", reason="Syncope")
    other = desk_of(request.getfixturevalue(role))
    other.client.post(f"{other.url}analyse-again", {"edits": "discard"})
    storage.path_of(study, "runs/1").rename(storage.path_of(study, "runs/2"))
    Study.objects.update(status="ready")
    assert (other.look()["triage"]["colour"], other.headline["vt_runs"]) == (colour, 1)
    assert not other.state["undo"]


def test_a_cancelled_amendment_leaves_the_study_as_it_was_signed(desk, desk_of, technician, patch):
    desk.send("add_diary", time_s=30, text="Dizzy")
    signed, pdf, row = desk.sign(), desk.pdf(), Study.objects.values().get()
    desk.send("cancel_amendment", 400)
    desk.send("amend", reason="A second look")
    desk.send("reject", event=desk.event("vt"))
    desk.send("set_colour", colour="red", reason="Syncope")
    desk.send("remove_diary", id=next(each["id"] for each in desk.state["diary"] if each["id"]))
    patch(medication="Amiodarone")
    Study.objects.update(stated_start=datetime(2024, 6, 3, tzinfo=UTC))
    desk_of(technician).send("cancel_amendment", 403)
    desk.look()
    after = desk.send("cancel_amendment")
    for name in ("review_status", "locked", "headline", "triage", "details", "reports", "clock"):
        assert after[name] == signed[name]
    assert [each["text"] for each in after["diary"]] == [each["text"] for each in signed["diary"]]
    assert (desk.pdf(), Study.objects.values().get()) == (pdf, row)
    assert desk.send("amend", reason="Again")["headline"] == signed["headline"]


def test_a_patient_renamed_after_signing_is_said_to_differ_from_the_report(desk, study):
    desk.sign()
    rename(study, "Yves Synthetic")
    assert "details have changed since the report was signed" in desk.look()["warnings"][0]


def test_a_symptom_typed_by_the_clock_keeps_its_time_when_the_start_is_corrected(desk, study):
    start = revision_of(study).header.start
    desk.send("add_diary", time_s=300, text="By the clock")
    desk.send("add_diary", time_s=300, text="At the cursor", by_clock=False)
    Study.objects.update(stated_start=start.replace(minute=start.minute + 2))
    typed = {each["text"]: each["time_s"] for each in desk.look()["diary"] if each["id"]}
    assert typed == {"By the clock": 180, "At the cursor": 300}


class AdminPage:
    """A change form as a browser holds it."""

    def __init__(self, client, path):
        self.client, self.path = client, path
        self.read(client.get(path))

    def read(self, page):
        self.text, form = unescape(page.text), page.context["adminform"].form
        inputs = re.findall(r'<input type="hidden" name="([\w-]+)"(?: value="([^"]*)")?', page.text)
        self.fields = {name: unescape(value) for name, value in inputs}
        values = {field.name: field.value() for field in form}
        self.fields |= {name: value for name, value in values.items() if value not in (None, False)}

    def save(self, **typed):
        page = self.client.post(self.path, self.fields | typed)
        if page.status_code == 200:
            self.read(page)
        return page.status_code == 302


@pytest.fixture
def admin_page(client_of, technician, study):
    return AdminPage(client_of(technician), f"/admin/studies/study/{study.pk}/change/")


def test_saving_in_the_admin_leaves_a_colleagues_changes_alone(admin_page, physician, desk):
    Study.objects.update(urgent=True, assigned_to=physician, medication="Amiodarone")
    assert admin_page.save(indication="Syncope")
    row = Study.objects.values_list("urgent", "assigned_to", "medication", "indication").get()
    assert row == (True, physician.pk, "Amiodarone", "Syncope")
    assert "Technician changed the indication" in desk.send("reviewed", 409)["detail"]


def test_the_admin_shows_a_colleagues_value_before_it_replaces_it(admin_page):
    Study.objects.update(medication="Amiodarone")
    assert not admin_page.save(medication="Bisoprolol") and "“Amiodarone”" in admin_page.text
    assert admin_page.save() and Study.objects.get().medication == "Bisoprolol"


def test_the_admin_says_what_it_did_not_save_into_a_study_signed_meanwhile(admin_page, desk):
    desk.sign()
    assert not admin_page.save(medication="Bisoprolol")
    assert "frozen" in admin_page.text and "“Bisoprolol”" in admin_page.text


def test_saving_a_patient_in_the_admin_leaves_a_colleagues_correction(client_of, technician, study):
    page = AdminPage(client_of(technician), f"/admin/studies/patient/{study.patient_id}/change/")
    rename(study, "Yves Synthetic")
    assert page.save(sex="M")
    assert Patient.objects.values_list("name", "sex").get() == ("Yves Synthetic", "M")
    assert study.jobs.get().stage == "refresh"  # a child's limits may now apply


def test_opening_a_study_in_the_admin_is_no_download(admin_page, study):
    admin_page.client.get(re.search(r'<iframe src="([^"#]+)', admin_page.text)[1])
    assert not study_events(study).filter(act=Act.DOWNLOAD).exists()


def typed_words(state):
    """Those that a report of this state prints."""
    triage, diary = state["triage"], [each["text"] for each in state["diary"]]
    parts = [
        state["details"],
        state["conclusion"]["text"],
        triage["reason"],
        diary,
        state["strips"],
    ]
    return set(WORD.findall(str([*parts, state["amendment"]])))


@pytest.mark.parametrize("seed", range(3))
def test_every_signed_pdf_is_the_state_that_its_signer_last_saw(
    desk_of, physician, colleague, study, patch, words_of, monkeypatch, seed
):
    dice, numbers, desks = random.Random(seed), count(), [desk_of(physician), desk_of(colleague)]
    signed, refused = [], 0

    def word():
        return f"Zq{next(numbers)}x"

    def change(desk):
        at_s = dice.randrange(20, 570)
        dice.choice(
            [
                lambda: desk.attempt(
                    "relabel", beats={"start_s": at_s, "end_s": at_s + 3}, label="V"
                ),
                lambda: desk.attempt("mark", start_s=at_s, end_s=at_s + 5, readable=False),
                lambda: desk.attempt("conclude", text=word()),
                lambda: desk.attempt(
                    "set_colour", colour=dice.choice(["red", "green"]), reason=word()
                ),
                lambda: desk.attempt("add_diary", time_s=at_s, text=word()),
                lambda: desk.attempt("pick_strip", time_s=at_s, caption=word()),
                lambda: desk.attempt("undo"),
                lambda: patch(medication=word()),
                lambda: patch(indication=word()),
                lambda: rename(study, f"{word()} Synthetic"),
            ]
        )()

    def render_perhaps_while_changing(*arguments):
        if dice.random() < 0.25:
            change(other)
        return render_report(*arguments)

    monkeypatch.setattr(signing, "render_report", render_perhaps_while_changing)
    while len(signed) < 4 or refused < 2:
        desk, other = dice.sample(desks, 2)
        if desk.state["locked"]:
            desk.attempt("amend", reason=word())
        elif (roll := dice.random()) < 0.55:
            change(desk)
        elif roll < 0.6 and desk.attempt("cancel_amendment") == 200:
            assert desk.headline == signed[-1]["headline"]
        elif roll >= 0.6:
            desk.look()
            desk.decide_due()
            if dice.random() < 0.4:
                other.look()
                change(other)
            seen, status = desk.state, desk.attempt("sign", keep_conclusion=True)
            signed += [seen] * (status == 200)
            refused += status == 409
            assert status in (200, 409) or seen["locked"]
    assert study.reports.count() == len(signed)
    for report, seen in zip(study.reports.all(), signed, strict=True):
        words = words_of(desks[0].pdf(f"report-v{report.version}.pdf"))
        assert set(WORD.findall(words)) == typed_words(seen)
        assert (
            seen["triage"]["colour"].upper() in words and f"{seen['headline']['beats']:,}" in words
        )
        assert (report.triage, report.conclusion) == (
            seen["triage"]["colour"],
            seen["conclusion"]["text"],
        )
