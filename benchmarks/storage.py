"""What a write costs: room in the database, other callers' time, and memory. Postgres is measured if one answers."""

import json
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

from app.config import Config
from app.services.scope import Scope, open_scope
from benchmarks.databases import new_database, postgres_answers
from benchmarks.harness import Measurement, times_in_turns
from benchmarks.load_app import Server, serving
from benchmarks.panels import synthetic_panel, synthetic_tournament
from panelscore.client import Client

_Panel = dict[str, Any]
_WRITERS = 60
_JSON = {"Content-Type": "application/json"}


def run() -> Iterator[Measurement]:
    for kind in ("SQLite", "Postgres") if postgres_answers() else ("SQLite",):
        yield _room(kind, "one expert at a time", _each_expert, synthetic_panel(576, 25))
        yield _room(kind, "one answer at a time", _each_answer, synthetic_panel(30, 40))
        # A row and its index entries alone take more than 6 times the bytes of such an answer, so this one misses.
        yield _room(kind, "one event's probability at a time", _each_answer, synthetic_tournament(30, 40))
        yield _room(kind, "an expert's answers so far after each", _each_expert_again, synthetic_panel(30, 40))
        yield _one_answer(kind)
        yield _concurrent_answers(kind)
        yield from _concurrent_writes(kind)
    if sys.platform == "linux":
        yield from _memory()


