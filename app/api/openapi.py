"""The OpenAPI document. `make openapi` writes it to openapi.json."""

import json
import threading
from typing import Any

from fastapi import FastAPI, Request, Response
from pydantic_core import to_json
from starlette.routing import Route

from app.api.headers import tagged_by_content
from app.api.problems import MEDIA_TYPE
from panelscore.errors import error_with
from panelscore.models.problem import Problem

DESCRIPTION = """\
Send experts' answers: quantiles, histograms or distributions of quantities, and probabilities of events and choices.
Get each expert's statistical accuracy (SA) as an exact p-value, performance weights and the pooled forecast.

To run an elicitation, make a study with **POST /v1/studies** and go on under **Elicitation**. To try the scoring, start
with **POST /v1/score**, which stores nothing.

Errors are RFC 9457 problem documents with a stable `code`. A service with no API keys answers on localhost without
one. Example data is synthetic."""

_GROUPS = {
    "Elicitation": "Answers, items and rounds of a study that POST /v1/studies has made, and people across studies",
    "Studies": "Stored studies, their revisions and their scorings",
    "Scoring": "Score a panel without storing it",
    "Files": "Import and export",
    "Reports": "Results as HTML pages",
    "Analyses": "Robustness, cross-validation and other work in the background",
    "Hubs": "Forecast hubs",
    "Operations": "Health and metrics",
    "Comparisons": "The paper's comparison of the tests of accuracy, on your own studies",
    "Rules": "The paper's scoring rules, tests and null distribution, and the power of a planned study",
}
_PROBLEMS = {"401", "403", "404", "409", "410", "412", "413", "415", "422", "429", "503"}
# openapi-python-client drops an answer that has no media type which it knows.
_ANY_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


def describe(app: FastAPI) -> None:
    """Have the app's document show the guard's part too: keys and problem documents."""
    generate, lock = app.openapi, threading.Lock()

    def complete() -> dict[str, Any]:
        with lock:
            if app.openapi_schema is None:
                _add_guard(document := generate())
                _without_const(document)
                _keep_defaults_unsent(document["components"]["schemas"])
                document["tags"] = [{"name": name, "description": about} for name, about in _GROUPS.items()]
            return generate()

    def serve(request: Request) -> Response:
        """On a thread, since the first call takes a second. FastAPI's own route would hold up the event loop."""
        servers = {"servers": [{"url": prefix}]} if (prefix := request.scope.get("root_path")) else {}
        return tagged_by_content(request, Response(to_json(complete() | servers), media_type="application/json"))

    app.openapi = complete  # type: ignore[method-assign]
    app.router.routes[:] = [
        Route(route.path, serve) if isinstance(route, Route) and route.path == app.openapi_url else route
        for route in app.routes
    ]


def openapi_json(app: FastAPI) -> str:
    return json.dumps(app.openapi(), indent=1, ensure_ascii=False) + "\n"


def _without_const(node: object) -> None:
    """Write one value as an `enum`. In a union, openapi-python-client takes a `const` for the only choice."""
    if isinstance(node, dict) and "const" in node:
        node["enum"] = [node.pop("const")]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _without_const(child)


def _keep_defaults_unsent(schemas: dict[str, Any]) -> None:
    """openapi-python-client sends a field's default, unless the field also has its type as a `$ref`.

    A default that is sent would win over a preset, over a study's own settings, and over what a stored item has.
    The field and its type say the same, so a tool may read either.
    """
    for model in ("Settings", "Item"):
        for name, field in schemas[model]["properties"].items():
            if isinstance(field.get("default"), str | int | float):
                type_name = model + name.title().replace("_", "")
                schemas[type_name] = {key: value for key, value in field.items() if key != "title"}
                field["$ref"] = f"#/components/schemas/{type_name}"


def _add_guard(document: dict[str, Any]) -> None:
    components = document["components"]
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    components["schemas"] |= problem.pop("$defs") | {"Problem": problem}
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    components["responses"] = {
        f"Problem{status}": {"description": error_with(int(status)).__doc__, "content": content}
        for status in sorted(_PROBLEMS)
    }
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "An API key from `panelscore keys create`."}
    }
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            guarded = path not in ("/healthz", "/readyz")
            statuses = _statuses(path, operation) if guarded else {"503"} if path == "/readyz" else set()
            operation["responses"] |= {s: {"$ref": f"#/components/responses/Problem{s}"} for s in sorted(statuses)}
            if guarded:
                operation["security"] = [{"key": []}]
            if (content := operation["responses"].get("200", {}).get("content", {})).keys() == {"application/zip"}:
                content |= _ANY_FILE
            if guarded and method == "get":
                operation["responses"]["304"] = {"description": "The header If-None-Match has the present ETag."}


def _statuses(path: str, operation: dict[str, Any]) -> set[str]:
    statuses = {"401", "403", "422", "429", "503"} | (operation["responses"].keys() & _PROBLEMS)
    if "{" in path:
        statuses.add("404")
    if "{scoring_id}" in path or "{analysis_id}" in path:
        statuses.add("410")
    if "requestBody" in operation:
        statuses |= {"413", "415"}
    if any(parameter["name"] == "If-Match" for parameter in operation.get("parameters", ())):
        statuses.add("412")
    return statuses
