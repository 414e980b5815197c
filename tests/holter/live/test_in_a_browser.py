"""The ward, as a nurse with a tablet and a device with `holter stream` meet it."""

import io
import re

import numpy as np
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.analysis.live.drawn import RATE_HZ, sinus, with_vt
from tests.services import wait_for

PATIENCE = {"timeout": 60_000}


def test_a_recording_with_vt_is_played_alerted_acknowledged_closed_and_reported(
    server, page, tmp_path
):
    patient, path = "<b>SYNTHETIC-VT</b>", tmp_path / "vt.csv"
    np.savetxt(path, with_vt(900, 20, 33).T, "%.3f", ",", header="II (mV),V1 (mV)")
    token = server.api.headers["Authorization"].split()[1]
    options = ["--fs", RATE_HZ, "--patient-id", patient, "--url", server.url, "--token", token]
    page.set_viewport_size({"width": 1180, "height": 820})
    server.log_in(page)
    page.goto(f"{server.url}/ward/")
    expect(page.get_by_text("not a certified alarm system")).to_be_visible()
    page.evaluate("() => { OscillatorNode.prototype.stop = () => { window.beeps++ }; beeps = 0 }")
    page.get_by_role("button", name="Sound is off").click()
    sender = server.spawn("stream", path, "--speed", 5, *options)

    alert = page.locator(".alert.red", has_text=patient)
    expect(alert).to_contain_text("Ventricular tachycardia", **PATIENCE)
    expect(page.locator(".tile").first).to_have_class("tile red")
    wait_for(lambda: page.evaluate("beeps") > 5, "the alert's sound")
    wait_for(lambda: has_ink(alert.locator("canvas")), "the alert's strip")
    page.reload()
    alert.get_by_role("button", name="Acknowledge").click()
    expect(alert).to_have_count(0, **PATIENCE)
    assert server.sql("SELECT username FROM audit_event WHERE act = 'acknowledge'") == [
        ("physician",)
    ]

    page.locator(".tile", has_text=patient).click()
    wait_for(lambda: has_ink(page.locator("#patient-trace")), "the leads")
    page.locator("#patient-alerts a", has_text="Acknowledged by Test Physician").click()
    expect(page.get_by_role("button", name="Live")).to_have_attribute("aria-pressed", "false")
    page.get_by_role("button", name="Close the stream").click()
    page.get_by_role("button", name="Close and make the study").click()
    page.wait_for_url(re.compile(r"/studies/\d+/"))
    assert sender.wait(60) == 2
    assert "The stream is closed" in server.log

    study = re.search(r"/studies/(\d+)/", page.url)[1]
    assert server.wait(study)["triage"] == "red"
    report = page.request.get(f"{server.url}/studies/{study}/report.pdf").body()
    text = PdfReader(io.BytesIO(report)).pages[0].extract_text()
    assert patient in text and "VT of" in text


def test_a_lost_connection_is_said_and_no_tile_looks_calm_until_it_is_back(server, page):
    path = open_stream(server, "SYNTHETIC-CALM")
    seconds = enumerate(np.split(sinus(600), 600, axis=1))
    server.log_in(page)
    page.goto(f"{server.url}/ward/")
    tile = page.locator(".tile", has_text="SYNTHETIC-CALM")

    def while_sending(is_seen):
        def send_and_look():
            second, samples = next(seconds)
            packet = {"offset": second * RATE_HZ, "samples": samples.tolist()}
            assert server.post(f"{path}/samples", json=packet).ok
            return is_seen()

        wait_for(send_and_look, "the tile to change", every_s=0.2)

    while_sending(lambda: tile.locator(".rate").inner_text() == "75")
    page.context.set_offline(True)
    while_sending(page.locator("#connection").is_visible)
    expect(tile).to_contain_text("No connection")
    expect(tile.locator(".rate")).to_have_text("?")
    expect(tile).not_to_have_class("tile green")
    page.context.set_offline(False)
    while_sending(lambda: tile.locator(".rate").inner_text() == "75")
    expect(page.locator("#connection")).to_be_hidden()
    server.post(f"{path}/close")
    page.errors[:] = [each for each in page.errors if "ERR_INTERNET_DISCONNECTED" not in each]


