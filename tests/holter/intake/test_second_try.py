"""Another file, a start in doubt, a second click and a deleted patient."""

from datetime import UTC, datetime

import pytest

from holter import storage
from holter.intake.folder_import import Importer
from holter.studies.models import Failure, Patient, Study
from tests.analysis.formats.files import write_edf, write_wfdb
from tests.holter.analysed import analysed_study, sign
from tests.holter.intake.test_pages import ADA, BEN, attached, confirm, upload
from workers import runner

TYPED = {
    "patient_id": "SYN-8",
    "accession": "A-1",
    "indication": "Syncope",
    "medication": "Bisoprolol",
    "pacemaker": "False",
    "start": "1 Mar 2024 09:30",
    "time_zone": "Europe/Paris",
    "urgent": "on",
    "diary": "09:31 Dizzy",
}


def assert_has_all_that_was_typed(study):
    said = (study.patient.identifier, study.accession, study.indication, study.medication)
    assert said == ("SYN-8", "A-1", "Syncope", "Bisoprolol")
    assert (study.pacemaker, study.urgent, study.time_zone) == (False, True, "Europe/Paris")
    assert study.stated_start == datetime(2024, 3, 1, 8, 30, tzinfo=UTC)
    assert study.diary_notes.values_list("clock", "text").get() == ("09:31", "Dizzy")


def listed(client):
    return client.get("/", {"status": "all"}).context["list"].studies


@pytest.mark.parametrize("fault", ["another patient's", "incomplete"])
def test_another_file_is_chosen_while_confirming(uploader, tmp_path, fault):
    is_wrong = fault != "incomplete"
    first = write_edf(tmp_path / "a.edf", patient=ADA) if is_wrong else write_wfdb(tmp_path)
    page = upload(uploader, first, **TYPED)
    page = confirm(uploader, page, r0_files=attached(write_edf(tmp_path / "b.edf", patient=BEN)))
    confirm(uploader, page, r0_start_choice="typed")
    assert_has_all_that_was_typed(study := Study.objects.get())
    assert (study.source_name, study.patient.name) == ("b.edf", "Ben Synthetic")
    assert list(storage.incoming_folder("").glob("*/")) == []


def test_what_only_the_first_file_said_does_not_outlive_it(uploader, tmp_path):
    page = upload(uploader, write_edf(tmp_path / "a.edf", patient=ADA))
    other = attached(write_edf(tmp_path / "b.edf", patient=BEN))
    confirm(uploader, confirm(uploader, page, r0_files=other, r0_referrer="Synthetic clinic"))
    assert (Patient.objects.get().name, Study.objects.get().referrer) == (
        "Ben Synthetic",
        "Synthetic clinic",
    )


def test_a_damaged_files_study_is_replaced_and_leaves_the_worklist(uploader, physician, tmp_path):
    (tmp_path / "a.edf").write_bytes(b"0       damaged")
    upload(uploader, tmp_path / "a.edf", **TYPED)
    runner.run_next_job()
    Study.objects.update(assigned_to=physician)
    old = Study.objects.get(failure=Failure.UNREADABLE)
    address = f"/upload/?replaces={old.pk}"
    assert 'value="Bisoprolol"' in uploader.get(address).text
    page = uploader.post(address, {"files": attached(write_edf(tmp_path / "b.edf"))}, follow=True)
    confirm(uploader, page, r0_start_choice="typed")
    (new,) = listed(uploader)
    assert_has_all_that_was_typed(new)
    assert (new.assigned_to, Study.objects.get(pk=old.pk).replaced_by) == (physician, new)
    uploader.post(f"/studies/{old.pk}/retry")
    assert listed(uploader) == [new]
    assert "replaced already" in uploader.get(address, follow=True).text


def test_a_study_signed_meanwhile_is_not_replaced(uploader, site, physician, tmp_path):
    old = analysed_study(site)
    files = attached(write_edf(tmp_path / "a.edf", patient=ADA))
    page = uploader.post(f"/upload/?replaces={old.pk}", {"files": files}, follow=True)
    sign(old, physician)
    page = confirm(uploader, page, r0_overrule=page.context["confirmations"][0].alarm_token)
    assert "has a signed report" in page.text
    assert Study.objects.get().is_ready


@pytest.mark.parametrize(
    ("choice", "start"), [("file", None), ("typed", datetime(2024, 3, 19, 14, 20, tzinfo=UTC))]
)
def test_a_start_that_is_not_the_files_is_asked_about(uploader, tmp_path, choice, start):
    page = upload(uploader, write_edf(tmp_path / "a.edf"), patient_id="A", start="2024-03-19 14:20")
    assert "19 Mar 2024 23:59:50, as the file says" in confirm(uploader, page).text
    confirm(uploader, page, r0_start_choice=choice)
    assert Study.objects.get().stated_start == start


