"""A study without its experts' names."""

import re
from collections import Counter
from collections.abc import Mapping

from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings


def aliases(panel: Panel) -> dict[str, str]:
    """By id. An expert who is left out keeps a number, so that every report of a study has the same numbers."""
    return {expert.id: f"Expert {number}" for number, expert in enumerate(panel.experts, start=1)}


def renamed(panel: Panel, settings: Settings, names: Mapping[str, str]) -> tuple[Panel, Settings]:
    """The panel and its settings with a new id for each expert. They give the same numbers."""
    experts = [expert.model_copy(update={"id": names[expert.id], "name": None}) for expert in panel.experts]
    weights, mentions = settings.user_weights, _Mentions(panel, names, loosely=True)
    changes = {
        "exclude_experts": [names[expert] for expert in settings.exclude_experts],
        "user_weights": weights and {names[expert]: weight for expert, weight in weights.items()},
        "groups": {
            f"Group {number}" if mentions.replaced(group) != group else group: [names[expert] for expert in members]
            for number, (group, members) in enumerate(settings.groups.items(), start=1)
        },
    }
    return unmentioned(panel, names).model_copy(update={"experts": experts}), settings.model_copy(update=changes)


def unmentioned(panel: Panel, names: Mapping[str, str]) -> Panel:
    """The panel with other words for these experts in its title, questions and units.

    The description goes, since free text can point to a person in ways that no search finds.
    """
    replaced = _Mentions(panel, names).replaced
    items = [
        item.model_copy(update={"question": replaced(item.question), "unit": replaced(item.unit)})
        for item in panel.items
    ]
    title = _Mentions(panel, names, loosely=True).replaced(panel.name)
    return panel.model_copy(update={"name": title, "description": None, "items": items})


class _Mentions:
    """Whole ids and names in a text. Those like "A" or "12" are left, as the text's own words and numbers would go.

    `loosely` also finds a part of just one expert's name, in any case. That suits a title, which often comes from a
    file's name, but would spoil the "max" in a question that Max answered.
    """

    def __init__(self, panel: Panel, names: Mapping[str, str], *, loosely: bool = False) -> None:
        spellings = {expert.id: {expert.id, (expert.name or "").strip()} for expert in panel.experts}
        if loosely:
            parts = {who: set(re.findall(r"[^\W_]+", " ".join(words).lower())) for who, words in spellings.items()}
            owners = Counter(part for each in parts.values() for part in each)
            for who, each in parts.items():
                spellings[who] |= {part for part in each if owners[part] == 1 and part != "expert"}
        self._words = {
            word: names[who]
            for who in names
            for word in spellings[who]
            if any(map(str.isalpha, word)) and (len(word) > 2 or not word.isascii())
        }
        longest_first = "|".join(map(re.escape, sorted(self._words, key=len, reverse=True)))
        self._pattern = re.compile(rf"(?<![^\W_])(?:{longest_first})(?![^\W_])", re.IGNORECASE if loosely else 0)

    def replaced(self, text: str | None) -> str | None:
        return self._pattern.sub(self._alias, text) if text and self._words else text

    def _alias(self, found: re.Match[str]) -> str:
        return self._words.get(found[0]) or self._words.get(found[0].lower(), "an expert")
