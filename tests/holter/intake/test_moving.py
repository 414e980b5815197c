"""A study that was filed under the wrong patient."""

import io
import re
from dataclasses import replace

import pytest
from pypdf import PdfReader

from analysis.demo import synthetic_recording
from analysis.errors import InputError
from analysis.formats.recording import PatientDetails
from holter.audit.models import Act, Event
from holter.results.revision import revision_of
from holter.review import log, signing
from holter.studies.models import Patient, Study
from tests.analysis.formats.files import write_edf
from tests.holter.analysed import IDENTIFIER, NAME, analysed_study, sign
from tests.holter.intake.test_pages import confirm, tick, upload

JSON = "application/json"


@pytest.fixture
def study(site):
    return analysed_study(site)


@pytest.fixture
def right(site):
    return Patient.objects.create(site=site, identifier="SYN-2", name="Żółć Synthetic")


def move(client, study, **fields):
    return client.post(f"/studies/{study.pk}/move/", fields)


def unseen_since(seen):
    return " ".join(log.unseen_changes(revision_of(Study.objects.get()), seen.tag))


def test_a_moved_study_is_reported_under_its_new_patient_and_audited_under_both(
    uploader, study, right
):
    def report():
        content = uploader.get(f"/studies/{study.pk}/report.pdf").getvalue()
        return PdfReader(io.BytesIO(content)).pages[0].extract_text()

    assert NAME in report()
    found = uploader.get(f"/studies/{study.pk}/move/", {"q": "zolc"}).context["found"]
    assert [patient for patient, _ in found] == [right]
    move(uploader, study, patient=right.pk)
    assert "SYN-2" in (text := report())
    assert NAME not in text
    events = Event.objects.filter(act=Act.EDIT, study_key=study.pk, username="technician")
    assert {event.patient_key for event in events} == {str(study.patient_id), str(right.pk)}


def test_a_dashboard_that_shows_the_old_patient_cannot_sign(uploader, study, right):
    seen = revision_of(study)
    move(uploader, study, patient=right.pk)
    assert "moved the study" in unseen_since(seen)
    with pytest.raises(log.ConflictError):
        log.revision_as_seen(Study.objects.get(), seen.tag)


def test_a_new_patient_needs_an_id_that_nobody_has(uploader, study, right):
    assert "Give the patient" in move(uploader, study, patient_id="").text
    assert "is the ID of Żółć" in move(uploader, study, patient_id="SYN-2", name="Other").text
    move(uploader, study, patient_id="SYN-3", name="New Synthetic")
    assert str(Study.objects.get().patient) == "New Synthetic (SYN-3)"


@pytest.mark.parametrize("is_being_amended", [False, True])
def test_a_study_that_was_ever_signed_stays(uploader, api_of, physician, study, is_being_amended):
    sign(study, physician)
    if is_being_amended:
        signing.amend(revision_of(study), physician, "A test of amending")
    assert "cannot be moved" in move(uploader, study, patient_id="SYN-3").text
    change = {"patient_id": "SYN-3", "urgent": True}
    assert api_of(physician).patch(f"/api/v1/studies/{study.pk}", change, JSON).status_code == 409
    assert (Patient.objects.get().identifier, Study.objects.get().urgent) == (IDENTIFIER, False)


def test_another_sites_patient_is_neither_listed_nor_moved_to(uploader, study, other_site):
    theirs = Patient.objects.create(site=other_site, identifier="SYN-2")
    assert uploader.get(f"/studies/{study.pk}/move/", {"q": "SYN-2"}).context["found"] == []
    assert move(uploader, study, patient=theirs.pk).status_code == 404


