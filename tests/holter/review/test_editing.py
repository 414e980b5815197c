import base64
import uuid
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from analysis.common.clock import Clock
from analysis.demo import synthetic_recording
from analysis.formats.recording import Block
from analysis.rhythm import af_network
from holter import storage
from holter.audit.trail import study_events
from holter.clinic.models import Clinic
from holter.results import findings, loaded_analysis
from holter.results.report import report_context
from holter.results.revision import revision_of
from holter.results.worklist_row import update_worklist_row
from holter.review import editing
from holter.review.commands import Insert
from holter.review.log import ConflictError
from holter.review.state import clock_shifts
from holter.studies.models import Study, Triage
from tests.holter.analysed import analysed_study


def whole(template):
    return {"template": template["number"]}


def test_findings_triage_and_worklist_follow_each_edit_and_its_undo(desk, study):
    assert desk.headline["vt_runs"] == 1
    desk.send("relabel", beats=whole(desk.template("V")), label="N")
    desk.send("reject", event=desk.event("pause"))
    study.refresh_from_db()
    assert (study.headline["v_percent"], study.headline["pauses"]) == (0, 0)
    assert study.triage == Triage.GREEN

    desk.send("undo")
    study.refresh_from_db()
    assert (study.triage, study.headline["pauses"]) == (Triage.YELLOW, 1)
    assert desk.send("redo")["headline"]["pauses"] == 0


def test_each_edit_records_who_and_when_in_the_log_and_the_audit_trail(desk, study, physician):
    began = datetime.now(UTC)
    desk.send("reject", event=desk.event("vt"))
    edit = study.edits.get()
    assert (edit.author, edit.summary) == (physician, "rejected VT") and edit.at >= began
    assert study_events(study).first().detail == "rejected VT"
    with pytest.raises(TypeError, match="never changes"):
        edit.save()


def test_an_edit_made_without_seeing_a_colleagues_is_refused(desk, desk_of, technician, study):
    other = desk_of(technician)
    other.send("relabel", beats=whole(other.template("V")), label="S")
    answer = desk.send("relabel", 409, beats=whole(desk.template("V")), label="N")
    assert "Test Technician labelled" in answer["detail"]
    assert answer["state"]["headline"] == other.headline and study.edits.count() == 1


def test_of_two_edits_that_race_only_the_first_is_saved(study, physician, technician):
    revision, command = revision_of(study), Insert(command="insert", time_s=0.01)
    editing.make_edit(revision, physician, command)
    with pytest.raises(ConflictError):
        editing.make_edit(revision, technician, command)
    assert study.edits.get().author == physician


def test_another_process_finds_the_af_networks_answers_on_the_disk(desk, study, monkeypatch):
    loaded_analysis._loaded.cache_clear()
    runs = []
    monkeypatch.setattr(af_network, "run_network", lambda *given: runs.append(given))
    desk.send("accept", event=desk.event("vt"))
    assert not runs


def test_another_process_sees_an_edit_with_or_without_the_cache_on_disk(desk, study):
    desk.send("reject", event=desk.event("vt"))
    for lost in ("nothing", "*"):
        findings.snapshot_of.cache_clear()
        findings.reviewed.cache_clear()
        storage.clear_cache(study, lost)
        assert desk.get("state") == desk.state | {"saved": ""}


def test_a_template_can_be_split_merged_and_deleted(desk):
    s, beats = desk.template("S"), desk.headline["beats"]
    desk.send("split", beats=whole(s))
    halves = [each for each in desk.state["templates"] if each["letter"] == "S"]
    assert len(halves) == 2 and sum(half["count"] for half in halves) == s["count"]

    v = desk.template("V")
    desk.send("merge", beats=whole(halves[0]), into=whole(v))
    assert desk.template("V")["count"] == v["count"] + halves[0]["count"]
    desk.send("relabel", beats=whole(halves[1]), label="artefact")
    assert desk.headline["beats"] == beats - halves[1]["count"]


