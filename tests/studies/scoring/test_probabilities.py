"""Events and choices, alone and among quantities."""

import csv
import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.special import expit, logit

import panelscore
from panelscore.scoring import sum_of_squares_sf
from panelscore.scoring.analyses.random_expert import log_statistics, shuffles
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import assess, score
from tests.support.loops import close
from tests.support.release import for_a_release
from tests.support.studies import codes, event_panel, expected_rows, mixed_panel, scored

CHOICE = {"kind": "choice", "choices": ["a", "b", "c"]}
KINDS = ("item_robustness", "expert_robustness", "cross_validation", "random_expert")
FORECAST = {"weighting": "skill", "pool": "robust", "recalibrate": True}
WAYS = [
    {"cutoff": "optimize", "recalibrate": True},
    {"weighting": "item", "pool": "median"},
    {"preset": "forecast"},
    {"test": "chi2", "pool": "robust"},
]


def pooled(answers, outcomes=(None,), **settings):
    result = panelscore.score(event_panel(answers, outcomes), **{"weighting": "equal"} | settings)
    return list(result.decision_maker.probabilities.values())


def read(folder, name):
    with (folder / name).open() as file:
        return list(csv.reader(file))[1:]


def by_enumeration(panel, result, who):
    """The statistic and SA of an expert, or of the decision maker, from the definition."""
    given = next((expert.assessments for expert in panel.experts if expert.id == who), None)
    given = result.decision_maker.probabilities if given is None else given
    details = (item.experts.get(who) if who else item.decision_maker for item in result.items)
    squares, options = [detail.z for detail in details if detail and detail.z is not None], []
    statistic = sum(squares)
    for item in panel.items:
        if item.kind != "quantity" and item.realization is not None and (answer := given.get(item.id)) is not None:
            chances = np.array(answer if item.choices else [answer, 1 - answer])
            briers = ((chances - np.eye(len(chances))) ** 2).sum(axis=1) / 2
            statistic += briers[(item.choices or [True, False]).index(item.realization)]
            options.append(list(zip(chances, briers, strict=True)))
    worlds = np.array(list(product(*options)))
    rest, n = statistic - worlds[..., 1].sum(axis=1), len(squares)
    return statistic, worlds[..., 0].prod(axis=1) @ (sum_of_squares_sf(n, rest.clip(0, n)) if n else rest < 1e-11)


@pytest.mark.parametrize(("seed", "quantities", "digits"), [(0, 0, 1), (1, 0, 3), (2, 1, 2), (3, 4, 3), (4, 2, 9)])
def test_sa_is_that_of_enumeration(seed, quantities, digits):
    panel = mixed_panel(seed, quantities=quantities, events=5, choices=3, skip=0.15, digits=digits)
    result = score(panel, Settings(detail=True))
    for who, scores in [*((expert.id, expert) for expert in result.experts), (None, result.decision_maker)]:
        close([scores.tests["crps"].statistic, scores.sa], by_enumeration(panel, result, who))
    assert [expert.tests["crps"].exact for expert in result.experts] == [digits <= 3] * 5
    assert not result.decision_maker.tests["crps"].exact


def test_the_example_of_the_manual():
    items = {name: {"kind": "event", "realization": name == "a"} for name in "abc"}
    answers = {"a": 0.9, "b": 0.7, "c": 0.2}
    (expert,) = scored(items, {"A": answers}).experts
    close([expert.tests["crps"].statistic, expert.sa, expert.brier], [0.54, 0.496, 0.18])
    close(
        expert.information,
        np.mean([math.log(2) + p * math.log(p) + (1 - p) * math.log(1 - p) for p in answers.values()]),
    )
    (expert,) = scored(items | {"x": 1}, {"A": answers | {"x": {"family": "normal", "mean": 0, "sd": 1}}}).experts
    assert [expert.tests["crps"].statistic, expert.sa] == pytest.approx([1.00606494, 0.30411711], abs=1e-8)


