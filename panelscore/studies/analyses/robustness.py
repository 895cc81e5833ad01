"""Item and expert robustness. Among equal extremes the first row wins, so the chunking does not show."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, compress, filterfalse
from typing import Any

import numpy as np

from panelscore.chunks import Chunk
from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Notice
from panelscore.scoring.analyses.robustness import Reduced, Reducer
from panelscore.scoring.analyses.subsets import Subsets, count_subsets
from panelscore.scoring.arrays import Floats, nullable, to_rows
from panelscore.studies.analyses.work import StudyWork, cost_of_row, masks, mean_length, members, reason_notices
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.models.analysis_results import ExclusionSummary, Range, RobustnessRow, TargetMovement
from panelscore.studies.results.record_tables import RobustnessResult
from panelscore.tables.records import JsonRow

_SCORES = ("sa", "information", "combined_score")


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
        things = "answered calibration items" if self._of_items else "experts"
        self.require(count := len(self._ids), things)
        if most >= count:
            fault = Fault(f"the panel has {count} {things}, so at most {count - 1} can be left out", "/max_excluded")
            raise InvalidInputError("The analysis does not fit the panel.", [fault])

        self._groups = [Subsets(count, size, count_subsets(count, size)) for size in range(most + 1)]
        self.n_rows = sum(group.count for group in self._groups)
        row_bytes = most * mean_length(self._ids)
        if self.request.settings.detail and self._targets:
            row_bytes += len(self._targets) * mean_length(self._targets) + 20 * sum(self._targets.values())
        self.row_cost = cost_of_row(
            self.assessed, row_bytes=row_bytes, restacked=not self._of_items, left_out=most if self._of_items else 0
        )

    def largest_size(self, rows: int) -> str | None:
        most = sum(total <= rows for total in accumulate(group.count for group in self._groups)) - 1
        return f"The largest max_excluded that fits is {most}." if most > 0 else None

    def run(self, number: int) -> Chunk:
        rows, envelope = [], _Envelope(self._baseline)
        for start, stop in self.batches(number):
            subsets = masks(self._groups, start, stop)
            reduced, excluded = self._reducer.without(subsets), members(subsets, self._ids)
            envelope.add(reduced.values, reduced.shifts, excluded)
            rows += self._rows(excluded, reduced)
        return Chunk(rows, envelope.to_json())

    def finish(self, chunks: Iterable[Chunk]) -> RobustnessResult:
        envelope, by_size, unscored = _Envelope(self._baseline), defaultdict[int, _Extremes](_Extremes), Counter[str]()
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
            item_levels=self.assessed.options.item_levels,
            outcomes=self.assessed.options.outcomes,
            by_size=[extremes.summary(size, whole) for size, extremes in by_size.items()],
            targets=envelope.movements(list(self._targets)),
            warnings=[*reason_notices(unscored, self.n_rows), *envelope.notices(list(self._targets))],
        )

    @cached_property
    def _baseline(self) -> Floats:
        return self._reducer.whole().values[0]

    def _rows(self, excluded: list[list[str]], reduced: Reduced) -> list[JsonRow]:
        largest, targets = np.fmax.reduce(reduced.shifts, axis=1, initial=np.nan), list(self._targets)
        furthest = np.nan_to_num(reduced.shifts).argmax(axis=1).tolist() if targets else [0] * len(excluded)
        moved = [
            targets[target] if shift > 0 else None for target, shift in zip(furthest, largest.tolist(), strict=True)
        ]
        columns: dict[str, Any] = {
            "excluded": excluded,
            "largest_shift": largest,
            "largest_shift_item": moved,
            **reduced.columns,
        }
        if self.request.settings.detail:
            columns["quantiles"] = [
                {
                    target: nullable(own[:width])
                    for (target, width), own in zip(self._targets.items(), values, strict=True)
                }
                for values in reduced.values
            ]
        return to_rows({name: columns[name] for name in RobustnessRow.model_fields if name in columns})


class _Extremes:
    """The rows with the lowest and highest scores, of those added."""

    def __init__(self) -> None:
        self._n_rows = self._n_scored = 0
        self._lowest: dict[str, JsonRow] = {}
        self._highest: dict[str, JsonRow] = {}
        self._shift: float | None = None

    def add(self, row: JsonRow) -> None:
        self._n_rows += 1
        if row["largest_shift"] is not None:
            self._shift = max(self._shift or 0.0, row["largest_shift"])
        if row["reason"] is None:
            self._n_scored += 1
            for name in _SCORES:
                if row[name] < self._lowest.setdefault(name, row)[name]:
                    self._lowest[name] = row
                if row[name] > self._highest.setdefault(name, row)[name]:
                    self._highest[name] = row

    def summary(self, n_excluded: int, whole: "_Extremes") -> ExclusionSummary:
        """`whole` holds the one row that leaves nothing out."""
        ranges = {}
        for name in _SCORES:
            baseline, low, high = (rows.get(name, {}) for rows in (whole._lowest, self._lowest, self._highest))
            ranges[name] = Range(
                baseline=baseline.get(name),
                lowest=low.get(name),
                highest=high.get(name),
                lowest_without=low.get("excluded"),
                highest_without=high.get("excluded"),
            )
        return ExclusionSummary(
            n_excluded=n_excluded, n_subsets=self._n_rows, n_scored=self._n_scored, largest_shift=self._shift, **ranges
        )


class _Envelope:
    """Where the targets' quantiles have been, from a baseline of (targets, levels)."""

    def __init__(self, baseline: Floats) -> None:
        self._baseline = self._lowest = self._highest = baseline
        self._shift = np.where(np.isnan(baseline[:, 0]), np.nan, 0.0)
        self._without: list[list[str] | None] = [None] * len(baseline)
        self._unpooled = np.zeros(len(baseline), dtype=np.int64)

    def add(self, quantiles: Floats, shifts: Floats, excluded: list[list[str]]) -> None:
        """Take in quantiles (rows, targets, levels) and their shifts (rows, targets)."""
        self.merge(
            {
                "lowest": np.fmin.reduce(quantiles),
                "highest": np.fmax.reduce(quantiles),
                "shift": np.fmax.reduce(shifts),
                "without": [excluded[row] for row in np.nan_to_num(shifts).argmax(axis=0).tolist()],
                "unpooled": np.isnan(quantiles[..., 0]).sum(axis=0),
            }
        )

    def merge(self, later: dict[str, Any]) -> None:
        """Take in the envelope of later rows, as `to_json` gives it."""
        lowest, highest, shift = (np.array(later[name], dtype=float) for name in ("lowest", "highest", "shift"))
        self._lowest = np.fmin(self._lowest, lowest.reshape(self._baseline.shape))
        self._highest = np.fmax(self._highest, highest.reshape(self._baseline.shape))
        for target in np.flatnonzero(shift > self._shift):
            self._shift[target], self._without[target] = shift[target], later["without"][target]
        self._unpooled += np.array(later["unpooled"], dtype=np.int64)

    def to_json(self) -> dict[str, Any]:
        return {
            "lowest": nullable(self._lowest.ravel()),
            "highest": nullable(self._highest.ravel()),
            "shift": nullable(self._shift),
            "without": self._without,
            "unpooled": self._unpooled.tolist(),
        }

    def movements(self, targets: Sequence[str]) -> list[TargetMovement]:
        shifts = nullable(self._shift)
        return [
            TargetMovement(
                id=target,
                baseline=_whole(self._baseline[index]),
                lowest=_whole(self._lowest[index]),
                highest=_whole(self._highest[index]),
                largest_shift=shifts[index],
                largest_shift_without=self._without[index],
                n_unpooled=int(self._unpooled[index]),
            )
            for index, target in enumerate(targets)
        ]

    def notices(self, targets: Sequence[str]) -> Iterator[Notice]:
        if not targets:
            yield Notice(code="no_targets", message="Every item has a realization, so there is no target to move.")
        for index in np.flatnonzero(self._unpooled).tolist():
            message = (
                f"Nobody with weight answered item {targets[index]} in {self._unpooled[index]:,} of the rows, "
                "which then have no forecast of it."
            )
            yield Notice(code="item_not_pooled", message=message, item=targets[index])


def _whole(quantiles: Floats) -> list[float] | None:
    return list(filterfalse(math.isnan, quantiles.tolist())) or None
