"""The upload form and its confirmation, as a browser with no scripts posts them."""

import gzip
import re
import shutil
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analysis.formats.format_table import Format
from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from holter import storage
from holter.results.stored import machine_reading
from holter.studies.models import Failure, Patient, ReviewStatus, Status, Study
from tests.analysis.formats.files import (
    WRITERS,
    ecg_mv,
    read_whole,
    write_csv,
    write_edf,
    write_wfdb,
)
from workers import runner

ADA = "SYN-7 F 02-JAN-1960 Ada_Synthetic"
BEN = "SYN-8 M 03-FEB-1970 Ben_Synthetic"


def attached(*paths):
    return [SimpleUploadedFile(path.name, path.read_bytes()) for path in paths]


def upload(client, *paths, **fields):
    return client.post("/upload/", {"files": attached(*paths), **fields}, follow=True)


def confirm(client, page, **changes):
    """Posts the page's fields as they stand, but for `changes` such as r0_name."""
    confirmations = page.context["confirmations"]
    fields = {"shown": [each.entry.number for each in confirmations]}
    fields |= {f.html_name: f.value() for each in confirmations for f in each.form if f.value()}
    fields |= {name.replace("_", "-", 1): value for name, value in changes.items()}
    return client.post(page.request["PATH_INFO"], fields, follow=True)


def tick(page):
    return re.search(r'name="r0-overrule" value="(\w+)"', page.text)[1]


@pytest.fixture
def stored(tmp_path):
    """What a worker reads for a study."""

    def read(study):
        with storage.local_upload(study) as path:
            options = ReadOptions.from_json(study.read_options)
            return read_whole(open_recordings(path, tmp_path / "scratch", options)[0])

    return read


@pytest.fixture
def bare_csv(tmp_path):
    (tmp_path / "bare.csv").write_text("".join(f"{mv:.3f}\n" for mv in ecg_mv()[:, 0]))
    return tmp_path / "bare.csv"


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_record_for_a_named_patient_is_queued_at_once(uploader, tmp_path, stored, is_zipped):
    folder = write_wfdb(tmp_path / "card").parent
    shutil.make_archive(tmp_path / "card", "zip", folder)
    paths = [tmp_path / "card.zip"] if is_zipped else sorted(folder.iterdir())
    upload(uploader, *paths, patient_id="SYN-1", indication="Palpitations", urgent="on")
    study = Study.objects.get()
    assert (study.patient.identifier, study.indication) == ("SYN-1", "Palpitations")
    assert (study.status, study.urgent) == (Status.QUEUED, True)
    assert stored(study).holds(ecg_mv())
    assert storage.path_of(study, f"upload/{paths[0].name}").read_bytes() == paths[0].read_bytes()


def test_the_page_names_every_format_that_is_read(uploader):
    page = uploader.get("/upload/").text
    assert [entry.title for entry in Format if entry.reader and entry.title not in page] == []


def test_one_recording_gives_the_same_beats_in_every_format(uploader, tmp_path):
    beats = {}
    for name, write in WRITERS.items():
        (tmp_path / name).mkdir()
        write(tmp_path / name / "ecg")
        page = upload(
            uploader, *filter(Path.is_file, (tmp_path / name).rglob("*")), patient_id=name
        )
        if "confirmations" in page.context:  # the file names a patient of its own
            confirm(uploader, page, r0_overrule=tick(page))
        while runner.run_next_job():
            pass
        beats[name] = machine_reading(
            Study.objects.get(patient__identifier=name, status="ready")
        ).beats
    assert len(beats["EDF"]) > 20
    for name, each in beats.items():
        np.testing.assert_allclose(each.time_s, beats["EDF"].time_s, atol=0.001, err_msg=name)
        assert each.label.tolist() == beats["EDF"].label.tolist(), name


def test_the_file_fills_in_the_form(uploader, tmp_path):
    page = upload(uploader, write_edf(tmp_path / "a.edf", patient=ADA))
    assert not Study.objects.exists()
    assert 'value="19 Mar 2024 23:59:50"' in page.text
    confirm(uploader, page)
    patient = Study.objects.get(stated_start=None).patient
    assert (patient.identifier, patient.name) == ("SYN-7", "Ada Synthetic")
    assert (patient.birth_date, patient.sex) == (date(1960, 1, 2), "F")


def test_a_corrected_start_is_kept_in_its_zone(uploader, tmp_path):
    page = upload(uploader, write_edf(tmp_path / "a.edf", patient=ADA))
    confirm(uploader, page, r0_start="2024-07-01T09:00:00", r0_time_zone="Europe/Paris")
    assert Study.objects.get().stated_start == datetime(2024, 7, 1, 7, tzinfo=UTC)


def test_a_file_that_names_no_one_needs_an_id(uploader, tmp_path):
    page = confirm(uploader, upload(uploader, write_edf(tmp_path / "a.edf")))
    assert "Give the patient" in page.text
    assert not Study.objects.exists()


def test_another_patients_file_waits_until_the_user_overrules(uploader, site, tmp_path):
    ben = Patient.objects.create(site=site, identifier="SYN-8", name="Ben Synthetic")
    page = upload(uploader, write_edf(tmp_path / "a.edf", patient=ADA), patient_id="SYN-8")
    assert "Different: patient ID, name" in page.text
    confirm(uploader, page)
    assert not Study.objects.exists()
    confirm(uploader, page, r0_overrule=tick(page))
    assert Study.objects.get().patient == ben
    assert Patient.objects.get().birth_date is None


