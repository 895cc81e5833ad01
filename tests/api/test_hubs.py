"""Stored hubs, through the client."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import panelscore
from panelscore.client import ApiError, Client, ConflictError, InvalidInputError, NotFoundError
from panelscore.client.analyses import AnalysisFailedError
from panelscore.tables.archive import pack
from panelscore.tables.files import SourceFile
from panelscore.tables.writer import csv_bytes
from tests.support import hubs as folder
from tests.support.hubs import EXAMPLE_HUB, csv_file, forecast, warning
from tests.support.jobs import database_dump, run_jobs
from tests.support.release import postgres_for_a_release

TRUTH = EXAMPLE_HUB / "target-data" / "time-series.csv"
ANALYSES = {
    "evaluation": ("evaluate", {"by": ["location"], "baseline": "demo-baseline", "as_of": "2025-02-01"}),
    "weights": ("weights", {"scheme": "sa", "by": ["horizon"], "point_mass": "random"}),
    "ensemble": ("ensemble", {"scheme": "inverse_wis", "method": "linear_pool"}),
    "backtest": ("backtest", {"scale": "log"}),
}


def example(client):
    hub = client.hubs.create("Demo").id
    client.hubs.submit(hub, EXAMPLE_HUB / "model-output")
    client.hubs.submit_target_data(hub, TRUTH)
    return hub


def output(value, model="a", round_id="2025-01-04"):
    return csv_file(f"{round_id}-{model}.csv", forecast([value], [0.5], location="01", horizon=-1))


def truth(name="truth.csv", **values):
    return csv_file(name, [{"location": place.lstrip("_"), "observation": value} for place, value in values.items()])


def wis(client, hub, **options):
    return folder.by_model(client.hubs.evaluate(hub, **options), "wis")


@pytest.fixture
def hub(client):
    return client.hubs.create().id


@pytest.mark.slow
@postgres_for_a_release
def test_a_stored_hub_gives_what_its_folder_gives(client):
    hub = client.hubs.create().id
    for path in sorted(EXAMPLE_HUB.glob("model-output/*/*"), reverse=True):
        client.hubs.submit(hub, path)
    client.hubs.submit(hub, EXAMPLE_HUB / "hub-config", EXAMPLE_HUB / "model-metadata")
    client.hubs.submit_target_data(hub, TRUTH)
    for method, options in ANALYSES.values():
        stored = getattr(client.hubs, method)(hub, **options)
        assert stored.model_dump() == getattr(folder, method)(EXAMPLE_HUB, **options).model_dump() | {"revision": 27}


@pytest.mark.slow
@postgres_for_a_release
def test_a_real_hub_as_one_archive(client, hub, shared_data):
    root = shared_data / "hub" / "flusight"
    paths = (path for path in root.rglob("*") if path.is_file())
    files = [SourceFile(f"main/{path.relative_to(root)}", path.read_bytes()) for path in paths]
    archive = SourceFile("hub.zip", pack(files, compress=False))
    receipt = client.hubs.submit(hub, archive)
    assert len(receipt.files) == 32
    assert "169,600 sample" in warning(receipt, "other_output_types")
    assert [file.name for file in client.hubs.submit_target_data(hub, archive).files] == [
        "main/target-data/oracle-output.csv"
    ]
    stored, expected = client.hubs.evaluate(hub, by=["horizon"]), folder.evaluate(root, by=["horizon"])
    assert (stored.rows, stored.counts) == (expected.rows, expected.counts)


def test_a_resubmission_supersedes_and_the_same_bytes_change_nothing(client, hub):
    client.hubs.submit_target_data(hub, truth(_01=0))
    receipts = [client.hubs.submit(hub, output(value)) for value in (1, 1, 2, 1)]
    assert [(receipt.revision, receipt.files[0].outcome) for receipt in receipts] == [
        *((3, "added"), (3, "unchanged"), (4, "superseding"), (5, "superseding"))
    ]
    assert [wis(client, hub, revision=revision)["a"] for revision in (3, 4, None)] == [1, 2, 1]
    about = client.hubs.get(hub)
    assert (about.models, about.rounds, about.n_files, about.n_forecasts) == (["a"], ["2025-01-04"], 2, 1)
    with pytest.raises(NotFoundError, match="no revision 6"):
        client.hubs.get(hub, revision=6)


def test_a_withdrawn_file_stays_in_earlier_revisions(client, hub):
    client.hubs.submit_target_data(hub, truth(_01=0))
    first, _ = client.hubs.submit(hub, output(1), output(2, "b")).files
    client.hubs.withdraw(hub, first.id)
    assert (wis(client, hub), wis(client, hub, revision=3)) == ({"b": 2}, {"a": 1, "b": 2})
    assert [file.model_id for file in client.hubs.files(hub)] == [None, "b"]
    for other_hub in (hub, client.hubs.create().id):
        with pytest.raises(NotFoundError):
            client.hubs.withdraw(other_hub, first.id)


def test_versions_of_the_truth_add_up_in_any_order(client, hub):
    client.hubs.submit(hub, output(0))
    sent = [("2025-01-15", 2), ("2025-01-08", 1), ("2025-01-08", 1), ("2025-01-15", 3)]
    receipts = [client.hubs.submit_target_data(hub, truth(_01=value), as_of=day) for day, value in sent]
    assert [receipt.files[0].outcome for receipt in receipts] == ["added", "added", "unchanged", "superseding"]
    client.hubs.submit_target_data(hub, truth(_02=9), as_of="2025-01-22")
    assert [wis(client, hub, as_of=day)["a"] for day in ("2025-01-14", "2025-01-15", None)] == [1, 3, 3]
    with pytest.raises(InvalidInputError, match="give as_of"):
        client.hubs.submit_target_data(hub, truth(_01=4))


def test_sending_an_earlier_file_again_undoes_a_later_one(client, hub):
    client.hubs.submit(hub, output(0))
    for name, value in (("first.csv", 1), ("second.csv", 2), ("first.csv", 1)):
        client.hubs.submit_target_data(hub, truth(name, _01=value))
        assert wis(client, hub) == {"a": value}


def test_the_files_of_one_upload_may_be_without_observations_but_must_agree(client, hub):
    client.hubs.submit(hub, output(0))
    probabilities = csv_file("pmf.csv", [{"location": "01", "output_type": "pmf", "oracle_value": 1}])
    receipt = client.hubs.submit_target_data(hub, probabilities, truth("a.csv", _01=1), truth("b.csv", _01=2))
    with pytest.raises(InvalidInputError, match=r"is 2 here and 1 on line 2 of a\.csv"):
        client.hubs.evaluate(hub)
    client.hubs.withdraw(hub, receipt.files[1].id)
    assert wis(client, hub) == {"a": 1}


def test_a_faulty_forecast_is_named_and_the_rest_is_kept(client, hub):
    receipt = client.hubs.submit(
        hub, csv_file("2025-01-04-a.csv", forecast([1, 2, 3]) + forecast([3, 2, 1], location="x"))
    )
    assert (receipt.files[0].n_forecasts, receipt.files[0].n_refused) == (2, 1)
    client.hubs.submit_target_data(hub, truth(_01=0, x=0))
    for result in (receipt, client.hubs.evaluate(hub)):
        assert "line 6: model a, location x" in warning(result, "forecast_refused")


def test_a_file_with_no_quantiles_is_counted(client, hub):
    means = csv_file("2025-01-04-b.csv", [{"location": "01", "output_type": "mean", "output_type_id": "", "value": 1}])
    client.hubs.submit(hub, output(1), means)
    assert client.hubs.ensemble(hub).counts.other_output_types == {"mean": 1}


def test_an_upload_is_stored_whole_or_not_at_all(client, hub):
    bad_files = {
        "the name must be": SourceFile("forecast.csv", output(1).content),
        "Every quantile forecast is faulty": output("x", "b"),
        "a header but no rows": SourceFile("2025-01-04-b.csv", b"output_type,output_type_id,value\n"),
        "same model and round": output(2),
        "zip archive or workbook is damaged": SourceFile("a.zip", pack([output(1, "b")])[:-30]),
    }
    for cause, bad in bad_files.items():
        with pytest.raises(InvalidInputError, match=cause):
            client.hubs.submit(hub, output(1), bad)
    assert client.hubs.get(hub).revision == 1
    with pytest.raises(InvalidInputError, match="no model output yet"):
        client.hubs.evaluate(hub)


def test_archives_that_unpack_past_the_limit(make_api):
    client = Client(http=make_api(max_hub_unpacked_bytes=100_000, max_files=3), retries=0)
    hub = client.hubs.create().id
    bomb = SourceFile("bomb.zip", pack([SourceFile("2025-01-04-a.csv", b"0" * 200_000)]))
    for submit in (client.hubs.submit, client.hubs.submit_target_data):
        with pytest.raises(ApiError, match="MAX_HUB_UNPACKED_BYTES") as refusal:
            submit(hub, bomb)
        assert refusal.value.status == 413
    with pytest.raises(InvalidInputError, match="MAX_FILES"):
        client.hubs.submit(hub, *(SourceFile("a.zip", pack([output(1, m), output(1, m * 2)])) for m in "ab"))


def test_concurrent_submissions_lose_nothing(client, hub):
    files = (
        [output(1, f"m{number}") for number in range(4)] + [output(value) for value in range(4)] + [output(1, "b")] * 4
    )
    with ThreadPoolExecutor(6) as pool:
        receipts = list(pool.map(lambda file: client.hubs.submit(hub, file), files))
    changes = [receipt for receipt in receipts if receipt.files[0].outcome != "unchanged"]
    assert sorted(receipt.revision for receipt in changes) == list(range(2, 11))
    held = {file.model_id: file.id for file in client.hubs.files(hub)}
    assert len(held) == client.hubs.get(hub).n_files == 6
    assert held["a"] == max(receipts[4:8], key=lambda receipt: receipt.revision).files[0].id


def test_a_repeated_request_does_not_undo_a_later_one(client, hub):
    first = client.hubs.submit(hub, output(1), idempotency_key="k")
    client.hubs.submit(hub, output(2))
    assert client.hubs.submit(hub, output(1), idempotency_key="k").files[0].id == first.files[0].id
    assert client.hubs.ensemble(hub).rows[0].value == 2


def test_an_ensemble_can_be_submitted_as_model_output(client, hub):
    odd = {"horizon": -1, "location": "=1+1", "age": "NA", "région": 'Île, "de"'}
    client.hubs.submit(hub, *(csv_file(f"2025-01-04-m{q}.csv", forecast([q], [0.5], **odd)) for q in (1, 2)))
    content = client.hubs.csv(hub, "ensemble")
    assert content.decode().splitlines()[1] == '-1,\'=1+1,,"Île, ""de""",quantile,0.5,1.5'
    client.hubs.submit(hub, SourceFile("2025-01-04-ensemble.csv", content))
    [row] = client.hubs.ensemble(hub).rows
    assert (row.location, row.value) == ("=1+1", 1.5)


