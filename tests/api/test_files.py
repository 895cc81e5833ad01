import csv
import io
import json
from typing import get_args

import openpyxl
import pytest

from panelscore.client import Client
from panelscore.studies.api import read_study
from panelscore.studies.models.imports import ResultTable, StudyFormat
from panelscore.studies.models.panel import EXAMPLE_PANEL, Panel
from tests.support.environment import ROOT
from tests.support.files import ANSWERS, ITEMS, PANEL, read, sources, substance, text, with_header, zipped
from tests.support.jobs import database_dump

PAIR = {"dikes_items.csv": ITEMS, "dikes_answers.csv": ANSWERS}


def upload(api, files, **request):
    parts = [("files", (file.name, file.content)) for file in sources(files)]
    return api.post("/v1/studies/import", files=parts, **request)


def create(api, panel):
    return "/v1/studies/" + api.post("/v1/studies", json=panel).json()["id"]


def test_an_import_is_stored_like_any_study(api):
    answer = upload(api, PAIR)
    study = answer.json()
    assert (answer.status_code, answer.headers["ETag"]) == (201, '"1"')
    assert (study["format"], study["warnings"], study["panel"]["name"]) == ("csv", [], "dikes")
    assert api.get(answer.headers["Location"]).json()["panel"] == study["panel"]
    scoring = api.post(f"/v1/studies/{study['id']}/scorings", json={}).json()
    assert scoring["experts"] == api.post("/v1/score", json={"panel": PANEL.model_dump()}).json()["experts"]


def test_a_dry_run_and_a_failed_import_store_nothing(api, scope):
    before, key = database_dump(scope), {"Idempotency-Key": "k"}
    dry = upload(api, PAIR, params={"dry_run": "true"}, headers=key)
    counts = {name: value for name, value in dry.json().items() if name.startswith("n_")}
    assert dry.status_code == 200
    assert counts == {
        "n_experts": 2,
        "n_items": 3,
        "n_calibration_items": 2,
        "n_answers": 5,
        "n_partial_answers": 0,
        "n_skipped_answers": 1,
        "n_events": 0,
        "n_choices": 0,
        "n_distributions": 0,
    }
    failed = upload(api, PAIR | {"dikes_answers.csv": [*ANSWERS, ["B", "flow", 8, 7, 9]]}, headers=key)
    assert (failed.status_code, failed.headers["Content-Type"]) == (422, "application/problem+json")
    [fault] = failed.json()["errors"]
    assert (fault["file"], fault["line"], fault["column"]) == ("dikes_answers.csv", 8, 4)
    assert fault["message"] == "expert B, item flow: the 50% value 7 is below the 5% value 8"
    assert database_dump(scope) == before
    assert upload(api, PAIR, headers=key).json()["panel"] == dry.json()["panel"]


def test_a_repeated_import_with_one_key_stores_one_study(api):
    key = {"Idempotency-Key": "once"}
    first, again = upload(api, PAIR, headers=key), upload(api, PAIR, headers=key)
    assert (again.status_code, again.json()) == (201, first.json())
    other = upload(api, PAIR | {"dikes_answers.csv": ANSWERS[:-1]}, headers=key)
    assert other.is_client_error
    assert "Idempotency-Key" in other.text
    assert len(api.get("/v1/studies").json()["items"]) == 1


def test_cotopaxi_is_stored_without_email_addresses(api, scope, shared_data):
    files = {path.name: path.read_bytes() for path in (shared_data / "elicipy").rglob("*.csv")}
    assert b"e09@example.org" in b"".join(files.values())
    panel = upload(api, files, headers={"Idempotency-Key": "k"}).json()["panel"]
    assert (len(panel["experts"]), len(panel["items"])) == (17, 52)
    dump = database_dump(scope)
    assert b"Expert E09" in dump
    assert b"example.org" not in dump


