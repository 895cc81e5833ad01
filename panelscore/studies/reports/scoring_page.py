"""The report of one scoring."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from panelscore.errors import InvalidInputError, LimitError
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.pages.figures import BLUE, GREY, Image
from panelscore.pages.render import MAX_TABLE_ROWS, Section, render_page
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.models.items import Item, is_complete
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.result import DecisionMaker, ExpertResult, ItemDetail
from panelscore.studies.models.settings import PRESETS, Settings
from panelscore.studies.reports import scoring_figures  # noqa: F401 (the templates call its figures)
from panelscore.studies.reports.item_figures import MOST_EVENT_ROWS, Marks, Row, answers_plot, cdf_plot
from panelscore.studies.reports.settings_list import OF_QUANTITIES, settings_list
from panelscore.studies.results.findings import combined_score, findings
from panelscore.studies.results.reliability import reliability
from panelscore.studies.results.score_tables import Result, all_levels, by_level, short_cutoff
from panelscore.studies.scoring.shown_answers import shown_answers
from panelscore.studies.weighting_comparison import compare_weightings, own_row

# These bound a report's size and time, whatever the panel. The page says what they leave out.
MAX_DRAWN_EXPERTS, MAX_DRAWN_ITEMS, MAX_DRAWN_RANGES = 48, 100, 2400
_MOST_GROUPS, _MOST_COLUMNS, _MOST_ALIKE = 8, 9, 8
_MOST_RATIONALES, _MOST_ON_ONE_ITEM = 500, 30
# More experts are a crowd, of which tables and figures show the second number.
_CROWD, _OF_A_CROWD = 100, 24
# The report shows these in places of their own.
_SHOWN_ELSEWHERE = {"wild_answer", "answers_moved", "item_annulled"}
# A study is named after its file, and these names say nothing of it.
_ANY_FILE = {"answers", "assessments", "responses", "forecasts", "data"}
_Answers = dict[str, dict[str, Any]]


class _Drawn(NamedTuple):
    """An item, the figure of its answers, and that of its pooled CDF if it is a target quantity."""

    item: Item
    answers: Image
    cdf: Image | None


def scoring_report(
    panel: Panel, result: Result, *, sections: Sequence[Section] = (), source: str = "", limits: Limits | None = None
) -> str:
    """One self-contained page.

    Args:
        panel: The panel as it was scored.
        result: Its result, with the per-item detail.
        sections: Parts on its rounds and from its analyses, which come before the items.
        source: A line on where the result is stored.
        limits: The comparison of weightings is left out if it is past these.
    """
    if result.items is None:
        raise ValueError("a report needs a result with detail")
    found, answers, pooled = findings(result), shown_answers(panel, result.settings), result.decision_maker
    details = {detail.id: detail for detail in result.items}
    items = [item for item in panel.items if item.id in details]
    targets = [item for item in items if item.realization is None]
    calibration = [item for item in items if item.realization is not None]
    listed = found.experts if len(found.experts) <= _CROWD else found.experts[:_OF_A_CROWD]
    drawn = min(len(listed), MAX_DRAWN_EXPERTS)
    groups = (result.groups or [])[:_MOST_GROUPS]
    pools = [pooled, *(group.decision_maker for group in groups)]
    room = min(MAX_DRAWN_ITEMS, MAX_DRAWN_RANGES // drawn)
    rationales, n_rationales = _rationales(panel, items, found.experts, answers)

    def draw(group: list[Item], others: list[Item]) -> list[_Drawn]:
        """Each kind of item has half of the room, and what the other kind does not need."""
        answered = islice((item for item in group if details[item.id].experts), max(room // 2, room - len(others)))
        return [_draw_item(item, details[item.id], result, found.experts, answers, drawn) for item in answered]

    return render_page(
        "studies:scoring/page.html",
        title=title_of(panel.name),
        panel=panel,
        result=result,
        found=found,
        names={expert.id: expert.name for expert in panel.experts},
        targets=targets,
        calibration=calibration,
        annulled=[item.id for item in panel.items if item.annulled],
        listed=listed[:MAX_TABLE_ROWS],
        drawn_targets=draw(targets, calibration),
        drawn_calibration=draw(calibration, targets),
        drawn_experts=drawn,
        crowded=len(found.experts) > MOST_EVENT_ROWS,
        Marks=Marks,
        columns=(columns := _columns(result)),
        n_levels=len(all_levels(result)),
        forecast=[
            (item, [columns.cells(by_level(result, pool, item.id) if pool else {}) for pool in pools])
            for item in [item for item in targets if item.kind == "quantity"][: MAX_TABLE_ROWS // len(pools)]
        ],
        pools=pools,
        exceedances=_exceedances(result, pools, [item for item in items if item.kind == "quantity"]),
        groups=groups,
        tests=[test for test in result.settings.tests if any(e.tests[test].p_value is not None for e in found.experts)],
        reliability=[
            reliability(calibration, (answers[expert.id] for expert in found.experts)),
            reliability(calibration, [pooled.probabilities or {}]),
        ],
        warnings=list(_abridged(notice for notice in found.warnings if notice.code not in _SHOWN_ELSEWHERE)),
        wild=[notice for notice in found.warnings if notice.code == "wild_answer"],
        moved=[
            (item, who, answers[who][item.id])
            for item in targets + calibration
            for who in (pooled.moved or {}).get(item.id, ())
        ],
        rationales=rationales,
        n_rationales=n_rationales,
        weighting=WEIGHTINGS[result.settings.weighting],
        weightings=_compared(panel, result.settings, limits),
        uses_preset=PRESETS["forecast"].settings.items() <= dict(result.settings).items(),
        settings_list=_settings_list(result),
        cutoff=short_cutoff(result),
        marks=Marks(result.quantile_levels),
        sections=sections,
        source=source,
        combined_score=combined_score,
    )


def title_of(name: str | None) -> str:
    return name if name and name not in _ANY_FILE else "Untitled study"


def _settings_list(result: Result) -> Iterator[tuple[str, str, str]]:
    """With the cutoff that was used, and without the settings that had no effect."""
    settings, cutoff = result.settings, short_cutoff(result) + ", optimised" * (result.settings.cutoff == "optimize")
    idle = [] if "chi2" in settings.tests else ["calibration_power", "chi2_count"]
    idle += [] if settings.point_mass == "random" else ["seed"]
    idle += () if result.decision_maker.quantiles else OF_QUANTITIES
    return settings_list(settings, cutoff=cutoff if settings.has_cutoff else None, **dict.fromkeys(idle))


def _draw_item(
    item: Item, detail: ItemDetail, result: Result, experts: list[ExpertResult], answers: _Answers, most: int
) -> _Drawn:
    """If not all experts fit, those who skipped the item make room. An event's histogram has room for all."""
    if len(experts) > most and item.kind != "event":
        experts = [expert for expert in experts if expert.id in detail.experts][:most]
    pool, levels = result.decision_maker, result.levels_of(item.id)
    moved = set((pool.moved or {}).get(item.id, ()))
    rows = [
        Row(expert.id, answers[expert.id][item.id], BLUE if answer.weight else GREY, expert.id in moved)
        if (answer := detail.experts.get(expert.id))
        else Row(expert.id, None, GREY)
        for expert in experts
    ]
    quantiles, cdf = pool.quantiles.get(item.id), None
    if item.realization is None and quantiles and detail.decision_maker:
        cdf = cdf_plot(item, detail.decision_maker.cdf, levels, quantiles)
    return _Drawn(item, answers_plot(item, rows, quantiles or (pool.probabilities or {}).get(item.id), levels), cdf)


