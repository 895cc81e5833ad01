"""The sections of a report that show analyses."""

from collections.abc import Mapping

from panelscore.models.analysis import AnalysisResult
from panelscore.pages.labels import label_of
from panelscore.pages.render import MAX_TABLE_ROWS, Section, render_section
from panelscore.studies.report.analyses import figures
from panelscore.studies.results.analysis_tables import CrossValidationResult, RandomExpertResult, RobustnessResult

_SHOWN_EXCLUSIONS = 10


def analysis_section(result: AnalysisResult, aliases: Mapping[str, str] | None = None) -> Section:
    """The section on an analysis of a study. Its figures show the rows that the result holds.

    With `aliases`, experts are called by them, and warnings that name one are left out.
    """
    if aliases:
        result = result.model_copy(update={"warnings": [warning for warning in result.warnings if not warning.expert]})
    match result:
        case RobustnessResult():
            return _robustness(result, aliases if result.kind == "expert_robustness" else None)
        case CrossValidationResult():
            return _cross_validation(result)
        case RandomExpertResult():
            return _random_expert(result)
    raise TypeError(f"{result.kind} is not an analysis of a study")


def _robustness(result: RobustnessResult, aliases: Mapping[str, str] | None) -> Section:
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
    return render_section(
        "studies:analyses/robustness.html",
        title=f"Robustness to leaving out {thing}s",
        result=result,
        thing=thing,
        aliased=lambda ids: [aliases[name] for name in ids] if aliases else ids,
        whole=whole,
        singles=singles[:_SHOWN_EXCLUSIONS],
        targets=targets[:MAX_TABLE_ROWS],
        n_targets=len(targets),
        ranges=figures.score_ranges(result, thing) if any(size.n_scored for size in result.by_size) else None,
    )


def _cross_validation(result: CrossValidationResult) -> Section:
    return render_section(
        "studies:analyses/cross_validation.html",
        title="Out-of-sample validation",
        result=result,
        test=label_of(result.evaluation_test).name,
        sizes=result.by_size[:MAX_TABLE_ROWS],
        curves=figures.validation_curves(result) if result.overall.trained else None,
    )


def _random_expert(result: RandomExpertResult) -> Section:
    return render_section(
        "studies:analyses/random_expert.html",
        title="Do the experts really differ?",
        result=result,
        test=label_of(result.settings.test).name,
        names=figures.STATISTIC_NAMES,
        histograms=figures.shuffle_histograms(result),
    )
