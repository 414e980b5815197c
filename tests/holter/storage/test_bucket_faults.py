"""Stores and networks that misbehave."""

import os
from contextlib import closing
from datetime import timedelta

import pytest
from django.core.files.base import ContentFile
from django.db.models import F

from holter import storage
from holter.intake.creation import create_study
from holter.jobs import housekeeping
from holter.operations import inventory
from holter.storage import bucket
from holter.studies.models import Patient, Removal
from tests.holter.storage.small_s3 import SmallS3, error

PROXYS_404 = (404, b"<html>No route</html>")


@pytest.fixture
def store(settings):
    with closing(SmallS3()) as started:
        settings.BUCKET = started.address
        yield started
    storage.bucket_at.cache_clear()


@pytest.fixture
def study(store, site):
    patient = Patient.objects.create(site=site, identifier="SYNTHETIC-1")
    return create_study(patient, [ContentFile(b"x", "a"), ContentFile(b"y", "ü b")], None)


@pytest.fixture
def delete_patient(study, api_of, administrator, django_capture_on_commit_callbacks):
    def delete():
        with django_capture_on_commit_callbacks(execute=True):
            answer = api_of(administrator).delete(f"/api/v1/patients/{study.patient_id}")
        assert answer.status_code == 204

    return delete


def studies_files(store):
    return [key for key in store.objects if key.startswith("studies/")]


@pytest.mark.parametrize(
    "name", ["AWS_ENDPOINT_URL_S3", "AWS_PROXY_URL", "HTTP_PROXY", "http_proxy", "ALL_PROXY"]
)
def test_no_other_variable_sends_files_elsewhere_or_adds_a_token(store, monkeypatch, name):
    with closing(SmallS3()) as elsewhere:
        for exemption in ("NO_PROXY", "no_proxy"):
            monkeypatch.delenv(exemption, raising=False)
        monkeypatch.setenv(name, elsewhere.url)
        monkeypatch.setenv("AWS_SESSION_TOKEN", "stray")
        storage.backend().write("a", b"recording")
        assert (store.objects, elsewhere.requests) == ({"a": b"recording"}, [])
        assert "x-amz-security-token" not in store.requests[0]
        assert os.environ[name] == elsewhere.url


def test_a_store_without_bulk_delete_loses_a_deleted_patients_files(store, delete_patient):
    assert len(studies_files(store)) == 2
    delete_patient()
    assert studies_files(store) == []


@pytest.mark.parametrize("fault", [(403, error("AccessDenied")), PROXYS_404])
def test_a_deletion_that_fails_is_shown_and_is_retried_until_done(
    store, delete_patient, client, fault
):
    store.faults["DELETE"] = fault
    delete_patient()
    Removal.objects.update(asked_at=F("asked_at") - timedelta(hours=1))
    housekeeping.finish_removals()
    assert (len(studies_files(store)), housekeeping.overdue_removals().count()) == (2, 1)
    with pytest.raises(storage.StorageUnavailable):
        storage.probe()

    store.faults.clear()
    housekeeping.finish_removals()
    storage.probe()
    assert (studies_files(store), Removal.objects.count()) == ([], 0)


def test_a_proxys_404_is_not_a_missing_file(store, study):
    files = storage.backend()
    with pytest.raises(FileNotFoundError):
        files.read("never")
    item = next(inventory.items())
    store.faults = dict.fromkeys(["GET", "HEAD"], PROXYS_404)
    for ask in (files.read, files.exists, lambda name: inventory.damage_to(item, files)):
        with pytest.raises(storage.StorageUnavailable, match="a proxy before it, answered 404"):
            ask(item.name)


def test_sending_a_large_file_may_take_longer_than_the_store_may_be_silent(
    store, monkeypatch, tmp_path
):
    monkeypatch.setattr(bucket, "_SILENCE", timedelta(seconds=0.1))
    store.write_takes_s = 0.3
    (tmp_path / "large").write_bytes(content := bytes(2 << 20))
    storage.backend().write_from("file", tmp_path / "large")
    storage.backend().write("report", content)
    assert store.objects == {"file": content, "report": content}


@pytest.mark.parametrize(
    ("status", "code", "cause"),
    [
        (403, "RequestTimeTooSkewed", "clock"),
        (403, "QuotaExceeded", "quota"),
        (400, "XMinioAdminBucketQuotaExceeded", "quota"),
        (301, "PermanentRedirect", "another region"),
        (400, "AuthorizationHeaderMalformed", "another region"),
        (403, "SignatureDoesNotMatch", "keys were refused"),
        (403, "AccountProblem", "answered AccountProblem"),
        (404, "NoSuchBucket", "no such bucket"),
    ],
)
def test_a_refusal_is_given_its_own_cause(store, status, code, cause):
    store.faults = dict.fromkeys(["GET", "PUT"], (status, error(code)))
    files = storage.backend()
    for ask in (files.read, files.children, lambda name: files.write(name, b"x")):
        with pytest.raises(storage.StorageUnavailable, match=cause):
            ask("a")
