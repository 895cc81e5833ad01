import doctest

from tests.support.environment import ROOT


def test_the_examples_run():
    result = doctest.testfile(str(ROOT / "docs" / "rules.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 0
    assert result.failed == 0
