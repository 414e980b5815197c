import csv
import re
from datetime import UTC, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from holter.audit.models import Act, Event
from holter.outbox.models import FAILING_ATTEMPTS, Channel, Delivery
from holter.results.revision import revision_of
from holter.results.worklist_row import update_worklist_row
from holter.review.worklist import PAGE_STUDIES
from holter.studies.models import Patient, Status, Study, Triage
from tests.holter.analysed import sign


@pytest.fixture
def make(site):
    def made(name, **fields):
        patient = Patient.objects.create(site=site, identifier=f"SYNTH-{name}", name=name)
        return Study.objects.create(patient=patient, **{"status": Status.READY} | fields)

    return made


@pytest.fixture
def client(client_of, physician):
    return client_of(physician)


def names(client, **query):
    return [study.patient.name for study in client.get("/", query).context["list"].studies]


def test_an_empty_worklist_offers_an_upload_and_the_demo(client, client_of, reader):
    assert b"Upload a recording" in (page := client.get("/").content) and b"Load the demo" in page
    assert b"Load the demo" not in client_of(reader).get("/").content


def test_red_comes_first_and_the_urgent_lead_their_colour(client, make):
    make("urgent yellow", triage=Triage.YELLOW, urgent=True)
    make("red", triage=Triage.RED)
    make("yellow", triage=Triage.YELLOW)
    make("analysing", status=Status.ANALYSING)
    make("green", triage=Triage.GREEN, urgent=True)
    assert names(client) == ["red", "urgent yellow", "yellow", "analysing", "green"]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ({}, "cba"),
        ({"status": "all"}, "dcba"),
        ({"status": "analysing"}, "a"),
        ({"status": "to_review"}, "b"),
        ({"status": "reviewed"}, "c"),
        ({"status": "signed"}, "d"),
        ({"assigned": "me"}, "b"),
        ({"assigned": "nobody"}, "ca"),
        ({"triage": "1"}, ""),
        ({"q": "Éloi, MÜLLER"}, "c"),
        ({"q": "synth-b"}, "b"),
        ({"q": "%"}, ""),
        ({"status": "x", "triage": "x", "page": "-1", "site": "9" * 30, "q": "\0"}, "cba"),
    ],
)
def test_filters_and_search_narrow_the_list(client, make, physician, query, found):
    make("a", status=Status.QUEUED)
    make("b", assigned_to=physician)
    make("c Müller éloi", review_status="reviewed")
    make("d", review_status="signed")
    assert "".join(name[0] for name in names(client, **query)) == found


def test_the_worklist_takes_as_many_queries_for_many_studies_as_for_one(client, make, technician):
    def queries():
        client.get("/")
        with CaptureQueriesContext(connection) as captured:
            client.get("/")
        return sum("django_session" not in q["sql"] and "SELECT" in q["sql"] for q in captured)

    make("first")
    few = queries()
    for number in range(PAGE_STUDIES + 5):
        make(str(number), assigned_to=technician, status=Status.values[number % 6])
    assert queries() == few
    assert (len(names(client)), len(names(client, page=2))) == (PAGE_STUDIES, 6)


def test_a_study_is_assigned_only_to_a_reviewer_of_its_site(
    client, make, technician, reader, outsider
):
    study = make("a")
    for user in (technician, reader, outsider):
        client.post(f"/studies/{study.pk}/assign", {"user": user.pk})
        assert Study.objects.get().assigned_to == technician


def test_a_study_can_be_marked_urgent_cancelled_and_retried(client, make):
    url = f"/studies/{make('a', status=Status.ANALYSING, progress=0.42).pk}/"
    assert "Analysing · 42 %" in client.get("/worklist/rows").text
    client.post(f"{url}urgent", {"urgent": "yes"})
    assert "was cancelled" in client.post(f"{url}cancel", follow=True).text
    back = client.post(f"{url}retry", headers={"Referer": "https://elsewhere.invalid/"})
    assert back.url == url
    assert Study.objects.values_list("status", "urgent").get() == (Status.QUEUED, True)


