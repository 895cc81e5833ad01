import math
from itertools import combinations
from statistics import fmean, geometric_mean

import numpy as np
import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring.sa_tests import SA_TESTS, Evidence
from panelscore.studies.analyses import analyze
from panelscore.studies.models.analysis_requests import CrossValidationRequest
from tests.support.loops import awkward_panel, calibration_ids, close, try_score
from tests.support.studies import delft_studies, random_panel


def validate(panel, **fields):
    return analyze(panel, CrossValidationRequest(kind="cross_validation", **fields))


def scores(result):
    pooled = result and result.decision_maker
    return [pooled.n_calibration, pooled.sa, pooled.information] if pooled else [0, None, None]


def by_a_loop(panel, training, settings, test):
    """The cutoff, and the scores of trained and of equal weights on the other items."""
    others = [item for item in calibration_ids(panel) if item not in training]
    rest = {"test": test, "exclude_items": [item.id for item in panel.items if item.id not in others]}
    rest |= {name: settings[name] for name in ("chi2_count", "calibration_power", "interpolation") if name in settings}
    equal = try_score(panel, rest, weighting="equal", detail=True)
    rest["recalibrate"] = settings.get("recalibrate", False)
    if settings.get("weighting") in ("equal", "user"):
        return 0, scores(try_score(panel, rest, weighting=settings["weighting"])), scores(equal)
    trained = try_score(panel, settings, exclude_items=others)
    if trained is None:
        return None, scores(None), scores(equal)
    cutoff = trained.decision_maker.cutoff
    if settings.get("weighting") == "item":
        return cutoff, with_item_weights(panel, trained, equal, rest), scores(equal)
    weights = {expert.id: expert.weight or 0 for expert in trained.experts}
    return cutoff, scores(try_score(panel, rest, weighting="user", user_weights=weights)), scores(equal)


def with_item_weights(panel, trained, equal, rest):
    """Item weights are the training SA times the information on the item, so each item is pooled by itself."""
    least = trained.decision_maker.cutoff * (1 - 1e-10)
    sa = {expert.id: expert.sa if (expert.sa or 0) >= least else 0 for expert in trained.experts}
    pits, information, counts = [], [], 0
    for item in equal.items:
        alone = {"exclude_items": [other.id for other in panel.items if other.id != item.id]}
        experts = try_score(panel, alone, weighting="equal").experts
        weights = {e.id: (sa[e.id] or 0) * max(e.information or 0, 1e-12) for e in experts}
        if pooled := try_score(panel, alone, weighting="user", user_weights=weights, detail=True):
            pits.append(pooled.items[0].decision_maker.pit)
            information.append(pooled.decision_maker.information)
            counts += np.array(pooled.decision_maker.bin_counts)
    if not pits:
        return scores(None)
    smallest = min(expert.n_calibration for expert in equal.experts if expert.n_calibration)
    sample = Evidence(np.array([pits]), np.array(panel.quantile_levels), counts[None], smallest)
    return [len(pits), SA_TESTS[rest["test"]](sample).p_value[0], fmean(information)]


def check_against_a_loop(panel, settings, **fields):
    result = validate(panel, settings=settings, **fields)
    test = fields.get("evaluation_test", settings.get("test", "crps"))
    for row in result.rows:
        cutoff, trained, equal = by_a_loop(panel, row.training, settings, test)
        close([row.cutoff, row.n_calibration, row.sa, row.information], [cutoff, *trained])
        close([row.equal_sa, row.equal_information], equal[1:])
        assert (row.reason is None) == (row.sa is not None)
        if row.reason is None:
            close([row.combined_score, row.equal_combined_score], [trained[1] * trained[2], equal[1] * equal[2]])
    return result


@pytest.mark.slow
@pytest.mark.parametrize("test", SA_TESTS)
@pytest.mark.parametrize(
    ("weighting", "cutoff"),
    [("global", 0), ("global", "optimize"), ("item", 0), ("item", "optimize"), ("equal", 0), ("user", 0)],
)
def test_every_test_and_weighting_agrees_with_a_loop(test, weighting, cutoff):
    for seed in (1, 2):
        panel = awkward_panel(seed)
        result = check_against_a_loop(panel, {"test": test, "weighting": weighting, "cutoff": cutoff})
        splits = [list(split) for size in (1, 2, 3) for split in combinations(calibration_ids(panel), size)]
        assert [row.training for row in result.rows] == splits


