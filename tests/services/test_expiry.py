"""`panelscore expire`."""

from datetime import timedelta

from app.services import analyses, studies
from app.services.analyses import create_analysis
from app.storage.analyses import analyses as table
from app.storage.columns import now
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.models.panel import EXAMPLE_PANEL, Panel
from tests.support.databases import panelscore
from tests.support.jobs import database_dump, run_jobs


def test_only_analyses_that_ended_long_ago_expire(scope, database_url):
    study = studies.create_study(scope, Panel.model_validate(EXAMPLE_PANEL))

    def submit():
        return create_analysis(scope, study.id, RobustnessRequest(kind="item_robustness")).id

    def expire(*flags):
        return panelscore(database_url, "expire", "--older-than", *flags).output

    old, recent = submit(), submit()
    run_jobs(scope)
    queued = submit()
    with scope.database.write() as connection:
        connection.execute(table.update().values(created_at=now() - timedelta(days=99)))
        connection.execute(table.update().where(table.c.id == old).values(finished_at=now() - timedelta(days=31)))

    assert expire(30, "--workspace", "typo") == "Error: There is no workspace typo.\n"
    assert expire(0, "--dry-run") == "Would delete 2 analyses.\n"
    assert expire(30, "--workspace", "default") == "Deleted 1 analysis.\n"
    assert [job.id for job in analyses.list_analyses(scope, 10).items] == [recent, queued]
    assert old.encode() not in database_dump(scope)