@pytest.mark.parametrize("study", ["science-1", "basketball-1"])
def test_sa_matches_the_reference(shared_data, study):
    rows, outcomes = (read(shared_data / "events" / study, name) for name in ("answers.csv", "outcomes.csv"))
    result = score(event_panel([row[1:] for row in rows], [int(outcome) for _, outcome in outcomes]))
    expected = [[row["statistic"], row["p_value"]] for row in expected_rows("event_tests.csv") if row["study"] == study]
    found = [[expert.tests["crps"].statistic, expert.sa] for expert in result.experts]
    np.testing.assert_allclose(found, np.array(expected, dtype=float), rtol=1e-9)


def test_equal_weights_give_the_published_pools(shared_data):
    folder, answers = shared_data / "events" / "replicats", {}
    for expert, item, number, percent in read(folder, "answers.csv"):
        if number == "2":
            answers.setdefault(expert, {})[item] = float(percent.rstrip("%")) / 100
    items, *columns = zip(*read(folder, "published.csv"), strict=True)
    for pool, column in zip(("mixture", "median", "robust"), columns, strict=True):
        result = scored({item: {"kind": "event"} for item in items}, answers, weighting="equal", pool=pool)
        assert list(result.decision_maker.probabilities.values()) == pytest.approx(list(map(float, column)), abs=1e-12)


def test_fifty_fifty_is_accurate_and_says_nothing_and_the_impossible_has_no_weight():
    result = score(event_panel([[0.5, 0.5], [0, 1], [0, 0.6], [0.8, 0.7]], [True, True]))
    timid, impossible, nearly, _ = result.experts
    assert (timid.sa, timid.information, timid.diagnostics.too_wide_p_value) == (1, 0, 1)
    assert (impossible.sa, impossible.tests["crps"].log10_p_value, impossible.weight, nearly.sa) == (0, None, 0, 0)
    assert ("impossible_outcome", "e1", None) in codes(result)
    assert not {"p_value_underflow", "mape_undefined"} & {notice.code for notice in result.warnings}
    close(score(event_panel([[0, 0.9, 0.9]], [True] * 3)).experts[0].sa, 0.01)  # two misses would score worse
    with pytest.raises(panelscore.InvalidInputError, match="Every expert has an SA of 0"):
        score(event_panel([[0.0]], [True]))


def test_the_other_tests_see_only_the_quantities_and_say_so():
    panel, tests = mixed_panel(0, quantities=6), ["chi2", "multinomial", "ks", "cvm", "ad"]
    panel.experts[4].assessments = {"event0": 0.4}
    others = [item.id for item in panel.items if item.kind != "quantity"]
    result, alone = (panelscore.score(panel, test="chi2", tests=tests, exclude_items=out) for out in ([], others))
    for expert, same in zip(result.experts[:4], alone.experts, strict=False):
        assert (expert.tests, expert.bin_counts, expert.mape) == (same.tests, same.bin_counts, same.mape)
    assert (result.experts[4].sa, result.experts[4].weight) == (None, 0)
    assert {("quantities_only", None, None), ("no_quantities", "e4", None)} <= set(codes(result))

    events = mixed_panel(0, quantities=0)
    assert panelscore.score(events, test="chi2", weighting="skill").experts[0].sa is None
    calls = [panelscore.score, panelscore.compare_weightings]
    calls += [lambda *given, kind=kind, **test: panelscore.analyze(*given, kind, **test) for kind in KINDS]
    for call in calls:
        with pytest.raises(panelscore.InvalidInputError, match="The chi2 test sees only quantities"):
            call(events, test="chi2")


