"""How many calibration items a study needs."""

import json
from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import panelscore
from panelscore.cli.main import main
from panelscore.client import Client
from panelscore.models.accuracy import WARNING_FIELDS
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.power import BELIEFS, Events, Quantities
from panelscore.scoring.sa_tests import SA_TESTS
from tests.support.manual import text

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def rows(*arguments, **options):
    return {(row.test, row.items): row for row in panelscore.power(*arguments, **options).rows}


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
def test_a_trial_has_the_p_values_of_a_scored_study(interpolation):
    truth, answer = np.random.default_rng(0).normal(size=(3, 12)), [-1.1, -0.3, 0.2, 0.6, 1.3]
    found = dict(Quantities(LEVELS, list(SA_TESTS), "normal", interpolation, 0.3).p_values(np.array(answer), truth))
    for trial, realizations in enumerate(truth):
        items = [{"id": f"q{n}", "realization": value} for n, value in enumerate(realizations)]
        expert = {"id": "A", "assessments": {item["id"]: answer for item in items}}
        panel = {"quantile_levels": LEVELS, "items": items, "experts": [expert]}
        (scored,) = panelscore.score(panel, tests=list(SA_TESTS), interpolation=interpolation, overshoot=0.3).experts
        expected = {name: test.p_value for name, test in scored.tests.items()}
        expected |= {code: getattr(scored.diagnostics, field) for code, field in WARNING_FIELDS.items()}
        assert {name: p[trial] for name, p in found.items()} == pytest.approx(expected, rel=1e-9)


def test_trials_on_events_are_rejected_as_scored_studies_are():
    stated = np.array([0.02, 0.1, 0.3, 0.3, 0.45, 0.6, 0.75, 0.8, 0.8, 0.97])
    happened, expected = np.random.default_rng(1).random((40, 10)) < stated, Counter()
    for outcomes in happened.tolist():
        items = [{"id": f"q{n}", "kind": "event", "realization": value} for n, value in enumerate(outcomes)]
        expert = {"id": "A", "assessments": {f"q{n}": chance for n, chance in enumerate(stated)}}
        (scored,) = panelscore.score({"items": items, "experts": [expert]}, weighting="equal").experts
        checks = scored.diagnostics
        p = {"crps": scored.sa, "underconfidence": checks.too_wide_p_value, "overconfidence": checks.too_narrow_p_value}
        expected.update(name for name, value in p.items() if value < 0.3)
    assert len(expected) == 3
    assert Events.count(stated, happened, 0.3) == expected


def test_the_power_of_a_warning_is_that_of_its_binomial_test():
    misses = 2 * stats.norm.cdf(0.5 * stats.norm.ppf(0.05))
    critical = stats.binom.isf(0.05, 12, 0.1)
    row = rows(12, tests="chi2")["overconfidence", 12]
    assert row.size == pytest.approx(stats.binom.sf(critical, 12, 0.1), abs=0.006)
    assert row.power["overconfident"] == pytest.approx(stats.binom.sf(critical, 12, misses), abs=0.015)


@pytest.mark.parametrize("options", [{"interpolation": "normal"}, {"kind": "event"}])
@pytest.mark.parametrize("significance", [0.05, 0.2])
def test_the_exact_test_has_its_size(options, significance):
    found = panelscore.power(40, tests="crps", significance=significance, **options)
    assert found.rows[0].size == pytest.approx(significance, abs=3 * found.standard_error)
    assert found.warnings == []


@pytest.mark.parametrize(("n", "percent"), [(10, [5, 6, 3, 8, 18]), (50, [5, 7, 2, 14, 58])])
def test_normal_interpolation_has_the_sizes_of_an_independent_simulation(n, percent):
    options = {"tests": "crps", "interpolation": "normal", "trials": 3000}
    found = [100 * rows(n, belief=belief, **options)["crps", n].size for belief in BELIEFS]
    assert found == [pytest.approx(each, abs=0.5 + 3 * (each * (100 - each) / 1700) ** 0.5) for each in percent]


