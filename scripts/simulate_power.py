"""Print the tables of docs/evidence.md: how often each test rejects a synthetic expert.

    python -m scripts.simulate_power

Realizations are standard normal. The expert states a normal distribution that is too narrow, too wide or off centre,
either whole or as three quantiles.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats
from scipy.special import gammaincinv, ndtr, ndtri

from panelscore.scoring.arrays import ALL, Floats
from panelscore.scoring.diagnostics import stated_quantile_tests
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.interpolation.linear import intrinsic_range, knot_probabilities, with_ends
from panelscore.scoring.sa_tests import SA_TESTS, evidence_from_pit

SEED, TRIALS, LEVEL, OVERSHOOT = 1, 10_000, 0.05, 0.1
SIZES = (10, 50)
LEVELS = np.array([0.05, 0.5, 0.95])
# The mean and the standard deviation that each expert states.
EXPERTS = {
    "Accurate": (0.0, 1.0),
    "Over-confident": (0.0, 0.5),
    "Under-confident": (0.0, 2.0),
    "Biased": (0.75, 1.0),
    "Biased and under-confident": (1.0, 2.0),
}
SKEWED_SHAPE = 4  # of the gamma distribution
ON_QUANTILES = ("crps", "ks", "ad")
SHAPES = {
    "Normal": stats.norm(),
    "Gamma (4)": stats.gamma(SKEWED_SHAPE),
    "Logistic": stats.logistic(),
    "Beta (2, 4)": stats.beta(2, 4),
    "Uniform": stats.uniform(),
}


def table(n: int) -> str:
    """Both tables for n items: of experts who state whole distributions, and of those who state three quantiles."""
    truth = np.random.default_rng([SEED, n]).standard_normal((TRIALS, n))
    whole = {name: p_values(ndtr((truth - mean) / sd), *SA_TESTS) for name, (mean, sd) in EXPERTS.items()}
    stated = {name: on_quantiles(mean + sd * ndtri(LEVELS), truth) for name, (mean, sd) in EXPERTS.items()}
    skewed = np.random.default_rng([SEED, n, 1]).gamma(SKEWED_SHAPE, size=truth.shape)
    stated["Accurate, skewed truth"] = on_quantiles(gammaincinv(SKEWED_SHAPE, LEVELS), skewed)
    tests = [f"`{test}`, {interpolation}" for test in ON_QUANTILES for interpolation in INTERPOLATIONS]
    return "\n\n".join(
        (
            markdown("Whole distributions", [f"`{test}`" for test in SA_TESTS], whole),
            markdown("Three quantiles", [*tests, "Too wide", "Too narrow", "Off centre"], stated),
        )
    )


def on_shapes(n: int, interpolation: str) -> Iterator[Floats]:
    """The `crps` p-values of accurate experts who state three quantiles of a belief of each shape."""
    chances = ndtr(np.random.default_rng([SEED, n]).standard_normal((TRIALS, n)))
    for belief in SHAPES.values():
        yield from p_values(interpolated_pit(belief.ppf(LEVELS), belief.ppf(chances), interpolation), "crps")


def shapes_table() -> str:
    rows = {f"`{name}`, {n} items": on_shapes(n, name) for name in INTERPOLATIONS for n in SIZES}
    return markdown("Accurate, with a belief that is", list(SHAPES), rows)


def markdown(title: str, columns: list[str], experts: dict[str, Iterator[Floats]]) -> str:
    rows = [[name, *(f"{100 * (p < LEVEL).mean():.0f}" for p in found)] for name, found in experts.items()]
    return "\n".join(f"| {' | '.join(row)} |" for row in ([title, *columns], ["---", *["---:"] * len(columns)], *rows))


def p_values(pit: Floats, *tests: str) -> Iterator[Floats]:
    sample = evidence_from_pit(pit, LEVELS)
    return (SA_TESTS[test](sample).p_value for test in tests)


def on_quantiles(quantiles: Floats, truth: Floats) -> Iterator[Floats]:
    """The p-values of the tests under each interpolation, and those of the three warnings."""
    pits = [interpolated_pit(quantiles, truth, interpolation) for interpolation in INTERPOLATIONS]
    for pair in zip(*(p_values(pit, *ON_QUANTILES) for pit in pits), strict=True):
        yield from pair
    yield from stated_quantile_tests(pits[0].T, pits[0].T, LEVELS)


def interpolated_pit(quantiles: Floats, truth: Floats, interpolation: str) -> Floats:
    """The PIT values of the only expert of a panel. Only straight lines depend on each item's own range."""
    observed = truth.reshape((1, -1) if interpolation == "linear" else (-1, 1))
    answers = np.tile(quantiles, (observed.shape[1], 1, 1))
    knots = with_ends(answers, *intrinsic_range(answers, observed[0], OVERSHOOT))
    curves = INTERPOLATIONS[interpolation](knots, knot_probabilities(LEVELS), np.full((2, len(knots)), np.nan))
    return curves.cdf_limits(observed[..., None], ALL)[1].reshape(truth.shape)


if __name__ == "__main__":
    print("\n\n".join(f"### {n} items\n\n{table(n)}" for n in SIZES), shapes_table(), sep="\n\n")
