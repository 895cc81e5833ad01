"""The tables of the pools' quantiles, and of their chances of exceeding a value."""

from collections.abc import Sequence
from dataclasses import dataclass

from panelscore.pages.numbers import distinct
from panelscore.studies.models.panel import Item
from panelscore.studies.models.result import DecisionMaker
from panelscore.studies.report.scoring.items import Marks
from panelscore.studies.results.score_tables import Result
from panelscore.wording import level_name

_MOST_COLUMNS = 9


@dataclass(frozen=True)
class ForecastTable:
    """
    Attributes:
        levels: The heads of the columns.
        centre: The column of the level nearest the median.
        all_levels: How many levels the result has, with the extra ones.
        rows: Each item with each pool's quantiles, which are None if that pool has no forecast of it.
    """

    levels: list[str]
    centre: int
    all_levels: int
    rows: list[tuple[Item, list[list[str] | None]]]


def forecast_table(result: Result, pools: Sequence[DecisionMaker | None], items: Sequence[Item]) -> ForecastTable:
    """The quantiles at the panel's levels and at the extra ones, as many as fit across a page."""
    given = [*result.quantile_levels, *result.settings.extra_levels]
    levels = sorted(set(given))
    shown = levels if len(levels) <= _MOST_COLUMNS else _landmarks(levels, result.quantile_levels)

    def row(pooled: DecisionMaker | None, item: Item) -> list[str] | None:
        if not pooled or not (quantiles := pooled.quantiles[item.id]):
            return None
        values = dict(zip(given, [*quantiles, *((pooled.extra_quantiles or {}).get(item.id) or ())], strict=True))
        return distinct([values[level] for level in shown])

    heads = [level_name(level) for level in shown]
    rows = [(item, [row(pool, item) for pool in pools]) for item in items]
    return ForecastTable(heads, Marks.of(shown).centre, len(levels), rows)


def exceedances(
    result: Result, pools: Sequence[DecisionMaker | None], items: Sequence[Item]
) -> list[tuple[Item, float, list[float | None]]]:
    """Each threshold of each item, with each pool's chance of a higher value."""
    rows = []
    for item in items:
        chances = [pool.exceedance.get(item.id) if pool and pool.exceedance else None for pool in pools]
        for index, threshold in enumerate(result.settings.thresholds.get(item.id, ())):
            rows.append((item, threshold, [given[index] if given else None for given in chances]))
    return rows


def _landmarks(levels: list[float], elicited: list[float]) -> list[float]:
    """The outermost levels, and those that the range plots show."""
    marks = Marks.of(elicited)
    return sorted({levels[0], levels[-1], *(elicited[i] for i in (0, marks.centre, *(marks.quartiles or ()), -1))})
