"""Item and expert robustness."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate, compress
from typing import Any

import numpy as np

from panelscore.chunks import Chunk
from panelscore.errors import Fault, InvalidInputError
from panelscore.scoring.analyses.robustness import Reduced, Reducer
from panelscore.scoring.analyses.subsets import Subsets, count_subsets
from panelscore.scoring.arrays import Floats, nullable, to_rows
from panelscore.studies.analyses.costs import cost_of_row
from panelscore.studies.analyses.extremes import Envelope, Extremes
from panelscore.studies.analyses.work import (
    StudyWork,
    masks,
    mean_length,
    members,
    reason_notices,
    reasons,
    score_columns,
)
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.results.analysis_tables import RobustnessResult
from panelscore.tables.records import JsonRow


class Robustness(StudyWork[RobustnessRequest]):
    """A row for the whole panel, then one for each subset left out, the smaller first."""

    def prepare(self) -> None:
        assessed, most = self.assessed, self.request.max_excluded
        self.check_scorable()
        self._of_items, item_ids = self.request.kind == "item_robustness", assessed.item_ids
        self._reducer = reducer = Reducer(assessed, of_items=self._of_items)
        self._ids = [(item_ids if self._of_items else assessed.options.expert_ids)[i] for i in reducer.candidates]
        widths = (assessed.blocks[owner].width for owner in assessed.owners)
        self._targets = dict(compress(zip(item_ids, widths, strict=True), reducer.targets))  # each with its width
        self._check_size(len(self._ids), most)

        self._groups = [Subsets(len(self._ids), size, count_subsets(len(self._ids), size)) for size in range(most + 1)]
        self.n_rows = sum(group.count for group in self._groups)
        row_bytes = most * mean_length(self._ids)
        if self.request.settings.detail and self._targets:
            row_bytes += len(self._targets) * mean_length(self._targets) + 20 * sum(self._targets.values())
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
        rows, envelope = [], Envelope(self._baseline)
        for start, stop in self.batches(number):
            subsets = masks(self._groups, start, stop)
            reduced, excluded = self._reducer.without(subsets), members(subsets, self._ids)
            envelope.add(reduced.values, reduced.shifts, excluded)
            rows += self._rows(excluded, reduced)
        return Chunk(rows, envelope.to_json())

    def finish(self, chunks: Iterable[Chunk]) -> RobustnessResult:
        envelope, by_size, unscored = Envelope(self._baseline), defaultdict[int, Extremes](Extremes), Counter[str]()
        for chunk in chunks:
            envelope.merge(chunk.summary)
            unscored.update(row["reason"] for row in chunk.rows)
            for row in chunk.rows:
                by_size[len(row["excluded"])].add(row)
        whole = by_size.pop(0)
        return RobustnessResult(
            kind=self.request.kind,
            settings=self.request.settings,
            quantile_levels=self.assessed.options.bin_levels.tolist(),
            by_size=[extremes.summary(size, whole) for size, extremes in by_size.items()],
            targets=envelope.movements(list(self._targets)),
            warnings=[*reason_notices(unscored, self.n_rows), *envelope.notices(list(self._targets))],
        )

    @cached_property
    def _baseline(self) -> Floats:
        return self._reducer.whole().values[0]

    def _rows(self, excluded: list[list[str]], reduced: Reduced) -> list[JsonRow]:
        scores, moved, targets = score_columns(reduced.scores), reduced.shifts, list(self._targets)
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
                targets[target] if shift > 0 else None for target, shift in zip(furthest, largest.tolist(), strict=True)
            ],
            "reason": reasons(reduced.scores, reduced.no_weight),
        }
        if self.request.settings.detail:
            columns["quantiles"] = [
                {
                    target: nullable(own[:width])
                    for (target, width), own in zip(self._targets.items(), values, strict=True)
                }
                for values in reduced.values
            ]
        return to_rows(columns)