def simulated(experts, events, quantities, sharpness):
    """Those with the same outcomes, and log odds and normal scores that are `sharpness` times the right ones."""
    rng = np.random.default_rng(events)
    evidence = rng.normal(1.1, 1.5, (experts, events))  # the log odds of an event that happens, at even prior odds
    panel = event_panel(expit(sharpness * evidence * 2 * 1.1 / 1.5**2).round(3), [True] * events).model_dump()
    panel["items"] += [{"id": f"x{number}", "realization": 0.0} for number in range(quantities)]
    for expert, means in zip(panel["experts"], rng.normal(size=(experts, quantities)).tolist(), strict=True):
        normals = ({"family": "normal", "mean": mean, "sd": 1 / sharpness} for mean in means)
        expert["assessments"] |= {f"x{number}": normal for number, normal in enumerate(normals)}
    result = panelscore.score(panel, weighting="equal")
    warned = [notice.code for notice in result.warnings if notice.expert]
    rejected = sum(expert.sa < 0.05 for expert in result.experts)
    return np.array([rejected, warned.count("overconfidence"), warned.count("underconfidence")]) / experts


@pytest.mark.parametrize(
    "size", [(1_000, 25, 0), (500, 10, 5), *for_a_release((20_000, 3, 0), (10_000, 100, 0), (5_000, 20, 20))], ids=str
)
def test_the_test_and_the_warnings_hold_their_level(size):
    assert (simulated(*size, sharpness=1) <= 0.05 + 2.5 * math.sqrt(0.05 * 0.95 / size[0])).all()


@pytest.mark.parametrize("quantities", [0, 20])
def test_they_catch_over_and_under_confidence(quantities):
    rejected, over, under = simulated(60, 80, quantities, sharpness=2.5)
    assert min(rejected, over) > 0.8 > 0 == under
    rejected, over, under = simulated(60, 80, quantities, sharpness=0.3)
    assert under > 0.8 > 0 == rejected == over


def test_the_robust_pool_suits_rare_events_and_one_answer_does_not_decide_it():
    close(pooled([[1e-5]] * 3, pool="robust"), [1e-5])
    close(pooled([[0.001], [0.002], [0.005]], pool="robust"), [expit(logit([0.001, 0.002, 0.005]).mean())])
    assert 0.5 < pooled([[0.7]] * 9 + [[0]], pool="robust")[0] < 0.7
    assert 5e-6 < pooled([[1e-5]] * 9 + [[0]], pool="robust")[0] < 1e-5
    close(pooled([[0, 1, 0], [0, 1, 1]], [None] * 3, pool="robust"), [0, 1, 0.5])
    assert pooled([[0, 1], [0, 1]], [True, None], **FORECAST) == [0, 1]


@pytest.mark.parametrize("outcome", [True, False])
def test_recalibration_keeps_the_order_of_magnitude_of_a_rare_event(outcome):
    _, rare, rarer, near_certain = pooled([[0.5, 1e-5, 1e-9, 1 - 1e-5]] * 3, [outcome, *[None] * 3], **FORECAST)
    assert 1e-5 < rare < 2e-5
    assert (rarer * 1e4, 1 - near_certain) == pytest.approx((rare, rare), rel=1e-3)


@pytest.mark.parametrize(
    ("pool", "expected"),
    [("mixture", [0.4, 0.3, 0.3]), ("median", [0.3, 0.3, 0.4]), ("robust", np.cbrt([0.024, 0.015, 0.016]))],
)
def test_pools_of_a_choice(pool, expected):
    answers = {"A": [0.8, 0.1, 0.1], "B": [0.1, 0.5, 0.4], "C": [0.297, 0.297, 0.396], "D": [0.5, None, 0.2]}
    result = scored(
        {"c": CHOICE}, {who: {"c": answer} for who, answer in answers.items()}, weighting="equal", pool=pool
    )
    close(result.decision_maker.probabilities["c"], np.divide(expected, sum(expected)))
    assert ("partial_answer", "D", "c") in codes(result)


def test_a_median_pool_of_certain_choices_that_all_differ_is_their_mean():
    answers = {str(number): {"c": answer} for number, answer in enumerate(np.eye(3).tolist())}
    close(
        scored({"c": CHOICE}, answers, weighting="equal", pool="median").decision_maker.probabilities["c"], [1 / 3] * 3
    )


