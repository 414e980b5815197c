"""What a physician sets reaches the PDF, the API, FHIR and the worklist."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis.findings import derive_findings
from analysis.kinds import Kind
from holter.audit.models import Act
from holter.audit.trail import study_events
from holter.clinic.models import Clinic
from holter.results.signals import study_turned_red
from holter.studies.models import Study, Triage

QUIET_S = (20, 55)  # of the synthetic recording


@pytest.fixture
def api(api_of, physician, study):
    client = api_of(physician)
    return lambda path: client.get(f"/api/v1/studies/{study.pk}/{path}").json()


def observations(api):
    return {each["id"]: each for each in api("fhir")["contained"]}


def captions(desk):
    return [strip["caption"] for strip in desk.get("strips")["strips"] if not strip["removed"]]


def test_the_physicians_colour_and_words_lead_and_the_softwares_stay(desk, study, api, words_of):
    software, turned = api("findings"), []

    def note(study, **others):
        turned.append(study.pk)

    study_turned_red.connect(note)
    assert "reason" in desk.send("set_colour", 400, colour="red")["detail"]
    desk.send("set_colour", colour="red", reason="Complete heart block")
    desk.send("conclude", text="Admit today.")
    desk.send("pick_strip", time_s=30, caption="Delta wave", is_finding=True)
    desk.sign()

    front = words_of(desk.pdf(), slice(1))
    assert "RED" in front and "YELLOW" not in front and "software’s was yellow" in front
    assert front.index("Complete heart block") < front.index("Delta wave") < front.index("VT of")
    assert "Delta wave" in words_of(desk.pdf(), slice(1, None))
    row = Study.objects.get()
    assert (row.triage, row.triage_reason) == (Triage.RED, "Complete heart block")
    assert (row.software_triage, row.headline["triage"], turned) == (Triage.YELLOW, "red", [row.pk])
    findings = api("findings")
    assert (findings["triage"]["colour"], findings["conclusion"]) == ("red", "Admit today.")
    assert findings["review"] == {
        "software_triage": software["triage"],
        "software_conclusion": software["conclusion"],
        "added_findings": [{"time_s": 30, "text": "Delta wave"}],
    }
    words = {name: each.get("valueString") for name, each in observations(api).items()}
    assert (words["triage.colour"], words["review.software-triage.colour"]) == ("red", "yellow")
    assert (words["added-finding-1"], api("fhir")["conclusion"]) == ("Delta wave", "Admit today.")
    (signed,) = api("reports")["items"]
    assert (signed["triage"], signed["software_triage"]) == ("red", "yellow")
    assert signed["software_conclusion"] == software["conclusion"]


def test_only_a_physician_sets_the_colour_and_can_give_it_back(desk, desk_of, technician):
    desk_of(technician).send("set_colour", 403, colour="green", reason="Looks fine")
    desk.send("set_colour", colour="green", reason="Artefact")
    assert desk.send("set_colour", colour=None)["triage"]["colour"] == "yellow"
    assert Study.objects.values_list("triage", "software_triage").get() == (Triage.YELLOW, None)


def test_an_old_count_cannot_be_kept_and_signed_unseen(desk, words_of):
    count = f"{desk.headline['v_percent']:.1f} %"
    desk.send("conclude", text=desk.state["conclusion"]["text"] + " Benign.")
    desk.send("relabel", beats={"start_s": 20, "end_s": 21.2}, label="V")
    desk.send("conclude", text=desk.state["conclusion"]["text"])
    assert f"“{count}”" in desk.sign(400)["detail"]
    desk.send("update_conclusion")
    desk.sign()
    assert count not in (front := words_of(desk.pdf(), slice(1))) and "Benign." in front


def test_strips_can_be_removed_replaced_ordered_and_put_back(desk, words_of):
    first, second, third, *_ = desk.get("strips")["strips"]
    desk.send("remove_strip", key=first["key"])
    desk.send("pick_strip", time_s=30, caption="A clearer one", replaces=second["key"])
    assert captions(desk)[:2] == ["A clearer one", third["caption"]]
    for _ in range(2):
        desk.send("raise_strip", key=third["key"])
    printed = words_of(desk.pdf()).partition("ECG strips")[2]
    assert printed.index(third["caption"]) < printed.index("A clearer one")
    assert f"{first['caption']} from" not in printed and f"{second['caption']} from" not in printed
    assert f"{third['caption']} from" in printed
    desk.send("restore_strip", key=first["key"])
    assert captions(desk)[:2] == [first["caption"], third["caption"]]
    assert "changed that strip" in desk.send("remove_strip", 400, key="vf@1.0")["detail"]


@pytest.mark.parametrize("how", ["move", "relabel"])
def test_a_removed_strip_stays_removed_and_in_place_when_its_episodes_start_moves(desk, how):
    vt = desk.event("vt")
    (key,) = [each["key"] for each in desk.get("strips")["strips"] if each["key"].startswith("vt@")]
    desk.send("lower_strip", key=key)
    desk.send("remove_strip", key=key)
    place = [each["key"] for each in desk.get("strips")["strips"]].index(key)
    if how == "move":
        desk.send("change", event=vt, **vt | {"start_s": vt["start_s"] + 0.2})
    else:
        desk.send("relabel", beats={"times_s": [vt["start_s"]]}, label="N")
    moved = desk.get("strips")["strips"][place]
    assert moved["key"].startswith("vt@") and moved["key"] != key and moved["removed"]
    desk.send("restore_strip", key=moved["key"])
    assert moved["caption"] in captions(desk)


def test_a_page_of_strips_shows_each_event_and_takes_one_decision_for_many(desk):
    for start_s in (20, 40, 60):
        desk.send("relabel", beats={"start_s": start_s, "end_s": start_s + 1.7}, label="V")
    before = desk.get("events", kind="v_couplet")["total"]
    page = desk.get("events", kind="v_couplet", limit=2, strips=True)["events"]
    for event in page:
        letters = [at for at, letter in event["strip"]["beats"] if letter == "V"]
        assert {event["start_s"], event["end_s"]} <= set(letters)
    named = [{name: each[name] for name in ("kind", "start_s", "end_s")} for each in page]
    desk.send("decide_many", each=[{"command": "reject", "event": event} for event in named])
    assert desk.state["saved"] == "rejected ventricular couplet × 2"
    assert [kind["rejected"] for kind in desk.state["event_kinds"] if kind["rejected"]] == [2]
    desk.send("undo")
    assert desk.get("events", kind="v_couplet")["total"] == before


@pytest.mark.parametrize(("kind", "name"), [("slowest", "min_bpm"), ("fastest", "max_bpm")])
def test_a_rejected_extreme_rate_gives_way_to_the_next(desk, api, kind, name):
    before, event = dict(desk.headline), desk.event(kind)
    desk.send("reject", event=event)
    following = desk.event(kind)
    assert following["start_s"] >= event["end_s"] or following["end_s"] <= event["start_s"]
    assert abs(desk.headline[name] - 70) < abs(before[name] - 70)
    assert api("findings")["heart_rate"][name] == pytest.approx(desk.headline[name], abs=1e-3)
    assert desk.headline["beats"] == before["beats"]
    assert desk.send("accept", event=event)["headline"] == before


def test_moved_marks_set_the_intervals_and_noise_withdraws_them(desk, api, words_of):
    beat = desk.get("median-beat", time_s=30)
    marks = {"p_onset_ms": -200, "qrs_onset_ms": -40, "qrs_end_ms": 50, "t_end_ms": 480}
    assert (
        "in order" in desk.send("move_marks", 400, time_s=30, **marks | {"t_end_ms": 0})["detail"]
    )
    assert desk.send("move_marks", time_s=30, **marks)["last_edit"] == "corrected PR, QRS and QT"
    intervals = api("findings")["intervals"]
    assert [intervals[name] for name in ("pr_ms", "qrs_ms", "qt_ms")] == [160, 90, 520]
    assert intervals["qtc_ms"] == pytest.approx(520 / (beat["marks"]["rr_ms"] / 1000) ** (1 / 3))
    front = words_of(desk.pdf(), slice(1))
    assert "520 ms (by the reviewer)" in words_of(desk.pdf()) and "long qtc" in front.lower()
    assert "QTc" in desk.state["triage"]["reason"]
    assert desk.get("median-beat", time_s=30)["marks"]["t_end_ms"] == 480
    assert desk.get("intervals")["typical_s"] == 30
    assert desk.send("mark", start_s=10, end_s=50, readable=False)["headline"]["qtc_ms"] is None


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_reaches_the_pdf_the_dashboard_and_fhir(desk, api, words_of, kind):
    start_s, end_s = QUIET_S
    if not kind.record.has_beats:
        desk.send("relabel", beats={"start_s": start_s, "end_s": end_s}, label="artefact")
    subtype = next(iter(kind.record.subtypes), None)
    desk.send("add_episode", kind=kind, subtype=subtype, start_s=start_s, end_s=end_s)
    label = kind.label + (f" ({subtype.words})" if subtype else "")

    (event,) = [e for e in desk.get("events", kind=kind)["events"] if e["start_s"] < end_s]
    assert event["title"] == label
    assert label in {band["title"] for band in desk.get("signal", start_s=30, length_s=9)["bands"]}
    page = desk.client.get(desk.url).content.decode()
    recording = json.loads(re.search(r'<script id="recording".*?>(.*?)</script>', page)[1])
    assert recording["kinds"][kind]["label"] == kind.label
    listed, _, strips = words_of(desk.pdf()).partition("ECG strips")
    table = "Rhythms Rhythm" if kind.record.has_burden else "Episodes Finding"
    assert label in listed.partition(table)[2] and f"{label}, " in strips
    counted = observations(api)[f"episodes.{kind}".replace("_", "-")]
    assert counted["valueQuantity"]["value"] >= 1
    assert not subtype or label in [each["code"]["text"] for each in counted["component"]]

    desk.send("reject", event={name: event[name] for name in ("kind", "start_s", "end_s")})
    left = [each for each in api("findings")["episodes"] if each["start_s"] < end_s]
    assert kind not in {each["kind"] for each in left}


def test_p_waves_are_marked_around_a_block_on_screen_and_paper(desk, words_of, monkeypatch):
    def with_p_waves(*arguments):
        return replace(derive_findings(*arguments), p_wave_s=np.arange(0.5, 600))

    monkeypatch.setattr("analysis.edits.reviewed.derive_findings", with_p_waves)
    desk.send("add_episode", kind="av_block_3", start_s=20, end_s=30)
    assert desk.get("signal", start_s=20, length_s=3)["p_waves_s"] == [20.5, 21.5, 22.5]
    assert desk.get("signal", start_s=50, length_s=3)["p_waves_s"] == []
    strips = words_of(desk.pdf()).partition("ECG strips")[2]
    assert "p " * 6 in strips.partition("Third-degree")[2].partition("Pause")[0]
    assert " p " not in strips.partition("Prevailing rhythm")[2]


def test_a_block_can_be_given_another_type_and_the_colour_follows(desk):
    desk.send("add_episode", kind="av_block_2", subtype="wenckebach", start_s=20, end_s=30)
    assert desk.state["triage"]["colour"] == "yellow"
    event = desk.event("av_block_2")
    assert "no type" in desk.send("change", 400, event=event, **event, subtype="sinus")["detail"]
    desk.send("change", event=event, **event, subtype="mobitz_2")
    assert "Mobitz II" in desk.state["triage"]["reason"] and desk.state["triage"]["colour"] == "red"


def test_flutter_added_inside_af_takes_its_time_and_both_burdens_are_printed(desk, words_of):
    assert "Flutter not looked for" in (front := words_of(desk.pdf(), slice(1)))
    assert "3° block not looked for" in front
    desk.send("add_episode", kind="af", start_s=0, end_s=600)
    desk.send("add_episode", kind="flutter", start_s=0, end_s=150)
    front = words_of(desk.pdf(), slice(1))
    assert all(text in front for text in ("AF 75 %", "Flutter 25 %", "Together 100 %"))


def test_couplets_are_events_that_can_be_rejected_and_restored(desk, api):
    desk.send("relabel", beats={"start_s": 20, "end_s": 21.7}, label="V")
    couplets = api("findings")["ventricular"]["couplets"]
    assert desk.get("events", kind="v_couplet")["total"] == couplets > 0
    desk.send("reject", event=(event := desk.event("v_couplet")))
    assert api("findings")["ventricular"]["couplets"] == couplets - 1
    desk.send("accept", event=event)
    assert api("findings")["ventricular"]["couplets"] == couplets


def test_a_suggestion_is_taken_only_as_it_was_shown(desk):
    early_s = desk.template("S")["overlaid_s"]
    for time_s in early_s[:3]:
        desk.send("relabel", beats={"times_s": [time_s]}, label="N")
    offer, before = desk.get("suggestion"), dict(desk.headline)
    assert offer["proposed"] == "N" and len(offer["beats"]) == min(offer["count"], 20)
    refused = desk.send("relabel", 400, beats={"suggestion": "another"}, label="N")
    assert "changed that suggestion" in refused["detail"]
    desk.send("relabel", beats={"suggestion": offer["digest"]}, label="N")
    assert (
        desk.state["last_edit"] == f"labelled {offer['count']} beats N" and desk.headline != before
    )
    assert desk.send("undo")["headline"] == before


def test_the_s_limit_shows_both_sides_and_relabels_by_them(desk):
    counts = desk.get("prematurity")
    earliest = desk.get("limit-beats", percent=10, early=True)
    assert earliest["total"] == sum(counts["S"][20:]) + sum(counts["N"][20:]) > 0
    assert f"{sum(counts['S'])} N" in desk.send("set_s_limit", percent=60)["last_edit"]


def test_the_hours_have_day_and_night_rows_as_the_report_has(desk, study, words_of):
    Study.objects.update(stated_start="2024-06-03T21:55Z", time_zone="UTC", referrer="Dr <A>")
    Study.objects.update(medication="Bisoprolol", recorder="Patch 9", pacemaker=True)
    hours, words = desk.get("hours"), words_of(desk.pdf())
    day, night, total = hours["summaries"]
    assert (hours["night"], day[1:], night[1:]) == ([False, True], *(r[1:] for r in hours["rows"]))
    assert int(day[2]) + int(night[2]) == int(total[2]) and " ".join(night) in words
    assert all(len(trend["points"]) == 2 for trend in hours["trends"])
    for text in ["Referrer Dr <A>", "Medication Bisoprolol", "Recorder Patch 9", "Pacemaker yes"]:
        assert text in words


def test_looking_writes_nothing_but_the_audit_trail(desk):
    Clinic.objects.create(id=1, thresholds={"pause_s": 4, "flagged_pause_s": 5})
    with CaptureQueriesContext(connection) as queries:
        for path in ["", "state", "report.pdf", "strips", "hours", "suggestion"]:
            assert desk.client.get(desk.url + path).status_code == 200
    writes = [q["sql"] for q in queries if q["sql"].startswith(("INSERT", "UPDATE", "DELETE"))]
    assert all("audit_event" in sql or "django_session" in sql for sql in writes)


def test_a_preview_is_no_download_and_each_version_has_its_own_name(desk, study):
    desk.pdf("report.pdf?preview")
    assert not study_events(study).filter(act=Act.DOWNLOAD).exists()
    names = []
    desk.decide_due()
    for command, fields in [
        ("reviewed", {}),
        ("sign", {}),
        ("amend", {"reason": "x"}),
        ("sign", {}),
    ]:
        desk.send(command, **fields)
        names.append(desk.client.get(f"{desk.url}report.pdf?download")["Content-Disposition"])
    ends = [name.rpartition("-")[2] for name in names]
    assert ends == ['preliminary.pdf"', 'v1.pdf"', 'preliminary.pdf"', 'v2.pdf"']
    assert study_events(study).filter(act=Act.DOWNLOAD).count() == 4
