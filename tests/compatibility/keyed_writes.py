"""The writes that releases 1.0.0 and 1.1.0 made once under an Idempotency-Key, but the upload of a config alone.

Run as a script on a release's source, it prints what that release made: `keyed_writes.py DATABASE_URL`.
"""

import json
import sys
from pathlib import Path

from fastapi.testclient import TestClient

from app import __file__ as source
from app import __version__
from app.api.app import create_app
from app.config import Config

_SETTINGS = {"test": "chi2", "cutoff": "optimize", "overshoot": 0.2, "exclude_experts": ["B"], "seed": 3}
_HUB_WORK = {
    "evaluation": {"by": ["location"], "scale": "log"},
    "weights": {"scheme": "sa", "window": 3},
    "ensemble": {"method": "median", "lag_days": 1},
    "backtest": {"candidates": [{"name": "mine", "scheme": "sa", "method": "linear_pool"}]},
}
# The options that 1.1.0 added.
_LATER_SETTINGS = {"recalibrate": True, "interpolation": "metalog", "samples": 2, "groups": {"g": ["A"]}}
_LATER_READING = {"output_type": "quantile", "strict": True, "pool_targets": True, "date_offset_days": 1}
_LATER_HUB_WORK = {"evaluation": {"min_share": 0.1}, "backtest": {"reference": "demo-baseline", "forecasts": True}}


def write_all(api, release):
    """For each write, its status and what it made."""
    made, is_later, examples = [], release != "1.0.0", Path(__file__).parents[2] / "examples"

    def send(method, url, **body):
        response = api.request(method, url, headers={"Idempotency-Key": f"key {len(made)}"}, **body)
        answer = response.json()
        made.append([url, response.status_code, answer.get("id"), answer.get("revision"), answer.get("code")])
        return response.headers.get("location")

    def files(*patterns):
        return [("files", (path.name, path.read_bytes())) for each in patterns for path in sorted(examples.glob(each))]

    panel = json.loads((examples / "panel.json").read_text())
    study = send("POST", "/v1/studies", json=panel)
    send("POST", "/v1/studies/import", files=files("synthetic_answers.csv", "synthetic_items.csv"))
    send("PUT", study, json=panel | {"name": "New"})
    send("PUT", f"{study}/experts/F", json={"name": "Zoë", "assessments": {"peak_flow": [1, None, 3], "seepage": None}})
    send("PATCH", f"{study}/realizations", json={"realizations": {"breach_rate": 1, "seepage": None}})
    send("DELETE", f"{study}/experts/F")
    for settings in [{}, _SETTINGS, *[_SETTINGS | _LATER_SETTINGS] * is_later]:
        send("POST", f"{study}/scorings?revision=1", json=settings)
        for kind in ("item_robustness", "cross_validation", "random_expert"):
            send("POST", f"{study}/analyses", json={"kind": kind, "settings": settings})
    if is_later:
        send("POST", f"{study}/erasures", json={"expert_id": "F"})

    hub = send("POST", "/v1/hubs", json={"baseline": "demo-baseline"})
    send("POST", f"{hub}/model-output", files=files("hub/model-output/*/*.csv"))
    send("POST", f"{hub}/target-data", files=files("hub/target-data/*.csv"))
    if is_later:
        send("POST", f"{hub}/model-output", files=files("hub/hub-config/tasks.json", "hub/model-output/*bold/*"))
    for kind, options in _HUB_WORK.items():
        for given in [{}, options, *[options | _LATER_READING | _LATER_HUB_WORK.get(kind, {})] * is_later]:
            send("POST", f"{hub}/analyses", json={"kind": f"hub_{kind}", **given})
    return made


if __name__ == "__main__":
    assert Path(source).is_relative_to(Path.cwd()), "this is not the release's source"
    app = create_app(Config(database_url=sys.argv[1], max_queued_analyses=100))
    app.state.scope.migrate()
    with TestClient(app, "http://127.0.0.1", client=("127.0.0.1", 1)) as api:
        print(json.dumps(write_all(api, __version__)))
