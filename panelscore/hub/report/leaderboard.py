"""A hub's evaluation as a page: for each target the models ranked, their skill in detail, and their forecasts."""

import math
import statistics
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from panelscore.hub.models.results import EvaluationData, Example, ModelRow, ModelScores, TargetSummary, coverage_column
from panelscore.hub.output_types import output_type_named
from panelscore.hub.report.standings import Standing, sa_text, shown_warnings, standings
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, GREY, INK, MARKERS, ORANGE, PALETTE, Image
from panelscore.pages.numbers import fixed, num, shorten
from panelscore.pages.pit import pit_grid
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import MAX_TABLE_ROWS, figure, render_page
from panelscore.scoring.arrays import Floats
from panelscore.scoring.kinds.quantiles import Distributional
from panelscore.wording import listing

_MOST_DRAWN_TARGETS, _MOST_DRAWN_MODELS, _MOST_LINES, _MOST_INTERVALS = 8, 60, 4, 4
_MOST_COLUMNS, _MOST_ROUNDS = 8, 60
# The furthest ends of the scale on which intervals are drawn, and the skill that gets the strongest colour.
_LOWEST, _HIGHEST, _STRONGEST = 0.25, 4.0, 2.5
_PARTS = (("overprediction", "Too high", ORANGE), ("dispersion", "Width", GREY), ("underprediction", "Too low", BLUE))
_MOST_NAMED_CATEGORIES = 9


class _LeaderboardSection(NamedTuple):
    """One target, with the name of its score. Only so many are `illustrated`."""

    target: TargetSummary | None
    groups: list[Standing]
    label: str
    illustrated: bool

    @property
    def drawn(self) -> list[ModelRow]:
        """The rows in the figures. There are none if the target has several groups."""
        group = self.groups[0]
        rows = group.ranked or group.apart if self.illustrated and not group.title else []
        return [row for row in rows if group.skill(row) is not None][:_MOST_DRAWN_MODELS]


