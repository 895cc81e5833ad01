"""What a panel takes, how it words a fault, and how it is written."""

from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError

import panelscore
from app.services.idempotency import Once
from panelscore.studies.models.items import Item, answer_faults
from panelscore.studies.models.panel import Expert, Panel

BINS = {"family": "histogram", "edges": [None, 10, 15, 20], "probabilities": [0.2, 0.7, 0.1]}
PANEL = {
    "items": [
        {"id": "flow", "realization": 12, "closes_at": "2026-03-01T12:00:00+01:00"},
        {"id": "cost", "quantile_levels": [0.1, 0.9], "scale": "log", "annulled": True},
        {"id": "breach", "kind": "event", "realization": False},
        {"id": "cause", "kind": "choice", "choices": ["piping", "overflow", "other"], "realization": "piping"},
    ],
    "experts": [
        {
            "id": "A",
            "assessments": {"flow": [8, 11, 15], "cost": [2, 7], "breach": 0, "cause": [0.5, 0.3, 0.18]},
            "rationales": {"breach": "The berm was widened last year."},
        },
        {"id": "B", "assessments": {"flow": BINS, "cost": {"family": "lognormal", "mu": 1.2, "sigma": 0.4}}},
    ],
}


def only_fault(panel):
    with pytest.raises(panelscore.InvalidInputError) as refusal:
        panelscore.score(panel)
    (fault,) = refusal.value.faults
    return fault


def test_every_kind_reads_back_as_it_was_written():
    panel = Panel(**PANEL)
    assert Panel.model_validate_json(panel.model_dump_json()) == Panel(**panel.model_dump()) == panel
    assert panel.model_dump(mode="json", exclude_unset=True) == PANEL
    assert [panel.levels_of(item) for item in panel.items] == [[0.05, 0.5, 0.95], [0.1, 0.9], [], []]


@pytest.mark.parametrize(
    ("item", "answer", "place", "cause"),
    [
        ("breach", 1.2, "", "the probability 1.2 is not between 0 and 1"),
        ("breach", 70, "", "write 70% as 0.7"),
        ("breach", True, "", "not true"),
        ("breach", "70%", "", "not the text '70%'"),
        ("breach", float("nan"), "", "finite"),
        ("breach", [], "", "an event takes one probability, not a list"),
        ("breach", BINS, "", "an event takes one probability, not a distribution"),
        ("cause", [0.4, 0.2, 0.1], "", "sum to 0.7, not to 1"),
        ("cause", [0.6, 0.6, -0.2], "/2", "the probability -0.2 of 'other'"),
        ("cause", [0.5, 0.5], "", "2 probabilities for 3 choices"),
        ("cause", 0.5, "", "a choice takes a list of 3 probabilities, not one number"),
        ("flow", 0.5, "", "a quantity takes a list of 3 quantiles or a distribution, not one number"),
        ("flow", [1, True, 3], "/1", "valid number"),
        ("cost", [1, 2, 3], "", "3 values for 2 quantile levels"),
        ("flow", BINS | {"edges": [None, 15, 10, 20]}, "", "the edges must rise, but 10 follows 15"),
        ("flow", BINS | {"edges": [1, None, 10, 20]}, "", "only the first and the last edge"),
        ("flow", BINS | {"edges": [1, 2]}, "", "2 edges for 3 probabilities"),
        ("flow", BINS | {"probabilities": [0.2, 0.2, 0.1]}, "", "sum to 0.5"),
        ("cost", BINS | {"edges": [-1, 10, 15, 20]}, "/edges/0", "-1 is not above 0"),
        ("cost", {"family": "point", "value": 0}, "/value", "0 is not above 0"),
        ("flow", {"family": "normal", "mean": 1, "sd": 0}, "/sd", "greater than 0"),
        ("flow", {"family": "beta"}, "", "one of uniform, point, normal, lognormal, quantiles, histogram"),
    ],
)
def test_a_bad_answer_is_one_fault_with_its_expert_item_and_cause(item, answer, place, cause):
    panel = deepcopy(PANEL)
    panel["experts"][1]["assessments"][item] = answer
    fault = only_fault(panel)
    assert fault.pointer == f"/experts/1/assessments/{item}{place}"
    assert fault.message.startswith(f"expert B, item {item}: ")
    assert cause in fault.message