def test_s_beats_are_listed_by_prematurity_and_can_be_relabelled_down_to_one_of_them(desk):
    s = desk.template("S")
    listed = desk.get("template-beats", template=s["number"], order=s["order"])["beats"]
    prematurity = [beat["prematurity"] for beat in listed]
    assert prematurity == sorted(prematurity) and prematurity[0] < 0.8
    first = {**whole(s), "order": s["order"], "up_to_s": listed[2]["time_s"]}
    desk.send("relabel", beats=first, label="F")
    assert desk.template("F")["overlaid_s"] == sorted(beat["time_s"] for beat in listed[:3])


def test_events_come_worst_first_and_a_rejected_one_can_be_restored(desk):
    vt = desk.event("vt")
    desk.send("accept", event=desk.event("pause"))
    listed = desk.get("events")["events"]
    assert [(e["kind"], e["outcome"]) for e in listed[:2]] == [
        ("vt", "open"),
        ("pause", "accepted"),
    ]
    desk.send("reject", event=vt)
    assert desk.get("events")["events"][-1]["outcome"] == "rejected"
    desk.send("accept", event=vt)
    assert desk.headline["vt_runs"] == 1
    assert "rejected" not in {e["outcome"] for e in desk.get("events")["events"]}


def test_an_added_af_can_be_moved_and_its_s_beats_leave_their_template(desk):
    desk.send("add_episode", kind="af", start_s=0, end_s=600)
    assert "S" not in {each["letter"] for each in desk.state["templates"]}
    desk.send("change", event=desk.event("af"), kind="af", start_s=60, end_s=120)
    assert desk.headline["af_percent"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("command", "fields", "cause"),
    [
        ("insert", {"time_s": 601}, "outside the recording"),
        ("insert", {"time_s": "NaN"}, "time_s is not valid"),
        ("relabel", {"beats": {"template": 77}, "label": "V"}, "no beat there"),
        ("mark", {"start_s": 9, "end_s": 3, "readable": False}, "too short"),
        ("add_episode", {"kind": "pause", "start_s": 3, "end_s": 9}, "cannot hold beats"),
        ("reject", {"event": {"kind": "vt", "start_s": 1, "end_s": 2}}, "changed that event"),
        ("conclude", {"text": "x" * 4001}, "at most 4000"),
        ("add_diary", {"time_s": -5, "text": "Dizzy"}, "outside the recording"),
        ("undo", {}, "nothing to undo"),
        ("shrug", {}, "action is not valid"),
    ],
)
def test_an_impossible_edit_is_refused_with_its_cause(desk, study, command, fields, cause):
    assert cause in desk.send(command, 400, **fields)["detail"]
    assert not study.edits.exists()


def test_a_gap_is_drawn_as_nothing_and_cannot_be_made_a_pause(site, physician, desk_of, study):
    recording = synthetic_recording(600)
    samples = np.concatenate([block.samples for block in recording.blocks()])
    samples[100 * 200 : 110 * 200] = np.nan
    holed = analysed_study(site, replace(recording, blocks=lambda: iter([Block(0, samples, 1)])))
    desk = desk_of(physician)
    desk.url = f"/studies/{holed.pk}/"
    desk.state = desk.get("state")
    lead = decoded(desk.get("signal", start_s=90, length_s=30)["leads"][0])
    assert np.isnan(lead).nonzero()[0].tolist() == list(range(2000, 4000))
    desk.send("mark", start_s=100, end_s=110, readable=False)
    assert (
        "Nothing was recorded"
        in desk.send("mark", 400, start_s=99, end_s=111, readable=True)["detail"]
    )


def decoded(text):
    return np.frombuffer(base64.b64decode(text), "<f4")


