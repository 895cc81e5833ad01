"""Put the scoring report together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, cast

from panelscore.limits import Limits
from panelscore.pages.figures import BLUE, GREY, ORANGE, Image
from panelscore.pages.labels import label_of
from panelscore.pages.numbers import SA_LEVEL, distinct
from panelscore.pages.pit import pit_counts, pit_grid, pit_histogram
from panelscore.pages.render import MAX_TABLE_ROWS, Section, render_page
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.cutoffs import short_cutoff
from panelscore.studies.models.panel import Item, Panel
from panelscore.studies.models.result import ExpertResult, ItemDetail
from panelscore.studies.report.scoring.accuracy import accuracy_plot
from panelscore.studies.report.scoring.findings import combined_score, findings, is_near_one
from panelscore.studies.report.scoring.forecast import exceedances, forecast_table
from panelscore.studies.report.scoring.items import Marks, Range, cdf_plot, range_plot
from panelscore.studies.report.scoring.weightings import weightings, weightings_plot
from panelscore.studies.results.score_tables import Result
from panelscore.wording import level_name, named

# These bound a report's size and time, whatever the panel. The page says what they leave out.
MAX_DRAWN_EXPERTS, MAX_DRAWN_ITEMS, MAX_DRAWN_RANGES = 48, 100, 2400
_MOST_GROUPS = 8


@dataclass(frozen=True)
class DrawnItem:
    item: Item
    ranges: Image
    cdf: Image | None


def scoring_report(
    panel: Panel, result: Result, *, sections: Sequence[Section] = (), source: str = "", limits: Limits | None = None
) -> str:
    """One self-contained page.

    Args:
        panel: The panel as it was scored.
        result: Its result, with the per-item detail.
        sections: Parts from other analyses of the same panel, which come before the settings.
        source: A line on where the result is stored.
        limits: The comparison of weightings is left out if it is past these.
    """
    if result.items is None:
        raise ValueError("a report needs a result with detail")
    found = findings(result)
    details = {detail.id: detail for detail in result.items}
    items = [item for item in panel.items if item.id in details]
    targets = [item for item in items if item.realization is None]
    calibration = [item for item in items if item.realization is not None]
    drawn = found.experts[:MAX_DRAWN_EXPERTS]
    marks = Marks.of(result.quantile_levels)
    groups = (result.groups or [])[:_MOST_GROUPS]
    pools = [result.decision_maker, *(group.decision_maker for group in groups)]
    room = min(MAX_DRAWN_ITEMS, MAX_DRAWN_RANGES // len(drawn))

    def draw(group: list[Item], others: list[Item]) -> list[DrawnItem]:
        """Each kind of item has half of the room, and what the other kind does not need."""
        pairs = [(item, details[item.id]) for item in group]
        return list(islice(_draw_items(panel, result, pairs, drawn, marks), max(room // 2, room - len(others))))

    return render_page(
        "studies:scoring/page.html",
        panel=panel,
        result=result,
        settings=result.settings,
        pooled=result.decision_maker,
        found=found,
        names={expert.id: expert.name for expert in panel.experts},
        targets=targets,
        calibration=calibration,
        drawn_targets=draw(targets, calibration),
        drawn_calibration=draw(calibration, targets),
        drawn_experts=len(drawn),
        charts=_calibration_charts(result, drawn),
        levels=[level_name(level) for level in result.quantile_levels],
        headlines=[(item, distinct(result.decision_maker.quantiles[item.id] or [])) for item in targets[:3]],
        forecast=forecast_table(result, pools, targets[: MAX_TABLE_ROWS // len(pools)]),
        exceedances=exceedances(result, pools, items),
        groups=groups,
        weighting=WEIGHTINGS[result.settings.weighting],
        weightings=weightings(panel, result.settings, limits),
        weightings_plot=weightings_plot,
        cutoff=short_cutoff(result),
        near_one=is_near_one(result.decision_maker, result.settings),
        named=named,
        marks=marks,
        sections=sections,
        source=source,
        max_rows=MAX_TABLE_ROWS,
        sa_level=SA_LEVEL,
        label_of=label_of,
        combined_score=combined_score,
    )


def _draw_items(
    panel: Panel, result: Result, items: list[tuple[Item, ItemDetail]], experts: list[ExpertResult], marks: Marks
) -> Iterator[DrawnItem]:
    answers = {expert.id: expert.assessments for expert in panel.experts}
    for item, detail in items:
        if not detail.decision_maker and not any(expert.id in detail.experts for expert in experts):
            continue
        rows = [
            Range(expert.id, cast("list[float]", answers[expert.id][item.id]), BLUE if answer.weight else GREY)
            if (answer := detail.experts.get(expert.id))
            else Range(expert.id, None, GREY)
            for expert in experts
        ]
        pooled, cdf = result.decision_maker.quantiles[item.id], None
        if item.realization is None and pooled and detail.decision_maker:
            cdf = cdf_plot(item, detail.decision_maker.cdf, result.quantile_levels, pooled)
        yield DrawnItem(item, range_plot(item, rows, pooled, marks), cdf)


def _calibration_charts(result: Result, experts: list[ExpertResult]) -> dict[str, Any] | None:
    pit: dict[str, list[float]] = {}
    for item in result.items or ():
        for expert, answer in item.experts.items():
            if answer.pit is not None:
                pit.setdefault(expert, []).append(answer.pit)
    if not pit:
        return None
    answers = [item.decision_maker for item in result.items or () if item.decision_maker]
    pooled = [answer.pit for answer in answers if answer.pit is not None]
    bins = 5 if max(map(len, pit.values())) < 30 else 10
    return {
        "accuracy": accuracy_plot(result, experts),
        "all": pit_histogram(pit_counts([value for values in pit.values() for value in values]), subject="all experts"),
        "pooled": pit_histogram(pit_counts(pooled, bins), subject="the decision maker", colour=ORANGE),
        "each": pit_grid({expert.id: pit_counts(pit.get(expert.id, []), bins) for expert in experts}),
    }
