"""A folder and a bucket behave alike."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from django.core.files.base import ContentFile

from holter import storage
from holter.intake import batches
from holter.intake.creation import create_study
from holter.intake.uploads import received
from holter.storage import local_files, removal
from holter.studies.models import Patient
from tests.analysis.formats.files import write_edf
from tests.servers import only_on_services


def test_files_are_written_read_listed_and_removed(any_storage, tmp_path):
    files, top = any_storage, tmp_path.name
    files.write(f"{top}/a/one", b"old")
    files.write(f"{top}/a/one", b"12345")
    files.write(f"{top}/ab", b"")
    assert files.read(f"{top}/a/one") == b"".join(files.read_chunks(f"{top}/a/one")) == b"12345"
    ranges = [files.read_range(f"{top}/a/one", *span) for span in [(1, 3), (3, 9), (7, 9)]]
    assert ranges == [b"23", b"45", b""]
    assert files.children(top) == ["a", "ab"]
    assert files.changed_at(top) > time.time() - 600
    files.remove_folder(f"{top}/a")
    files.remove(f"{top}/never")
    assert [files.exists(f"{top}/{name}") for name in ("a", "a/one", "ab")] == [False, False, True]
    with pytest.raises(FileNotFoundError):
        files.read(f"{top}/a/one")


def test_an_upload_of_any_names_comes_back_and_goes_with_its_study(any_storage, site, tmp_path):
    names = ["Ünï code+%41?#.edf", "line\nbreak", "back\\slash", "...x", "/".join(["é" * 120] * 6)]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    study = create_study(Patient.objects.create(site=site, identifier="S-1"), [tmp_path], None)
    with storage.local_upload(study) as folder:
        assert [(folder / name).read_text() for name in names] == names
    assert storage.remove_study_folder(study.key)
    assert not any_storage.exists(storage.full_name(study.key))


def test_an_upload_that_makes_no_study_leaves_nothing(any_storage, db):
    with received([ContentFile(b"x", "a")]) as upload:
        assert any_storage.exists(folder := storage.full_name(upload.spare_keys[0]))
    assert not any_storage.exists(folder)


def test_a_batch_waits_in_storage_until_each_recording_is_settled(any_storage, physician, tmp_path):
    paths = [write_edf(tmp_path / name) for name in ("a.edf", "b.edf")]
    key = batches.begin(physician, 1, {}, paths)
    assert key in [each.key for each in batches.waiting(physician)]
    for path in paths:
        with batches.opened(physician, key) as batch:
            entry = batch.entries[0]
            batch.answer(entry, entry.options, [ContentFile(b"", ".DS_Store")])
            with batch.upload_of(entry) as upload:
                assert [file.name for file in upload.files] == [".DS_Store", path.name]
            batch.settle(entry)
    assert not any_storage.exists(batch.folder)


def test_abandoned_uploads_are_removed(any_storage, db, monkeypatch):
    any_storage.write("incoming/left/piece", b"x")
    storage.remove_abandoned_uploads(any_storage)
    assert any_storage.exists("incoming/left")
    monkeypatch.setattr(removal, "ABANDONED_AFTER_S", -60)
    storage.remove_abandoned_uploads(any_storage)
    assert not any_storage.exists("incoming/left")


def test_only_the_scratch_of_a_dead_process_is_removed():
    killed = "import django, os; django.setup(); from holter import storage\n"
    killed += "with storage.scratch_folder() as folder: print(folder, flush=True); os._exit(0)"
    with storage.scratch_folder() as own:
        environment = os.environ | {"DJANGO_SETTINGS_MODULE": "holter.settings"}
        left = subprocess.check_output([sys.executable, "-c", killed], env=environment, text=True)
        assert Path(left.strip()).exists()
        local_files.remove_orphaned_scratch()
        assert (own.exists(), Path(left.strip()).exists()) == (True, False)


@only_on_services
@pytest.mark.parametrize("any_storage", ["bucket"], indirect=True)
@pytest.mark.parametrize("wrong", ["secret_access_key", "bucket"])
def test_a_wrong_key_or_bucket_is_not_taken_for_a_lost_file(any_storage, settings, wrong):
    with pytest.raises(storage.StorageUnavailable):
        storage.bucket_at(replace(settings.BUCKET, **{wrong: "nonesuch"})).read("anything")
