"""Histograms and whole distributions, against scipy.stats and against the same panels given as quantiles."""

import csv
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from panelscore.errors import LimitError
from panelscore.limits import Limits
from panelscore.models.distributions import NormalDistribution
from panelscore.scoring import crps_lognormal, crps_normal, sum_of_squares_sf
from panelscore.studies.analyses import analyze
from panelscore.studies.limits import scoring_cost
from panelscore.studies.models.analysis_requests import ANALYSES
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import panel_report
from panelscore.studies.scoring import score
from panelscore.studies.weighting_comparison import compare_weightings
from tests.support.curves import histogram, lognormal, mixed_panel, normal
from tests.support.loops import close, try_score
from tests.support.pages import Page
from tests.support.release import for_a_release
from tests.support.studies import scored

LEVELS = [0.05, 0.5, 0.95]
# Each answer, and the same distribution in scipy.
FORMS = {
    "normal": (normal(12, 2), stats.norm(12, 2)),
    "lognormal": (lognormal(2.4, 0.5), stats.lognorm(0.5, scale=np.exp(2.4))),
    "uniform": ({"family": "uniform", "lower": 4, "upper": 30}, stats.uniform(4, 26)),
    "quantiles": (
        {"family": "quantiles", "levels": [0.25, 0.5], "values": [8, 10], "lower": 2, "upper": 20},
        stats.rv_histogram(([1, 1, 2], [2, 8, 10, 20]), density=False),
    ),
}
ANSWERS = {name: {"q": answer} for name, (answer, _) in FORMS.items()}


def codes(result):
    return {notice.code for notice in result.warnings}


def pit(answer, **item):
    result = scored({"q": item}, {"A": {"q": answer}, "B": {"q": [1, 10, 100]}}, weighting="equal", detail=True)
    return result.items[0].experts["A"].pit


@pytest.mark.parametrize(("scale", "interpolation"), [*product(["uniform", "log"], ["linear", "metalog"])])
def test_the_pit_is_the_answers_own_cdf_and_the_pool_mixes_those(scale, interpolation):
    settings = {"extra_levels": [0.001, 0.3, 0.999], "thresholds": {"q": [3.0, 9.0, 40.0]}, "detail": True}
    item = {"q": {"realization": 11.0, "scale": scale}}
    result = scored(item, ANSWERS, weighting="equal", interpolation=interpolation, **settings)
    curves, pooled = [curve for _, curve in FORMS.values()], result.decision_maker

    def cdf(x):
        return np.mean([curve.cdf(x) for curve in curves], axis=0)

    close([answer.pit for answer in result.items[0].experts.values()], [curve.cdf(11) for curve in curves])
    close(result.items[0].decision_maker.pit, cdf(11))
    close(cdf(pooled.quantiles["q"] + pooled.extra_quantiles["q"]), LEVELS + settings["extra_levels"])
    close(pooled.exceedance["q"], 1 - cdf([3, 9, 40]))
    mean, second = np.mean([[curve.moment(1), curve.moment(2)] for curve in curves], axis=0)
    assert list(dict(pooled.moments["q"]).values()) == pytest.approx([mean, (second - mean**2) ** 0.5], rel=1e-8)
    drawn = result.items[0].decision_maker.cdf
    assert np.abs(cdf(drawn.values) - drawn.probabilities).max() < 1e-6
    assert "threshold_beyond_answers" not in codes(result)


@pytest.mark.parametrize("scale", ["uniform", "log"])
def test_information_and_counts_are_those_of_the_answers_quantiles(scale):
    as_quantiles = {name: {"q": curve.ppf(LEVELS).tolist()} for name, (_, curve) in FORMS.items()}
    whole, plain = (
        scored({"q": {"realization": 19.5, "scale": scale}}, answers, weighting="skill", detail=True)
        for answers in (ANSWERS, as_quantiles)
    )
    close(whole.items[0].range, plain.items[0].range)
    for ours, theirs in zip(whole.experts, plain.experts, strict=True):
        close([ours.information, ours.weight, ours.mape], [theirs.information, theirs.weight, theirs.mape])
        assert ours.bin_counts == theirs.bin_counts


def test_the_raw_crps_is_exact():
    answers = scored({"q": 7.0}, ANSWERS, detail=True).items[0].experts
    assert answers["normal"].crps == pytest.approx(crps_normal(12, 2, 7), rel=1e-8)
    assert answers["lognormal"].crps == pytest.approx(crps_lognormal(2.4, 0.5, 7), rel=1e-8)


