"""Judge the same left-out forecasts by the combined score and by the pinball loss, for docs/evidence.md.

    python -m scripts.compare_measures ../shared/data/delft

It shows why the two measures rank weightings differently, and takes under a minute for the 49 studies.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import panelscore
from panelscore import Expert, Item, Panel
from panelscore.studies.files import read_folder

EQUAL = "Equal weights"
POOLS: dict[str, dict[str, Any]] = {
    EQUAL: {"weighting": "equal"},
    "Global weights": {},
    "Optimised global weights": {"cutoff": "optimize"},
    "Recalibrated skill weights": {"weighting": "skill", "recalibrate": True},
}
MEASURES = ("Combined score", "Information", "Loss from width", "Loss from misses", "Error of the median")


def left_out(panel: Panel, item: Item) -> dict[str, list[float]]:
    """Each pool's quantiles when the item is a target. Equal weights stand in if nobody with weight answered it."""
    items = [other.model_copy(update={"realization": None}) if other is item else other for other in panel.items]
    hidden = panel.model_copy(update={"items": items})
    found = {name: panelscore.score(hidden, test="chi2", **settings) for name, settings in POOLS.items()}
    quantiles = {name: result.decision_maker.quantiles[item.id] for name, result in found.items()}
    return {name: own or quantiles[EQUAL] or [] for name, own in quantiles.items()}


def on_axis(item: Item, values: Any) -> NDArray[np.float64]:
    return np.log(values) if item.scale == "log" else np.asarray(values)


def span(panel: Panel, item: Item) -> float:
    given = (expert.assessments.get(item.id) for expert in panel.experts)
    answers = [answer for answer in given if isinstance(answer, list) and None not in answer]
    return np.ptp(on_axis(item, answers)) if answers else 0.0


def losses(panel: Panel, item: Item, forecast: list[float]) -> NDArray[np.float64]:
    """The last three measures on one item, over the span of the experts' quantiles.

    The loss from width is what a realization on the median would leave. The rest of the loss is from the miss.
    """
    levels = np.array(panel.quantile_levels)
    quantiles, observed = on_axis(item, forecast), on_axis(item, item.realization)
    median = np.interp(0.5, levels, quantiles)
    loss, width = (np.mean((quantiles - y) * ((quantiles > y) - levels)) for y in (observed, median))
    return np.array([width, loss - width, abs(median - observed)]) / span(panel, item)


def measures(panel: Panel) -> NDArray[np.float64]:
    """(pools, measures) of one study. The pools join the panel as experts, to get the Classical Model's scores."""
    items = [item for item in panel.items if item.realization is not None and span(panel, item) > 0]
    forecasts = {item.id: left_out(panel, item) for item in items}
    pools = [Expert(id=name, assessments={key: list(by[name]) for key, by in forecasts.items()}) for name in POOLS]
    joined = panel.model_copy(update={"experts": [*pools, *panel.experts]})
    scores = panelscore.score(joined, test="chi2", chi2_count="own").experts[: len(pools)]
    classical = np.array([(pool.combined_score, pool.information) for pool in scores])
    lost = np.array([[losses(panel, item, forecasts[item.id][name]) for name in POOLS] for item in items])
    return np.hstack([classical, lost.mean(axis=0)])


def table(panels: list[Panel]) -> str:
    """Geometric means over the studies of the ratios to equal weights."""
    equal, *others = np.log([measures(panel) for panel in panels]).mean(axis=0)
    names, ratios = list(POOLS)[1:], np.exp(others - equal).T
    rows = [[measure, *(f"{ratio:.2f}" for ratio in row)] for measure, row in zip(MEASURES, ratios, strict=True)]
    lines = [["Over equal weights", *names], ["---", *["---:"] * len(names)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    print(table([imported.panel for imported in read_folder(sys.argv[1]).values()]))
