"""A panel: items, experts and their answers."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import not_
from typing import Annotated, Any, Self

from pydantic import (
    ConfigDict,
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from panelscore.models.base import Id, Input, Levels, Location, Name, Number, Text, refuse
from panelscore.studies.models.items import Answer, Item, Values, answer_faults, item_faults

EXAMPLE_PANEL: dict[str, Any] = {
    "name": "Dike failure (synthetic)",
    "quantile_levels": [0.05, 0.5, 0.95],
    "items": [
        {"id": "peak_flow", "realization": 12.0, "unit": "m3/s"},
        {"id": "crest_loss", "realization": 4.1, "unit": "cm"},
        {"id": "seepage", "realization": 38.0, "unit": "l/min"},
        {"id": "breach_rate", "scale": "log", "question": "Breaches a year on the whole ring?"},
    ],
    "experts": [
        {
            "id": "A",
            "assessments": {
                "peak_flow": [8, 11, 15],
                "crest_loss": [2, 5, 9],
                "seepage": [20, 45, 70],
                "breach_rate": [0.001, 0.01, 0.2],
            },
        },
        {
            "id": "B",
            "assessments": {
                "peak_flow": [13, 14, 16],
                "crest_loss": [3, 4, 5],
                "seepage": [25, 30, 40],
                "breach_rate": [0.02, 0.05, 0.1],
            },
        },
    ],
}


# Lists and probabilities under ids that are plainly valid are checked with no call to Python for each answer.
_PlainId = Annotated[str, Field(max_length=200, pattern=r"^ *[^\s\p{Cc}]\P{Cc}*$")]
_PlainAnswer = Annotated[Annotated[Values, Field(strict=True)] | Number, Field(union_mode="left_to_right")]
_PLAIN = TypeAdapter(Annotated[dict[_PlainId, _PlainAnswer | None], Field(fail_fast=True)]).validator


def _plain_first(assessments: object, in_full: ValidatorFunctionWrapHandler) -> object:
    try:
        return _PLAIN.validate_python(assessments)
    except ValidationError:
        return in_full(assessments)


class ExpertAnswers(Input):
    """What one expert said."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"assessments": {"peak_flow": [9, 12, 14]}}]})

    name: Name | None = None
    user_weight: Annotated[Number, Field(ge=0)] | None = None
    """The expert's weight under `user` weighting, unless the settings give `user_weights`."""
    assessments: Annotated[dict[Id, Answer | None], WrapValidator(_plain_first), SerializeAsAny()] = {}
    """By item id. A quantity takes one value for each quantile level, or a distribution with its `family`. An event
    takes a probability, and a choice a list of them that sums to 1, within 0.02. An item that is absent or null is
    skipped. A list with some null values counts as skipped, with a warning."""
    rationales: dict[Id, Text] = Field(default_factory=dict, exclude_if=not_)
    """By item id, the reasons for an answer. They are not scored."""


class _ExpertId(Input):
    id: Id


class Expert(ExpertAnswers, _ExpertId):
    """An expert and their answers."""

    model_config = ConfigDict(json_schema_extra={"examples": EXAMPLE_PANEL["experts"][:1]})


class Panel(Input):
    """Experts' answers to a list of items. Order is kept."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE_PANEL]})

    name: Name | None = None
    description: Text | None = None
    quantile_levels: Annotated[Levels, Field(min_length=1)] = [0.05, 0.5, 0.95]
    """Rising probabilities, at which quantities without levels of their own are answered."""
    items: list[Item]
    experts: list[Expert] = []
    """May be empty in a stored study that is still being built."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(self, _faults(self))
        for item in self.items:
            if item.kind == "event" and item.realization is not None:
                item.realization = bool(item.realization)
        return self

    def levels_of(self, item: Item) -> list[float]:
        """The levels at which an item is answered. An event or a choice has none."""
        return (item.quantile_levels or self.quantile_levels) if item.kind == "quantity" else []

    def form_of(self, item: Item) -> tuple[str, list[float]]:
        """An item's kind, and its levels or the numbers of its outcomes. The items of one form make one block."""
        return item.kind, self.levels_of(item) or list(range(len(item.choices or (True, False))))

    def blocks(self, items: list[Item]) -> dict[tuple[str, tuple[float, ...]], list[int]]:
        """For each form, the places of its items among these."""
        places: dict[tuple[str, tuple[float, ...]], list[int]] = {}
        end = 0
        for (kind, levels), run in groupby(map(self.form_of, items)):
            start, end = end, end + len(list(run))
            places.setdefault((kind, tuple(levels)), []).extend(range(start, end))
        return places


def _faults(panel: Panel) -> Iterator[tuple[Location, str]]:
    asked: dict[str, tuple[Item, int, float, float]] = {}
    for index, item in enumerate(panel.items):
        if asked.setdefault(item.id, (item, len(panel.levels_of(item)), *item.extent()))[0] is not item:
            yield ("items", index, "id"), f"item {item.id} is listed twice"
        for field, cause in item_faults(item):
            yield ("items", index, field), f"item {item.id}: {cause}"

    seen: set[str] = set()
    for index, expert in enumerate(panel.experts):
        if expert.id in seen:
            yield ("experts", index, "id"), f"expert {expert.id} is listed twice"
        seen.add(expert.id)
        for item_id, answer in expert.assessments.items():
            if item_id not in asked:
                faults: Iterable[tuple[Location, str]] = [((), "the panel has no such item")]
            elif answer is None or _is_sound(answer, *asked[item_id]):
                continue
            else:
                faults = answer_faults(answer, item := asked[item_id][0], panel.levels_of(item))
            for place, cause in faults:
                yield ("experts", index, "assessments", item_id, *place), f"expert {expert.id}, item {item_id}: {cause}"
        for item_id in expert.rationales:
            if item_id not in asked:
                cause = "the panel has no such item"
                yield ("experts", index, "rationales", item_id), f"expert {expert.id}, item {item_id}: {cause}"


def _is_sound(answer: Answer, item: Item, count: int, least: float, most: float) -> bool:
    """A quick way to pass most quantiles and probabilities."""
    if type(answer) is not list:
        return type(answer) is float and 0 <= answer <= 1 and item.kind == "event"
    for value in answer:
        if value is not None:
            if value < least:
                return False
            least = value
    return least <= most and 0 < count == len(answer)
