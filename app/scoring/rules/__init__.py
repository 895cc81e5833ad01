"""Scoring rules for single forecasts. Arguments broadcast against each other as numpy's do."""

from app.scoring.rules.crps import crps_piecewise_linear
from app.scoring.rules.interval import interval_score

__all__ = ["crps_piecewise_linear", "interval_score"]