@pytest.mark.parametrize(
    ("index", "field", "value", "cause"),
    [
        (0, "realization", True, "a quantity is a number, not true"),
        (0, "realization", "12", "a quantity is a number, not '12'"),
        (0, "realization", [12], "this should be a finite number, true or false"),
        (0, "choices", ["a", "b"], 'only an item of the kind "choice"'),
        (0, "closes_at", "2026-03-01T12:00:00", "timezone"),
        (0, "closes_at", 20260301, "a time with its zone"),
        (2, "realization", 0.5, "true or false, not 0.5"),
        (2, "lower", 0, "for quantities, not for an event"),
        (3, "realization", "slip", "'slip' is not among the choices 'piping', 'overflow', 'other'"),
        (3, "choices", ["a", "b", "a"], "'a' is listed twice"),
        (3, "choices", None, "needs its choices"),
    ],
)
def test_so_is_a_bad_item(index, field, value, cause):
    panel = deepcopy(PANEL)
    panel["items"][index][field] = value
    fault = only_fault(panel)
    assert fault.pointer == f"/items/{index}/{field}"
    assert fault.message.startswith(f"item {panel['items'][index]['id']}: ")
    assert cause in fault.message


def test_a_rationale_needs_its_item():
    fault = only_fault(PANEL | {"experts": [{"id": "A", "rationales": {"x": "Why."}}]})
    assert (fault.pointer, fault.message) == ("/experts/0/rationales/x", "expert A, item x: the panel has no such item")


@pytest.mark.parametrize("name", ["", " ", "\N{NO-BREAK SPACE}", "a\n", "a\x85", "\x1ca", "a" * 201])
def test_the_quick_check_of_answers_lets_no_bad_id_pass(name):
    with pytest.raises(ValidationError):
        Expert(id="A", assessments={name: 0.5})


def test_outcomes_may_be_1_and_0_and_answers_may_come_from_numpy():
    items = [{"id": str(truth), "kind": "event", "realization": truth} for truth in (1, 0)]
    panel = Panel(items=items, experts=[{"id": "A", "assessments": {"0": np.float32(0.5), "1": np.int64(1)}}])
    assert '"realization":true' in panel.model_dump_json()
    assert panel.items[1].realization is False
    assert panel.experts[0].assessments == {"0": 0.5, "1": 1.0}


def test_an_answer_can_be_checked_against_its_item_alone():
    assert not list(answer_faults(0.3, Item(id="a", kind="event"), []))
    assert [place for place, _ in answer_faults([2.0, 1.0], Item(id="a"), [0.1, 0.9])] == [(1,)]


def test_an_annulled_item_is_scored_as_if_it_were_left_out(example_panel):
    without = panelscore.score(example_panel, exclude_items=["seepage"])
    example_panel["items"][3]["annulled"] = True
    result = panelscore.score(example_panel)
    assert (result.experts, result.decision_maker) == (without.experts, without.decision_maker)
    assert [notice.item for notice in result.warnings if notice.code == "item_annulled"] == ["seepage"]


def test_a_panel_of_quantiles_has_the_fingerprints_of_release_1_1_0():
    """They were recorded by running that release."""
    panel = Panel(
        quantile_levels=[0.05, 0.5, 0.95],
        items=[{"id": "a", "realization": 12}, {"id": "b", "scale": "log", "unit": "m", "lower": 1}],
        experts=[{"id": "Zoë", "assessments": {"a": [-0.0, 11, 1e22], "b": [2, None, 3]}}, {"id": "B"}],
    )
    requests = [("create_study", panel), ("put_expert", "id", panel.experts[0])]
    scope = SimpleNamespace(idempotency_key="key", database=None, workspace="default")
    assert [Once(scope, *request)._fingerprint for request in requests] == [0x551FDAD1, 0xC007CE77 - 2**32]