def test_a_study_moved_to_another_site_leaves_its_reviewer(
    api_of, physician, technician, study, other_site
):
    Study.objects.update(assigned_to=technician)
    api, path = api_of(physician), f"/api/v1/studies/{study.pk}"
    change = {"patient_id": "SYN-2", "site": other_site.pk}
    assert api.patch(path, change, JSON).status_code == 404
    physician.sites.add(other_site)
    assert api.patch(path, {"site": other_site.pk}, JSON).status_code == 422
    assert api.patch(path, change, JSON).json().items() >= change.items()
    assert Study.objects.values_list("site", "assigned_to").get() == (other_site.pk, None)


def test_a_patient_who_changes_site_leaves_a_reviewer_who_is_not_there(
    physician, technician, study, other_site
):
    physician.sites.add(other_site)
    Study.objects.update(assigned_to=technician)
    kept = Study.objects.create(patient=study.patient, assigned_to=physician)
    study.patient.site = other_site
    study.patient.save()
    assert dict(Study.objects.values_list("pk", "assigned_to")) == {
        study.pk: None,
        kept.pk: physician.pk,
    }


@pytest.mark.parametrize("is_on_file", [True, False])
def test_a_mistyped_id_keeps_nothing_of_the_other_person(
    uploader, site, right, tmp_path, is_on_file
):
    if is_on_file:
        Patient.objects.create(site=site, identifier="SYN-3", sex="F")
    typed = {"patient_id": "SYN-3", "name": right.name, "birth_date": "2 Jan 1960", "sex": "F"}
    page = upload(uploader, write_edf(tmp_path / "a.edf"), **typed)
    if is_on_file:
        assert "Is this the right ID?" in page.text
        assert Patient.objects.get(identifier="SYN-3").name == ""
        confirm(uploader, page, r0_overrule=tick(page))
    move(uploader, Study.objects.get(patient__name=right.name), patient=right.pk)
    left = Patient.objects.values_list("name", "birth_date", "sex").get(identifier="SYN-3")
    assert left == ("", None, "F" * is_on_file)


def test_a_patient_whose_file_was_the_mistake_keeps_their_name(uploader, right, tmp_path):
    upload(uploader, write_edf(tmp_path / "a.edf"), patient_id="SYN-3", name="Ada Test")
    move(uploader, Study.objects.get(), patient=right.pk)
    assert Patient.objects.get(identifier="SYN-3").name == "Ada Test"


def test_a_file_that_names_someone_else_is_signed_only_on_a_persons_word(
    uploader, api, site, physician
):
    recording = synthetic_recording(600)
    header = replace(recording.header, patient=PatientDetails(name="Ben Other"))
    study = analysed_study(site, replace(recording, header=header))

    def compared():
        return uploader.get(f"/studies/{study.pk}/move/").context["compared"]

    seen = compared()
    move(uploader, study, checked=seen)
    api.patch(f"/api/v1/patients/{study.patient_id}", {"name": "Cleo Third"}, JSON)
    assert "changed meanwhile" in move(uploader, study, checked=seen).text
    with pytest.raises(InputError, match="whose recording"):
        signing.sign(revision_of(Study.objects.get()), physician)
    move(uploader, study, checked=compared())
    assert "It is this patient" not in uploader.get(f"/studies/{study.pk}/move/").text
    sign(Study.objects.get(), physician)
    assert "has checked" in " ".join(revision_of(Study.objects.get()).header.warnings)


@pytest.mark.parametrize(("of", "change"), [("studies", "medication"), ("patients", "name")])
def test_a_change_through_the_api_is_named_to_whoever_signs(api, physician, study, of, change):
    seen = revision_of(study)
    key = study.pk if of == "studies" else study.patient_id
    api.patch(f"/api/v1/{of}/{key}", {change: "Other"}, JSON)
    assert re.search(f"Test Technician changed the.* {change}", unseen_since(seen))


def test_a_deleted_patients_study_has_its_deletion_in_the_trail(api_of, administrator, study):
    api_of(administrator).delete(f"/api/v1/patients/{study.patient_id}")
    assert Event.objects.get(study_key=study.pk).act == Act.DELETE
