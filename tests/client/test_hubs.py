"""What the client adds to the routes of hubs."""

import re

import pytest

import panelscore
from panelscore.client import ApiError
from tests.support.environment import ROOT
from tests.support.hubs import EXAMPLE_HUB, csv_file, evaluate, forecast, write_config, write_csv, write_hub
from tests.support.processes import serving


def test_a_whole_hubs_folder_goes_with_its_config_and_metadata(client, tmp_path):
    write_hub(tmp_path, {"a": forecast([0], [0.5], location="01", note="x"), "b": forecast([1], [0.5])})
    write_config(tmp_path, "tasks", {"rounds": [{"model_tasks": [{"task_ids": {"location": {}}}]}]})
    write_csv(tmp_path / "target-data/cases.csv", [{"geo": "01", "count": 4}])
    (metadata := tmp_path / "model-metadata").mkdir()
    (metadata / "a.yml").write_text("designated_model: true")
    hub, renames = client.hubs.create().id, {"geo": "location", "count": "observation"}
    client.hubs.submit(hub, tmp_path)
    client.hubs.submit_target_data(hub, tmp_path, rename_columns=renames)
    for options in ({}, {"members": "designated"}):
        assert client.hubs.evaluate(hub, **options).rows == evaluate(tmp_path, rename_columns=renames, **options).rows
    assert [flaw.code for flaw in client.hubs.check(hub).flaws] == ["column_ignored"]
    (metadata / "b.yaml").write_text("designated_model: false")
    client.hubs.submit(hub, metadata)
    assert client.hubs.get(hub).designated == {"a": True, "b": False}


def test_if_match_guards_changes_and_analyses(client):
    hub, file = client.hubs.create().id, csv_file("2025-01-04-a.csv", forecast([0], [0.5]))
    [stored] = client.hubs.submit(hub, file, if_match=1).files
    for call in (
        lambda: client.hubs.submit(hub, file, if_match=1),
        lambda: client.hubs.submit_target_data(hub, csv_file("t.csv", [{"observation": 1}]), if_match=1),
        lambda: client.hubs.withdraw(hub, stored.id, if_match=1),
        lambda: client.hubs.delete(hub, if_match=1),
        lambda: client.hubs.ensemble(hub, if_match=1),
        lambda: client.hubs.create_analysis(hub, kind="hub_ensemble", if_match=1),
    ):
        with pytest.raises(ApiError, match="now at revision 2"):
            call()
    assert client.hubs.ensemble(hub, if_match=2).revision == 2


@pytest.mark.slow
def test_the_page_on_hub_files_and_a_backtests_page_and_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/hub-files.md").read_text(encoding="utf-8")
    code, names = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {}
    with serving(f"sqlite:///{tmp_path}/hub.db", background_workers=1) as server:
        exec(code.replace("http://127.0.0.1:8000", server.url), names)
        client, hub = names["client"], names["hub"]
        assert names["result"].rows == evaluate(EXAMPLE_HUB, by=["location"], baseline="demo-baseline").rows
        analysis = client.analyses.wait(client.hubs.create_analysis(hub, kind="hub_backtest").id)
        for html in (client.hubs.analysis_report(hub, analysis.id), client.hubs.backtest_report(hub)):
            assert "inverse_wis" in html
        rounds = panelscore.hub.backtest(EXAMPLE_HUB).table("rounds")
        assert len(client.hubs.export(hub, "backtest", table="rounds").content.splitlines()) == 1 + len(rounds)


def test_files_can_be_left_out(client):
    hub, names = client.hubs.create().id, ["2025-01-04-demo-bold.csv", "demo-high/2025-01-04-demo-high.csv"]
    whole = client.hubs.validate(hub, EXAMPLE_HUB).files
    assert client.hubs.validate(hub, EXAMPLE_HUB, leave_out=[*names, "demo-bold.yml"]).files == whole - 3
    assert len(client.hubs.submit(hub, EXAMPLE_HUB, leave_out=names, validate=True).files) == 22
