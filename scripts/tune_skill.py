"""How much skill weights and recalibration owe to their constants: `python -m scripts.tune_skill DIR`.

It finds the left-one-out loss of a grid of constants on a folder of studies. The best constants of some studies are
then scored on the others. This takes about a minute for the 49 studies.
"""

import sys
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np

from panelscore.scoring.analyses.out_of_sample import ItemsLeftOut
from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.blocks import mixture
from panelscore.scoring.weightings import skill
from panelscore.studies.files import read_folder
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import assess

# The sharpness, the prior items and the floor of skill weights, and the strength of recalibration.
GRID = list(product((1, 2, 4, 6, 9), (0, 5, 15), (0.01, 0.05, 0.25), (0, 0.125, 0.25, 0.375, 0.5)))
LEAST_COVERAGE, HALVINGS = 0.87, 300


def outcomes(panel: Panel) -> Floats:
    """For each set of constants, the log of the loss over that of equal weights, and the coverage."""
    items = ItemsLeftOut(assess(panel, Settings()))
    equal, rows = items.forecast(weighting="equal").loss.mean(), []
    for sharpness, prior, floor, strength in GRID:
        with (
            mock.patch.multiple(skill, _SHARPNESS=sharpness, _PRIOR_ITEMS=prior, _FLOOR=floor),
            mock.patch.object(mixture, "_STRENGTH", strength),
        ):
            found = items.forecast(weighting="skill", recalibrate=True)
        rows.append((np.log(found.loss.mean() / equal), found.covered.mean()))
    return np.array(rows)


def held_out(studies: Floats, trainings: Iterable[Bools]) -> tuple[float, float]:
    """The loss and the coverage on the studies outside each mask, with the constants that are best inside it."""
    scored = []
    for training in trainings:
        loss, coverage = studies[training].mean(axis=0).T
        scored.append(studies[~training, np.where(coverage >= LEAST_COVERAGE, loss, np.inf).argmin()])
    log_loss, covered = np.concatenate(scored).mean(axis=0)
    return np.exp(log_loss), covered


def table(panels: list[Panel]) -> str:
    studies, count, rng = np.array([outcomes(panel) for panel in panels]), len(panels), np.random.default_rng(0)
    three = np.array([len(panel.quantile_levels) == 3 for panel in panels])
    splits = {
        "All studies but one, each in turn": list(~np.eye(count, dtype=bool)),
        f"A random half, {HALVINGS} times": [rng.permutation(count) < count / 2 for _ in range(HALVINGS)],
        "The studies with three quantiles, and then the rest": [three, ~three],
    }
    lines = ["| Picked on | Loss on the others | Coverage |", "| --- | ---: | ---: |"]
    lines += ["| {} | {:.3f} | {:.2f} |".format(name, *held_out(studies, masks)) for name, masks in splits.items()]
    low, high, worst = np.exp(np.quantile(studies[..., 0].mean(axis=0), (0.1, 0.9, 1)))
    return "\n".join(lines) + f"\n\n80% of the {len(GRID)} sets give {low:.3f} to {high:.3f}, the worst {worst:.3f}."


if __name__ == "__main__":
    print(table([imported.panel for imported in read_folder(Path(sys.argv[1])).values()]))
