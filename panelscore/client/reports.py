"""Reports, and the comparison across studies."""

from collections.abc import Sequence
from typing import Any

from panelscore.client.transport import Json, Resource, path
from panelscore.models.keywords import with_keywords
from panelscore.studies.models.analysis_requests import request_fields
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.report import ReportRequest
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.comparison_tables import Comparison


class Reports(Resource):
    """A report is the text of one HTML page. Save it as UTF-8."""

    def panel(self, panel: Panel | Json, settings: Settings | Json | None = None, **options: Any) -> str:
        """Score a panel and report on it, storing nothing. The keywords are settings and the report's options."""
        body = request_fields(ReportRequest, options, {"panel": panel, "settings": settings})
        return self._transport.html("POST", path("score", "report"), json=body)

    def scoring(self, study_id: str, scoring_id: str, **options: Any) -> str:
        """The report of a stored scoring. The keywords are the report's options."""
        return self._transport.html("GET", path("studies", study_id, "scorings", scoring_id, "report"), params=options)

    def comparison(
        self, study_ids: Sequence[str] | None = None, settings: ComparisonSettings | Json | None = None, **options: Any
    ) -> str:
        """The report of what `compare` gives as numbers."""
        body = {"study_ids": study_ids, "settings": with_keywords(ComparisonSettings, options, settings)}
        return self._transport.html("POST", path("comparisons", "report"), json=body)

    def compare(
        self, study_ids: Sequence[str] | None = None, settings: ComparisonSettings | Json | None = None, **options: Any
    ) -> Comparison:
        """Compare the tests of statistical accuracy over stored studies, by default all."""
        body = {"study_ids": study_ids, "settings": with_keywords(ComparisonSettings, options, settings)}
        return self._transport.call(Comparison, "POST", path("comparisons"), json=body)
