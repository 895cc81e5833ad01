"""A study that is under way, with every kind of answer: answers and items singly, closing times, rounds, settings."""

import copy
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.databases import only
from tests.support.histories import EVERY_KIND

PAST = "2020-01-01T00:00:00+01:00"
A, B = EVERY_KIND["experts"]
# For each item, an answer that nobody has given.
OTHER = {"flow": {"family": "normal", "mean": 11, "sd": 2}, "cost": [1, 4, 9], "breach": 0, "cause": [0, 0, 1]}
on_sqlite = only("sqlite")


class Study:
    def __init__(self, api, panel=EVERY_KIND):
        self.api, self.url = api, api.post("/v1/studies", json=panel).headers["location"]

    def send(self, method, path="", body=None, **headers):
        return self.api.request(method, self.url + path, json=body, headers=headers)

    def get(self, path=""):
        return self.send("GET", path).raise_for_status().json()

    def answer(self, expert, item, answer, **more):
        return self.send("PATCH", "/answers", {"answers": [{"expert": expert, "item": item, "answer": answer, **more}]})

    def item(self, item, **fields):
        return self.send("PATCH", "/items", {"items": [{"id": item, **fields}]})

    def score(self, query="", **settings):
        return self.send("POST", f"/scorings{query}", settings).raise_for_status().json()


@pytest.fixture
def study(api):
    return Study(api)


def refusal(response):
    return response.status_code, response.json().get("code")


def same_scores(api, stored, panel, **settings):
    direct = api.post("/v1/score", json={"panel": panel, "settings": settings}).raise_for_status().json()
    return {name: stored[name] for name in direct} == direct


def test_a_study_that_is_built_singly_is_the_one_that_is_sent_whole(api, study):
    built = Study(api, {"items": []})
    for item in EVERY_KIND["items"]:
        built.item(item["id"], **item).raise_for_status()
    for expert in (A, B):
        for item, answer in expert["assessments"].items():
            done = built.answer(expert["id"], item, answer, rationale=expert.get("rationales", {}).get(item))
    assert (done.json()["revision"], done.headers["etag"], "panel" in done.json()) == (11, '"11"', False)
    assert built.get()["panel"] == study.get()["panel"]
    assert same_scores(api, built.score(), EVERY_KIND)


@on_sqlite
def test_a_batch_is_stored_whole_or_not_at_all_and_each_fault_has_its_place(study):
    wrong = {"flow": [3, 2, 4], "cost": 0.5, "breach": 20, "cause": [0.5, 0.1, 0.1], "nope": 1}
    batch = [{"expert": "C", "item": item, "answer": answer} for item, answer in wrong.items()]
    refused = study.send("PATCH", "/answers", {"answers": [{"expert": "D", "item": "breach", "answer": 1}, *batch]})
    places = ["1/answer/1", "2/answer", "3/answer", "4/answer", "5/item"]
    assert [fault["pointer"] for fault in refused.json()["errors"]] == [f"/answers/{place}" for place in places]
    for body in ([batch[0], batch[0]], [{"expert": "A", "item": "flow"}]):
        assert refusal(study.send("PATCH", "/answers", {"answers": body})) == (422, "invalid_input")
    assert (study.get()["revision"], study.get()["n_experts"]) == (1, 2)


def test_the_history_has_each_answer_with_its_round_and_rationale(study):
    study.answer("A", "breach", 0.4)
    study.send("POST", "/rounds", {})
    study.answer("A", "breach", 0, rationale="B showed me the survey.")
    study.answer("A", "breach", None)
    study.answer("a/b", "breach", 1)
    berm, rows = A["rationales"]["breach"], study.get("/answers?item=breach&history=true")["items"]
    assert [(row["expert"], row["answer"], row["rationale"], row["round"]) for row in rows] == [
        ("A", 0.2, berm, 1),
        ("A", 0.4, berm, 1),
        ("A", 0, "B showed me the survey.", 2),
        ("A", None, None, 2),
        ("a/b", 1, None, 2),
    ]
    assert study.get("/answers?item=breach")["items"] == study.get("/answers?expert=a%2Fb")["items"] == rows[-1:]
    assert [each["id"] for each in study.api.get("/v1/studies?expert=a%2Fb").json()["items"]] == [study.get()["id"]]


