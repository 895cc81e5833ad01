"""Cross-validate CRPS and chi-square weights against equal weights on a folder of studies, for docs/evidence.md.

    python -m scripts.cross_validate ../shared/data/delft

Each kind of weights is judged by both tests, on the same splits. It prints Markdown and takes a few minutes.
"""

import sys
from collections.abc import Iterator
from itertools import product
from statistics import fmean
from typing import TypeVar

import numpy as np
from scipy.stats import binomtest

from panelscore.studies.analyses import plan_work
from panelscore.studies.files import read_folder
from panelscore.studies.models.analysis_requests import CrossValidationRequest
from panelscore.studies.models.analysis_results import MeanScores
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.record_tables import CrossValidationResult

Value = TypeVar("Value")

TESTS = ("crps", "chi2")
CUTOFFS: tuple[float | str, ...] = (0.0, "optimize")
MAX_SPLITS = 5_000  # every split of up to 12 items


def validate(panel: Panel, test: str, cutoff: float | str, judge: str) -> CrossValidationResult:
    settings = Settings.model_validate({"test": test, "cutoff": cutoff})
    request = CrossValidationRequest(
        kind="cross_validation", max_splits=MAX_SPLITS, evaluation_test=judge, settings=settings
    )
    work = plan_work(panel, request)
    result = work.finish(map(work.run, range(work.n_chunks)))
    assert isinstance(result, CrossValidationResult)
    return result


def defined(value: Value | None) -> Value:
    if value is None:
        sys.exit("A study has no split with scores.")
    return value


def versus(given: list[float | None]) -> list[str]:
    """The geometric mean of the studies' ratios, and how many are above 1, with a two-sided sign test."""
    ratios = [defined(ratio) for ratio in given]
    wins = sum(ratio > 1 for ratio in ratios)
    return [f"{np.exp(np.log(ratios).mean()):.2f}", f"{wins} (p = {binomtest(wins, len(ratios)).pvalue:.2g})"]


def tables(panels: list[Panel]) -> Iterator[str]:
    results = {key: [validate(panel, *key) for panel in panels] for key in product(TESTS, CUTOFFS, TESTS)}
    first = next(iter(results.values()))
    splits = sum(size.n_splits for result in first for size in result.by_size)
    yield f"{len(panels)} studies, {sum(result.exhaustive for result in first)} with every split; {splits:,} splits."

    against_equal, head_to_head = [], []
    for judge in TESTS:
        equal = [result.overall.equal for result in results[judge, 0.0, judge]]
        against_equal.append([judge, "equal", *means(equal)])
        for cutoff in CUTOFFS:
            name = "optimised" if cutoff else "cutoff 0"
            overall = {test: [result.overall for result in results[test, cutoff, judge]] for test in TESTS}
            for test, studies in overall.items():
                against_equal.append(
                    [
                        judge,
                        f"{test}, {name}",
                        *means([study.trained for study in studies]),
                        *versus([study.ratio_of_means for study in studies]),
                        *versus([study.geometric_mean_ratio for study in studies]),
                    ]
                )
            pairs = list(zip(*overall.values(), strict=True))
            head_to_head.append(
                [
                    judge,
                    name,
                    *versus([defined(a.ratio_of_means) / defined(b.ratio_of_means) for a, b in pairs]),
                    *versus([defined(a.geometric_mean_ratio) / defined(b.geometric_mean_ratio) for a, b in pairs]),
                ]
            )
    ratios = ["Ratio of means", "Studies won", "Geometric mean ratio", "Studies won"]
    yield markdown(["Judged by", "Weights", "SA", "Information", *ratios], against_equal)
    yield markdown(["Judged by", "Cutoff", *ratios], head_to_head)


def means(studies: list[MeanScores | None]) -> list[str]:
    return [f"{fmean(getattr(defined(study), name) for study in studies):.2f}" for name in ("sa", "information")]


def markdown(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *(row + [""] * (len(header) - len(row)) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    print(*tables([imported.panel for imported in read_folder(sys.argv[1]).values()]), sep="\n\n")
