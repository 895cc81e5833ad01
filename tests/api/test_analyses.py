import csv
import io
from concurrent.futures import ThreadPoolExecutor

import pytest
from openpyxl import load_workbook

from app.services.runner import make_runner
from panelscore.studies.analyses import analyze
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.models.panel import Panel
from tests.support.jobs import database_dump, run_jobs, small_chunks

ROBUSTNESS = {"kind": "item_robustness", "max_excluded": 2, "settings": {"test": "chi2"}}  # 56 rows


@pytest.fixture
def study(api, example_panel):
    return f"/v1/studies/{api.post('/v1/studies', json=example_panel).json()['id']}"


def start(api, study, request=ROBUSTNESS, **options):
    with small_chunks(10):
        response = api.post(f"{study}/analyses", json=request, **options)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def run_chunk(scope, url, number):
    make_runner(scope).run(url.rpartition("/")[2], number)


def test_an_analysis_goes_from_queued_to_succeeded(api, scope, study, example_panel):
    url, seen = start(api, study), []
    for number in (5, 0, 0, 3, 1, 4, 2):  # in any order, and one of them twice
        body = api.get(url).json()
        assert body["result"] is None
        seen.append((body["status"], round(body["progress"] * 7)))
        run_chunk(scope, url, number)
    assert seen == [("queued", 0), *(("running", done) for done in (1, 2, 2, 3, 4, 5))]

    body = api.get(url).json()
    assert (body["status"], body["progress"], body["revision"], body["error"]) == ("succeeded", 1, 1, None)
    assert body["created_at"] <= body["started_at"] <= body["finished_at"]
    with small_chunks(10):
        assert body["result"] == analyze(Panel(**example_panel), RobustnessRequest(**ROBUSTNESS)).model_dump()
    row = body["result"]["rows"][12]
    settings = {"test": "chi2", "exclude_items": row["excluded"]}
    pooled = api.post(f"{study}/scorings", json=settings).json()["decision_maker"]
    assert (row["sa"], row["information"]) == pytest.approx((pooled["sa"], pooled["information"]), rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "n_rows"), [("item_robustness", 11), ("cross_validation", 1022), ("random_expert", 1000)]
)
def test_a_kind_alone_is_a_whole_request(api, scope, study, kind, n_rows):
    url = api.post(f"{study}/analyses", json={"kind": kind}).headers["Location"]
    run_jobs(scope)
    result = api.get(url).json()["result"]
    assert (result["kind"], result["n_rows"], len(result["rows"])) == (kind, n_rows, n_rows)
    assert len(api.get(f"{url}/export").text.splitlines()) == n_rows + 1


def test_later_changes_do_not_reach_an_analysis(api, scope, study, example_panel):
    request, ids = {"kind": "expert_robustness"}, [expert["id"] for expert in example_panel["experts"]]
    before = start(api, study, request)
    api.delete(f"{study}/experts/{ids[0]}")
    urls = [before, start(api, study, request, params={"revision": 1}), start(api, study, request)]
    run_jobs(scope)
    left_out = [[row["excluded"][0] for row in api.get(url).json()["result"]["rows"][1:]] for url in urls]
    assert left_out == [ids, ids, ids[1:]]
    assert api.post(f"{study}/analyses", json=request, headers={"If-Match": '"1"'}).status_code == 412
    assert api.post(f"{study}/analyses", json=request, params={"revision": 3}).status_code == 404


def test_rows_are_paged_across_chunks(api, scope, study, monkeypatch):
    url = start(api, study)
    assert api.get(f"{url}/rows").json()["code"] == api.get(f"{url}/export").json()["code"] == "analysis_has_no_rows"
    run_jobs(scope)
    rows = api.get(url).json()["result"]["rows"]
    assert api.get(url, params={"rows": False}).json()["result"]["rows"] == []

    monkeypatch.setattr("app.services.analyses.RESULT_ROWS", 13)
    result = api.get(url).json()["result"]
    pages, cursor = [result["rows"]], result["next_cursor"]
    while cursor:
        page = api.get(f"{url}/rows", params={"limit": 17, "cursor": cursor}).json()
        pages.append(page["items"])
        cursor = page["next_cursor"]
    assert [len(page) for page in pages] == [13, 17, 17, 9]
    assert [row for page in pages for row in page] == rows
    assert api.get(f"{url}/rows", params={"cursor": "-1"}).status_code == 422


