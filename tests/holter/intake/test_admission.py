"""What holds on every way in: the patient that is matched, and the dates that are accepted."""

from datetime import UTC, date, datetime, timedelta
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from analysis.formats.recording import PatientDetails
from holter.intake.folder_import import Importer
from holter.intake.patient_matching import match_patient
from holter.studies.models import REFERRAL_FIELDS, Patient, Study
from tests.analysis.formats.files import write_edf
from tests.holter.intake.test_pages import ADA, confirm, upload

JSON = "application/json"
NEXT_WEEK = str(timezone.localdate() + timedelta(days=7))
UNCLEAR = ["3/2/58", "03/02/1958", "3.2.1958", "3 Feb 58", "58-02-03", "0", "1772323200", "1e9"]


@pytest.fixture
def edf(tmp_path):
    (tmp_path / "inbox").mkdir()
    return write_edf(tmp_path / "inbox" / "a.edf", patient=ADA)


def post(api, path, **fields):
    file = SimpleUploadedFile(path.name, path.read_bytes())
    return api.post("/api/v1/studies", {"patient_id": "SYN-7", "files": file} | fields)


@pytest.mark.parametrize("way", ["form", "API", "import"])
def test_a_known_id_joins_its_patient_and_overwrites_nothing(uploader, api, site, edf, way):
    known = Patient.objects.create(site=site, identifier="SYN-7", name="SYNTHETIC, Ada")
    if way == "form":
        upload(uploader, edf, patient_id="SYN-7")
    elif way == "API":
        post(api, edf)
    else:
        list(Importer(edf.parent, site).look())
    assert Study.objects.get().patient == known
    assert Patient.objects.get().name == "SYNTHETIC, Ada"


@pytest.mark.parametrize(
    ("name", "in_file", "sex"),
    [
        ("Ada", PatientDetails(), "F"),
        ("Ben", PatientDetails(), ""),
        ("Ada", PatientDetails("SYN-8"), ""),
        ("Ada", PatientDetails(sex="M"), ""),
    ],
)
def test_a_blank_is_filled_only_if_no_source_disagrees(site, name, in_file, sex):
    Patient.objects.create(site=site, identifier="SYN-7", name="Ada")
    match_patient(site, PatientDetails("SYN-7", name, sex="F"), in_file)
    assert Patient.objects.get().sex == sex


@pytest.mark.parametrize("text", [*UNCLEAR, NEXT_WEEK, "0958-02-03", "1958-02-03T10:00"])
def test_an_unclear_or_impossible_birth_date_is_refused_everywhere(uploader, api, site, edf, text):
    patient = Patient.objects.create(site=site, identifier="SYN-7")
    page = upload(uploader, edf, patient_id="SYN-7", birth_date=text)
    assert list(page.context["confirmations"][0].form.errors) == ["birth_date"]
    admin = {"identifier": "SYN-7", "site": site.pk, "birth_date": text}
    admin |= {"studies-TOTAL_FORMS": 0, "studies-INITIAL_FORMS": 0}
    page = uploader.post(f"/admin/studies/patient/{patient.pk}/change/", admin)
    assert list(page.context["adminform"].form.errors) == ["birth_date"]
    for answer in [
        api.post("/api/v1/patients", {"patient_id": "SYN-8", "birth_date": text}, JSON),
        api.patch(f"/api/v1/patients/{patient.pk}", {"birth_date": text}, JSON),
    ]:
        assert answer.json()["detail"].startswith("birth_date:")
    assert Patient.objects.get().birth_date is None


@pytest.mark.parametrize("text", [*UNCLEAR, NEXT_WEEK, "20010101123", "9999-12-31T23:59-12:00"])
def test_an_unclear_or_future_start_is_refused_everywhere(uploader, api, site, edf, text):
    page = upload(uploader, edf, patient_id="SYN-7", start=text)
    assert list(page.context["confirmations"][0].form.errors) == ["start"]
    assert post(api, edf, start=text).json()["detail"].startswith("start:")
    study = Study.objects.create(patient=Patient.objects.create(site=site, identifier="SYN-7"))
    page = uploader.post(f"/admin/studies/study/{study.pk}/change/", {"stated_start": text})
    assert list(page.context["adminform"].form.errors) == ["stated_start"]
    assert Study.objects.get().stated_start is None


@pytest.mark.parametrize(
    "text", ["2024-03-01T09:30", "20240301T093000", "1 Mar 2024 9:30", "2024-03-01 10:30+01:00"]
)
def test_a_start_means_the_same_on_the_form_and_in_the_api(uploader, api, edf, text):
    page = upload(uploader, edf, patient_id="SYN-7", start=text)
    confirm(uploader, page, r0_start_choice="typed")
    post(api, edf, start=text)
    starts = Study.objects.values_list("stated_start", flat=True)
    assert list(starts) == [datetime(2024, 3, 1, 9, 30, tzinfo=UTC)] * 2


def test_a_files_future_birth_date_is_not_taken(uploader, site, tmp_path):
    path = write_edf(tmp_path / "a.edf", patient="SYN-7 F 02-JAN-2160 Ada_Synthetic")
    page = upload(uploader, path, patient_id="SYN-7")
    assert "In the file: The date of birth is in the future" in page.text
    confirm(uploader, page)
    Study.objects.get().delete()
    assert Patient.objects.get().birth_date is None
    Patient.objects.get().delete()
    list(Importer(tmp_path, site).look())
    assert Patient.objects.values_list("name", "birth_date").get() == ("Ada Synthetic", None)


def test_an_error_in_the_form_keeps_the_files_and_all_that_was_typed(uploader, edf):
    typed = {"patient_id": "SYN-7", "birth_date": "2/1/60", "referrer": "Synthetic clinic"}
    page = upload(uploader, edf, **typed)
    assert 'value="2/1/60"' in page.text
    assert "with the whole year" in page.text
    confirm(uploader, page, r0_birth_date="2 Jan 1960")
    study = Study.objects.get()
    assert (study.referrer, study.patient.birth_date) == ("Synthetic clinic", date(1960, 1, 2))
    assert study.files.get().size_bytes == edf.stat().st_size


@pytest.mark.parametrize("pacemaker", [True, False, None])
def test_the_referral_is_kept_from_the_form_and_the_api(uploader, api, edf, pacemaker):
    said = {name: f"The {name}" for name in REFERRAL_FIELDS} | {"pacemaker": pacemaker}
    sent = {name: value for name, value in said.items() if value is not None}
    confirm(uploader, upload(uploader, edf, **sent))
    assert post(api, edf, **sent).json().items() >= said.items()
    assert list(Study.objects.values(*REFERRAL_FIELDS)) == [said, said]


def test_the_api_refuses_a_field_that_it_does_not_know(api, edf):
    stream = {"patient_id": "SYN-7", "rate_hz": 200, "leads": ["II"], "medicaton": "None"}
    for answer in [
        post(api, edf, medicaton="None"),
        post(api, edf, medicaton=SimpleUploadedFile("list.txt", b"None")),
        api.post("/api/v1/patients", {"patient_id": "SYN-7", "medicaton": "None"}, JSON),
        api.post("/api/v1/uploads", {"files": [], "medicaton": "None"}, JSON),
        api.post(f"/api/v1/uploads/{uuid4()}/study", {"patient_id": "A", "medicaton": ""}, JSON),
        api.post("/api/v1/streams", stream, JSON),
    ]:
        assert answer.json()["detail"].startswith("medicaton: there is no such field")
    assert not Patient.objects.exists()