@pytest.mark.slow
@postgres_for_a_release
def test_the_background_gives_what_the_routes_give(client, scope, monkeypatch):
    monkeypatch.setattr("panelscore.hub.work.CHUNK_ROWS", 25)
    hub = example(client)
    started = {
        name: client.hubs.create_analysis(hub, {"kind": f"hub_{name}", **options})
        for name, (_, options) in ANALYSES.items()
    }
    client.hubs.submit(hub, output(1, round_id="2025-03-01"))  # too late to reach them
    with pytest.raises(ConflictError):
        client.hubs.analysis_leaderboard(hub, started["evaluation"].id)
    run_jobs(scope)
    for name, (method, options) in ANALYSES.items():
        done = client.analyses.wait(started[name].id)
        assert done.result.model_dump() == getattr(client.hubs, method)(hub, revision=3, **options).model_dump()
        exported = client.analyses.export(done.id).content
        if name == "backtest":
            assert exported.startswith(b"round_id,name,n,wis,")
        else:
            assert exported == client.hubs.csv(hub, name, revision=3, **options)
    assert [analysis.id for analysis in client.hubs.analyses(hub)] == [analysis.id for analysis in started.values()]
    page = client.hubs.analysis_leaderboard(hub, started["evaluation"].id)
    assert page == client.hubs.leaderboard(hub, revision=3, **ANALYSES["evaluation"][1])


