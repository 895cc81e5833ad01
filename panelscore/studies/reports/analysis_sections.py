"""The sections of a report that show analyses, and their figures."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from panelscore.models.base import AnalysisResult
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, GREY, LIGHT_BLUE, ORANGE, Image
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import Section, figure, render_section
from panelscore.studies.models.analysis_results import ShuffleRow
from panelscore.studies.reports.item_figures import Marks
from panelscore.studies.results.findings import analysis_findings
from panelscore.studies.results.record_tables import CrossValidationResult, RandomExpertResult, RobustnessResult

_SCORES = {"sa": "Statistical accuracy", "information": "Information", "combined_score": "Combined score"}
_STATISTICS = {name: field.title for name, field in ShuffleRow.model_fields.items() if field.title}
_HISTOGRAM_BINS = 24
_MOST_MARKERS = 30
_SHOWN_EXCLUSIONS = 10


def analysis_section(result: AnalysisResult, aliases: Mapping[str, str] | None = None) -> Section:
    """The section on an analysis of a study. Its figures show the rows that the result holds.

    With `aliases`, experts are called by them, and warnings that name one are left out.
    """
    if aliases:
        result = result.model_copy(update={"warnings": [warning for warning in result.warnings if not warning.expert]})
    section = partial(render_section, result=result, findings=list(analysis_findings(result)))
    match result:
        case RobustnessResult():
            return _robustness(section, result, aliases if result.kind == "expert_robustness" else None)
        case CrossValidationResult():
            return section("studies:analyses/cross_validation.html", title="Out-of-sample validation")
        case RandomExpertResult():
            template = "studies:analyses/random_expert.html"
            return section(template, title="Do the experts really differ?", names=_STATISTICS)
    raise TypeError(f"{result.kind} is not an analysis of a study")


def _robustness(section: partial[Section], result: RobustnessResult, aliases: Mapping[str, str] | None) -> Section:
    thing = "item" if result.kind == "item_robustness" else "expert"
    singles = [row for row in result.rows if len(row.excluded) == 1]
    whole = result.rows[0]
    # Those that leave no decision maker come first, then those that move a target or the score the most.
    singles.sort(
        key=lambda row: (
            row.reason == whole.reason,
            -(row.largest_shift or 0),
            -abs((row.combined_score or 0) - (whole.combined_score or 0)),
        )
    )
    targets = sorted((t for t in result.targets if t.baseline), key=lambda target: -(target.largest_shift or 0))
    return section(
        "studies:analyses/robustness.html",
        title=f"Robustness to leaving out {thing}s",
        thing=thing,
        aliased=lambda ids: [aliases.get(name, name) for name in ids] if aliases else ids,
        whole=whole,
        singles=singles[:_SHOWN_EXCLUSIONS],
        targets=targets,
        columns=Marks.main(result.levels_of(target.id) for target in targets if target.id not in result.outcomes),
    )


@figure
def score_ranges(result: RobustnessResult, thing: str) -> Image:
    sizes = [size for size in result.by_size if size.n_scored]
    counts, plots = np.array([size.n_excluded for size in sizes]), []
    across = Axis(counts[0] - 0.6, counts[-1] + 0.6, f"{thing.capitalize()}s left out", holds="counts")
    half = (across.high - across.low) / 50
    for name, title in _SCORES.items():
        ranges = [getattr(size, name) for size in sizes]
        lowest, highest, baseline = [r.lowest for r in ranges], [r.highest for r in ranges], ranges[0].baseline
        plots.append(plot := Plot(across, Axis.from_zero([*highest, baseline]), title))
        plot.boxes(counts - half, counts + half, lowest, highest, LIGHT_BLUE)
        plot.dots(np.tile(counts, 2), lowest + highest, BLUE)
        if baseline is not None:
            plot.rule(y=baseline, colour=ORANGE, dashed=False, width=1)
    alt = f"The lowest and highest scores of the decision maker by the number of {thing}s left out."
    return draw(plots, height=1.9, alt=alt)


@figure
def validation_curves(result: CrossValidationResult) -> Image:
    sizes = [size for size in result.by_size if size.n_scored]
    counts, plots = [size.training_size for size in sizes], []
    across = Axis(counts[0] - 0.5, counts[-1] + 0.5, "Training items", holds="counts")
    for name, title in _SCORES.items():
        trained, equal = ([getattr(getattr(s, side), name) for s in sizes] for side in ("trained", "equal"))
        plots.append(plot := Plot(across, Axis.from_zero(trained + equal), title))
        for values, colour, label in ((trained, BLUE, "Trained weights"), (equal, ORANGE, "Equal weights")):
            plot.line(counts, values, colour, label=label, dashed=values is equal)
            if len(sizes) <= _MOST_MARKERS:
                plot.dots(counts, values, colour)
    return draw(plots, height=2.0, alt="Mean out-of-sample scores of trained and of equal weights, by training size.")


@figure
def shuffle_histograms(result: RandomExpertResult) -> Image:
    plots = []
    for name, title in _STATISTICS.items():
        values, observed = np.array([getattr(row, name) for row in result.rows]), result.statistics[name].observed
        top = max(values.max(), observed, 1e-200)
        counts, edges = np.histogram(values, _HISTOGRAM_BINS, (0, top))
        plots.append(plot := Plot(Axis.around([0, top]), Axis.from_zero(counts, names=()), title))
        plot.boxes(edges[:-1], edges[1:], 0, counts, GREY)
        plot.rule(x=observed, colour=ORANGE, dashed=False, width=1.4)
    alt = "Histograms of six statistics over the shuffled panels, with the real panel's marked."
    return draw(plots, widths=(1, 1, 1), height=2.8, alt=alt)
