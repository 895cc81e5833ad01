"""Stored studies, on SQLite and on Postgres."""

import json
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest

ANSWERS = {"assessments": {"peak_flow": [900, 1200, 1500]}}


@pytest.fixture
def url(api, example_panel):
    response = api.post("/v1/studies", json=example_panel)
    assert (response.status_code, response.headers["etag"]) == (201, '"1"')
    return response.headers["location"]


def test_a_study_is_built_up_in_revisions(api, url, example_panel):
    added = api.put(f"{url}/experts/x%2Fy%20z", json=ANSWERS).json()
    assert (added["revision"], added["panel"]["experts"][-1]["id"]) == (2, "x/y z")
    replaced = api.put(f"{url}/experts/B", json=ANSWERS).json()["panel"]["experts"]
    assert (len(replaced), replaced[1]["assessments"]) == (6, ANSWERS["assessments"])
    changed = api.patch(f"{url}/realizations", json={"realizations": {"breach_rate": 0.01, "peak_flow": None}}).json()
    realizations = {item["id"]: item["realization"] for item in changed["panel"]["items"]}
    assert [realizations[name] for name in ("breach_rate", "peak_flow", "seepage")] == [0.01, None, 38]
    assert api.delete(f"{url}/experts/A").json()["n_experts"] == 5
    assert api.delete(f"{url}/experts/A").status_code == 404
    assert api.put(url, json=example_panel | {"name": "New"}).json()["name"] == "New"

    first = api.get(f"{url}/revisions", params={"limit": 4}).json()
    rest = api.get(f"{url}/revisions", params={"cursor": first["next_cursor"]}).json()
    assert [entry["revision"] for entry in first["items"] + rest["items"]] == [1, 2, 3, 4, 5, 6]
    assert api.get(url, params={"revision": 2}).json() == added
    assert "its latest is 6" in api.get(url, params={"revision": 7}).json()["detail"]


def test_if_match_prevents_lost_updates(api, url, example_panel):
    assert api.put(url, json=example_panel, headers={"If-Match": '"1"'}).headers["etag"] == '"2"'
    stale = {"If-Match": '"1"'}
    responses = [
        api.put(url, json=example_panel, headers=stale),
        api.put(f"{url}/experts/F", json=ANSWERS, headers=stale),
        api.delete(f"{url}/experts/A", headers=stale),
        api.patch(f"{url}/realizations", json={"realizations": {}}, headers=stale),
        api.post(f"{url}/scorings", headers=stale),
        api.delete(url, headers=stale),
        api.delete(url, headers={"If-Match": '"other"'}),
    ]
    assert {(response.status_code, response.json()["code"]) for response in responses} == {(412, "stale_revision")}
    for revision, header in enumerate(["2", 'W/"3"', '"1", "4"', "*"], start=3):
        assert api.put(url, json=example_panel, headers={"If-Match": header}).json()["revision"] == revision


def test_of_rival_updates_to_one_revision_exactly_one_wins(api, url):
    def put(index):
        return api.put(f"{url}/experts/{index}", json=ANSWERS, headers={"If-Match": '"1"'}).status_code

    with ThreadPoolExecutor(8) as threads:
        assert sorted(threads.map(put, range(8))) == [200] + [412] * 7


def test_a_change_that_does_not_fit_points_into_the_request_and_stores_nothing(api, url):
    cases = {
        "/assessments/peak_flow/1": api.put(f"{url}/experts/F", json={"assessments": {"peak_flow": [8, 7, 9]}}),
        "/realizations/seepage": api.patch(f"{url}/realizations", json={"realizations": {"seepage": 0}}),
        "/realizations/nope": api.patch(f"{url}/realizations", json={"realizations": {"nope": 1}}),
    }
    assert [response.json()["errors"][0]["pointer"] for response in cases.values()] == list(cases)
    assert api.get(url).json()["revision"] == 1


def test_a_scoring_keeps_its_revision_and_never_changes(api, url, example_panel):
    settings = {"test": "chi2", "cutoff": "optimize"}
    response = api.post(f"{url}/scorings", json=settings)
    stored = response.json()
    direct = api.post("/v1/score", json={"panel": example_panel, "settings": settings}).json()
    assert (response.status_code, stored["revision"]) == (201, 1)
    assert {name: stored[name] for name in direct} == direct

    api.delete(f"{url}/experts/A")
    later = api.post(f"{url}/scorings").json()
    assert (later["revision"], len(later["experts"])) == (2, 4)
    assert api.get(response.headers["location"]).json() == stored
    assert len(api.get(response.headers["location"], params={"detail": True}).json()["items"]) == 12
    assert api.post(f"{url}/scorings", params={"revision": 1}, json=settings).json()["experts"] == stored["experts"]
    listed = api.get(f"{url}/scorings").json()["items"]
    assert [(entry["revision"], entry["settings"]["test"]) for entry in listed] == [
        (1, "chi2"),
        (2, "crps"),
        (1, "chi2"),
    ]