def skill_weights(briers):
    """From Brier scores (experts, events)."""
    usual, prior = np.nansum(np.nanmean(briers, axis=0) + 0 * briers, axis=1), 5 * np.nanmean(briers)
    weights = ((np.nansum(briers, axis=1) + prior) / (usual + prior)) ** -4
    return weights / weights.sum()


def test_skill_weights_on_events():
    answers = np.array([[0.9, 0.6], [0.5, np.nan], [0.2, 0.7]])
    result = panelscore.score(event_panel(answers, [True, True]), weighting="skill")
    close([expert.weight for expert in result.experts], skill_weights((1 - answers) ** 2))


def test_recalibration_learns_from_pools_whose_weights_have_not_seen_their_item():
    """These experts toss coins. With weights that had seen the items, their 0.8 would become 0.93."""
    answers = np.random.default_rng(3).choice([0.1, 0.9], (300, 10))
    unseen = [skill_weights(np.delete(1 - answers, item, axis=1) ** 2) @ logit(answers[:, item]) for item in range(10)]
    powers = 1.2 * np.exp(0.5 * (scores := np.linspace(-6, 6, 2001)))
    posterior = np.exp(-(scores**2) / 2) * expit(np.outer(powers, unseen)).prod(axis=1)
    found = pooled(np.column_stack((answers, np.full(300, 0.8))), [True] * 10 + [None], **FORECAST)[-1]
    assert found == pytest.approx(posterior @ expit(powers * logit(0.8)) / posterior.sum(), abs=1e-4)


@pytest.mark.parametrize(("seed", "quantities", "batch"), [(5, 3, 1 << 20), (1, 0, 1 << 20), (2, 0, 20), (3, 2, 20)])
def test_the_optimised_cutoff_is_the_best_of_all(monkeypatch, seed, quantities, batch):
    monkeypatch.setattr("panelscore.scoring.decision_maker._BATCH_WEIGHTS", batch)
    panel = mixed_panel(seed, experts=8, quantities=quantities, skip=0.1)
    best = panelscore.score(panel, cutoff="optimize")
    each = [panelscore.score(panel, cutoff=expert.sa).decision_maker.combined_score for expert in best.experts]
    close(best.decision_maker.combined_score, max(each))


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_order_does_not_matter_and_a_row_of_robustness_is_a_scoring(way):
    panel = mixed_panel(1, experts=4, events=5, targets=1, skip=0.15)
    turned = panel.model_copy(update={"items": panel.items[::-1], "experts": panel.experts[::-1]})
    close(*(panelscore.score(each, **way).decision_maker.probabilities["choice1"] for each in (panel, turned)))
    for kind, setting in (("item_robustness", "exclude_items"), ("expert_robustness", "exclude_experts")):
        result = panelscore.analyze(panel, kind, detail=True, **way)
        for row in result.rows:
            pool = panelscore.score(panel, **way, **{setting: row.excluded}).decision_maker
            close([row.sa, row.information, row.cutoff], [pool.sa, pool.information, pool.cutoff])
            close(row.quantiles["event4"], [pool.probabilities["event4"]])
            close(row.quantiles["choice1"], pool.probabilities["choice1"] or [None] * 4)
        event = next(target for target in result.targets if target.id == "event4")
        close(event.largest_shift, max(event.highest[0] - event.baseline[0], event.baseline[0] - event.lowest[0]))
        assert ["event4", None, "yes"] in [list(row[:3]) for row in result.plain_table("targets").rows]


