"""Out-of-sample validation of the weights."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from statistics import fmean

from panelscore.chunks import Chunk
from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Notice
from panelscore.scoring.analyses.out_of_sample import Validator
from panelscore.scoring.analyses.subsets import MANY, share_out
from panelscore.scoring.arrays import to_rows
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.analyses.work import StudyWork, cost_of_row, masks, mean_length, members, reason_notices
from panelscore.studies.models.analysis_requests import CrossValidationRequest
from panelscore.studies.models.analysis_results import MeanScores, OutOfSample, TrainingSizeSummary
from panelscore.studies.results.record_tables import CrossValidationResult
from panelscore.tables.records import JsonRow

_SCORES = tuple(MeanScores.model_fields)
_SUMMED = (*_SCORES, *(f"equal_{name}" for name in _SCORES), "log10_ratio")


class CrossValidation(StudyWork[CrossValidationRequest]):
    """A row for each split, by rising training size."""

    def prepare(self) -> None:
        request, n = self.request, len(self.assessed.calibration_items())
        self.require(n, "answered calibration items")
        self._test = request.evaluation_test or request.settings.test
        self.keep_calibration_items(self._test, request.settings.test if request.settings.has_cutoff else self._test)
        sizes = sorted(set(request.training_sizes or range(1, n)))
        if faults := list(self._faults(n, sizes)):
            raise InvalidInputError("The analysis does not fit the panel.", faults)
        if not WEIGHTINGS[self.request.settings.weighting].trained:
            self.check_scorable()
        self._groups = share_out(n, sizes, request.max_splits, request.seed)
        self.n_rows = sum(group.count for group in self._groups)
        row_bytes = fmean(sizes) * mean_length(self.assessed.item_ids)
        self.row_cost = cost_of_row(self.assessed, row_bytes=row_bytes, left_out=n - 1, evaluation_test=self._test)

    def _faults(self, n: int, sizes: list[int]) -> Iterator[Fault]:
        if sizes[-1] >= n:
            cause = f"the panel has {n} answered calibration items, so at most {n - 1} can be trained on"
            yield Fault(cause, "/training_sizes")
        elif self.request.max_splits < len(sizes):
            yield Fault(f"there are {len(sizes)} training sizes, and each needs a split", "/max_splits")

    def largest_size(self, rows: int) -> str | None:
        if rows >= len(self._groups):
            return f"The largest max_splits that fits is {rows}."
        return f"At most {rows} splits fit: give that as max_splits, and no more training_sizes." if rows else None

    @cached_property
    def _validator(self) -> Validator:
        return Validator(self.assessed, self._test)

    def run(self, number: int) -> Chunk:
        rows = []
        for start, stop in self.batches(number):
            training = masks(self._groups, start, stop)
            sizes = {"training": members(training, self.assessed.item_ids), "training_size": training.sum(axis=1)}
            rows += to_rows(sizes | self._validator.validate(training))
        return Chunk(rows)

    def finish(self, chunks: Iterable[Chunk]) -> CrossValidationResult:
        totals, unscored = {group.size: _Totals() for group in self._groups}, Counter[str]()
        for row in (row for chunk in chunks for row in chunk.rows):
            if row["reason"]:
                unscored[row["reason"]] += 1
            else:
                totals[row["training_size"]].add(row)
        by_size = [
            TrainingSizeSummary(
                **dict(_comparison([totals[group.size]])),
                training_size=group.size,
                n_splits=group.count,
                n_possible=group.possible if group.possible < MANY else None,
                exhaustive=group.exhaustive,
                n_scored=totals[group.size].count,
            )
            for group in self._groups
        ]
        return CrossValidationResult(
            kind=self.request.kind,
            settings=self.request.settings,
            evaluation_test=self._test,
            seed=self.request.seed,
            exhaustive=all(size.exhaustive for size in by_size),
            overall=_comparison(totals.values()),
            by_size=by_size,
            warnings=[*reason_notices(unscored, self.n_rows), *self._notices(by_size)],
        )

    def _notices(self, by_size: list[TrainingSizeSummary]) -> Iterator[Notice]:
        if sampled := [size for size in by_size if not size.exhaustive]:
            message = (
                f"{len(sampled):,} of the {len(by_size):,} training sizes have more splits than can be tried, "
                f"so a sample was drawn with the seed {self.request.seed}."
            )
            yield Notice(code="splits_sampled", message=message)
        if not (weighting := WEIGHTINGS[self.request.settings.weighting]).trained:
            message = f"{weighting.label} weights learn nothing from the training items."
            yield Notice(code="weights_not_trained", message=message)
        if any(size.n_scored and None in (size.ratio_of_means, size.geometric_mean_ratio) for size in by_size):
            message = "Some scores are 0 or too small to write, so a ratio of them is not given. The rows have its log."
            yield Notice(code="ratio_undefined", message=message)


class _Totals:
    """Sums over the scored splits of one size, taken in the rows' order so that the chunking does not show."""

    def __init__(self) -> None:
        self.count, self.wins, self.sums = 0, 0.0, dict.fromkeys(_SUMMED, 0.0)

    def add(self, row: JsonRow) -> None:
        self.count += 1
        if row["log10_ratio"] is None:  # one side held impossible what happened
            self.wins += row["sa"] > row["equal_sa"]
            row = row | {"log10_ratio": math.nan}
        self.wins += 0.5 if row["log10_ratio"] == 0 else row["log10_ratio"] > 0
        for name in _SUMMED:
            self.sums[name] += row[name]


def _comparison(sizes: Iterable[_Totals]) -> OutOfSample:
    """Of one size, or of several that count alike."""
    scored = [totals for totals in sizes if totals.count]
    if not scored:
        return OutOfSample(trained=None, equal=None, win_share=None, ratio_of_means=None, geometric_mean_ratio=None)
    means = {name: fmean(totals.sums[name] / totals.count for totals in scored) for name in _SUMMED}
    pairs = [(totals.sums["combined_score"], totals.sums["equal_combined_score"]) for totals in scored]
    defined = all(ours and theirs for ours, theirs in pairs)
    return OutOfSample(
        trained=MeanScores(**{name: means[name] for name in _SCORES}),
        equal=MeanScores(**{name: means[f"equal_{name}"] for name in _SCORES}),
        win_share=fmean(totals.wins / totals.count for totals in scored),
        ratio_of_means=_power(fmean(math.log10(a) - math.log10(b) for a, b in pairs)) if defined else None,
        geometric_mean_ratio=_power(means["log10_ratio"]),
    )


def _power(log10: float) -> float | None:
    return 10.0**log10 if abs(log10) < 300 else None