def test_an_overruled_file_does_not_lend_its_details_to_a_new_patient(uploader, tmp_path):
    page = upload(uploader, write_edf(tmp_path / "a.edf", patient=ADA), patient_id="SYN-8")
    confirm(uploader, page, r0_overrule=tick(page))
    patient = Patient.objects.get()
    assert (patient.identifier, patient.name, patient.birth_date) == ("SYN-8", "", None)


def test_the_same_recording_is_noticed_however_it_is_packed(uploader, tmp_path):
    path = write_edf(tmp_path / "a.edf")
    upload(uploader, path, patient_id="SYN-1")
    (tmp_path / "b.gz").write_bytes(gzip.compress(path.read_bytes()))
    page = upload(uploader, tmp_path / "b.gz", patient_id="SYN-2")
    assert "uploaded before" in page.text
    assert f"study {Study.objects.get().pk} of SYN-1" in page.text


def test_another_sites_upload_is_not_given_away(uploader, client_of, outsider, tmp_path):
    upload(client_of(outsider), write_edf(tmp_path / "a.edf"), patient_id="SYN-1")
    upload(uploader, tmp_path / "a.edf", patient_id="SYN-2")
    assert Study.objects.count() == 2


def test_each_recording_of_a_batch_goes_to_its_patient_with_only_its_files(
    uploader, tmp_path, stored
):
    card = write_wfdb(tmp_path / "card", name="c").parent
    write_edf(card / "a.edf", patient=ADA)
    write_edf(card / "b.edf", patient=BEN)
    shutil.make_archive(card, "zip", card)
    page = confirm(uploader, upload(uploader, tmp_path / "card.zip"), r1_skip="on")
    assert [each.entry.label for each in page.context["confirmations"]] == ["card.zip/c.hea"]
    confirm(uploader, page, r2_patient_id="SYN-9")
    kept = {
        s.patient.identifier: sorted(f.name for f in s.files.all()) for s in Study.objects.all()
    }
    assert kept == {"SYN-7": ["upload/a.edf"], "SYN-9": ["upload/c.dat", "upload/c.hea"]}
    assert stored(Study.objects.get(patient__identifier="SYN-9")).holds(ecg_mv())
    assert list(storage.incoming_folder("").glob("*/")) == []


def test_a_cut_gzip_in_a_batch_keeps_its_warning(uploader, tmp_path, stored):
    packed = gzip.compress(write_csv(tmp_path / "a.csv").read_bytes())
    (tmp_path / "a.csv.gz").write_bytes(packed[:-3000])
    page = upload(uploader, tmp_path / "a.csv.gz", write_edf(tmp_path / "b.edf"))
    confirm(uploader, page, r0_patient_id="SYN-1", r1_skip="on")
    assert "archive is cut off" in stored(Study.objects.get()).warnings


def test_a_missing_rate_is_given_with_no_second_upload(uploader, bare_csv, stored):
    page = upload(uploader, bare_csv, patient_id="SYN-1")
    assert "states no sampling rate" in page.text
    assert "--fs" not in page.text
    confirm(uploader, page, r0_rate_hz=250)
    assert stored(Study.objects.get()).header.rate_hz == 250


def test_a_missing_signal_file_is_added_with_no_second_upload(uploader, tmp_path, stored):
    header = write_wfdb(tmp_path)
    page = upload(uploader, header, patient_id="SYN-1")
    assert "needs record.dat" in page.text
    confirm(uploader, page, r0_more_files=attached(header.with_suffix(".dat")))
    assert stored(Study.objects.get()).holds(ecg_mv())


def test_an_answer_that_reveals_another_patient_is_not_let_through(uploader, bare_csv):
    bare_csv.write_text(f"Patient ID: SYN-7\n\n{bare_csv.read_text()}")
    page = confirm(uploader, upload(uploader, bare_csv, patient_id="SYN-1"), r0_rate_hz=250)
    assert "Is this the right patient?" in page.text
    assert not Study.objects.exists()


def test_an_unreadable_file_is_kept_as_a_study_that_will_fail(uploader, tmp_path):
    (tmp_path / "scan.pdf").write_bytes(b"%PDF-1.7")
    upload(uploader, tmp_path / "scan.pdf", patient_id="SYN-1")
    assert Study.objects.get().files.get().name == "upload/scan.pdf"


def test_an_upload_waits_for_its_owner_alone_until_discarded(
    uploader, client_of, physician, tmp_path
):
    address = upload(uploader, write_edf(tmp_path / "a.edf")).request["PATH_INFO"]
    assert address in uploader.get("/upload/").text
    assert client_of(physician).get(address).status_code == 404
    uploader.post(address, {"discard": ""})
    assert uploader.get(address).status_code == 404
    assert list(storage.incoming_folder("").glob("*/")) == []


def test_a_files_words_stay_text(uploader, tmp_path):
    page = upload(uploader, write_edf(tmp_path / "<b>.edf", patient='"><i>1 F X <script>'))
    assert "&lt;script&gt;" in page.text
    assert not re.search("<b>|<i>|<script>", page.text)


def test_a_study_is_read_another_way_unless_it_is_running_or_signed(uploader, tmp_path, stored):
    upload(uploader, write_edf(tmp_path / "a.edf"), patient_id="SYN-1")
    address, answer = f"/studies/{Study.objects.get().pk}/supply/", {"leads": "ECG V5"}
    assert "being analysed" in uploader.post(address, answer).text
    Study.objects.get().jobs.all().delete()
    Study.objects.update(status=Status.READY, review_status=ReviewStatus.SIGNED)
    assert "is signed" in uploader.post(address, answer).text
    assert Study.objects.get().read_options == {}
    Study.objects.update(status=Status.FAILED, failure=Failure.NEEDS_INPUT, review_status="")
    uploader.post(address, answer)
    assert stored(Study.objects.get(status=Status.QUEUED)).leads == ["ECG V5"]
