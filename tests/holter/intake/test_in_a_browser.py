"""The pages of an upload, and the worklist, against a real server."""

import hashlib
import re

import pytest
from playwright.sync_api import expect

from tests.analysis.formats.files import ecg_mv, write_edf, write_wfdb

PIECE_BYTES = 8 << 20
PATIENCE_MS = 120_000


@pytest.fixture
def form(server, page):
    server.log_in(page)
    page.goto(f"{server.url}/upload/")
    return page


def study_reached(server, page):
    page.wait_for_url(re.compile(r"/studies/\d+/$"))
    return server.wait(int(page.url.split("/")[-2]))


def test_an_upload_outlives_a_dropped_connection_and_a_closed_page(server, form, tmp_path):
    header = write_wfdb(tmp_path)
    samples = header.with_suffix(".dat")
    samples.write_bytes(samples.read_bytes().ljust(2 * PIECE_BYTES + 100, b"\1"))
    sent, is_down = [], True

    def carry(route):
        piece = int(re.search(r"offset=(\d+)", route.request.url)[1]) // PIECE_BYTES
        if is_down and piece:
            return route.abort()
        sent.append(piece)
        return route.continue_()

    def begin():
        form.set_input_files("[name=files]", [samples, header])
        form.fill("[name=patient_id]", "SYNTHETIC-RESUMED")
        form.get_by_role("button", name="Upload").click()
        expect(form.locator("#sending")).to_contain_text("was lost", timeout=PATIENCE_MS)
        assert form.locator("progress").evaluate("bar => bar.value") == pytest.approx(0.5, 0.01)

    form.route(re.compile(r"offset="), carry)
    form.on("dialog", lambda dialog: dialog.accept())
    form.reload()  # a route that is added to an open page can miss the first request after it
    begin()
    form.reload()
    begin()
    is_down = False
    study = study_reached(server, form)
    assert sent == [0, 1, 2, 0]  # the signal file's three, once each, then the header's one
    kept = server.sql(f"SELECT sha256 FROM studies_storedfile WHERE study_id = {study['id']}")
    assert (hashlib.sha256(samples.read_bytes()).hexdigest(),) in kept
    assert all("ERR_FAILED" in error for error in form.errors)
    form.errors.clear()


def test_a_page_with_no_sha_256_sends_a_csv_and_gives_its_rate(server, form, tmp_path):
    (tmp_path / "strap.csv").write_text("".join(f"{mv:.4f}\n" for mv in ecg_mv()[:, 1]))
    form.evaluate("Object.defineProperty(crypto, 'subtle', {value: undefined})")  # as on plain HTTP
    form.set_input_files("[name=files]", tmp_path / "strap.csv")
    form.fill("[name=patient_id]", "SYNTHETIC-RATE")
    with form.expect_request(re.compile("checksum=crc32")):
        form.get_by_role("button", name="Upload").click()
    form.get_by_label("Sampling rate (Hz)").fill("250")
    form.get_by_role("button", name="Analyse").click()
    findings = server.findings(study_reached(server, form)["id"])
    assert (findings["sample_rate_hz"], findings["duration_s"]) == (250, 20)
    assert any("no calibration" in warning for warning in findings["warnings"])


def test_a_folder_is_confirmed_patient_by_patient(form, tmp_path):
    for number in (1, 2):
        (tmp_path / "card" / str(number)).mkdir(parents=True)
        patient = f"SYNTHETIC-FOLDER-{number} F X X"
        write_edf(tmp_path / "card" / str(number) / "ecg.edf", patient=patient)
    with form.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Choose a folder").click()
    chooser.value.set_files(tmp_path / "card")
    form.get_by_role("button", name="Upload").click()
    second = form.get_by_role("region", name="card/2/ecg.edf")
    expect(second.get_by_label("Patient ID")).to_have_value(
        "SYNTHETIC-FOLDER-2", timeout=PATIENCE_MS
    )
    form.get_by_role("button", name="Analyse").click()
    expect(form.get_by_text("Queued 2 studies.")).to_be_visible(timeout=PATIENCE_MS)


def test_a_damaged_file_is_replaced_from_its_studys_page(server, form, tmp_path):
    (tmp_path / "damaged.edf").write_bytes(b"0       damaged")
    form.set_input_files("[name=files]", tmp_path / "damaged.edf")
    form.fill("[name=patient_id]", "SYNTHETIC-REPLACED")
    form.get_by_label("Medication").fill("Bisoprolol")
    form.get_by_label("The patient's diary").fill("00:00:05 Palpitations")
    form.get_by_label("Urgent").check()
    form.get_by_role("button", name="Upload").click()
    other = write_edf(tmp_path / "a.edf", patient="SYNTHETIC-REPLACED F X X")
    form.get_by_label("Another file instead").set_input_files(other, timeout=PATIENCE_MS)
    with form.expect_navigation():
        form.get_by_role("button", name="Upload").click()
    study = study_reached(server, form)
    assert (study["medication"], study["urgent"]) == ("Bisoprolol", True)
    assert "Palpitations" in [entry["text"] for entry in server.findings(study["id"])["diary"]]
    form.goto(server.url)
    form.get_by_label("Search").fill("synthetic-replaced")
    with form.expect_navigation():
        form.get_by_label("Search").press("Enter")
    assert "synthetic" not in form.url.lower()
    expect(form.locator("tr[data-study]")).to_have_count(1)
    form.set_viewport_size({"width": 360, "height": 740})
    too_wide = "() => [document.documentElement, ...document.querySelectorAll('.card')]"
    assert form.evaluate(f"{too_wide}.filter(e => e.scrollWidth > e.clientWidth).length") == 0


def test_a_form_outlives_a_new_login_another_file_and_a_double_click(server, form, tmp_path):
    def log_out_and(then):
        tab = form.context.new_page()
        tab.goto(server.url)
        with tab.expect_navigation():
            tab.get_by_role("button", name="Log out").click()
        then()
        server.log_in(tab)
        tab.close()

    def try_to_analyse():
        form.get_by_role("button", name="Analyse").click()
        expect(form.locator("#failure")).to_contain_text("logged out", timeout=PATIENCE_MS)
        assert all("401" in error for error in form.errors)
        form.errors.clear()

    wrong, right = (
        write_edf(tmp_path / f"{name}.edf", patient=f"SYNTHETIC-{name} F X X")
        for name in ("WRONG", "RIGHT")
    )
    form.set_input_files("[name=files]", wrong)
    form.fill("[name=patient_id]", "SYNTHETIC-RIGHT")
    form.get_by_label("Start of the recording").fill("19 Mar 2024 14:20")
    log_out_and(lambda: None)
    form.get_by_role("button", name="Upload").click()
    form.get_by_label("Another file instead").set_input_files(right, timeout=PATIENCE_MS)
    form.get_by_label("Referrer").fill("Synthetic clinic")
    log_out_and(try_to_analyse)
    with form.expect_navigation():
        form.get_by_role("button", name="Analyse").click()
    form.get_by_label("as the file says").check()
    form.get_by_role("button", name="Analyse").dblclick()
    study = study_reached(server, form)
    assert (study["referrer"], study["recorded_at"][11:19]) == ("Synthetic clinic", "23:59:50")
    assert server.get("/api/v1/studies?patient_id=SYNTHETIC-RIGHT").json()["count"] == 1
