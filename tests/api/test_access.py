"""Keys, workspaces, and the rules of a service that has no keys."""

import asyncio
import json
import threading

import httpx
import pytest

from app.services import keys
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.jobs import database_dump
from tests.support.release import postgres_for_a_release
from tests.support.workspace import SECRET, fill, openapi_document, routes

ROUTES = routes(openapi_document())
OPEN = {"/healthz", "/readyz"}
GUARDED = [route for route in ROUTES if route.path not in OPEN]


def bearer(scope, workspace, read_only=False):
    return {"Authorization": f"Bearer {keys.create_key(scope, workspace, read_only=read_only)[1]}"}


@pytest.fixture
def owner(scope):
    return bearer(scope, "ours")


@pytest.fixture
def ids(api, scope, owner):
    return fill(api, scope, owner)


def test_no_route_is_hidden_from_the_walk(sqlite_api):
    served = {
        (method, route.path_format) for route in sqlite_api.app.routes for method in getattr(route, "methods", "*")
    }
    hidden = {path for _, path in served - {(route.method, route.path) for route in ROUTES}}
    docs = {"/openapi.json", "/docs", "/docs/oauth2-redirect", "/static-offline-docs/{path}"}
    assert hidden == {"/", "/assets/{name}", *docs}


@pytest.mark.slow
@postgres_for_a_release
def test_every_route_needs_a_valid_key(api, scope, ids):
    key, secret = keys.create_key(scope, "ours")
    keys.revoke_key(scope, key.id)
    before = database_dump(scope)
    for authorization in (None, f"Bearer {secret}", "Bearer psk_unknown", "Bearer", "Basic b3Vyczo="):
        for route in GUARDED:
            response = route.call(api, ids, authorization and {"Authorization": authorization})
            assert (response.status_code, response.headers.get("www-authenticate")) == (401, "Bearer"), route
    assert database_dump(scope) == before
    assert [api.get(path).status_code for path in OPEN] == [200, 200]


@pytest.mark.slow
@postgres_for_a_release
def test_a_read_only_key_reads_and_scores_but_changes_nothing(api, scope, ids):
    reader = bearer(scope, "ours", read_only=True)
    before = database_dump(scope)
    refused = set()
    for route in GUARDED:
        response = route.call(api, ids, reader | {"Idempotency-Key": route.name})
        if not response.is_success:
            assert (response.status_code, response.json()["code"]) == (403, "read_only_key"), route
            refused.add(route.name)
    assert database_dump(scope) == before
    assert {"create_study", "delete_hub", "cancel_analysis", "set_answers", "erase_everywhere"} <= refused
    assert not refused & {
        "score",
        "evaluate_hub",
        "track_record",
        *(route.name for route in ROUTES if route.method == "GET"),
    }


@pytest.mark.slow
@pytest.mark.parametrize(("query", "status"), [("dry_run=true", 200), ("dry_run=true&dry_run=no", 403), ("", 403)])
def test_a_read_only_key_may_try_an_import(sqlite_api, query, status):
    reader = bearer(sqlite_api.app.state.scope, "ours", read_only=True)
    files = {"files": ("panel.json", json.dumps(EXAMPLE_PANEL))}
    assert sqlite_api.post(f"/v1/studies/import?{query}", files=files, headers=reader).status_code == status


@pytest.mark.slow
@postgres_for_a_release
def test_another_workspace_cannot_tell_our_things_from_absent_ones(api, scope, owner, ids):
    stranger = bearer(scope, "theirs")
    absent = dict.fromkeys(ids, "0" * 40)
    before = database_dump(scope)
    for route in (route for route in GUARDED if "{" in route.path):
        ours, nobodys = (route.call(api, named, stranger | {"X-Request-Id": "r"}) for named in (ids, absent))
        assert (ours.status_code, ours.json()) == (404, nobodys.json()), route
    assert database_dump(scope) == before

    for route in (route for route in GUARDED if "{" not in route.path and route.name != "track_record"):
        text = route.call(api, ids, stranger).text
        assert not [word for word in (SECRET, *ids.values()) if len(word) > 1 and word in text], route
    for path in ("/v1/comparisons", "/v1/comparisons/report"):
        assert api.post(path, json={"study_ids": [ids["study_id"]]}, headers=stranger).status_code == 404

    assert api.post("/v1/track-records", json={"studies": [ids["study_id"]]}, headers=stranger).status_code == 404
    assert api.get("/v1/studies", params={"expert": "A"}, headers=owner).json()["items"][0]["revision"] == 1

    # The same requests work for the owner, so it was the workspace that refused them.
    for route in GUARDED:
        response = route.call(api, ids, owner)
        assert response.status_code == 409 if route.name == "cancel_analysis" else response.is_success, response.text


