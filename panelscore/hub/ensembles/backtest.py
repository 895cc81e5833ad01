"""Walk forward through the rounds: build each candidate's ensemble from what was known, and score it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

from panelscore.hub.columns import LEVELS, LOG_WEIGHT, MODEL, ORDERED, ROUND, TASK, VALUES
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.row_numbers import distinct_ids, row_numbers
from panelscore.hub.data.selection import Selection, select
from panelscore.hub.data.units import unit_notices
from panelscore.hub.ensembles.combining import effective_models, pool_name, weightless
from panelscore.hub.ensembles.comparison import GROUP, NAME, WorstTask, mean_scores, summarise
from panelscore.hub.ensembles.conforming import model_output
from panelscore.hub.ensembles.members import align, eligible, on_shared_levels, warn_of_pool
from panelscore.hub.ensembles.weighing import History, RoundWeights, Weigher
from panelscore.hub.evaluation.accuracy import interval_outcomes
from panelscore.hub.evaluation.scores import Scorer
from panelscore.hub.messages import bad_option, describe_task
from panelscore.hub.models.options import BacktestOptions
from panelscore.hub.models.results import Counts, RoundScores, RoundWeight, coverage_column
from panelscore.hub.results import Backtest
from panelscore.models.base import Notice
from panelscore.scoring.hub.schemes import SCHEMES
from panelscore.scoring.kinds.base import Kind, ScoreColumns
from panelscore.scoring.kinds.quantiles import Distributional
from panelscore.wording import listing, plural

_EFFECTIVE = "effective_models"
_SCORED_COLUMNS = pl.selectors.by_name(TASK, LEVELS, VALUES, ORDERED, require_all=False)


class Step(BaseModel):
    """One round's scores, and what the reader should be told of it. It is stored as JSON between workers."""

    round_id: str
    rows: list[RoundScores] = []
    weights: list[RoundWeight] = []
    forecasts: list[Any] = []
    worst: list[WorstTask] = []
    used: int = 0
    unmatched: int = 0
    """Forecasts with an observation, whose task only the members or only the reference forecast."""
    narrowed: int = 0
    """Tasks on which the reference has other levels than the ensembles."""
    members: list[str] = []
    cut: list[str] = []
    dropped: list[str] = []
    wild: list[str] = []
    fell_back: list[str] = []
    warnings: list[Notice] = []


def backtest(hub: HubData, options: BacktestOptions) -> Backtest:
    """Each candidate's summed WIS over the yardstick's, had it been used in every round with what was known then.

    A round's ensemble is the one that `build_ensemble` gives for it, before any rounding. All candidates are scored on
    the same tasks and levels. Each ratio has a 95% interval from resampling blocks of rounds.

    References
    ----------
    Tashman (2000), Out-of-sample tests of forecasting accuracy: an analysis and review.
    """
    walk = Walk(hub, options)
    return walk.result(map(walk.step, walk.rounds))


