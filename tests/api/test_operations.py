"""Health, readiness, logs and metrics."""

import errno
import json
import logging
from unittest.mock import Mock

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.api.routing import LIGHT_BYTES
from app.logs import JsonFormatter
from app.services import keys
from panelscore.studies import scoring
from panelscore.tables.writer import Table, xlsx_bytes


@pytest.fixture
def log_lines(caplog):
    caplog.set_level(logging.INFO, "app")
    return lambda: [JsonFormatter().format(record) for record in caplog.records if record.name.startswith("app")]


@pytest.mark.parametrize(("version", "code"), [("0001", "schema_outdated"), ("9999", "schema_too_new")])
def test_the_service_is_ready_only_on_its_own_schema(api, scope, version, code):
    assert api.get("/readyz").json()["status"] == "ok"
    with scope.database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = :version"), {"version": version})
    response = api.get("/readyz")
    assert (response.status_code, response.json()["code"]) == (503, code)
    assert [api.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]


@pytest.mark.slow
def test_logs_have_the_request_id_and_nothing_that_the_caller_sent(sqlite_api, example_panel, log_lines):
    key, secret = keys.create_key(sqlite_api.app.state.scope, "ours")
    sqlite_api.headers["Authorization"] = f"Bearer {secret}"
    url = sqlite_api.post("/v1/studies", json=example_panel | {"name": "Hush"}).headers["location"]
    response = sqlite_api.put(f"{url}/experts/Hush?Hush=1", json={"Hush": 1}, headers={"X-Request-Id": "trace-1"})
    sqlite_api.get("/Hush")

    assert response.headers["x-request-id"] == response.json()["request_id"] == "trace-1"
    assert not [line for line in log_lines() if "Hush" in line or secret in line]
    expected = {"route": "/v1/studies/{study_id}/experts/{expert_id}", "status": 422, "key_id": key.id}
    assert json.loads(log_lines()[1]).items() >= (expected | {"request_id": "trace-1"}).items()


def test_an_odd_request_id_is_replaced(sqlite_api):
    assert sqlite_api.get("/healthz", headers={"X-Request-Id": '"<x> y'}).headers["x-request-id"].isalnum()


def test_a_bug_is_a_problem_document_and_its_message_stays_out_of_the_log(
    sqlite_api, example_panel, log_lines, monkeypatch
):
    monkeypatch.setattr(scoring, "score", lambda panel, *_: {}[panel.name])
    response = sqlite_api.post("/v1/score", json={"panel": example_panel | {"name": "Hush"}})
    assert (response.status_code, response.json()["code"]) == (500, "internal_error")
    failure = json.loads(log_lines()[0])
    assert (failure["exception"], failure["request_id"]) == ("KeyError", response.json()["request_id"])
    assert "Hush" not in response.text + "".join(log_lines())


@pytest.mark.parametrize("padding", [0, LIGHT_BYTES])
@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOMEM, ""), RuntimeError("can't start new thread")])
def test_a_lack_of_memory_is_named(sqlite_api, example_panel, monkeypatch, error, padding):
    monkeypatch.setattr(scoring, "score", Mock(side_effect=error))
    body = json.dumps({"panel": example_panel}) + " " * padding
    response = sqlite_api.post("/v1/score", content=body, headers={"Content-Type": "application/json"})
    assert (response.status_code, response.json()["code"]) == (503, "out_of_memory")


def test_a_lack_of_memory_does_not_pass_for_a_damaged_file(sqlite_api, monkeypatch):
    workbook = xlsx_bytes([Table("t", ["expert"], [])])
    monkeypatch.setattr("openpyxl.reader.excel.ExcelReader.read", Mock(side_effect=MemoryError))
    response = sqlite_api.post("/v1/studies/import", files={"files": ("study.xlsx", workbook)})
    assert (response.status_code, response.json()["code"]) == (503, "out_of_memory")


def test_metrics_count_requests_by_route_template(sqlite_api):
    labels = {"method": "GET", "route": "/v1/studies/{study_id}", "status": "404"}

    def count():
        families = text_string_to_metric_families(sqlite_api.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(s.value for s in samples if (s.name, s.labels) == ("panelscore_requests_total", labels))

    before = count()
    for name in ("a", "b"):
        sqlite_api.get(f"/v1/studies/{name}")
    assert count() == before + 2
