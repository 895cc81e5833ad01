import doctest

import pytest

from scripts import simulate_power
from tests.support.environment import ROOT


@pytest.mark.release
@pytest.mark.parametrize("n", simulate_power.SIZES)
def test_the_power_tables_are_what_the_simulation_prints(n):
    assert simulate_power.table(n) in (ROOT / "docs" / "evidence.md").read_text(encoding="utf-8")


@pytest.mark.release
def test_the_table_of_shapes_is_what_the_simulation_prints():
    assert simulate_power.shapes_table() in (ROOT / "docs" / "evidence.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("n", "percent"), [(10, [5, 6, 3, 8, 18]), (50, [5, 7, 2, 14, 58])])
def test_normal_interpolation_has_the_sizes_of_an_independent_simulation(n, percent, monkeypatch):
    monkeypatch.setattr(simulate_power, "TRIALS", 3000)
    found = [100 * (p < 0.05).mean() for p in simulate_power.on_shapes(n, "normal")]
    assert found == [pytest.approx(each, abs=0.5 + 3 * (each * (100 - each) / 1700) ** 0.5) for each in percent]


def test_the_examples_run():
    result = doctest.testfile(str(ROOT / "docs" / "rules.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 0
    assert result.failed == 0