def leaderboard(result: EvaluationData, name: str | None) -> str:
    """The page, from the result alone."""
    options, kind = result.options, output_type_named(result.options.output_type).kind
    columns = {percent: coverage_column(percent) for percent in options.intervals}
    held = [pair for pair in columns.items() if any(getattr(row, pair[1], None) is not None for row in result.rows)]
    intervals, sections, room = dict(held[:_MOST_INTERVALS]), list[_LeaderboardSection](), MAX_TABLE_ROWS
    for target, groups in standings(result):
        if shown := _within(groups, room, cut=not sections):
            label = kind.labels[shown[0].score]
            sections.append(_LeaderboardSection(target, shown, label, len(sections) < _MOST_DRAWN_TARGETS))
            room -= sum(len(group.rows) for group in shown)
    return render_page(
        "hub:leaderboard.html",
        name=name,
        result=result,
        options=options,
        sections=sections,
        shown=MAX_TABLE_ROWS - room,
        models=len({row.model_id for row in result.rows}),
        titles=kind.labels,
        calibrated=issubclass(kind, Distributional),
        intervals=intervals,
        warnings=shown_warnings(result),
        mean_text=_mean_text,
        skill_text=_skill_text,
        sa_text=sa_text,
        ahead=_ahead,
        scale_of=_scale_of,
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


def _scale_of(group: Standing, rows: list[ModelRow]) -> tuple[float, float, Callable[[float], float]]:
    """The ends of a log scale that holds 1 and the rows' intervals, and where a skill lies on it, in percent."""
    skills = [each for row in rows for each in (group.skill(row), *(group.interval(row) or ())) if each is not None]
    low, high = max(min([*skills, 0.99]), _LOWEST), min(max([*skills, 1.01]), _HIGHEST)
    return low, high, lambda skill: round(100 * math.log(min(max(skill, low), high) / low, high / low), 1)


def _shade(skill: float | None) -> str:
    """The class of a cell: from b4, far better than 1, to w4, far worse."""
    if skill is None:
        return "gap"
    step = round(4 * math.log(min(max(skill, 1 / _STRONGEST), _STRONGEST), _STRONGEST))
    return f"b{-step}" if step < 0 else f"w{step}"


@figure
def skill_lines(target: TargetSummary, rows: list[ModelRow], baseline: str | None, measure: str) -> Image | None:
    """The first models' skill by horizon, beside their skill over time."""
    models = [row.model_id for row in rows if row.model_id != baseline][:_MOST_LINES]
    parts = {"Horizon": target.by_horizon, "Round": target.by_round}
    shown = {title: part for title, part in parts.items() if part}
    skills = {title: _floats([part.skill[model] for model in models]) for title, part in shown.items()}
    if not (shown and models):
        return None
    every = np.concatenate([values.ravel() for values in skills.values()])
    axis, plots = Axis.around(every.clip(0.05, 20), measure, include=[1], log=True), []
    for title, part in shown.items():
        plots.append(plot := Plot(Axis.columns([shorten(label) for label in part.labels], title), axis))
        plot.rule(y=1)
        for model, values, colour, marker in zip(models, skills[title], PALETTE, MARKERS, strict=False):
            plot.line(np.arange(len(values)), values, colour, width=1.1)
            plot.dots(np.arange(len(values)), values, colour, marker=marker, label=shorten(model, 32))
    alt = f"{measure} of {listing(models)} by {listing([title.lower() for title in shown])}."
    return draw(plots, height=2.5, alt=alt, widths=(1, 3)[: len(plots)])


@figure
def forecasts_and_truth(example: Example, target: str) -> tuple[str, Image]:
    """A title, and a plot for each model on the same axes."""
    title = ", ".join(f"{name} {id}" for name, id in example.ids.items() if id not in (None, target))
    observed, forecasts = _floats(example.observed), {name: _floats(own) for name, own in example.forecasts.items()}
    place, names = np.arange(len(observed)), example.categories
    if names:
        step = -(-len(names) // _MOST_NAMED_CATEGORIES)  # every so many are named, at the axis's whole numbers
        observed, forecasts = observed / step, {model: own / step for model, own in forecasts.items()}
        axis = Axis(-0.5 / step, (len(names) - 0.5) / step, names=tuple(shorten(name, 16) for name in names[::step]))
    else:
        every = np.concatenate([[observed], *forecasts.values()])
        room = Axis.around([observed, *(line for own in forecasts.values() for line in own[1:4])], margin=0.4)
        axis = Axis.around(every.clip(room.low, room.high))  # one wide tail must not flatten the rest
    plots = []
    for model, (lowest, low, median, high, highest) in forecasts.items():
        plots.append(plot := Plot(Axis.columns([shorten(day) for day in example.dates]), axis, shorten(model, 30)))
        for bottom, top, label, opacity in ((lowest, highest, "90%", 0.16), (low, high, "50%", 0.34)):
            for run in _runs(bottom + top):
                across = run if len(run) > 1 else run + np.array([-0.3, 0.3])
                plot.band(across, bottom[run], top[run], label=f"{label} interval", opacity=opacity)
        if names and np.isnan(low).all():  # the categories have no order, so no line may join them
            plot.dots(place, median, marker="s", label="Likeliest category", hollow=True)
        else:
            plot.line(place, median, label="Forecast")
            plot.dots(alone := [run[0] for run in _runs(median) if len(run) == 1], median[alone], hollow=True)
        plot.dots(place, observed, INK, label="Observed")
    alt = f"Forecasts of {listing(list(forecasts))} and the observations, {example.dates[0]} to {example.dates[-1]}."
    return title, draw(plots, height=1.9, alt=f"{title or 'The only series'}. {alt}")


@figure
def model_pits(rows: list[ModelScores]) -> Image:
    return pit_grid({row.model_id: row.pit_histogram for row in rows})


@figure
def error_and_coverage(standing: Standing, rows: list[ModelRow], measure: str, intervals: dict[float, str]) -> Image:
    """Relative skill, split in the shares of the model's own score, beside coverage."""
    place, skills = np.arange(len(rows)), np.array([min(standing.skill(row) or 0.0, 1e6) for row in rows])
    names = Axis.rows([shorten(row.model_id, 32) for row in rows])
    # One wild model must not squeeze the others into a corner.
    bars, left = Plot(Axis(0, 1.05 * float(np.clip(skills.max(), 1, 3)), measure), names, grid=""), np.zeros(len(rows))
    for part, label, colour in _PARTS:
        shares = np.array([(getattr(row, part) or 0.0) / (getattr(row, standing.score) or 1.0) for row in rows])
        bars.boxes(left, left + skills * shares, place - 0.35, place + 0.35, colour, label=label)
        left = left + skills * shares
    bars.dots(skills, place, INK, marker="|")
    bars.rule(x=1)
    coverage = Plot(Axis(0, 1, "Observations inside the interval", holds="shares"), names)
    for (percent, column), colour, marker in zip(intervals.items(), PALETTE, MARKERS, strict=False):
        coverage.rule(x=percent / 100, colour=colour)
        held = _floats([getattr(row, column) for row in rows])
        coverage.dots(held, place, colour, marker=marker, label=f"{percent:g}% interval")
    ends = " to ".join(f"{shorten(row.model_id)} at {fixed(standing.skill(row))}" for row in (rows[0], rows[-1]))
    alt = f"Each model's coverage, and the parts of its score, from {ends}."
    return draw([bars, coverage], height=0.6 + 0.16 * len(rows), alt=alt, widths=(3, 2))


def _floats(values: object) -> Floats:
    return np.array(values, dtype=float)


def _runs(values: Floats) -> list[np.ndarray]:
    """The places of each stretch without a gap."""
    known = np.flatnonzero(~np.isnan(values))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []
