"""What does the chunks of every analysis. Only workers need it."""

from dataclasses import replace

from app.jobs.runner import Runner
from app.services import analyses
from app.services.scope import Scope
from app.storage.analyses import Job
from panelscore.chunks import Work
from panelscore.models.base import AnalysisResult


def make_runner(scope: Scope) -> Runner:
    """Each job runs in its own workspace."""

    def open_any(job: Job) -> Work[AnalysisResult]:
        its_scope = replace(scope, workspace=job.workspace_id)
        if job.owner == "study":
            return analyses.open_work(its_scope, job)
        from app.services.hubs.analyses import open_work  # a worker that meets no hub saves the memory of Polars

        return open_work(its_scope, job)

    return Runner(scope.database, open_any)
