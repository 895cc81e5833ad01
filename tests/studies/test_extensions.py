"""A new entry in a table of methods, or a new setting, needs no change to pages, limits, help or the comparison.

The models read the tables when they are imported, so the entries are added in a process of their own.
"""

import json
import subprocess
import sys

import pytest
from pydantic import Field

from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import panel_report
from tests.support.environment import ROOT
from tests.support.pages import Page

EXTENDED = """
import json
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.interpolation.linear import Curves
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.scoring.sa_tests.evidence import SaTest
from panelscore.scoring.weightings import WEIGHTINGS, Weighting

class Ruled(Curves):
    label, description = "Ruled", "drawn with a ruler"

INTERPOLATIONS["ruled"] = Ruled
SA_TESTS["seventh"] = SaTest(SA_TESTS["ks"].run, "Lucky seventh", "a synthetic test", lambda load: 1e7 * load.rows)
WEIGHTINGS["sa"] = Weighting(
    lambda trials: trials.expert_scores.log_sa[None], "Accuracy", "SA alone", "being accurate", cost=1e6
)

import panelscore
from click.testing import CliRunner
from panelscore.cli.main import main
from panelscore.studies.analyses import plan_work
from panelscore.studies.limits import scoring_cost
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.reports import comparison_report
from panelscore.studies.scoring import is_quick

panel = panelscore.read_study("examples/panel.json")
new = {"test": "seventh", "weighting": "sa", "interpolation": "ruled"}
variants = [panelscore.Settings(**one) for one in ({}, {"test": "seventh"}, {"weighting": "sa"})]
print(json.dumps({
    "report": panelscore.report(panel, tests=list(SA_TESTS), analyses=["random_expert"], **new),
    "feedback": panelscore.report(panel, feedback_for="A", **new),
    "compared": panelscore.compare({"dike": panel}).settings.tests,
    "comparison": comparison_report(panelscore.compare({"dike": panel}, tests=["seventh"], interpolation="ruled")),
    "help": CliRunner().invoke(main, ["score", "--help"]).output,
    "quick": [is_quick(panel, settings) for settings in variants],
    "costs": [scoring_cost(panel, settings) for settings in variants],
    "work": [plan_work(panel, RobustnessRequest(kind="item_robustness", settings=each)).cost for each in variants],
}))
"""


@pytest.fixture(scope="module")
def extended():
    return json.loads(subprocess.check_output([sys.executable, "-c", EXTENDED], cwd=ROOT))


def test_pages_describe_new_entries_in_their_own_words(extended):
    report = Page(extended["report"])
    for words in ("Lucky seventh: a synthetic test", "Accuracy: SA alone", "Ruled: drawn with a ruler"):
        assert words in report.text
    assert "the weights reward being accurate." in report.text
    assert "Cutoff" not in report.text
    assert any("Lucky seventh" in texts for texts in report.figures.values())
    assert "the Lucky seventh test" in Page(extended["feedback"]).text
    assert Page(extended["comparison"]).rows_of("Lucky seventh")
    assert "Ruled: drawn with a ruler" in Page(extended["comparison"]).text


def test_a_seventh_test_is_compared_only_on_request(extended):
    assert extended["compared"] == ["crps", "chi2", "multinomial", "ks", "cvm", "ad"]


def test_the_help_describes_new_entries(extended):
    text = " ".join(extended["help"].split())
    assert [words for words in ("seventh: a synthetic", "sa: SA alone", "ruled: drawn with") if words not in text] == []


def test_limits_follow_the_costs_of_new_entries(extended):
    assert extended["quick"] == [True, False, False]
    for plain, *dear in (extended["costs"], extended["work"]):
        assert min(dear) > 100 * plain


def test_a_new_setting_is_in_the_report(example_panel):
    class Extended(Settings):
        information_power: float = Field(1.0, description="The weights take `information` to this power.")

    text = Page(panel_report(Panel(**example_panel), Extended(information_power=2.5))).text
    assert "Information power 2.5 The weights take information to this power." in text


def test_the_report_lists_no_setting_that_had_no_effect(example_panel):
    def listed(**settings):
        text = Page(panel_report(Panel(**example_panel), Settings(cutoff=0.01, **settings))).text
        return [name in text for name in ("Cutoff 0.01", "Calibration power 1", "Seed 0")]

    assert listed(point_mass="random") == [True, True, True]
    assert listed(weighting="equal", tests=["crps"]) == [False, False, False]
