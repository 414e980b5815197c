"""Makes the pictures in the docs, from the demo on a fresh server.

python -m benchmarks.screenshot [docs/pictures]

It needs Chromium, and poppler's pdftoppm for the report.
"""

import argparse
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import Page

from analysis.pipeline.pool import core_count
from benchmarks.browser import await_strip, chromium, logged_in
from benchmarks.server import HOLTER, Server

USER = "physician"
_WARD_S = 30  # until the demo's traces fill their tiles


def photograph(server: Server, folder: Path) -> None:
    adduser = [*HOLTER, "adduser", USER, "--role", "physician", "--password-stdin"]
    subprocess.check_output(adduser, env=server.environment, input=server.password, text=True)
    with chromium() as browser:
        page = logged_in(browser, server, USER).new_page()
        page.goto("/")
        page.get_by_text("Load the demo").click()
        await_strip(page)
        for key, name in [("1", "dashboard"), ("2", "templates"), ("3", "events")]:
            page.keyboard.press(key)
            if name == "templates":  # the queue begins with the demo's noise
                page.locator("#cards .tile", has=page.locator(".beat-V")).first.click()
            _save(page, folder / f"{name}.png")
        report = page.request.get(f"{urlsplit(page.url).path}report.pdf").body()
        to_picture = ["pdftoppm", "-png", "-r", "90", "-singlefile", "-", str(folder / "report")]
        subprocess.run(to_picture, input=report, check=True)
        page.goto("/")
        page.set_viewport_size({"width": 1366, "height": 350})
        _save(page, folder / "worklist.png")
        page.set_viewport_size({"width": 1180, "height": 820})
        page.goto("/ward/")
        page.get_by_role("button", name="demo").click()
        page.wait_for_timeout(1000 * _WARD_S)
        page.screenshot(path=folder / "ward.png")


def _save(page: Page, picture: Path) -> None:
    page.wait_for_timeout(1500)  # the view's requests, and their drawing
    page.screenshot(path=picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", default=Path("docs/pictures"))
    pictures = parser.parse_args().folder
    pictures.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(prefix="holter-screenshot-") as folder,
        closing(Server(Path(folder), core_count())) as server,
    ):
        photograph(server, pictures)
    print(f"Wrote the pictures in {pictures}.")


if __name__ == "__main__":
    main()
