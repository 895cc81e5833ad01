from types import SimpleNamespace

import pytest

from app.jobs import heartbeat
from app.jobs.heartbeat import Heartbeat, check_workers, count_workers_here, retire_worker
from app.services.analyses import create_analysis
from app.services.studies import create_study
from app.storage import analyses, workers
from app.storage.columns import new_id
from panelscore.errors import UnavailableError
from panelscore.studies.models.analysis_requests import RobustnessRequest
from tests.support.databases import only
from tests.support.studies import random_panel


def test_only_live_workers_of_this_host_count(scope):
    ours, silent = new_id(), new_id()
    Heartbeat(scope.database, ours, 10).beat()
    Heartbeat(scope.database, silent, 10).beat()
    with scope.database.write() as connection:
        workers.beat(connection, silent, "", seconds=-1)
        workers.beat(connection, new_id(), "another-host", seconds=1000)
    assert count_workers_here(scope.database) == 1
    retire_worker(scope.database, ours)
    assert count_workers_here(scope.database) == 0


def test_workers_are_missed_once_an_analysis_has_begun_or_has_waited_long(scope, monkeypatch):
    database, study = scope.database, create_study(scope, random_panel(0))
    job = create_analysis(scope, study.id, RobustnessRequest(kind="item_robustness"))
    check_workers(database)
    with monkeypatch.context() as patch:
        patch.setattr(heartbeat, "_START_SECONDS", 0)
        with pytest.raises(UnavailableError, match="no worker is alive"):
            check_workers(database)
    with database.write() as connection:
        analyses.start(connection, job.id)
    with pytest.raises(UnavailableError, match="no worker is alive"):
        check_workers(database)
    Heartbeat(database, new_id(), 1000).beat()
    check_workers(database)


@only("sqlite")
def test_after_an_outage_the_others_get_a_whole_timeout_to_return(scope, monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(heartbeat, "time", SimpleNamespace(monotonic=lambda: clock.now))
    beating, judged = Heartbeat(scope.database, new_id(), 10), []
    for clock.now in (2, 60, 62, 64, 66, 68, 70):
        judged.append(beating.can_judge_others())
        beating.beat()
    assert judged == [True, False, False, False, False, False, True]
