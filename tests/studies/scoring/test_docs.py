"""The examples of docs/methods.md and docs/weighting.md, and the scripts behind the pools of docs/evidence.md."""

import re
import shlex

import pytest
from click.testing import CliRunner

import panelscore
from panelscore.cli.main import main
from scripts import compare_measures, tune_skill
from tests.support.environment import ROOT
from tests.support.studies import delft_studies, random_panel, scored

METHODS, WEIGHTING, EVIDENCE = (
    (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in ("methods", "weighting", "evidence")
)


def test_the_worked_example():
    result = scored({"q": 30}, {"A": {"q": (10, 20, 40)}})
    (start, end), expert = result.items[0].range, result.experts[0]
    pit, information = result.items[0].experts["A"].pit, expert.information
    for text in (f"{start:g} to {end:g}", f"PIT is {pit:g}", f"SA is {expert.sa:.2f}", f"I = {information:.2f}"):
        assert text in METHODS


@pytest.mark.parametrize("pool", ["mixture", "median", "robust"])
def test_the_pools_of_an_event(pool):
    answers = {str(chance): {"q": chance} for chance in (0.6, 0.9, 0.99)}
    pooled = scored({"q": {"kind": "event"}}, answers, weighting="equal", pool=pool).decision_maker.probabilities["q"]
    assert re.search(rf"^\| `{pool}` \| .+ \| {pooled:.2f} \|$", WEIGHTING, re.MULTILINE)


def test_the_weight_for_half_the_loss():
    items = {str(i): 0 for i in range(10)}
    answers = {name: dict.fromkeys(items, (-width, 0, width)) for name, width in (("A", 1), ("B", 2))}
    first, second = scored(items, answers, weighting="skill").experts
    assert f"about {first.weight / second.weight:.1f} times" in WEIGHTING


def test_the_check_of_the_constants_gives_a_loss_for_each_way_to_split(monkeypatch):
    monkeypatch.setattr(tune_skill, "GRID", [(4, 5, 0.05, 0.25), (1, 0, 0.25, 0)])
    printed = tune_skill.table([random_panel(0), random_panel(1, levels=(0.1, 0.9))])
    assert len(re.findall(r"^\| .+ \| \d\.\d{3} \| \d\.\d\d \|$", printed, re.MULTILINE)) == 3


def test_the_two_parts_of_the_loss_add_up_to_that_of_the_comparison_of_weightings():
    panel = random_panel(0, items=6)
    rows = {row.label: row.loss for row in panelscore.compare_weightings(panel, test="chi2").weightings}
    _, _, width, misses, _ = compare_measures.measures(panel).T
    assert width + misses == pytest.approx([rows[name] for name in compare_measures.POOLS], rel=1e-9)


@pytest.mark.release
def test_the_table_of_measures_is_what_its_script_prints(shared_data):
    assert compare_measures.table(list(delft_studies().values())) in EVIDENCE


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", WEIGHTING, re.DOTALL)[1], {})
    assert "geologists" in capsys.readouterr().out


@pytest.mark.parametrize("command", re.findall(r"^panelscore (.*)", WEIGHTING, re.MULTILINE))
def test_the_commands_run(command, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert CliRunner().invoke(main, shlex.split(command), catch_exceptions=False).exit_code == 0