@on_sqlite
@pytest.mark.parametrize("item", OTHER)
def test_no_route_adds_or_alters_an_answer_to_a_closed_item(study, item):
    reopened = study.get()["panel"]
    closed = study.item(item, closes_at=PAST).json()["panel"]
    altered = A | {"assessments": A["assessments"] | {item: OTHER[item]}}
    dropped = A | {"assessments": {name: given for name, given in A["assessments"].items() if name != item}}
    newcomer = {"id": "C", "assessments": {item: OTHER[item]}}
    tries = [study.answer(name, item, given) for name, given in (("A", OTHER[item]), ("A", None), ("C", OTHER[item]))]
    for expert in (altered, dropped, A | {"rationales": {item: "As I always said."}}, newcomer):
        body = {name: value for name, value in expert.items() if name != "id"}
        tries.append(study.send("PUT", f"/experts/{expert['id']}", body))
        tries += [study.send("PUT", "", panel | {"experts": [expert, B]}) for panel in (closed, reopened)]
    assert {refusal(each) for each in tries} == {(409, "item_closed")}
    assert (study.get()["revision"], study.get()["panel"]) == (2, closed)

    study.send("PUT", "", closed | {"name": "New", "experts": closed["experts"][::-1]}).raise_for_status()
    study.send("DELETE", "/experts/A").raise_for_status()
    assert refusal(study.send("PUT", "", closed)) == (409, "item_closed")
    study.item(item, closes_at=None).raise_for_status()
    study.answer("A", item, OTHER[item]).raise_for_status()


@on_sqlite
def test_the_servers_clock_closes_an_item_and_leaves_the_others_open(study, monkeypatch):
    closing = datetime.now(UTC) + timedelta(hours=1)
    study.item("breach", closes_at=closing.isoformat())
    assert study.answer("A", "breach", 0.3).status_code == 200
    monkeypatch.setattr("app.services.revisions.now", lambda: closing)
    assert [study.answer("A", item, OTHER[item]).status_code for item in ("breach", "cause")] == [409, 200]
    assert study.item("breach", realization=True).status_code == 200


@on_sqlite
@pytest.mark.parametrize(
    ("item", "change"),
    [
        ("flow", {"upper": 14}),
        ("flow", {"quantile_levels": [0.1, 0.5, 0.9]}),
        ("cost", {"quantile_levels": None}),
        ("breach", {"kind": "quantity", "realization": None}),
        ("cause", {"choices": ["overflow", "piping", "other"]}),
        ("cause", {"choices": ["piping", "other"]}),
    ],
)
def test_a_change_to_an_item_that_its_answers_would_break_names_them(study, item, change):
    def whole():
        panel = copy.deepcopy(study.get()["panel"])
        next(each for each in panel["items"] if each["id"] == item).update(change)
        return study.send("PUT", "", panel)

    refused = study.item(item, **change)
    assert refusal(refused) == (422, "breaks_answers")
    assert refused.json()["errors"][0]["message"].startswith(f"expert A, item {item}: ")
    study.item(item, closes_at=PAST)
    assert (refusal(study.item(item, **change)), whole().is_success) == ((409, "item_closed"), False)

    study.item(item, closes_at=None)
    study.send("POST", "/rounds")
    for expert in "AB":
        study.answer(expert, item, None).raise_for_status()
    for refused in (study.item(item, **change), whole()):
        assert refused.json()["errors"][0]["message"].startswith(f"expert A, item {item}, round 1: ")


def test_a_round_is_scored_against_the_outcomes_of_today(api, study):
    assert study.send("POST", "/rounds", {}).json()["round"] == 2
    study.item("late", kind="event")
    for item, answer in (OTHER | {"late": 0.7}).items():
        study.answer("C", item, answer).raise_for_status()
    items = study.send("PATCH", "/realizations", {"realizations": {"breach": True, "cause": "other", "late": False}})
    first, second = EVERY_KIND | {"items": items.json()["panel"]["items"]}, study.get()["panel"]
    assert study.get("?round=1")["panel"] == Study(api, first).get()["panel"]
    assert [same_scores(api, study.score(f"?round={n}"), panel) for n, panel in ((1, first), (2, second))] == [True] * 2
    assert [(each["round"], each["last_revision"]) for each in study.get("/rounds")["items"]] == [(1, 1), (2, None)]
    assert refusal(study.send("GET", "?round=3")) == (404, "not_found")


@on_sqlite
@pytest.mark.parametrize("item", ["flow", "cause"])
def test_an_annulled_item_is_kept_and_not_scored(api, study, item):
    panel = study.item(item, annulled=True).json()["panel"]
    without = api.post("/v1/score", json={"panel": EVERY_KIND, "settings": {"exclude_items": [item]}}).json()
    assert item in panel["experts"][0]["assessments"]
    assert [study.score()[part] == without[part] for part in ("experts", "decision_maker")] == [True, True]


@on_sqlite
def test_own_settings_serve_a_scoring_that_is_sent_none(api, study):
    changed = study.send("PATCH", "", {"name": "Dikes", "settings": {"preset": "forecast"}}).json()
    assert (changed["name"], changed["settings"]["pool"]) == ("Dikes", "robust")
    study.send("PUT", "", changed["panel"]).raise_for_status()
    assert same_scores(api, study.score(), EVERY_KIND, preset="forecast")
    assert same_scores(api, study.score(test="crps"), EVERY_KIND)
    assert refusal(study.send("PATCH", "", {"settings": {"exclude_experts": ["Z"]}})) == (422, "unknown_id")
    assert study.send("PATCH", "", {"settings": None}).json()["name"] == "Dikes"
    assert same_scores(api, study.score(), EVERY_KIND)