@pytest.mark.parametrize(
    ("answer", "item", "expected"),
    [
        (histogram([0, 10, 20], [0.2, 0.8]), {"realization": 15}, 0.6),
        (histogram([0, 10, 20], [0.198, 0.792]), {"realization": 15}, 0.6),
        (histogram([0, 10, 20], [0.2, 0.8]), {"realization": 25}, 1),
        (histogram([0, 10, 20, 30], [0.3, 0, 0.7]), {"realization": 12}, 0.3),
        (histogram([-1000, 0, 10], [0.01, 0.99]), {"realization": -100}, 0.009),
        (histogram([None, 10, 20], [0.2, 0.8]), {"realization": 5}, 0.2 * 13.9 / 18.9),  # the range starts at -8.9
        (histogram([None, 10, 20], [0.2, 0.8]), {"realization": 5, "lower": 0}, 0.1),
        (histogram([10, 200, None], [0.98, 0.02]), {"realization": 210}, 0.98 + 0.02 * 10 / 30.9),
        (histogram([None, 10, 20, None], [0, 1, 0]), {"realization": 5}, 0),
        (histogram([1, 100], [1]), {"realization": 10, "scale": "log"}, 0.5),
        (histogram([0, 10, 20], [0.2, 0.8]), {"realization": 1, "scale": "log"}, 0.2 * 0.2 / 1.2),
        ({"family": "uniform", "lower": 0, "upper": 10}, {"realization": 2, "scale": "log"}, 0.2),
        ({"family": "point", "value": 7.3}, {"realization": 7.3, "scale": "log"}, 0.5),
        ({"family": "uniform", "lower": 7.3, "upper": 7.3}, {"realization": 7.3, "scale": "log"}, 0.5),
        (lognormal(0, 1), {"realization": -3}, 0),
        (normal(1, 1), {"realization": 0.5, "lower": 0}, stats.norm.cdf(-0.5)),
        (normal(1, 1), {"realization": 0, "lower": 0}, stats.norm.cdf(-1) / 2),
        (normal(1e200, 1e199), {"realization": 1.1e200}, stats.norm.cdf(1)),
    ],
    ids=str,
)
def test_pits_at_the_edges(answer, item, expected):
    close(pit(answer, **item), expected)


def test_probability_beyond_a_bound_is_put_on_it_with_a_warning():
    result = scored({"q": {"lower": 0}}, {"A": {"q": normal(1, 1)}}, weighting="equal", samples=50)
    assert result.decision_maker.quantiles["q"][0] == min(result.decision_maker.samples["q"]) == 0
    assert result.decision_maker.moments["q"].mean == pytest.approx(stats.norm.cdf(1) + stats.norm.pdf(1), rel=1e-8)
    assert "beyond_bounds" in codes(result)
    with pytest.raises(ValidationError, match="expert A, item q: the distribution's 5% value is not above 0"):
        scored({"q": {"scale": "log"}}, {"A": {"q": normal(1, 1)}})


def test_a_level_that_meets_an_empty_bin_stops_at_its_start():
    answer = {"q": histogram([0, 1, 2, 3, 8, 9], [0.1, 0.35, 0.05, 0, 0.5])}
    close(scored({"q": None}, dict.fromkeys("ABC", answer), weighting="equal").decision_maker.quantiles["q"][1], 3)


@pytest.mark.parametrize("pool", ["mixture", "robust", "median"])
def test_whole_answers_leave_the_other_items_as_they_are(pool):
    plain = {"A": {"p": [1, 2, 4]}, "B": {"p": [2, 2, 9]}, "C": {"p": [0, 5, 6]}}
    settings = {"weighting": "equal", "pool": pool, "extra_levels": [0.01, 0.7], "samples": 5}
    alone = scored({"p": 3.0}, plain, **settings).decision_maker
    both = scored({"p": 3.0, "q": None}, plain | {"A": plain["A"] | {"q": normal(0, 1)}}, **settings).decision_maker
    for field in ("quantiles", "extra_quantiles", "samples"):
        close(getattr(both, field)["p"], getattr(alone, field)["p"])
    close([both.sa, both.information, both.moments["p"].sd], [alone.sa, alone.information, alone.moments["p"].sd])


