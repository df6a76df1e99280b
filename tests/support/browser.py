"""Pages in the Chromium on PATH, which `.ci/browser.sh` installs."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.missing import skip_unless_in_ci

_PATIENCE_MS = 90_000
expect.set_options(timeout=_PATIENCE_MS)


@contextmanager
def chromium():
    if (program := shutil.which("chromium")) is None:
        skip_unless_in_ci("no chromium; run .ci/browser.sh")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@contextmanager
def visit(browser, address, width=1366, height=768, expected=()):
    """Fails on a console message or error that is not `expected`, a dialog, or another request."""
    is_file = address.startswith("file:")
    own = address if is_file else address.partition("?")[0]
    page = browser.new_page(viewport={"width": width, "height": height}, offline=is_file)
    page.set_default_timeout(_PATIENCE_MS)
    problems = []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error.stack))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith(own) or problems.append(r.url))
    try:
        page.goto(address)
        yield page
        assert [text for text in problems if not any(part in text for part in expected)] == []
    finally:
        page.close()


def on_map(page, name):
    return page.locator("#map").get_by_role("button", name=name, exact=True)
