"""Forecasts that are one number."""

from typing import ClassVar

import numpy as np

from panelscore.scoring.arrays import Floats
from panelscore.scoring.kinds.base import Kind, ScoreColumns, weighted_mean, weighted_median


class _Points(Kind):
    def outline(self, wanted: Floats) -> tuple[Floats, Floats]:
        return np.where(wanted == 0.5, self.values, np.nan), self.observed


class Means(_Points):
    """Scored by the squared error. The mean of a linear pool is the weighted mean of the members' means."""

    scores = relative = ("se_point",)
    labels: ClassVar = {"se_point": "squared error"}

    def score(self) -> ScoreColumns:
        return {"se_point": np.square(self.values[:, 0] - self.observed)}


class Medians(_Points):
    """Scored by the absolute error. The members' medians do not tell that of their linear pool."""

    scores = relative = ("ae_point",)
    labels: ClassVar = {"ae_point": "absolute error"}
    pools: ClassVar = {"mean": weighted_mean, "median": weighted_median}

    def score(self) -> ScoreColumns:
        return {"ae_point": np.abs(self.values[:, 0] - self.observed)}