def test_the_unfiltered_strip_is_the_recording_and_a_long_page_keeps_its_peaks(desk):
    samples = np.concatenate([block.samples for block in synthetic_recording(600).blocks()])
    strip = desk.get("signal", start_s=30, length_s=30, filtered=False)
    assert decoded(strip["leads"][1]) == pytest.approx(samples[6000:12001, 1], abs=1e-3)
    page = desk.get("signal", start_s=0, length_s=3600, filtered=False, lead=0)
    assert page["rate_hz"] < 40
    assert np.nanmax(decoded(page["leads"][0])) == pytest.approx(samples[:, 0].max(), abs=1e-3)


def test_a_beat_after_noise_is_neither_early_nor_late(desk):
    desk.send("mark", start_s=0.9, end_s=200, readable=False)
    listed = desk.get("template-beats", template=desk.template("N")["number"], order="late")
    assert listed["beats"][0]["time_s"] > 200 and listed["beats"][0]["prematurity"] is None


def test_the_worst_event_of_a_grave_kind_is_due_until_it_is_decided(desk):
    def due():
        return {each["kind"] for each in desk.state["event_kinds"] if each["due"]}

    assert due() == {"vt", "pause"}
    desk.send("accept", event=desk.event("vt"))
    assert due() == {"pause"}


def test_a_click_on_the_longest_interval_of_the_histogram_finds_the_pause(desk):
    found_s = desk.get("find-beat", rr_ms=2500)["time_s"]
    assert found_s == pytest.approx(desk.event("pause")["end_s"], abs=1e-3)


def test_a_typed_symptom_stands_beside_its_rhythm_in_the_report(desk, words_of):
    text = "Faint <b>&amp; dizzy"
    desk.send("add_diary", time_s=desk.event("pause")["end_s"], text=text)
    (entry,) = [each for each in desk.state["diary"] if each["id"]]
    assert "ause" in entry["rhythm"] and text in words_of(desk.pdf())
    assert len(desk.state["diary"]) - len(desk.send("remove_diary", id=entry["id"])["diary"]) == 1


def test_exports_hold_the_corrected_beats_and_episodes(desk):
    desk.send("change", event=(vt := desk.event("vt")), **vt | {"kind": "svt"})
    episodes = desk.client.get(f"{desk.url}episodes.csv").content.decode("utf-8-sig")
    assert ("\nvt," in episodes, episodes.count("\nsvt,")) == (False, 2)
    assert b"(VT" not in desk.client.get(f"{desk.url}annotations.hol").content


@pytest.mark.parametrize(("choice", "vt_runs"), [("keep", 0), ("", 0), ("discard", 1)])
def test_analysing_again_discards_edits_only_when_asked(desk, study, choice, vt_runs):
    desk.send("reject", event=desk.event("vt"))
    desk.client.post(f"{desk.url}analyse-again", {"edits": choice})
    assert "being analysed" in desk.send("undo", 409)["detail"]
    storage.path_of(study, "runs/1").rename(storage.path_of(study, "runs/2"))
    Study.objects.update(status="ready")
    assert desk.get("state")["headline"]["vt_runs"] == vt_runs


def test_a_technician_marks_a_study_reviewed_but_cannot_sign(desk_of, technician, study):
    desk = desk_of(technician)
    assert desk.send("reviewed")["review_status"] == "reviewed"
    desk.send("sign", 403)
    assert not study.reports.exists()


def test_a_signed_report_is_frozen_and_records_what_made_it(desk, study, words_of):
    assert "PRELIMINARY" in words_of(desk.pdf(), slice(1))
    desk.send("conclude", text="Benign ectopy.")
    desk.sign()
    signed, report = desk.pdf(), study.reports.get()
    words = words_of(signed)
    assert "Benign ectopy." in words and "Test Physician" in words and "PRELIMINARY" not in words
    assert (report.software, report.thresholds["pause_s"]) == (f"Holter {version('holter')}", 2)

    Clinic.objects.create(id=1, name="Renamed", thresholds={"pause_s": 4, "flagged_pause_s": 5})
    desk.look()
    for command, fields in [("undo", {}), ("insert", {"time_s": 0.01}), ("sign", {})]:
        assert "frozen" in desk.send(command, 400, **fields)["detail"]
    desk.client.post(f"{desk.url}analyse-again")
    assert desk.pdf() == signed and desk.get("state")["headline"]["pauses"] == 1