def test_a_background_analysis_that_does_not_fit_the_hub_fails_with_the_cause(client, scope):
    analysis = client.hubs.create_analysis(example(client), {"kind": "hub_evaluation", "by": ["age"]})
    run_jobs(scope)
    with pytest.raises(AnalysisFailedError, match="the hub has no column 'age'"):
        client.analyses.wait(analysis.id)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"max_hub_request_values": 1000}, {"max_request_cost": 1000}, {"max_batch": 10}])
def test_oversize_requests_are_pointed_to_the_background(make_api, limit):
    api = make_api(**limit)
    client = Client(http=api, retries=0)
    hub = example(client)
    with pytest.raises(InvalidInputError, match=r"POST /v1/hubs/\{id\}/analyses"):
        client.hubs.evaluate(hub, by=["location"])
    analysis = client.hubs.create_analysis(hub, {"kind": "hub_evaluation", "by": ["location"]})
    run_jobs(api.app.state.scope)
    assert client.analyses.wait(analysis.id).result.n_rows == 16


def test_the_background_has_its_own_limit(make_api):
    client = Client(http=make_api(max_analysis_cost=1000), retries=0)
    with pytest.raises(InvalidInputError, match="MAX_ANALYSIS_COST"):
        client.hubs.create_analysis(example(client), {"kind": "hub_backtest"})


