"""Record what this release promises: `python -m tests.compatibility.record`. Earlier records are never changed."""

import json
import tempfile
from pathlib import Path
from unittest import mock

from fastapi.testclient import TestClient

from app.api.app import create_app
from app.config import Config
from app.services import keys
from app.storage.schema import known_versions
from panelscore import __version__
from tests.compatibility.names import public_names
from tests.compatibility.stored_data import dump_rows
from tests.support.environment import ROOT
from tests.support.histories import EVERY_KIND
from tests.support.jobs import run_jobs
from tests.support.studies import random_panel
from tests.support.workspace import fill

RELEASES = Path(__file__).with_name("releases")
_PROSE = {"description", "summary", "title", "examples", "tags", "security", "info"}
_HUB = ROOT / "examples" / "hub"
# The families that EVERY_KIND lacks.
_CURVES = [
    {"family": "point", "value": 10},
    {"family": "uniform", "lower": 5, "upper": 20},
    {"family": "quantiles", "levels": [0.1, 0.9], "values": [9, 14], "lower": 0, "upper": 30},
    {"family": "normal", "mean": 11, "sd": 2},
]


def _bare(node, is_names=False):
    """The document without its prose. Under `properties` the keys are fields, whatever they are called."""
    if isinstance(node, list):
        return [_bare(value) for value in node]
    if not isinstance(node, dict):
        return node
    return {
        key: value if key == "default" and not is_names else _bare(value, key == "properties" and not is_names)
        for key, value in node.items()
        if is_names or key not in _PROSE
    }


def _under_way(api):
    """A study of every kind in its second round, with all that can happen to one. Returns what to read of it."""
    study = api.post("/v1/studies", json=EVERY_KIND).headers["location"]
    steps = [
        ("PATCH", "/answers", {"answers": [{"expert": e, "item": "breach", "answer": 0.0} for e in ("B", "C", "D")]}),
        ("POST", "/rounds", {}),
        ("PATCH", "/items", {"items": [{"id": "late", "kind": "event"}, {"id": "void", "annulled": True}]}),
        ("PATCH", "/answers", {"answers": [{"expert": "A", "item": "late", "answer": 0.7, "rationale": "☃\n"}]}),
        ("PATCH", "/answers", {"answers": [{"expert": "A", "item": "cost", "answer": None}]}),
        ("PATCH", "/answers", {"answers": [{"expert": "C", "item": "cause", "answer": [0.0, 0.1, 0.9]}]}),
        *(("PATCH", "/answers", {"answers": [{"expert": "C", "item": "flow", "answer": each}]}) for each in _CURVES),
        ("PATCH", "/items", {"items": [{"id": "late", "realization": True, "closes_at": "2020-01-01T00:00:00+01:00"}]}),
        ("PATCH", "", {"name": "Under way", "settings": {"preset": "forecast", "groups": {"all": ["A", "C", "D"]}}}),
        ("POST", "/erasures", {"expert_id": "D"}),
        ("POST", "/scorings?round=1", {}),
        ("POST", "/scorings", {}),
        ("POST", "/analyses", {"kind": "item_robustness"}),
    ]
    for number, (method, path, body) in enumerate(steps):
        api.request(method, study + path, json=body, headers={"Idempotency-Key": str(number)}).raise_for_status()
    paths = ["", "?round=1", "?revision=5", "/answers", "/answers?history=true", "/rounds", "/revisions", "/erasures"]
    paths += [f"/scorings/{scoring['id']}?detail=true" for scoring in api.get(f"{study}/scorings").json()["items"]]
    return ["/v1/studies?expert=C", *(study + path for path in paths)]


def hub_files(*patterns):
    paths = (path for pattern in patterns for path in sorted(_HUB.glob(pattern)))
    return [("files", (path.name, path.read_bytes())) for path in paths]


