"""Reports that hide names: the anonymous report, and an expert's feedback page."""

import json
import re

import pytest

import panelscore
from panelscore.errors import InvalidInputError
from panelscore.pages.numbers import percent
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports.anonymity import unmentioned
from tests.support.jobs import run_jobs
from tests.support.pages import Page

NAMES = {"Okafor": "Ada Okafor", "Brandt": None, "Łukasz": None, "Expert 1": "Mei Tanaka", "Quispe": None}
PRIVATE = ["Okafor", "Ada", "Brandt", "Łukasz", "Tanaka", "Quispe"]
SETTINGS = {"exclude_experts": ["Quispe"], "groups": {"Brandt's lab": ["Brandt", "Łukasz"], "field": ["Okafor"]}}
SETTINGS["groups"]["Tanaka school"] = ["Expert 1"]


@pytest.fixture
def panel(example_panel):
    """Names stand in ids, free text and warnings."""
    for expert, (identifier, name) in zip(example_panel["experts"], NAMES.items(), strict=True):
        expert |= {"id": identifier, "name": name}
    example_panel["experts"][1]["assessments"] |= {"burrows": [5, 5, 30], "seepage": [10, None, 90]}
    example_panel["items"][0]["question"] = "A flow, as Mei Tanaka defines it"
    return example_panel | {"name": "Brandt_2024_OKAFOR", "description": "Led by Ada."}


def names_in(html):
    page = Page(html)
    everything = " ".join([html.partition("<style>")[0], page.text, str(page.figures)])
    return [name for name in PRIVATE if name in everything or name.upper() in everything]


@pytest.mark.parametrize("more", [{}, {"weighting": "user", "user_weights": dict.fromkeys(NAMES, 1) | {"Okafor": 3}}])
def test_an_anonymous_report_has_the_same_numbers_and_no_name(panel, more):
    options = SETTINGS | more | {"analyses": ["expert_robustness"]}
    plain, hidden = panelscore.report(panel, **options), panelscore.report(panel, anonymize=True, **options)
    assert (names_in(plain), names_in(hidden)) == (PRIVATE, [])
    page = Page(hidden)
    assert page.rows_of("Expert 2") == Page(plain).rows_of("Brandt") != []
    assert "Expert 2 gave equal quantiles" in page.text
    assert "Experts left out Expert 5" in page.text
    assert "A flow, as Expert 4 defines it" in page.text
    assert page.rows_of("field")


def test_a_stored_scoring_and_its_stored_analyses_lose_their_names_too(sqlite_api, panel):
    study = sqlite_api.post("/v1/studies", json=panel).headers["location"]
    sqlite_api.post(f"{study}/analyses", json={"kind": "expert_robustness", "max_excluded": 2})
    run_jobs(sqlite_api.app.state.scope)
    scoring = sqlite_api.post(f"{study}/scorings").headers["location"]
    plain, hidden = (sqlite_api.get(f"{scoring}/report", params={"anonymize": flag}).text for flag in (False, True))
    assert names_in(hidden) == []
    assert len(Page(hidden).rows_of("Expert 3")) == 3
    assert Page(hidden).rows_of("Expert 3") == Page(plain).rows_of("Łukasz")


def test_names_go_from_the_ids_of_items_too_in_every_kind_of_report(sqlite_api, panel):
    calibration, other, *_, target = (item["id"] for item in panel["items"])
    text = json.dumps(panel)
    for old, new in {calibration: "okafor_flow", other: "Okafor_flow", target: "TanakaRate"}.items():
        text = text.replace(f'"{old}"', f'"{new}"')
    settings = {"thresholds": {"TanakaRate": [1]}, "exclude_items": ["Okafor_flow"], "point_mass": "random"}
    study = sqlite_api.post("/v1/studies", json=json.loads(text)).headers["location"]
    sqlite_api.post(f"{study}/analyses", json={"kind": "item_robustness", "settings": settings}).raise_for_status()
    run_jobs(sqlite_api.app.state.scope)
    report = sqlite_api.post(f"{study}/scorings", json=settings).headers["location"] + "/report"
    plain, hidden, feedback = (
        sqlite_api.get(report, params=params).raise_for_status().text
        for params in ({}, {"anonymize": True}, {"feedback_for": "Quispe"})
    )
    assert re.findall("okafor|tanaka", hidden + feedback, re.IGNORECASE) == []
    assert Page(hidden).rows_of("Expert 2") == Page(plain).rows_of("Brandt") != []
    assert len(Page(hidden).rows_of("Expert 1_flow")) == len(Page(plain).rows_of("okafor_flow")) > 0
    assert "Items left out Expert 1_flow (2)" in Page(hidden).text