def test_paging_gives_each_study_once_even_when_one_is_deleted(api, example_panel):
    ids = [api.post("/v1/studies", json=example_panel).json()["id"] for _ in range(5)]
    first = api.get("/v1/studies", params={"limit": 2}).json()
    api.delete(f"/v1/studies/{ids[1]}")
    rest = api.get("/v1/studies", params={"limit": 3, "cursor": first["next_cursor"]}).json()
    assert [study["id"] for study in first["items"] + rest["items"]] == ids
    assert rest["next_cursor"] is None
    assert {api.get("/v1/studies", params=bad).status_code for bad in ({"cursor": "x\0"}, {"limit": 10**6})} == {422}


def test_what_is_deleted_or_never_was_is_not_found(api, url):
    scoring = api.post(f"{url}/scorings").headers["location"]
    assert api.delete(url).status_code == 204
    paths = [url, scoring, f"{url}/scorings", f"{url}/revisions", "/v1/studies/%00", "/v1/studies/'%20OR%201=1--"]
    assert {(api.get(path).status_code, api.get(path).json()["code"]) for path in paths} == {(404, "not_found")}
    assert api.delete(url).status_code == 404


def test_floats_text_and_order_come_back_as_they_were_sent(api):
    values = [-1.7976931348623157e308, -0.0, 5e-324, 0.1 + 0.2, 1 / 3, 2.0**53 + 2, 1e308]
    names = ["z", "01", "Zoë \U0001f30b", "'); DROP TABLE studies;--", " a ", "\\u0000"]
    panel = {
        "name": "line\nbreak \uffff",
        "quantile_levels": [0.1 + 0.1 * index for index in range(7)],
        "items": [{"id": name, "realization": 5e-324} for name in names],
        "experts": [{"id": name, "assessments": dict.fromkeys(reversed(names), values)} for name in names],
    }
    study = api.get(api.post("/v1/studies", json=panel).headers["location"]).json()
    stored = study["panel"]
    assert (study["name"], stored["quantile_levels"]) == (panel["name"], panel["quantile_levels"])
    assert [item["id"] for item in stored["items"]] == [expert["id"] for expert in stored["experts"]] == names
    assert list(stored["experts"][0]["assessments"]) == names[::-1]
    assert struct.pack("7d", *stored["experts"][0]["assessments"]["z"]) == struct.pack("7d", *values)


@pytest.mark.parametrize("text", ["a\0b", "a\ud800b"])
def test_nul_and_lone_surrogates_are_refused_wherever_they_stand(api, example_panel, text):
    bodies = [
        example_panel | {"name": text},
        example_panel | {text: 1},
        example_panel | {"experts": [{"id": text}]},
        example_panel | {"experts": [{"id": "A", "assessments": {text: [1, 2, 3]}}]},
    ]
    for body in bodies:
        response = api.post("/v1/studies", content=json.dumps(body), headers={"Content-Type": "application/json"})
        assert response.status_code == 422
        assert "pointer" in response.json()["errors"][0]
    assert api.get("/v1/studies").json()["items"] == []


def test_a_repeat_with_the_same_idempotency_key_stores_nothing_more(api, example_panel):
    def create(_index):
        return api.post("/v1/studies", json=example_panel, headers={"Idempotency-Key": "one"})

    with ThreadPoolExecutor(6) as threads:
        responses = list(threads.map(create, range(6)))
    assert len({(response.status_code, response.text) for response in responses}) == 1
    assert len(api.get("/v1/studies").json()["items"]) == 1

    url = responses[0].headers["location"]
    scoring = api.post(f"{url}/scorings", headers={"Idempotency-Key": "two"}).json()
    headers = {"Idempotency-Key": "three", "If-Match": '"1"'}
    assert [api.put(f"{url}/experts/F", json=ANSWERS, headers=headers).json()["revision"] for _ in "ab"] == [2, 2]
    assert api.post(f"{url}/scorings", headers={"Idempotency-Key": "two"}).json() == scoring

    other = api.post("/v1/studies", json=example_panel | {"name": "Other"}, headers={"Idempotency-Key": "one"})
    assert (other.status_code, other.json()["code"]) == (422, "idempotency_key_reused")


def test_a_refused_request_does_not_use_up_its_idempotency_key(api, url):
    headers = {"Idempotency-Key": "key"}
    assert api.put(f"{url}/experts/F", json={"assessments": {"nope": None}}, headers=headers).status_code == 422
    assert api.put(f"{url}/experts/F", json=ANSWERS, headers=headers).status_code == 200
