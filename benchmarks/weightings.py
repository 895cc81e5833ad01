"""Which pool forecasts best: the tables of docs/evidence.md, from published studies and from synthetic crowds."""

import warnings
from collections.abc import Iterator, Mapping
from statistics import fmean, geometric_mean

import numpy as np
from scipy.special import ndtri

from benchmarks.harness import Measurement, shared_data
from panelscore.studies.api import read_study
from panelscore.studies.files import read_folder
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.weighting_comparison import JudgedPool
from panelscore.studies.weighting_comparison import compare_weightings

# Each pool's row in every study, by the pool's label and the study's name.
Results = dict[str, dict[str, JudgedPool]]
PRESET = "The forecast preset"
CROWDS = ("Heavy tails", "Skewed", "Slips of unit", "Some far too wide", "Small counts, with ties", "All accurate")
EVENTS = {"Science": "science-*", "Basketball": "basketball-*", "repliCATS": "replicats"}


def run() -> Iterator[Measurement]:
    panels = {name: imported.panel for name, imported in read_folder(shared_data() / "delft").items()}
    clean, wild = compare(panels), compare(with_wild_answers(panels))
    events = compare_events()
    print(f"\n{table(clean, wild)}\n\n{crowd_table()}\n\n{event_table(events)}\n")
    yield from targets(clean, wild)
    yield from event_targets(events)


def compare(panels: Mapping[str, Panel], own: Settings | None = None) -> Results:
    results, settings = Results(), own or Settings(test="chi2")
    for name, panel in panels.items():
        for row in compare_weightings(panel, settings, with_own=True).contests[0].pools:
            results.setdefault(row.label, {})[name] = row
    return results


def compare_events() -> dict[str, Results]:
    """For each source of groups who gave probabilities. The row of the own settings is the mean of the log odds."""
    found = {}
    for source, pattern in EVENTS.items():
        options = {"where": "round=2"} if pattern == "replicats" else {}
        with warnings.catch_warnings(action="ignore"):  # of the round that is left out
            panels = {
                folder.name: read_study(folder / "answers.csv", folder / "outcomes.csv", **options)
                for folder in sorted((shared_data() / "events").glob(pattern))
            }
        found[source] = compare(panels, Settings(weighting="equal", pool="robust"))
    return found


def with_wild_answers(panels: Mapping[str, Panel]) -> dict[str, Panel]:
    """The studies with six experts or more. One answer to each calibration item is moved by 100 spans on its axis."""
    rng, changed = np.random.default_rng(0), {}
    for name, given in panels.items():
        if len(given.experts) < 6:
            continue
        changed[name] = panel = given.model_copy(deep=True)
        for item in (item for item in panel.items if item.realization is not None):
            answers = [expert.assessments.get(item.id) for expert in panel.experts]
            complete = [answer for answer in answers if isinstance(answer, list) and None not in answer]
            values = np.array(complete, dtype=float)
            chosen, direction = rng.integers(len(complete)), rng.choice([-1, 1])
            if item.scale == "log":  # as far as a float allows
                moved = values[chosen] * np.exp(direction * min(100 * np.ptp(np.log(values)), 500))
            else:
                moved = values[chosen] + direction * 100 * np.ptp(values)
            complete[chosen][:] = moved.tolist()
    return changed


