"""Pages in a real headless browser."""

import asyncio
import shutil
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from tests.support.environment import SHARED, require, until_the_end

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# Each new profile would start three more processes, two of them for an address bar that nobody sees.
_UNUSED = "SpareRendererForSitePerProcess,WebUIOmniboxPopup,WebUIOmniboxAimPopup"
# Our list takes the place of Playwright's, which keeps the browser steady and off the network.
_PLAYWRIGHTS = (
    "AimEnabled,AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,"
    "HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,"
    "OptimizationHints,PaintHolding,PreconnectToSearch,SuppressFullscreenFromUnfocusedView,ThirdPartyStoragePartitioning"
)
_ARGUMENTS = ["--disable-gpu", f"--disable-features={_UNUSED},{_PLAYWRIGHTS}"]
# The browser logs every refusal of the API and every failure to reach it, which the page then shows.
_REFUSALS = ("Failed to load resource: the server responded with a status of 4", "Failed to load resource: net::")


@cache
def _launched():
    require(CHROMIUM, "there is no chromium on the PATH")
    playwright, loop = until_the_end(sync_playwright()), asyncio.get_running_loop()
    SHARED.callback(asyncio._set_running_loop, loop)
    try:
        return playwright.chromium.launch(executable_path=CHROMIUM, args=_ARGUMENTS), loop
    finally:
        asyncio._set_running_loop(None)


@contextmanager
def chromium():
    """The browser that the tests of this process share. Open pages with `watched_page`.

    Playwright needs its event loop to count as running, which bars `asyncio.run`. So it does only within this block.
    """
    browser, loop = _launched()
    before = asyncio._get_running_loop()
    asyncio._set_running_loop(loop)
    try:
        yield browser
    finally:
        asyncio._set_running_loop(before)


@contextmanager
def watched_page(browser, home, width=1280, height=900, **options):
    """A page at the address `home`, in a new profile.

    Fails if the page asks for anything outside `home`, has a script error, breaks its policy or opens an alert.
    A warning of unsaved work is passed.
    """
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        page, requests, problems = context.new_page(), [], []
        page.set_default_timeout(90_000)  # this only ends a hang

        def logged(message):
            if not (message.text.startswith(_REFUSALS) and "/v1/" in message.location["url"]):
                problems.append(message.text)

        def opened(dialog):
            if dialog.type != "beforeunload":
                problems.append(dialog.message)
            dialog.accept()

        page.on("request", lambda request: requests.append(request.url))
        page.on("console", logged)
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("dialog", opened)
        page.goto(home)
        yield page
        assert [url for url in requests if not url.startswith((home, "data:", "blob:"))] == []
        assert problems == []


@contextmanager
def open_report(browser, html, width=1100):
    """A `watched_page` that shows the report as a file on disk. Fails too if an image cannot be shown."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        path.write_text(html, encoding="utf-8")
        with watched_page(browser, path.as_uri(), width, offline=True) as page:
            assert page.evaluate("[...document.images].filter(i => !i.naturalWidth || !i.alt).map(i => i.alt)") == []
            yield page


def assert_accessible(page):
    """The page does not scroll sideways, and axe finds no serious violation."""
    assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
    violations = Axe().run(page).response["violations"]
    serious = [found for found in violations if found["impact"] in ("serious", "critical")]
    assert [(found["id"], found["nodes"][0]["html"]) for found in serious] == []