@pytest.mark.slow
@postgres_for_a_release
def test_a_part_is_not_reached_through_a_whole_of_ones_own(api, scope, ids):
    stranger = bearer(scope, "theirs")
    theirs = fill(api, scope, stranger)
    mixed = ids | {"study_id": theirs["study_id"], "hub_id": theirs["hub_id"]}
    for route in (route for route in GUARDED if route.path.count("{") > 1 and "{expert_id}" not in route.path):
        assert route.call(api, mixed, stranger).status_code == 404, route


def test_an_idempotency_key_belongs_to_its_workspace(api, scope, owner):
    callers = (owner, bearer(scope, "theirs"))
    made = [api.post("/v1/studies", json=EXAMPLE_PANEL, headers=key | {"Idempotency-Key": "k"}) for key in callers]
    assert made[0].json()["id"] != made[1].json()["id"]


def test_a_key_is_stored_only_as_a_hash(scope):
    key, secret = keys.create_key(scope, "ours")
    dump = database_dump(scope)
    assert key.id.encode() in dump
    assert secret.removeprefix("psk_")[:12].encode() not in dump


@pytest.mark.slow
def test_a_slow_look_for_keys_does_not_admit_those_who_came_after_the_first_key(api, scope, monkeypatch):
    looked, answer, keys_exist = threading.Event(), threading.Event(), keys.keys_exist

    def slow(scope):
        found = keys_exist(scope)
        looked.set()
        assert answer.wait(60)
        return found

    async def callers():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(api.app), base_url="http://127.0.0.1") as http:
            early = asyncio.create_task(http.get("/v1/studies"))
            await asyncio.to_thread(looked.wait, 60)
            keys.create_key(scope, "ours")
            late = asyncio.create_task(http.get("/v1/studies"))
            await asyncio.sleep(0.1)  # for it to reach the gate
            answer.set()
            return [response.status_code for response in await asyncio.gather(early, late)]

    monkeypatch.setattr(keys, "keys_exist", slow)
    assert asyncio.run(callers())[1] == 401


@pytest.mark.slow
def test_the_first_key_closes_a_running_service_for_good(api, scope):
    study = api.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]
    key, secret = keys.create_key(scope, "default")
    assert api.get(study).status_code == 401
    assert api.get(study, headers={"Authorization": f"bearer {secret}"}).status_code == 200
    keys.revoke_key(scope, key.id)
    assert api.get(study, headers={"Authorization": f"Bearer {secret}"}).status_code == 401
    assert api.get(study).status_code == 401


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "localhost:8000"}, None),
        ({"Host": "[::1]:8000", "Origin": "http://[::1]:8000"}, None),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, None),
        ({"Origin": "http://localhost:8080", "Sec-Fetch-Site": "same-origin"}, None),  # through a proxy
        ({"Host": "example.test"}, "host_not_allowed"),
        ({"Host": "127.0.0.1.example.test"}, "host_not_allowed"),
        ({"Host": "[::1"}, "host_not_allowed"),
        ({"Origin": "https://example.test"}, "origin_not_allowed"),
        ({"Origin": "http://127.0.0.1:3000"}, "origin_not_allowed"),
        ({"Origin": "null"}, "origin_not_allowed"),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, "origin_not_allowed"),
    ],
)
def test_without_keys_a_web_page_cannot_reach_the_service(sqlite_api, headers, code):
    response = sqlite_api.get("/v1/studies", headers=headers)
    assert (response.status_code, response.json().get("code")) == (403 if code else 200, code)


@pytest.mark.parametrize(("auth", "status"), [("auto", 403), ("required", 401), ("off", 200)])
def test_a_caller_from_elsewhere_gets_in_without_a_key_only_if_auth_is_off(make_api, auth, status):
    assert make_api(client=("192.0.2.1", 1), auth=auth).get("/v1/studies").status_code == status


def test_cors_is_off_unless_configured(make_api):
    def allowed(api, origin):
        preflight = api.options("/v1/score", headers={"Origin": origin, "Access-Control-Request-Method": "POST"})
        answer = api.get("/v1/studies", headers={"Origin": origin})
        return preflight.headers.get("access-control-allow-origin"), answer.status_code

    assert allowed(make_api(), "https://a.test") == (None, 403)
    configured = make_api(cors_origins="https://a.test, https://b.test")
    assert allowed(configured, "https://b.test") == ("https://b.test", 200)
    assert allowed(configured, "https://c.test") == (None, 403)
    exposed = configured.get("/v1/studies", headers={"Origin": "https://b.test"}).headers[
        "access-control-expose-headers"
    ]
    assert {"Panelscore-Warnings", "ETag", "Location", "Preference-Applied"} <= set(exposed.split(", "))
