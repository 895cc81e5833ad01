"""Moved to `panelscore.studies.models.analysis_requests`."""

from panelscore.studies.models.analysis_requests import analysis_fields, request_fields

__all__ = ["analysis_fields", "request_fields"]
