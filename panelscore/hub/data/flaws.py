"""The flaws that show only once a hub's files have been read, and what an analysis does about any flaw."""

from collections.abc import Iterator, Sequence

import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.formats.columns import FAULT, FILE, HORIZON, LINE, ORIGINS, ROUND
from panelscore.hub.formats.forecasts import UNKNOWN_TYPE, Submission
from panelscore.hub.messages import describe_task
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.rounds import as_day
from panelscore.models.base import Notice
from panelscore.wording import listing, plural

SKIPPED_FILES = ("file_misnamed", "file_unreadable", "file_repeated")

_MOST_NAMED = 50
# How a warning starts, which says what was done about the flaw.
_EFFECTS = {
    "forecast_refused": "Refused",
    "date_mismatch": "Taken as written",
    "truth_conflict": "Taken as missing",
}
_LAG, _USUAL, _COUNT = "_lag", "_usual", "_count"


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
    return [Flaw(code="file_ignored", file=name, message="only CSV and Parquet are read") for name in names]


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
    start, end = (pl.col(name).str.to_date("%Y-%m-%d", strict=False) for name in (origin, column))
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


def misdated_files(table: pl.DataFrame, submissions: Sequence[Submission]) -> tuple[str, list[Submission]]:
    """The task id of the origin, and the files in which it is not the round of their name."""
    columns = [name for name in sorted(ORIGINS, key="reference_date".__ne__) if name in table.columns]
    if not columns:
        return ROUND, []
    files = table.filter(*(pl.col(name) != pl.col(ROUND) for name in columns))[FILE].unique().sort()
    return columns[0], [submissions[file] for file in files if as_day(submissions[file].round_id)]


def empty_files(submissions: Sequence[Submission]) -> list[Submission]:
    return [submission for submission in submissions if not submission.rows]
