"""An item, the forms of an answer, and whether an answer fits its item."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from operator import not_
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BeforeValidator, Field, GetPydanticSchema, TypeAdapter

from panelscore.models.base import Flag, Id, Input, Levels, Location, Name, Number, Text
from panelscore.models.distributions import Curve, read_curve, sum_objection
from panelscore.wording import level_name, number, quoted, shown

Values = list[Number | None]
_VALUES, _NUMBER = TypeAdapter(Values), TypeAdapter(Number)
# The fields of an item by which its answers are read or bounded.
TERMS = {"kind", "choices", "quantile_levels", "scale", "lower", "upper"}
_OF_QUANTITIES = ("quantile_levels", "lower", "upper", "resolution")
_ONE_MESSAGE = {
    "custom_error_type": "realization",
    "custom_error_message": "this should be a finite number, true or false, or the name of a choice",
}


def _read_answer(given: object) -> object:
    """As the one form that was meant, or a fault would be told once for each form."""
    if isinstance(given, dict | Input):
        return read_curve(given)
    if isinstance(given, bool | str):
        what = f"the text {shown(given)}" if isinstance(given, str) else str(given).lower()
        raise ValueError(f"an answer is a probability from 0 to 1, a list of numbers or a distribution, not {what}")
    return (_NUMBER if isinstance(given, Real) else _VALUES).validate_python(given)


def _written_as_a_time(given: object) -> object:
    """A bare number could be seconds or milliseconds, or a date without its dashes."""
    if isinstance(given, Real) or (isinstance(given, str) and ":" not in given):
        raise ValueError("this should be a time with its zone, such as 2026-03-01T12:00:00Z")
    return given


Answer = Annotated[Values | Number | Curve, BeforeValidator(_read_answer)]
Realization = Annotated[Number | Flag | Id, GetPydanticSchema(lambda form, build: build(form) | _ONE_MESSAGE)]
ClosingTime = Annotated[AwareDatetime, BeforeValidator(_written_as_a_time)]


class Item(Input):
    """A question that the experts answer."""

    id: Id
    realization: Realization | None = None
    """A quantity's true value, whether an event happened (true or false, or 1 or 0), or the name of the right choice.
    An item that has one is a calibration item; one without is a target."""
    scale: Literal["uniform", "log"] = "uniform"
    """The axis on which quantiles are interpolated: x or ln x."""
    question: Text | None = None
    unit: Name | None = None
    lower: Number | None = None
    """The least possible value. It cuts the item's range."""
    upper: Number | None = None
    """The greatest possible value. It cuts the item's range."""
    resolution: Annotated[Number, Field(gt=0)] | None = None
    """The width, on the item's axis, that a bin between equal quantiles has for the information score.
    By default the narrowest other bin that any expert gave."""
    # From here on a field at its default is not written. A panel's JSON is its fingerprint under an Idempotency-Key,
    # which must outlast an upgrade, and clients of release 1.1.0 refuse an item with fields that they do not know.
    kind: Literal["quantity", "event", "choice"] = Field(default="quantity", exclude_if="quantity".__eq__)
    """A quantity is answered with quantiles or a distribution, an event with its probability, and a choice with a
    probability for each of its `choices`."""
    choices: Annotated[list[Id], Field(min_length=2)] | None = Field(default=None, exclude_if=not_)
    """The outcomes of a choice, of which exactly one is right."""
    quantile_levels: Annotated[Levels, Field(min_length=1)] | None = Field(default=None, exclude_if=not_)
    """The levels of this quantity, in place of the panel's."""
    closes_at: ClosingTime | None = Field(default=None, exclude_if=not_)
    """A time with its zone, after which a stored study refuses answers to the item."""
    annulled: Flag = Field(default=False, exclude_if=not_)
    """Keep the item and its answers, but neither score nor pool it."""

    @property
    def true_value(self) -> float | None:
        """The realization, if the item is a quantity."""
        return self.realization if isinstance(self.realization, float) else None

    def extent(self) -> tuple[float, float]:
        """The least and the greatest value to which there is no `objection`."""
        least = max(math.ulp(0) if self.scale == "log" else -math.inf, -math.inf if self.lower is None else self.lower)
        return least, math.inf if self.upper is None else self.upper

    def objection(self, value: float) -> str | None:
        """Why a quantity cannot take this value, if it cannot."""
        if value <= 0 and self.scale == "log":
            return "is not above 0, as a log scale needs"
        if self.lower is not None and value < self.lower:
            return f"is below the item's lower bound {number(self.lower)}"
        if self.upper is not None and value > self.upper:
            return f"is above the item's upper bound {number(self.upper)}"
        return None


def is_complete(answer: Answer | None) -> bool:
    """Whether an answer counts. A probability of 0 does, and a list with a null in it does not."""
    return None not in answer if isinstance(answer, list) else answer is not None


