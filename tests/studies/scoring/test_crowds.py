"""A tournament's crowd fits the default limits."""

import pytest

import panelscore
from benchmarks.panels import synthetic_panel, synthetic_tournament
from panelscore import Panel, Settings
from panelscore.limits import Limits
from panelscore.studies.limits import scoring_cost


def test_the_detail_is_priced_by_the_answers_that_were_given():
    panel = Panel(**synthetic_tournament(1_000, 40))
    costs = [scoring_cost(panel, Settings(detail=True))]
    for expert in panel.experts:
        expert.assessments = dict(list(expert.assessments.items())[:4])
    costs.append(scoring_cost(panel, Settings(detail=True)))
    assert 10 * costs[0] < Limits().max_request_cost
    assert costs[1] < costs[0] / 5


def test_the_search_for_a_cutoff_is_priced_higher_if_nobody_fits_the_outcomes():
    panel, settings = Panel(**synthetic_tournament(30, 40)), Settings(cutoff="optimize")
    usual = scoring_cost(panel, settings)
    for item in panel.items:
        item.realization = not item.realization
    assert scoring_cost(panel, settings) > 5 * usual


@pytest.mark.release
@pytest.mark.parametrize("make", [synthetic_tournament, synthetic_panel])
def test_ten_thousand_people_on_50_items_are_scored_by_every_way_in(make_api, make):
    api, panel, settings = make_api(), make(10_000, 50), {"preset": "forecast"}
    expected = panelscore.score(panel, **settings).model_dump(mode="json")["decision_maker"]
    assert api.post("/v1/score", json={"panel": panel, "settings": settings}).json()["decision_maker"] == expected
    study = api.post("/v1/studies", json=panel).json()["id"]
    assert api.post(f"/v1/studies/{study}/scorings", json=settings).json()["decision_maker"] == expected
