"""Moved to `panelscore.studies.analyses`."""

from panelscore.studies.analyses import WORK, plan_work

__all__ = ["WORK", "plan_work"]
