"""The extremes of a robustness analysis. Among equals the first row wins, so the chunking does not show."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from panelscore.models.base import Notice
from panelscore.scoring.arrays import Floats, nullable
from panelscore.studies.models.analysis_results import ExclusionSummary, Range, TargetMovement
from panelscore.tables.records import JsonRow

_SCORES = ("sa", "information", "combined_score")


class Extremes:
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

    def summary(self, n_excluded: int, whole: "Extremes") -> ExclusionSummary:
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


class Envelope:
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
    return quantiles[~np.isnan(quantiles)].tolist() or None
