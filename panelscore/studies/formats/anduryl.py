"""Anduryl's JSON project files. Its CSV files are plain tables."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BeforeValidator, Field

from panelscore.models.base import Input
from panelscore.studies.formats import json_files
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.assembly import finish
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.json_files import JsonAnswer
from panelscore.studies.formats.losses import Written, only_quantiles, unwritten, values_or_blanks
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.models.imports import Imported
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Expert, Panel
from panelscore.wording import level_names, quoted, shown

# Anduryl 1.2.2 stamps its files "1.2.2" but opens only those stamped "1.2.1". The layout is the same.
_VERSION = "1.2.1"


def _nan_as_none(value: object) -> object:
    return None if value in ("NaN", "nan", "") or (isinstance(value, float) and math.isnan(value)) else value


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


# Not strict, because a project made from CSV files keeps its numbers as text.
_Number = Annotated[float, BeforeValidator(_not_a_flag)]
_Value = Annotated[_Number | None, BeforeValidator(_nan_as_none)]


class _Expert(Input):
    name: str | None = None
    user_weight: _Value = Field(None, validation_alias=AliasChoices("user_weight", "user weight"))


class _Item(Input):
    realization: _Value = None
    scale: Annotated[Literal["uni", "log"], BeforeValidator(lambda scale: str(scale).lower())]
    question: str | None = None
    unit: str | None = None
    quantiles: list[Annotated[_Number, Field(gt=0, lt=1)]] | None = None
    bounds: tuple[_Value, _Value] = (None, None)
    overshoots: tuple[_Value, _Value] = (None, None)


class _Project(Input):
    version: str
    experts: dict[str, _Expert]
    items: dict[str, _Item]
    assessments: dict[str, dict[str, list[_Value]]]
    results: Any = None


class _OldProject(Input):
    """Before 1.2.1 there was no version, and each answer named its own levels."""

    experts: dict[str, _Expert]
    items: dict[str, _Item]
    assessments: dict[str, dict[str, dict[Annotated[float, Field(gt=0, lt=1)], _Value]]]
    results: Any = None


def claims(draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
    return [source for source in json_files.claims(draft, sources) if "assessments" in source.parsed]


def read(draft: Draft, sources: Sequence[StudySource]) -> Imported:
    source = json_files.only(sources)
    top = Place(source.name)
    project: _Project | _OldProject
    if "version" in source.parsed:
        project = json_files.validate(_Project, source.parsed, source.name)
    else:
        project = _upgrade(json_files.validate(_OldProject, source.parsed, source.name))
    for identifier, expert in project.experts.items():
        name = expert.name if expert.name not in {"", identifier} else None
        draft.add("expert", identifier, top.at("experts", identifier), name=name, user_weight=expert.user_weight)
    for identifier, item in project.items.items():
        _read_item(draft, identifier, item, top.at("items", identifier))
    _read_levels(draft, project, top)
    draft.check()
    json_files.add_answers(draft, list(_answers(draft, project, top)), top)
    if own := [identifier for identifier, item in project.items.items() if item.overshoots != (None, None)]:
        message = f"These items have their own overshoots, which are not kept: {quoted(own)}."
        draft.warn("unread_overshoots", f"{message} The setting overshoot holds for all, so scores may differ.")
    if project.results:
        draft.warn("unread_results", f"{source.name}: the saved results are not read.")
    return finish(draft, "anduryl_json", source.path.stem)


def write(panel: Panel, stem: str) -> Written:
    panel, left_out = only_quantiles(panel, "Anduryl's JSON", has_own_levels=True)
    document = {
        "version": _VERSION,
        "experts": {expert.id: _expert_document(expert) for expert in panel.experts},
        "items": {item.id: _item_document(item, panel.levels_of(item)) for item in panel.items},
        "assessments": {
            expert.id: {item.id: values_or_blanks(panel, expert, item) for item in panel.items}
            for expert in panel.experts
        },
    }
    # In ASCII, because Anduryl reads with the system's code page.
    content = json.dumps(document, indent=2, allow_nan=False).encode("ascii") + b"\n"
    return content, left_out + unwritten(
        panel, "Anduryl's JSON", ["description", "resolution", "closes_at", "rationales"]
    )


def _upgrade(old: _OldProject) -> _Project:
    """An item's levels are those at which anyone gave a value."""
    used: dict[str, set[float]] = {}
    for answers in old.assessments.values():
        for item, values in answers.items():
            used.setdefault(item, set()).update(level for level, value in values.items() if value is not None)
    everywhere = set().union(*used.values())
    levels = {item: sorted(used.get(item) or everywhere) for item in old.items}
    return _Project.model_construct(
        version="",
        experts=old.experts,
        items={name: item.model_copy(update={"quantiles": levels[name]}) for name, item in old.items.items()},
        assessments={
            expert: {item: list(map(values.get, levels.get(item, ()))) for item, values in answers.items()}
            for expert, answers in old.assessments.items()
        },
        results=old.results,
    )


