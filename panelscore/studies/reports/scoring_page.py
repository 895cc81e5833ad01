"""The report of one scoring."""

from collections.abc import Iterator, Sequence
from itertools import islice

from panelscore.errors import InvalidInputError, LimitError
from panelscore.limits import Limits
from panelscore.pages.figures import BLUE, GREY, Image
from panelscore.pages.numbers import distinct
from panelscore.pages.render import MAX_TABLE_ROWS, Section, render_page
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.result import DecisionMaker, ExpertResult, ItemDetail
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import scoring_figures  # noqa: F401
from panelscore.studies.reports.item_figures import Marks, Row, answers_plot, cdf_plot
from panelscore.studies.reports.settings_list import settings_list
from panelscore.studies.results.findings import combined_score, findings
from panelscore.studies.results.score_tables import Result, all_levels, by_level, short_cutoff
from panelscore.studies.scoring.shown_answers import shown_answers
from panelscore.studies.weighting_comparison import compare_weightings, own_row

# These bound a report's size and time, whatever the panel. The page says what they leave out.
MAX_DRAWN_EXPERTS, MAX_DRAWN_ITEMS, MAX_DRAWN_RANGES = 48, 100, 2400
_MOST_GROUPS, _MOST_COLUMNS = 8, 9
# An item, the figure of its ranges, and that of its pooled CDF if it is a target.
_Drawn = tuple[Item, Image, Image | None]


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
    groups = (result.groups or [])[:_MOST_GROUPS]
    pools = [result.decision_maker, *(group.decision_maker for group in groups)]
    room = min(MAX_DRAWN_ITEMS, MAX_DRAWN_RANGES // len(drawn))

    def draw(group: list[Item], others: list[Item]) -> list[_Drawn]:
        """Each kind of item has half of the room, and what the other kind does not need."""
        pairs = [(item, details[item.id]) for item in group]
        return list(islice(_draw_items(panel, result, pairs, drawn), max(room // 2, room - len(others))))

    return render_page(
        "studies:scoring/page.html",
        panel=panel,
        result=result,
        found=found,
        names={expert.id: expert.name for expert in panel.experts},
        targets=targets,
        calibration=calibration,
        drawn_targets=draw(targets, calibration),
        drawn_calibration=draw(calibration, targets),
        drawn_experts=len(drawn),
        headlines=[
            (item, Marks(panel.levels_of(item)), distinct(result.decision_maker.quantiles[item.id] or []))
            for item in targets[:3]
        ],
        columns=(columns := _columns(result)),
        n_levels=len(all_levels(result)),
        forecast=[
            (item, [columns.cells(by_level(result, pool, item.id) if pool else {}) for pool in pools])
            for item in targets[: MAX_TABLE_ROWS // len(pools)]
        ],
        exceedances=_exceedances(result, pools, items),
        groups=groups,
        weighting=WEIGHTINGS[result.settings.weighting],
        weightings=_against_equal(panel, result.settings, limits),
        settings_list=_settings_list(result),
        cutoff=short_cutoff(result),
        marks=Marks(result.quantile_levels),
        sections=sections,
        source=source,
        combined_score=combined_score,
    )


def _settings_list(result: Result) -> Iterator[tuple[str, str, str]]:
    """With the cutoff that was used, and without the settings that had no effect."""
    settings, cutoff = result.settings, short_cutoff(result) + ", optimised" * (result.settings.cutoff == "optimize")
    idle = [] if "chi2" in settings.tests else ["calibration_power", "chi2_count"]
    idle += [] if settings.point_mass == "random" else ["seed"]
    return settings_list(settings, cutoff=cutoff if settings.has_cutoff else None, **dict.fromkeys(idle))


def _draw_items(
    panel: Panel, result: Result, items: list[tuple[Item, ItemDetail]], experts: list[ExpertResult]
) -> Iterator[_Drawn]:
    answers = shown_answers(panel, result.settings)
    for item, detail in items:
        if not detail.decision_maker and not any(expert.id in detail.experts for expert in experts):
            continue
        rows = [
            Row(expert.id, answers[expert.id][item.id], BLUE if answer.weight else GREY)
            if (answer := detail.experts.get(expert.id))
            else Row(expert.id, None, GREY)
            for expert in experts
        ]
        pooled, cdf = result.decision_maker.quantiles[item.id], None
        if item.realization is None and pooled and detail.decision_maker:
            cdf = cdf_plot(item, detail.decision_maker.cdf, panel.levels_of(item), pooled)
        yield item, answers_plot(item, rows, pooled, panel.levels_of(item)), cdf


def _columns(result: Result) -> Marks:
    """The levels in the table of forecasts: all, or else the outermost and those that the range plots show."""
    levels, marks = all_levels(result), Marks(result.quantile_levels)
    drawn = (marks.levels[place] for place in (0, marks.centre, *(marks.quartiles or ()), -1))
    return Marks(levels if len(levels) <= _MOST_COLUMNS else sorted({levels[0], levels[-1], *drawn}))


def _exceedances(
    result: Result, pools: Sequence[DecisionMaker | None], items: Sequence[Item]
) -> list[tuple[Item, float, list[float | None]]]:
    """Each threshold of each item, with each pool's chance of a higher value."""
    rows = []
    for item in items:
        chances = [pool.exceedance.get(item.id) if pool and pool.exceedance else None for pool in pools]
        for index, threshold in enumerate(result.settings.thresholds.get(item.id, ())):
            rows.append((item, threshold, [given[index] if given else None for given in chances]))
    return rows


def _against_equal(panel: Panel, settings: Settings, limits: Limits | None) -> dict[str, object] | str:
    """The comparison with its rows for equal weights and for the report's own settings, or why there is none.

    The default limits hold if none are given, to keep a report quick.
    """
    try:
        comparison = compare_weightings(panel, settings, limits or Limits(), with_own=True)
    except LimitError:
        return "The panel is too large to compare the weightings within a report."
    except InvalidInputError as error:
        return error.detail
    rows, own = comparison.weightings, own_row(settings)
    return {"comparison": comparison, "equal": rows[0], "own": next(row for row in rows if row.settings == own)}
