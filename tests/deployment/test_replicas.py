"""Writers on several replicas, which are real processes on one database."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from tests.support.processes import Server, wait_until

pytestmark = pytest.mark.slow

WRITERS, ITEMS = 8, 5


def test_nothing_that_was_acknowledged_is_lost_or_done_twice_though_a_replica_is_killed(database_url):
    with Server(database_url) as lasting, Server(database_url) as doomed:
        http = lasting.wait().http
        doomed.wait()
        panel = {"items": [{"id": f"q{n}", "kind": "event"} for n in range(WRITERS * ITEMS)]}
        study, acknowledged = http.post("/v1/studies", json=panel).headers["location"], {}

        def send(number, key, path, body):
            """Half of the writers try the doomed replica first, and repeat on the other what got no answer."""
            for server in (doomed, lasting)[number % 2 :]:
                with suppress(httpx.TransportError):
                    response = server.http.patch(f"{study}/{path}", json=body, headers={"Idempotency-Key": key})
                    return response.raise_for_status().json()["revision"]
            raise AssertionError("no replica answered")

        def write(number):
            """Writers share experts, so that they meet in one part."""
            expert = f"e{number % 3}"
            for item in (f"q{number * ITEMS + n}" for n in range(ITEMS)):
                body = {"answers": [{"expert": expert, "item": item, "answer": 0.5}]}
                acknowledged[expert, item] = send(number, item, "answers", body)
            send(number, str(number), "items", {"items": [{"id": f"late{number}"}]})

        with ThreadPoolExecutor(WRITERS) as threads:
            writes = [threads.submit(write, number) for number in range(WRITERS)]
            wait_until(lambda: len(acknowledged) > WRITERS * ITEMS / 2 or all(w.done() for w in writes), "writes")
            doomed.kill()
        assert [write.exception() for write in writes] == [None] * WRITERS

        history = http.get(f"{study}/answers", params={"history": True}).json()["items"]
        assert {(row["expert"], row["item"]): row["revision"] for row in history} == acknowledged
        stored = http.get(study).json()
        assert {(e["id"], item) for e in stored["panel"]["experts"] for item in e["assessments"]} == set(acknowledged)
        assert (stored["revision"] - 1, stored["n_items"], stored["n_experts"]) == (*[WRITERS * (ITEMS + 1)] * 2, 3)
