"""Analyses of studies. Those of hubs are started elsewhere, and followed here."""

import math
from collections.abc import Callable, Iterator
from time import monotonic, sleep
from typing import Any, Literal

from panelscore.background import UNFINISHED, Analysis, AnalysisSummary, Status
from panelscore.client.errors import ClientError
from panelscore.client.transport import Json, Resource, path
from panelscore.pages.numbers import percent
from panelscore.studies.models.analysis_requests import AnalysisRequest, analysis_fields
from panelscore.tables.files import Export, TableFormat

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0
# However short the timeout, the service has this long for one answer.
_LEAST_PATIENCE = 0.25


class AnalysisFailedError(ClientError):
    """The analysis that was waited for has failed or was cancelled. `analysis.error` has the cause of a failure."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        self.analysis = analysis

    def __str__(self) -> str:
        error = self.analysis.error
        return f"The analysis failed: {error.detail}" if error else "The analysis was cancelled."


class Analyses(Resource):
    def create(
        self,
        study_id: str,
        request: AnalysisRequest | Json | None = None,
        *,
        revision: int | None = None,
        if_match: int | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Analysis:
        """Start an analysis. Its fields and settings may be keywords, as in `kind="item_robustness", test="chi2"`."""
        return self._transport.call(
            Analysis,
            "POST",
            path("studies", study_id, "analyses"),
            json=analysis_fields(options, request),
            params={"revision": revision},
            if_match=if_match,
            idempotency_key=idempotency_key,
        )

    def get(self, analysis_id: str, *, rows: bool = True) -> Analysis:
        return self._transport.call(Analysis, "GET", path("analyses", analysis_id), params={"rows": rows})

    def wait(
        self, analysis_id: str, *, timeout: float | None = None, on_progress: Callable[[float], object] | None = None
    ) -> Analysis:
        """The analysis, once it has succeeded. After `timeout` seconds: TimeoutError, and the work goes on."""
        deadline = monotonic() + (math.inf if timeout is None else timeout)
        pause = _FIRST_PAUSE
        while True:
            analysis = self.get(analysis_id) if timeout is None else self._get_by(analysis_id, deadline)
            if on_progress:
                on_progress(analysis.progress)
            if analysis.status == "succeeded":
                return analysis
            if analysis.status not in UNFINISHED:
                raise AnalysisFailedError(analysis)
            if (left := deadline - monotonic()) <= 0:
                raise TimeoutError(f"The analysis is still {analysis.status}, at {percent(analysis.progress)}.")
            sleep(min(pause, left))
            pause = min(1.3 * pause, _LONGEST_PAUSE)

    def _get_by(self, analysis_id: str, deadline: float) -> Analysis:
        deadline = max(deadline, monotonic() + _LEAST_PATIENCE)
        try:
            return self._transport.call(Analysis, "GET", path("analyses", analysis_id), deadline=deadline)
        except TimeoutError:
            raise TimeoutError("The service did not say in time how far the analysis is.") from None

    def list(
        self, study_id: str | None = None, *, status: Status | None = None, page_size: int = 100
    ) -> Iterator[AnalysisSummary]:
        """The analyses of a study, or of the whole workspace."""
        url = path("analyses") if study_id is None else path("studies", study_id, "analyses")
        return self._transport.pages(AnalysisSummary, url, status=status, limit=page_size)

    def rows(self, analysis_id: str, *, page_size: int = 5000) -> Iterator[dict[str, Any]]:
        """Every row, as a dict, fetched as it is needed."""
        return self._transport.pages(dict, path("analyses", analysis_id, "rows"), limit=page_size, cursor="0")

    def export(
        self, analysis_id: str, format: Literal[TableFormat, "parquet"] = "csv", *, table: str | None = None
    ) -> Export:
        """The rows as a file, or another `table` of the result."""
        params = {"format": format, "table": table}
        return self._transport.download("GET", path("analyses", analysis_id, "export"), params=params)

    def cancel(self, analysis_id: str) -> Analysis:
        return self._transport.call(Analysis, "POST", path("analyses", analysis_id, "cancel"))

    def delete(self, analysis_id: str) -> None:
        self._transport.request("DELETE", path("analyses", analysis_id))
