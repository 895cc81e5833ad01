"""Answers as pages draw them."""

from typing import Any

from panelscore.models.base import Input
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import assess


def shown_answers(panel: Panel, settings: Settings) -> dict[str, dict[str, Any]]:
    """By expert and item, with whole distributions as quantiles."""
    stated = stated_quantiles(panel, settings)
    return {expert.id: expert.assessments | stated.get(expert.id, {}) for expert in panel.experts}


def stated_quantiles(panel: Panel, settings: Settings) -> dict[str, dict[str, list[float]]]:
    """By expert and item, each whole distribution that is scored, as its quantiles at the item's levels."""
    stated: dict[str, dict[str, list[float]]] = {}
    forms = {type(answer) for expert in panel.experts for answer in expert.assessments.values()}
    if not any(issubclass(form, Input) for form in forms):
        return stated
    assessed = assess(panel, settings)
    for block in assessed.blocks:
        if isinstance(block, QuantileBlock) and block.outlines:
            for row, column in zip(*block.outlines.given.nonzero(), strict=True):
                theirs = stated.setdefault(assessed.options.expert_ids[column], {})
                theirs[block.item_ids[row]] = block.stated[row, column].tolist()
    return stated
