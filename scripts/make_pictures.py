"""Remake the pictures in docs/images from the synthetic example: `python -m scripts.make_pictures`."""

import io
import tempfile

from PIL import Image
from playwright.sync_api import Browser, Page

from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import panel_report
from tests.support.browser import chromium, open_report, watched_page
from tests.support.environment import ROOT
from tests.support.processes import serving
from tests.support.workbench import settled

WIDTH, GAP, ABOVE = 930, 24, 6
# Each column of the picture is made of these stretches of the page, from the top of one element to that of another.
COLUMNS = (
    [("header", "#weightings")],
    [("#weightings", "#warnings"), ("#targets", "figure.item ~ figure.item")],
)


def stretch(page: Page, start: str, end: str) -> Image.Image:
    top, bottom = (
        page.locator(selector).first.evaluate("e => e.getBoundingClientRect().top") for selector in (start, end)
    )
    shot = page.screenshot(clip={"x": 0, "y": top - ABOVE, "width": WIDTH, "height": bottom - top}, full_page=True)
    return Image.open(io.BytesIO(shot))


def report(browser: Browser) -> Image.Image:
    panel = Panel.model_validate_json((ROOT / "examples" / "panel.json").read_bytes())
    with open_report(browser, panel_report(panel, Settings(test="chi2")), width=WIDTH) as page:
        columns = [[stretch(page, *ends) for ends in column] for column in COLUMNS]
    height = max(sum(part.height for part in column) for column in columns)
    picture = Image.new("RGB", (2 * WIDTH + GAP, GAP + height), "white")
    for index, column in enumerate(columns):
        y = GAP
        for part in column:
            picture.paste(part, (index * (WIDTH + GAP), y))
            y += part.height
    return picture


def workbench(browser: Browser) -> Image.Image:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(f"sqlite:///{folder}/pictures.db") as server,
        watched_page(browser, f"{server.url}/", width=1280, height=1140) as page,
    ):
        page.get_by_role("button", name="Try the synthetic example").click()
        page.get_by_label("Forecast", exact=True).check()
        page.get_by_role("button", name="In use: The forecast preset").wait_for()
        settled(page)
        page.get_by_role("button", name="Weight", exact=True).click()
        page.mouse.move(0, 0)
        return Image.open(io.BytesIO(page.screenshot(animations="disabled"))).convert("RGB")


def main() -> None:
    with chromium() as browser:
        for make in (report, workbench):
            picture = make(browser).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
            picture.save(ROOT / "docs" / "images" / f"{make.__name__}.png", optimize=True)


if __name__ == "__main__":
    main()
