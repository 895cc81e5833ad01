"""Histograms of PIT values: where the realizations fell in the forecasts."""

from collections.abc import Mapping, Sequence

import numpy as np

from panelscore.pages import svg
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, FULL_WIDTH, GREY, HALF_WIDTH, INK, Image
from panelscore.pages.numbers import percent, shorten
from panelscore.pages.plots import Plot, draw
from panelscore.wording import plural

_COLUMNS = 6
_TALLEST = 4  # times the height that is expected
# In points.
_CELL_WIDTH, _CELL_HEIGHT, _BARS_WIDTH, _BARS_HEIGHT = 72 * FULL_WIDTH / _COLUMNS, 58, 74, 36


def pit_plot(counts: Sequence[float], *, subject: str, colour: str = BLUE) -> Image:
    """One histogram of counts in equal bins. `subject` says whose they are, as in "all experts"."""
    plot = Plot(
        Axis(0, 1, "Percentile of the forecast at which the true value fell", holds="shares"),
        Axis.from_zero([*counts, 1], "Forecasts", holds="counts"),
    )
    starts = np.arange(len(counts))
    plot.boxes((starts + 0.04) / len(counts), (starts + 0.96) / len(counts), 0, counts, colour)
    plot.rule(y=sum(counts) / len(counts))
    return draw([plot], width=HALF_WIDTH, height=2.0, alt=f"PIT histogram of {subject}: {_describe(counts)}.")


def pit_grid(counts: Mapping[str, Sequence[float]]) -> Image:
    """A small histogram for each name, as shares on one scale. Up to 48 fit on a printed page.

    A bar that would flatten all the others is cut, and ends in an arrow.
    """
    tallest = max((min(max(row) / sum(row), _TALLEST / len(row)) for row in counts.values() if sum(row)), default=1)
    elements = []
    for index, (name, row) in enumerate(counts.items()):
        left, bottom = index % _COLUMNS * _CELL_WIDTH, (index // _COLUMNS + 1) * _CELL_HEIGHT - 15
        step, unit = _BARS_WIDTH / len(row), _BARS_HEIGHT / tallest / (sum(row) or 1)
        bars = (_bar(left + i * step, bottom, 0.92 * step, unit * n) for i, n in enumerate(row))
        expected = bottom - unit * sum(row) / len(row)
        elements += [
            svg.text(left, bottom + 7, shorten(name, 17)),
            svg.fill("".join(bars), BLUE),
            svg.stroke(f"M{left:.1f} {bottom}h{_BARS_WIDTH}", GREY),
            svg.stroke(f"M{left:.1f} {expected:.1f}h{_BARS_WIDTH}", INK, 0.7, dashed=True),
        ]
    described = "; ".join(f"{shorten(name)}: {_describe(row)}" for name, row in counts.items())
    height = -(-len(counts) // _COLUMNS) * _CELL_HEIGHT
    return svg.image(elements, 72 * FULL_WIDTH, height, f"PIT histograms. {described}.")


def _bar(left: float, bottom: float, width: float, height: float) -> str:
    top = f"l{width / 2:.1f} -4l{width / 2:.1f} 4" if height > _BARS_HEIGHT + 0.05 else f"h{width:.1f}"
    return f"M{left:.1f} {bottom}v{-min(height, _BARS_HEIGHT):.1f}{top}V{bottom}z"


def _describe(counts: Sequence[float]) -> str:
    total = sum(counts)
    if not total:
        return "no forecasts"
    return (
        f"of {plural(round(total), 'true value')}, {percent(counts[0] / total)} fell in the lowest and "
        f"{percent(counts[-1] / total)} in the highest of {len(counts)} equal bins"
    )