@contextmanager
def _new_database(kind: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder, new_database(kind.lower(), Path(folder)) as url:
        yield url


def _size(scope: Scope) -> int:
    """The bytes of all tables and indexes, with their free room and dead rows."""
    query = (
        "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        if scope.database.is_sqlite
        else "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
    )
    with scope.database.read() as connection:
        return int(connection.exec_driver_sql(query).scalar_one())


def _each_expert(client: Client, study_id: str, panel: _Panel) -> None:
    for expert in panel["experts"]:
        client.studies.submit_expert(study_id, expert["id"], {"assessments": expert["assessments"]})


def _singly(panel: _Panel) -> Iterator[dict[str, Any]]:
    for item, expert in product(panel["items"], panel["experts"]):
        yield {"expert": expert["id"], "item": item["id"], "answer": expert["assessments"][item["id"]]}


def _each_answer(client: Client, study_id: str, panel: _Panel) -> None:
    for answer in _singly(panel):
        client.studies.set_answers(study_id, [answer])


def _each_expert_again(client: Client, study_id: str, panel: _Panel) -> None:
    given: dict[str, dict[str, Any]] = {}
    for answer in _singly(panel):
        given.setdefault(answer["expert"], {})[answer["item"]] = answer["answer"]
        client.studies.submit_expert(study_id, answer["expert"], {"assessments": given[answer["expert"]]})


def _room(kind: str, how: str, send: Callable[[Client, str, _Panel], None], panel: _Panel) -> Measurement:
    """Through the client, which sends an Idempotency-Key with each write."""
    panel = panel | {"name": "A synthetic study of the dikes along a river"}
    with (
        _new_database(kind) as url,
        serving("service", database_url=url, background_workers=0) as server,
        closing(open_scope(Config(database_url=url))) as scope,
    ):
        client = Client(http=server.http)
        study = client.studies.create(panel | {"experts": []})
        before = _size(scope)
        send(client, study.id, panel)
        growth, final = _size(scope) - before, len(json.dumps(panel, separators=(",", ":")))
        writes = client.studies.get(study.id).revision - 1
    name = f"{kind}: growth of the database with {how}, against the final panel"
    note = f"{growth / 1e3:,.0f} kB after {writes:,} writes, against {final / 1e3:,.0f} kB of compact JSON"
    return Measurement(name, growth / final, at_most=6, note=note)


def _one_answer(kind: str) -> Measurement:
    """Both studies were answered item by item, so each answer is in the log. Any expert may then revise any answer."""
    with _new_database(kind) as url, serving("service", database_url=url, background_workers=0) as server:
        client, works = Client(http=server.http), []
        for experts, items in ((1000, 100), (10, 10)):
            panel = synthetic_panel(experts, items)
            study_id, answers = client.studies.create(panel | {"experts": []}).id, list(_singly(panel))
            for start in range(0, len(answers), experts):
                client.studies.set_answers(study_id, answers[start : start + experts])
            revised = random.Random(0).sample(list(_singly(synthetic_panel(experts, items, seed=1))), 100)
            works.append([partial(client.studies.set_answers, study_id, [answer]) for answer in revised])
        times = [times_in_turns(*pair, rounds=1) for pair in zip(*works, strict=True)]
    large, small = map(median, zip(*times, strict=True))
    name = f"{kind}: time of one answer to a 1,000 x 100 study, against one to a 10 x 10 study"
    return Measurement(name, large / small, at_most=2, note=f"medians of {1e3 * large:.1f} and {1e3 * small:.1f} ms")


def _concurrent_answers(kind: str, writers: int = 50) -> Measurement:
    """Through two replicas, with no retries. A writer succeeds if all of its answers are then in the study."""
    panel = synthetic_panel(writers, 10)
    with (
        _new_database(kind) as url,
        serving("service", database_url=url, background_workers=0) as one,
        serving("service", database_url=url, background_workers=0) as other,
        ThreadPoolExecutor(writers) as threads,
    ):
        clients = [Client(http=server.http, retries=0) for server in (one, other)]
        study_id, began = clients[0].studies.create(panel | {"experts": []}).id, time.perf_counter()
        shares = enumerate(panel | {"experts": [expert]} for expert in panel["experts"])
        writes = [threads.submit(_each_answer, clients[number % 2], study_id, share) for number, share in shares]
        failed = [write.exception() for write in writes]
        note = f"{time.perf_counter() - began:.1f} s for 10 answers each"
        stored = {expert.id: expert.assessments for expert in clients[0].studies.get(study_id).panel.experts}
    outcomes = zip(failed, panel["experts"], strict=True)
    succeeded = sum(not error and stored.get(expert["id"]) == expert["assessments"] for error, expert in outcomes)
    name = f"{kind}: of {writers} concurrent writers of single answers, those that succeed"
    return Measurement(name, succeeded, "writers", at_least=writers, note=note)


def _concurrent_writes(kind: str) -> Iterator[Measurement]:
    panel = synthetic_panel(200, 100)
    with (
        _new_database(kind) as url,
        serving("service", database_url=url) as server,
        ThreadPoolExecutor(_WRITERS) as threads,
    ):
        http = server.http
        large = http.post("/v1/studies", json=panel).headers["location"]
        other = http.post("/v1/studies", json=synthetic_panel(5, 10)).headers["location"]
        bodies = [json.dumps({"assessments": expert["assessments"]}) for expert in panel["experts"][:_WRITERS]]
        began, waits = time.perf_counter(), list[float]()
        writes = [
            threads.submit(http.put, f"{large}/experts/new{number}", content=body, headers=_JSON)
            for number, body in enumerate(bodies)
        ]
        while not waits or not all(write.done() for write in writes):
            waits.append(http.put(f"{other}/experts/new", json={}).raise_for_status().elapsed.total_seconds())
        note = f"{time.perf_counter() - began:.1f} s for all, each answered with the whole study"
        succeeded = sum(write.result().is_success for write in writes)
    name = f"{kind}: of {_WRITERS} concurrent expert writes to a 200 x 100 study, those that succeed"
    yield Measurement(name, succeeded, "writes", at_least=_WRITERS, note=note)
    yield Measurement(f"{kind}: the longest write to another study meanwhile", max(waits), "s", at_most=1)


def _memory() -> Iterator[Measurement]:
    """The largest study that JSON may carry, and then the largest of all. Each row has one new process."""
    answers = {f"q{item}": [item + 0.5] for item in range(1000)}
    experts = [{"id": f"e{number}", "assessments": answers} for number in range(990)]
    panel = {"quantile_levels": [0.5], "items": [{"id": name} for name in answers], "experts": experts}
    table = "expert,item,0.5\n" + "".join(f"e{n},{item},{x}\n" for n in range(2000) for item, (x,) in answers.items())
    with _new_database("SQLite") as url:
        alone = partial(serving, "service", database_url=url, request_processes=0, background_workers=0)
        with alone() as server:
            server.http.post("/v1/studies", json=panel).raise_for_status()
            yield _peak("store 990,000 answers from JSON", server)
        with alone() as server:
            imported = server.http.post("/v1/studies/import", files={"files": ("answers.csv", table)})
            study = imported.raise_for_status().headers["location"]
            yield _peak("store 2,000,000 answers from CSV", server)
        with alone() as server:
            server.http.put(f"{study}/experts/e0", json={"name": "Changed", "assessments": answers}).raise_for_status()
            server.http.get(study).raise_for_status()
            server.http.get(f"{study}/export", params={"format": "csv"}).raise_for_status()
            yield _peak("change, read and export that study", server)


def _peak(what: str, server: Server) -> Measurement:
    """The process's largest resident size so far, against half of the 1.6 GB that release 1.0.0 took."""
    kilobytes = int(Path(f"/proc/{server.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
    return Measurement(f"memory to {what}", kilobytes / 1e3, "MB", at_most=800)
