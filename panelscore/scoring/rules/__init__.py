"""Scoring rules for single forecasts. Arguments broadcast against each other as numpy's do."""

from panelscore.scoring.kinds.probabilities import quadratic_score
from panelscore.scoring.kinds.quantiles import interval_score
from panelscore.scoring.rules.crps import crps_lognormal, crps_normal, crps_piecewise_linear, crps_uniform
from panelscore.scoring.rules.scale_invariant import scale_invariant_crps

__all__ = [
    "crps_lognormal",
    "crps_normal",
    "crps_piecewise_linear",
    "crps_uniform",
    "interval_score",
    "quadratic_score",
    "scale_invariant_crps",
]
