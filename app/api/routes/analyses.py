"""Analyses: start one on a study, follow it, and read its rows."""

from typing import Annotated, Any, Literal

from fastapi import Body, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from app.api.dependencies import CallerScope, ChangingScope, Cursor, Limit, Revision, StudyId
from app.api.headers import etag, is_cached, not_modified
from app.api.routes.files import downloads
from app.api.routes.studies import MAY_MEET_ERASURE
from app.api.routing import LIGHT_BYTES, light, light_if, make_router
from app.services import analyses, files, studies
from panelscore.background import Analysis, AnalysisSummary, Status
from panelscore.models.base import Page
from panelscore.studies.models.analysis_requests import AnalysisRequest
from panelscore.tables.files import MEDIA_TYPES, TableFormat

router = make_router("Analyses")

AnalysisId = Annotated[str, Path(description="The analysis's `id`.")]
StatusFilter = Annotated[Status | None, Query(description="Only the analyses with this status.")]

_LIGHT_ROWS = 200


async def _has_no_large_result(request: Request, _body: None) -> bool:
    """So that following an analysis never waits behind heavy requests."""
    scope, analysis_id = request.scope["caller"], request.path_params["analysis_id"]
    rows, length = await run_in_threadpool(analyses.result_size, scope, analysis_id)
    return rows <= _LIGHT_ROWS and length <= LIGHT_BYTES


@router.post("/studies/{study_id}/analyses", status_code=202, responses=MAY_MEET_ERASURE)
def create_analysis(
    study_id: StudyId,
    request: Annotated[AnalysisRequest, Body(discriminator="kind")],
    scope: ChangingScope,
    response: Response,
    revision: Revision = None,
) -> Analysis:
    """Start an analysis of the study in the background. Follow it at the `Location` of the answer.

    Work past the limits is refused with the largest size that fits. A workspace with too many unfinished analyses
    gets 429.
    """
    analysis = analyses.create_analysis(scope, study_id, request, revision)
    response.headers["Location"] = f"/v1/analyses/{analysis.id}"
    return analysis


@router.get("/studies/{study_id}/analyses")
@light
def list_study_analyses(
    study_id: StudyId, scope: CallerScope, status: StatusFilter = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[AnalysisSummary]:
    """The study's analyses, oldest first."""
    return analyses.list_analyses(scope, limit, cursor, owner_id=studies.get_summary(scope, study_id).id, status=status)


@router.get("/analyses")
@light
def list_analyses(
    scope: CallerScope, status: StatusFilter = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[AnalysisSummary]:
    """The workspace's analyses of studies and hubs, oldest first."""
    return analyses.list_analyses(scope, limit, cursor, status=status)


@router.get("/analyses/{analysis_id}")
@light_if(_has_no_large_result)
def get_analysis(
    analysis_id: AnalysisId,
    scope: CallerScope,
    rows: Annotated[bool, Query(description="False leaves the rows out of the result.")] = True,
) -> Analysis:
    """The status and progress of an analysis, and its result once it has succeeded.

    The result holds up to 20,000 rows. If there are more, `result.next_cursor` says where the paged rows go on.
    """
    return analyses.get_analysis(scope, analysis_id, rows=rows)


@router.get("/analyses/{analysis_id}/rows", responses={409: {}})
def list_analysis_rows(
    analysis_id: AnalysisId,
    scope: CallerScope,
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most rows on a page.")] = 1000,
    cursor: Cursor = None,
) -> Page[dict[str, Any]]:
    """The rows of an analysis that has succeeded, in the same form and order as in its result."""
    return analyses.list_rows(scope, analysis_id, limit, cursor)


@router.get(
    "/analyses/{analysis_id}/export",
    response_class=StreamingResponse,
    responses=downloads("csv", "xlsx", "parquet") | {409: {}},
)
def export_analysis(
    analysis_id: AnalysisId,
    scope: CallerScope,
    request: Request,
    format: Annotated[Literal[TableFormat, "parquet"], Query(description="Parquet is for a hub's analysis.")] = "csv",
    table: Annotated[
        str | None,
        Query(
            max_length=100,
            description="In place of the rows, another table of the result, such as a back-test's `forecasts`. An "
            "unknown name is refused with those that the result has.",
        ),
    ] = None,
) -> Response:
    """All the rows of an analysis that has succeeded, as a file. A list of ids is one cell, joined by semicolons."""
    name, content = files.export_analysis(scope, analysis_id, format, table)
    if is_cached(request, tag := f"{analysis_id}-{name}"):  # a result never changes
        return not_modified(tag)
    headers = {"Content-Disposition": f'attachment; filename="{name}"', **etag(tag)}
    return StreamingResponse(content, media_type=MEDIA_TYPES[format], headers=headers)


@router.post("/analyses/{analysis_id}/cancel", responses={409: {}})
@light
def cancel_analysis(analysis_id: AnalysisId, scope: CallerScope) -> Analysis:
    """Stop an analysis that is queued or running, and drop what it has computed. Cancelling twice is no error."""
    return analyses.cancel_analysis(scope, analysis_id)


@router.delete("/analyses/{analysis_id}", status_code=204)
@light
def delete_analysis(analysis_id: AnalysisId, scope: CallerScope) -> None:
    """Delete an analysis for good, whatever its status."""
    analyses.delete_analysis(scope, analysis_id)
