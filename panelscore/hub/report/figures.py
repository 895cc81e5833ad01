"""The figures of a leaderboard."""

import numpy as np

from panelscore.hub.models.evaluation import Example, ModelRow, TargetSummary
from panelscore.hub.report.standings import Standing
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, GREY, INK, MARKERS, ORANGE, PALETTE, Image
from panelscore.pages.numbers import fixed, shorten
from panelscore.pages.plots import Plot, draw
from panelscore.scoring.arrays import Floats
from panelscore.wording import listing

_PARTS = (("overprediction", "Too high", ORANGE), ("dispersion", "Width", GREY), ("underprediction", "Too low", BLUE))
_MOST_NAMED_CATEGORIES = 9


def skill_lines(target: TargetSummary, models: list[str], measure: str) -> Image | None:
    """Some models' skill by horizon, beside their skill over time."""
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


def forecasts_and_truth(example: Example, title: str) -> Image:
    """A plot for each model, on the same axes."""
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
    return draw(plots, height=1.9, alt=f"{title or 'The only series'}. {alt}")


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
