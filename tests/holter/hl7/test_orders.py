from datetime import UTC, date, datetime

import pytest
from django.db import OperationalError
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from holter.audit.models import Event
from holter.hl7.messages import read_message, write_segment
from holter.hl7.models import Receipt
from holter.hl7.receiving import answer
from holter.orders.models import Order, OrderStatus
from holter.orders.queries import open_orders, with_status
from holter.studies.models import Patient, Study
from tests.holter.hl7.hospital import PID, field, message, order, validated

OTHER_PID = "PID|1||MRN-2||Synthetic^Unrelated||19700101|M"


def test_an_order_makes_its_patient_and_awaits_its_recording(site):
    text = order(more=["TQ1|1||||||20990102030405+0100||S", r"NTE|1||Bring\.br\diary"])
    reply = answer(text.encode()).decode()
    assert validated(reply).msa.to_er7() == f"MSA|AA|{field(text, 'MSH', 10)}"
    [made] = open_orders(Order.objects.all())
    assert (made.placer_number, made.accession, made.status) == ("P-1", "A-1", "awaiting")
    assert (made.procedure, made.referrer, made.urgent) == (
        "Holter, 24 h",
        "Dr Test Referrer",
        True,
    )
    assert made.indication == "Palpitations & syncope\nBring\ndiary"
    assert made.scheduled_at == datetime(2099, 1, 2, 2, 4, 5, tzinfo=UTC)
    patient = made.patient
    assert (patient.identifier, patient.birth_date, patient.sex) == ("MRN-1", date(1958, 2, 3), "F")
    assert patient.name == "Müller|O^Brien&Søn, Zoë\\Żaneta Synthetic"


def test_an_order_with_no_accession_is_given_one_that_is_free(send, site):
    send(order(placer="P-0", accession="A-0"))
    taken = f"H{Order.objects.get().pk + 1:07}"
    Study.objects.create(patient=Patient.objects.get(), accession=taken)
    assert send(order(accession="")) == "AA"
    given = Order.objects.last().accession
    assert given.startswith("H") and given != taken
    assert send(order("XO", accession="")) == "AA"
    assert Order.objects.last().accession == given


def test_a_repeat_does_nothing_twice(send):
    new = order()
    assert [send(new), send(order("XO", more=["TQ1|1||||||||S"]))] == ["AA", "AA"]
    events = Event.objects.count()
    assert send(new.replace("20260102030405", "20260102030500")) == "AA"
    assert Order.objects.get().urgent and Event.objects.count() == events
    assert send(order()) == "AA" and Order.objects.count() == 1
    Patient.objects.all().delete()
    assert send(new) == "AA" and not Patient.objects.exists()


def test_a_control_id_that_is_used_again_loses_no_order(send):
    for number in "12":
        send(order(placer=number, accession=number, control_id="same"))
    assert Order.objects.count() == 2


def test_a_cancelled_order_leaves_the_worklist_and_stays_cancelled(send):
    send(order())
    assert send(message("ORM^O01", "ORC|CA|P-1")) == "AA"
    assert "was cancelled" in send(order("XO"))
    assert not open_orders(Order.objects.all()) and Order.objects.get().status == "cancelled"


def test_an_order_with_no_recording_after_a_week_is_overdue(send):
    send(order(more=["TQ1|1||||||20200101"]))
    send(order(placer="P-2", accession="A-2"))
    for status in OrderStatus:
        expected = [each for each in Order.objects.all() if each.status == status]
        assert list(with_status(Order.objects.all(), status)) == expected
    assert [each.status for each in Order.objects.order_by("pk")] == ["overdue", "awaiting"]


def test_a_study_is_on_an_order_while_it_has_its_patient_and_accession(send, site):
    patient, other = (Patient.objects.create(site=site, identifier=i) for i in ("MRN-1", "MRN-2"))
    study = Study.objects.create(patient=patient, accession="a-1")
    send(order())
    assert Order.objects.get().study == study
    study.patient = other
    study.save(update_fields=["patient"])
    assert Order.objects.get().status == "awaiting"
    first, second = (Study.objects.create(patient=patient, accession="A-1") for _ in range(2))
    assert "cannot change" in send(order("XO", accession="A-2"))
    second.delete()
    assert Order.objects.get().study == first


