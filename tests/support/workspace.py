"""A workspace with one of everything, and a valid request for every route. All of it is synthetic."""

from dataclasses import dataclass
from functools import cache

from app.api.app import create_app
from app.config import Config
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.environment import ROOT
from tests.support.jobs import run_jobs

SECRET = "Confidential-7f3a"
_HUB = ROOT / "examples" / "hub"


def _upload(paths):
    return [("files", (path.name, path.read_bytes())) for path in paths]


_UPLOADS = {
    "import_study": _upload([ROOT / "examples" / "panel.json"]),
    "submit_model_output": _upload(
        [_HUB / "hub-config/tasks.json", *sorted(_HUB.glob("model-output/*/*-01-[01]*.csv"))]
    ),
    "validate_hub_files": _upload(_HUB.glob("model-output/*/*-01-04-*.csv")),
    "submit_target_data": _upload(_HUB.glob("target-data/*.csv")),
}
_QUERIES = {
    "sum_of_squares": {"n": 10, "s": 4.4},
    "scale_invariant_crps_null": {"score": 0.2},
    "scoring_feedback": {"expert": "A"},
}


def fill(api, scope, headers=None):
    """Store a scored study, a hub and an analysis of each. Returns their ids by the names of the path parameters."""

    def post(url, **body):
        response = api.post(f"/v1/{url}", headers=headers, **body)
        assert response.is_success, response.text
        return response.json()

    study = post("studies", json=EXAMPLE_PANEL | {"name": SECRET})["id"]
    hub = post("hubs", json={"name": SECRET, "baseline": "demo-baseline"})["id"]
    post(f"hubs/{hub}/target-data", files=_UPLOADS["submit_target_data"])
    receipt = post(f"hubs/{hub}/model-output", files=_UPLOADS["submit_model_output"])
    ids = {
        "study_id": study,
        "expert_id": "B",
        "scoring_id": post(f"studies/{study}/scorings", json={})["id"],
        "analysis_id": post(f"studies/{study}/analyses", json={"kind": "item_robustness"})["id"],
        "hub_id": hub,
        "hub_analysis_id": post(f"hubs/{hub}/analyses", json={"kind": "hub_evaluation"})["id"],
        "backtest_id": post(f"hubs/{hub}/analyses", json={"kind": "hub_backtest"})["id"],
        "file_id": receipt["files"][0]["id"],
    }
    run_jobs(scope)
    return ids


@dataclass(frozen=True)
class Route:
    """An operation of the OpenAPI document, with the first example that the document gives for its body."""

    method: str
    path: str
    name: str
    example: object

    @property
    def destroys(self):
        return self.method == "DELETE" or self.name.startswith("erase_")

    @property
    def query(self):
        return _QUERIES.get(self.name)

    def path_parameters(self, ids):
        if self.path.startswith("/v1/hubs/"):
            ids = ids | {"analysis_id": ids["backtest_id" if self.path.endswith("/report") else "hub_analysis_id"]}
        return {name: value for name, value in ids.items() if f"{{{name}}}" in self.path}

    def call(self, api, ids, headers=None):
        example = {"studies": [ids["study_id"]]} if self.name == "track_record" else self.example
        body = {"files": _UPLOADS[self.name]} if self.name in _UPLOADS else {"json": example}
        ids = self.path_parameters(ids)
        return api.request(self.method, self.path.format(**ids), params=self.query, headers=headers, **body)


@cache
def openapi_document():
    """That of the code as it is."""
    return create_app(Config()).openapi()


def routes(document):
    """Every operation, those that delete last and the parts before the whole."""
    found = [
        Route(method.upper(), path, operation["operationId"], _example(operation, document))
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    ]
    return sorted(found, key=lambda route: (route.destroys, "analyses" not in route.path, -len(route.path)))


def _example(operation, document):
    schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")
    if schema is None:
        return None
    while "examples" not in schema:
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        else:
            choices = schema.get("anyOf") or schema.get("oneOf")
            assert choices, f"the body of {operation['operationId']} has no example"
            schema = choices[0]
    return schema["examples"][0]
