from statistics import fmean, pstdev

import numpy as np
import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring.analyses.random_expert import STATISTICS, shuffles
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.analyses import analyze
from panelscore.studies.models.analysis_requests import RandomExpertRequest
from panelscore.studies.models.panel import Panel
from tests.support.loops import awkward_panel, calibration_ids, close, try_score
from tests.support.studies import random_panel


def shuffled(panel, **fields):
    return analyze(panel, RandomExpertRequest(kind="random_expert", **fields))


def statistics(panel, settings):
    experts = [expert for expert in try_score(panel, settings).experts if expert.sa is not None]
    columns = [expert.sa for expert in experts], [expert.combined_score for expert in experts]
    return [describe(column) for column in columns for describe in (max, fmean, pstdev)]


def dealt_out(panel, seed, count):
    """The shuffled panels themselves."""
    items = calibration_ids(panel)
    answers = [[expert.assessments.get(item) for expert in panel.experts] for item in items]
    answered = np.array([[answer is not None for answer in row] for row in answers])
    for givers in shuffles(answered, seed, 0, count).swapaxes(0, 1):
        experts = [
            {"id": expert.id, "assessments": {item: answers[i][givers[i, e]] for i, item in enumerate(items)}}
            for e, expert in enumerate(panel.experts)
        ]
        yield Panel.model_validate(panel.model_dump() | {"experts": experts})


@pytest.mark.slow
@pytest.mark.parametrize("test", SA_TESTS)
@pytest.mark.parametrize("seed", [1, 2])
def test_every_test_agrees_with_a_loop(test, seed):
    panel, settings = awkward_panel(seed, items=8), {"test": test}
    result = shuffled(panel, shuffles=20, seed=seed, settings=settings)
    expected = np.array([statistics(one, settings) for one in dealt_out(panel, seed, 20)])
    close([[getattr(row, name) for name in STATISTICS] for row in result.rows], expected)
    for name, observed, column in zip(STATISTICS, statistics(panel, settings), expected.T, strict=True):
        found, at_least = result.statistics[name], (column >= observed * (1 - 1e-10)).sum()
        close([found.observed, found.shuffled_mean], [observed, column.mean()])
        assert (found.n_at_least, found.p_value) == (at_least, (at_least + 1) / 21)


def panel_of(answers):
    """From quantiles (experts, items, 3), with every realization at 0."""
    return Panel.model_validate(
        {
            "quantile_levels": [0.05, 0.5, 0.95],
            "items": [{"id": f"q{i}", "realization": 0} for i in range(answers.shape[1])],
            "experts": [
                {"id": f"e{e}", "assessments": {f"q{i}": answer for i, answer in enumerate(row)}}
                for e, row in enumerate(answers.tolist())
            ],
        }
    )


def test_one_sound_expert_among_overconfident_ones_stands_out():
    centres = np.random.default_rng(0).normal(size=(6, 15, 1))
    widths = np.array([1.645, *[0.2] * 5])[:, None, None]
    result = shuffled(panel_of(centres + widths * [-1, 0, 1]), shuffles=199)
    assert [result.statistics[name].stands_out for name in ("best_sa", "spread_sa")] == [True, True]


def test_exchangeable_experts_have_uniform_p_values():
    rng = np.random.default_rng(0)
    panels = (panel_of(rng.normal(size=(5, 8, 1)) + np.array([-1.2, 0, 1.2])) for _ in range(100))
    p_values = [shuffled(panel, shuffles=19, seed=n).statistics["best_sa"].p_value for n, panel in enumerate(panels)]
    assert fmean(p_values) == pytest.approx(0.525, abs=0.09)  # three standard errors


def test_identical_experts_never_stand_out():
    answers = np.random.default_rng(0).normal(size=(1, 9, 1)) + np.array([-1, 0, 1])
    result = shuffled(panel_of(answers.repeat(4, axis=0)), shuffles=10)
    assert {found.p_value for found in result.statistics.values()} == {1}
    assert [warning.code for warning in result.warnings] == ["too_few_shuffles"]


def test_the_seed_decides_and_more_shuffles_only_add_rows():
    panel = random_panel(0)
    assert shuffled(panel, shuffles=5).rows == shuffled(panel, shuffles=600).rows[:5]
    assert shuffled(panel, shuffles=5).rows != shuffled(panel, shuffles=5, seed=1).rows


def test_one_expert_cannot_be_shuffled():
    with pytest.raises(InvalidInputError, match=r"at least 2 experts .* has 1"):
        shuffled(random_panel(0, experts=1))
