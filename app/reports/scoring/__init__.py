"""The report of one scoring."""

from app.reports.scoring.page import scoring_report

__all__ = ["scoring_report"]
