"""A real `swaplab demo`, and the clicks that its test and its benchmark share."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browser import on_map


@contextmanager
def live_demo(*arguments):
    """Gives the address that it prints."""
    command = [Path(sys.executable).with_name("swaplab"), "demo", *arguments, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[1]
        finally:
            process.terminate()  # as Ctrl-C, which a job in the background would ignore
    assert process.returncode == 0


class AbileneDemo:
    ELEMENTS = "link Denver - Kansas City", "node Kansas City"
    _INTACT = "Path: Los Angeles → Sunnyvale → Denver → Kansas City → Indianapolis → Chicago"

    def __init__(self, page):
        self._page = page
        self.path = page.locator("#log .path span").first
        self.hops = page.locator("#map .overlay .route")
        expect(self.path).to_have_text(self._INTACT)

    def fail_and_restore(self, element):
        """The outage shown, if any; and the seconds until the page had it, and a new path."""
        page, before = self._page, self._page.locator("#log .failure").count()
        clicked = time.monotonic()
        on_map(page, element).click()
        page.wait_for_function(
            "n => document.querySelectorAll('#log .failure').length > n", arg=before
        )
        seconds = time.monotonic() - clicked
        assert "Houston" in self.path.inner_text() and self.hops.count() not in (0, 5)
        expect(page.locator("#outage")).to_contain_text(re.compile(f"{element}|Not timed"))
        figure = page.locator("#outage .value").inner_text()
        expect(page.locator("#log .controller").first).to_contain_text(f"around {element}")
        on_map(page, element).click()
        expect(page.locator("#log .controller").first).to_contain_text("original routes")
        expect(self.path).to_have_text(self._INTACT)
        return int(figure) if figure.isdigit() else None, seconds
