"""What every entry of SA_TESTS promises."""

import numpy as np
import pytest
from scipy.special import ndtr

from panelscore.scoring.sa_tests import SA_TESTS, evidence_from_pit
from tests.support.release import for_a_release

HUB_LEVELS = [0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99]
ON_PIT_VALUES = ["crps", "ks", "cvm", "ad"]
every_test = pytest.mark.parametrize("name", SA_TESTS)


def run(name, pit, *levels):
    return SA_TESTS[name](evidence_from_pit(pit, *levels))


def from_good_to_absurd(n, rows):
    """Experts who are ever more biased, over-confident or under-confident."""
    rng = np.random.default_rng(n)
    shift, spread = np.geomspace(1e-3, 12, rows)[:, None], np.exp(rng.normal(size=(rows, 1)) * (rng.random() + 0.5))
    return ndtr(rng.normal(size=(rows, n)) * spread ** rng.integers(0, 2, (rows, 1)) + shift)


@pytest.mark.slow
@every_test
@pytest.mark.parametrize("n", [1, 2, 3, 10, 48, 49, 64, 65, 179, 1001])
def test_the_p_value_falls_as_the_statistic_grows(name, n):
    result = run(name, from_good_to_absurd(n, 200 if n > 200 else 2000))
    order = np.argsort(result.statistic)
    statistic, log_p = result.statistic[order], result.log_p[order]
    assert np.isfinite([statistic, log_p]).all()
    assert log_p.max() <= 0
    # Near its largest value a statistic has fewer digits than the p-value, which is taken from the PIT values.
    apart = np.diff(statistic) > 1e-13 * statistic[1:]
    assert (np.diff(log_p)[apart] <= 1e-12).all()
    assert log_p[-1] < log_p[0]


@pytest.mark.slow
@every_test
@pytest.mark.parametrize("levels", [[0.5], [0.05, 0.5, 0.95], HUB_LEVELS], ids=len)
@pytest.mark.parametrize("n", [1, 10, 500, 200_000])
def test_the_worst_samples_keep_a_finite_log(name, levels, n):
    result = run(name, np.repeat([[0.0], [5e-324], [1 - 2**-53], [1.0]], n, axis=1), levels)
    assert np.isfinite(result.statistic).all()
    assert result.log_p == pytest.approx(np.full(4, result.log_p[0]), rel=1e-9)
    assert -40 * n < result.log_p[0] < -0.6 * (n - 1) + 1e-12


@every_test
def test_a_row_does_not_depend_on_its_batch(name):
    rng = np.random.default_rng(3)
    counts = [1, 2, 9, 9, 48, 49, 64, 65, 178, 179, 300, 1001]
    pit = np.full((len(counts), 1100), np.nan, order="F")
    for row, count in zip(pit, counts, strict=True):
        row[rng.choice(len(row), count, replace=False)] = rng.random(count) ** 1.1
    together = run(name, pit)
    for index, row in enumerate(pit):
        alone = run(name, row[~np.isnan(row)])
        assert alone.log_p.shape == ()
        assert together.statistic[index] == pytest.approx(alone.statistic, rel=1e-13)
        assert together.log_p[index] == pytest.approx(alone.log_p, rel=1e-11)
        assert together.exact[index] == alone.exact


@every_test
def test_skipped_items_change_no_bit(name):
    """A decision maker of one expert must not land on the other side of that expert's own cutoff."""
    pit = np.random.default_rng(4).random((50, 17))
    padded = np.asfortranarray(np.insert(pit, [0, 5, 5, 17], np.nan, axis=1))
    assert run(name, padded).log_p.tolist() == [run(name, row).log_p for row in pit]


@every_test
def test_rows_without_answers_and_empty_batches(name):
    result = run(name, [[[np.nan, np.nan], [0.2, 0.9]]])
    assert np.isnan(result.statistic).tolist() == np.isnan(result.log_p).tolist() == [[True, False]]
    assert not result.exact[0, 0]
    assert np.isnan(run(name, np.empty((2, 0))).log_p).tolist() == [True, True]
    assert run(name, np.empty((0, 5))).log_p.shape == (0,)


@every_test
def test_mirrored_experts_score_alike(name):
    pit = from_good_to_absurd(12, 300).clip(1e-3, 1 - 1e-3)
    np.testing.assert_allclose(run(name, 1 - pit).log_p, run(name, pit).log_p, rtol=1e-9, atol=1e-12)


def test_which_p_values_are_exact():
    few, many = (np.arange(10) + 0.4) / 10, (np.arange(2000) + 0.4) / 2000
    assert [name for name in SA_TESTS if run(name, few).exact] == ["crps", "multinomial", "ks"]
    assert [name for name in SA_TESTS if run(name, many).exact] == ["crps"]
    assert [name for name in SA_TESTS if run(name, many**2).exact] == ["crps", "ks"]


@pytest.mark.parametrize("name", ON_PIT_VALUES)
def test_one_item_scores_twice_its_distance_to_the_nearer_end(name):
    pit = np.array([1e-15, 1e-6, 0.01, 0.3, 0.499, 0.5, 0.75, 1 - 2**-40])
    tolerance = 1e-10 if name in ("crps", "ks") else 1e-3
    np.testing.assert_allclose(run(name, pit[:, None]).p_value, 2 * np.minimum(pit, 1 - pit), rtol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("n", [3, *for_a_release(2, 4, 5, 8, 15)])
def test_p_values_are_within_0_002_of_simulation(n):
    trials = 1_000_000  # the simulation's own error passes 0.002 once in 1,500 seeds
    sample = evidence_from_pit(np.random.default_rng(n).random((trials, n)))
    for name in ON_PIT_VALUES:
        p = np.sort(SA_TESTS[name](sample).p_value)
        assert np.abs(p - (np.arange(trials) + 0.5) / trials).max() < 0.002, name


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cvm", "ad"])
@pytest.mark.parametrize("n", [20, *for_a_release(4, 100)])
def test_the_far_tail_against_subset_simulation(name, n):
    """Keep the worst quarter of a population, let it spread over the samples that are as bad, and repeat."""
    rng, size, rounds, step = np.random.default_rng(n), 2000, 10, 0.6
    normal = rng.normal(size=(size, n))
    statistic = run(name, ndtr(normal)).statistic
    for _ in range(rounds - 1):
        worst = np.argsort(statistic)[-size // 4 :].repeat(4)
        normal, statistic = normal[worst], statistic[worst]
        bar = statistic[0]
        for _ in range(8):
            proposal = normal * np.sqrt(1 - step**2) + step * rng.normal(size=normal.shape)
            proposed = run(name, ndtr(proposal)).statistic
            accepted = proposed >= bar
            normal[accepted], statistic[accepted] = proposal[accepted], proposed[accepted]
            step = min(0.9, step * np.exp(accepted.mean() - 0.35))
    at_the_bar = normal[np.argsort(statistic)[-size // 4]]
    # p is about 1e-6, and the simulation's standard error about 0.13 in its log.
    assert run(name, ndtr(at_the_bar)).log_p == pytest.approx(rounds * np.log(0.25), abs=0.5)
