"""Panelscore's own JSON, and what other JSON formats share with it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Input, Location
from panelscore.models.json_document import parse_json
from panelscore.models.problem import validation_faults
from panelscore.studies.formats.answers import WHOLE, Answers, Place
from panelscore.studies.formats.assembly import finish
from panelscore.studies.formats.draft import Draft, Owner
from panelscore.studies.formats.losses import Written
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.models.imports import Imported
from panelscore.studies.models.panel import Panel
from panelscore.tables.text import refusal, storable, unreadable
from panelscore.wording import shown

Model = TypeVar("Model", bound=BaseModel)

# A panel whose parts need not fit each other yet.
_FIELDS: dict[str, Any] = {name: (field.annotation, field) for name, field in Panel.model_fields.items()}
_Parts = create_model("Panel", __base__=Input, __config__=ConfigDict(defer_build=True), **_FIELDS)


class JsonAnswer(NamedTuple):
    expert: str
    item: str
    levels: Sequence[float]
    """With none, the one value is a place among the draft's whole answers."""
    values: Sequence[float | None]
    location: Location


def claims(draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
    claimed = [source for source in sources if source.is_json or source.path.suffix.lower() == ".json"]
    for source in claimed:
        source.parsed = source.parsed or _parse(draft, source)
    return claimed


def read(draft: Draft, sources: Sequence[StudySource]) -> Imported:
    """A panel, alone or under "panel" as in a stored study and in a request to score."""
    source = only(sources)
    document, prefix = source.parsed, ""
    if "panel" in document:
        if "settings" in document:
            draft.warn("unread_settings", f"{source.name}: only the panel is read, not the settings.")
        document, prefix = document["panel"], "/panel"
    if draft.options.where or draft.options.keep_levels or draft.options.unordered != "refuse":
        return _with_options(draft, validate(_Parts, document, source.name, prefix), Place(source.name, pointer=prefix))
    return Imported(format="json", panel=validate(Panel, document, source.name, prefix), warnings=draft.warnings)


def write(panel: Panel, stem: str) -> Written:
    return panel.model_dump_json(indent=2, exclude_none=True).encode() + b"\n", []


def only(sources: Sequence[StudySource]) -> StudySource:
    if len(sources) > 1:
        raise unreadable(sources[1].name, f"a JSON file is a whole study, and {sources[0].name} is one already")
    return sources[0]


def validate(model: type[Model], document: object, name: str, prefix: str = "") -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = [
            replace(fault, pointer=prefix + (fault.pointer or "")) for fault in validation_faults(error, document)
        ]
        raise _refusal(name, faults) from None


def add_answers(draft: Draft, answers: Sequence[JsonAnswer], place: Place) -> None:
    """Add answers whose experts and items the draft has."""
    by_levels = defaultdict(list)
    for answer in answers:
        by_levels[tuple(answer.levels)].append(answer)
    for levels, own in by_levels.items():
        experts = np.array([draft.experts[answer.expert].position for answer in own], np.int32)
        items = np.array([draft.items[answer.item].position for answer in own], np.int32)
        values, codes = np.array([answer.values for answer in own], float), np.array(levels or [draft.code(WHOLE)])
        values[np.isin(values, list(draft.missing_values)) & bool(levels)] = np.nan
        locate = partial(lambda own, record, _: place.at(*own[record].location), own)
        draft.answers.append(Answers(experts, items, codes, values, locate, is_labelled=not levels))


def _with_options(draft: Draft, panel: Any, place: Place) -> Imported:
    """The panel by way of the long table, where the options on answers are heeded."""
    draft.name, draft.description, answers = panel.name, panel.description, []
    owners: tuple[Owner, ...] = ("item", "expert")
    for owner in owners:
        for index, one in enumerate(getattr(panel, f"{owner}s")):
            fields = one.model_dump(exclude={"id", "assessments"})
            if draft.add(owner, one.id, place.at(f"{owner}s", index), **fields).position != index:
                raise draft.refusal(place.at(f"{owner}s", index), f"the {owner} {shown(one.id)} is listed twice")
    levels = {item.id: Panel.levels_of(panel, item) for item in panel.items}
    draft.panel_levels = panel.quantile_levels
    draft.add_levels(sorted(set(panel.quantile_levels).union(*levels.values())), place.at("quantile_levels"))
    for index, expert in enumerate(panel.experts):
        for item, answer in expert.assessments.items():
            location, own = (
                ("experts", index, "assessments", item),
                levels.get(item) if isinstance(answer, list) else [],
            )
            if item not in levels or (own and len(answer) != len(own)):
                draft.fault(place.at(*location), "an answer needs an item of the panel, and a value for each level")
            elif answer is not None:
                answers.append(
                    JsonAnswer(expert.id, item, own or [], answer if own else [draft.whole(answer)], location)
                )
    add_answers(draft, answers, place)
    return finish(draft, "json", None)


def _parse(draft: Draft, source: StudySource) -> dict[str, Any]:
    try:
        document = parse_json(source.data, draft.limits)
    except InvalidInputError as error:
        if not error.faults:
            raise
        faults = [replace(fault, message=f"this is not valid JSON: {fault.message}") for fault in error.faults]
        raise _refusal(source.name, faults) from None
    if not isinstance(document, dict):
        raise unreadable(source.name, "a study in JSON is an object, with items and experts")
    return document


def _refusal(name: str, faults: list[Fault]) -> InvalidInputError:
    return refusal(
        [
            replace(fault, file=name, message=storable(fault.message), pointer=storable(fault.pointer or "") or None)
            for fault in faults
        ]
    )
