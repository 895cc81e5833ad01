"""A study's own settings: when they are used, and how they follow the experts and items that they name."""

from collections.abc import Collection

from pydantic import TypeAdapter

from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import Study

_STORED = TypeAdapter[Settings | None](Settings | None)
# These say nothing of how to score, so a request that has no others still gets the study's own.
_BESIDE = {"detail", "seed"}


def parse(stored: str) -> Settings | None:
    return _STORED.validate_json(stored)


def as_text(settings: Settings | None) -> str:
    return _STORED.dump_json(settings).decode()


def named_experts(settings: Settings) -> set[str]:
    return {*settings.exclude_experts, *(settings.user_weights or ())}.union(*settings.groups.values())


def without(settings: Settings, experts: Collection[str], items: Collection[str] = ()) -> Settings:
    """The settings with no word of these. A group goes with its last member."""
    groups = {name: [each for each in members if each not in experts] for name, members in settings.groups.items()}
    weights = settings.user_weights
    left = {
        "exclude_experts": [each for each in settings.exclude_experts if each not in experts],
        "user_weights": weights and {each: weight for each, weight in weights.items() if each not in experts},
        "groups": {name: members for name, members in groups.items() if members},
        "exclude_items": [each for each in settings.exclude_items if each not in items],
        "thresholds": {each: values for each, values in settings.thresholds.items() if each not in items},
    }
    return settings.model_copy(update=left)


def settings_for(study: Study, asked: Settings) -> Settings:
    """What a scoring or an analysis of the study uses and stores. Erasure relies on its naming no outsider.

    The study's own may name experts who joined after the round that is scored, and a track record's weights anyone.
    """
    present = {expert.id for expert in study.panel.experts}
    if study.settings and asked.model_fields_set <= _BESIDE:
        own = study.settings.model_copy(update=asked.model_dump(exclude_unset=True))
        return without(own, named_experts(own) - present)
    if asked.user_weights and asked.default_weight is not None:
        return asked.model_copy(update={"user_weights": {e: w for e, w in asked.user_weights.items() if e in present}})
    return asked
