import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import analysis  # noqa: F401  Switches ONNX Runtime's telemetry off before any test can load it.

pytest_plugins = ["tests.servers"]

OUTSIDE = Path(
    os.environ.get("HOLTER_TEST_FILES") or Path(__file__).resolve().parents[2] / "shared"
)
DATA = Path(os.environ.get("HOLTER_TEST_DATA") or OUTSIDE / "data")
NO_BROWSER = (
    "No Chromium found. Install it (Debian: apt-get install chromium; anywhere: "
    ".venv/bin/playwright install chromium), or name its program in HOLTER_TEST_BROWSER."
)
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """As in the product. Idle BLAS threads spin, on the cores of the tests that run beside."""
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session")
def data_dir():
    if not (DATA / "mitdb").is_dir():
        pytest.skip(
            "Needs the public ECG databases. Download them with `holter train DATA --fetch`, "
            "and set HOLTER_TEST_DATA=DATA."
        )
    return DATA.resolve()


@pytest.fixture(scope="session")
def outside():
    """Files that are not the project's: sample recordings, and an independent scorer."""
    if not (OUTSIDE / "tools").is_dir():
        pytest.skip("Needs the maintainers' files in HOLTER_TEST_FILES: see docs/development.md.")
    return OUTSIDE.resolve()


@pytest.fixture(scope="session")
def toy_ecg():
    """Five minutes of one real lead in millivolts, and its rate."""
    from sleepecg import get_toy_ecg

    return get_toy_ecg()


@pytest.fixture(scope="module")
def browser():
    # Of module scope, since Playwright's event loop bars Django's ORM for as long as it runs.
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        wanted = os.environ.get("HOLTER_TEST_BROWSER")
        names = [wanted] if wanted else ["chromium", "chromium-browser", "google-chrome"]
        programs = [shutil.which(name) for name in [*names, playwright.chromium.executable_path]]
        if not any(programs):
            pytest.skip(NO_BROWSER)
        program = next(filter(None, programs))
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET_BROWSER)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A fresh 1366×768 page. An error in its console, left in `page.errors`, fails the test."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(60_000)
    opened = context.new_page()
    errors = opened.errors = []
    opened.on("pageerror", lambda error: errors.append(str(error)))
    opened.on("console", lambda line: line.type == "error" and errors.append(line.text))
    yield opened
    context.close()
    assert errors == []