@pytest.mark.parametrize("way", [WAYS[0], WAYS[2]], ids=str)
def test_items_left_out_are_forecast_as_targets(way):
    panel = mixed_panel(2, quantities=0, events=3, choices=2)
    briers, forecasts = [], {}
    for hidden in [*combinations(panel.items, 1), panel.items[:2]]:
        items = [item.model_copy(update={"realization": None}) if item in hidden else item for item in panel.items]
        pools = panelscore.score(panel.model_copy(update={"items": items}), **way).decision_maker.probabilities
        alone = {"items": list(hidden), "experts": [{"id": "pool", "assessments": {i.id: pools[i.id] for i in hidden}}]}
        (forecasts,) = panelscore.score(panelscore.Panel(**alone), weighting="equal").experts
        briers.append(forecasts.brier)
    rows = panelscore.analyze(panel, "cross_validation", training_sizes=[3], **way).rows
    row = next(row for row in rows if row.training == [item.id for item in panel.items[2:]])
    close([row.sa, row.information], [forecasts.sa, forecasts.information])
    if "preset" in way:
        (contest,) = panelscore.compare_weightings(panel).contests
        close(next(pool.loss for pool in contest.pools if pool.name == "forecast"), np.mean(briers[:-1]))


def test_cross_validation_counts_a_pool_that_held_the_outcome_impossible_as_a_loss():
    result = panelscore.analyze(event_panel([[1, 0], [0.4, 0.4]], [True, True]), "cross_validation", cutoff=0.5)
    assert (result.rows[0].sa, result.rows[0].log10_ratio, result.overall.geometric_mean_ratio) == (0, None, None)
    assert result.overall.win_share == 0


def test_a_shuffle_takes_each_answer_s_probabilities_along():
    panel = mixed_panel(3, skip=0.2)
    assessed = assess(panel, Settings())
    givers = shuffles(assessed.outcomes.term >= 0, 0, 0, 2)
    dealt = panel.model_copy(deep=True)
    for item, order in zip(panel.items, givers[:, 1], strict=True):
        for expert, giver in zip(dealt.experts, order, strict=True):
            expert.assessments[item.id] = panel.experts[giver].assessments.get(item.id)
    sa = [expert.sa for expert in score(dealt).experts]
    close(np.exp(log_statistics(assessed, givers)[1, :2]), [max(sa), np.mean(sa)])


def test_studies_of_every_kind_can_be_compared():
    studies = {"events": event_panel([[0, 1], [0.6, 0.7]], [True, True]), "mixed": mixed_panel(0)}
    both = panelscore.compare(studies)
    assert [expert.log10_sa["crps"] for expert in both.studies[0].experts] == [None, 0]
    assert both.studies[0].accuracy.rejected["crps"] == 1
    assert both.accuracy.mean_log10_sa["chi2"] == both.studies[1].accuracy.mean_log10_sa["chi2"]
    assert {"quantities_only", "impossible_outcome"} <= {notice.code for notice in both.warnings}


def test_tables_groups_and_every_way_in(sqlite_api):
    panel, settings = mixed_panel(0, targets=1), {"groups": {"pair": ["e0", "e1"]}, "detail": True}
    result = panelscore.score(panel, **settings)
    body = {"panel": panel.model_dump(mode="json"), "settings": settings}
    assert sqlite_api.post("/v1/score", json=body).json() == result.model_dump(mode="json")
    pair = panelscore.score(panel, **settings, weighting="equal").groups[0].decision_maker.probabilities
    close(pair["event0"], np.mean([expert.assessments["event0"] for expert in panel.experts[:2]]))

    pools = result.decision_maker.probabilities
    rows = result.plain_table("probabilities").rows
    assert ["event0", "yes", pools["event0"]] in rows
    assert ["choice1", "d", pools["choice1"][3]] in rows
    assert len(list(result.plain_table("group_probabilities").rows)) == 2 * len(rows)
    assert [result.plain_table(name).header[-1] for name in ("experts", "answers")] == ["brier"] * 2
    detail = next(item for item in result.items if item.id == "event0")
    truth = next(item.realization for item in panel.items if item.id == "event0")
    close(detail.experts["e0"].brier, (panel.experts[0].assessments["event0"] - truth) ** 2)
    assert (detail.experts["e0"].z, detail.range) == (None, None)
    assert result.table("moments").rows() == [(q, m.mean, m.sd) for q, m in result.decision_maker.moments.items()]
    assert "quantiles" not in panelscore.score(mixed_panel(0, quantities=0)).table_names
