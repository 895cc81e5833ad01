"""How many calibration items does a study need? The size and the power of the tests, before it starts."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from panelscore.limits import Limits, check_cost, check_levels, load_limits
from panelscore.models.base import Notice
from panelscore.models.keywords import from_keywords
from panelscore.pages.numbers import percent
from panelscore.rules.models.power import PowerData, PowerRequest, PowerRow
from panelscore.scoring.power import ACCURATE, HABITS, Events, Quantities
from panelscore.tables.records import records_table
from panelscore.tables.tabular import TableMakers, Tabular
from panelscore.tables.writer import Table
from panelscore.wording import listing

ENOUGH = 0.8


class Power(Tabular, PowerData):
    """The size and the power of each test and warning."""

    def table_makers(self) -> TableMakers:
        rates = (row.model_dump(exclude={"power"}) | row.power for row in self.rows)
        needed = ({"test": test} | fewest for test, fewest in self.items_needed.items())
        return {name: partial(records_table, of, name) for name, of in (("rows", rates), ("items_needed", needed))}

    def _printed(self) -> Iterator[Table]:
        return map(self.plain_table, self.table_names)


def power(items: Any = (10, 20, 40), **options: Any) -> Power:
    """How many calibration items does a study need? Each test's size and power, from a seeded simulation.

    The size is how often a test rejects an accurate expert, and the power how often it rejects one with a fault.
    Items are independent, and each expert is scored alone. docs/rules.md describes the experts.

    Parameters
    ----------
    items : One or more numbers of calibration items, up to 1,000.
    options : The fields of POST /v1/power, such as `tests`, `quantile_levels`, `interpolation` or `kind="event"`.

    Examples
    --------
    >>> found = power([10, 20], trials=2000)
    >>> found.items_needed["crps"]["overconfident"]
    20
    """
    return simulate(from_keywords(PowerRequest, {"items": items, **options}), load_limits())


def simulate(request: PowerRequest, limits: Limits) -> Power:
    check_levels(len(request.quantile_levels), limits)
    study: Quantities | Events = Events()
    if request.kind == "quantity":
        study = Quantities(
            np.array(request.quantile_levels), request.tests, request.belief, request.interpolation, request.overshoot
        )
    trials, rows = request.trials, list[PowerRow]()
    check_cost(sum(study.cost(n, trials) for n in request.items), limits, "Ask for fewer trials, items or tests.")
    # Each number of items has its own draws, so its figures do not depend on the other numbers.
    counts = {
        n: study.rejections(n, trials, request.significance, np.random.default_rng([request.seed, n]))
        for n in request.items
    }
    needed = {}
    for test in counts[request.items[0]][ACCURATE]:
        shares = {n: {habit: of[habit][test] / trials for habit in HABITS} for n, of in counts.items()}
        own = [PowerRow(test=test, items=n, size=share.pop(ACCURATE), power=share) for n, share in shares.items()]
        needed[test] = {
            habit: next((row.items for row in own if row.power[habit] >= ENOUGH), None) for habit in own[0].power
        }
        rows += own
    warnings = list(_too_strict(rows, request))
    return Power(settings=request, rows=rows, items_needed=needed, standard_error=0.5 / trials**0.5, warnings=warnings)


def _too_strict(rows: list[PowerRow], request: PowerRequest) -> Iterator[Notice]:
    """A size more than three standard errors above the level."""
    level = request.significance
    highest = level + 3 * (level * (1 - level) / request.trials) ** 0.5
    for test in request.tests:
        if sizes := [f"{percent(row.size)} at {row.items}" for row in rows if row.test == test and row.size > highest]:
            message = f"{test} rejects too many accurate experts, which flatters its power: {listing(sizes)} items."
            yield Notice(code="too_strict", message=message)
