"""Reports, routes and the client say the same of a result."""

import re
import unicodedata

import pytest

import panelscore
from panelscore.client import Client
from panelscore.studies.models.analysis_requests import ANALYSES
from panelscore.studies.results.findings import analysis_findings, score_findings
from panelscore.studies.results.score_tables import short_cutoff
from tests.support.jobs import run_jobs
from tests.support.pages import Page
from tests.support.reports import MIXED
from tests.support.studies import event_panel


def letters(text):
    """A report raises exponents with a tag, which `Page` reads as ^."""
    return "".join(unicodedata.normalize("NFKC", text).replace("^", "").split())


def assert_said(findings, report):
    for finding in findings:
        assert finding.gist in finding.message
        assert letters(finding.message) in letters(Page(report).text)


@pytest.mark.parametrize(
    ("settings", "codes"),
    [
        ({}, ["leaders", "passes", "too_wide", "near_one"]),
        ({"weighting": "equal", "test": "chi2"}, ["equal", "passes"]),
        ({"exclude_experts": list("ABDE")}, ["one_expert", "fails", "signs"]),
    ],
)
def test_a_scoring_comes_with_the_sentences_of_its_report(sqlite_api, example_panel, settings, codes):
    client = Client(http=sqlite_api)
    found = client.findings(example_panel, **settings)
    assert found.result == client.score(example_panel, **settings)
    assert [finding.code for finding in found.summary] == codes
    assert_said(found.summary, client.reports.panel(example_panel, **settings))


def test_habits_are_signs_and_the_cutoff_can_be_typed_again(example_panel):
    result = panelscore.score(example_panel, cutoff="optimize")
    found = score_findings(result)
    assert {("C", "over-confident"), ("D", "aims high")} <= {(sign.expert, sign.tag) for sign in found.signs}
    assert [warning.expert for warning in found.warnings if warning.expert] == []
    assert found.cutoff == short_cutoff(result) != "0"


def test_without_true_values_the_pool_is_unchecked(example_panel):
    example_panel["items"] = [{"id": item["id"]} for item in example_panel["items"]]
    summary = score_findings(panelscore.score(example_panel, weighting="equal")).summary
    assert [finding.code for finding in summary] == ["equal", "unchecked"]


def test_an_analysis_comes_with_the_sentences_of_its_report(sqlite_api, example_panel):
    client = Client(http=sqlite_api)
    study = client.studies.create(example_panel)
    sizes = {"cross_validation": {"training_sizes": [9]}, "random_expert": {"shuffles": 19}}
    queued = [client.analyses.create(study.id, kind=kind, **sizes.get(kind, {})) for kind in ANALYSES]
    assert [analysis.findings for analysis in queued] == [[]] * len(ANALYSES)
    run_jobs(sqlite_api.app.state.scope)

    report = client.reports.scoring(study.id, client.scorings.create(study.id).id)
    for analysis in queued:
        findings = client.analyses.get(analysis.id, rows=False).findings
        assert any(finding.gist for finding in findings)
        assert_said(findings, report)


@pytest.mark.parametrize(
    ("chance", "outcomes", "codes"),
    [
        (0.9, [True], ["passes"]),  # an SA of 1, which nine in ten accurate experts would get
        (0.6, [True] * 20, ["passes", "too_wide", "near_one"]),
        (0.9, [True, False] * 10, ["fails", "signs"]),
    ],
)
def test_probabilities_are_not_called_ranges(chance, outcomes, codes):
    found = score_findings(panelscore.score(event_panel([[chance] * len(outcomes)], outcomes)))
    assert [finding.code for finding in found.summary[1:]] == codes
    assert not re.search("range|quanti|median", str([said.message for said in found.summary + found.warnings]))


def test_findings_have_what_a_page_needs_to_draw_every_kind(sqlite_api):
    found = Client(http=sqlite_api).findings(MIXED)
    assert {who: list(answers) for who, answers in found.stated.items()} == {"Tanaka": ["flow", "cost"]}
    assert sum(point.n for point in found.reliability) == 4
    assert sum(point.n * point.frequency for point in found.reliability) == pytest.approx(1)


def test_equal_weights_are_not_validated_against_themselves(example_panel):
    result = panelscore.analyze(example_panel, "cross_validation", training_sizes=[9], weighting="equal")
    assert [finding.code for finding in analysis_findings(result)] == ["method", "same_weights"]