def crowd(kind: str, seed: int) -> Panel:
    """Ten synthetic people of unequal skill, mostly over-confident, on 15 items."""
    rng, shape = np.random.default_rng(seed), (15, 10)
    noise = rng.standard_t(2.5 if kind == "Heavy tails" else 1e6, (15, 11))
    error, careless = rng.lognormal(0, 0.5, 10), rng.random(shape) < rng.beta(0.5, 2.5, 10)
    truth, centre = 0.7 * noise[:, 0], 0.7 * error * noise[:, 1:]
    width = np.sqrt(error) * rng.lognormal(-0.5, 0.5, 10) * rng.lognormal(0, 0.3, shape)
    if kind == "All accurate":
        centre, width = 0.3 * noise[:, 1:], np.full(shape, np.hypot(0.7, 0.3))
    if kind == "Some far too wide":
        width *= np.where(careless, 10 ** rng.uniform(0.5, 2, shape), 1)
        centre += careless * width * rng.normal(size=shape)
    answers = centre[..., None] + width[..., None] * ndtri([0.05, 0.5, 0.95])
    if power := {"Skewed": 1.2, "Slips of unit": 0.4, "Small counts, with ties": 0.6}.get(kind):
        truth, answers = np.exp(power * truth), np.exp(power * answers)
    if kind == "Slips of unit":
        answers *= np.where(careless, 10.0 ** rng.choice([-3, -2, -1, 1, 2, 3], shape), 1)[..., None]
    if kind == "Small counts, with ties":
        truth, answers = np.floor(1.2 * truth), np.floor(1.2 * answers)
    items = [{"id": f"q{i}", "realization": value} for i, value in enumerate(truth.tolist())]
    theirs = ({f"q{i}": answer for i, answer in enumerate(person)} for person in answers.swapaxes(0, 1).tolist())
    experts = [{"id": f"e{e}", "assessments": assessments} for e, assessments in enumerate(theirs)]
    return Panel.model_validate({"items": items, "experts": experts})


def loss(rows: Mapping[str, JudgedPool]) -> float:
    return geometric_mean(row.loss_ratio or 1.0 for row in rows.values())


def coverage(rows: Mapping[str, JudgedPool]) -> float:
    return fmean(row.coverage or 0.0 for row in rows.values())


def table(clean: Results, wild: Results) -> str:
    lines = [["Pool", "Loss", "Coverage", "Studies won", "Worst study", "Loss with wild answers", "Its coverage"]]
    for label, rows in clean.items():
        ratios = {name: row.loss_ratio or 1.0 for name, row in rows.items()}
        worst = max(ratios, key=ratios.__getitem__)
        record = [str(sum(ratio < 1 for ratio in ratios.values())), f"{ratios[worst]:.2f} ({worst})"]
        lines.append(
            [label, *_cells(rows), *(["", ""] if rows[worst].name == "median" else record), *_cells(wild[label])]
        )
    return _markdown(lines)


def crowd_table() -> str:
    lines = [["Synthetic crowd", "The preset's loss", "Its coverage", "Its loss as a mixture", "The median's coverage"]]
    for kind in CROWDS:
        found = compare({str(seed): crowd(kind, seed) for seed in range(1000, 1040)})
        mixture, median = _cells(found["Recalibrated skill weights"])[0], _cells(found["The plain median"])[1]
        lines.append([kind, *_cells(found[PRESET]), mixture, median])
    return _markdown(lines)


def event_table(events: Mapping[str, Results]) -> str:
    lines = [["Pool", *events, "Groups won", "Worst group"]]
    for label in list(events["Science"])[1:]:
        ratios = {name: row.loss_ratio or 1.0 for found in events.values() for name, row in found[label].items()}
        worst = max(ratios, key=ratios.__getitem__)
        record = str(sum(ratio < 1 for ratio in ratios.values())), f"{ratios[worst]:.2f} ({worst})"
        name = "The mean of the log odds" if label == "These settings" else label
        lines.append([name, *(f"{loss(found[label]):.2f}" for found in events.values()), *record])
    return _markdown(lines)


def _cells(rows: Mapping[str, JudgedPool]) -> list[str]:
    return [f"{loss(rows):#.3g}".rstrip("."), f"{coverage(rows):.2f}"]


def _markdown(lines: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(lines[0]) - 1)]
    return "\n".join(f"| {' | '.join(line)} |" for line in (lines[0], rule, *lines[1:]))


def targets(clean: Results, wild: Results) -> Iterator[Measurement]:
    name = "left-one-out loss of the forecast preset, against the plain median"
    yield Measurement(name, loss(clean[PRESET]), at_most=0.87, note=f"{len(clean[PRESET])} studies; the aim is 0.85")
    yield Measurement("coverage of its outer interval", coverage(clean[PRESET]), unit="", at_least=0.84)
    yield Measurement("that loss with one wild answer to each item", loss(wild[PRESET]), at_most=1.1)


def event_targets(events: Mapping[str, Results]) -> Iterator[Measurement]:
    for source, most in (("Science", 0.45), ("Basketball", 0.96)):
        name = f"Brier score of the forecast preset on {EVENTS[source]}, against the plain mean"
        yield Measurement(name, loss(events[source][PRESET]), at_most=most)
