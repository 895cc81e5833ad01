"""The workbench takes its labels and sentences from the service."""

import pytest
from playwright.sync_api import expect

import panelscore
from panelscore.studies.models.analysis_requests import ANALYSES
from panelscore.studies.results.findings import score_findings
from tests.support.workbench import choose

pytestmark = pytest.mark.slow


@pytest.mark.release
def test_a_new_test_and_a_new_weighting_need_no_javascript(page, server):
    document = server.http.get("/openapi.json").json()
    settings = document["components"]["schemas"]["Settings"]["properties"]
    for field, name, entry in (
        ("test", "watson", {"label": "Watson's U"}),
        ("weighting", "rank", {"label": "By rank", "has_cutoff": True}),
    ):
        settings[field]["enum"].append(name)
        settings[field]["x-choices"][name] = entry
    page.route("**/openapi.json", lambda route: route.fulfill(json=document))

    page.get_by_role("button", name="Try the synthetic example").click()
    labels = [entry["label"] for entry in map(settings["test"]["x-choices"].get, settings["test"]["enum"])]
    expect(page.get_by_label("Test of accuracy").locator("option")).to_have_text(labels)
    expect(page.get_by_label("Analysis", exact=True).locator("option")).to_have_text(
        [k.label for k in ANALYSES.values()]
    )
    page.get_by_label("Weighting", exact=True).select_option(label="Equal")
    expect(page.get_by_label("Cutoff", exact=True)).to_be_disabled()
    page.get_by_label("Weighting", exact=True).select_option(label="By rank")
    expect(page.get_by_label("Cutoff", exact=True)).to_be_enabled()


def test_the_verdict_and_the_signs_are_the_reports(page, example_panel):
    found = score_findings(panelscore.score(example_panel))
    page.get_by_role("button", name="Try the synthetic example").click()
    expect(page.locator(".verdict")).to_have_text(" ".join(finding.message for finding in found.summary))
    expect(page.locator(".verdict b")).to_have_text([finding.gist for finding in found.summary if finding.gist])
    tags = page.get_by_role("group", name="Experts", exact=True).locator(".tag").all_inner_texts()
    assert sorted(tags) == sorted(sign.tag for sign in found.signs)


def test_a_refusal_names_controls_as_the_page_does(page):
    answers = b"expert,item,round,probability\nA,rain,1,40%\nA,rain,2,50%\n"
    choose(page, {"name": "answers.csv", "mimeType": "text/csv", "buffer": answers})
    expect(page.get_by_role("alert")).to_contain_text("the option “Item columns” or “Where”")
    page.locator(".proposal").first.click()
    page.get_by_text("More settings").click()
    page.get_by_label("Extra levels").press_sequentially("0.1, 20\n")
    expect(page.get_by_role("region", name="Result").get_by_role("alert")).to_contain_text("Extra levels: ")