WAYS = [
    {"cutoff": "optimize", "test": "chi2"},
    {"preset": "forecast"},
    *for_a_release(
        {"weighting": "item", "pool": "median", "point_mass": "random", "interpolation": "normal"},
        {"weighting": "user", "pool": "robust", "interpolation": "metalog", "overshoot": 0},
        {"cutoff": "optimize", "pool": "robust", "recalibrate": True},
    ),
]


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_an_analysis_gives_what_scoring_again_does(way):
    panel = mixed_panel(1)
    for kind, setting in (("expert_robustness", "exclude_experts"), ("item_robustness", "exclude_items")):
        for row in analyze(panel, ANALYSES[kind].request(kind=kind, settings=Settings(**way, detail=True))).rows[:3]:
            again = try_score(panel, way, **{setting: row.excluded}).decision_maker
            close([row.sa, row.information], [again.sa, again.information])
            for item, quantiles in row.quantiles.items():
                close(quantiles, again.quantiles[item])


def test_pages_draw_whole_answers_by_their_quantiles():
    panel = mixed_panel(0, experts=3, items=5, skip=0)
    assert "q4" in Page(panel_report(panel, Settings(preset="forecast"))).text
    panel.experts[0].assessments["q0"] = NormalDistribution(family="normal", mean=20, sd=10 / stats.norm.ppf(0.95))
    page = Page(panel_report(panel, Settings(), options=ReportOptions(feedback_for="e0")))
    assert "10 20 30" in page.text


def test_many_items_are_left_out_in_folds():
    panel = mixed_panel(0, experts=3, items=54, forms=2, skip=0)
    covered = []
    for fold in range(10):
        items = [
            each.model_copy(update={"realization": None} if n % 10 == fold else {})
            for n, each in enumerate(panel.items)
        ]
        pooled = score(panel.model_copy(update={"items": items}), Settings(weighting="skill")).decision_maker.quantiles
        covered += [pooled[each.id][0] <= each.realization <= pooled[each.id][-1] for each in panel.items[fold:52:10]]
    rows = {row.name: row for row in compare_weightings(panel).contests[0].pools}
    close(rows["skill"].coverage, np.mean(covered))


def test_costs_count_the_vertices_and_padding_is_limited():
    def panel(answer):
        experts = [{"id": f"e{e}", "assessments": {"q": [1, 2, 3] if e else answer}} for e in range(50)]
        return Panel(items=[{"id": "q"}], experts=experts)

    fine = panel(histogram(list(range(1001)), [0.001] * 1000))
    costs = [scoring_cost(each, Settings()) for each in (panel([1, 2, 3]), panel(normal(0, 1)), fine)]
    assert costs[1] > 2 * costs[0]
    assert costs[2] > 2 * costs[1]
    with pytest.raises(LimitError, match="bin edges"):
        score(fine, limits=Limits(max_quantiles=1000))


def test_the_ecb_survey_against_a_plain_loop(shared_data):
    folder, bins = shared_data / "histograms/ecb-inflation", defaultdict(lambda: defaultdict(list))
    with (folder / "outcomes.csv").open() as file:
        truth = {row["item"]: float(row["realization"]) for row in csv.DictReader(file)}
    with (folder / "answers.csv").open() as file:
        for row in csv.DictReader(file):
            edges = [float(row[side]) if row[side] else None for side in ("from", "to")]
            bins[row["expert"]][row["item"]].append((*edges, float(row["percent"]) / 100))

    def answer(rows):
        edges, probabilities = [rows[0][0]], []
        for start, end, probability in rows:
            gap = start != edges[-1]
            edges, probabilities = edges + [start] * gap + [end], probabilities + [0] * gap + [probability]
        return histogram(edges, probabilities)

    answers = {who: {item: answer(rows) for item, rows in theirs.items()} for who, theirs in bins.items()}
    result = scored(truth, answers, detail=True)
    ranges = {item.id: item.range for item in result.items}

    def own_pit(item, rows):
        y, (first, last) = truth[item], ranges[item]
        closed = [(first if start is None else start, last if end is None else end, p) for start, end, p in rows]
        return sum(p * min(max((y - a) / (b - a), 0), 1) for a, b, p in closed) / sum(p for *_, p in rows)

    for expert in result.experts:
        terms = [(2 * own_pit(*pair) - 1) ** 2 for pair in bins[expert.id].items()]
        assert expert.sa == pytest.approx(float(sum_of_squares_sf(len(terms), sum(terms))), rel=1e-8)
