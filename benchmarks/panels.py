"""Synthetic panels of any size."""

from typing import Any

import numpy as np
from scipy.special import expit


def synthetic_panel(experts: int, items: int, seed: int = 0) -> dict[str, Any]:
    """A panel as JSON, with three levels and a realization for every item."""
    rng = np.random.default_rng(seed)
    truth = rng.normal(50, 10, size=items)
    centres = truth + rng.normal(size=(experts, items))
    values = (centres[..., None] + rng.uniform(0.5, 2.5, (experts, 1, 1)) * np.array([-1.0, 0.0, 1.0])).round(4)
    return {
        "quantile_levels": [0.05, 0.5, 0.95],
        "items": [{"id": f"q{i}", "realization": value} for i, value in enumerate(truth.round(4).tolist())],
        "experts": [
            {"id": f"e{e}", "assessments": {f"q{i}": answer for i, answer in enumerate(answers)}}
            for e, answers in enumerate(values.tolist())
        ],
    }


def synthetic_tournament(experts: int, items: int, seed: int = 0, decimals: int = 2) -> dict[str, Any]:
    """A panel of resolved events as JSON. People of unequal skill answer, by default in whole percents."""
    rng = np.random.default_rng(seed)
    log_odds = rng.normal(0, 1.5, items)
    seen = log_odds + rng.uniform(0.3, 1.5, (experts, 1)) * rng.normal(size=(experts, items))
    happened = rng.logistic(size=items) < log_odds
    return {
        "items": [{"id": f"q{i}", "kind": "event", "realization": yes} for i, yes in enumerate(happened.tolist())],
        "experts": [
            {"id": f"e{e}", "assessments": {f"q{i}": answer for i, answer in enumerate(answers)}}
            for e, answers in enumerate(expit(seen).round(decimals).tolist())
        ],
    }
