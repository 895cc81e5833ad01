"""What a user does on the workbench, and sees there."""

import io
import json
import os
import shutil
import subprocess
from contextlib import redirect_stdout

from playwright.sync_api import expect

from panelscore.pages import numbers
from tests.support.environment import ROOT, require

EXAMPLES = ROOT / "examples"
FILES = [EXAMPLES / "synthetic_answers.csv", EXAMPLES / "synthetic_items.csv"]
PHONE = {"width": 400, "height": 800}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, *files):
    page.locator("input[type=file]").first.set_input_files(files)


def settled(page) -> None:
    expect(page.locator(".tiles, .verdict .problem")).to_be_visible()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def open_example(page):
    press(page, "Try the synthetic example")
    settled(page)


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value.path().read_bytes()


def copied(page, language):
    page.get_by_role("button", name=f"Copy as {language}").first.click()
    expect(page.get_by_text("Copied to the clipboard.")).to_be_visible()
    page.keyboard.press("Escape")
    return page.evaluate("navigator.clipboard.readText()")


def run_python(code):
    names = {}
    with redirect_stdout(io.StringIO()):
        exec(code, names)
    return names["result"]


def run_curl(code):
    require(shutil.which("curl") and shutil.which("jq"), "curl and jq are not both on the PATH")
    return json.loads(subprocess.check_output(["sh", "-c", code], env={"PATH": os.environ["PATH"]}))


def rows(page, table):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
    found = page.get_by_role("group", name=table, exact=True).locator("tbody tr").evaluate_all(cells)
    return {row[0].split("\n")[0].split(" (")[0]: row[1:] for row in found}


def assert_shows(page, result):
    """The weights and accuracies, and the forecast of the example's target if the result has it."""
    settled(page)
    experts = rows(page, "Experts")
    for expert in result.experts:
        sa = numbers.probability(expert.sa, expert.tests[result.settings.test].log10_p_value)
        assert experts[expert.id][:2] == [numbers.percent(expert.weight, 1), sa]
    if width := result.decision_maker.quantiles.get("breach_width"):
        assert rows(page, "Pooled forecast")["breach_width"][:3] == numbers.distinct(width)


def stored(server, things="studies"):
    return server.http.get(f"/v1/{things}").json()["items"]
