"""A study without its experts' names."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Any

from pydantic import BaseModel

from panelscore.models.base import Notice
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Expert, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports.mentions import Mentions


def aliases(panel: Panel) -> dict[str, str]:
    """By id. An expert who is left out keeps a number, so that every report of a study has the same numbers."""
    return {expert.id: f"Expert {number}" for number, expert in enumerate(panel.experts, start=1)}


def renamed(panel: Panel, settings: Settings, names: Mapping[str, str]) -> tuple[Panel, Settings]:
    """The panel and its settings with a new id for each expert. They give the same numbers."""
    experts = [expert.model_copy(update={"id": names[expert.id], "name": None}) for expert in panel.experts]
    weights = settings.user_weights
    changes = {
        "exclude_experts": relabelled(settings.exclude_experts, names),
        "user_weights": weights and {names[expert]: weight for expert, weight in weights.items() if expert in names},
        "groups": {group: relabelled(members, names) for group, members in settings.groups.items()},
    }
    return panel.model_copy(update={"experts": experts}), settings.model_copy(update=changes)


def unmentioned(
    panel: Panel, settings: Settings, stand_ins: Mapping[str, str]
) -> tuple[Panel, Settings, dict[str, str]]:
    """The panel and its settings with other words for these experts in every text, and the items' ids that changed.

    The description and their rationales go, since free text can point to a person in ways that no search finds.
    """
    replaced = Mentions({expert.id: (expert.id, expert.name or "") for expert in panel.experts}, stand_ins).replaced

    def loosely(label: str) -> str:
        """The name of a file or a group is often all in lower case, so that tells nothing about its words."""
        return found if (found := replaced(label.title())) != label.title() else replaced(label)

    ids = _new_labels((item.id for item in panel.items), replaced)
    numbers = {group: f"Group {number}" for number, group in enumerate(settings.groups, start=1)}
    groups = _new_labels(settings.groups, lambda group: numbers[group] if loosely(group) != group else group)

    def new_item(item: Item) -> Item:
        choices = _new_labels(item.choices or (), replaced)
        changes = {name: relabelled(getattr(item, name), choices) for name in ("choices", "realization")}
        changes |= {name: (text := getattr(item, name)) and replaced(text) for name in ("question", "unit")}
        return item.model_copy(update=changes | {"id": ids.get(item.id, item.id)})

    def new_expert(expert: Expert) -> Expert:
        kept = {} if expert.id in stand_ins else _new_keys(expert.rationales, ids)
        rationales = {item: replaced(text) for item, text in kept.items()}
        return expert.model_copy(update={"assessments": _new_keys(expert.assessments, ids), "rationales": rationales})

    texts = {"name": panel.name and (replaced if " " in panel.name else loosely)(panel.name), "description": None}
    lists = {"items": list(map(new_item, panel.items)), "experts": list(map(new_expert, panel.experts))}
    changes = {name: relabelled(getattr(settings, name), ids) for name in ("exclude_items", "thresholds")}
    changes["groups"] = _new_keys(settings.groups, groups)
    return panel.model_copy(update=texts | lists), settings.model_copy(update=changes), ids


def relabelled(value: Any, labels: Mapping[str, str]) -> Any:
    """A value, such as a stored analysis, with new labels wherever the old ones stand in it."""
    match value:
        case _ if not labels:
            return value
        case Notice(item=str(item)) if item in labels:
            return value.model_copy(update={"item": labels[item], "message": value.message.replace(item, labels[item])})
        case BaseModel():
            return value.model_copy(update={name: relabelled(field, labels) for name, field in value})
        case dict():
            return {labels.get(key, key): relabelled(entry, labels) for key, entry in value.items()}
        case list():
            return [relabelled(entry, labels) for entry in value]
    return labels.get(value, value) if isinstance(value, str) else value


def _new_keys(entries: Mapping[str, Any], labels: Mapping[str, str]) -> Mapping[str, Any]:
    return {labels.get(key, key): entry for key, entry in entries.items()} if labels else entries


def _new_labels(labels: Iterable[str], change: Callable[[str], str]) -> dict[str, str]:
    """Those that change. A number keeps apart what would become the same."""
    wanted = {label: change(label) for label in labels}
    taken, numbers, new = {old for old, label in wanted.items() if label == old}, count(2), {}
    for old, label in wanted.items():
        if label != old:
            new[old] = label
            while new[old] in taken:
                new[old] = f"{label} ({next(numbers)})"
            taken.add(new[old])
    return new
