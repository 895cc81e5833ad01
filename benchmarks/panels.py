"""Synthetic panels of any size."""

from typing import Any

import numpy as np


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