def test_the_beliefs_have_their_standard_deviations():
    chances = (np.arange(20_000) + 0.5) / 20_000
    assert [b.quantile(chances).std() for b in BELIEFS.values()] == pytest.approx(
        [b.sd for b in BELIEFS.values()], 1e-3
    )


def test_it_says_how_many_items_are_enough_and_which_test_is_too_strict():
    found = panelscore.power([40, 10, 20, 10], tests=["crps", "ks"], trials=1000)
    assert [row.items for row in found.rows if row.test == "crps"] == [10, 20, 40]
    assert (found.items_needed["ks"]["underconfident"], found.items_needed["crps"]["underconfident"]) == (40, None)
    assert [(notice.code, notice.message[:3]) for notice in found.warnings] == [("too_strict", "ks ")]
    assert "biased_underconfident" in str(found)


def test_a_figure_depends_on_the_seed_and_not_on_the_other_numbers():
    alone = rows(15, trials=500)["crps", 15]
    assert alone == rows([5, 15], trials=500, tests="crps")["crps", 15] != rows(15, trials=500, seed=1)["crps", 15]


@pytest.mark.parametrize("kind", ["quantity", "event"])
def test_every_way_in_gives_the_same(kind, sqlite_api):
    expected = panelscore.power([8, 16], kind=kind, trials=200)
    flags = ["power", "--items", "8,16", "--kind", kind, "--trials", "200"]
    assert json.loads(CliRunner().invoke(main, [*flags, "--format", "json"]).stdout) == expected.model_dump()
    assert "catch 80%" in CliRunner().invoke(main, flags).stdout
    assert sqlite_api.post("/v1/power", json=expected.settings.model_dump()).json() == expected.model_dump()
    assert Client(http=sqlite_api).power([8, 16], kind=kind, trials=200).rows == expected.rows


@pytest.mark.parametrize(
    ("body", "place"),
    [
        ({"items": [10, 0]}, "/items/1"),
        ({"items": 1001}, "/items"),
        ({"quantile_levels": [0.5]}, "/quantile_levels"),
        ({"kind": "event", "interpolation": "normal"}, "/interpolation"),
        ({"kind": "event", "tests": ["chi2"]}, "/tests"),
        ({"items": [1000], "trials": 100_000}, "fewer trials"),
    ],
)
def test_bad_input_is_refused_with_its_place(body, place, sqlite_api):
    answer = sqlite_api.post("/v1/power", json=body)
    assert (answer.status_code // 100, place in answer.text) == (4, True)


def percents(*shares):
    return " / ".join(f"{100 * share:.0f}" for share in shares)


def evidence_lines():
    """The rows of the two tables in docs/evidence.md."""
    shown = {"linear": [*SA_TESTS, *WARNING_FIELDS], "normal": ["crps", "ks", "cvm", "ad"], "metalog": ["crps"]}
    runs = {f"`{name}`": (rows([10, 50], interpolation=name), tests) for name, tests in shown.items()}
    runs["Events"] = rows([10, 50], kind="event"), ["crps", "underconfidence"]
    for label, (found, tests) in runs.items():
        for test in tests:
            few, many = ([found[test, n].size, *found[test, n].power.values()] for n in (10, 50))
            yield " | ".join([label, f"`{test}`", *map(percents, few, many)])
    for name in INTERPOLATIONS:
        found = (rows([10, 50], interpolation=name, belief=belief, tests="crps") for belief in BELIEFS)
        yield " | ".join([f"`{name}`", *(percents(each["crps", 10].size, each["crps", 50].size) for each in found)])


@pytest.mark.release
def test_the_tables_of_evidence_are_what_the_simulation_gives():
    page = text("docs/evidence.md")
    assert [line for line in evidence_lines() if f"| {line} |\n" not in page] == []
