"""Keys and waits that the dashboard's browser tests share."""

import re

import pytest
from playwright.sync_api import expect

PATIENCE_MS = 60_000


def await_strip(page):
    page.wait_for_selector("#strip[aria-busy=false]", timeout=240_000)
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    page.wait_for_selector("#strip[aria-busy=false]")


def press(page, keys, saved=None):
    for key in keys.split():
        page.keyboard.press(key)
    if saved:
        expect(page.locator("#status")).to_have_text(re.compile(f"^Saved: {saved}"))


def figure(page, name):
    return page.locator(f"[data-figure='{name}'] dd")


def count(page, name):
    return int(figure(page, name).inner_text().split()[0].replace(",", ""))


def go_to(page, time_s):
    page.evaluate("(timeS) => { location.hash = `view=ecg&t=${timeS}`; }", time_s)
    await_cursor(page, time_s, 0.001)
    await_strip(page)


def await_cursor(page, time_s, within_s):
    def cursor_s():
        return page.evaluate("import('/static/review/strip.js').then((s) => s.view.cursorS)")

    for _ in range(PATIENCE_MS // 50):
        if abs(cursor_s() - time_s) <= within_s:
            break
        page.wait_for_timeout(50)
    assert cursor_s() == pytest.approx(time_s, abs=within_s)


def open_signing(page):
    """From the report view, accepting what must be decided on first."""
    press(page, "s")
    either = "#sign-dialog[open], #events:not([hidden]) .strips .tile.open:not(.decided)"
    while page.wait_for_selector(either).get_attribute("id") != "sign-dialog":
        press(page, "Shift+A")