def test_another_test_can_judge_the_weights():
    result = check_against_a_loop(awkward_panel(3), {"cutoff": "optimize"}, evaluation_test="chi2")
    assert (result.settings.test, result.evaluation_test) == ("crps", "chi2")


def test_splits_in_which_nobody_reaches_the_cutoff_are_counted_and_not_averaged():
    settings = {"test": "chi2", "cutoff": 0.6, "chi2_count": "own", "calibration_power": 0.7}
    result = check_against_a_loop(awkward_panel(4, items=7), settings)
    unscored = sum(row.reason is not None for row in result.rows)
    assert 0 < unscored < result.n_rows
    assert sum(size.n_splits - size.n_scored for size in result.by_size) == unscored
    assert "no_weight" in [warning.code for warning in result.warnings]


@pytest.mark.slow
def test_a_sample_of_a_real_study_agrees_with_a_loop(shared_data):
    check_against_a_loop(delft_studies()["CDC_All"], {"test": "chi2", "cutoff": "optimize"}, max_splits=26)


def test_the_summary_follows_from_the_rows():
    result = validate(random_panel(0))
    assert (result.exhaustive, result.n_rows, result.warnings) == (True, 62, [])
    for size in result.by_size:
        rows = [row for row in result.rows if row.training_size == size.training_size]
        assert size.n_splits == size.n_possible == size.n_scored == len(rows) == math.comb(6, size.training_size)
        ours, theirs = [row.combined_score for row in rows], [row.equal_combined_score for row in rows]
        ratios = np.divide(ours, theirs)
        close([row.log10_ratio for row in rows], np.log10(ratios))
        close([size.trained.sa, size.equal.sa], [fmean(r.sa for r in rows), fmean(r.equal_sa for r in rows)])
        close([size.ratio_of_means, size.geometric_mean_ratio], [fmean(ours) / fmean(theirs), geometric_mean(ratios)])
        close(size.win_share, fmean(ratios > 1))
    overall = result.overall
    close(overall.win_share, fmean(size.win_share for size in result.by_size))
    close(overall.trained.information, fmean(size.trained.information for size in result.by_size))
    close(overall.ratio_of_means, geometric_mean(size.ratio_of_means for size in result.by_size))
    close(overall.geometric_mean_ratio, geometric_mean(size.geometric_mean_ratio for size in result.by_size))


def test_equal_weights_tie_with_themselves():
    result = validate(random_panel(0), settings={"weighting": "equal"})
    assert (result.overall.win_share, result.overall.geometric_mean_ratio) == (0.5, 1)
    assert [warning.code for warning in result.warnings] == ["weights_not_trained"]


def test_sizes_with_too_many_splits_are_sampled_by_the_seed():
    panel = random_panel(0, items=12)
    first, again, other = (validate(panel, max_splits=200, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.rows != other.rows
    assert len({tuple(row.training) for row in first.rows}) == first.n_rows == 200
    assert [size.exhaustive for size in first.by_size] == [True, *[False] * 7, True]
    assert (first.exhaustive, [warning.code for warning in first.warnings]) == (False, ["splits_sampled"])


def test_more_splits_than_can_be_counted():
    (size,) = validate(random_panel(0, items=72), training_sizes=[35], max_splits=5).by_size
    assert (size.n_splits, size.n_possible, size.exhaustive) == (5, None, False)


@pytest.mark.parametrize(
    ("items", "fields", "message"),
    [
        (8, {"training_sizes": [2, 6]}, "/training_sizes: .* at most 5"),
        (8, {"max_splits": 4}, "/max_splits: there are 5 training sizes"),
        (3, {}, "at least 2 answered calibration items"),
    ],
)
def test_what_the_panel_does_not_allow_is_refused(items, fields, message):
    with pytest.raises(InvalidInputError, match=message):
        validate(random_panel(0, items=items), **fields)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{}, {"recalibrate": True}, {"recalibrate": True, "interpolation": "metalog"}], ids=str
)
def test_skill_weights_agree_with_a_loop_and_meet_plain_equal_weights(more):
    assert not check_against_a_loop(awkward_panel(2), {"weighting": "skill"} | more).warnings
