"""A table for each target, eval set and grouping of the dashboard's config."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, reduce
from typing import Any

import polars as pl

from panelscore.errors import Fault, InvalidInputError
from panelscore.hub.columns import MODEL, ROUND, TARGET, in_label_order
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.selection import check_columns, select
from panelscore.hub.formats.documents import Node, read_yaml, spelled, text_of
from panelscore.hub.messages import bad_option
from panelscore.hub.models.dashboard import (
    DashboardConfig,
    DashboardOptions,
    DashboardTarget,
    EvalSet,
    Transform,
    scores_path,
)
from panelscore.hub.models.options import EvaluationOptions, ReadingOptions
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.predevals.scores import Column, Scored, has_metric
from panelscore.hub.results import Dashboard
from panelscore.hub.rounds import as_day
from panelscore.hub.tasks import Tasks
from panelscore.limits import check_cost
from panelscore.models.base import Notice, json_pointer
from panelscore.models.conditions import condition
from panelscore.models.keywords import validated
from panelscore.tables.files import SourceFile
from panelscore.wording import listing, quoted, shown

# Reads the hub's forecasts of one output type, with their truth.
Load = Callable[[EvaluationOptions], HubData]

_CELL_COST = 5


def build_dashboard(
    load: Load, tasks: Tasks, options: DashboardOptions, name: str = "predevals-config.yml"
) -> Dashboard:
    """If the config is text, a fault in it has the line, and this `name`."""
    if not isinstance(options.config, str):
        return _Builder(load, tasks, options, options.config).build()
    file = read_yaml(name, text_of(SourceFile(name, options.config.encode(errors="replace"))))
    with _placed(file, ""):
        config = validated(DashboardConfig, file.value, "dashboard's config is")
    with _placed(file, "/config"):
        return _Builder(load, tasks, options, config).build()


@contextmanager
def _placed(file: Node, root: str) -> Iterator[None]:
    """Gives the file and a line to the faults that point below `root`."""

    def placed(fault: Fault) -> Fault:
        steps = (fault.pointer or "").removeprefix(root).split("/")
        line = next(filter(None, (lines.get("/".join(steps[:n])) for n in range(len(steps), 0, -1))), None)
        return replace(fault, file=file.file, line=line, pointer="/".join(steps) or None)

    try:
        yield
    except InvalidInputError as error:
        lines = {json_pointer(place): line for place, line in file.lines.items()}
        error.faults = tuple(placed(each) if (each.pointer or "").startswith(root) else each for each in error.faults)
        raise


class _Builder:
    def __init__(self, load: Load, tasks: Tasks, options: ReadingOptions, config: DashboardConfig) -> None:
        self._tasks, self._config, self._warnings = tasks, config, list[Notice]()
        self._reading = {name: getattr(options, name) for name in ReadingOptions.model_fields}
        self._hub = cache(lambda output_type: load(self._options(output_type)))
        if tasks.by_id and (config.rounds_idx or 0) >= len(tasks.rounds):
            raise bad_option("config/rounds_idx", f"the rounds of tasks.json go from 0 to {len(tasks.rounds) - 1}")

    def build(self) -> Dashboard:
        options, tables = self._config.model_dump(mode="json", exclude_unset=True), dict[str, pl.DataFrame]()
        for at, target in enumerate(self._config.targets):
            keys, columns = self._plan(target, place := f"config/targets/{at}")
            options["targets"][at]["metrics"] = [column.name for column in columns]
            if scored := list(self._scored(target, keys, columns, place)):
                tables |= dict(self._tables(target, scored, [column.name for column in columns]))
            for notice in (notice for each in scored for notice in each.selection.warnings):
                about = f"{target.target_id}: " * (notice.code in ("model_without_row", "no_truth"))
                self._warnings.append(Notice(code=notice.code, message=about + notice.message))
        warnings = list({it.message: it for it in self._warnings if it.code != "other_output_types"}.values())
        if not tables:
            faults = [Fault(notice.message) for notice in warnings]
            raise InvalidInputError("No eval set has a forecast that can be scored.", faults, code="no_forecasts")
        return Dashboard(options, tables, warnings)

    def _options(self, output_type: str, where: Sequence[str] = ()) -> EvaluationOptions:
        reading: dict[str, Any] = self._reading | (
            {} if OUTPUT_TYPES[output_type].has_categories else {"categories": []}
        )
        return EvaluationOptions(**reading, output_type=output_type, where=list(where))

    def _plan(self, target: DashboardTarget, place: str) -> tuple[dict[str, str], list[Column]]:
        """The task ids that name the target, and its columns. With no tasks.json it may have any output type."""
        index = self._config.rounds_idx
        rounds = (
            self._tasks.rounds[index : index + 1] if index is not None and self._tasks.by_id else self._tasks.rounds
        )
        known = [(it, task) for each in rounds for task in each.model_tasks for it in task.targets if it.id]
        own = [(it, task) for it, task in known if it.id == target.target_id]
        if known and not own:
            names = listing((it.id for it, _ in known), 20)
            raise bad_option(
                f"{place}/target_id", f"tasks.json has no target {shown(target.target_id)}; it has {names}"
            )
        offered = [kind for name, kind in OUTPUT_TYPES.items() if not own or any(name in it.outputs for _, it in own)]
        transform, columns = self._transform(target), []
        for at, metric in enumerate(target.metrics):
            if not (kind := next((each for each in offered if has_metric(each, metric)), None)):
                names = listing((name for each in offered for name in each.kind.scores), 20)
                cause = (
                    f"the target has no metric {shown(metric)}; it has {names}, and for quantiles interval_coverage_N"
                )
                raise bad_option(f"{place}/metrics/{at}", cause)
            is_relative = metric in target.relative_metrics
            if is_relative and not (Column(metric, kind).has_scale or kind.has_labels):
                raise bad_option(f"{place}/relative_metrics", f"{metric} is no loss, so a ratio of it means nothing")
            for column in [Column(metric, kind, True)] * is_relative + [Column(metric, kind)]:
                labels = [transform.label or transform.fun] if transform and column.has_scale else []
                columns += [column] * (not labels or bool(transform and transform.append))
                columns += (column._replace(label=label) for label in labels)
        return dict(own[0][0].keys) if own else {TARGET: target.target_id}, list(dict.fromkeys(columns))

    def _transform(self, target: DashboardTarget) -> Transform | None:
        return self._config.transform_defaults if target.transform is None else target.transform or None

    def _scored(
        self, target: DashboardTarget, keys: dict[str, str], columns: list[Column], place: str
    ) -> Iterator[Scored]:
        for output_type in dict.fromkeys(column.output_type for column in columns):
            hub, own = self._hub(output_type.name), [each for each in columns if each.output_type is output_type]
            if target.relative_metrics and target.baseline not in (models := hub.forecasts.models):
                raise bad_option(f"{place}/baseline", f"the hub has no such model; it has {listing(models, 20)}")
            groupings = [name for name in (ROUND, *hub.forecasts.task_ids) if name not in ("n", *target.metrics)]
            check_columns(f"{place}/disaggregate_by", target.disaggregate_by, groupings)
            where = [condition(name, "=", value) for name, value in keys.items() if name in hub.forecasts.task_ids]
            try:
                selection = select(hub, self._options(output_type.name, where))
            except InvalidInputError as error:
                if error.code != "no_forecasts":
                    raise
                message = f"{target.target_id} has no {output_type.name} forecast that can be used."
                self._warnings.append(Notice(code=error.code, message=message))
                continue
            if hub.urgent:
                tables = sum(1 + len(each.disaggregate_by) for each in self._config.targets) * len(
                    self._config.eval_sets
                )
                cost = _CELL_COST * max(len(selection.forecasts), 10_000) * tables * (len(own) + 4)
                check_cost(cost, hub.limits, "Run panelscore hub dashboard on the hub's folder.")
            yield Scored(selection, own, self._transform(target))

    def _tables(
        self, target: DashboardTarget, scored: list[Scored], names: list[str]
    ) -> Iterator[tuple[str, pl.DataFrame]]:
        submitted = pl.concat([each.submitted for each in scored], how="diagonal")
        submitted = submitted.unique() if len(scored) > 1 else submitted
        for at, eval_set in enumerate(self._config.eval_sets):
            wanted = self._wanted(eval_set, f"config/eval_sets/{at}", submitted, scored[0].selection.hub)
            counted = submitted.filter(wanted)
            for by in ([], *([name] for name in target.disaggregate_by)):
                keys, parts = [MODEL, *by], (each.table(wanted, by, target.baseline) for each in scored)
                if not (found := [part for part in parts if part is not None]):
                    message = f"{target.target_id} has no scored forecast in {eval_set.eval_set_name}, and so no table."
                    self._warnings.append(Notice(code="empty_eval_set", message=message))
                    break
                table = reduce(lambda one, other: one.join(other, keys, "full", coalesce=True, nulls_equal=True), found)
                table = table.join(counted.group_by(keys).len("n"), keys, nulls_equal=True)
                order = (pl.col(name).cast(pl.Enum(in_label_order(table[name].unique().drop_nulls()))) for name in by)
                scores = (name if name in table else pl.lit(None, pl.Float64).alias(name) for name in names)
                yield scores_path(target, eval_set, "".join(by)), table.sort(MODEL, *order).select(*keys, *scores, "n")

    def _warn_of_unknown(self, eval_set: EvalSet, task_id: str, values: list[str | None], hub: HubData) -> None:
        """A slip in a filter, such as the location 1 for 01, would else only shrink the set."""
        listed = (task.values(task_id).allowed for each in self._tasks.rounds for task in each.model_tasks)
        given = hub.rounds if task_id == ROUND else hub.forecasts.table[task_id].unique()
        if unknown := sorted(filter(None, set(values).difference(given, self._tasks.by_id, *listed))):
            message = f"{eval_set.eval_set_name} names the {task_id} {quoted(unknown)}, which the hub does not have."
            self._warnings.append(Notice(code="unknown_value", message=message))

    def _wanted(self, eval_set: EvalSet, place: str, submitted: pl.DataFrame, hub: HubData) -> pl.Expr:
        """Whether a task is in the set. Rounds are in the config's order, and dates in that of time."""
        wanted = pl.col(ROUND).is_not_null()
        for name, values in eval_set.task_filters.items():
            if name not in (known := [column for column in submitted.columns if column != MODEL]):
                raise bad_option(
                    f"{place}/task_filters/{name}", f"the hub has no such task id; it has {listing(known, 50)}"
                )
            texts = [spelled(value) for value in values]
            self._warn_of_unknown(eval_set, name, texts, hub)
            wanted &= pl.col(name).is_in(pl.Series(texts, dtype=pl.String).implode(), nulls_equal=True)
        first, count = eval_set.round_filters.min, eval_set.round_filters.n_last
        if not (first or count):
            return wanted
        rounds = list(self._tasks.by_id) or hub.rounds
        rounds = sorted(rounds) if all(map(as_day, rounds)) else rounds
        if first and first not in rounds:
            cause = f"the hub has no round {shown(first)}; its rounds go from {rounds[0]} to {rounds[-1]}"
            raise bad_option(f"{place}/round_filters/min", cause)
        rounds, held = rounds[rounds.index(first) if first else 0 :], set(submitted.filter(wanted)[ROUND].unique())
        while rounds and rounds[-1] not in held:
            rounds.pop()
        return wanted & pl.col(ROUND).is_in(pl.Series(rounds[-(count or 0) :], dtype=pl.String).implode())
