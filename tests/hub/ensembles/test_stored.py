"""Ensembles of a stored hub are those of its folder, at once and in the background."""

import pytest

import panelscore
from panelscore.client import Client
from tests.support.hubs import EXAMPLE_HUB, warning
from tests.support.jobs import run_jobs

pytestmark = pytest.mark.slow


def store(client, folder):
    hub = client.hubs.create().id
    client.hubs.submit(hub, folder)
    client.hubs.submit_target_data(hub, folder)
    return hub


@pytest.mark.parametrize("name", ["weights", "ensemble", "backtest"])
def test_adaptive(sqlite_api, name):
    client, options = Client(http=sqlite_api), {"scheme": "adaptive", "lag_days": 3, "where": "model_id!=demo-baseline"}
    options |= {"reference": "demo-baseline"} if name == "backtest" else {}
    hub = store(client, EXAMPLE_HUB)
    job = client.hubs.create_analysis(hub, kind=f"hub_{name}", **options)
    run_jobs(sqlite_api.app.state.scope)
    expected = getattr(panelscore.hub, name)(EXAMPLE_HUB, **options)
    for result in (getattr(client.hubs, name)(hub, **options), client.analyses.get(job.id).result):
        for table in expected.table_names:
            assert result.table(table).equals(expected.table(table)), table


@pytest.mark.parametrize("output_type", ["sample", "pmf", "cdf", "mean", "median"])
def test_every_output_type(sqlite_api, shared_data, output_type):
    client, table = Client(http=sqlite_api), shared_data / "hub" / "hubevals" / "all_types_outputs.csv"
    hub, options = client.hubs.create().id, {"output_type": output_type, "weights": ["MOBS-GLEAM_FLUH", "PSI-DICE"]}
    client.hubs.submit(hub, table)
    assert client.hubs.ensemble(hub, **options).table().equals(panelscore.hub.ensemble(table, **options).table())


def test_designated_members(sqlite_api, shared_cases):
    client, folder = Client(http=sqlite_api), shared_cases / "hub" / "own-ensemble-as-member"
    hub = store(client, folder)
    assert "Hub-baseline and Hub-ensemble" in warning(client.hubs.ensemble(hub), "member_not_designated")
    result = client.hubs.ensemble(hub, members="designated")
    assert [row.model_id for row in result.weights] == ["alder-arx", "birch-seir", "cedar-walk"]


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("one-file-two-types", {"output_type": "all", "method": "quantile=median", "rounding": "outward"}),
        ("ensemble-labels-guarded/hub", {"min_members": 2}),
        ("stray-round", {"method": "linear_pool", "interpolation": "normal", "complete": True}),
    ],
)
def test_a_download_is_the_file_of_the_folder(sqlite_api, shared_cases, case, options):
    client, folder = Client(http=sqlite_api), shared_cases / "hub-week" / case
    hub, options = client.hubs.create().id, options | {"model_id": "hub-ens"}
    client.hubs.submit(hub, folder)
    job = client.hubs.create_analysis(hub, kind="hub_ensemble", **options)
    run_jobs(sqlite_api.app.state.scope)
    expected = panelscore.hub.ensemble(folder, **options)
    assert client.hubs.ensemble(hub, **options).warnings == expected.warnings
    for format in ("csv", "parquet"):
        wanted = f"{expected.options.round_id}-hub-ens.{format}", expected.export(format).content
        for file in (
            client.hubs.export(hub, "ensemble", format=format, **options),
            client.analyses.export(job.id, format),
        ):
            assert (file.name, file.content) == wanted
