"""Item and expert robustness."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from panelscore.chunks import Chunk
from panelscore.errors import Fault, InvalidInputError
from panelscore.scoring.analyses.robustness import Reduced, shifts, without_experts, without_items
from panelscore.scoring.analyses.subsets import Subsets, count_subsets
from panelscore.scoring.arrays import Bools, Floats, nullable
from panelscore.scoring.mixing import Mixer
from panelscore.studies.analyses.costs import cost_of_row
from panelscore.studies.analyses.extremes import Envelope, Extremes
from panelscore.studies.analyses.work import (
    Row,
    StudyWork,
    masks,
    mean_length,
    members,
    reason_notices,
    reasons,
    score_columns,
    to_rows,
)
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.results.analysis_tables import RobustnessResult


class Robustness(StudyWork[RobustnessRequest]):
    """A row for the whole panel, then one for each subset left out, the smaller first."""

    def prepare(self) -> None:
        panel, most = self.assessed.panel, self.request.max_excluded
        self.check_scorable()
        self._whole = Mixer(self.assessed, reused=True)
        self._of_items = self.request.kind == "item_robustness"
        all_ids = panel.item_ids if self._of_items else panel.expert_ids
        self._candidates = self.assessed.calibration_items() if self._of_items else np.arange(len(all_ids))
        self._ids = [all_ids[index] for index in self._candidates]
        self._targets = [panel.item_ids[index] for index in np.flatnonzero(np.isnan(panel.realizations))]
        self._check_size(len(self._ids), most)

        self._groups = [Subsets(len(self._ids), size, count_subsets(len(self._ids), size)) for size in range(most + 1)]
        self.n_rows = sum(group.count for group in self._groups)
        row_bytes = most * mean_length(self._ids)
        if self.request.settings.detail and self._targets:
            row_bytes += len(self._targets) * (mean_length(self._targets) + 20 * len(panel.levels))
        self.row_cost = cost_of_row(
            self.assessed, row_bytes=row_bytes, restacked=not self._of_items, left_out=most if self._of_items else 0
        )

    def _check_size(self, count: int, most: int) -> None:
        things = "answered calibration items" if self._of_items else "experts"
        if count < 2:
            detail = f"This analysis needs at least 2 {things}, and the panel has {count}."
            raise InvalidInputError(detail, code="panel_too_small")
        if most >= count:
            fault = Fault(f"the panel has {count} {things}, so at most {count - 1} can be left out", "/max_excluded")
            raise InvalidInputError("The analysis does not fit the panel.", [fault])

    def largest_size(self, rows: int) -> str | None:
        most = sum(total <= rows for total in accumulate(group.count for group in self._groups)) - 1
        return f"The largest max_excluded that fits is {most}." if most > 0 else None

    def run(self, number: int) -> Chunk:
        rows, envelope = [], self._envelope()
        for start, stop in self.batches(number):
            subsets = masks(self._groups, start, stop)
            reduced, excluded = self._without(subsets), members(subsets, self._ids)
            moved = shifts(self.assessed, self._baseline.on_axis[0], reduced.on_axis)
            envelope.add(reduced.quantiles, moved, excluded)
            rows += self._rows(excluded, reduced, moved)
        return Chunk(rows, envelope.to_json())

    def finish(self, chunks: Iterable[Chunk]) -> RobustnessResult:
        envelope, by_size, unscored = self._envelope(), defaultdict[int, Extremes](Extremes), Counter[str]()
        for chunk in chunks:
            envelope.merge(chunk.summary)
            unscored.update(row["reason"] for row in chunk.rows)
            for row in chunk.rows:
                by_size[len(row["excluded"])].add(row)
        whole = by_size.pop(0)
        return RobustnessResult(
            kind=self.request.kind,
            settings=self.request.settings,
            quantile_levels=self.assessed.panel.levels.tolist(),
            by_size=[extremes.summary(size, whole) for size, extremes in by_size.items()],
            targets=envelope.movements(self._targets),
            warnings=[*reason_notices(unscored, self.n_rows), *envelope.notices(self._targets)],
        )

    @cached_property
    def _baseline(self) -> Reduced:
        return self._without(np.zeros((1, len(self._ids)), dtype=bool))

    def _envelope(self) -> Envelope:
        return Envelope(self._baseline.quantiles[0])

    def _without(self, subsets: Bools) -> Reduced:
        if not self._of_items:
            return without_experts(self.assessed, subsets)
        excluded = np.zeros((len(subsets), len(self.assessed.panel.item_ids)), dtype=bool)
        excluded[:, self._candidates] = subsets
        return without_items(self._whole, excluded)

    def _rows(self, excluded: list[list[str]], reduced: Reduced, moved: Floats) -> list[Row]:
        scores = score_columns(reduced.scores)
        largest = np.fmax.reduce(moved, axis=1, initial=np.nan)
        furthest = np.nan_to_num(moved).argmax(axis=1).tolist() if self._targets else [0] * len(excluded)
        columns: dict[str, list[Any]] = {
            "excluded": excluded,
            "n_calibration": reduced.scores.count[:, 0].tolist(),
            "sa": scores["sa"],
            "log10_sa": nullable(reduced.scores.log_sa[:, 0] / math.log(10)),
            "information": scores["information"],
            "information_all": nullable(reduced.information_all),
            "combined_score": scores["combined_score"],
            "cutoff": nullable(reduced.cutoff),
            "largest_shift": nullable(largest),
            "largest_shift_item": [
                self._targets[target] if shift > 0 else None
                for target, shift in zip(furthest, largest.tolist(), strict=True)
            ],
            "reason": reasons(reduced.scores, reduced.no_weight),
        }
        if self.request.settings.detail:
            columns["quantiles"] = [dict(zip(self._targets, map(nullable, q), strict=True)) for q in reduced.quantiles]
        return to_rows(columns)
