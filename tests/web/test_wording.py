"""The workbench takes its labels and sentences from the service."""

import pytest
from playwright.sync_api import expect

import panelscore
from panelscore.studies.models.analysis_requests import ANALYSES
from panelscore.studies.results.findings import score_findings

pytestmark = pytest.mark.slow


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