class Walk:
    """The steps can be taken in any order, and by different walks of the same hub."""

    def __init__(self, hub: HubData, options: BacktestOptions) -> None:
        self.rounds = options.tested_rounds(hub.rounds)
        everyone = select(hub, options, reference=options.reference)
        self._everyone = eligible(everyone, self.rounds, options.complete, options.reference)
        selection, self._reference = _without_reference(self._everyone, options.reference, self.rounds)
        self._selection, self._options = selection, (options := _with_fitting_defaults(options, selection))
        self._history, self._by = History(selection, options.lag_days), selection.split_by()
        self._weighers = {
            str(candidate.name): Weigher(self._history, candidate, f"candidates/{index}/")
            for index, candidate in enumerate(options.candidates)
        }
        self._names = [*filter(None, [options.reference]), *self._weighers]
        self._groups, self._group_of_task = distinct_ids(selection.tasks, self._by)
        self._outcome = self._history.observations.on(options.as_of)
        if np.isnan(self._outcome).all():
            self._history.observations.scorable(options.as_of)  # refuses, and says why nothing matches
        tested = selection.forecasts.filter(pl.col(ROUND).is_in(self.rounds))
        self._history.observations.warn_of_missing(self._outcome, tested)
        selection.warnings.extend(unit_notices(selection, tested))
        if not self._known(tested).any():
            detail = "No forecast of these rounds has an observation to be scored against."
            raise selection.nothing_left(detail, "no_truth")
        if options.forecasts:
            hub.check_work(len(self._weighers) * tested.unique(TASK).select(pl.col(VALUES).list.len().sum()).item())
        self._task_ids = hub.forecasts.task_ids_in(self.rounds)
        if not any((selection.tasks[name] == selection.tasks[ROUND]).all() for name in self._task_ids):
            self._task_ids = list(dict.fromkeys([ROUND, *self._task_ids]))

    def step(self, round_id: str) -> Step:
        forecasts, step = self._history.forecasts(round_id), Step(round_id=round_id)
        reference = self._reference.filter(pl.col(ROUND) == round_id)
        tasks = forecasts[TASK].filter(self._known(forecasts))
        if self._options.reference:
            tasks = tasks.filter(tasks.is_in(reference[TASK].implode()))
        wanted = pl.col(TASK).is_in(tasks.unique().implode())
        step.used = len(tasks) + len(reference.filter(wanted))
        step.unmatched = int(self._known(forecasts).sum() + self._known(reference).sum()) - step.used
        if forecasts.is_empty() or not (len(tasks) or self._options.forecasts):
            return step
        # The levels are settled before the weights, so that all candidates are scored on the same ones.
        aligned = align(forecasts, self._selection)
        step.cut, step.dropped = (each.filter(wanted)[MODEL].to_list() for each in (aligned.cut, aligned.dropped))
        step.members = forecasts[MODEL].unique().sort().to_list()
        own = pl.lit(0, pl.Int64).alias(NAME), pl.lit(1.0).alias(_EFFECTIVE)
        scored, trained = [reference.select(_SCORED_COLUMNS, *own)], set[int]()
        for candidate in self._options.candidates:
            name = str(candidate.name)
            weigher = self._weighers[name]
            found = weigher.weigh(round_id, forecasts)
            log_weights = found.of(aligned.forecasts)
            log_weights[rows := weightless(aligned.forecasts, log_weights)] = 0.0
            members = aligned.forecasts.with_columns(pl.Series(LOG_WEIGHT, log_weights)).filter(
                np.isfinite(log_weights)
            )
            method = pool_name(candidate.method, candidate.interpolation, self._selection.output_type)
            pooled = weigher.pool(round_id, members, method)
            effective = effective_models(members, len(self._outcome))[pooled.forecasts[TASK].to_numpy()]
            own = pl.lit(self._names.index(name), pl.Int64).alias(NAME), pl.lit(pl.Series(_EFFECTIVE, effective))
            scored.append(pooled.forecasts.select(_SCORED_COLUMNS, *own))
            step.wild = max(step.wild, list(pooled.wild), key=len)
            if weigher.scheme.learns and len(tasks):
                step.fell_back += [name] * bool(len(rows) or found.fallback.any())
                step.weights += self._weights(round_id, name, found)
                trained.update(row_numbers(found.members.filter(~found.fallback), self._groups).tolist())
            if self._options.forecasts:
                output = model_output(pooled.forecasts, self._selection, self._task_ids)
                step.forecasts += output.select(pl.lit(name).alias(MODEL), pl.all()).to_dicts()
        table, step.narrowed = on_shared_levels(
            pl.concat(scored, how="diagonal_relaxed").filter(wanted), self._selection
        )
        if len(table):
            self._score(table, step, trained)
        step.warnings = self._selection.warnings
        return step

    def result(self, steps: Iterable[Step]) -> Backtest:
        """From a step for each of `rounds`, in order."""
        taken, options = list(steps), self._options
        rows = [row for step in taken for row in step.rows]
        said = [*self._selection.warnings, *(notice for step in taken for notice in step.warnings)]
        selection = replace(self._everyone, warnings=list({notice.message: notice for notice in said}.values()))
        if not rows:
            detail = f"{options.reference} and the members share no task and level that has an observation."
            raise selection.nothing_left(detail, "no_forecasts")
        counts = self._account(taken, selection)
        summary = summarise(rows, [task for step in taken for task in step.worst], self._by, options, selection)
        unordered = ORDERED in selection.forecasts and not selection.forecasts[ORDERED].any()
        return selection.result(
            Backtest,
            options.model_copy(update={"first_round": self.rounds[0], "last_round": self.rounds[-1]}),
            rows,
            counts=counts,
            score=list(selection.output_type.kind.labels)[unordered],
            by=self._by,
            summary=summary,
            weights=[weight for step in taken for weight in step.weights],
        ).model_copy(update={"forecasts": [row for step in taken for row in step.forecasts]})

    def _known(self, forecasts: pl.DataFrame) -> np.ndarray:
        return ~np.isnan(self._outcome[forecasts[TASK].to_numpy()])

    def _weights(self, round_id: str, name: str, found: RoundWeights) -> list[RoundWeight]:
        table = found.members.select(*self._by, MODEL, weight=pl.Series(found.weights))
        table = table.group_by(*self._by, MODEL, maintain_order=True).sum()
        total = pl.col("weight").sum().over(self._by) if self._by else pl.col("weight").sum()
        rows = table.with_columns(pl.col("weight") / total).to_dicts()
        return [RoundWeight(round_id=round_id, name=name, **row) for row in rows]

    def _score(self, ensembles: pl.DataFrame, step: Step, trained: set[int]) -> None:
        """`trained` has the targets for which a scheme had a track record."""
        selection, learning = self._selection, any(each.scheme.learns for each in self._weighers.values())
        scorer = Scorer(selection, ensembles, self._outcome)
        scores = scorer.each(lambda batch: _scores(batch.forecasts, self._options.intervals))
        group = self._group_of_task[ensembles[TASK].to_numpy()]
        table = ensembles.select(TASK, NAME, _EFFECTIVE).with_columns(**scores, **{GROUP: group})
        for row, worst in mean_scores(table):
            group, name = row.pop(GROUP), self._names[row.pop(NAME)]
            target = self._groups.row(group, named=True) if self._by else {}
            warm_up = learning and group not in trained
            step.rows.append(RoundScores(round_id=step.round_id, name=name, warm_up=warm_up, **target, **row))
            task = describe_task(selection.tasks.row(worst[0], named=True), self._task_ids)
            step.worst.append(WorstTask(name=name, target=list(target.values()), task=task, score=worst[1]))

    def _account(self, steps: list[Step], selection: Selection) -> Counts:
        """Count the forecasts, and say what the steps found."""
        members, cut, dropped, wild = (
            [model for step in steps for model in getattr(step, name)] for name in ("members", "cut", "dropped", "wild")
        )
        warn_of_pool(selection, members, cut, dropped, wild)
        if any(notice.code == "unversioned_truth" for notice in selection.warnings):
            learning = listing(name for name, each in self._weighers.items() if each.scheme.learns)
            message = (
                f"Hindsight can account for the whole gain of {learning}: the target data has no versions, so every "
                "round learned from revised values that nobody had then. Back-test on data with as_of before you rely "
                "on that gain."
            )
            selection.warn("gain_may_be_hindsight", message)
        if alone := [step.round_id for step in steps if len(step.members) == 1]:
            selection.warn("single_member", f"The ensembles of {listing(alone)} have only one member.")
        reference = self._options.reference
        for name in self._weighers:
            if rounds := [step.round_id for step in steps if name in step.fell_back]:
                message = (
                    f"{name} used equal weights where no model had the track record for any, in {listing(rounds)}."
                )
                selection.warn("equal_weights_used", message)
        if unmatched := sum(step.unmatched for step in steps):
            rounds = [step.round_id for step in steps if step.unmatched]
            message = f"Only tasks that both {reference} and a member forecast are scored. That leaves out"
            selection.warn("not_in_reference", f"{message} {plural(unmatched, 'forecast')}, in {listing(rounds)}.")
        if narrowed := sum(step.narrowed for step in steps):
            message = f"On {plural(narrowed, 'task')} {reference} has other levels than the members."
            selection.warn("reference_levels_differ", f"{message} All are scored on those that they share, if any.")
        counts = selection.account(self.rounds, sum(step.used for step in steps), len(dropped))
        counts.filtered_out += unmatched
        counts.without_truth -= unmatched
        return counts


