"""Answers as pages draw them."""

from typing import Any

from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import assess


def shown_answers(panel: Panel, settings: Settings) -> dict[str, dict[str, Any]]:
    """By expert and item, with each whole distribution that is scored as its quantiles at the item's levels."""
    answers: dict[str, dict[str, Any]] = {expert.id: dict(expert.assessments) for expert in panel.experts}
    assessed = assess(panel, settings)
    for block in assessed.blocks:
        if isinstance(block, QuantileBlock) and block.outlines:
            for row, column in zip(*block.outlines.given.nonzero(), strict=True):
                answers[assessed.options.expert_ids[column]][block.item_ids[row]] = block.stated[row, column].tolist()
    return answers
