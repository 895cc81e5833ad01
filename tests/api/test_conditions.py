"""Conditional requests and Prefer. If-Match on a study is tested with the studies."""

import json

import pytest

from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.release import postgres_for_a_release
from tests.support.workspace import fill, routes

MINIMAL = {"Prefer": "return=minimal"}


@pytest.fixture
def study(sqlite_api):
    return sqlite_api.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]


@pytest.mark.slow
def test_every_reading_route_spares_a_caller_what_it_has(sqlite_api, openapi):
    ids = fill(sqlite_api, sqlite_api.app.state.scope)
    changing = {"health", "readiness", "metrics", "get_template"}
    for route in (route for route in routes(openapi) if route.method == "GET" and route.name not in changing):
        tag = route.call(sqlite_api, ids).headers["etag"]
        again = route.call(sqlite_api, ids, {"If-None-Match": f'"other", W/{tag}'})
        assert (again.status_code, again.content, again.headers["etag"]) == (304, b"", tag), route
        assert route.call(sqlite_api, ids, {"If-None-Match": '"other", "'}).status_code == 200, route


def test_a_change_ends_the_304(sqlite_api, study):
    urls = (study, f"{study}/revisions", f"{study}/export", f"{study}?revision=1")
    tags = {url: sqlite_api.get(url).headers["etag"] for url in urls}

    def statuses():
        return [sqlite_api.get(url, headers={"If-None-Match": tag}).status_code for url, tag in tags.items()]

    assert statuses() == [304] * 4
    sqlite_api.delete(f"{study}/experts/A").raise_for_status()
    assert statuses() == [200, 200, 200, 304]
    sqlite_api.post(f"{study}/erasures", json={"expert_id": "A"}).raise_for_status()
    assert statuses() == [200] * 4


def test_a_star_asks_whether_the_thing_exists(sqlite_api, study):
    star = {"If-None-Match": "*"}
    assert [sqlite_api.get(url, headers=star).status_code for url in (study, f"{study}x")] == [304, 404]
    assert [sqlite_api.put(f"{study}/experts/C", json={}, headers=star).status_code for _ in range(2)] == [200, 412]


def test_a_write_with_if_none_match_is_refused_at_the_revision_that_it_names(sqlite_api, study):
    tags = ("*", '"1"', '"7"')
    answers = [sqlite_api.put(study, json=EXAMPLE_PANEL, headers={"If-None-Match": tag}) for tag in tags]
    assert [answer.status_code for answer in answers] == [412, 412, 200]


def test_a_minimal_answer_has_the_headers_and_no_body(api):
    made = api.post("/v1/studies", json=EXAMPLE_PANEL, headers=MINIMAL)
    study = made.headers["location"]
    answers = [
        made,
        api.put(f"{study}/experts/C", json={}, headers=MINIMAL),
        api.delete(f"{study}/experts/C", headers=MINIMAL),
        api.patch(f"{study}/realizations", json={"realizations": {"seepage": 1}}, headers=MINIMAL),
        api.put(study, json=EXAMPLE_PANEL, headers=MINIMAL),
        api.post(f"{study}/scorings", headers=MINIMAL),
    ]
    assert [answer.status_code for answer in answers] == [201, 204, 204, 204, 204, 201]
    assert {(answer.content, answer.headers["preference-applied"]) for answer in answers} == {(b"", "return=minimal")}
    assert [answer.headers["etag"] for answer in answers[:5]] == [f'"{n}"' for n in range(1, 6)]
    assert api.get(answers[-1].headers["location"]).json()["revision"] == 5
    assert api.delete(f"{study}/experts/C", headers=MINIMAL).json()["code"] == "not_found"


@pytest.mark.parametrize(
    ("prefer", "status"),
    [('wait=5, Return = "minimal"; a=b', 204), ("return=representation", 200), ("return=minimally", 200), ('"', 200)],
)
def test_only_that_preference_is_applied(sqlite_api, study, prefer, status):
    answer = sqlite_api.put(f"{study}/experts/C", json={}, headers={"Prefer": prefer})
    assert (answer.status_code, "preference-applied" in answer.headers) == (status, status == 204)


def test_a_minimal_import_still_tells_its_warnings(sqlite_api):
    files = {"files": ("a.csv", "expert,item,5%,50%,95%,remark\nA,x,1,2,3,hm\n")}
    codes = [warning["code"] for warning in sqlite_api.post("/v1/studies/import", files=files).json()["warnings"]]
    answer = sqlite_api.post("/v1/studies/import", files=files, headers=MINIMAL)
    assert (answer.status_code, answer.content, bool(codes)) == (201, b"", True)
    assert [warning["code"] for warning in json.loads(answer.headers["panelscore-warnings"])] == codes


@pytest.mark.slow
@postgres_for_a_release
def test_every_write_to_a_hub_and_all_work_on_it_heed_if_match(api, scope, openapi):
    ids = fill(api, scope)
    hub = f"/v1/hubs/{ids['hub_id']}"
    for route in (r for r in routes(openapi) if r.path.startswith("/v1/hubs/") and r.method != "GET"):
        tag = api.get(hub).headers["etag"]
        stale = route.call(api, ids, {"If-Match": '"1"'})
        assert (stale.status_code, stale.json()["code"], api.get(hub).headers["etag"]) == (412, "stale_revision", tag)
        answer = route.call(api, ids, {"If-Match": tag})
        assert answer.is_success, route
        if route.name.startswith(("submit", "withdraw")):
            assert answer.headers["etag"] == api.get(hub).headers["etag"]
