"""The schemes adaptive and blend against the published ensembles of three real seasons, and their back-tests' time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import polars as pl

import panelscore
from benchmarks.harness import Measurement, shared_data, times_in_turns
from panelscore.hub.columns import MODEL, VALUES
from panelscore.hub.data.sources import load_hub
from panelscore.hub.ensembles.backtest import backtest
from panelscore.hub.models.options import BacktestOptions, Candidate
from panelscore.hub.models.results import CandidateScores, grouped
from panelscore.hub.results import Backtest
from panelscore.limits import Limits
from panelscore.scoring.hub.schemes import SCHEMES

REFERENCES = {"flu-2023": "FluSight-ensemble", "flu-2024": "FluSight-ensemble", "covid-2024": "CovidHub-ensemble"}
SCALES = ("natural", "log")

_ADAPTIVE, _MEDIAN = Candidate(scheme="adaptive"), Candidate(scheme="equal", method="median")
_POOL = Candidate(scheme="equal", method="linear_pool", interpolation="normal")
_LEARNING = [_ADAPTIVE, Candidate(scheme="blend")]


def run() -> Iterator[Measurement]:
    for scale in SCALES:
        results = {
            season: _backtest(season, scale=scale, candidates=[_MEDIAN, _POOL, *_LEARNING]) for season in REFERENCES
        }
        for place, name in enumerate(["the equal median", "the equal normal pool", "adaptive", "blend"], 1):
            yield from _against_published(name, place, scale, results)
            if scale == "natural" and name in SCHEMES:
                yield _coverage(name, place, list(results.values()))
    yield from _smaller_hubs()
    yield from _spoiled("covid-2024")
    yield from _speed("flu-2024")


def _against_published(name: str, place: int, scale: str, results: dict[str, Backtest]) -> Iterator[Measurement]:
    """`place` is the candidate's in the summaries. Only the schemes have targets."""
    most, rows = (
        {"adaptive": 1.02, "blend": 1.0}.get(name),
        {season: each.summary[place] for season, each in results.items()},
    )
    for season, ours in rows.items() if most else ():
        ratios = [row.relative_wis or 0 for row in results[season].rows if row.name == ours.name]
        note = (
            f"{ours.relative_wis:.3f}, from {ours.relative_wis_low:.2f} to {ours.relative_wis_high:.2f}; worse in "
            f"{sum(ratio > 1 for ratio in ratios)} of {len(ratios)} rounds"
        )
        title = f"{season}, {scale} scale: {name} WIS against the published ensemble's"
        yield Measurement(title, _ratio(ours), at_most=most, note=note)
    mean = geometric_mean(map(_ratio, rows.values()))
    note = f"{mean:.3f}, of " + ", ".join(f"{_ratio(row):.3f}" for row in rows.values())
    yield Measurement(f"{name}: geometric mean of the seasons, {scale} scale", mean, at_most=most and 0.95, note=note)


def folder_of(season: str) -> Path:
    return shared_data() / "hub" / "seasons" / season


def options_for(season: str, **options: object) -> BacktestOptions:
    """The members are all models but the hub's own and the climatologies. Forecasts are due 3 days before a round."""
    usual = {"reference": REFERENCES[season], "lag_days": 3, "where": [_only(_members(season))]}
    return BacktestOptions.model_validate({"candidates": [_ADAPTIVE], "warm_up": "count"} | usual | options)


def _members(season: str) -> list[str]:
    """Those with the most files come first."""
    team = REFERENCES[season].partition("-")[0]
    files = Counter(path.parent.name for path in sorted(folder_of(season).glob("model-output/*/*")))
    return [model for model, _ in files.most_common() if not model.startswith(f"{team}-") and "climate" not in model]


def _only(models: list[str]) -> str:
    return f"model_id={','.join(models)}"


