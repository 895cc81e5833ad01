"""The section of a report on a study's rounds: how the pool, the disagreement and the accuracy changed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from panelscore.errors import InvalidInputError, LimitError
from panelscore.limits import Limits, check_cost
from panelscore.models.base import Finding
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, ORANGE, Image
from panelscore.pages.numbers import SA_LEVEL, fixed, percent, probability
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import Section, figure, render_section
from panelscore.studies.limits import scoring_cost
from panelscore.studies.models.items import Item, is_complete
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.result import DecisionMaker
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.findings import say
from panelscore.studies.scoring import score
from panelscore.studies.scoring.shown_answers import shown_answers

_NO_EXTRAS: dict[str, Any] = {"detail": False, "samples": 0, "groups": {}, "thresholds": {}, "extra_levels": []}


@dataclass
class ScoredRound:
    """What is kept of a round. It names nobody, and has items by their place in the panel.

    Attributes:
        passing, brier: How many of the experts pass the test, and their mean Brier score.
        pools, spreads: Each item's pooled answer and its `_disagreement`, if it has them.
        of_quantities: The median, over the quantities that all rounds have, of the spread over the first round's.
        of_probabilities: The mean spread of the events and choices that all rounds have.
    """

    number: int
    pool: DecisionMaker
    experts: int
    answers: int
    passing: int
    brier: float | None
    pools: dict[int, Any] = field(default_factory=dict)
    spreads: dict[int, float] = field(default_factory=dict)
    of_quantities: float | None = None
    of_probabilities: float | None = None


def rounds_section(
    rounds: Iterable[tuple[int, Panel, Settings]], items: Sequence[Item], own: int, limits: Limits | None
) -> Section:
    """Each round is scored in turn, while their work together is within the limits.

    `items` are those of every round, as the report calls them, and `own` is the round of the rest of the report.
    """
    scored, missing, cost = list[ScoredRound](), list[str](), 0.0
    for number, panel, settings in rounds:
        plain = settings.model_copy(update=_NO_EXTRAS | {"tests": [settings.test]})
        try:
            if limits:
                check_cost(cost := cost + scoring_cost(panel, plain), limits, "")
            scored.append(_score_round(number, panel, plain))
        except LimitError:
            missing.append(f"From round {number} on, the rounds are too much work for one report. Score each alone.")
            break
        except InvalidInputError as error:
            is_renamed = [item.id for item in items] != [item.id for item in panel.items]  # the cause may hold an id
            missing.append(f"Round {number} could not be scored. {'' if is_renamed else error.detail}")
    _join_spreads(scored, items)
    pooled = [(place, item) for place, item in enumerate(items) if any(place in each.pools for each in scored)]
    return render_section(
        "studies:rounds.html",
        title="From round to round",
        rounds=scored,
        missing=missing,
        own=own,
        items=sorted(pooled, key=lambda pair: pair[1].realization is not None),
        findings=list(_changes(scored[0], scored[-1])) if len(scored) > 1 else [],
    )


def _score_round(number: int, panel: Panel, settings: Settings) -> ScoredRound:
    result, given = score(panel, settings), shown_answers(panel, settings)
    pools = result.decision_maker.quantiles | (result.decision_maker.probabilities or {})
    briers = [expert.brier for expert in result.experts if expert.brier is not None]
    passing = sum((expert.sa or 0) >= SA_LEVEL for expert in result.experts)
    found = ScoredRound(number, result.decision_maker, len(result.experts), 0, passing, _mean(briers))
    for place, item in enumerate(panel.items):
        if item.id in pools:
            answers = list(filter(is_complete, (given[expert.id].get(item.id) for expert in result.experts)))
            found.answers += len(answers)
            found.pools[place] = pools[item.id]
            if len(answers) > 1:
                found.spreads[place] = _disagreement(item, np.array(answers), np.array(panel.levels_of(item)))
    return found


def _disagreement(item: Item, answers: np.ndarray, levels: np.ndarray) -> float:
    """The mean distance of the answers from their median.

    A quantity counts by its middle quantile, on the item's axis. For a choice it is half the sum over the outcomes,
    which makes a choice between two the same as an event.
    """
    if item.kind == "quantity":
        answers = answers[:, np.abs(levels - 0.5).argmin()]
        answers = np.log(answers) if item.scale == "log" else answers
    with np.errstate(over="ignore"):
        distance = np.abs(answers - np.median(answers, axis=0)).sum() / len(answers)
    return float(distance / 2 if item.kind == "choice" else distance)


def _join_spreads(rounds: list[ScoredRound], items: Sequence[Item]) -> None:
    shared = [place for place in range(len(items)) if all(place in each.spreads for each in rounds)]
    chances = [place for place in shared if items[place].kind != "quantity"]
    for each in rounds:
        first = rounds[0].spreads
        ratios = [each.spreads[at] / first[at] for at in shared if items[at].kind == "quantity" and first[at]]
        each.of_quantities = float(np.median(ratios)) if ratios else None
        each.of_probabilities = _mean([each.spreads[place] for place in chances])


def _mean(values: list[float]) -> float | None:
    return sum(values) / len(values) if values else None


def _changes(first: ScoredRound, last: ScoredRound) -> Iterator[Finding]:
    def change(code: str, what: str, before: str, after: str, end: str = ".") -> Finding:
        return say(code, f"{what} ", f"stayed at {after}" if before == after else f"went from {before} to {after}", end)

    yield say("span", f"Round {last.number} differs from round {first.number} as follows.")
    if last.of_quantities is not None:
        start = "The disagreement on a typical quantity came to "
        yield say("quantities", start, percent(last.of_quantities), " of what it was.")
    if first.of_probabilities is not None and last.of_probabilities is not None:
        points = fixed(100 * first.of_probabilities, 1), fixed(100 * last.of_probabilities, 1)
        yield change("probabilities", "The disagreement on probabilities", *points, " percentage points.")
    if first.pool.brier is not None and last.pool.brier is not None:
        briers = fixed(first.pool.brier, 3), fixed(last.pool.brier, 3)
        yield change("brier", "The pool's Brier score", *briers, "; lower is better.")
    if first.pool.sa is not None and last.pool.sa is not None:
        yield change("sa", "The pool's statistical accuracy", probability(first.pool.sa), probability(last.pool.sa))


@figure
def rounds_plot(rounds: list[ScoredRound]) -> Image | None:
    """A plot for each measure that the study has. None if it has none."""
    measures: list[tuple[str, Any, dict[str, list[float | None]]]] = [
        ("Disagreement on quantities", "shares", {"Experts": [each.of_quantities for each in rounds]}),
        ("Disagreement on probabilities", "shares", {"Experts": [each.of_probabilities for each in rounds]}),
        ("Brier score", "numbers", {"Experts": [r.brier for r in rounds], "Pool": [r.pool.brier for r in rounds]}),
        (
            "Experts who pass the test",
            "counts",
            {"Experts": [None if r.pool.sa is None else r.passing for r in rounds]},
        ),
    ]
    across, places, plots = Axis.columns([str(each.number) for each in rounds], "Round"), range(len(rounds)), []
    for title, holds, lines in measures:
        if any(value is not None for value in lines["Experts"]):
            plots.append(
                plot := Plot(across, Axis.from_zero([*lines["Experts"], *lines.get("Pool", ())], holds=holds), title)
            )
            for (label, values), colour in zip(lines.items(), (BLUE, ORANGE), strict=False):
                plot.line(places, values, colour, label=label * (len(lines) > 1))
                plot.dots(places, values, colour)
    alt = "The disagreement and the accuracy in each round. The table that follows has the values."
    return draw(plots, height=1.7, alt=alt) if plots else None
