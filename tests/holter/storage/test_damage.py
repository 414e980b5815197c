"""A stored file that is no longer as it was written is named or rebuilt, and never served."""

import numpy as np
import pytest

from analysis.demo import write_demo
from holter import storage
from holter.intake.creation import create_study
from holter.operations import inventory
from holter.storage import signal_files
from holter.storage.signal_files import open_signal
from holter.studies.models import Patient
from tests.holter.analysed import analysed_study, sign
from workers.runner import run_next_job


@pytest.fixture
def study(any_storage, site, tmp_path):
    """Its file has been read, and no more."""
    patient = Patient.objects.create(site=site, identifier="SYNTHETIC-1")
    made = create_study(patient, write_demo(tmp_path, 60), None)
    run_next_job()
    made.refresh_from_db()
    return made


def damage(study, ending, is_lost=False):
    files = storage.backend()
    name = storage.full_name(study.key, study.files.get(name__endswith=ending).name)
    content = bytearray(files.read(name))
    content[len(content) // 2] ^= 1
    files.remove(name) if is_lost else files.write(name, bytes(content))
    signal_files._opened.cache_clear()
    signal_files._read_range.cache_clear()


@pytest.mark.parametrize("is_lost", [False, True])
@pytest.mark.parametrize("ending", ["signal.packed", "signal.npz"])
def test_a_damaged_signal_is_rebuilt_from_the_upload(study, ending, is_lost):
    samples = open_signal(study).read(0, 60)
    damage(study, ending, is_lost)
    np.testing.assert_array_equal(open_signal(study).read(0, 60), samples)
    assert not any(inventory.damage_to(item, storage.backend()) for item in inventory.items())
    assert study.files.count() == 4


def test_with_the_upload_damaged_too_the_damage_is_named_and_the_rest_is_read(study):
    samples = open_signal(study).read(0, 5)
    damage(study, "signal.packed")
    damage(study, ".dat")
    with pytest.raises(storage.DamagedFile, match=f"signal of study {study.pk} is damaged"):
        open_signal(study).read(0, 60)
    np.testing.assert_array_equal(open_signal(study).read(0, 5), samples)


@pytest.mark.parametrize(("is_lost", "fault"), [(False, "does not match"), (True, "is missing")])
def test_a_damaged_signed_report_is_not_given_out(study, is_lost, fault):
    storage.keep_file(study, "reports/1.pdf", b"%PDF signed")
    damage(study, "1.pdf", is_lost)
    with pytest.raises(storage.DamagedFile, match=f"reports/1.pdf of study {study.pk} {fault}"):
        storage.read_file(study, "reports/1.pdf")


def test_the_api_names_a_damaged_signed_report(site, physician, api_of):
    sign(signed := analysed_study(site), physician)
    damage(signed, "1.pdf")
    (api := api_of(physician)).raise_request_exception = False
    answer = api.get(f"/api/v1/studies/{signed.pk}/report.pdf")
    assert (answer.status_code, "does not match its checksum" in answer.text) == (500, True)


def test_a_damaged_cache_counts_as_missing(study):
    storage.write_cache(study, "report.pdf", b"preliminary")
    assert storage.read_cache(study, "report.pdf") == b"preliminary"
    name = storage.full_name(study.key, storage.run_name(study, "cache/report.pdf"))
    storage.backend().write(name, storage.backend().read(name)[:-1] + b"!")
    assert storage.read_cache(study, "report.pdf") is None