def _smaller_hubs() -> Iterator[Measurement]:
    """These have no published ensemble of the same members, so the yardstick is their equal median."""
    every: dict[str, Any] = {"candidates": [_MEDIAN, *_LEARNING], "warm_up": "count"}
    cuts = {"3 members": (3, []), "one small state": (None, ["location=50"]), "horizons 2 and 3": (None, ["horizon>1"])}
    for name, (count, conditions) in cuts.items():
        where = {season: [_only(_members(season)[:count]), *conditions] for season in REFERENCES}
        results = {season: _backtest(season, reference=None, where=own, **every) for season, own in where.items()}
        yield from _against_median(name, {season: result.summary for season, result in results.items()})
    table = shared_data() / "hub" / "scoringutils" / "example_quantile.csv"
    summary = panelscore.hub.backtest(table, where="model_id!=EuroCOVIDhub-ensemble", **every).summary
    targets = grouped(summary, ["target_type"])
    yield from _against_median("European COVID-19, 2021", {str(name): rows for (name,), rows in targets.items()})


def _against_median(name: str, summaries: dict[str, list[CandidateScores]]) -> Iterator[Measurement]:
    for place, candidate in enumerate(_LEARNING, 1):
        ratios = {part: _ratio(summary[place]) for part, summary in summaries.items()}
        title = f"{name}: {candidate.name} WIS against the equal median's, at worst"
        yield Measurement(
            title, max(ratios.values()), note="; ".join(f"{part} {ratio:.3f}" for part, ratio in ratios.items())
        )


def _spoiled(season: str) -> Iterator[Measurement]:
    """The member with most rounds gives every value 100 times too high."""
    options = options_for(season, candidates=_LEARNING)
    hub, is_wild = load_hub(folder_of(season), options, Limits()), pl.col(MODEL) == _members(season)[0]
    factor = hub.forecasts.named("quantile").select(pl.when(is_wild).then(100.0).otherwise(1.0)).to_series()
    forecasts = replace(hub.forecasts, table=hub.forecasts.table.with_columns(pl.col(VALUES) * factor))
    for row in backtest(replace(hub, forecasts=forecasts), options).summary[1:]:
        yield Measurement(f"{season} with a member in another unit: {row.name}", _ratio(row), note=f"{_ratio(row):.3f}")


def _backtest(season: str, **options: object) -> Backtest:
    return panelscore.hub.backtest(folder_of(season), **dict(options_for(season, **options)))


def _ratio(scores: CandidateScores) -> float:
    assert scores.relative_wis is not None
    return scores.relative_wis


def _coverage(scheme: str, place: int, results: list[Backtest]) -> Measurement:
    theirs, ours = ([dict(each.summary[at])["interval_coverage_90"] for each in results] for at in (0, place))
    note = "; ".join(f"{name} {a:.3f} against {b:.3f}" for name, a, b in zip(REFERENCES, ours, theirs, strict=True))
    miss, bound = (fmean(abs(share - 0.9) for share in shares) for shares in (ours, theirs))
    return Measurement(
        f"{scheme}: mean distance of the 90% coverage from 0.90", miss, "", at_most=round(bound, 3), note=note
    )


def _speed(season: str) -> Iterator[Measurement]:
    rounds = sorted({path.name[:10] for path in folder_of(season).glob("model-output/*/*")})
    half = rounds[len(rounds) // 2 - 1]
    evaluation, whole, part, blend = times_in_turns(
        lambda: panelscore.hub.evaluate(folder_of(season)),
        lambda: _backtest(season),
        lambda: _backtest(season, last_round=half),
        lambda: _backtest(season, candidates=["blend"]),
        rounds=3,
    )
    note = f"{whole:.2f} s against {evaluation:.2f} s for {season}, both from the files"
    yield Measurement("back-test of adaptive against the evaluation", whole / evaluation, at_most=4, note=note)
    yield Measurement("back-test of blend against that of adaptive", blend / whole, note=f"{blend:.2f} s")
    note = f"{whole:.2f} s for {len(rounds)} rounds against {part:.2f} s for the first {len(rounds) // 2}"
    yield Measurement("time of that back-test for twice the rounds", whole / part, at_most=2.5, note=note)
