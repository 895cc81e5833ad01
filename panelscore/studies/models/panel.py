"""A panel: items, experts and their quantiles."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from panelscore.models.base import Id, Input, Levels, Location, Name, Number, Text, refuse
from panelscore.wording import level_name, number

Answer = list[Number | None]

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


class Item(Input):
    """A quantity that the experts assess."""

    id: Id
    realization: Number | None = None
    """The true value. An item that has one is a calibration item; one without is a target."""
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

    def extent(self) -> tuple[float, float]:
        """The least and the greatest value to which there is no `objection`."""
        least = max(math.ulp(0) if self.scale == "log" else -math.inf, -math.inf if self.lower is None else self.lower)
        return least, math.inf if self.upper is None else self.upper

    def objection(self, value: float) -> str | None:
        """Why the item cannot take this value, if it cannot."""
        if value <= 0 and self.scale == "log":
            return "is not above 0, as a log scale needs"
        if self.lower is not None and value < self.lower:
            return f"is below the item's lower bound {number(self.lower)}"
        if self.upper is not None and value > self.upper:
            return f"is above the item's upper bound {number(self.upper)}"
        return None


class ExpertAnswers(Input):
    """What one expert said."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"assessments": {"peak_flow": [9, 12, 14]}}]})

    name: Name | None = None
    user_weight: Annotated[Number, Field(ge=0)] | None = None
    """The expert's weight under `user` weighting, unless the settings give `user_weights`."""
    assessments: dict[Id, Answer | None] = {}
    """For each item id, one value for each quantile level. An item that is absent or null is skipped.
    An answer with some null values counts as skipped, with a warning."""


class _ExpertId(Input):
    id: Id


class Expert(ExpertAnswers, _ExpertId):
    """An expert and their answers."""

    model_config = ConfigDict(json_schema_extra={"examples": EXAMPLE_PANEL["experts"][:1]})


class Panel(Input):
    """Experts' quantiles for a list of items. Order is kept."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE_PANEL]})

    name: Name | None = None
    description: Text | None = None
    quantile_levels: Annotated[Levels, Field(min_length=1)]
    """Rising probabilities, such as 0.05, 0.5 and 0.95."""
    items: list[Item]
    experts: list[Expert] = []
    """May be empty in a stored study that is still being built."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(self, _faults(self))
        return self

    def levels_of(self, item: Item) -> list[float]:
        """The levels at which an item is answered."""
        return self.quantile_levels

    def form_of(self, item: Item) -> tuple[str, list[float]]:
        """An item's kind and levels. The items of one form are scored as one block."""
        return "quantity", self.levels_of(item)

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
        for field, cause in _item_faults(item):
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
                faults = _answer_faults(answer, item := asked[item_id][0], panel.levels_of(item))
            for place, cause in faults:
                yield ("experts", index, "assessments", item_id, *place), f"expert {expert.id}, item {item_id}: {cause}"


def _item_faults(item: Item) -> Iterator[tuple[str, str]]:
    if item.lower is not None and item.upper is not None and item.lower >= item.upper:
        yield "upper", f"the upper bound {number(item.upper)} is not above the lower bound {number(item.lower)}"
    if item.scale == "log" and item.upper is not None and item.upper <= 0:
        yield "upper", f"the upper bound {number(item.upper)} is not above 0, as a log scale needs"
    if item.realization is not None and (objection := item.objection(item.realization)):
        yield "realization", f"the realization {number(item.realization)} {objection}"


def _is_sound(answer: Answer, _item: Item, count: int, least: float, most: float) -> bool:
    for value in answer:
        if value is not None:
            if value < least:
                return False
            least = value
    return least <= most and len(answer) == count


def _answer_faults(answer: Answer, item: Item, levels: list[float]) -> Iterator[tuple[Location, str]]:
    if len(answer) != len(levels):
        yield (), f"there are {len(answer)} values for {len(levels)} quantile levels"
        return
    previous, previous_level = float("-inf"), 0.0
    for position, value in enumerate(answer):
        if value is None:
            continue
        objection = item.objection(value)
        if value < previous:
            objection = f"is below the {level_name(previous_level)} value {number(previous)}"
        if objection:
            yield (position,), f"the {level_name(levels[position])} value {number(value)} {objection}"
        previous, previous_level = value, levels[position]
