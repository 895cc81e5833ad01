"""What the fields of a model say of themselves, for help texts, reports and other models."""

from copy import copy
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo


def same_field(model: type[BaseModel], name: str) -> Any:
    """As the default of a field, it gives that the default, bounds and description that it has in `model`."""
    return copy(model.model_fields[name])


def labelled_choices(field: FieldInfo) -> dict[str, dict[str, Any]]:
    """What `one_of` says of each name that the field takes. Other fields have none."""
    return _marks(field).get("x-choices", {})


def presentation_fields(model: type[BaseModel]) -> set[str]:
    """The fields that are marked as `PRESENTATION`."""
    return {name for name, field in model.model_fields.items() if _marks(field).get("x-presentation")}


def _marks(field: FieldInfo) -> dict[str, Any]:
    return field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
