"""The report and comparison routes."""

from dataclasses import replace

import pytest

from app.services.reports import compare_stored, stored_report
from panelscore.errors import InvalidInputError, NotFoundError
from panelscore.studies.models.comparison import ComparisonRequest
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.jobs import run_jobs
from tests.support.pages import Page
from tests.support.studies import random_panel


def test_a_report_is_a_page_that_may_load_nothing_and_stores_nothing(sqlite_api):
    response = sqlite_api.post("/v1/score/report", json={"panel": EXAMPLE_PANEL, "settings": {"weighting": "equal"}})
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert "pooled with equal weights" in Page(response.text).text
    assert sqlite_api.get("/v1/studies").json()["items"] == []


def test_a_report_is_refused_as_its_scoring_would_be(make_api):
    response = make_api(max_experts=1).post("/v1/score/report", json={"panel": EXAMPLE_PANEL})
    assert (response.status_code, response.json()["code"]) == (422, "limit_exceeded")


def test_a_stored_scoring_is_reported_as_it_was(client, monkeypatch):
    study = client.studies.create(EXAMPLE_PANEL)
    scoring = client.scorings.create(study.id, {"test": "chi2"})
    fresh = Page(client.reports.panel(EXAMPLE_PANEL, {"test": "chi2"}))
    client.studies.replace(study.id, random_panel(0))
    monkeypatch.delattr("panelscore.studies.scoring.PanelScores")
    stored = Page(client.reports.scoring(study.id, scoring.id))
    assert (stored.rows, stored.figures) == (fresh.rows, fresh.figures)
    assert f"Study {study.id}, revision 1" in stored.text


def test_a_stored_report_has_the_finished_analyses_with_its_settings(sqlite_api):
    study = sqlite_api.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]
    request = {"kind": "item_robustness", "max_excluded": 1, "settings": {"test": "chi2"}}
    assert sqlite_api.post(f"{study}/analyses", json=request).status_code == 202
    run_jobs(sqlite_api.app.state.scope)
    for test, shown in (("chi2", True), ("crps", False)):
        scoring = sqlite_api.post(f"{study}/scorings", json={"test": test}).json()["id"]
        assert ('id="section-1"' in sqlite_api.get(f"{study}/scorings/{scoring}/report").text) == shown


def test_stored_studies_are_compared_at_their_latest_revision(client):
    ids = [client.studies.create(random_panel(seed, experts=seed)).id for seed in (2, 3, 4)]
    client.studies.replace(ids[0], random_panel(0, experts=6))
    everything, chosen = client.reports.compare(), client.reports.compare([ids[2], ids[1]], {"tests": ["ks"]})
    assert [(study.id, study.revision) for study in everything.studies] == [(ids[0], 2), (ids[1], 1), (ids[2], 1)]
    assert (everything.counts.experts, chosen.counts.experts) == (13, 7)
    assert [study.id for study in chosen.studies] == [ids[2], ids[1]]
    assert list(chosen.accuracy.mean_log10_sa) == ["crps", "chi2", "ks"]


def test_the_comparison_report_has_the_comparisons_numbers(sqlite_api, example_panel):
    sqlite_api.post("/v1/studies", json=example_panel)
    mean = sqlite_api.post("/v1/comparisons").json()["accuracy"]["mean_log10_sa"]["chi2"]
    page = Page(sqlite_api.post("/v1/comparisons/report").text)
    assert page.rows_of("Chi-square")[0][0] == f"\N{MINUS SIGN}{-mean:.3f}"


@pytest.mark.parametrize(
    ("body", "status", "pointers"),
    [
        ({}, 422, []),
        ({"study_ids": ["a", "b"]}, 404, ["/study_ids/0", "/study_ids/1"]),
        ({"study_ids": ["a", "a"]}, 422, ["/study_ids/1"]),
        ({"study_ids": []}, 422, ["/study_ids"]),
        ({"settings": {"overshoot": 1e-9}}, 422, ["/settings/overshoot"]),
        ({"settings": {"cutoff": 0}}, 422, ["/settings/cutoff"]),
    ],
)
def test_a_comparison_that_cannot_be_made_says_why(sqlite_api, body, status, pointers):
    response = sqlite_api.post("/v1/comparisons", json=body)
    assert (response.status_code, [fault["pointer"] for fault in response.json().get("errors", [])]) == (
        status,
        pointers,
    )


def test_too_many_studies_are_refused_before_they_are_looked_up(sqlite_api):
    response = sqlite_api.post("/v1/comparisons", json={"study_ids": [str(number) for number in range(5000)]})
    assert response.json()["code"] == "limit_exceeded"


def test_another_workspace_sees_neither_reports_nor_studies(client, scope):
    study = client.studies.create(EXAMPLE_PANEL)
    scoring, other = client.scorings.create(study.id), replace(scope, workspace="other")
    with pytest.raises(NotFoundError):
        stored_report(other, study.id, scoring.id)
    with pytest.raises(NotFoundError):
        compare_stored(other, ComparisonRequest(study_ids=[study.id]))
    with pytest.raises(InvalidInputError, match="nothing to compare"):
        compare_stored(other, ComparisonRequest())