def test_a_patients_name_stays_text_on_every_page(client, study):
    Patient.objects.update(name="<i>Synthetic</i>")
    patient = study.patient_id
    admin = [f"/admin/studies/{path}" for path in ("study/", f"study/{study.pk}/change/")]
    for path in ["/", f"/patients/{patient}/", f"/studies/{study.pk}/", *admin]:
        page = client.get(path).text
        assert "&lt;i&gt;Synthetic" in page and "<i>Synthetic" not in page, path


def test_every_list_shows_the_physicians_colour_with_the_softwares(
    client, desk, study, api_of, reader
):
    api, admin = api_of(reader), "/admin/studies"
    before = api.get(f"/api/v1/studies/{study.pk}").json()
    assert (before["triage_by_physician"], before["software_triage"]) == (False, before["triage"])
    desk.send("set_colour", colour="green", reason="Known and treated")
    lists = ["/", f"/patients/{study.patient_id}/", f"{admin}/study/"]
    for path in [
        *lists,
        f"{admin}/patient/{study.patient_id}/change/",
        f"{admin}/study/{study.pk}/change/",
    ]:
        page = client.get(path).text
        assert "triage green" in page and "Known and treated" in page, path
        assert re.search(f"(Software:|own colour was) {before['triage']}", page), path
    (after,) = api.get("/api/v1/studies?triage=green").json()["items"]
    assert after["triage_by_physician"] and "Known and treated" in after["triage_reason"]
    assert after["software_triage"] == before["triage"] != "green"
    assert after["software_triage_reason"] == before["triage_reason"]


def test_the_admin_shows_a_patients_studies_with_findings_and_report(client, study):
    update_worklist_row(revision_of(study))
    page = client.get(f"/admin/studies/patient/{study.patient_id}/change/").text
    assert "VT of 6 beats" in page and f"/studies/{study.pk}/report.pdf" in page


def test_the_admin_shows_a_studys_findings_pdf_versions_and_trail(client, study, physician):
    sign(study, physician)
    sign(study, physician)
    client.get(f"/studies/{study.pk}/report-v1.pdf")
    page = client.get(f"/admin/studies/study/{study.pk}/change/").text
    for shown in ("Pause of 3.4 s", "<iframe", "Version 2", "A test of amending", "Downloaded"):
        assert shown in page
    assert 'name="indication"' not in page


def test_the_admin_filters_by_triage_and_analyses_again_all_but_the_signed(client, make):
    red, signed = make("a", triage=Triage.RED), make("b", review_status="signed")
    listed = client.get("/admin/studies/study/", {"triage__exact": Triage.RED}).context["cl"]
    assert list(listed.result_list) == [red]
    chosen = {"action": "analyse_again", "_selected_action": [red.pk, signed.pk]}
    client.post("/admin/studies/study/", chosen)
    assert [s.status for s in Study.objects.order_by("pk")] == [Status.QUEUED, Status.READY]


def test_a_start_typed_in_the_admin_is_by_the_clock_of_a_known_zone(client, study):
    path = f"/admin/studies/study/{study.pk}/change/"
    form = {"stated_start": "2025-01-06 08:00", "time_zone": "Mars/Base"}
    assert "IANA name" in client.post(path, form).text
    for zone, utc_hour in [("Europe/Paris", 7), ("Europe/Athens", 6)]:
        client.post(path, form | {"time_zone": zone})
        assert Study.objects.get().stated_start.hour == utc_hour
        assert 'value="6 Jan 2025 08:00:00"' in client.get(path).text
        assert "6 Jan 2025 08:00" in client.get(f"/studies/{study.pk}/").text


def test_the_referral_is_edited_in_the_admin_until_it_is_signed(client, study, physician):
    path = f"/admin/studies/study/{study.pk}/change/"
    client.post(path, {"referrer": "Synthetic clinic", "pacemaker": "False"})
    assert '<option value="False" selected>' in client.get(path).text
    sign(Study.objects.get(), physician)
    assert client.post(path, {"referrer": "Another", "pacemaker": "True"}).status_code == 302
    assert Study.objects.values_list("referrer", "pacemaker").get() == ("Synthetic clinic", False)


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("José", "jose"),
        ("Jose", "JOSÉ"),
        ("Jose\u0301", "josé"),
        ("Żółć", "zolc"),
        ("Søren Strauß", "strauss, soren"),
        ("IŞIK Đặng", "isik dang"),
        ("Işık İnce", "ISIK ince"),
        ("O’Brien", "o'brien"),
        ("Ἀθηνᾶς", "ΑΘΗΝΑΣ"),
        ("Пётр", "ПЕТР"),
        ("合成", "成"),
    ],
)
def test_search_ignores_case_and_accents(client, make, name, typed):
    study = make(name)
    make("Somebody Else")
    assert names(client, q=typed) == [name]
    for kind, row in [("study", study), ("patient", study.patient)]:
        listed = client.get(f"/admin/studies/{kind}/", {"q": typed}).context["cl"]
        assert list(listed.result_list) == [row]


