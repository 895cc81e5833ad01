"""A hub's evaluation as a page: for each target the models ranked, their skill in detail, and their forecasts."""

import math
import statistics
from dataclasses import dataclass, field, replace

from panelscore.hub.models.evaluation import EvaluationData, ModelRow, TargetSummary
from panelscore.hub.models.results import coverage_column
from panelscore.hub.output_types import output_type_named
from panelscore.hub.report import figures
from panelscore.hub.report.standings import Standing, sa_text, shown_warnings, standings
from panelscore.pages.figures import Image
from panelscore.pages.numbers import fixed, num
from panelscore.pages.pit import pit_grid
from panelscore.pages.render import MAX_TABLE_ROWS, render_page

_MOST_DRAWN_TARGETS, _MOST_DRAWN_MODELS, _MOST_LINES, _MOST_INTERVALS = 8, 60, 4, 4
_MOST_COLUMNS, _MOST_ROUNDS = 8, 60
# The ends of the scale on which intervals are drawn, and the skill that gets the strongest colour.
_LOWEST, _HIGHEST, _STRONGEST = 0.25, 4.0, 2.5


@dataclass
class _Section:
    """One target.

    Attributes:
        label: The name of its score.
        drawn: The rows in the figures. There are none if the target has several groups.
    """

    target: TargetSummary | None
    groups: list[Standing]
    label: str
    drawn: list[ModelRow] = field(default_factory=list)
    lines: Image | None = None
    examples: list[tuple[str, Image]] = field(default_factory=list)
    overview: Image | None = None
    pits: Image | None = None


def leaderboard(result: EvaluationData, name: str | None) -> str:
    """The page, from the result alone."""
    options, kind = result.options, output_type_named(result.options.output_type).kind
    columns = {percent: coverage_column(percent) for percent in options.intervals}
    held = [pair for pair in columns.items() if any(getattr(row, pair[1], None) is not None for row in result.rows)]
    intervals, sections, room = dict(held[:_MOST_INTERVALS]), list[_Section](), MAX_TABLE_ROWS
    for target, groups in standings(result):
        if shown := _within(groups, room, cut=not sections):
            sections.append(_Section(target, shown, kind.labels[shown[0].score]))
            room -= sum(len(group.rows) for group in shown)
    for section in sections[:_MOST_DRAWN_TARGETS]:
        _draw(section, intervals, options.baseline)
    return render_page(
        "hub:leaderboard.html",
        name=name,
        result=result,
        options=options,
        sections=sections,
        shown=MAX_TABLE_ROWS - room,
        models=len({row.model_id for row in result.rows}),
        titles=kind.labels,
        calibrated="bias" in kind.scores,
        intervals=intervals,
        warnings=shown_warnings(result),
        mean_text=_mean_text,
        skill_text=_skill_text,
        sa_text=sa_text,
        ahead=_ahead,
        position=_position,
        shade=_shade,
        most_columns=_MOST_COLUMNS,
        most_rounds=_MOST_ROUNDS,
    )


def _within(groups: list[Standing], room: int, *, cut: bool) -> list[Standing]:
    """The first groups that fit whole, or with `cut` the head of the first if none does."""
    shown, left = [], room
    for group in groups:
        if (left := left - len(group.rows)) < 0:
            break
        shown.append(group)
    if shown or not cut:
        return shown
    ranked = groups[0].ranked[:room]
    return [replace(groups[0], ranked=ranked, apart=groups[0].apart[: room - len(ranked)])]


def _draw(section: _Section, intervals: dict[float, str], baseline: str | None) -> None:
    target, group, measure = section.target, section.groups[0], f"Relative {section.label}"
    if target:
        for example in target.examples:
            title = ", ".join(f"{name} {id}" for name, id in example.ids.items() if id not in (None, target.name))
            section.examples.append((title, figures.forecasts_and_truth(example, title)))
    if group.title:
        return
    section.drawn = rows = [row for row in group.ranked or group.apart if group.skill(row) is not None]
    del rows[_MOST_DRAWN_MODELS:]
    if target:
        best = [row.model_id for row in rows if row.model_id != baseline][:_MOST_LINES]
        section.lines = figures.skill_lines(target, best, measure)
    if rows and hasattr(rows[0], "pit_histogram"):
        section.overview = figures.error_and_coverage(group, rows, measure, intervals)
        section.pits = pit_grid({row.model_id: dict(row)["pit_histogram"] for row in rows})


def _ahead(group: Standing) -> tuple[int, int, int]:
    """The number of ranked models besides the baseline, of those that beat it, and of those whose interval does."""
    others = [row for row in group.ranked if row.model_id != group.baseline]
    better = [row for row in others if (skill := group.skill(row)) is not None and skill < 1]
    return len(others), len(better), sum(ends[1] < 1 for row in better if (ends := group.interval(row)))


def _skill_text(skill: float | None) -> str:
    return num(skill, 2) if skill and skill < 0.01 else fixed(skill)


def _mean_text(group: Standing, row: ModelRow, score: str) -> str:
    """With the decimals that give the column's median three digits, so that the column lines up."""
    value = group.mean(row, score)
    if not value or value == math.inf:
        return "\N{INFINITY}" if value else num(value)
    typical = statistics.median(filter(None, (getattr(each, score) for each in group.rows)))
    decimals = max(2 - math.floor(math.log10(abs(typical))), 0)
    return fixed(value, decimals) if decimals <= 6 and value * 10**decimals >= 10 else num(value)


def _position(skill: float) -> float:
    """Where a skill lies on the log scale of the intervals, in percent."""
    return round(100 * math.log(min(max(skill, _LOWEST), _HIGHEST) / _LOWEST, _HIGHEST / _LOWEST), 1)


def _shade(skill: float | None) -> str:
    """The class of a cell: from b4, far better than 1, to w4, far worse."""
    if skill is None:
        return "gap"
    step = round(4 * math.log(min(max(skill, 1 / _STRONGEST), _STRONGEST), _STRONGEST))
    return f"b{-step}" if step < 0 else f"w{step}"