@on_sqlite
@pytest.mark.parametrize("path", ["/scorings", "/analyses"])
def test_under_one_key_defaults_differ_from_no_settings_once_the_study_has_its_own(study, path):
    def send(key, **settings):
        body = settings if path == "/scorings" else {"kind": "item_robustness", "settings": settings}
        return study.send("POST", path, body, **{"Idempotency-Key": key})

    early = send("early").json()["id"]
    assert send("early", test="crps").json()["id"] == early
    study.send("PATCH", "", {"settings": {"weighting": "equal"}}).raise_for_status()
    own, given = send("own").json()["id"], send("given", test="crps").json()["id"]
    repeats = send("early"), send("own"), send("given", test="crps")
    assert [each.json()["id"] for each in repeats] == [early, own, given]
    assert refusal(send("own", test="crps")) == refusal(send("given")) == (422, "idempotency_key_reused")


def test_each_write_heeds_if_match_and_is_made_once_under_its_key(api, study):
    answer = {"expert": "A", "item": "breach", "answer": 0.5}
    writes = [
        ("PATCH", "/answers", {"answers": [answer]}, {"answers": [answer | {"rationale": None}]}),
        ("PATCH", "/items", {"items": [{"id": "cost"}]}, {"items": [{"id": "cost", "annulled": False}]}),
        ("PATCH", "", {"settings": {"preset": "forecast"}}, {"settings": {"preset": "classical"}}),
        ("POST", "/scorings", {"preset": "forecast"}, {"preset": "forecast", "pool": "mixture"}),
        ("POST", "/rounds", {}, None),
    ]
    for method, path, body, other in writes:
        revision = study.get()["revision"]
        headers = {"Idempotency-Key": method + path, "If-Match": f'"{revision}"'}
        assert refusal(study.send(method, path, body, **headers | {"If-Match": '"99"'})) == (412, "stale_revision")
        first = study.send(method, path, body, **headers).raise_for_status()
        later = study.answer("B", "breach", 0.1).json()["revision"]
        assert study.send(method, path, body, **headers).json() == first.json()
        misuse = study.send(method, path, other, **headers) if other else Study(api).send(method, path, body, **headers)
        assert (refusal(misuse), study.get()["revision"]) == ((422, "idempotency_key_reused"), later)

    def erase(expert):
        return api.post("/v1/erasures", json={"expert_id": expert}, headers={"Idempotency-Key": "erasure"})

    assert len({erase("A").text for _ in range(2)}) == 1
    assert refusal(erase("B")) == (422, "idempotency_key_reused")


@pytest.mark.parametrize(
    ("setting", "limit", "path", "entries"),
    [
        ("max_experts", 2, "answers", [{"expert": "C", "item": "breach", "answer": 1}]),
        ("max_quantiles", 20, "answers", [{"expert": "C", "item": "breach", "answer": 1}]),
        ("max_batch", 1, "answers", [{"expert": name, "item": "breach", "answer": 1} for name in "AB"]),
        ("max_items", 4, "items", [{"id": "late"}]),
        ("max_quantiles", 20, "items", [{"id": "late", "kind": "event"}]),
        ("max_levels", 3, "items", [{"id": "late", "kind": "choice", "choices": list("abcd")}]),
    ],
)
def test_single_writes_stop_at_the_limits(make_api, setting, limit, path, entries):
    study = Study(make_api(**{setting: limit}))
    refused = study.send("PATCH", f"/{path}", {path: entries})
    assert (refusal(refused), study.get()["revision"]) == ((422, "limit_exceeded"), 1)
    assert f"PANELSCORE_{setting.upper()}" in refused.json()["detail"]


def test_one_histogram_cannot_take_a_study_past_what_can_be_scored(make_api):
    study = Study(make_api(max_quantiles=20))
    fine = {"family": "histogram", "edges": list(range(81)), "probabilities": [1 / 80] * 80}
    tries = study.answer("A", "flow", fine), study.send("PUT", "/experts/A", {"assessments": {"flow": fine}})
    assert {refusal(each) for each in tries} == {(422, "limit_exceeded")}


def test_a_track_record_is_held_to_the_limits_of_one_panel(make_api):
    api = make_api(max_experts=2)
    ids = [Study(api, EVERY_KIND | {"experts": [A | {"id": name}]}).get()["id"] for name in "ABC"]
    assert [api.post("/v1/track-records", json={"studies": ids[:n]}).status_code for n in (2, 3)] == [200, 422]


@on_sqlite
def test_an_expert_id_may_look_like_a_route(study):
    assert study.send("PUT", "/experts/A/answers/x", {}).json()["panel"]["experts"][-1]["id"] == "A/answers/x"