def test_options_are_form_fields(sqlite_api):
    rows = with_header([[row[0] * (row[1] == "flow"), *row[1:]] for row in ANSWERS], "Wie", "Wat", "low", "mid", "high")
    options = {
        "rename_columns": ["Wie=expert", "Wat=item"],
        "levels": "0.05,0.5,0.95",
        "fill_down": "true",
        "name": "N",
    }
    panel = Panel.model_validate(upload(sqlite_api, PAIR | {"dikes_answers.csv": rows}, data=options).json()["panel"])
    assert (substance(panel), panel.name) == (substance(PANEL), "N")


@pytest.mark.parametrize(
    "fields",
    [{"dry_run": "true"}, {"levels": "5,50,95"}, {"levels": "0.5,0.5"}, {"rename_columns": "x"}, {"name": "a\0b"}],
    ids=str,
)
def test_a_wrong_option_is_refused_by_name(sqlite_api, fields):
    answer = upload(sqlite_api, PAIR, data=fields)
    assert answer.status_code == 422
    assert next(iter(fields)) in json.dumps(answer.json()["errors"][0])


def test_a_file_name_in_place_of_the_file(sqlite_api):
    answer = sqlite_api.post("/v1/studies/import", files={"files": (None, "answers.csv")})
    assert "files=@FILE" in answer.json()["errors"][0]["message"]


def test_an_archive_past_the_limit(make_api):
    answer = upload(make_api(max_unpacked_bytes=10_000), {"a.zip": zipped({"a.csv": text(ANSWERS) + " " * 10_000})})
    assert (answer.status_code, answer.json()["code"]) == (413, "too_large")


def test_each_export_of_a_revision_imports_again(api):
    url = create(api, PANEL.model_dump())
    api.delete(f"{url}/experts/A").raise_for_status()
    for format in get_args(StudyFormat):
        export = api.get(f"{url}/export", params={"format": format, "revision": 1})
        assert "Panelscore-Warnings" not in export.headers
        name = export.headers["Content-Disposition"].split('"')[1]
        panel = Panel.model_validate(upload(api, {name: export.content}).json()["panel"])
        assert substance(panel) == substance(PANEL)
    assert len(api.get(f"{url}/export").json()["experts"]) == 1
    assert api.get(f"{url}/export", params={"revision": 3}).status_code == 404


def test_losses_come_in_a_short_ascii_header(sqlite_api):
    ids = [f"{'海' * 150}{index}" for index in range(9)]
    panel = {"name": "a\r\nb: 海", "quantile_levels": [0.5], "items": [{"id": each} for each in ids]}
    url = create(sqlite_api, panel | {"experts": panel["items"]})
    headers = sqlite_api.get(f"{url}/export", params={"format": "excalibur"}).headers
    assert headers["Content-Disposition"] == 'attachment; filename="a-b.zip"'
    assert headers["Panelscore-Warnings"].isascii()
    assert len(headers["Panelscore-Warnings"]) <= 3000
    assert [notice["code"] for notice in json.loads(headers["Panelscore-Warnings"])] == ["ids_changed"] * 2


def test_a_scoring_as_csv_and_as_a_workbook(api):
    url = create(api, PANEL.model_dump())
    scoring = api.post(f"{url}/scorings", json={}).json()
    url += f"/scorings/{scoring['id']}/export"
    rows = list(csv.DictReader(io.StringIO(api.get(url).content.decode("utf-8-sig"))))
    assert [(row["id"], float(row["weight"])) for row in rows[:2]] == [
        (e["id"], e["weight"]) for e in scoring["experts"]
    ]
    assert len(api.get(url, params={"table": "answers"}).text.splitlines()) == 1 + 5 + 3
    book = openpyxl.load_workbook(io.BytesIO(api.get(url, params={"format": "xlsx"}).content))
    assert book.sheetnames == ["experts", "quantiles", "answers", "settings", "warnings"]
    assert dict(book["settings"].values)["id"] == scoring["id"]


