"""The page in Chromium: offline, on a phone and on paper."""

import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

from tests.processes import PATIENCE_SECONDS

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Needs Chromium on the PATH.")

# Elements that reach past the window's edge, other than inside a table that scrolls.
_OVERFLOWING = """[...document.querySelectorAll('body *')]
    .filter(e => !e.closest('.scroll table') && e.getBoundingClientRect().right > innerWidth + 1)
    .map(e => e.outerHTML.slice(0, 100))"""


@pytest.fixture(scope="module")
def opened(closed_history):
    url = (closed_history / "reports/2025Q1/report.html").as_uri()
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)
        events = []
        tab.on("request", lambda request: request.url == url or events.append(request.url))
        tab.on("console", lambda message: events.append(message.text))
        tab.goto(url)
        yield tab, events


def test_it_asks_for_nothing_and_runs_no_script(opened):
    tab, events = opened
    assert events == []
    assert tab.locator("script, [src], a:not([href^='#'])").count() == 0


@pytest.mark.parametrize("width", [320, 390, 768, 1280])
def test_nothing_overflows_and_the_figures_are_on_the_first_screen(opened, width):
    tab, _ = opened
    tab.set_viewport_size({"width": width, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth") == width
    assert tab.evaluate(_OVERFLOWING) == []
    assert tab.evaluate("(e => e.offsetTop + e.offsetHeight)(document.querySelector('dl'))") < 800


def test_each_entry_of_the_contents_leads_to_its_section(opened):
    tab, _ = opened
    entries = tab.evaluate(
        """[...document.querySelectorAll('nav li a')].map(a => [a.textContent,
        document.getElementById(a.hash.slice(1)).querySelector('h2').lastChild.textContent])"""
    )
    assert len(entries) == tab.locator("main section").count() > 10
    assert all(entry == title for entry, title in entries)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Needs pdftotext.")
def test_in_print_each_page_is_labelled_and_folded_tables_are_open(opened):
    tab, _ = opened
    pdf = tab.pdf(prefer_css_page_size=True)
    text = subprocess.run(
        ["pdftotext", "-", "-"],
        input=pdf,
        capture_output=True,
        check=True,
        timeout=PATIENCE_SECONDS,
    )
    pages = text.stdout.decode().split("\f")[:-1]
    assert "Solvency ratio" in pages[0]
    assert all("version 1 · not signed · made-up data" in page for page in pages)
    assert any("No product is health insurance" in page for page in pages)
