"""The flaws that show only once a hub's files have been read, and what is said and done about any flaw."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import AS_OF, FAULT, FILE, HORIZON, LINE, OBSERVED, ORIGINS, ROUND, as_dates
from panelscore.hub.formats.forecasts import UNKNOWN_TYPE, Submission
from panelscore.hub.messages import describe_task
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.rounds import as_day
from panelscore.hub.tasks import Tasks
from panelscore.models.base import Notice
from panelscore.wording import listing, number, plural, quoted, shown

SKIPPED_FILES = ("file_misnamed", "file_unreadable", "file_repeated")

_MOST_NAMED = 50
# How a warning starts, which says what was done about the flaw.
_EFFECTS = {
    "forecast_refused": "Refused",
    "date_mismatch": "Taken as written",
    "truth_conflict": "Taken as missing",
}
_LAG, _USUAL, _COUNT = "_lag", "_usual", "_count"
_FIRST = "_first"


def flaw_notices(flaws: Sequence[Flaw], total: int | None = None) -> Iterator[Notice]:
    """A warning for each of the first flaws of each kind. `total` is their number, if `flaws` are only the first."""
    for code in dict.fromkeys(flaw.code for flaw in flaws):
        own, effect = [flaw for flaw in flaws if flaw.code == code], _EFFECTS.get(code, "Passed over")
        for flaw in own[:_MOST_NAMED]:
            expert = flaw.model_id if code == "forecast_refused" else None
            yield Notice(code=code, message=f"{effect}: {flaw}.", expert=expert)
        if (rest := (total or len(own)) - _MOST_NAMED) > 0:
            yield Notice(code=code, message=f"{effect}: {rest:,} more like these. panelscore hub check lists them all.")


def refuse_flaws(flaws: Sequence[Flaw]) -> None:
    """What `strict` does."""
    if flaws:
        detail = "The hub has flaws, and strict allows none."
        raise InvalidInputError(detail, [flaw.fault() for flaw in flaws], code="invalid_file")


def refusal_flaws(
    refused: pl.DataFrame, submissions: Sequence[Submission], most: int | None = _MOST_NAMED
) -> list[Flaw]:
    flaws = []
    for row in refused[:most].iter_rows(named=True):
        own = submissions[row[FILE]]
        message = f"model {own.model_id}, {describe_task(row, own.task_ids)}: {row[FAULT]}"
        flaws.append(
            Flaw(code="forecast_refused", file=own.name, line=row[LINE], model_id=own.model_id, message=message)
        )
    return flaws


def unknown_type_flaws(submissions: Sequence[Submission]) -> list[Flaw]:
    message = f"the output_type is not one of {listing(OUTPUT_TYPES, 10)}"
    return [
        Flaw(code="rows_unusable", file=each.name, model_id=each.model_id, rows=rows, message=message)
        for each in submissions
        if (rows := each.rows.get(UNKNOWN_TYPE))
    ]


def stray_flaws(names: Sequence[str]) -> list[Flaw]:
    return [Flaw(code="file_ignored", file=name, message="only CSV, Parquet and Arrow are read") for name in names]


def date_flaws(
    table: pl.DataFrame,
    submissions: Sequence[Submission],
    column: str | None,
    targets: list[str],
    step: int | None,
    tasks: pl.DataFrame | None = None,
) -> list[Flaw]:
    """Files whose dates are not as far from the origin as those of most forecasts with the same target and horizon.

    A gap of less than a `step` of the horizon, by default a week, counts only if another forecast from the same origin
    disagrees, for the weekday of the origin may vary. The distinct `tasks` show quickly that all is well.
    """
    if column is None or HORIZON not in table.columns:
        return []
    origin = next((name for name in ORIGINS if name in table.columns), ROUND)
    if column in {origin, HORIZON}:
        return []
    step = step or 7
    same = list(dict.fromkeys([*targets, HORIZON]))
    keys = list(dict.fromkeys([*same, origin, column]))
    start, end = (as_dates(pl.col(name)) for name in (origin, column))
    lag = (end - start).dt.total_days().alias(_LAG)
    if tasks is not None and tasks.select(*same, lag).n_unique() == tasks.n_unique(same):
        return []
    lags = table.group_by(keys).len(_COUNT).with_columns(lag)
    lags = lags.drop_nulls([_LAG, HORIZON])
    # Among equally common lags, the usual one is the nearest to what the horizon says.
    off = (pl.col(_LAG) - step * pl.col(HORIZON).cast(pl.Float64, strict=False)).abs()
    lags = lags.with_columns(pl.col(_COUNT).sum().over(*same, _LAG)).sort(_COUNT, -off, _LAG)
    lags = lags.with_columns(pl.col(_LAG).last().over(same).alias(_USUAL))
    gap = (pl.col(_LAG) - pl.col(_USUAL)).abs()
    odd = lags.filter((gap >= step) | ((gap > 0) & (gap.min().over(*same, origin) == 0)))
    if odd.is_empty():
        return []
    found = table.join(odd, keys, nulls_equal=True, maintain_order="left").with_columns(
        pl.len().over(FILE).alias(_COUNT)
    )
    flaws = []
    for row in found.unique(FILE, keep="first", maintain_order=True).iter_rows(named=True):
        own = submissions[row[FILE]]
        message = (
            f"the {column} disagrees with the horizon in {plural(row[_COUNT], 'forecast')}: {row[column]} is "
            f"{row[_LAG]} days from the {origin} {row[origin]}, where most forecasts of horizon {row[HORIZON]} have "
            f"{row[_USUAL]}"
        )
        flaws.append(Flaw(code="date_mismatch", file=own.name, line=row[LINE], model_id=own.model_id, message=message))
    return flaws


def misdated_files(
    table: pl.DataFrame, submissions: Sequence[Submission], tasks: Tasks
) -> list[tuple[Submission, str]]:
    """The files whose task id of the round is not the round of their name, each with that task id.

    The config says which it is, if any. For a round that it lacks, that is the origin.
    """
    origins = tuple(name for name in sorted(ORIGINS, key="reference_date".__ne__) if name in table.columns)
    rounds: dict[tuple[str, ...], list[str]] = {}
    for round_id in {each.round_id for each in submissions}:
        if own := tasks.by_id.get(round_id):
            rounds.setdefault((own.variable,) if own.variable in table.columns else (), []).append(round_id)
        elif as_day(round_id):
            rounds.setdefault(origins, []).append(round_id)
    found: dict[int, str] = {}
    for names, own_rounds in rounds.items():
        if names:
            odd = table.select(FILE, ROUND, *{*names} - {ROUND}).filter(pl.col(name) != pl.col(ROUND) for name in names)
            found |= dict.fromkeys(odd.filter(pl.col(ROUND).is_in(own_rounds))[FILE].unique(), names[0])
    return [(submissions[file], found[file]) for file in sorted(found)]


def empty_files(submissions: Sequence[Submission]) -> list[Submission]:
    return [submission for submission in submissions if not submission.rows]


def stray_notices(strays: Sequence[str]) -> list[Notice]:
    if not strays:
        return []
    return [Notice(code="file_ignored", message=f"Only CSV, Parquet and Arrow are read, so not {listing(strays)}.")]


def column_notices(submissions: Sequence[Submission], others: Sequence[Submission] = ()) -> Iterator[Notice]:
    """`others` are only for the submissions to be compared with."""
    if odd := [submission for submission in submissions if submission.ignored_columns]:
        columns = listing(shown(column) for submission in odd for column in submission.ignored_columns)
        message = (
            f"{columns} is not among the hub's task ids and was passed over, in {listing(each.name for each in odd)}."
        )
        yield Notice(code="column_ignored", message=message)
    first = {other.round_id: other for other in others}
    for submission in submissions:
        other = first.setdefault(submission.round_id, submission)
        if differing := set(other.task_ids) ^ set(submission.task_ids):
            message = (
                f"Only one of {other.name} and {submission.name} has the column {listing(sorted(differing))}. "
                "Forecasts that differ in it count as different tasks, so they are neither compared nor combined."
            )
            yield Notice(code="task_ids_differ", message=message)
            return


def column_causes(submissions: Sequence[Submission]) -> Iterator[tuple[Submission, str, str]]:
    """The same for each file, with a code and a cause. A round's task ids are those that most of its files have."""
    counts = Counter((each.round_id, frozenset(each.task_ids)) for each in submissions)
    usual = dict(pair for pair, _ in reversed(counts.most_common()))
    for each in submissions:
        if each.ignored_columns:
            yield each, "column_ignored", f"{quoted(each.ignored_columns)} is not among the hub's task ids"
        if differing := listing(sorted(usual[each.round_id] ^ set(each.task_ids))):
            yield each, "task_ids_differ", f"it differs from most files of its round in the column {differing}"


