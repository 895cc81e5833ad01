"""Numbers in reports, and the same in the workbench's JavaScript."""

import base64

import numpy as np
import pytest

from tests.pages.number_cases import CASES, IN_PYTHON, plain
from tests.support.environment import ROOT


@pytest.mark.parametrize(("name", "arguments", "text"), CASES)
def test_a_report_writes(name, arguments, text):
    assert plain(IN_PYTHON[name](*arguments)) == text


@pytest.fixture
def in_javascript(browser):
    source = base64.b64encode((ROOT / "app" / "web" / "assets" / "numbers.js").read_bytes()).decode()
    with browser.new_context() as context:
        module = context.new_page().evaluate_handle("url => import(url)", f"data:text/javascript;base64,{source}")
        yield module


def results(module, calls):
    return module.evaluate("(module, calls) => calls.map(([name, given]) => module[name](...given))", calls)


@pytest.mark.slow
def test_the_workbench_writes_the_same_and_formats_nothing_else(in_javascript):
    assert plain(results(in_javascript, [[name, given] for name, given, _ in CASES])) == [text for *_, text in CASES]
    functions = in_javascript.evaluate("module => Object.keys(module).filter(name => module[name].call)")
    assert set(functions) == set(IN_PYTHON)


@pytest.mark.slow
def test_the_two_agree_on_values_of_any_size_and_on_those_halfway(in_javascript):
    random = np.random.default_rng(0)
    halves = random.integers(1, 2**12, 300) / 2.0 ** random.integers(0, 13, 300)
    values = [
        *halves,
        *halves * 1e9,
        *halves.round(3),
        *random.normal(size=300) * 10.0 ** random.integers(-12, 13, 300),
    ]
    shares = [*np.arange(257) / 256, *np.arange(401) / 400, *10 ** -random.exponential(5, 300)]
    calls = [[name, [float(value)]] for name in ("num", "fixed", "percent") for value in values]
    calls += [[name, [float(share), *more]] for name, *more in (["percent", 1], ["probability"]) for share in shares]
    assert results(in_javascript, calls) == [IN_PYTHON[name](*given) for name, given in calls]