def test_search_follows_a_corrected_name(client, make, api_of, physician):
    path = f"/api/v1/patients/{make('a').patient_id}"
    api_of(physician).patch(path, {"name": "Zoë"}, "application/json")
    assert names(client, q="zoe") == ["Zoë"]


def test_an_administrator_deletes_a_patient_whose_study_is_signed(
    client_of, administrator, physician, study
):
    sign(study, physician)
    path = f"/admin/studies/patient/{study.patient_id}/delete/"
    assert "with its recording and reports" in client_of(administrator).get(path).text
    client_of(administrator).post(path, {"post": "yes"})
    assert not Study.objects.exists()


@pytest.mark.parametrize("to", ["/", "/admin/studies/study/", "/admin/studies/patient/"])
def test_a_searched_name_is_in_no_address(client, client_of, physician, make, to):
    make("Zyzzyva")
    make("Somebody Else")
    assert 'method="post" action="/search"' in client.get(to).text
    address = client.post("/search", {"q": "zyzzyva", "to": to}).url
    page = client.get(address).text
    assert "Zyzzyva" in page and "Somebody" not in page and 'value="zyzzyva"' in page
    assert "zyzzyva" not in " ".join([address, *re.findall(r'href="[^"]*', page)]).lower()
    assert "Somebody" in client_of(physician).get(address).text  # another login cannot read it


def test_a_search_leads_only_to_this_server(client):
    assert client.post("/search", {"to": "//elsewhere.invalid/"}).url == "/?"


def test_a_search_says_that_it_found_signed_studies_too(client, make):
    make("Zyzzyva", review_status="signed", accession="ACC-9")
    assert "not in this tab (1 signed)" in client.get("/", {"q": "zyz"}).text
    assert names(client, q="acc-9", status="all") == ["Zyzzyva"]


def test_a_patients_studies_are_in_the_order_of_recording(client, make):
    later = make("a", recorded_at=datetime(2025, 1, 1, tzinfo=UTC))
    earlier = Study.objects.create(
        patient=later.patient, recorded_at=later.recorded_at.replace(2024)
    )
    assert list(client.get(f"/patients/{later.patient_id}/").context["studies"]) == [later, earlier]


def test_a_user_of_two_sites_sees_each_studys(client, make, physician, other_site):
    make("a")
    assert "North" not in client.get("/worklist/rows").text
    physician.sites.add(other_site)
    assert "North" in client.get("/worklist/rows").text


def test_a_delivery_that_keeps_failing_is_on_the_worklist(client, study, physician):
    sign(study, physician)
    Delivery.objects.create(channel=Channel.HL7, content={}, report=study.reports.get())
    assert "has not reached" not in client.get("/").text
    Delivery.objects.update(attempts=FAILING_ATTEMPTS)
    assert "Version 1 has not reached" in client.get("/").text


def test_the_selection_is_exported_as_the_cohort_table(client, api_of, reader, study, make):
    make("failed", status=Status.FAILED, error="It is damaged.", source_name="=cut.edf")
    make("signed", review_status="signed")
    first, again = (client.get("/worklist/cohort.csv").content for _ in range(2))
    ready, failed = csv.DictReader(first.decode("utf-8-sig").splitlines())
    findings = api_of(reader).get(f"/api/v1/studies/{study.pk}/findings").json()
    assert (ready["recording"], int(ready["beats.V"])) == ("zzyzx", findings["beats"]["V"])
    assert (failed["refused"], failed["beats.V"]) == ("It is damaged.", "")
    assert first == again and not failed["recording"].startswith("=")
    assert Event.objects.filter(act=Act.DOWNLOAD, study_key=study.pk, detail="cohort.csv").exists()