def test_an_amendment_is_a_new_version_with_its_reason(desk, words_of):
    desk.sign()
    first = desk.pdf()
    desk.send("amend", 400, reason=" ")
    desk.send("amend", reason="The VT was artefact")
    desk.send("noise", event=desk.event("vt"))
    desk.sign()
    assert desk.pdf("report-v1.pdf") == first != desk.pdf() == desk.pdf("report-v2.pdf")
    assert "The VT was artefact" in words_of(desk.pdf(), slice(2))


def test_a_conclusion_that_later_edits_outdate_cannot_be_signed_unseen(desk):
    desk.send("conclude", text="One run of VT.")
    desk.send("reject", event=desk.event("vt"))
    assert "findings have changed" in desk.sign(400)["detail"]
    desk.send("conclude", text="No VT.")
    assert desk.sign()["review_status"] == "signed"


def test_thresholds_changed_unseen_stop_a_signature(desk):
    Clinic.objects.create(id=1, thresholds={"pause_s": 4, "flagged_pause_s": 5})
    assert desk.send("sign", 409)["state"]["headline"]["pauses"] == 0


def test_a_report_is_compared_with_earlier_studies_only(study, site):
    later = analysed_study(site)
    Study.objects.filter(pk=study.pk).update(recorded_at=datetime(2020, 3, 4, tzinfo=UTC))
    study.refresh_from_db()
    for each in (study, later):
        update_worklist_row(revision_of(each))
    (earlier,) = report_context(revision_of(later)).earlier
    assert (str(earlier.day), earlier.headline.vt_runs) == ("2020-03-04", 1)
    assert report_context(revision_of(study)).earlier == ()


def test_a_report_says_how_many_earlier_studies_it_leaves_out(desk, study, words_of):
    update_worklist_row(revision_of(study))
    for year in range(2001, 2009):
        earlier = Study.objects.get(pk=study.pk)
        earlier.pk, earlier.key = None, uuid.uuid4()
        earlier.recorded_at = datetime(year, 3, 4, tzinfo=UTC)
        earlier.save()
    words = words_of(desk.pdf())
    assert "The latest 6 of 8 are shown" in words
    assert "Mar 2003" in words and "Mar 2002" not in words


def test_other_weights_use_nothing_that_was_derived_with_the_old_ones(desk, study, monkeypatch):
    cache = storage.path_of(study, storage.run_name(study, "cache"))
    before = {path.name for path in cache.glob("*.npz")}
    monkeypatch.setattr("holter.results.revision.model_name", lambda: "retrained")
    loaded_analysis._loaded.cache_clear()
    desk.send("sign", 409)
    after = {path.name for path in cache.glob("*.npz")}
    assert len(before) == len(after) == 2 and not before & after


def test_a_study_signed_with_another_release_keeps_its_row_and_says_so(desk, study):
    usual = desk.sign()["warnings"]
    signed = desk.pdf()
    study.reports.update(software="Holter 0.0.1")
    Study.objects.update(triage=Triage.RED)
    desk.state = desk.get("state")
    warning, *others = desk.state["warnings"]
    assert "signed with Holter 0.0.1" in warning and others == usual
    assert (Study.objects.get().triage, desk.pdf()) == (Triage.RED, signed)

    assert desk.send("amend", reason="To see the new figures")["warnings"] == usual
    assert Study.objects.get().triage == Triage.YELLOW


def test_the_browser_is_told_when_the_clocks_go_back():
    start = datetime(2025, 10, 25, 22, 10, tzinfo=ZoneInfo("Europe/Paris"))
    shifts = clock_shifts(Clock(start, 86400))
    told = [(s["from_s"], f"{datetime.fromtimestamp(s['wall_s'], UTC):%H:%M}") for s in shifts]
    assert told == [(0, "22:10"), (4 * 3600 + 50 * 60, "02:00")]
