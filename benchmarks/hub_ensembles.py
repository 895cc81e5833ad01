"""The adaptive ensemble against the published ones of three real seasons, and the time that its back-test takes."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import panelscore
from benchmarks.harness import Measurement, shared_data, times_in_turns
from panelscore.hub.models.options import BacktestOptions, Candidate
from panelscore.hub.models.results import CandidateScores
from panelscore.hub.results import Backtest

REFERENCES = {"flu-2023": "FluSight-ensemble", "flu-2024": "FluSight-ensemble", "covid-2024": "CovidHub-ensemble"}
SCALES = ("natural", "log")

_ADAPTIVE, _MEDIAN = Candidate(scheme="adaptive"), Candidate(scheme="equal", method="median")


def run() -> Iterator[Measurement]:
    for scale in SCALES:
        results = {season: _backtest(season, scale=scale, candidates=[_MEDIAN, _ADAPTIVE]) for season in REFERENCES}
        for season, result in results.items():
            _, median, ours = result.summary
            lost = sum((row.relative_wis or 0) > 1 for row in result.rows if row.name == ours.name)
            note = (
                f"{ours.relative_wis:.3f}, from {ours.relative_wis_low:.2f} to {ours.relative_wis_high:.2f}; worse in "
                f"{lost} of {len(result.rows) // 3} rounds; the equal median has {median.relative_wis:.3f}"
            )
            name = f"{season}, {scale} scale: adaptive WIS against the published ensemble's"
            yield Measurement(name, _ratio(ours), at_most=1.02, note=note)
        mean = geometric_mean(_ratio(result.summary[-1]) for result in results.values())
        yield Measurement(f"geometric mean of the seasons, {scale} scale", mean, at_most=0.95, note=f"{mean:.3f}")
        if scale == "natural":
            yield _coverage(list(results.values()))
    yield from _smaller_hubs()
    yield from _speed("flu-2024")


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
    both: dict[str, Any] = {"candidates": [_MEDIAN, _ADAPTIVE], "warm_up": "count"}
    cuts = {"3 members": (3, []), "one small state": (None, ["location=50"]), "horizons 2 and 3": (None, ["horizon>1"])}
    for name, (count, conditions) in cuts.items():
        where = {season: [_only(_members(season)[:count]), *conditions] for season in REFERENCES}
        results = {season: _backtest(season, reference=None, where=own, **both) for season, own in where.items()}
        yield _against_median(name, {season: result.summary[-1] for season, result in results.items()})
    table = shared_data() / "hub" / "scoringutils" / "example_quantile.csv"
    summary = panelscore.hub.backtest(table, where="model_id!=EuroCOVIDhub-ensemble", **both).summary
    yield _against_median("European COVID-19, 2021", {dict(row)["target_type"]: row for row in summary[1::2]})


def _against_median(name: str, scores: dict[str, CandidateScores]) -> Measurement:
    note = "; ".join(f"{part} {_ratio(row):.3f}" for part, row in scores.items())
    worst = max(map(_ratio, scores.values()))
    return Measurement(f"{name}: adaptive WIS against the equal median's, at worst", worst, note=note)


def _backtest(season: str, **options: object) -> Backtest:
    return panelscore.hub.backtest(folder_of(season), **dict(options_for(season, **options)))


def _ratio(scores: CandidateScores) -> float:
    assert scores.relative_wis is not None
    return scores.relative_wis


def _coverage(results: list[Backtest]) -> Measurement:
    theirs, ours = ([dict(each.summary[place])["interval_coverage_90"] for each in results] for place in (0, -1))
    note = "; ".join(f"{name} {a:.3f} against {b:.3f}" for name, a, b in zip(REFERENCES, ours, theirs, strict=True))
    miss, bound = (fmean(abs(share - 0.9) for share in shares) for shares in (ours, theirs))
    return Measurement("mean distance of the 90% coverage from 0.90", miss, "", at_most=round(bound, 3), note=note)


def _speed(season: str) -> Iterator[Measurement]:
    rounds = sorted({path.name[:10] for path in folder_of(season).glob("model-output/*/*")})
    half = rounds[len(rounds) // 2 - 1]
    evaluation, whole, part = times_in_turns(
        lambda: panelscore.hub.evaluate(folder_of(season)),
        lambda: _backtest(season),
        lambda: _backtest(season, last_round=half),
        rounds=3,
    )
    note = f"{whole:.2f} s against {evaluation:.2f} s for {season}, both from the files"
    yield Measurement("back-test of adaptive against the evaluation", whole / evaluation, at_most=4, note=note)
    note = f"{whole:.2f} s for {len(rounds)} rounds against {part:.2f} s for the first {len(rounds) // 2}"
    yield Measurement("time of that back-test for twice the rounds", whole / part, at_most=2.5, note=note)
