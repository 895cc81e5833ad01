"""Moved to `panelscore.studies.results.comparison_tables`."""

from panelscore.studies.results.comparison_tables import WeightingComparison

__all__ = ["WeightingComparison"]
