"""The base models."""

from types import SimpleNamespace
from typing import Annotated

import pytest

from panelscore.models.base import PRESENTATION, Input, Output, Page, one_of


class Asked(Input):
    size: int = 1
    """How many.
    At least one."""
    plain: str = ""
    hidden: str = ""

    def method(self):
        """Not about a field."""


class Narrower(Asked):
    plain: str = "a"
    """Described here."""


class Answer(Output):
    asked: Narrower
    """What was asked."""


def descriptions(schema):
    return {name: field.get("description") for name, field in schema["properties"].items()}


def test_a_docstring_describes_its_field_in_every_schema_and_in_subclasses():
    own = {"size": "How many.\nAt least one.", "plain": None, "hidden": None}
    assert descriptions(Asked.model_json_schema()) == own
    assert {name: field.description for name, field in Asked.model_fields.items()} == own
    page = Page[Answer].model_json_schema()
    assert descriptions(page["$defs"]["Narrower"]) == own | {"plain": "Described here."}
    assert descriptions(page["$defs"]["Answer"]) == {"asked": "What was asked."}
    assert "next page" in descriptions(page)["next_cursor"]


@pytest.mark.parametrize("module", ["builtins", "no_such_module"])
def test_a_model_without_a_source_file_works(module):
    made = type("Made", (Input,), {"__module__": module, "__annotations__": {"size": int}})
    assert made(size=2).size == 2


def test_a_name_in_a_table_carries_its_label_wherever_it_stands():
    shape = one_of(
        {"disc": SimpleNamespace(label="Disc", corners=0), "box": SimpleNamespace(label="Box", corners=4)}, "corners"
    )

    class Drawing(Input):
        first: shape = "disc"
        others: Annotated[list[shape], PRESENTATION] = []
        last: shape | None = None

    fields = Drawing.model_json_schema()["properties"]
    for schema in (fields["first"], fields["others"]["items"], fields["last"]["anyOf"][0]):
        assert schema["enum"] == ["disc", "box"]
        assert schema["x-choices"] == {"disc": {"label": "Disc", "corners": 0}, "box": {"label": "Box", "corners": 4}}
    assert [name for name, schema in fields.items() if schema.get("x-presentation")] == ["others"]
    with pytest.raises(ValueError, match="'disc' or 'box'"):
        Drawing(others=["Box"])
