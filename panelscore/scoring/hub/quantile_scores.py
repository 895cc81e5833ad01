"""Forwards to `panelscore.scoring.kinds.quantiles`."""

from panelscore.scoring.kinds.quantiles import weighted_interval_score

__all__ = ["weighted_interval_score"]
