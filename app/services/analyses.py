"""Analyses of stored studies."""

from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from app.services import background
from app.services.idempotency import Once, lasting
from app.services.scope import Scope
from app.services.studies import IfMatch, check_revision, get_study, get_summary, lock_as_read
from panelscore.background import Analysis, AnalysisSummary, Status
from panelscore.models.base import Page
from panelscore.studies.analyses import WORK, plan_work
from panelscore.studies.analyses.work import Plan, StudyWork
from panelscore.studies.models.analysis_requests import AnalysisRequest

_REQUEST = TypeAdapter[AnalysisRequest](AnalysisRequest)


def create_analysis(
    scope: Scope,
    study_id: str,
    request: AnalysisRequest,
    revision: int | None = None,
    if_match: IfMatch = None,
    idempotency_key: str | None = None,
) -> Analysis:
    """Queue an analysis of a revision, by default the latest."""
    once = Once(scope, idempotency_key, "create_analysis", study_id, revision, lasting(request))
    if earlier := once.earlier():
        return background.get_job(scope, earlier)
    study = get_study(scope, study_id, revision)
    check_revision(study.revision, if_match)
    work = plan_work(study.panel, request, scope.config)
    job = background.NewJob(
        request.kind, "study", study_id, study.revision, request, asdict(work.plan), work.n_chunks, work.cost
    )
    return background.submit(scope, job, once, lambda connection: lock_as_read(connection, scope, study))


def list_analyses(
    scope: Scope, study_id: str, limit: int, cursor: str | None = None, status: Status | None = None
) -> Page[AnalysisSummary]:
    return background.list_jobs(scope, limit, cursor, owner_id=get_summary(scope, study_id).id, status=status)


def open_work(scope: Scope, job: background.Job) -> StudyWork[Any]:
    work = WORK[job.kind](get_study(scope, job.owner_id, job.revision).panel, _REQUEST.validate_python(job.request))
    work.plan = Plan(**job.plan)  # as it was at submission, whatever a later release would choose
    return work
