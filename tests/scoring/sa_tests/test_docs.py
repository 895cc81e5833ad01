import doctest

import pytest

from scripts import simulate_power
from tests.support.environment import ROOT


@pytest.mark.release
@pytest.mark.parametrize("n", simulate_power.SIZES)
def test_the_power_tables_are_what_the_simulation_prints(n):
    assert simulate_power.table(n) in (ROOT / "docs" / "evidence.md").read_text(encoding="utf-8")


def test_the_examples_run():
    result = doctest.testfile(str(ROOT / "docs" / "rules.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 0
    assert result.failed == 0
