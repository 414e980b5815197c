"""A recording finds its order, on the form, in the API and in a watched folder."""

from datetime import timedelta

import pytest
from django.utils import timezone

from holter.intake.folder_import import Importer
from holter.orders.models import Order
from holter.studies.models import Patient, Study
from tests.analysis.formats.files import write_edf
from tests.holter.intake.test_pages import attached, upload

JSON = "application/json"


@pytest.fixture
def order(site):
    patient = Patient.objects.create(site=site, identifier="SYN-7", name="Ada Synthetic")
    said = {"indication": "Syncope", "referrer": "Synthetic clinic", "urgent": True}
    return patient.orders.create(accession="ACC-1", placer_number="P1", **said)


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "a.edf")


def post(api, edf, **fields):
    return api.post("/api/v1/studies", {"files": attached(edf), **fields})


@pytest.mark.parametrize(
    "way", ["its link", "typed", "API", "ACC-1.edf", "acc-1_day 1.edf", "ACC-1/ecg.edf"]
)
def test_a_recording_goes_onto_its_order_with_nothing_retyped(uploader, api, order, edf, way):
    if way == "its link":
        address = f"/upload/?order={order.pk}"
        assert address in uploader.get("/").text
        form = uploader.get(address).context["form"]
        uploader.post(address, form.typed | {"files": attached(edf)})
    elif way == "typed":
        upload(uploader, edf, accession="acc-1")
    elif way == "API":
        post(api, edf, accession="ACC-1")
    else:
        (path := edf.parent / "inbox" / way).parent.mkdir(parents=True)
        edf.rename(path)
        list(Importer(edf.parent / "inbox", order.patient.site).look())
    study = Order.objects.get().study
    assert (study.patient, study.accession) == (order.patient, "ACC-1")
    assert (study.indication, study.referrer, study.urgent) == ("Syncope", "Synthetic clinic", True)
    assert not uploader.get("/").context["list"].orders


def test_another_patients_order_is_refused(uploader, api, order, edf):
    typed = {"patient_id": "SYN-8", "accession": "ACC-1"}
    assert "another patient" in upload(uploader, edf, **typed).text
    assert "another patient" in post(api, edf, **typed).text
    path = f"/api/v1/studies/{post(api, edf, patient_id='SYN-8').json()['id']}"
    assert "another patient" in api.patch(path, {"accession": "ACC-1"}, JSON).text
    assert Study.objects.get().accession == ""


def test_a_cancelled_order_takes_no_recording_unasked(uploader, api, order, edf):
    Order.objects.update(cancelled_at=timezone.now())
    assert "has been cancelled" in upload(uploader, edf, accession="ACC-1").text
    assert "has been cancelled" in post(api, edf, accession="ACC-1").text
    assert not Study.objects.exists()


def test_an_order_awaits_again_when_its_study_moves_away(api, order, edf):
    path = f"/api/v1/studies/{post(api, edf, accession='ACC-1').json()['id']}"
    assert api.patch(path, {"patient_id": "SYN-8"}, JSON).json()["accession"] == ""
    assert Order.objects.get().status == "awaiting"


def test_orders_are_listed_by_status_to_their_own_site(uploader, api, api_of, outsider, order):
    long_ago = timezone.now() - timedelta(days=400)
    order.patient.orders.create(accession="ACC-2", placer_number="P2", received_at=long_ago)
    (late,) = api.get("/api/v1/orders?status=overdue").json()["items"]
    assert (late["accession"], late["patient_id"], late["study"]) == ("ACC-2", "SYN-7", None)
    assert api_of(outsider).get("/api/v1/orders").json()["count"] == 0
    page = uploader.get("/").text
    assert "1 order is overdue" in page and "ACC-1" in page and "Awaiting recording" in page
    assert uploader.get("/", {"q": "acc-1"}).context["list"].orders == [order]
