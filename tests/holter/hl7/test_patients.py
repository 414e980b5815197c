from datetime import date

from holter import storage
from holter.live.models import Stream
from holter.orders.models import Order
from holter.studies.models import Patient
from tests.holter.analysed import IDENTIFIER, analysed_study, sign
from tests.holter.hl7.hospital import PID, message, order


def test_an_update_changes_what_it_gives_and_deletes_what_it_nulls(send):
    send(order())
    assert send(message("ADT^A08", 'PID|1||MRN-1||Married^Test|||""')) == "AA"
    details = Patient.objects.values_list("name", "birth_date", "sex").get()
    assert details == ("Married, Test", date(1958, 2, 3), "")


def test_patients_whom_holter_does_not_know_are_not_collected(send):
    assert send(message("ADT^A08", PID)) == "AA"
    assert send(message("ADT^A40", PID, "MRG|MRN-2")) == "AA"
    assert not Patient.objects.exists()


def test_an_update_does_not_rename_a_stranger_who_has_the_same_id(send, site):
    Patient.objects.create(site=site, identifier="MRN-1", name="Unrelated", birth_date="1970-01-01")
    assert "came with no order" in send(message("ADT^A08", PID))
    assert Patient.objects.get().name == "Unrelated"


def test_a_merge_into_a_new_id_renames_the_patient(send):
    send(order())
    assert send(message("ADT^A40", "PID|1||MRN-2", "MRG|MRN-1")) == "AA"
    assert Order.objects.get().patient.identifier == "MRN-2"


def test_a_merge_moves_everything_and_changes_no_signed_report(send, site, physician, api_of):
    study = analysed_study(site)
    sign(study, physician)
    Stream.objects.create(patient=study.patient, rate_hz=200, leads=["II"])
    send(order(placer="P-2", accession="A-2", pid=f"PID|1||{IDENTIFIER}"))
    send(order())
    signed, row = storage.read_file(study, "reports/1.pdf"), study.reports.values().get()

    assert send(message("ADT^A08", f"PID|1||{IDENTIFIER}||Renamed^Test")) == "AA"
    assert send(message("ADT^A40", PID, f"MRG|{IDENTIFIER}")) == "AA"
    left = Patient.objects.get()
    assert left.identifier == "MRN-1"
    assert (left.studies.count(), left.orders.count(), left.streams.count()) == (1, 2, 1)
    assert api_of(physician).get(f"/api/v1/studies/{study.pk}/report.pdf").content == signed
    assert study.reports.values().get() == row
