"""Reports, and the comparison across studies."""

from typing import Annotated, Any

from fastapi import Query
from fastapi.responses import HTMLResponse

from app.api.dependencies import CallerScope, Revision, RoundNumber, ScoringId, StudyId
from app.api.routing import STORES_NOTHING, make_router
from app.services import reports
from panelscore.models.base import Id
from panelscore.studies.models.comparison import ComparisonRequest
from panelscore.studies.models.feedback import Feedback
from panelscore.studies.models.report import ReportOptions, ReportRequest, StudyReportRequest
from panelscore.studies.reports import comparison_report as page_of_comparison
from panelscore.studies.reports import panel_report
from panelscore.studies.results.record_tables import Comparison

router, comparisons_router = make_router("Reports"), make_router("Comparisons")

_NO_SUCH_STUDY: dict[int | str, dict[str, Any]] = {404: {}}


class ReportResponse(HTMLResponse):
    """A page that the browser lets neither load anything nor run any script, whatever text a panel put in it."""

    def __init__(self, content: str, status_code: int = 200) -> None:
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
        super().__init__(content, status_code, headers={"Content-Security-Policy": policy})


@router.post("/score/report", response_class=ReportResponse, openapi_extra=STORES_NOTHING)
def score_report(body: ReportRequest, scope: CallerScope) -> ReportResponse:
    """Score a panel and get the result as one HTML page, which prints well and loads nothing. Nothing is stored."""
    return ReportResponse(panel_report(body.panel, body.settings, scope.config, body))


@router.post("/studies/{study_id}/report", response_class=ReportResponse, openapi_extra=STORES_NOTHING)
def study_report(
    study_id: StudyId,
    scope: CallerScope,
    body: StudyReportRequest | None = None,
    revision: Revision = None,
    round: RoundNumber = None,
) -> ReportResponse:
    """Score a stored study and get its report, with its rounds and finished analyses. Nothing is stored."""
    return ReportResponse(reports.study_report(scope, study_id, body or StudyReportRequest(), revision, round))


@router.get("/studies/{study_id}/scorings/{scoring_id}/report", response_class=ReportResponse)
def scoring_report(
    study_id: StudyId, scoring_id: ScoringId, scope: CallerScope, options: Annotated[ReportOptions, Query()]
) -> ReportResponse:
    """A stored scoring as one HTML page, which prints well and loads nothing.

    It shows the study at the revision that was scored, its rounds, and the finished analyses of those answers and
    settings.
    """
    return ReportResponse(reports.stored_report(scope, study_id, scoring_id, options))


@router.get("/studies/{study_id}/scorings/{scoring_id}/feedback")
def scoring_feedback(
    study_id: StudyId,
    scoring_id: ScoringId,
    scope: CallerScope,
    expert: Annotated[Id, Query(description="The id of the expert who is to read it.")],
) -> Feedback:
    """What an expert's feedback page shows, to be shown in your own design. It names no other expert."""
    return reports.stored_feedback(scope, study_id, scoring_id, expert)


@comparisons_router.post("/comparisons", responses=_NO_SUCH_STUDY, openapi_extra=STORES_NOTHING)
def compare_studies(scope: CallerScope, body: ComparisonRequest | None = None) -> Comparison:
    """Compare the tests of statistical accuracy over the experts of stored studies, by default all.

    Nothing is stored. A study with no expert to compare is left out, with a warning.
    """
    return reports.compare_stored(scope, body or ComparisonRequest())


@comparisons_router.post(
    "/comparisons/report", response_class=ReportResponse, responses=_NO_SUCH_STUDY, openapi_extra=STORES_NOTHING
)
def comparison_report(scope: CallerScope, body: ComparisonRequest | None = None) -> ReportResponse:
    """The same comparison as one HTML page with figures."""
    return ReportResponse(page_of_comparison(reports.compare_stored(scope, body or ComparisonRequest())))
