"""The mathematics, on numpy arrays. The names in `__all__` are public; the modules behind them are not."""

from panelscore.scoring.kinds.probabilities import quadratic_score
from panelscore.scoring.kinds.quantiles import interval_score
from panelscore.scoring.rules.crps import crps_lognormal, crps_normal, crps_piecewise_linear, crps_uniform
from panelscore.scoring.rules.scale_invariant import scale_invariant_crps
from panelscore.scoring.sum_of_squares import (
    sum_of_squares_cdf,
    sum_of_squares_isf,
    sum_of_squares_log10_sf,
    sum_of_squares_log_cdf,
    sum_of_squares_log_sf,
    sum_of_squares_pdf,
    sum_of_squares_quantile,
    sum_of_squares_sf,
)

__all__ = [
    "crps_lognormal",
    "crps_normal",
    "crps_piecewise_linear",
    "crps_uniform",
    "interval_score",
    "quadratic_score",
    "scale_invariant_crps",
    "sum_of_squares_cdf",
    "sum_of_squares_isf",
    "sum_of_squares_log10_sf",
    "sum_of_squares_log_cdf",
    "sum_of_squares_log_sf",
    "sum_of_squares_pdf",
    "sum_of_squares_quantile",
    "sum_of_squares_sf",
]
