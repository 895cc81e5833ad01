"""The report of a stored study with rounds."""

import copy
import warnings

import numpy as np
import pytest

import panelscore
from panelscore.client import Client
from panelscore.limits import Limits
from panelscore.studies.limits import scoring_cost
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports.rounds import rounds_section
from tests.support.jobs import run_jobs
from tests.support.pages import Page
from tests.support.reports import MIXED


@pytest.fixture
def client(sqlite_api):
    return Client(http=sqlite_api)


def test_two_real_rounds(client, shared_data):
    files = [shared_data / "events" / "replicats" / name for name in ("answers.csv", "outcomes.csv")]
    with warnings.catch_warnings(action="ignore"):
        panels = [panelscore.read_study(*files, where=f"round={number}") for number in (1, 2)]
    study = client.studies.create(panels[0])
    client.studies.start_round(study.id)
    client.studies.replace(study.id, panels[1])
    page = Page(client.reports.scoring(study.id, client.scorings.create(study.id, weighting="equal").id))

    happened = np.array([item.realization for item in panels[0].items])
    given = np.array([[[e.assessments[item.id] for item in p.items] for e in p.experts] for p in panels])
    briers = ((given.mean(axis=1) - happened) ** 2).mean(axis=1)
    spreads = 100 * np.abs(given - np.median(given, axis=1, keepdims=True)).mean(axis=(1, 2))
    assert "The pool's Brier score went from {:.3f} to {:.3f}".format(*briers) in page.text
    assert "The disagreement on probabilities went from {:.1f} to {:.1f}".format(*spreads) in page.text
    assert [cell[:3] for cell in page.rows_of("100")[0]] == [*(f"{p:.0%}" for p in given[:, :, 0].mean(axis=1)), "yes"]


def test_rounds_with_a_late_expert_a_late_item_and_an_empty_start(client):
    study = client.studies.create({"items": [{"id": "flow", "realization": 12}]})
    for answers in ({"A": [5, 10, 15], "B": [15, 20, 25]}, {"B": [9, 14, 19], "C": [7, 12, 17]}):
        client.studies.start_round(study.id)
        client.studies.set_answers(
            study.id, [{"expert": who, "item": "flow", "answer": a} for who, a in answers.items()]
        )
    client.studies.set_items(study.id, [{"id": "late", "kind": "event"}])
    client.studies.set_answers(study.id, [{"expert": "A", "item": "late", "answer": 0.25}])
    page = Page(client.reports.study(study.id, weighting="equal", groups={"new": ["C"]}))
    assert "Round 1 could not be scored" in page.text
    assert page.rows_of("Experts") == [["2", "3"]]
    assert page.rows_of("late")[-1] == ["no answer", "25%", ""]
    assert f"came to {(4 / 3) / 5:.0%} of what it was" in page.text
    assert "The rest of the report is of round 2" in Page(client.reports.study(study.id, round=2)).text
    assert list(client.scorings.list(study.id)) == []


def test_a_late_expert_whom_the_study_leaves_out_is_in_no_round_of_an_earlier_report(client):
    study = client.studies.create(MIXED)
    client.studies.start_round(study.id)
    client.studies.set_answers(study.id, [{"expert": "Late", "item": "boil", "answer": 0.5}])
    client.studies.update(study.id, settings={"exclude_experts": ["Late"]})
    stored = client.reports.scoring(study.id, client.scorings.create(study.id, round=1).id)
    for html in (stored, client.reports.study(study.id, round=1), client.reports.study(study.id)):
        assert Page(html).rows_of("Experts") == [["3", "3"]]
    assert Page(client.reports.study(study.id, round=1, weighting="equal")).rows_of("Experts") == [["3", "4"]]


def test_of_many_rounds_the_first_and_the_latest_are_shown(client):
    study = client.studies.create(MIXED)
    assert "From round to round" not in client.reports.study(study.id)
    for _ in range(9):
        client.studies.start_round(study.id)
    page = Page(client.reports.study(study.id))
    assert page.rows_of("Question")[0][:-1] == [f"Round {number}" for number in (1, 4, 5, 6, 7, 8, 9, 10)]
    assert "Only the first round and the latest ones are shown" in page.text


def test_rounds_past_the_limit_on_work_are_said_to_be_left_out():
    panel, settings = Panel(**MIXED), Settings(tests=["crps"])
    limits = Limits(max_request_cost=int(2.5 * scoring_cost(panel, settings)))
    body = rounds_section([(number, panel, settings) for number in (1, 2, 3, 4)], panel.items, 4, limits).body
    assert "<th>Round 2</th>" in body
    assert "From round 3 on, the rounds are too much work" in body


def test_analyses_outlast_a_new_name_and_round_and_hidden_names_stay_hidden(client, sqlite_api):
    panel = copy.deepcopy(MIXED)
    panel["items"][5]["choices"] = ["Tanaka's site", "south"]
    study = client.studies.create(panel)
    client.analyses.create(study.id, kind="item_robustness")
    run_jobs(sqlite_api.app.state.scope)
    client.studies.update(study.id, name="Renamed")
    client.studies.start_round(study.id)
    hidden = Page(client.reports.study(study.id, anonymize=True))
    assert "Expert 2's site" in hidden.text.partition("How far the targets move")[2].partition("Targets")[0]
    assert not any(name in hidden.text + str(hidden.figures) for name in ("Okafor", "Tanaka", "Brandt"))
    client.studies.set_answers(study.id, [{"expert": "Brandt", "item": "boil", "answer": 0.1}])
    assert "Robustness" not in client.reports.study(study.id)