def _hub_with_oracle(api):
    """A hub with its whole config, and an oracle that differs from the time series, so that the scores show which."""
    hub = api.post("/v1/hubs", json={"baseline": "demo-baseline"}).headers["location"]
    submitted = hub_files("hub-config/*", "model-metadata/*", "model-output/demo-b*/*-01-[01]*.csv")
    api.post(f"{hub}/model-output?validate=true", files=submitted).raise_for_status()
    series = hub_files("target-data/time-series.csv")
    rows = (line.split(",") for line in series[0][1][1].decode().splitlines()[1:])
    values = {",".join(task): float(value) + 1 for _, *task, value in rows}
    oracle = "target,target_end_date,location,oracle_value\n" + "".join(f"{t},{v}\n" for t, v in values.items())
    api.post(f"{hub}/target-data", files=[*series, ("files", ("oracle-output.csv", oracle))]).raise_for_status()
    for options in ({"kind": "hub_evaluation"}, {"kind": "hub_ensemble", "scheme": "blend", "model_id": "demo-mix"}):
        api.post(f"{hub}/analyses", json=options).raise_for_status()
    return hub


def _stored(api, scope):
    """Synthetic data of every kind, what the API answers about it, and an analysis that has yet to run."""
    with mock.patch("secrets.token_urlsafe", return_value="synthetic"):
        key = keys.create_key(scope, "fixture", "Opens this record alone")[1]
    api.headers["Authorization"] = f"Bearer {key}"
    ids = fill(api, scope)
    panel = random_panel(1, experts=3, items=5, skip=0.1, whole_numbers=True).model_dump() | {"name": "Ünïcode ☃"}
    panel["items"][0] |= {"lower": -1e300, "resolution": 5e-324, "question": "Two\nlines", "unit": "m³"}
    study = api.post("/v1/studies", json=panel).headers["location"]
    api.patch(f"{study}/realizations", json={"realizations": {"q4": -0.0}}).raise_for_status()
    urls = [study, f"{study}?revision=1", f"{study}/revisions", f"/v1/hubs/{ids['hub_id']}/files"]
    urls += [f"/v1/hubs/{ids['hub_id']}", f"/v1/studies/{ids['study_id']}/scorings/{ids['scoring_id']}?detail=true"]
    urls += [*_under_way(api), hub := _hub_with_oracle(api), f"{hub}/files"]
    for kind in ("expert_robustness", "cross_validation"):
        api.post(f"{study}/analyses", json={"kind": kind}).raise_for_status()
    api.post(f"{study}/analyses", json={"kind": "random_expert", "shuffles": 20}).raise_for_status()
    for kind in ("hub_weights", "hub_ensemble", "hub_backtest"):
        api.post(f"/v1/hubs/{ids['hub_id']}/analyses", json={"kind": kind}).raise_for_status()
    run_jobs(scope)
    analyses = api.get("/v1/analyses").json()["items"]
    assert {analysis["status"] for analysis in analyses} == {"succeeded"}
    urls += [f"/v1/analyses/{analysis['id']}" for analysis in analyses]
    return {
        "key": key,
        "answers": {url: api.get(url).raise_for_status().json() for url in urls},
        "hub": hub,
        "hub_scores": api.post(f"{hub}/evaluation", json={}).raise_for_status().json(),
        "queued": api.post(f"{study}/analyses", json={"kind": "item_robustness"}).headers["location"],
        "schema": known_versions()[0],
        "rows": dump_rows(scope.database),
    }


def record(folder):
    with tempfile.TemporaryDirectory() as scratch:
        app = create_app(Config(database_url=f"sqlite:///{scratch}/record.db"))
        app.state.scope.migrate()
        with TestClient(app) as api:
            files = {"openapi": _bare(app.openapi()), "stored": _stored(api, app.state.scope)}
    folder.mkdir(parents=True)
    (folder / "names.txt").write_text("".join(f"{name}\n" for name in public_names()), encoding="utf-8")
    for name, content in files.items():
        (folder / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(RELEASES / __version__)
