"""The section "Which weighting should I use?"."""

from dataclasses import dataclass

from panelscore.errors import InvalidInputError, LimitError
from panelscore.limits import Limits
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, DARK_ORANGE, GREY, ORANGE, Image
from panelscore.pages.plots import Plot, draw
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.weighting_comparison import ComparedWeighting
from panelscore.studies.results.comparison_tables import WeightingComparison
from panelscore.studies.weighting_comparison import compare_weightings


@dataclass(frozen=True)
class Weightings:
    """The comparison, with its rows for equal weights and for the report's own settings."""

    comparison: WeightingComparison
    equal: ComparedWeighting
    own: ComparedWeighting


def weightings(panel: Panel, settings: Settings, limits: Limits | None) -> Weightings | str:
    """The comparison, or why there is none. The default limits hold if none are given, to keep a report quick."""
    try:
        comparison = compare_weightings(panel, settings, limits or Limits(), with_own=True)
    except LimitError:
        return "The panel is too large to compare the weightings within a report."
    except InvalidInputError as error:
        return error.detail
    cutoff = settings.cutoff if WEIGHTINGS[settings.weighting].has_cutoff else 0
    own = {"weighting": settings.weighting, "cutoff": cutoff, "recalibrate": settings.recalibrate}
    rows = comparison.weightings
    return Weightings(comparison, rows[0], next((row for row in rows if row.settings == own), rows[-1]))


def weightings_plot(found: Weightings) -> Image:
    """The two measures side by side, with a row for each weighting."""
    rows = found.comparison.weightings
    names, places = Axis.rows([row.label for row in rows]), range(len(rows))
    ends = [[row.loss_ratio_lower, row.loss_ratio, row.loss_ratio_upper] for row in rows]
    scores = Axis.from_zero([row.combined_score for row in rows], "Combined score (higher is better)")
    losses = Axis.around(
        [end for row in ends for end in row], "Left-out loss (lower is better)", include=[0.8, 1.25], log=True
    )
    combined, loss = Plot(scores, names, grid="x", accent=(rows.index(found.own), DARK_ORANGE)), Plot(losses, names)
    loss.rule(x=1)
    for y, row, (lower, ratio, upper) in zip(places, rows, ends, strict=True):
        colour = ORANGE if row is found.own else GREY if row is found.equal else BLUE
        combined.boxes(0, row.combined_score, y - 0.3, y + 0.3, colour)
        loss.line([lower, upper], y, colour)
        loss.dots(ratio, y, colour)
    alt = "Each weighting's combined score and left-out loss. The table that follows has the values."
    return draw([combined, loss], height=0.5 + 0.19 * len(rows), alt=alt)