def _read_item(draft: Draft, identifier: str, item: _Item, place: Place) -> None:
    lower, upper = item.bounds
    draft.add(
        "item",
        identifier,
        place,
        realization=None if item.realization in draft.missing_values else item.realization,
        scale="log" if item.scale == "log" else "uniform",
        question=item.question or None,
        unit=item.unit or None,
        lower=None if lower == -math.inf else lower,
        upper=None if upper == math.inf else upper,
    )


def _read_levels(draft: Draft, project: _Project, top: Place) -> None:
    """Each item has its own levels. The option `levels` picks some for all."""
    everywhere = set[float]().union(*(item.quantiles or [] for item in project.items.values()))
    draft.add_levels(levels := sorted(draft.options.levels or everywhere), top.at("items"))
    for identifier, item in project.items.items():
        place, own = top.at("items", identifier, "quantiles"), item.quantiles or []
        if len(set(own)) < len(own):
            draft.fault(place, "a level is there twice")
        if absent := [level for level in draft.options.levels or () if level not in own and draft.is_kept(level)]:
            draft.fault(place, f"item {shown(identifier)} lacks the levels {level_names(absent)} of the option levels")
        draft.add("item", identifier, place, quantile_levels=[level for level in levels if level in own])
    if dropped := sorted(everywhere - set(levels)):
        draft.warn("unread_levels", f"The values at these levels are not read: {level_names(dropped)}.")


def _answers(draft: Draft, project: _Project, top: Place) -> Iterator[JsonAnswer]:
    for expert, answers in project.assessments.items():
        for item, values in answers.items():
            location = ("assessments", expert, item)
            if expert not in project.experts or item not in project.items:
                absent = "item" if expert in project.experts else "expert"
                draft.fault(top.at(*location), f"the project does not list this {absent}")
            elif len(values) != len(own := project.items[item].quantiles or []):
                draft.fault(top.at(*location), f"there are {len(values)} values for {len(own)} quantile levels")
            elif levels := draft.items[item].fields["quantile_levels"]:
                given = values if own == levels else list(map(dict(zip(own, values, strict=True)).get, levels))
                yield JsonAnswer(expert, item, levels, given, location)


def _expert_document(expert: Expert) -> dict[str, object]:
    return _given(name=expert.name or expert.id, user_weight=expert.user_weight)


def _item_document(item: Item, levels: list[float]) -> dict[str, object]:
    # Anduryl writes a bare NaN, which is not JSON. It also takes "NaN" for a bound, and null for an answer.
    bounds = ["NaN" if bound is None else bound for bound in (item.lower, item.upper)]
    return _given(
        realization=item.realization,
        scale="log" if item.scale == "log" else "uni",
        question=item.question,
        quantiles=levels,
        unit=item.unit,
        bounds=None if bounds == ["NaN", "NaN"] else bounds,
    )


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