def test_deleting_a_hub_removes_everything_of_it(client, scope):
    hub, other = example(client), client.hubs.create("Other").id
    client.hubs.submit(other, output(1))
    client.hubs.submit(hub, output(1, "demo-bold"))
    finished = client.hubs.create_analysis(hub, {"kind": "hub_weights", "scheme": "equal"})
    run_jobs(scope)
    queued = client.hubs.create_analysis(hub, {"kind": "hub_evaluation", "baseline": "demo-bold"})
    assert b"demo-bold" in database_dump(scope)
    client.hubs.delete(hub)
    left = database_dump(scope)
    assert [word for word in (b"demo-", b"Demo", b"time-series") if word in left] == []
    for gone in (lambda: client.hubs.get(hub), *(lambda a=a: client.analyses.get(a.id) for a in (finished, queued))):
        with pytest.raises(NotFoundError):
            gone()
    assert [each.id for each in client.hubs.list()] == [other]
    assert client.hubs.get(other).n_files == 1


def test_a_hub_keeps_its_baseline_and_task_ids(client):
    hub = client.hubs.create(baseline="b", task_ids=["location"]).id
    assert "'horizon'" in warning(client.hubs.submit(hub, output(1), output(2, "b")), "column_ignored")
    client.hubs.submit_target_data(hub, truth(_01=0))
    assert folder.by_model(client.hubs.evaluate(hub), "wis_scaled_relative_skill") == pytest.approx({"a": 0.5, "b": 1})


def test_csv_carries_its_warnings_in_a_header(sqlite_api):
    hub = example(Client(http=sqlite_api))
    answer = sqlite_api.post(f"/v1/hubs/{hub}/evaluation?format=csv", json={})
    assert answer.text.startswith("model_id,n,wis,")
    assert "dependent_forecasts" in [notice["code"] for notice in json.loads(answer.headers["Panelscore-Warnings"])]


@pytest.mark.slow
def test_a_backtest_has_the_tables_and_the_page_of_its_folder_at_once_and_in_the_background(sqlite_api):
    hub, options = f"/v1/hubs/{example(Client(http=sqlite_api))}", {"reference": "demo-baseline", "forecasts": True}
    job = sqlite_api.post(f"{hub}/analyses", json=options | {"kind": "hub_backtest"}).json()["id"]
    page = f"{hub}/analyses/{job}/report"
    assert sqlite_api.get(page).status_code == 409
    run_jobs(sqlite_api.app.state.scope)

    expected = panelscore.hub.backtest(EXAMPLE_HUB, **options)
    for name in ("backtest", "rounds", "weights", "forecasts"):
        table = csv_bytes(expected.plain_table(name))
        assert sqlite_api.post(f"{hub}/backtest?format=csv&table={name}", json=options).content == table
        assert sqlite_api.get(f"/v1/analyses/{job}/export?table={name}").content == table
    assert sqlite_api.post(f"{hub}/backtest?format=csv", json=options).content == table
    assert sqlite_api.get(f"/v1/analyses/{job}/export?table=forecasts&format=xlsx").content.startswith(b"PK")

    report = sqlite_api.post(f"{hub}/backtest/report", json=options)
    assert "demo-baseline" in report.text
    assert "default-src 'none'" in report.headers["content-security-policy"]
    assert sqlite_api.get(page).text == report.text


@pytest.mark.parametrize(("query", "words"), [("format=csv&table=x", "track_records"), ("table=weights", "format=csv")])
def test_a_table_that_cannot_be_given_is_refused_with_the_way_out(sqlite_api, query, words):
    refusal = sqlite_api.post(f"/v1/hubs/{example(Client(http=sqlite_api))}/weights?{query}", json={})
    assert (refusal.status_code, words in refusal.json()["detail"]) == (422, True)


def test_a_stored_hub_is_checked_as_it_was_at_a_revision(sqlite_api):
    client = Client(http=sqlite_api)
    hub = example(client)
    assert client.hubs.check(hub).flaws == []
    assert [flaw.code for flaw in client.hubs.check(hub, revision=2).flaws] == ["no_truth"]
    assert b"no_truth" in client.hubs.csv(hub, "check", revision=2)