def file_notices(table: pl.DataFrame, submissions: Sequence[Submission], tasks: Tasks) -> Iterator[Notice]:
    """A file under the wrong name would count as known earlier than it was."""
    if odd := misdated_files(table, submissions, tasks):
        names = listing(each.name for each, _ in odd)
        message = f"The {odd[0][1]} is not the round in the file's name, which is what counts, in {names}."
        yield Notice(code="round_mismatch", message=message)
    if names := listing(each.name for each in empty_files(submissions)):
        yield Notice(code="file_empty", message=f"There is a header but no rows in {names}.")


def in_conflict(rows: pl.DataFrame, keys: Sequence[str]) -> pl.Series:
    """Whether a row's observation differs from that of another with the same keys."""
    differs = rows.select(pl.col(OBSERVED).ne_missing(pl.col(OBSERVED).first().over(keys))).to_series()
    return (
        rows.with_columns(differs).select(pl.col(OBSERVED).any().over(keys)).to_series() if differs.any() else differs
    )


def conflict_flaws(
    conflicts: pl.DataFrame,
    keys: Sequence[str],
    task_ids: Sequence[str],
    names: Sequence[str],
    spell: Callable[[float], str] = number,
    most: int | None = None,
) -> list[Flaw]:
    """One for each observation of the rows that are `in_conflict`. `FILE` numbers the `names`."""
    rows = conflicts.with_columns(pl.col(OBSERVED, FILE, LINE).first().over(keys).name.prefix(_FIRST))
    rows = rows.filter(pl.col(OBSERVED).ne_missing(pl.col(_FIRST + OBSERVED)))
    flaws = []
    for row in rows.unique(keys, keep="first", maintain_order=True)[:most].iter_rows(named=True):
        value, file, line = (row[_FIRST + column] for column in (OBSERVED, FILE, LINE))
        this, other = ("NA" if each is None else spell(each) for each in (row[OBSERVED], value))
        place = f"line {line}" if file == row[FILE] else f"line {line} of {names[file]}"
        version = f" as of {row[AS_OF]}" if row[AS_OF] else ""
        message = f"{describe_task(row, task_ids)}{version} is {this} here and {other} on {place}"
        flaws.append(Flaw(code="truth_conflict", file=names[row[FILE]], line=row[LINE], message=message))
    return flaws
