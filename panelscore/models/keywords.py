"""Options given as keywords, as the library and the client take them."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.problem import validation_faults

M = TypeVar("M", bound=BaseModel)


def plain(value: Any) -> Any:
    """With numpy's numbers and arrays, series, tuples and ranges as the lists and numbers that JSON would give."""
    if isinstance(value, Mapping):
        return {plain(key): plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(part) for part in value]
    convert = getattr(value, "tolist", None) or getattr(value, "to_list", None)
    return convert() if convert else value


def validated(model: type[M], document: Any, what: str = "options are") -> M:
    """The document as a model, or a refusal that says "The `what` not valid" and has the service's faults."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = [_with_hint(fault, model) for fault in validation_faults(error, document)]
        raise InvalidInputError(f"The {what} not valid.", faults) from None


def with_keywords(
    model: type[BaseModel], keywords: Mapping[str, Any], base: BaseModel | Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The fields of `base` with the keywords on top, not yet validated. One text will do for a list of one."""
    fields = {name: value for name, value in dict(base or {}).items() if _is_set(base, name)} | plain(keywords)
    lists = {name for name, field in model.model_fields.items() if isinstance(field.default, list)}
    return {name: [value] if name in lists and isinstance(value, str) else value for name, value in fields.items()}


def from_keywords(model: type[M], keywords: Mapping[str, Any], base: M | Mapping[str, Any] | None = None) -> M:
    """The options that the keywords give, on top of `base`."""
    if isinstance(base, model) and not keywords:
        return base
    return validated(model, plain(with_keywords(model, keywords, base)))


def _is_set(base: object, name: str) -> bool:
    """Defaults are left to whoever reads the fields, and so are values that the model says are `implied`."""
    if not isinstance(base, BaseModel) or (field := type(base).model_fields.get(name)) is None:
        return True
    default = getattr(base, "implied", {}).get(name, field.get_default(call_default_factory=True))
    return name in base.model_fields_set or getattr(base, name) != default


def split_keywords(keywords: Mapping[str, Any], model: type[BaseModel]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that are fields of the model, and the rest."""
    own = {name: value for name, value in keywords.items() if name in model.model_fields}
    return own, {name: value for name, value in keywords.items() if name not in own}


def _with_hint(fault: Fault, model: type[BaseModel]) -> Fault:
    name = (fault.pointer or "").removeprefix("/")
    if name in model.model_fields or "/" in name or not (close := get_close_matches(name, model.model_fields, n=1)):
        return fault
    return replace(fault, message=f"{fault.message}; did you mean {close[0]}?")