def test_a_double_tap_does_not_take_the_alert_that_slides_under_the_finger(server, page):
    paths = [open_stream(server, f"SYNTHETIC-TAP-{number}") for number in range(2)]
    for path in paths:
        server.post(f"{path}/close?interrupted=true")
    server.log_in(page)
    page.goto(f"{server.url}/ward/")
    other_tab = page.context.new_page()
    page.context.clear_cookies()
    server.log_in(other_tab)  # which gives the browser a new CSRF token
    other_tab.close()
    first, second = (page.locator(".alert", has_text=f"SYNTHETIC-TAP-{n}") for n in range(2))
    expect(second.get_by_role("button")).to_be_enabled(**PATIENCE)
    second.get_by_role("button").evaluate(
        """button => {
            const {parentNode: cards, previousSibling: first} = button.closest("article");
            new MutationObserver(() => first.isConnected || (window.wasGuarded ??= button.disabled))
                .observe(cards, {childList: true});
        }"""
    )
    first.get_by_role("button").click()
    expect(first).to_have_count(0, **PATIENCE)
    assert page.evaluate("wasGuarded") is True
    second.get_by_role("button").click()
    expect(second).to_have_count(0, **PATIENCE)
    page.errors[:] = [each for each in page.errors if "401" not in each]


def test_on_a_tablet_the_id_and_not_live_stay_in_view_and_later_returns_to_live(server, page):
    name = "Synthetic " + "Very-Long-Name " * 8
    server.post("/api/v1/patients", json={"patient_id": "SYNTHETIC-12", "name": name})
    path = open_stream(server, "SYNTHETIC-12", [f"L{number}" for number in range(12)])
    samples = np.tile(with_vt(40, 12, 16), (6, 1)).tolist()
    assert server.post(f"{path}/samples", json={"offset": 0, "samples": samples}).ok
    page.set_viewport_size({"width": 1180, "height": 820})
    server.log_in(page)
    page.goto(f"{server.url}/ward/")
    expect(page.locator(".tile .id", has_text="SYNTHETIC-12")).to_be_in_viewport(
        ratio=1, **PATIENCE
    )

    strip = (
        page.locator(".alert", has_text="SYNTHETIC-12").filter(has_text="Ventricular").locator("a")
    )
    strip.click()
    not_live = page.get_by_text("Not live")
    expect(not_live).to_be_in_viewport(ratio=1)
    at_the_alert = not_live.inner_text()
    assert page.locator(".ward-main").evaluate("main => (main.scrollTop = 600, main.scrollTop)")
    expect(not_live).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Earlier").click()
    expect(not_live).not_to_have_text(at_the_alert)
    strip.click()
    expect(not_live).to_have_text(at_the_alert)
    for _ in range(6):
        page.get_by_role("button", name="Later").click()
    expect(not_live).to_be_hidden()
    server.post(f"{path}/close")
    for alert in server.get(path).json()["alerts"]:  # the server is shared
        server.post(f"{path}/alerts/{alert['id']}/acknowledge")


def open_stream(server, patient_id, leads=("II", "V1")):
    body = {"patient_id": patient_id, "rate_hz": RATE_HZ, "leads": leads}
    return f"/api/v1/streams/{server.post('/api/v1/streams', json=body).json()['id']}"


def has_ink(canvas):
    """Whether a dark line is drawn across it."""
    return canvas.evaluate(
        """canvas => {
            const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            const dark = data.filter((red, at) => at % 4 == 0 && red < 60 && data[at + 3] > 128);
            return dark.length > canvas.width;
        }"""
    )
