"""The workbench in a real browser. `watched_page` fails on a script error or an outside request."""

import shutil

import pytest
from playwright.sync_api import expect

import panelscore
from panelscore.pages import numbers
from tests.support.browser import assert_accessible
from tests.support.environment import ROOT
from tests.support.jobs import run_jobs
from tests.support.workbench import PHONE, downloaded, press, rows, stored

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
FILES = [EXAMPLES / "synthetic_answers.csv", EXAMPLES / "synthetic_items.csv"]


def test_a_hub_is_stored_after_asking_and_large_work_runs_in_the_background(page, server, tmp_path):
    chooser = page.get_by_label("Choose a zip")
    chooser.set_input_files({"name": "broken.zip", "mimeType": "application/zip", "buffer": b"PK\3\4"})
    press(page, "Store this hub")
    expect(page.get_by_role("alert")).to_contain_text("broken.zip")
    press(page, "Cancel")
    chooser.set_input_files(shutil.make_archive(tmp_path / "demo", "zip", EXAMPLES, "hub"))
    expect(page.get_by_label("Name of the hub")).to_have_value("demo")
    assert stored(server, "hubs") == []
    press(page, "Store this hub")
    expect(page.get_by_role("progressbar")).to_have_count(2)  # the server's limit for one request is low
    run_jobs(server.scope)

    expect(page.get_by_role("img", name="The ensemble from")).to_be_visible()
    expect(page.get_by_role("group", name="Leaderboard")).to_be_visible()
    ranked = sorted(panelscore.hub.evaluate(EXAMPLES / "hub").rows, key=lambda row: row.rank)
    shown = [(name.split()[-1], cells[1], cells[-2]) for name, cells in rows(page, "Leaderboard").items()]
    assert shown == [(row.model_id, numbers.num(row.wis), numbers.probability(row.sa_robust)) for row in ranked]
    ensemble = panelscore.hub.ensemble(EXAMPLES / "hub", scheme="adaptive")
    assert {name: cells[0] for name, cells in rows(page, "Members").items()} == {
        row.model_id: numbers.percent(row.weight, 1) for row in ensemble.weights
    }
    expect(page.get_by_text("Warnings of the upload")).to_have_count(0)
    assert ranked[0].model_id in downloaded(page, "Download the leaderboard").decode()
    assert len(downloaded(page, "Download the ensemble").splitlines()) == 1 + ensemble.n_rows
    page.set_viewport_size(PHONE)
    assert_accessible(page)
    page.get_by_role("link", name="Panelscore").click()
    for answer, left in (("Keep it", 1), ("Delete it", 0)):
        press(page, "Delete demo")
        press(page, answer)
        expect(page.get_by_role("link", name="demo")).to_have_count(left)
        assert len(stored(server, "hubs")) == left
