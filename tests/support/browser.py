"""Headless Chromium, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.programs import require

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP, PHONE = {"width": 1360, "height": 860}, {"width": 375, "height": 740}
TIMEOUT_MS = 60_000


@contextmanager
def chromium():
    path = require("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=FLAGS) as browser,
    ):
        yield browser


@contextmanager
def watched_page(browser, origin, viewport=DESKTOP, **options):
    """A page that fails its test on a script error, a dialog, a broken policy, or a request to elsewhere."""
    troubles = []

    def keep_at_home(route):
        troubles.append(f"asked for {route.request.url}")
        route.abort()

    with browser.new_context(viewport=viewport, locale="en-GB", **options) as context:
        context.set_default_timeout(TIMEOUT_MS)
        context.route(lambda url: not url.startswith(origin), keep_at_home)
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security" in line.text and troubles.append(line.text))
        yield page
    assert not troubles, troubles
