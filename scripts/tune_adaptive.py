"""How much the adaptive ensemble owes to its constants: `python -m scripts.tune_adaptive`. It takes about 15 minutes.

It back-tests a grid of constants on the three seasons in ../shared/data. Each season is then scored with the constants
that are best on the other two. It also switches off each step in turn.
"""

from dataclasses import replace
from itertools import product
from unittest import mock

import numpy as np

from benchmarks.hub_ensembles import REFERENCES, SCALES, folder_of, options_for
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.sources import load_hub
from panelscore.hub.ensembles.backtest import backtest
from panelscore.limits import Limits
from panelscore.scoring.arrays import Floats
from panelscore.scoring.hub.schemes.adaptive import Adaptive

GRID = {"sharpness": (0, 6, 12, 24), "growth": (0, 0.35, 0.7, 1.05), "reversal": (0, 0.15), "revision": (0, 0.7)}
WITHOUT: dict[str, dict[str, float]] = {
    "nothing": {},
    "weights": {"sharpness": 0},
    "growth": {"growth": 0},
    "reversal": {"reversal": 0},
    "revision": {"revision": 0},
    "stretch": {"stretch_power": 0},
}


def ratios(hubs: dict[str, HubData], changes: dict[str, float]) -> Floats:
    """WIS over the published ensemble's, as seasons by scales."""
    with mock.patch.object(Adaptive, "constants", replace(Adaptive.constants, **changes)):  # type: ignore[arg-type]
        results = [[backtest(hub, options_for(name, scale=scale)) for scale in SCALES] for name, hub in hubs.items()]
    return np.array([[result.summary[-1].relative_wis for result in season] for season in results])


def show(title: str, table: Floats) -> None:
    cells = (f"{natural:.3f} / {log:.3f}" for natural, log in [*table, np.exp(np.log(table).mean(axis=0))])
    print(f"{title:24}", *cells, sep="   ", flush=True)


def main() -> None:
    hubs = {season: load_hub(folder_of(season), options_for(season), Limits()) for season in REFERENCES}
    print(f"{'natural / log':24}", *(f"{name:13}" for name in [*hubs, "geometric mean"]), sep="   ")
    for step, changes in WITHOUT.items():
        show(f"without {step}", ratios(hubs, changes))
    settings = [dict(zip(GRID, values, strict=True)) for values in product(*GRID.values())]
    tried = np.array([ratios(hubs, changes) for changes in settings])
    chosen = [int(np.log(np.delete(tried, season, axis=1)).sum(axis=(1, 2)).argmin()) for season in range(len(hubs))]
    show("each season left out", tried[chosen, range(len(hubs))])
    show("the worst of the grid", tried.max(axis=0))
    for season, best in zip(hubs, chosen, strict=True):
        print(f"Without {season}, the best constants are {settings[best]}.")


if __name__ == "__main__":
    main()
