"""A stream's patient is found, moved and deleted as a study's is."""

import io
from datetime import date

import pytest
from pypdf import PdfReader

from holter.live.models import Alert, Packet, Stream
from holter.results.stored import study_header
from holter.studies.models import Patient, Study
from tests.analysis.live.drawn import sinus
from workers.runner import run_next_job

ANOTHER = {"name": "b", "patient_id": "P-1", "patient_name": "Synthetic Bob", "sex": "M"}


@pytest.fixture
def known(site):
    details = {"name": "Synthetic Alice", "birth_date": date(1950, 1, 2), "sex": "F"}
    return Patient.objects.create(site=site, identifier="P-1", **details)


def tiles(client):
    return client.get("/ward/tiles").json()["tiles"]


def test_a_moved_study_takes_its_stream_and_alerts_along(
    device, other_site, technician, outsider, client_of, api_of
):
    device.send(sinus(10))
    study = Study.objects.get(pk=device.post("/close?interrupted=true").json()["study"])
    wrong, study.patient = study.patient, Patient.objects.create(site=other_site, identifier="R")
    study.save()
    here, there = client_of(technician), client_of(outsider)
    for path in ("", "/alerts", "/beats"):
        assert device.api.get(device.path + path).status_code == 404
    assert here.get(f"/ward/streams/{device.id}/strip?end_s=5").status_code == 404
    assert (tiles(here), [tile["patient"]["id"] for tile in tiles(there)]) == ([], ["R"])
    wrong.delete()
    assert api_of(outsider).get(device.path).json()["patient_id"] == "R"


def test_a_file_of_another_person_with_the_same_id_is_not_filed_under_the_patient(
    known, new_device
):
    assert new_device(None, file=ANOTHER).row.patient.name == "Synthetic Bob"
    own = ANOTHER | {"patient_name": "Alice Synthetic", "sex": "F"}
    assert new_device(None, file=own).row.patient == known


def test_two_files_of_one_name_that_name_nobody_are_two_patients(new_device):
    first, second = (new_device(None, file={"name": "ecg"}).row.patient for _ in range(2))
    assert first != second


def test_a_stated_patient_whom_the_file_contradicts_is_warned_of_until_the_report(
    known, new_device, client_of, technician
):
    device = new_device("P-1", file=ANOTHER | {"birth_date": "1960-03-04"})
    (warning,) = device.get()["warnings"]
    assert "different name, date of birth, sex" in warning
    assert tiles(client_of(technician))[0]["warnings"] == [warning]
    device.send(sinus(10))
    study = device.post("/close").json()["study"]
    run_next_job()
    assert warning in study_header(Study.objects.get(pk=study)).warnings


def test_deleting_a_monitored_patient_leaves_an_alert_and_nothing_of_them(
    new_device, api_of, administrator, technician, outsider, client_of
):
    device = new_device(indication="SYNTHETIC dizziness", file=ANOTHER)
    device.send(sinus(10))
    ward, patient = client_of(technician), device.row.patient_id
    page = client_of(administrator).get(f"/admin/studies/patient/{patient}/delete/")
    assert "is being monitored now" in page.text
    assert api_of(administrator).delete(f"/api/v1/patients/{patient}").status_code == 204
    assert not Packet.objects.exists()
    assert "SYNTHETIC" not in str(list(Stream.objects.values())).upper()
    assert device.post("/close").status_code == 404

    (tile,) = tiles(ward)
    (alert,) = tile["alerts"]
    assert alert["text"] == "Monitoring has ended: the patient was deleted"
    assert tiles(client_of(outsider)) == []
    assert ward.post(f"/ward/streams/{device.id}/alerts/{alert['id']}/acknowledge").json() == {}
    assert tiles(ward) == []


def test_deleting_the_patient_of_a_closed_stream_deletes_it(device):
    device.send(sinus(10))
    device.post("/close?interrupted=true")
    device.row.subject.delete()
    assert not any(model.objects.exists() for model in (Stream, Packet, Alert))


def test_a_stream_is_not_opened_on_another_patients_order(known, api):
    known.orders.create(accession="A1", placer_number="P1")
    body = {"patient_id": "P-2", "accession": "A1", "rate_hz": 200, "leads": ["II"]}
    answer = api.post("/api/v1/streams", body, "application/json")
    assert (answer.status_code, "another patient's order" in answer.text) == (422, True)
    assert Patient.objects.get() == known


def test_a_user_who_leaves_the_site_loses_its_streams_at_once(device, technician):
    assert device.api.get(device.path).status_code == 200
    technician.sites.clear()
    assert device.api.get(device.path).status_code == 404


def test_the_study_lists_the_streams_alerts_even_once_acknowledged(api, device):
    device.send(sinus(20))
    alert = device.row.alerts.create(kind="af", colour="yellow", start_s=2, end_s=18, text="AF?")
    device.post(f"/alerts/{alert.pk}/acknowledge")
    study = f"/api/v1/studies/{device.post('/close').json()['study']}"
    while run_next_job():
        pass
    assert [each["kind"] for each in api.get(f"{study}/findings").json()["live_alerts"]] == ["af"]
    pages = PdfReader(io.BytesIO(api.get(f"{study}/report.pdf").content)).pages
    assert "AF?" in "".join(page.extract_text() for page in pages)