def test_every_kind_of_item_survives_and_rationales_go():
    items = [
        {"id": "okafor_wins", "kind": "event", "realization": False},
        {"id": "best", "kind": "choice", "choices": ["Okafor", "Ada", "nobody"], "realization": "Ada"},
        {"id": "flow", "quantile_levels": [0.5], "unit": "okafor units"},
    ]
    answers = {"okafor_wins": 0.2, "best": [0.5, 0.3, 0.2], "flow": {"family": "lognormal", "mu": 1, "sigma": 1}}
    expert = {"id": "A", "name": "Ada Okafor", "assessments": answers, "rationales": {"okafor_wins": "My own dike."}}
    panel = Panel.model_validate({"items": items, "experts": [expert]})
    hidden = Panel.model_validate_json(unmentioned(panel, Settings(), {"A": "X"})[0].model_dump_json())
    assert [item.id for item in hidden.items] == list(hidden.experts[0].assessments) == ["X_wins", "best", "flow"]
    assert list(hidden.experts[0].assessments.values()) == list(panel.experts[0].assessments.values())
    assert (hidden.items[1].choices, hidden.items[1].realization) == (["X", "X (2)", "nobody"], "X (2)")
    assert (hidden.items[0].realization, hidden.items[2].unit, hidden.experts[0].rationales) == (False, "X units", {})


@pytest.mark.parametrize(("title", "shown"), [("young_2024", "X_2024"), ("Risk in young dikes", "Risk in young dikes")])
def test_a_common_word_is_a_name_in_what_may_be_the_name_of_a_file_or_a_group(title, shown):
    panel = Panel.model_validate({"name": title, "items": [{"id": "max_flow"}], "experts": [{"id": "Max Young"}]})
    groups = {name: ["Max Young"] for name in ("the young lab", "Group 1", "field")}
    hidden, settings, items = unmentioned(panel, Settings(groups=groups), {"Max Young": "X"})
    assert (hidden.name, list(settings.groups), items) == (shown, ["Group 1 (2)", "Group 1", "field"], {})


def test_an_unknown_id_does_not_pass_for_an_alias(panel):
    with pytest.raises(InvalidInputError, match="Expert 2"):
        panelscore.report(panel, anonymize=True, exclude_experts=["Expert 2"])


def test_feedback_has_the_readers_scores_and_nobody_elses_name(panel):
    html = panelscore.report(panel, feedback_for="Łukasz", **SETTINGS)
    scores, page = panelscore.score(panel, **SETTINGS).experts[2], Page(html)
    assert names_in(html) == ["Łukasz"]
    assert f"Information {scores.information:.2f}" in page.text
    assert f"Your weight in the pool {percent(scores.weight, 1)}" in page.text
    assert "Widen your ranges" in page.text
    assert [row[-1] for row in page.rows].count("inside") == sum(scores.bin_counts[1:-1])
    assert len(page.figures) == 12
    assert names_in(panelscore.report(panel, feedback_for="Łukasz", anonymize=True)) == []


def test_feedback_for_a_lone_expert_without_true_values():
    panel = {"quantile_levels": [0.5], "items": [{"id": "q"}], "experts": [{"id": "A", "assessments": {"q": [1]}}]}
    assert "nothing to score you on" in Page(panelscore.report(panel, feedback_for="A", weighting="equal")).text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"feedback_for": "Nobody"}, "no expert with the id Nobody"),
        ({"feedback_for": "Quispe", **SETTINGS}, "Quispe is left out"),
        ({"feedback_for": "Brandt", "analyses": ["cross_validation"]}, "shows no analyses"),
    ],
)
def test_feedback_that_cannot_be_given_is_refused(panel, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        panelscore.report(panel, **options)
