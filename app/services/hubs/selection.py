"""The forecasts that an analysis works on, and an account of all the others."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from app.errors import Fault, InvalidInputError, LimitError
from app.formats.hub.columns import FAULT, FILE, LINE, MODEL, ROUND, VALUES
from app.formats.hub.forecasts import Submission
from app.formats.hub.truth import Truth
from app.formats.text import shown
from app.schemas.base import Notice
from app.schemas.hubs.options import ScoringOptions
from app.schemas.hubs.results import Counts
from app.services.hubs.data import HubData
from app.services.hubs.frames import in_order, row_numbers
from app.services.hubs.messages import counted, some
from app.services.hubs.rounds import round_date
from app.services.hubs.spelling import harmonise
from app.services.hubs.where import matching

TASK = "_task"

_MOST_NAMED = 50
_ROUND_COLUMNS = ("reference_date", "origin_date", "forecast_date")


@dataclass(frozen=True)
class Selection:
    """What passed `where`.

    Attributes:
        forecasts: The usable ones, with `MODEL`, `ROUND`, the task ids, `LEVELS`, `VALUES` and `TASK`.
        tasks: `ROUND` and the task ids. `TASK` numbers its rows.
        targets: The targets of the hub's quantile forecasts, whether they passed or not.
        warnings: Grows as the analysis goes on.
    """

    hub: HubData
    task_ids: list[str]
    forecasts: pl.DataFrame
    refused: pl.DataFrame
    tasks: pl.DataFrame
    truths: list[Truth]
    targets: list[str]
    warnings: list[Notice]

    @property
    def groupings(self) -> list[str]:
        return self.tasks.columns

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=message))

    def account(self, rounds: Collection[str], used: int, dropped: int = 0) -> Counts:
        """Count the forecasts, and warn of those in `rounds` that were not used. `dropped` is a part of `used`."""
        within = pl.col(ROUND).is_in(list(rounds))
        usable, refused = self.forecasts.select(within.sum()).item(), self.refused.filter(within)
        submissions, total = self.hub.forecasts.submissions, len(self.hub.forecasts.table)
        self.warnings.extend(refusal_notices(refused, submissions))
        self.warnings.extend(other_type_notices(submissions))
        return Counts(
            files=len(submissions),
            forecasts=total,
            filtered_out=total - usable - len(refused),
            refused=len(refused) + dropped,
            without_truth=usable - used,
            used=used - dropped,
            other_output_types=other_output_types(submissions),
        )

    def nothing_left(self, detail: str, code: str) -> InvalidInputError:
        """The refusal of an analysis with nothing to work on. The warnings so far hold the likely causes."""
        causes = [Fault(notice.message) for notice in self.warnings]
        return InvalidInputError(
            detail, [*refusal_faults(self.refused, self.hub.forecasts.submissions), *causes], code=code
        )


def select(hub: HubData, options: ScoringOptions) -> Selection:
    submissions, warnings = hub.forecasts.submissions, list(hub.warnings)
    if not submissions:
        raise InvalidInputError("The hub has no model output in the rounds that were asked for.", code="no_forecasts")
    task_ids = list(dict.fromkeys(name for submission in submissions for name in submission.task_ids))
    keys = list(dict.fromkeys([ROUND, *task_ids]))
    table = with_names(hub.forecasts.table, submissions)
    if (models := len({submission.model_id for submission in submissions})) > hub.config.max_experts:
        raise LimitError(f"The hub has {models:,} models", "max_experts", hub.config.max_experts)
    warnings.extend([*column_notices(submissions), *round_notices(table, submissions)])
    table, truths = harmonise(table, hub.truths, keys[1:], warnings)
    targets = table["target"].unique().drop_nulls().sort().to_list() if "target" in keys else []

    table = matching(table, options.where, [MODEL, *keys], hub.rounds, warnings)
    if options.scale == "log":
        table = table.with_columns(pl.col(FAULT).fill_null(_off_log_scale(options.log_offset)))
    refused = table.filter(pl.col(FAULT).is_not_null())
    table = table.filter(pl.col(FAULT).is_null()) if len(refused) else table
    tasks = in_order(table.select(keys).unique())
    table = table.with_columns(pl.Series(TASK, row_numbers(table, tasks)))
    selection = Selection(hub, task_ids, table, refused, tasks, truths, targets, warnings)
    if table.is_empty():
        selection.warnings.extend(other_type_notices(submissions))
        reason = "meets the conditions" if options.where and refused.is_empty() else "can be used"
        raise selection.nothing_left(f"No quantile forecast {reason}.", "no_forecasts")
    return selection


def with_names(table: pl.DataFrame, submissions: Sequence[Submission]) -> pl.DataFrame:
    """The table with each forecast's model and round."""
    names = [(submission.model_id, submission.round_id) for submission in submissions]
    return table.hstack(pl.DataFrame(names, {MODEL: pl.String, ROUND: pl.String}, orient="row")[table[FILE]])


