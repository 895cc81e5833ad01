"""A panel's results do not depend on how its items are dealt into blocks, and only blocks read levels and answers."""

from itertools import product

import numpy as np
import pytest

from panelscore.scoring.blocks import BLOCKS
from panelscore.scoring.diagnostics import Tally
from panelscore.studies.analyses import analyze, plan_work
from panelscore.studies.limits import scoring_cost
from panelscore.studies.models.analysis_requests import ANALYSES
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import assess, score
from panelscore.studies.weighting_comparison import compare_weightings
from tests.support.loops import awkward_panel, close
from tests.support.studies import random_panel

WAYS = [
    {"test": "chi2", "cutoff": "optimize"},
    {"weighting": "item", "cutoff": "optimize", "recalibrate": True, "point_mass": "random"},
    {"weighting": "skill", "test": "ks", "overshoot": 0},
    {"weighting": "user", "interpolation": "metalog"},
]
EVERYTHING = {
    "detail": True,
    "extra_levels": [0.01, 0.6],
    "samples": 3,
    "thresholds": {"q7": [1.0, 1e6], "q0": [0.0]},
    "groups": {"pair": ["e0", "e2"]},
    "exclude_items": ["q3"],
}
SIZES = {"cross_validation": {"max_splits": 20}, "random_expert": {"shuffles": 10}}


@pytest.fixture
def split(monkeypatch):
    """From the call on, every third item is in one block, but the last has a block of its own."""

    def start():
        for kind in "0123":
            monkeypatch.setitem(BLOCKS, kind, BLOCKS["quantity"])
        monkeypatch.setattr(Panel, "form_of", form_of)

    def form_of(panel, item):
        return "3" if item is panel.items[-1] else str(int(item.id[1:]) % 3), panel.quantile_levels

    return start


def assert_same(actual, expected, place=""):
    """The same fields in the same order, and numbers that differ only by the order of their sums."""
    if isinstance(expected, dict):
        assert list(actual) == list(expected), place
        actual, expected = [[name, value] for name, value in actual.items()], [list(pair) for pair in expected.items()]
    if isinstance(expected, list | tuple):
        for index, pair in enumerate(zip(actual, expected, strict=True)):
            assert_same(*pair, f"{place}/{expected[0] if isinstance(expected[0], str) else index}")
    else:
        assert actual == (pytest.approx(expected, rel=1e-10, abs=1e-12) if type(expected) is float else expected), place


def work(panel, kind, **settings):
    return panel, ANALYSES[kind].request(kind=kind, settings=Settings(**settings), **SIZES.get(kind, {}))


@pytest.mark.parametrize(("seed", "way"), [*product(range(3), WAYS[:-1]), (1, WAYS[-1])], ids=str)
def test_several_blocks_give_the_results_of_one(split, seed, way):
    panel = awkward_panel(seed, experts=5, items=9, targets=3)
    panel.experts[1].assessments |= {name: [None, *panel.quantile_levels[1:]] for name in ("q1", "q2", "q6")}

    def results():
        found = [score(panel, Settings(**way, **EVERYTHING)), compare_weightings(panel, Settings(**way))]
        found += [analyze(*work(panel, kind, detail=True, **way)) for kind in ANALYSES]
        costs = (
            scoring_cost(panel, Settings(**way, **EVERYTHING)),
            plan_work(*work(panel, "item_robustness", **way)).cost,
        )
        return [*(result.model_dump() for result in found), costs]

    whole = results()
    split()
    assert len(assess(panel, Settings()).blocks) == 4
    assert_same(results(), whole)


def test_the_search_that_rules_out_cutoffs_by_a_bound_spans_blocks(split):
    panel, settings = random_panel(1, experts=80, items=12), Settings(cutoff="optimize")
    whole = score(panel, settings)
    split()
    assert_same(score(panel, settings).model_dump(), whole.model_dump())


class TwoSets(Panel):
    def levels_of(self, item):
        return [0.1, 0.25, 0.5, 0.75, 0.9] if item.id.startswith("five") else self.quantile_levels


def test_a_block_with_other_levels_is_scored_on_those_and_counted_between_the_panel_s():
    three, five = random_panel(0), random_panel(1, levels=(0.1, 0.25, 0.5, 0.75, 0.9))
    both = three.model_dump()
    both["items"] += [item.model_dump() | {"id": f"five {item.id}"} for item in five.items]
    for expert, other in zip(both["experts"], five.experts, strict=True):
        expert["assessments"] |= {f"five {item}": answer for item, answer in other.assessments.items()}
    settings = Settings(weighting="equal", detail=True)
    result, alone = score(TwoSets(**both), settings), [score(part, settings) for part in (three, five)]

    details = [item.model_dump(exclude={"id"}) for part in alone for item in part.items]
    assert_same([item.model_dump(exclude={"id"}) for item in result.items], details)
    assert result.decision_maker.quantiles["five q7"] == alone[1].decision_maker.quantiles["q7"]
    for expert in result.experts:
        pits = [item.experts[expert.id].pit for item in result.items]
        assert expert.bin_counts == np.histogram(list(filter(None, pits)), [0, 0.05, 0.5, 0.95, 1])[0].tolist()
    targets = analyze(*work(TwoSets(**both), "expert_robustness", weighting="equal")).targets
    for target in targets:
        close(target.baseline, result.decision_maker.quantiles[target.id])


def test_joined_tallies_have_the_mean_chance_of_their_answers():
    def tally(n, chance):
        return Tally(np.array([n]), np.ones((4, 1)), np.full((4, 1), chance), *np.ones((3, 1)))

    joined = tally(1, 0.1).plus(tally(3, 0.2))
    close([joined.n[0], joined.counts[0, 0], joined.chances[0, 0]], [4, 2, 0.175])