def test_rows_are_exported_with_every_digit_and_ids_stay_text(api, scope, example_panel):
    example_panel["experts"][0]["id"], example_panel["experts"][1]["id"] = "=1+1", 'a;"b"'
    study = f"/v1/studies/{api.post('/v1/studies', json=example_panel).json()['id']}"
    url = start(api, study, {"kind": "expert_robustness", "max_excluded": 2, "settings": {"detail": True}})
    run_jobs(scope)
    rows = api.get(url).json()["result"]["rows"]

    table = list(csv.DictReader(io.StringIO(api.get(f"{url}/export").text)))
    assert [float(line["sa"]) for line in table] == [row["sa"] for row in rows]
    assert float(table[1]["quantiles.breach_rate.3"]) == rows[1]["quantiles"]["breach_rate"][2]
    assert {"", "'=1+1", '\'=1+1; "a;""b"""'} < {line["excluded"] for line in table}

    sheet = load_workbook(io.BytesIO(api.get(f"{url}/export", params={"format": "xlsx"}).content)).active
    assert (sheet.max_row, sheet["A3"].value, sheet["A3"].data_type) == (len(rows) + 1, "=1+1", "s")


def test_a_cancelled_analysis_stays_cancelled(api, scope, study):
    url = start(api, study)
    run_chunk(scope, url, 0)
    assert [api.post(f"{url}/cancel").json()["status"] for _ in range(2)] == ["cancelled"] * 2
    for number in range(6):
        run_chunk(scope, url, number)
    body = api.get(url).json()
    assert (body["status"], body["result"]) == ("cancelled", None)
    assert b"combined_score" not in database_dump(scope)


def test_a_finished_analysis_cannot_be_cancelled_but_can_be_deleted(api, scope, study):
    url = start(api, study)
    run_jobs(scope)
    assert api.post(f"{url}/cancel").json()["code"] == "analysis_finished"
    assert api.delete(url).status_code == 204
    assert [api.get(url + part).status_code for part in ("", "/rows", "/export")] == [404] * 3
    assert b"combined_score" not in database_dump(scope)


def test_the_id_of_a_study_deletes_no_analysis(api, study):
    url = start(api, study)
    assert api.delete(study.replace("studies", "analyses")).status_code == 404
    assert api.get(url).status_code == 200


def test_lists_are_paged_and_filtered(api, study, example_panel):
    other = f"/v1/studies/{api.post('/v1/studies', json=example_panel).json()['id']}"
    urls = [start(api, one) for one in (study, other, study)]
    api.post(f"{urls[2]}/cancel")

    def listed(url, **params):
        return [urls.index(f"/v1/analyses/{entry['id']}") for entry in api.get(url, params=params).json()["items"]]

    assert listed(f"{study}/analyses") == [0, 2]
    assert listed("/v1/analyses", status="queued") == [0, 1]
    assert listed("/v1/analyses", cursor=api.get("/v1/analyses?limit=1").json()["next_cursor"]) == [1, 2]


def test_a_repeated_request_starts_one_analysis(api, study):
    assert len({start(api, study, headers={"Idempotency-Key": "once"}) for _ in range(2)}) == 1


def test_queued_work_is_limited_also_when_requests_come_together(make_api, database_url, study):
    api = make_api(database_url=database_url, max_queued_analyses=2)
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: api.post(f"{study}/analyses", json=ROBUSTNESS), range(6)))
    answers.sort(key=lambda answer: answer.status_code)
    assert [answer.status_code for answer in answers] == [202] * 2 + [429] * 4
    assert "PANELSCORE_MAX_QUEUED_ANALYSES" in answers[-1].json()["detail"]
    assert "Retry-After" in answers[-1].headers
    api.post(answers[0].headers["Location"] + "/cancel")
    assert api.post(f"{study}/analyses", json=ROBUSTNESS).status_code == 202


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({}, "kind"),
        ({"kind": "robustness"}, "item_robustness"),
        ({"kind": "item_robustness", "max_excluded": 0}, '"/max_excluded"'),
        ({"kind": "item_robustness", "max_excluded": 10}, "at most 9 can be left out"),
        ({"kind": "item_robustness", "shuffles": 5}, '"/shuffles"'),
        ({"kind": "random_expert", "settings": {"test": "t"}}, '"/settings/test"'),
        ({"kind": "random_expert", "shuffles": 10**9}, "The largest number of shuffles that fits is 2000000"),
    ],
)
def test_bad_requests_are_refused_and_store_nothing(sqlite_api, example_panel, body, words):
    study_id = sqlite_api.post("/v1/studies", json=example_panel).json()["id"]
    response = sqlite_api.post(f"/v1/studies/{study_id}/analyses", json=body)
    assert response.status_code == 422
    assert words in response.text
    assert sqlite_api.get("/v1/analyses").json()["items"] == []
