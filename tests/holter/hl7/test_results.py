import base64
from datetime import timedelta

import pytest
from django.utils import timezone
from fhirclient.models.diagnosticreport import DiagnosticReport

from holter import storage
from holter.audit.models import Event
from holter.hl7.configuration import Receiver
from holter.hl7.sending import send_due_results
from holter.outbox.models import FAILING_ATTEMPTS, Delivery
from holter.outbox.status import deliveries_of, failing_deliveries
from holter.studies.models import Patient
from tests.holter.analysed import analysed_study, sign
from tests.holter.hl7.hospital import NAME, field, order, pdf_of, validated


@pytest.fixture
def study(send, site, settings, receiver):
    """On an order."""
    settings.HL7_RECEIVER = Receiver("127.0.0.1", receiver.port)
    send(order())
    made = analysed_study(site)
    made.patient, made.accession = Patient.objects.get(identifier="MRN-1"), "A-1"
    made.save()
    return made


def try_again():
    Delivery.objects.update(not_before=timezone.now() - timedelta(minutes=1))
    send_due_results()


def observations(text):
    rows = [line.split("|") for line in text.split("\r") if line.startswith("OBX")]
    return {row[3].partition("^")[0]: (row[5], row[11]) for row in rows}


def test_a_result_holds_the_orders_numbers_and_what_was_signed(study, physician, receiver, api_of):
    receiver.come_up()
    sign(study, physician)
    send_due_results()
    [text], report = receiver.accepted, study.reports.get()
    assert validated(text).name == "ORU_R01"
    assert [field(text, "PID", n) for n in (3, 5)] == ["MRN-1^^^GENERAL&1.2.3&ISO^MR", NAME]
    repeated = ["P-1^HIS", "A-1", "93224^Holter, 24 h^C4", "77^Referrer^Test^^^Dr", "F"]
    assert [field(text, "OBR", n) for n in (2, 3, 4, 16, 25)] == repeated
    assert [field(text, "MSH", 5), field(text, "PV1", 19)] == ["HIS", "V-9"]
    found = observations(text)
    findings = api_of(physician).get(f"/api/v1/studies/{study.pk}/findings").json()
    assert found["triage.colour"] == (report.triage, "F")
    assert found["conclusion"][0].replace("\\.br\\", "\n") == report.conclusion
    assert int(found["beats.total"][0]) == findings["beats"]["total"] > 0
    assert float(found["heart_rate.mean_bpm"][0]) == findings["heart_rate"]["mean_bpm"]
    assert pdf_of(text) == storage.read_file(study, report.file_name)
    assert "reached the hospital" in deliveries_of(study).get().description
    assert Delivery.objects.get().content == {}


def test_a_correction_waits_for_the_version_that_it_corrects(
    study, physician, outsider, receiver, settings, caplog, api_of
):
    sign(study, physician)
    sign(study, physician)
    causes = {
        "down": "cannot be reached",
        "refusing": "refused it: Zzyzx is unknown",
        "mistaken": "another message",
        "hanging up": "hung up",
        "silent": "did not answer in time",
    }
    assert len(causes) >= FAILING_ATTEMPTS
    waits_long = settings.HL7_RECEIVER
    for mode, cause in causes.items():
        if mode != "down":
            receiver.come_up(mode)
        if mode == "silent":
            settings.HL7_RECEIVER = Receiver("127.0.0.1", receiver.port, timeout_s=0.3)
        try_again()
        assert cause in deliveries_of(study)[0].failure
    assert "Zzyzx" not in caplog.text
    assert [each.report.version for each in failing_deliveries(physician)] == [1]
    assert not failing_deliveries(outsider)
    metrics = api_of(physician).get("/metrics").text
    assert 'holter_deliveries{channel="hl7",state="failing"} 1.0' in metrics

    settings.HL7_RECEIVER = waits_long
    receiver.come_up()
    try_again()
    first, second = receiver.accepted
    assert set(receiver.seen) == {first, second} and receiver.seen.count(second) == 1
    assert [field(text, "OBR", 25) for text in (first, second)] == ["F", "C"]
    assert observations(first).keys() == observations(second).keys()
    assert pdf_of(second) == storage.read_file(study, "reports/2.pdf")
    assert "A test of amending" in field(validated(second).to_er7(), "NTE", 3)
    assert not failing_deliveries(physician)


def test_a_study_with_no_order_is_sent_too_but_a_damaged_pdf_is_not(study, physician, receiver):
    receiver.come_up()
    unordered = analysed_study(study.site)
    for each in (study, unordered):
        sign(each, physician)
    storage.backend().write(storage.full_name(study.key, "reports/1.pdf"), b"%PDF damaged")
    send_due_results()
    [text] = receiver.accepted
    assert validated(text) and field(text, "PID", 5) == "Zzyzx Synthetic" and field(text, "OBR", 3)
    assert "PDF" in deliveries_of(study).get().failure


def test_a_result_that_is_given_up_lets_the_next_go(
    study, physician, administrator, client_of, receiver
):
    sign(study, physician)
    sign(study, physician)
    path = f"/admin/outbox/delivery/{deliveries_of(study)[0].pk}/delete/"
    client_of(administrator).post(path, {"post": "yes"})
    receiver.come_up()
    send_due_results()
    assert [field(text, "OBR", 25) for text in receiver.accepted] == ["C"]
    assert Event.objects.filter(detail__startswith="Gave up", study_key=study.pk).exists()


def test_fhir_has_the_order_the_systems_and_on_request_the_pdf(study, physician, api_of):
    sign(study, physician)
    api, path = api_of(physician), f"/api/v1/studies/{study.pk}/fhir"
    assert "data" not in api.get(path).json()["presentedForm"][0]
    report = DiagnosticReport(api.get(path, {"pdf": "inline"}).json())
    patient, request = report.contained[:2]
    assert patient.identifier[0].system == "urn:oid:1.2.3"
    assert report.basedOn[0].reference == f"#{request.id}" and request.status == "completed"
    assert [each.value for each in request.identifier] == ["P-1", "A-1"]
    assert report.identifier[1].type.coding[0].code == "ACSN"
    pdf = base64.b64decode(report.presentedForm[0].data)
    assert pdf == storage.read_file(study, "reports/1.pdf")