def _rationales(
    panel: Panel, items: list[Item], experts: list[ExpertResult], answers: _Answers
) -> tuple[list[tuple[Item, list[tuple[str, Any, str]]]], int]:
    """Each item with its experts, answers and texts, and the count of all. The items take turns at the room."""
    texts = {expert.id: expert.rationales for expert in panel.experts if expert.rationales}
    authors, given = [expert.id for expert in experts if expert.id in texts], []
    for item in sorted(items, key=lambda item: item.realization is not None):
        if theirs := [who for who in authors if texts[who].get(item.id, "").strip()]:
            given.append((item, theirs))
    turns = sorted((turn, place) for place, (_, theirs) in enumerate(given) for turn in range(len(theirs)))
    shown = []
    for place, count in Counter(place for _, place in turns[:_MOST_RATIONALES]).items():
        item, theirs = given[place]
        said = ((who, answers[who].get(item.id)) for who in theirs[: min(count, _MOST_ON_ONE_ITEM)])
        shown.append((item, [(who, a if is_complete(a) else None, texts[who][item.id]) for who, a in said]))
    return shown, len(turns)


def _abridged(warnings: Iterable[Notice]) -> Iterator[Notice]:
    """A few of each kind, so that a crowd's many do not push out the others."""
    kinds = defaultdict(list)
    for warning in warnings:
        kinds[warning.code].append(warning)
    for code, alike in kinds.items():
        yield from alike if len(alike) <= _MOST_ALIKE else alike[:3]
        if len(alike) > _MOST_ALIKE:
            yield Notice(code=code, message=f"And {len(alike) - 3:,} more like these, which the JSON result lists.")


def _columns(result: Result) -> Marks:
    """The levels in the table of forecasts: all, or else the outermost and those that the range plots show."""
    levels, asked = all_levels(result), list(map(result.levels_of, result.decision_maker.quantiles))
    if 0 < len(levels) <= _MOST_COLUMNS:
        return Marks(levels)
    quartiles = {0.25, 0.75}.intersection(level for each in asked for level in each)
    return Marks(sorted({*levels[:1], *levels[-1:], *quartiles, *Marks.main(asked).levels}))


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


def _compared(panel: Panel, settings: Settings, limits: Limits | None) -> dict[str, object] | str:
    """The comparison of weightings, with the rows that stand for the report's own settings, or why there is none.

    The default limits hold if none are given, to keep a report quick.
    """
    try:
        comparison = compare_weightings(panel, settings, limits or Limits(), with_own=True)
    except LimitError:
        return (
            "The panel is too large to compare the weightings within a report. The command panelscore weightings can."
        )
    except InvalidInputError as error:
        return error.detail
    rows, own = comparison.weightings, own_row(settings)
    return {
        "comparison": comparison,
        "equal": rows[0],
        "own": next(row for row in rows if row.settings == own),
        "contests": [(each, next(row for row in each.pools if row.settings == own)) for each in comparison.contests],
    }