@pytest.mark.parametrize(
    ("text", "code", "cause"),
    [
        ("Hello", "AR", "does not begin with MSH"),
        (message("ORU^R01", PID), "AR", "Holter takes"),
        (message("ADT^A01", PID), "AR", "Holter takes"),
        (order().replace("2.5.1", "3.0"), "AR", "MSH-12"),
        (order(charset="EBCDIC"), "AE", "MSH-18"),
        (order() + order(), "AE", "block of its own"),
        (message("ORM^O01", PID), "AE", "ORC segment"),
        (message("ORM^O01", PID, "ORC|NW|P-2"), "AE", "OBR segment"),
        (order("ZZ"), "AE", "ORC-1"),
        (order("CA", "P-2"), "AE", "no order with that number"),
        (order(placer="", accession=""), "AE", "placer's number"),
        (order(placer="P" * 101), "AE", "over 100"),
        (order(placer="P-2", pid=OTHER_PID), "AE", "Another order has the accession"),
        (order("XO", pid=OTHER_PID), "AE", "another patient's"),
        (order("CA", pid=OTHER_PID), "AE", "not of the patient"),
        (order(pid="PID|1||||Synthetic"), "AE", "PID-3 holds no"),
        (order(pid="PID|1||MRN-1||Synthetic^Unrelated||19700101"), "AE", "name and date of birth"),
        (order(pid="PID|1||MRN-1^^^ELSEWHERE"), "AE", "another assigning authority"),
        (order(pid="PID|1||MRN-2||||19580231"), "AE", "PID-7 is no date"),
        (order(pid="PID|1||MRN-2||||29990101"), "AE", "in the future"),
        (order(more=["NTE|1||" + "^" * 70_000]), "AE", "hold over"),
        (order(placer="P-2", accession="A-2", more=["ORC|XO|P-3"]), "AE", "no order with"),
    ],
    ids=lambda value: value[:28] if len(value) < 40 else "",
)
def test_a_bad_message_is_refused_with_its_cause_and_changes_nothing(send, text, code, cause):
    send(order())
    before = [list(model.objects.values()) for model in (Order, Patient, Receipt)]
    reply = answer(text.encode()).decode()
    assert field(reply, "MSA", 1) == code and cause in field(reply, "ERR", 8)
    assert [list(model.objects.values()) for model in (Order, Patient, Receipt)] == before


def test_a_message_that_could_not_be_stored_is_not_acknowledged(send, monkeypatch):
    def away(**fields):
        raise OperationalError

    text = order()
    with monkeypatch.context() as patch:
        patch.setattr(Receipt.objects, "create", away)
        assert send(text).startswith("AR Holter could not store") and not Order.objects.exists()
    assert send(text) == "AA" and Order.objects.exists()


@pytest.mark.parametrize(
    ("charset", "encoding", "written", "name"),
    [
        ("8859/1", "latin-1", "Müller", "Müller"),
        ("8859/2", "iso8859-2", "Żółć", "Żółć"),
        ("BIG-5", "big5", "四功", "四功"),  # whose second bytes are | and \\
        ("", "utf-8", "Żółć", "Żółć"),
        ("UNICODE UTF-8", "utf-8", r"M\XC3BC\ller", "Müller"),
        ("8859/1", "latin-1", r"M\XFC\ller", "Müller"),
        ("ASCII", "ascii", r"\H\A\N\\X00\B\C", "A B\\C"),
    ],
)
def test_the_character_set_is_honoured(send, charset, encoding, written, name):
    assert send(order(pid=f"PID|1||MRN-1||{written}", charset=charset), encoding) == "AA"
    assert Patient.objects.get().name == name


def test_text_in_an_unnamed_character_set_is_refused_and_not_guessed(send):
    assert "MSH-18" in send(order(pid="PID|1||MRN-1||Müller", charset=""), "latin-1")


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_other_separators_and_line_ends_give_the_same_order(send, line_end):
    text = order(pid=r"PID|1||MRN-1||A\F\B^C").translate(str.maketrans("|^~\\&", "#$*!%"))
    assert send(text.replace("\r", line_end)) == "AA"
    assert (Patient.objects.get().name, Order.objects.get().accession) == ("A#B, C", "A-1")


def test_with_several_sites_an_order_goes_only_to_the_one_that_it_names(send, other_site):
    other_site.hl7_facility, other_site.patient_id_authority = "S", "STATE"
    other_site.save()
    assert "facility" in send(order(facility="ELSEWHERE"))
    assert [send(order(facility="S")), send(order(facility="North"))] == ["AA", "AA"]
    patients = Order.objects.values_list("patient__site__name", "patient__identifier")
    assert set(patients) == {("South", "OTHER-1"), ("North", "MRN-1")}


@given(st.text("|^~\\&FSTE.brX41é中\n ", min_size=1).map(lambda text: f"a{text}z"))
def test_any_text_is_read_back_as_it_was_written(text):
    written = write_segment("MSH", {3: "A"}) + write_segment("NTE", {3: [[text], ["b", text]]})
    assert read_message(written.encode()).first("NTE").value(3) == [[text], ["b", text]]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(order())), st.integers(0, 9), st.text('|^~\\&\r"\x009', max_size=4))
def test_a_damaged_order_is_never_a_fault_of_the_program(send, at, lost, added):
    text = order(control_id="1")
    assert "could not store" not in send(text[:at] + added + text[at + lost :])
