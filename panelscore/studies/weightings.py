"""Moved to `panelscore.studies.weighting_comparison`."""

from panelscore.studies.weighting_comparison import compare_weightings

__all__ = ["compare_weightings"]
