"""How fast the dashboard answers, timed inside a real browser against a real `holter serve`.

python -m benchmarks.review DAY.hea [TEN_DAYS.hea]
"""

import argparse
import random
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from playwright.sync_api import BrowserContext, Page

from analysis.findings.phrases import duration
from analysis.pipeline.pool import core_count
from analysis.research.evaluate.table import Cell, Table
from benchmarks.browser import await_strip, chromium, logged_in
from benchmarks.server import Server, Upload

STRIPS_TO_A_ROUND = 5

# From the start of the navigation to the frame after the one that drew the ECG.
_NOTE_OPENING = """window.opened = new Promise((done) => new MutationObserver(() => {
  if (document.querySelector("#strip[aria-busy=false]"))
    requestAnimationFrame(() => done(performance.now()));
}).observe(document, { subtree: true, attributeFilter: ["aria-busy"] }))"""

# The viewer's own request for 30 s of every lead, with its beats, until it is ready to draw.
_TIME_STRIP = """async (start_s) => {
  const { request } = await import("/static/review/study.js");
  const { parseStretch } = await import("/static/review/signal.js");
  const began = performance.now();
  parseStretch(await request("signal", { start_s, length_s: 30, filtered: true }));
  return performance.now() - began;
}"""

# From the key to the frame that shows the new findings.
_TIME_EDIT = """(key) => new Promise((done, fail) => {
  const [status, began] = [document.getElementById("status"), performance.now()];
  const observer = new MutationObserver(() => {
    if (status.textContent === "Saving…") return;
    observer.disconnect();
    if (!status.textContent.startsWith("Saved")) fail(document.getElementById("alert").textContent);
    requestAnimationFrame(() => done(performance.now() - began));
  });
  observer.observe(status, { childList: true });
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  if (status.textContent !== "Saving…") fail(`The key ${key} made no edit.`);
})"""

# Each view's key, what shows that it is ready, and the edits made there in turn.
_ROUND = [
    ("2", "#members:not(.loading) .tile", "avz"),  # accept a template, relabel one, undo
    ("3", "#event-rows .row.current", "r"),  # reject an event
    ("4", "#unsure-tiles:not(.loading) .tile", "x"),  # delete a beat
]


def time_openings(context: BrowserContext, address: str, count: int) -> Iterator[float]:
    for _ in range(count):
        with context.new_page() as page:
            page.add_init_script(_NOTE_OPENING)
            page.goto(address)
            yield page.evaluate("window.opened")


def time_edits(page: Page, count: int) -> Iterator[float]:
    """They add up, as in a review. Between keys the reviewer looks for a moment."""
    for _ in range(-(-count // sum(len(keys) for *_, keys in _ROUND))):
        for view, ready, keys in _ROUND:
            page.keyboard.press(view)
            for key in keys:
                page.wait_for_timeout(250)
                page.wait_for_selector(ready)
                yield page.evaluate(_TIME_EDIT, key)


def measure(context: BrowserContext, study: int, length_s: float, rounds: int) -> list[list[Cell]]:
    address, choose = f"/studies/{study}/", random.Random(0)
    took_ms = {"A study opens": list(time_openings(context, address, rounds))}
    with context.new_page() as page:
        page.goto(address)
        await_strip(page)
        places_s = [choose.uniform(0, length_s) for _ in range(STRIPS_TO_A_ROUND * rounds)]
        took_ms["A strip arrives"] = [page.evaluate(_TIME_STRIP, at_s) for at_s in places_s]
        took_ms["An edit shows"] = list(time_edits(page, rounds))
    return [
        [what, duration(length_s), len(ms), *(round(at) for at in np.percentile(ms, [50, 95]))]
        for what, ms in took_ms.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("headers", type=Path, nargs="+", help="each with its .dat beside it")
    parser.add_argument("--rounds", type=int, default=20, help="openings, and edits")
    arguments, rows = parser.parse_args(), []
    if missing := [path for path in arguments.headers if not path.with_suffix(".dat").is_file()]:
        sys.exit(f"There is no {missing[0].with_suffix('.dat')}.")
    with (
        tempfile.TemporaryDirectory(prefix="holter-review-") as folder,
        closing(Server(Path(folder, "data"), core_count())) as server,
        chromium() as browser,
    ):
        context = logged_in(browser, server, server.name)
        for header in arguments.headers:
            upload = Upload([header, header.with_suffix(".dat")], Path(folder, "body"))
            study = server.await_status(upload.to(server), "ready")
            rows += measure(context, study["id"], study["duration_s"], arguments.rounds)
    columns = ["", "Recording", "Times", "Median, ms", "95th percentile, ms"]
    print(Table(f"The dashboard, on {core_count()} core(s)", columns, rows))


if __name__ == "__main__":
    main()
