"""From an order to its result, with a browser, `holter serve` and a receiver."""

import re
from contextlib import closing
from itertools import groupby

import pytest
from playwright.sync_api import expect

from tests.analysis.formats.files import START, write_edf
from tests.holter.hl7.hospital import (
    NAME,
    connect,
    exchange,
    field,
    order,
    pdf_of,
    receiving,
    validated,
)
from tests.holter.review import over_http
from tests.holter.review.browsing import await_strip, open_signing, press
from tests.servers import PASSWORD, Server, kill
from tests.services import wait_for


@pytest.fixture(scope="module")
def receiver():
    with receiving() as started:
        yield started


@pytest.fixture(scope="module")
def linked(tmp_path_factory, postgres, receiver):
    variables = {
        "HOLTER_HL7_LISTEN": "127.0.0.1:0",
        "HOLTER_HL7_RESULTS_URL": f"mllp://127.0.0.1:{receiver.port}",
        "HOLTER_HL7_TIMEOUT_S": "3",
    }
    with closing(Server(tmp_path_factory.mktemp("linked"), postgres, **variables)) as server:
        server.add_user("physician", "physician", "--full-name", "Test Physician")
        yield server.start("--workers", 1)


def place(server, text):
    port = wait_for(lambda: re.findall(r"mllp://127.0.0.1:(\d+)", server.log), "the port")[-1]
    with connect(int(port)) as connection:
        assert field(exchange(connection, text), "MSA", 1) == "AA"


def kill_and_start(server):
    kill(server.family())
    server.start("--workers", 1)


def of_order(texts, accession):
    return [text for text in texts if field(text, "OBR", 3) == accession]


def signed_pdf(server, study, version):
    return server.get(f"/api/v1/studies/{study}/reports/{version}.pdf").content


def test_every_version_arrives_in_order_whatever_fails_or_is_killed(linked, receiver, tmp_path):
    def sign(amending=True):
        if amending:
            over_http.edit(linked, study, command="amend", reason="A test of amending")
        over_http.sign(linked, study)

    def seen(status, times=1):
        sent = [field(text, "OBR", 25) for text in of_order(receiver.seen, "A-2")]
        return sent.count(status) >= times

    text = order(placer="P-2", accession="A-2")
    place(linked, text)
    study = linked.upload([write_edf(tmp_path / "a.edf")], "MRN-1", accession="A-2")
    linked.wait(study)
    linked.submit("/accounts/login/", username="physician", password=PASSWORD)
    sign(amending=False)
    sign()
    kill_and_start(linked)  # before anything was sent
    place(linked, text)
    assert linked.sql("SELECT COUNT(*) FROM orders_order WHERE accession = 'A-2'") == [(1,)]

    receiver.come_up("refusing")
    wait_for(lambda: seen("F"), "a refused result", timeout_s=240)
    receiver.come_up("silent")
    linked.sql("UPDATE outbox_delivery SET attempts = 0, not_before = created_at")  # to wait less
    wait_for(lambda: seen("F", 2), "an unanswered result", timeout_s=240)
    kill(linked.family())  # after sending, before the answer
    assert not seen("C")
    receiver.come_up()
    linked.start("--workers", 1)
    sign()

    unsent = "SELECT COUNT(*) FROM outbox_delivery WHERE sent_at IS NULL"
    wait_for(lambda: linked.sql(unsent) == [(0,)], "every delivery", timeout_s=240)
    arrived = [text for text, _ in groupby(of_order(receiver.accepted, "A-2"))]
    assert [pdf_of(text) for text in arrived] == [signed_pdf(linked, study, n) for n in (1, 2, 3)]
    assert [field(text, "OBR", 25) for text in arrived] == ["F", "C", "C"]
    assert set(of_order(receiver.seen, "A-2")) == set(arrived)
    assert "Müller" not in linked.log and "MRN-1" not in linked.log


def test_an_order_is_recorded_and_signed_in_a_browser_and_its_pdf_comes_back(
    linked, receiver, page, tmp_path
):
    receiver.come_up()
    place(linked, order())
    linked.log_in(page)
    row = page.locator("tr[data-order]", has_text="A-1")
    expect(row).to_contain_text("Müller|O^Brien&Søn")
    row.get_by_role("link", name="Upload").click()
    page.set_input_files("[name=files]", write_edf(tmp_path / "b.edf", start=START.replace(day=9)))
    page.get_by_role("button", name="Upload").click()
    page.wait_for_url(re.compile(r"/studies/\d+/"))
    study = linked.wait(int(re.search(r"/studies/(\d+)/", page.url)[1]))["id"]
    await_strip(page)
    press(page, "7")
    open_signing(page)
    press(page, "Enter")

    text, *_ = wait_for(lambda: of_order(receiver.accepted, "A-1"), "the result", timeout_s=240)
    assert validated(text).name == "ORU_R01"
    assert (field(text, "PID", 5), field(text, "OBR", 2)) == (NAME, "P-1^HIS")
    assert pdf_of(text) == signed_pdf(linked, study, 1)
    assert linked.get("/api/v1/orders?accession=A-1").json()["items"][0]["status"] == "recorded"
