"""The check for breaking changes finds them, and lets additions pass."""

import json

import pytest

from tests.compatibility.openapi_changes import breaking_changes
from tests.support.environment import ROOT

DOCUMENT = json.loads((ROOT / "openapi.json").read_text(encoding="utf-8"))
TEXT = json.dumps(DOCUMENT | {"paths": {path: DOCUMENT["paths"][path] for path in ("/v1/score", "/v1/studies")}})
GONE = object()
SCORE, LIST = ("paths", "/v1/score", "post"), ("paths", "/v1/studies", "get")


def model(name, *keys):
    return ("components", "schemas", name, *keys)


def changes(place, value):
    node = document = json.loads(TEXT)
    for key in place[:-1]:
        node = node[key]
    if value is GONE:
        del node[place[-1]]
    else:
        node[place[-1]] = value
    return "\n".join(breaking_changes(json.loads(TEXT), document))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "value", "found"),
    [
        (SCORE, GONE, "POST /v1/score is gone"),
        ((*SCORE, "responses", "200"), GONE, "no longer answers 200"),
        ((*SCORE, "x-stores-nothing"), GONE, "closed to read-only keys"),
        ((*LIST, "parameters", 0, "name"), "size", "query:limit is gone"),
        ((*LIST, "parameters", 0, "schema", "maximum"), 10, "query:limit is stricter"),
        (model("Item", "properties", "unit"), GONE, "body/panel/items/*/unit is gone"),
        (model("Item", "required"), ["id", "unit"], "unit is now required"),
        (model("Item", "properties", "realization"), {"type": "number"}, "realization no longer takes null"),
        (model("Settings", "properties", "test", "enum"), ["crps"], "test has lost values"),
        (model("Settings", "properties", "overshoot", "default"), 0.2, "overshoot has another default"),
        (model("ExpertResult", "properties", "mape"), GONE, "200/experts/*/mape is gone"),
        (model("ExpertResult", "required"), ["id"], "weight is now optional"),
        (model("ExpertResult", "properties", "weight", "type"), "string", "weight has a new type"),
    ],
)
def test_a_break_is_found(place, value, found):
    assert found in changes(place, value)


def test_no_route_differs_from_itself():
    assert list(breaking_changes(DOCUMENT, DOCUMENT)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("paths", "/v1/new"), {}),
        ((*LIST, "parameters", 0, "schema", "maximum"), 5000),
        (model("Item", "properties", "note"), {"type": "string"}),
        (model("Item", "properties", "scale", "enum"), ["uniform", "log", "logit"]),
        (model("ExpertResult", "properties", "mape"), {"type": "number"}),
    ],
)
def test_an_addition_is_no_break(place, value):
    assert changes(place, value) == ""
