"""Results in a terminal and a notebook."""

import pytest

import panelscore
from tests.support.environment import ROOT

HUB = ROOT / "examples" / "hub"


def lines(result):
    return [line.split() for line in str(result).splitlines()]


def test_a_scoring_leads_with_the_weights_and_then_has_the_forecast(example_panel):
    example_panel["items"].append({"id": "boil", "kind": "event"})
    for expert in example_panel["experts"]:
        expert["assessments"]["boil"] = 0.25
    result = panelscore.score(example_panel)
    best, (header, _, first, *rest) = max(result.experts, key=lambda expert: expert.weight), lines(result)
    assert (header[:3], first[:3]) == (["id", "weight", "sa"], [best.id, f"{best.weight:.4g}", f"{best.sa:.4g}"])
    assert ["breach_width", *(f"{value:.4g}" for value in result.decision_maker.quantiles["breach_width"])] in rest
    assert ["boil", "yes", "0.25"] in rest
    assert "Warning: Expert C looks over-confident" in repr(result)
    assert f"<tr><td>{best.id}</td><td>{best.weight:.4g}</td>" in result._repr_html_()


def test_a_crowd_keeps_its_pool_in_view_and_control_characters_are_spelt_out():
    experts = [{"id": f"e{n}\u202e", "assessments": {"q": [0, 1, 2 + n]}} for n in range(100)]
    result = panelscore.score({"items": [{"id": "q", "realization": 1.5}], "experts": experts})
    assert ("\u202e" in str(result), "\\u202e" in str(result)) == (False, True)
    assert [line[0] for line in lines(result)[22:33:10]] == ["(71", "decision_maker"]


@pytest.mark.parametrize(
    ("make", "columns"),
    [
        (panelscore.compare_weightings, ["kind", "name", "loss_ratio"]),
        (lambda panel: panelscore.analyze(panel, "item_robustness"), ["n_excluded", "sa.baseline"]),
        (lambda panel: panelscore.analyze(panel, "cross_validation", max_splits=9), ["training_size", "trained.sa"]),
        (lambda panel: panelscore.analyze(panel, "random_expert", shuffles=9), ["statistic", "observed"]),
        (lambda _: panelscore.hub.evaluate(HUB), ["model_id", "rank", "n", "wis_relative_skill", "wis"]),
        (lambda _: panelscore.hub.weights(HUB), ["model_id", "weight"]),
        (lambda _: panelscore.hub.ensemble(HUB), ["reference_date", "target"]),
        (lambda _: panelscore.hub.backtest(HUB), ["name", "n", "wis", "relative_wis"]),
        (lambda _: panelscore.hub.check(HUB), ["There", "are", "no", "flaws."]),
    ],
)
def test_every_result_fits_a_terminal(example_panel, make, columns):
    result = make(example_panel)
    assert lines(result)[0][: len(columns)] == columns
    assert max(map(len, repr(result).splitlines())) <= 120
    assert len(lines(result)) < 50
    assert columns[-1] in result._repr_html_()