def describe_task(row: dict[str, Any], columns: Sequence[str]) -> str:
    return ", ".join(f"{name} {printed(row[name])}" for name in columns if row[name] is not None) or "its only task"


def printed(text: str) -> str:
    return text if text.isprintable() and len(text) <= 60 else shown(text)


def refusal_faults(refused: pl.DataFrame, submissions: Sequence[Submission]) -> Iterator[Fault]:
    for row in refused.head(_MOST_NAMED).iter_rows(named=True):
        submission = submissions[row[FILE]]
        message = f"model {submission.model_id}, {describe_task(row, submission.task_ids)}: {row[FAULT]}"
        yield Fault(message, file=submission.name, line=row[LINE])


def refusal_notices(refused: pl.DataFrame, submissions: Sequence[Submission]) -> Iterator[Notice]:
    for fault, model in zip(refusal_faults(refused, submissions), refused[MODEL], strict=False):
        yield Notice(code="forecast_refused", message=f"Refused: {fault}.", expert=model)
    if len(rest := refused.slice(_MOST_NAMED)):
        message = f"Refused: {counted(len(rest), 'more forecast')}, of {some(rest[MODEL].unique().sort(), 20)}."
        yield Notice(code="forecast_refused", message=message)


def other_output_types(submissions: Sequence[Submission]) -> dict[str, int]:
    rows = Counter[str]()
    for submission in submissions:
        rows.update(submission.other_output_types)
    return dict(sorted(rows.items()))


def other_type_notices(submissions: Sequence[Submission]) -> Iterator[Notice]:
    if rows := other_output_types(submissions):
        listed = ", ".join(f"{count:,} {kind}" for kind, count in rows.items())
        yield Notice(
            code="other_output_types", message=f"Only quantiles are used. Rows of other output types: {listed}."
        )


def column_notices(submissions: Sequence[Submission], others: Sequence[Submission] = ()) -> Iterator[Notice]:
    """`others` are only for the submissions to be compared with."""
    if odd := [submission for submission in submissions if submission.ignored_columns]:
        columns = some(shown(column) for submission in odd for column in submission.ignored_columns)
        message = (
            f"{columns} is not among the hub's task ids and was passed over, in {some(each.name for each in odd)}."
        )
        yield Notice(code="column_ignored", message=message)
    first = {other.round_id: other for other in others}
    for submission in submissions:
        other = first.setdefault(submission.round_id, submission)
        if differing := set(other.task_ids) ^ set(submission.task_ids):
            message = (
                f"Only one of {other.name} and {submission.name} has the column {some(sorted(differing))}. "
                "Forecasts that differ in it count as different tasks, so they are neither compared nor combined."
            )
            yield Notice(code="task_ids_differ", message=message)
            return


def round_notices(table: pl.DataFrame, submissions: Sequence[Submission]) -> Iterator[Notice]:
    """A file under the wrong name would count as known earlier than it was."""
    if columns := [name for name in _ROUND_COLUMNS if name in table.columns]:
        files = table.filter(*(pl.col(name) != pl.col(ROUND) for name in columns))[FILE].unique().sort()
        if names := [submissions[file].name for file in files if round_date(submissions[file].round_id)]:
            message = f"The {columns[0]} is not the round in the file's name, which is what counts, in {some(names)}."
            yield Notice(code="round_mismatch", message=message)


def _off_log_scale(offset: float) -> pl.Expr:
    """A negative count is a mistake whatever the offset, and scoringutils does not take its log either."""
    lowest = pl.col(VALUES).list.first()
    return (
        pl.when(lowest < 0)
        .then(pl.format("its lowest value {} is negative, which the log scale does not take", lowest))
        .when(lowest + offset == 0)
        .then(pl.lit("its lowest value is 0, which has no logarithm; give a log_offset above 0"))
    )
