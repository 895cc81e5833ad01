"""The summary of an analysis, for a terminal."""

from collections.abc import Iterator

from panelscore.cli.terminal import printable, table
from panelscore.models.analysis import AnalysisResult
from panelscore.studies.models.analysis_results import OutOfSample
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.analysis_tables import CrossValidationResult, RandomExpertResult, RobustnessResult
from panelscore.wording import level_name


def result_tables(name: str | None, result: AnalysisResult) -> Iterator[str]:
    title = f"{printable(name or 'Panel')}: {result.kind.replace('_', ' ')}"
    match result:
        case RobustnessResult():
            yield f"{title}, {_method(result.settings)}"
            yield from _robustness(result)
        case CrossValidationResult():
            splits = "every split" if result.exhaustive else "sampled splits"
            yield f"{title}, {_method(result.settings)}; {splits}, scored by {result.evaluation_test}"
            yield _cross_validation(result)
        case RandomExpertResult():
            yield f"{title}, {result.settings.test} test, {result.shuffles:,} shuffles, seed {result.seed}"
            yield _random_expert(result)


def _method(settings: Settings) -> str:
    cutoff = "optimised cutoff" if settings.cutoff == "optimize" else f"cutoff {settings.cutoff:g}"
    return f"{settings.test} test, {settings.weighting} weights, {cutoff}"


def _robustness(result: RobustnessResult) -> Iterator[str]:
    first = result.by_size[0]
    rows: list[list[object]] = [[0, 1, *[first.sa.baseline] * 2, *[first.information.baseline] * 2, None, None]]
    for size in result.by_size:
        scores = (size.sa.lowest, size.sa.highest, size.information.lowest, size.information.highest)
        rows.append([size.n_excluded, size.n_subsets, *scores, size.largest_shift, _ids(size.sa.lowest_without)])
    header = ["left out", "sets", "SA from", "to", "information from", "to", "largest shift", "lowest SA without"]
    yield table(header, rows)

    if targets := [target for target in result.targets if target.baseline]:
        middle = len(result.quantile_levels) // 2
        header = ["target", level_name(result.quantile_levels[middle]), "from", "to", "largest shift", "without"]
        rows = []
        for target in targets:
            values = [quantiles[middle] for quantiles in (target.baseline, target.lowest, target.highest) if quantiles]
            rows.append([target.id, *values, target.largest_shift, _ids(target.largest_shift_without)])
        yield table(header, rows)
        yield "A shift is a quantile's move over the distance between the whole panel's outer quantiles."


def _ids(ids: list[str] | None) -> str | None:
    return None if ids is None else ", ".join(ids)


def _cross_validation(result: CrossValidationResult) -> str:
    def cells(comparison: OutOfSample) -> list[object]:
        sides = (comparison.trained, comparison.equal)
        means = [side and getattr(side, name) for name in ("sa", "information") for side in sides]
        return [*means, comparison.ratio_of_means, comparison.geometric_mean_ratio, comparison.win_share]

    header = ["training", "splits", "SA", "equal", "information", "equal", "ratio of means", "geomean ratio", "wins"]
    rows = [[str(size.training_size), size.n_splits, *cells(size)] for size in result.by_size]
    return table(header, [*rows, ["all", sum(size.n_splits for size in result.by_size), *cells(result.overall)]], 3)


def _random_expert(result: RandomExpertResult) -> str:
    rows = [
        [name, test.observed, test.shuffled_mean, test.p_value, "yes" if test.stands_out else "no"]
        for name, test in result.statistics.items()
    ]
    return table(["statistic", "real panel", "mean of shuffles", "p-value", "stands out"], rows)