def item_faults(item: Item) -> Iterator[tuple[str, str]]:
    """Each field that does not fit the others, with the cause."""
    truth = item.realization
    if item.kind != "choice" and item.choices:
        yield "choices", 'only an item of the kind "choice" has choices'
    if item.kind != "quantity":
        yield from _outcome_faults(item)
        return
    if item.lower is not None and item.upper is not None and item.lower >= item.upper:
        yield "upper", f"the upper bound {number(item.upper)} is not above the lower bound {number(item.lower)}"
    if item.scale == "log" and item.upper is not None and item.upper <= 0:
        yield "upper", f"the upper bound {number(item.upper)} is not above 0, as a log scale needs"
    if isinstance(truth, bool | str):
        yield "realization", f"the realization of a quantity is a number, not {_written(truth)}"
    elif truth is not None and (objection := item.objection(truth)):
        yield "realization", f"the realization {number(truth)} {objection}"


def _outcome_faults(item: Item) -> Iterator[tuple[str, str]]:
    truth, choices = item.realization, item.choices or []
    for field in (*_OF_QUANTITIES, "scale"):
        if getattr(item, field) not in (None, "uniform"):
            yield field, f"{field} is for quantities, not for {'an' if item.kind == 'event' else 'a'} {item.kind}"
    if item.kind == "event":
        if truth not in (None, True, False):
            yield "realization", f"the realization of an event is true or false, not {_written(truth)}"
    elif not choices:
        yield "choices", "a choice needs its choices"
    elif len(set(choices)) < len(choices):
        places = {name: place for place, name in enumerate(choices)}
        twice = next(name for place, name in enumerate(choices) if places[name] != place)
        yield "choices", f"the choice {shown(twice)} is listed twice"
    elif truth is not None and truth not in choices:
        yield "realization", f"the realization {_written(truth)} is not among the choices {quoted(choices)}"


def _written(value: Any) -> str:
    return shown(value) if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else number(value)


def answer_faults(answer: Answer, item: Item, levels: Sequence[float]) -> Iterator[tuple[Location, str]]:
    """Why the item, which is asked at these levels, cannot take an answer: each place in it, with the cause."""
    match item.kind, answer:
        case "quantity", list(values):
            yield from _quantile_faults(values, item, levels)
        case "event", float(probability):
            yield from _probability_faults(probability, (), "")
        case "choice", list(values):
            yield from _choice_faults(values, item.choices or [])
        case "quantity", Input() if not isinstance(answer, list | float):
            for place, value, is_start in answer.landmarks():
                # A distribution may start at the 0 that a log scale never reaches.
                if not (is_start and value == 0 >= (item.lower or 0)) and (objection := item.objection(value)):
                    yield place, f"the distribution's value {number(value)} {objection}"
            if item.scale == "log" and (item.lower or 0) <= 0 and answer.outline().reaches_zero(levels[0]):
                yield (), f"the distribution's {level_name(levels[0])} value is not above 0, as a log scale needs"
        case _:
            wanted = {
                "quantity": f"a quantity takes a list of {len(levels)} quantiles or a distribution",
                "event": "an event takes one probability",
                "choice": f"a choice takes a list of {len(item.choices or ())} probabilities",
            }
            given = {list: "a list", float: "one number"}.get(type(answer), "a distribution")
            yield (), f"{wanted[item.kind]}, not {given}"


def _quantile_faults(values: Values, item: Item, levels: Sequence[float]) -> Iterator[tuple[Location, str]]:
    if len(values) != len(levels):
        yield (), f"there are {len(values)} values for {len(levels)} quantile levels"
        return
    previous, previous_level = float("-inf"), 0.0
    for position, value in enumerate(values):
        if value is None:
            continue
        objection = item.objection(value)
        if value < previous:
            objection = f"is below the {level_name(previous_level)} value {number(previous)}"
        if objection:
            yield (position,), f"the {level_name(levels[position])} value {number(value)} {objection}"
        previous, previous_level = value, levels[position]


def _choice_faults(values: Values, choices: list[str]) -> Iterator[tuple[Location, str]]:
    if len(values) != len(choices):
        if choices:  # else the fault is the item's
            yield (), f"there are {len(values)} probabilities for {len(choices)} choices"
        return
    given = [value for value in values if value is not None]
    if given and not 0 <= min(given) <= max(given) <= 1:
        for position, (value, name) in enumerate(zip(values, choices, strict=True)):
            yield from _probability_faults(value or 0.0, (position,), f" of {shown(name)}")
    elif len(given) == len(values) and (objection := sum_objection(given)):
        yield (), objection


def _probability_faults(value: float, place: Location, whose: str) -> Iterator[tuple[Location, str]]:
    if not 0 <= value <= 1:
        hint = f"; write {value:g}% as {value / 100:g}" if 2 <= value <= 100 else ""
        yield place, f"the probability {number(value)}{whose} is not between 0 and 1{hint}"
