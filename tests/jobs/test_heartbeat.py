from types import SimpleNamespace

from app.jobs import heartbeat
from app.jobs.heartbeat import Heartbeat, blocks_the_file, count_workers_here, retire_worker
from app.storage import workers
from app.storage.columns import new_id
from tests.support.databases import only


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


@only("sqlite")
def test_a_worker_counts_as_frozen_only_if_it_is_silent_and_the_file_stays_locked(scope):
    database, alive, silent, starting = scope.database, new_id(), new_id(), new_id()
    with database.write() as connection:
        workers.beat(connection, alive, "", seconds=1000)
        workers.beat(connection, silent, "", seconds=-1)
    assert not blocks_the_file(database, silent, 0.01)
    with database.write():
        assert [blocks_the_file(database, one, 0.01) for one in (alive, silent, starting)] == [False, True, False]


@only("sqlite")
def test_after_an_outage_the_others_get_a_whole_timeout_to_return(scope, monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(heartbeat, "time", SimpleNamespace(monotonic=lambda: clock.now))
    beating, judged = Heartbeat(scope.database, new_id(), 10), []
    for clock.now in (2, 60, 62, 64, 66, 68, 70):
        judged.append(beating.can_judge_others())
        beating.beat()
    assert judged == [True, False, False, False, False, False, True]
