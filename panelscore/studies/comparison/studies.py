"""Moved to `panelscore.studies.comparison`."""

from panelscore.studies.comparison import NamedPanel, check_study_count, compare

__all__ = ["NamedPanel", "check_study_count", "compare"]