def _scores(forecasts: Kind, intervals: list[float]) -> ScoreColumns:
    outcomes = interval_outcomes(forecasts, intervals) if isinstance(forecasts, Distributional) else {}
    return {"wis": forecasts.loss()} | {name: outcomes[name] for name in map(coverage_column, intervals)}


def _without_reference(everyone: Selection, name: str | None, rounds: list[str]) -> tuple[Selection, pl.DataFrame]:
    """The members, and the reference's forecasts."""
    if name is None:
        return everyone, everyone.forecasts.clear()
    reference = everyone.forecasts.filter(pl.col(MODEL) == name, pl.col(ROUND).is_in(rounds))
    if reference.is_empty():
        models = everyone.hub.forecasts.models
        alike = sorted(models, key=lambda model: "ensemble" not in model.lower())
        unknown = f"the hub has no model {name}; it has {listing(alike, 20)}"
        raise bad_option("reference", f"{name} has no usable forecast in these rounds" if name in models else unknown)
    members = everyone.forecasts.filter(pl.col(MODEL) != name)
    if members.is_empty():
        raise everyone.nothing_left(f"No model but the reference, {name}, is left to be a member.", "no_forecasts")
    return replace(everyone, forecasts=members), reference


def _with_fitting_defaults(options: BacktestOptions, selection: Selection) -> BacktestOptions:
    """Of the default candidates and intervals, those that the output type allows."""
    update: dict[str, object] = {}
    if list(map(dict, options.candidates)) == list(map(dict, BacktestOptions().candidates)):
        fits = (
            each for each in options.candidates if issubclass(selection.output_type.kind, SCHEMES[each.scheme].takes)
        )
        update["candidates"] = list(fits)
    if not issubclass(selection.output_type.kind, Distributional):
        update["intervals"] = []
    return options.model_copy(update=update)
