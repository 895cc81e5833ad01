"""The real studies in ../shared/data, and synthetic panels."""

import csv
from functools import cache

import numpy as np

from panelscore.studies.files import read_panel
from panelscore.studies.formats.folders import load_paths
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import score
from tests.support.environment import SHARED_DATA


@cache
def delft_studies():
    """The paper's 49 studies by name. A test that calls this takes the `shared_data` fixture."""
    files = sorted((SHARED_DATA / "delft").glob("*.dtt"))
    return {path.stem: read_panel(load_paths([path, path.with_suffix(".rls")])).panel for path in files}


def expected_rows(name):
    with (SHARED_DATA / "expected" / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def random_panel(seed, experts=5, items=8, levels=(0.05, 0.5, 0.95), targets=2, skip=0.0, whole_numbers=False):
    """A synthetic panel in which every third item has a log scale. Whole numbers bring ties of every kind."""
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=items)
    centres = truth + rng.normal(size=(experts, items))
    steps = np.sort(rng.normal(size=(experts, items, len(levels))), axis=-1)
    values = centres[..., None] + steps * rng.uniform(0.5, 3, size=(experts, 1, 1))
    if whole_numbers:
        truth, values = truth.round(), values.round()
    log = np.arange(items) % 3 == 2
    truth, values = np.where(log, 2**truth, truth), np.where(log[:, None], 2**values, values)
    answered = rng.random((experts, items)) >= skip
    answered[0, 0] = True
    return Panel.model_validate(
        {
            "quantile_levels": list(levels),
            "items": [
                {
                    "id": f"q{i}",
                    "scale": "log" if log[i] else "uniform",
                    "realization": float(truth[i]) if i < items - targets else None,
                }
                for i in range(items)
            ],
            "experts": [
                {"id": f"e{e}", "assessments": {f"q{i}": values[e, i].tolist() for i in range(items) if answered[e, i]}}
                for e in range(experts)
            ],
        }
    )


def scored(items, answers, levels=(0.05, 0.5, 0.95), **settings):
    """`items` maps an id to its realization or its fields; `answers` maps an expert to their assessments."""
    panel = Panel(
        quantile_levels=list(levels),
        items=[{"id": name, **(it if isinstance(it, dict) else {"realization": it})} for name, it in items.items()],
        experts=[{"id": name, "assessments": assessments} for name, assessments in answers.items()],
    )
    return score(panel, Settings(**{"detail": True} | settings))


def codes(result):
    return [(notice.code, notice.expert, notice.item) for notice in result.warnings]


def mixed_panel(seed, experts=5, quantities=3, events=4, choices=2, targets=0, skip=0.0, digits=2):
    """A synthetic panel with the kinds in a random order. The last `targets` of each kind have no realization."""
    rng = np.random.default_rng(seed)
    panel = random_panel(seed, experts, max(quantities, 1), targets=targets, skip=skip).model_dump()
    if not quantities:
        panel = {"items": [], "experts": [{"id": expert["id"], "assessments": {}} for expert in panel["experts"]]}
    for kind, count in (("event", events), ("choice", choices)):
        for number in range(count):
            names = [True, False] if kind == "event" else list("abcd"[: 3 + number % 2])
            truth = rng.dirichlet(np.ones(len(names)))
            item = {"id": f"{kind}{number}", "kind": kind, "choices": names if kind == "choice" else None}
            outcome = names[rng.choice(len(names), p=truth)]
            panel["items"].append(item | {"realization": outcome if number < count - targets else None})
            for expert in panel["experts"]:
                chances = np.diff(rng.dirichlet(4 * truth + 0.3).cumsum().round(digits), prepend=0).round(digits)
                if rng.random() >= skip:
                    expert["assessments"][item["id"]] = chances.tolist() if kind == "choice" else float(chances[0])
    return Panel.model_validate(panel | {"items": rng.permutation(panel["items"]).tolist()})


def event_panel(answers, outcomes):
    """From probabilities (experts, events) with NaN for a skipped one, and outcomes with None for a target."""
    items = [{"id": f"q{i}", "kind": "event", "realization": outcome} for i, outcome in enumerate(outcomes)]
    rows = np.array(answers, dtype=float).tolist()
    given = [{f"q{i}": chance for i, chance in enumerate(row) if chance >= 0} for row in rows]
    return Panel(items=items, experts=[{"id": f"e{e}", "assessments": row} for e, row in enumerate(given)])