@pytest.mark.parametrize("format", ["json", "csv", "anduryl_json"])
def test_an_unsaved_panel_exports_as_a_stored_one(sqlite_api, format):
    stored = sqlite_api.get(create(sqlite_api, EXAMPLE_PANEL) + "/export", params={"format": format})
    unsaved = sqlite_api.post("/v1/panels/export", json=EXAMPLE_PANEL, params={"format": format})
    assert (unsaved.status_code, unsaved.content) == (200, stored.content)
    assert unsaved.headers["Content-Disposition"] == stored.headers["Content-Disposition"]


def test_an_unsaved_scoring_exports_as_a_stored_one(sqlite_api):
    body = {"panel": EXAMPLE_PANEL, "settings": {"test": "chi2"}}
    url = sqlite_api.post(create(sqlite_api, EXAMPLE_PANEL) + "/scorings", json=body["settings"]).headers["Location"]
    for table in ("experts", "quantiles", "answers", "warnings"):
        unsaved = sqlite_api.post("/v1/score/export", json=body, params={"table": table})
        assert (unsaved.status_code, unsaved.text) == (200, sqlite_api.get(f"{url}/export?table={table}").text)
    book = openpyxl.load_workbook(io.BytesIO(sqlite_api.post("/v1/score/export?format=xlsx", json=body).content))
    assert book.sheetnames == ["experts", "quantiles", "answers", "settings", "warnings"]
    assert dict(book["settings"].values)["test"] == "chi2"


def test_a_workbook_that_costs_too_much_is_refused_with_a_way_out(make_api):
    api = make_api(max_request_cost=10_000)
    url = create(api, PANEL.model_dump()) + "/export"
    assert "export CSV" in api.get(url, params={"format": "xlsx"}).json()["detail"]
    assert api.get(url, params={"format": "csv"}).status_code == 200


@pytest.mark.parametrize("format", ["xlsx", "csv"])
def test_the_template_imports_as_it_is(sqlite_api, format):
    content = sqlite_api.get("/v1/templates/study", params={"format": format}).content
    study = upload(sqlite_api, {f"mine.{format}": content}).json()
    assert Panel.model_validate(study["panel"]) == Panel.model_validate(EXAMPLE_PANEL | {"name": "mine"})
    assert study["warnings"] == []


@pytest.mark.slow
@pytest.mark.parametrize("table", get_args(ResultTable))
def test_every_table_of_a_scoring_can_be_exported(sqlite_api, table):
    item, (first, *others) = EXAMPLE_PANEL["items"][0]["id"], (expert["id"] for expert in EXAMPLE_PANEL["experts"])
    settings = {"thresholds": {item: [10]}, "samples": 3, "groups": {"one": [first], "rest": others}}
    url = sqlite_api.post(create(sqlite_api, EXAMPLE_PANEL) + "/scorings", json=settings).headers["Location"]
    stored = sqlite_api.get(f"{url}/export", params={"table": table})
    unsaved = sqlite_api.post(f"/v1/score/export?table={table}", json={"panel": EXAMPLE_PANEL, "settings": settings})
    book = openpyxl.load_workbook(io.BytesIO(sqlite_api.get(f"{url}/export?format=xlsx").content))
    header, *rows = csv.reader(io.StringIO(stored.text))
    assert (header, len(rows)) == (list(next(book[table].values)), book[table].max_row - 1)
    assert rows or table == "warnings"
    assert unsaved.text == stored.text or table == "settings"


def test_every_kind_goes_in_and_out_as_the_library_reads_it(sqlite_api):
    client, paths = Client(http=sqlite_api, retries=0), sorted((ROOT / "examples").glob("synthetic_*.csv"))
    study = client.files.import_study(*paths, probabilities="percent")
    assert study.panel == read_study(*paths)
    client.studies.start_round(study.id)
    client.studies.set_answers(study.id, [{"expert": "A", "item": "sand_boil", "answer": 0.1}])
    export = client.files.export_study(study.id, "xlsx", round=1)
    assert read({export.name: export.content}).panel == study.panel
    assert "'sand_boil' (event)" in client.files.export_study(study.id, "excalibur").warnings[0].message
