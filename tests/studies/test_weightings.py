"""The comparison of weightings."""

import math
from statistics import fmean

import numpy as np
import pytest

from benchmarks import weightings as benchmark
from benchmarks.panels import synthetic_tournament
from panelscore.errors import InvalidInputError, LimitError
from panelscore.limits import Limits
from panelscore.scoring.analyses.out_of_sample import jackknife_interval
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.weighting_comparison import compare_weightings, weightings_cost
from tests.support.environment import ROOT
from tests.support.loops import awkward_panel, calibration_ids, close, try_score
from tests.support.studies import delft_studies, random_panel


def typical_distance(values):
    return np.median(np.abs(values - np.median(values)))


def left_out_by_a_loop(panel, settings, unit=np.ptp):
    """The mean loss and the coverage, from a scoring for each item with its realization taken away."""
    losses, covered = [], []
    for item in (item for item in panel.items if item.id in calibration_ids(panel)):
        items = [other.model_copy(update={"realization": None}) if other is item else other for other in panel.items]
        blind, axis = panel.model_copy(update={"items": items}), math.log if item.scale == "log" else float
        stated = [axis(value) for expert in panel.experts for value in expert.assessments.get(item.id, [])]
        pooled = try_score(blind, settings).decision_maker.quantiles[item.id]
        pooled = pooled or try_score(blind, settings, weighting="equal").decision_maker.quantiles[item.id]
        errors = zip((axis(value) - axis(item.realization) for value in pooled), panel.quantile_levels, strict=True)
        if span := unit(stated):
            losses.append(fmean(error * ((error > 0) - level) for error, level in errors) / span)
            covered.append(pooled[0] <= item.realization <= pooled[-1])
    return fmean(losses), fmean(covered)


def panel_of(truth, **answers):
    """Each expert gives the same three quantiles around every centre: a pair of centres and half width."""
    return Panel(
        quantile_levels=[0.05, 0.5, 0.95],
        items=[{"id": str(i), "realization": float(value)} for i, value in enumerate(truth)],
        experts=[
            {"id": name, "assessments": {str(i): [c - half, c, c + half] for i, c in enumerate(map(float, centres))}}
            for name, (centres, half) in answers.items()
        ],
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "shared"), [(0, {}), (1, {"test": "chi2"}), (2, {"interpolation": "metalog"})])
def test_every_row_agrees_with_a_loop_of_scorings(seed, shared):
    panel = awkward_panel(seed, experts=4, items=7, skip=0.3)
    own = Settings(weighting="item", cutoff="optimize", recalibrate=True, **shared)
    result = compare_weightings(panel, own, with_own=True)
    names = ["equal", "global", "item", "optimized", "skill", "skill_recalibrated", "own"]
    assert result.table()["name"].to_list() == result.table("weights").columns[1:] == names
    for row in result.weightings:
        scored = try_score(panel, shared | row.settings)
        pooled = scored.decision_maker
        close([row.sa, row.information, row.combined_score], [pooled.sa, pooled.information, pooled.combined_score])
        close(list(row.weights.values()), [expert.weight for expert in scored.experts])
        close([row.loss, row.coverage], left_out_by_a_loop(panel, shared | row.settings))
        close(row.loss_ratio, row.loss / result.weightings[0].loss)
    (contest,) = result.contests
    assert result.table("pools")["name"].to_list() == ["median", "forecast", *names]
    for row in (*contest.pools[:3], contest.pools[-1]):
        close([row.loss, row.coverage], left_out_by_a_loop(panel, shared | row.settings, typical_distance))
        close(row.loss_ratio, row.loss / contest.pools[0].loss)


def test_the_preset_has_a_row_and_changes_no_other():
    plain, preset = (
        compare_weightings(random_panel(0), Settings(**given), with_own=True) for given in ({}, {"preset": "forecast"})
    )
    assert (preset.weightings[:6], preset.contests) == (plain.weightings, plain.contests)
    assert preset.weightings[6].settings == preset.contests[0].pools[1].settings


def test_events_and_choices_have_a_contest_of_their_own_against_the_plain_mean():
    rng, document = np.random.default_rng(0), random_panel(0, experts=4, items=6).model_dump()
    chances, happened = rng.integers(1, 100, (4, 5)) / 100, [True, False, True, True, False]
    document["items"] += [{"id": f"b{i}", "kind": "event", "realization": y} for i, y in enumerate(happened)]
    for expert, theirs in zip(document["experts"], chances.tolist(), strict=True):
        expert["assessments"] |= {f"b{i}": p for i, p in enumerate(theirs)}
    result = compare_weightings(Panel(**document))
    quantities, events = result.contests
    assert [(each.yardstick, each.n_calibration) for each in result.contests] == [("median", 4), ("equal", 5)]
    assert (result.nominal_coverage, quantities.nominal_coverage, events.nominal_coverage) == (0.9, 0.9, None)
    rows, forecasts = {row.name: row for row in events.pools}, []
    close(rows["equal"].loss, np.mean((chances.mean(axis=0) - happened) ** 2))
    for i in range(5):
        blind = Panel(**document)
        blind.items[6 + i].realization = None
        forecasts.append(try_score(blind, {"preset": "forecast"}).decision_maker.probabilities[f"b{i}"])
    close(rows["forecast"].loss, np.mean((np.array(forecasts) - happened) ** 2))


