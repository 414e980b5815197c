"""The diary on every way in, and the files of an upload that are not used."""

import shutil
from datetime import UTC, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analysis.formats.diary import diary_in_text
from holter.intake.folder_import import Importer
from holter.results.findings import current_findings
from holter.studies.diary import diary_text
from holter.studies.models import DiaryNote, Study
from tests.analysis.formats.files import write_edf
from tests.holter.analysed import analysed_study, sign
from tests.holter.intake.test_pages import ADA, BEN, attached, confirm, upload
from workers import runner

JSON = "application/json"
LINE = "00:00:05 Palpitations"  # the files start at 23:59:50


@pytest.fixture
def card(tmp_path):
    (folder := tmp_path / "inbox" / "card").mkdir(parents=True)
    write_edf(folder / "a.edf", patient=ADA)
    (folder / "diary.txt").write_text(LINE)
    (folder / "letter.txt").write_text("Please look for pauses.")
    return folder


def analysed():
    while runner.run_next_job():
        pass
    return Study.objects.get()


def symptoms(study):
    entries = current_findings(Study.objects.get(pk=study.pk)).diary
    return [(entry.time_s, entry.text) for entry in entries]


@pytest.mark.parametrize("way", ["form", "zip on the form", "API", "zip in the API", "import"])
def test_a_diary_file_is_set_beside_the_rhythm_and_an_unused_file_is_named(
    uploader, api, site, card, way
):
    paths = sorted(card.iterdir())
    if "zip" in way:
        paths = [card.parent / shutil.make_archive(card, "zip", card)]
    if "form" in way:
        upload(uploader, *paths, patient_id="SYN-7")
    elif "API" in way:
        api.post("/api/v1/studies", {"patient_id": "SYN-7", "files": attached(*paths)})
    else:
        list(Importer(card.parent, site).look())
    study = analysed()
    assert (15, "Palpitations") in symptoms(study)
    assert DiaryNote.objects.count() == 1
    if way != "import":
        (unused,) = api.get(f"/api/v1/studies/{study.pk}").json()["unused_files"]
        assert unused.endswith("letter.txt")
        assert unused in uploader.get(f"/studies/{study.pk}/").text


def test_an_entry_stays_at_its_clock_time_when_the_start_is_corrected(uploader, card):
    upload(uploader, card / "a.edf", patient_id="SYN-7", diary=f"{LINE}\nFainted later")
    study = analysed()
    assert (15, "Palpitations") in symptoms(study)
    assert "“Fainted later” is not matched" in " ".join(current_findings(study).header.warnings)
    Study.objects.update(stated_start=datetime(2024, 3, 19, 23, 59, 58, tzinfo=UTC))
    assert (7, "Palpitations") in symptoms(study)


def test_a_diary_is_the_same_after_a_form_has_shown_it():
    lines = diary_in_text(
        "2025-01-06T08:30-05:00 One\n6 Jan\n2 pm 5 min\n15:00-16:00\n+26:00:05 Two\nNo time"
    )
    assert len(lines) == 5
    assert diary_in_text(diary_text(lines)) == lines


def test_a_line_that_the_user_corrected_is_not_read_from_the_file_again(uploader, card):
    page = upload(uploader, *card.iterdir())
    assert LINE in page.text and "not used: letter.txt" in page.text
    confirm(uploader, page, r0_diary="00:00:06 Dizzy")
    assert [note.text for note in analysed().diary_notes.all()] == ["Dizzy"]


@pytest.mark.parametrize("is_damaged", [True, False])
def test_a_diary_outlives_a_damaged_file_but_not_a_wrong_one(uploader, card, is_damaged):
    if is_damaged:
        (card / "a.edf").write_bytes(b"0       damaged")
    page = upload(uploader, *card.iterdir(), diary="00:00:09 Typed")
    other = write_edf(card.parent / "b.edf", patient=BEN)
    confirm(uploader, confirm(uploader, page, r0_files=attached(other)))
    assert [note.text for note in DiaryNote.objects.all()] == [
        "Typed",
        *["Palpitations"] * is_damaged,
    ]


def test_in_a_batch_a_diary_goes_to_one_recording_or_is_named(uploader, card):
    (other := card.parent / "other").mkdir()
    write_edf(other / "b.edf", patient=BEN)
    write_edf(other / "c.edf")
    (other / "diary.csv").write_text("00:00:01,Whose?")
    archive = card.parent.parent / shutil.make_archive(card.parent, "zip", card.parent)
    page = upload(uploader, archive, diary="00:00:02 Typed", start="1 Mar 2024 09:30")
    assert "other/diary.csv" in page.text and "00:00:02 Typed" in page.text
    confirm(uploader, page, r2_skip="on")
    assert list(DiaryNote.objects.values_list("study__patient__identifier", "text")) == [
        ("SYN-7", "Palpitations")
    ]
    assert [study.stated_start for study in Study.objects.all()] == [None, None]


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ({"time": "09:35", "text": "Dizzy"}, JSON),
        ([{"time": "09:35", "text": "Dizzy"}], JSON),
        ({"text": "09:35 Dizzy"}, JSON),
        ("09:35 Dizzy", "text/plain"),
        ("Time;Symptom\n09:35;Dizzy", "text/csv"),
    ],
)
def test_the_api_adds_an_entry_once(api, site, body, kind):
    path = f"/api/v1/studies/{analysed_study(site).pk}/diary"
    assert [api.post(path, body, kind).json() for _ in range(2)] == [{"added": 1}, {"added": 0}]
    assert DiaryNote.objects.values_list("clock", "text").get() == ("09:35", "Dizzy")


def test_the_api_refuses_an_entry_that_it_cannot_keep(api, site, physician):
    study = analysed_study(site)
    path = f"/api/v1/studies/{study.pk}/diary"
    for body, cause in [
        ({"text": "Dizzy"}, "has no time"),
        ({"time": "noon", "text": "Dizzy"}, "time:"),
        ({"tim": "09:35", "text": "Dizzy"}, "tim: there is no such field"),
        ("{", "body: Invalid JSON"),
    ]:
        assert cause in api.post(path, body, JSON).json()["detail"]
    assert api.post(path, {"files": SimpleUploadedFile("diary.txt", b"+0:01 Faint")}).json()[
        "added"
    ]
    assert (60, "Faint") in symptoms(study)
    sign(study, physician)
    assert api.post(path, "+0:02 Late", "text/plain").status_code == 409


def test_a_watched_diary_may_come_late_but_goes_to_no_second_recording(site, card):
    diary = (card / "diary.txt").rename(card.parent.parent / "diary.txt")
    importer = Importer(card.parent, site)
    list(importer.look())
    diary.rename(card / "diary.txt")
    list(importer.look())
    (card / "a.edf").unlink()
    write_edf(card / "b.edf", patient=BEN)
    list(importer.look())
    assert Study.objects.count() == 2
    assert DiaryNote.objects.get().study.patient.identifier == "SYN-7"


def test_a_late_diary_in_the_shared_top_folder_goes_to_nobody(site, card):
    diary = (card / "diary.txt").rename(card.parent / "diary.txt")
    list(Importer(card, site).look())
    diary.rename(card / "diary.txt")
    assert "another patient's" in next(Importer(card, site).look()).refusal
    assert not DiaryNote.objects.exists()
