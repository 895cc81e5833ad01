"""How often the tests reject synthetic experts: an accurate one, and some with a known fault."""

from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from panelscore.scoring.arrays import ALL, Bools, Floats
from panelscore.scoring.blocks.probabilities import EventBlock, outcomes_of
from panelscore.scoring.diagnostics import stated_quantile_tests
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.interpolation.linear import intrinsic_range, knot_probabilities, with_ends
from panelscore.scoring.sa_tests import SA_TESTS, accuracy_cost, evidence_from_pit
from panelscore.scoring.sum_of_briers import log_tails


class Habit(NamedTuple):
    """How far an expert's centre is off, in standard deviations or in log odds, and their width over the right one."""

    shift: float
    width: float


class Belief(NamedTuple):
    """The shape of the truth, with its quantile function and standard deviation."""

    label: str
    description: str
    quantile: Callable[[Floats], Floats]
    sd: float


ACCURATE = "accurate"
HABITS = {
    ACCURATE: Habit(0.0, 1.0),
    "overconfident": Habit(0.0, 0.5),
    "underconfident": Habit(0.0, 2.0),
    "biased": Habit(0.75, 1.0),
    "biased_underconfident": Habit(1.0, 2.0),
}
BELIEFS = {
    "normal": Belief("Normal", "a bell curve", special.ndtri, 1.0),
    "gamma": Belief("Gamma", "skewed, with the shape 4", partial(special.gammaincinv, 4), 2.0),
    "logistic": Belief("Logistic", "with heavier tails", special.logit, np.pi / 3**0.5),
    "beta": Belief("Beta", "bounded and skewed, with 2 and 4", partial(special.betaincinv, 2, 4), (2 / 63) ** 0.5),
    "uniform": Belief("Uniform", "flat", np.asarray, 12**-0.5),
}
# The warnings that `stated_quantile_tests` drives, in its order.
WARNINGS = ("underconfidence", "overconfidence", "location_bias")
_BATCH_VALUES = 1 << 19

# For each habit, how many trials each test or warning rejected.
Rejections = dict[str, Counter[str]]


class Quantities(NamedTuple):
    """A study in which every expert is alone, so that an item's range is that of one answer and the realization."""

    levels: Floats
    tests: Sequence[str]
    belief: str
    interpolation: str
    overshoot: float

    def rejections(self, items: int, trials: int, level: float, random: np.random.Generator) -> Rejections:
        belief, found = BELIEFS[self.belief], {name: Counter[str]() for name in HABITS}
        right, median = belief.quantile(self.levels), belief.quantile(np.array(0.5))
        step = max(1, _BATCH_VALUES // (items * len(self.levels)))
        for done in range(0, trials, step):
            truth = belief.quantile(special.ndtr(random.standard_normal((min(step, trials - done), items))))
            for name, (shift, width) in HABITS.items():
                for test, p in self.p_values(median + shift * belief.sd + width * (right - median), truth):
                    found[name][test] += int(np.count_nonzero(p < level))
        return found

    def p_values(self, quantiles: Floats, truth: Floats) -> Iterator[tuple[str, Floats]]:
        """Of each test and warning, for one answer to all the items of each trial in `truth` (trials, items)."""
        curve = INTERPOLATIONS[self.interpolation]
        # Where the range plays no part, one curve serves for all the items.
        observed = truth.reshape((1, -1) if curve.ends_with_range else (-1, 1))
        answers = np.tile(quantiles, (observed.shape[1], 1, 1))
        knots = with_ends(answers, *intrinsic_range(answers, observed[0], self.overshoot))
        curves = curve(knots, knot_probabilities(self.levels), np.full((2, len(knots)), np.nan))
        pit = curves.cdf_limits(observed[..., None], ALL)[1].reshape(truth.shape)
        evidence = evidence_from_pit(pit, self.levels)
        yield from ((test, SA_TESTS[test](evidence).p_value) for test in self.tests)
        yield from zip(WARNINGS, stated_quantile_tests(pit.T, pit.T, self.levels), strict=True)

    def cost(self, items: int, trials: int) -> float:
        """In units of about 10 ns."""
        each = (20 + 2 * len(self.levels)) * (1 + INTERPOLATIONS[self.interpolation].added_vertices / 200)
        return len(HABITS) * (trials * items * each + accuracy_cost(self.tests, trials, items, self.levels, sizes=1))


class Events:
    """A study of events whose true chances are spread evenly from 0 to 1. Answers are whole percents from 1 to 99."""

    def rejections(self, items: int, trials: int, level: float, random: np.random.Generator) -> Rejections:
        def in_percents(chances: Floats) -> Floats:
            return chances.round(2).clip(0.01, 0.99)

        chances = in_percents((np.arange(items) + 0.5) / items)
        happened = random.random((trials, items)) < chances
        return {
            name: self.count(in_percents(special.expit((special.logit(chances) + shift) / width)), happened, level)
            for name, (shift, width) in HABITS.items()
        }

    @staticmethod
    def count(stated: Floats, happened: Bools, level: float) -> Counter[str]:
        """All trials have one null distribution, so it is enough to find where its tails pass the level."""
        chances = EventBlock.as_chances(stated[:, None, None])
        order = np.argsort(((stated - happened) ** 2).sum(axis=1)).tolist()

        def tails(trial: int) -> Floats:
            (block,) = outcomes_of(chances, 1.0 - happened[trial]).stated
            return np.exp(log_tails([block.chances], np.zeros((3, 1)))[0][:, 0])

        high = len(order) - bisect(order, False, key=lambda trial: tails(trial)[0] < level)
        low = bisect(order, False, key=lambda trial: 1 - tails(trial)[1] >= level)
        return Counter({"crps": high, "underconfidence": low, "overconfidence": high})

    def cost(self, items: int, trials: int) -> float:
        return len(HABITS) * items * (2 * trials + 40_000)