def test_the_verdicts_against_the_plain_median():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=60)

    def verdict(items, **errors):
        answers = {name: (truth[:items] + rng.normal(0, error, items), 1.64) for name, error in errors.items()}
        return compare_weightings(panel_of(truth[:items], **answers)).contests[0].verdict

    assert verdict(60, A=1, B=9, C=9, D=9).code == "beats_plain"
    assert (verdict(4, A=1, B=9, C=9, D=9).code, verdict(60, alone=1).code) == ("too_few_items", "no_difference")


@pytest.mark.release
def test_a_gain_is_seldom_claimed_where_there_is_none():
    verdicts = [compare_weightings(benchmark.crowd("All accurate", seed)).contests[0].verdict for seed in range(300)]
    assert fmean(verdict.code == "beats_plain" for verdict in verdicts) <= 0.05


def test_settings_that_have_a_row_get_no_second():
    for settings in (Settings(), Settings(weighting="skill", cutoff=0.5), Settings(cutoff="optimize")):
        assert len(compare_weightings(random_panel(0), settings, with_own=True).weightings) == 6


def test_the_verdicts():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=60)

    def verdict(items, **answers):
        return compare_weightings(
            panel_of(truth[:items], **{k: (c[:items], h) for k, (c, h) in answers.items()})
        ).verdict

    sound, wild = (truth + rng.normal(size=60), 1.64), (truth + rng.normal(6, 3, size=60), 1.0)
    clear, few = verdict(60, sound=sound, wild=wild), verdict(4, sound=sound, wild=wild)
    assert (clear.code, few.code, few.best) == ("beats_equal", "too_few_items", None)
    assert clear.best != "equal"
    assert "too few calibration items (4)" in few.message
    assert verdict(60, alone=sound).code == "no_difference"


def test_the_interval_of_a_ratio_covers_nearly_as_often_as_it_says_with_skewed_losses():
    rng = np.random.default_rng(1)
    losses = rng.exponential(size=(2000, 1, 12)) * rng.lognormal(0, 0.3, size=(2000, 2, 12))
    ends = np.array([jackknife_interval(0.8 * loss, reference, 0.95) for loss, reference in losses])
    assert ((ends[:, 0] < 0.8) & (ends[:, 1] > 0.8)).mean() == pytest.approx(0.92, abs=0.015)  # as in the docs


@pytest.mark.parametrize("panel", [random_panel(0, items=3), panel_of([1, 2, 3], point=([1, 2, 4], 0))])
def test_a_panel_with_nothing_to_leave_out_is_refused(panel):
    with pytest.raises(InvalidInputError, match="at least 2 calibration items"):
        compare_weightings(panel)


def test_too_much_work_is_refused_first():
    with pytest.raises(LimitError, match="MAX_REQUEST_COST"):
        compare_weightings(random_panel(0, experts=3, items=8000), limits=Limits())


def test_dear_rows_are_left_out_by_name_and_the_others_stay_as_they_are():
    panel = Panel(**synthetic_tournament(8, 6))
    whole = compare_weightings(panel)
    limits = Limits(max_request_cost=int(weightings_cost(panel)) - 1)
    found = compare_weightings(panel, limits=limits)
    assert found.weightings == [row for row in whole.weightings if row.name != "optimized"]
    assert found.contests[0].pools == [row for row in whole.contests[0].pools if row.name != "optimized"]
    assert found.warnings[0].code == "weightings_left_out"
    assert "without optimised global weights," in found.warnings[0].message
    own = compare_weightings(panel, Settings(cutoff="optimize"), limits, with_own=True)
    assert [row.name for row in own.weightings] == ["equal", "global", "optimized", "skill", "skill_recalibrated"]


@pytest.mark.release
def test_a_tournament_sees_the_preset_against_the_plain_mean_within_the_limits():
    (contest,) = compare_weightings(Panel(**synthetic_tournament(3_000, 50)), limits=Limits()).contests
    assert {"equal", "forecast", "global"} < {row.name for row in contest.pools}


@pytest.mark.slow
def test_the_docs_hold_the_table_of_the_49_studies(shared_data):
    clean, wild = benchmark.compare(delft_studies()), benchmark.compare(benchmark.with_wild_answers(delft_studies()))
    assert benchmark.table(clean, wild) in (ROOT / "docs" / "evidence.md").read_text(encoding="utf-8")
    assert not any(measurement.missed for measurement in benchmark.targets(clean, wild))


@pytest.mark.release
def test_the_docs_hold_the_table_of_synthetic_crowds():
    assert benchmark.crowd_table() in (ROOT / "docs" / "evidence.md").read_text(encoding="utf-8")


@pytest.mark.release
def test_the_docs_hold_the_table_of_events(shared_data):
    events = benchmark.compare_events()
    assert benchmark.event_table(events) in (ROOT / "docs" / "evidence.md").read_text(encoding="utf-8")
    assert not any(measurement.missed for measurement in benchmark.event_targets(events))
