"""Real processes that are killed, lose their database, or race each other."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from app.services import studies
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.postgres import own_postgres
from tests.support.processes import Server, serving, wait_until

pytestmark = pytest.mark.slow

ANSWERS = {"assessments": {"peak_flow": [9, 12, 14]}}


@pytest.mark.release
def test_a_kill_during_concurrent_writes_loses_nothing_that_was_acknowledged(empty_database_url, make_api):
    acknowledged = []

    def write(server, writer):
        with suppress(httpx.TransportError):
            for number in itertools.count():
                made = server.http.post("/v1/studies", json=EXAMPLE_PANEL | {"name": f"{writer}-{number}"})
                acknowledged.append(made.raise_for_status().json())
                changed = server.http.put(f"{made.headers['location']}/experts/new", json=ANSWERS)
                acknowledged.append(changed.raise_for_status().json())

    for enough in (40, 80):
        with serving(empty_database_url) as server, ThreadPoolExecutor(6) as threads:
            writers = [threads.submit(write, server, writer) for writer in range(6)]
            try:
                wait_until(lambda enough=enough: len(acknowledged) >= enough, "the writes")
            finally:
                server.kill()
            assert [writer.exception() for writer in writers] == [None] * 6

    api = make_api(database_url=empty_database_url)
    for study in acknowledged:
        assert api.get(f"/v1/studies/{study['id']}", params={"revision": study["revision"]}).json() == study
    for summary in api.get("/v1/studies", params={"limit": 1000}).json()["items"]:  # none is half written
        assert len(api.get(f"/v1/studies/{summary['id']}").json()["panel"]["experts"]) == 1 + summary["revision"]


@pytest.mark.release
def test_two_replicas_that_add_experts_to_one_study_lose_none(scope, database_url):
    with Server(database_url) as first, Server(database_url) as second:
        replicas = [first.wait().http, second.wait().http]
        study = replicas[0].post("/v1/studies", json=EXAMPLE_PANEL | {"experts": []}).json()["id"]

        def add(number):
            return replicas[number % 2].put(f"/v1/studies/{study}/experts/{number}", json=ANSWERS).json()["revision"]

        with ThreadPoolExecutor(10) as threads:
            assert sorted(threads.map(add, range(60))) == list(range(2, 62))
    assert sorted(int(expert.id) for expert in studies.get_study(scope, study).panel.experts) == list(range(60))


@pytest.mark.release
def test_the_service_outlives_its_database_and_recovers_without_a_restart():
    with own_postgres() as postgres, serving(postgres.url, background_workers=1) as server:
        http = server.http
        study = http.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]
        before = http.get(study).json()

        postgres.crash()
        stored = [http.get(study), http.post("/v1/studies", json=EXAMPLE_PANEL), http.get("/v1/hubs")]
        with_key = http.post("/v1/score", json={"panel": EXAMPLE_PANEL}, headers={"Authorization": "Bearer psk_x"})
        for response in (*stored, with_key, http.get("/readyz")):
            assert (response.status_code, response.json()["code"]) == (503, "database_unavailable")
            assert response.headers["retry-after"] == "1"
        assert http.post("/v1/score", json={"panel": EXAMPLE_PANEL}).status_code == 200
        assert http.get("/healthz").status_code == 200

        postgres.start()
        assert (http.get("/readyz").status_code, http.get(study).json()) == (200, before)
        analysis = http.post(f"{study}/analyses", json={"kind": "item_robustness"}).headers["location"]
        wait_until(lambda: http.get(analysis).json()["status"] == "succeeded", "the analysis")


@pytest.mark.release
def test_every_request_gets_an_answer_while_the_database_is_frozen():
    with own_postgres() as postgres, serving(postgres.url, request_processes=1, worker_timeout_seconds=2) as server:
        http = server.http
        study = http.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]
        http.get(f"{study}/export").raise_for_status()
        with postgres.frozen():
            for response in (http.get(study), http.get(f"{study}/export"), http.get("/readyz")):
                assert (response.status_code, response.json()["code"]) == (503, "database_unavailable")
            assert http.post("/v1/score", json={"panel": EXAMPLE_PANEL}).status_code == 200
        assert http.get(study).status_code == 200
