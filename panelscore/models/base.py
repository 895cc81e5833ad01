"""Base models, field types, and what a field says of itself for help texts, reports and other models."""

import ast
import inspect
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import lru_cache
from itertools import islice, pairwise
from operator import not_
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import InitErrorDetails, PydanticCustomError

from panelscore.errors import MAX_FAULTS, Proposal

Location = tuple[str | int, ...]
T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class _Model(BaseModel):
    @classmethod
    def __pydantic_init_subclass__(cls, **_options: Any) -> None:
        """A field's docstring is its description. Pydantic's own way to read them takes a fifth of a start."""
        for statement, following in pairwise(_class_bodies(cls.__module__).get(cls.__qualname__, ())):
            match statement, following:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))) if name in cls.model_fields:
                    cls.model_fields[name].description = inspect.cleandoc(text)
        if cls.__pydantic_complete__:  # it was built without them
            cls.model_rebuild(force=True)


@lru_cache(maxsize=4)
def _class_bodies(module: str) -> dict[str, list[ast.stmt]]:
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (KeyError, OSError, TypeError, SyntaxError):  # a class of a notebook has no file
        return {}
    return {node.name: node.body for node in tree.body if isinstance(node, ast.ClassDef)}


class Input(_Model):
    """What callers send. Unknown fields are refused, so a typing slip never passes as a default."""

    model_config = ConfigDict(extra="forbid")


class Output(_Model):
    """What the service answers. Unknown fields are ignored, so a client can read a later release's answers."""

    # A command uses few of the results that it imports. FastAPI would warn of an input that is built so late.
    model_config = ConfigDict(defer_build=True)


def _without_nul(text: str) -> str:
    if "\x00" in text:
        raise ValueError("text must not hold the NUL character")
    return text


def _printable(text: str) -> str:
    if found := _CONTROL.search(text):
        raise ValueError(f"an id must not hold control characters (found U+{ord(found[0]):04X})")
    if not text.strip():
        raise ValueError("an id must not be blank")
    return text


def _rising(levels: list[float]) -> list[float]:
    for lower, upper in pairwise(levels):
        if upper - lower < 1e-9:
            raise ValueError(f"levels must rise by at least 1e-9, but {upper!r} follows {lower!r}")
    return levels


def _probability(level: float) -> float:
    if not 1e-6 <= level <= 1 - 1e-6:
        hint = f"; write {level:g}% as {level / 100:g}" if 1 < level < 100 else ""
        raise ValueError(f"a level is a probability from 0.000001 to 0.999999{hint}")
    return level


def _whole(value: object) -> object:
    """JSON has one kind of number, and R and pandas may write 10 as 10.0."""
    if type(value) is int or (isinstance(value, float) and value.is_integer()):
        return int(value)
    raise ValueError("this should be a whole number")


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
WHOLE = BeforeValidator(_whole)  # after an int's bounds, or they would not show in the OpenAPI document
Flag = Annotated[bool, Field(strict=True)]
Seed = Annotated[int, Field(ge=0, lt=2**53), WHOLE]
Id = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Name = Annotated[str, Field(max_length=500), AfterValidator(_without_nul)]
Text = Annotated[str, Field(max_length=20_000), AfterValidator(_without_nul)]
Level = Annotated[Number, AfterValidator(_probability), Field(json_schema_extra={"minimum": 1e-6, "maximum": 1 - 1e-6})]
Levels = Annotated[list[Level], AfterValidator(_rising)]
# In `Annotated`, this marks a setting that changes what a result shows, and neither the weights nor the pool.
PRESENTATION = Field(json_schema_extra={"x-presentation": True})


def one_of(table: Mapping[str, Any], *traits: str) -> Any:
    """The type of a name in a table. Its schema gives each entry's `label` and `traits`, which the workbench reads."""
    about = {name: {trait: getattr(entry, trait) for trait in ("label", *traits)} for name, entry in table.items()}
    return Annotated[Literal[tuple(table)], Field(json_schema_extra={"x-choices": {**about}})]


class Page(Output, Generic[T]):
    """One page of a list."""

    items: list[T]
    next_cursor: str | None
    """Pass this as `cursor` to get the next page. Null on the last page."""


class Notice(Output):
    """Something that the reader of a result should know."""

    code: str
    """A stable name for the kind of warning."""
    message: str
    expert: str | None = None
    item: str | None = None
    proposals: list[Proposal] = Field(default_factory=list, exclude_if=not_)
    """Options that would settle it. Left out if there are none."""


class Finding(Output):
    """What a result shows, in a sentence. The words may change between releases; `code` does not."""

    code: str
    message: str
    gist: str = ""
    """The few words of `message` that matter most, if any stand out."""


def refuse(model: BaseModel, faults: Iterable[tuple[Location, str]]) -> None:
    """Fail a model validator with every fault at its own location, if there is any."""
    details = [
        InitErrorDetails(type=PydanticCustomError("inconsistent", "{cause}", {"cause": cause}), loc=loc, input=None)
        for loc, cause in islice(faults, MAX_FAULTS)
    ]
    if details:
        raise ValidationError.from_exception_data(type(model).__name__, details)


def json_pointer(location: Sequence[str | int]) -> str:
    """The RFC 6901 pointer of a location."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in location)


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


class AnalysisResult(Output):
    """What every kind of analysis gives."""

    kind: str
    warnings: list[Notice] = []
    n_rows: int = 0
    """The number of rows in all."""
    next_cursor: str | None = None
    """Null if `rows` holds every row. Otherwise the `cursor` from which /v1/analyses/{id}/rows gives the rest."""
    rows: list[Any] = []
