"""Walk forward through the rounds: build each candidate's ensemble from what was known, and score it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from app import __version__
from app.errors import InvalidInputError
from app.formats.hub.columns import ROUND
from app.schemas.hubs.options import BacktestOptions, Candidate
from app.schemas.hubs.results import Backtest, CandidateScores, RoundScores, coverage_column
from app.scoring.arrays import Floats
from app.services.hubs.combining import align, combine, warn_of_levels, weightless
from app.services.hubs.data import HubData, bad_option, earlier_rounds, known_round, round_date, some
from app.services.hubs.entries import check_grouping
from app.services.hubs.frames import row_numbers
from app.services.hubs.history import History, last_known_day
from app.services.hubs.observations import Observations
from app.services.hubs.scores import Block, interval_scores, on_scale
from app.services.hubs.selection import TASK, Selection, select
from app.services.hubs.weights import RoundWeights, weigh


def backtest(hub: HubData, options: BacktestOptions, progress: Callable[[float], None] = lambda _: None) -> Backtest:
    rounds = _rounds_to_test(hub, options)
    selection = select(hub, options)
    for index, candidate in enumerate(options.candidates):
        check_grouping(f"candidates/{index}/by", candidate.by, selection, [])
    observations = Observations(selection, options)
    outcome = observations.on(options.as_of)
    tested = selection.forecasts.filter(pl.col(ROUND).is_in(rounds))
    observations.warn_of_missing(outcome, tested)
    if np.isnan(outcome[tested[TASK].to_numpy()]).all():
        raise selection.nothing_left("No forecast of these rounds has an observation to be scored against.", "no_truth")

    walk = _Walk(selection, History(selection, observations, options, options.candidates), outcome, options)
    by_round = tested.partition_by(ROUND, as_dict=True)
    for index, round_id in enumerate(rounds):
        progress(index / len(rounds))
        if (round_id,) in by_round:
            walk.step(round_id, by_round[round_id,])
    walk.warn()
    counts = selection.account(rounds, walk.used)
    counts.refused, counts.used = counts.refused + len(walk.dropped), counts.used - len(walk.dropped)
    scores = pl.concat(walk.scores)
    return Backtest(
        engine_version=__version__,
        revision=hub.revision,
        options=options.model_copy(update={"first_round": rounds[0], "last_round": rounds[-1]}),
        counts=counts,
        summary=[CandidateScores(**row) for row in _summarise(scores, [], selection, options)],
        rounds=[RoundScores(**row) for row in _summarise(scores, [ROUND], selection, options)],
        warnings=selection.warnings,
    )


def _rounds_to_test(hub: HubData, options: BacktestOptions) -> list[str]:
    first = hub.rounds.index(known_round(hub.rounds, options.first_round or hub.rounds[0], "first_round"))
    rounds = hub.rounds[first : hub.rounds.index(known_round(hub.rounds, options.last_round, "last_round")) + 1]
    if not rounds:
        raise bad_option("first_round", "the first round comes after the last")
    undated = [round_id for round_id in rounds if not round_date(round_id)]
    if undated and any(candidate.scheme != "equal" for candidate in options.candidates):
        detail = (
            f"A back-test must know what truth each round had, so its rounds must be dates, unlike {some(undated)}."
        )
        raise InvalidInputError(detail, code="undated_rounds")
    return rounds


class _Walk:
    """Gathers each candidate's score on each task, and what the reader should be told."""

    def __init__(self, selection: Selection, history: History, outcome: Floats, options: BacktestOptions) -> None:
        self._selection, self._history, self._outcome, self._options = selection, history, outcome, options
        self._fell_back: dict[str, list[str]] = {}
        self._cut: list[str] = []
        self.dropped: list[str] = []
        self.scores: list[pl.DataFrame] = []
        self.used = 0

    def step(self, round_id: str, forecasts: pl.DataFrame) -> None:
        options, scorable = self._options, forecasts.filter(~np.isnan(self._outcome[forecasts[TASK].to_numpy()]))
        if scorable.is_empty():
            return
        aligned = align(scorable)
        self.used += len(scorable)
        self._cut += aligned.cut
        self.dropped += aligned.dropped
        past = None
        if any(candidate.scheme != "equal" for candidate in options.candidates):
            past = self._history.before(round_id, last_known_day(round_id, options.lag_days))
        for candidate in options.candidates:
            window = pl.col(ROUND).is_in(earlier_rounds(self._selection.hub.rounds, round_id, candidate))
            found = weigh(forecasts, past.filter(window) if past is not None and candidate.window else past, candidate)
            self._score(round_id, candidate, aligned.forecasts, found)

    def _score(self, round_id: str, candidate: Candidate, forecasts: pl.DataFrame, found: RoundWeights) -> None:
        options, log_weights = self._options, found.log_weights[row_numbers(forecasts, found.members)]
        rows = weightless(forecasts, log_weights)
        log_weights[rows] = 0.0
        if len(rows) or found.fallback.any():
            self._fell_back.setdefault(str(candidate.name), []).append(round_id)
        for part in combine(forecasts, log_weights, candidate.method, options.overshoot):
            observed = on_scale(self._outcome[part.tasks], options)
            block = Block(part.tasks, part.levels, on_scale(part.quantiles, options), observed)
            scores = interval_scores(block, options.intervals) | {"effective_models": part.effective_models}
            self.scores.append(pl.DataFrame({ROUND: round_id, "name": candidate.name, **scores}))

    def warn(self) -> None:
        warn_of_levels(self._cut, self.dropped, self._selection)
        for name, rounds in self._fell_back.items():
            message = f"{name} used equal weights where no model had the track record for any, in {some(rounds)}."
            self._selection.warn("equal_weights_used", message)


def _summarise(
    scores: pl.DataFrame, by: list[str], selection: Selection, options: BacktestOptions
) -> list[dict[str, Any]]:
    means = scores.group_by(*by, "name", maintain_order=True).agg(pl.selectors.float().mean(), n=pl.len())
    first = pl.col("wis").first().over(by) if by else pl.col("wis").first()
    means = means.with_columns(relative_wis=pl.col("wis") / first)
    means = means.with_columns(pl.when(pl.selectors.float().is_finite()).then(pl.selectors.float()))
    reasons = dict.fromkeys(map(coverage_column, options.intervals), "some ensembles lack its levels")
    for name, reason in (reasons | {"relative_wis": "the first candidate's WIS is 0"}).items():
        if by and means[name].has_nulls():
            selection.warn("score_undefined", f"{name} is null where {reason}.")
    return means.to_dicts()