def test_the_files_start_typed_to_the_minute_keeps_its_seconds(uploader, tmp_path):
    upload(uploader, write_edf(tmp_path / "a.edf"), patient_id="A", start="2024-03-19 23:59")
    assert Study.objects.get().stated_start is None


@pytest.mark.parametrize("day", ["19 Mar 2024", "2024-03-19", "20240319"])
def test_a_bare_date_is_not_taken_for_midnight(uploader, api, tmp_path, day):
    path, typed = write_edf(tmp_path / "a.edf"), {"patient_id": "A", "start": day}
    assert "Give the time as well" in upload(uploader, path, **typed).text
    api.post("/api/v1/studies", typed | {"files": attached(path)})
    assert Study.objects.get().stated_start is None
    answer = api.post("/api/v1/studies", typed | {"files": attached(path), "start": "2024-03-18"})
    assert "Give a time too" in answer.text


def test_a_second_click_on_analyse_opens_the_same_study(uploader, tmp_path):
    page = upload(uploader, write_edf(tmp_path / "a.edf", patient=ADA))
    reached = [confirm(uploader, page).request["PATH_INFO"] for _ in range(2)]
    assert reached == [f"/studies/{Study.objects.get().pk}/"] * 2


def test_a_second_click_on_the_demo_makes_no_second_study(uploader, monkeypatch):
    monkeypatch.setattr("holter.intake.demo.DURATION_S", 60)
    assert uploader.post("/demo/").url == uploader.post("/demo/").url
    assert Study.objects.count() == 1


def test_deleting_a_patient_discards_the_uploads_that_name_them(
    uploader, api_of, administrator, site, tmp_path, django_capture_on_commit_callbacks
):
    ada = Patient.objects.create(site=site, identifier="SYN-7")
    paths = [write_edf(tmp_path / "a.edf", patient=ADA), write_edf(tmp_path / "b.edf", patient=BEN)]
    upload(uploader, *paths)
    upload(uploader, write_wfdb(tmp_path), patient_id="SYN-7", name="Ada")
    with django_capture_on_commit_callbacks(execute=True):
        api_of(administrator).delete(f"/api/v1/patients/{ada.pk}")
    kept = b"".join(
        p.read_bytes() for p in storage.incoming_folder("").glob("*/**/*") if p.is_file()
    )
    assert b"Ben" in kept and b"Ada" not in kept and b"SYN-7" not in kept


@pytest.fixture
def watched(site, tmp_path):
    """Writes the watched file, and gives the studies that have not been replaced."""
    (tmp_path / "inbox").mkdir()

    def write(content):
        (tmp_path / "inbox" / "ecg.edf").write_bytes(content)
        assert not any(each.refusal for each in Importer(tmp_path / "inbox", site).look())
        return list(Study.objects.exclude(failure=Failure.REPLACED).order_by("pk"))

    return write


@pytest.mark.parametrize("cut", ["in the signal", "in the header", "before zeros"])
def test_a_watched_file_that_was_cut_short_is_replaced_by_the_whole(watched, tmp_path, cut):
    whole = write_edf(tmp_path / "whole.edf", patient=ADA).read_bytes()
    part = whole[: 100 if cut == "in the header" else len(whole) // 2]
    watched(part.ljust(len(whole), b"\0") if cut == "before zeros" else part)
    Study.objects.update(indication="Syncope")
    (study,) = watched(whole + b"\0" * (cut == "before zeros"))
    assert study.files.get().size_bytes >= len(whole)
    assert (study.patient.identifier, study.indication) == ("SYN-7", "Syncope")


def test_an_edited_study_is_kept_beside_the_whole_file(watched, technician, tmp_path):
    whole = write_edf(tmp_path / "whole.edf").read_bytes()
    (first,) = watched(whole[: len(whole) // 2])
    first.edits.create(number=1, move="note", author=technician, summary="marked as reviewed")
    assert [study.patient for study in watched(whole)] == [first.patient] * 2


def test_the_next_patients_file_under_the_same_name_replaces_nothing(watched, tmp_path):
    watched(write_edf(tmp_path / "a.edf", patient=ADA).read_bytes()[:-500])
    studies = watched(write_edf(tmp_path / "b.edf", patient=BEN).read_bytes())
    assert [study.patient.identifier for study in studies] == ["SYN-7", "SYN-8"]
