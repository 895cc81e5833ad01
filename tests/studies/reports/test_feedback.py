"""An expert's feedback, as JSON and as a page."""

import re
from dataclasses import replace

import numpy as np
import pytest

import panelscore
from app.services.reports import stored_feedback
from app.services.studies import get_study
from panelscore.errors import GoneError, NotFoundError
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import panel_feedback
from panelscore.studies.reports.feedback_page import feedback_page
from tests.support.pages import Page
from tests.support.reports import MIXED


def test_the_json_is_the_pages_content_and_holds_nothing_of_others(client, scope):
    study = client.studies.create(MIXED)
    scoring = client.scorings.create(study.id)
    feedback = client.reports.feedback(study.id, scoring.id, "Okafor")
    html = client.reports.scoring(study.id, scoring.id, feedback_for="Okafor")
    assert html == feedback_page(feedback) == panelscore.report(MIXED, feedback_for="Okafor")
    assert (feedback.scores, feedback.annulled, feedback.n_skipped) == (scoring.experts[0], ["void"], 0)

    answers = {answer.item: answer for answer in feedback.answers}
    assert (answers["boil"].answer, answers["boil"].others, answers["boil"].brier) == (0, [0.4, 0.9], 0)
    assert answers["boil"].realization is False
    assert answers["cause"].brier == pytest.approx((0.5**2 + 0.3**2 + 0.2**2) / 2)
    assert (answers["flow"].fell, answers["flow"].pooled) == ("inside", scoring.decision_maker.quantiles["flow"])
    assert answers["cost"].others[0][1] == pytest.approx(np.exp(1.2))
    assert answers["breach"].rationale == "As another expert says, the <b>berm</b> is new."
    for secret in ("Tanaka", "Brandt", "clay"):
        assert secret not in feedback.model_dump_json() + html

    page = Page(html)
    assert all(finding.message in page.text for finding in (*feedback.summary, *feedback.advice))
    assert page.rows_of("cause")[0][:3] == ["piping 50%, overflow 30%, other 20%", "piping", "0.190"]
    assert "the <b>berm</b> is new" in page.text
    assert "counted for nobody: void" in page.text
    assert len(page.figures) == len(answers) == 6
    with pytest.raises(NotFoundError):
        stored_feedback(replace(scope, workspace="other"), study.id, scoring.id, "Okafor")


def test_an_erasure_while_the_scoring_is_read_leaves_no_feedback(client, scope, monkeypatch):
    study = client.studies.create(MIXED)
    scoring = client.scorings.create(study.id)

    def get_after_an_erasure(*arguments):
        client.studies.erase_expert(study.id, "Tanaka")
        return get_study(*arguments)

    monkeypatch.setattr("app.services.reports.get_study", get_after_an_erasure)
    with pytest.raises(GoneError):
        stored_feedback(scope, study.id, scoring.id, "Okafor")


@pytest.mark.parametrize("query", [{}, {"expert": "Nobody"}, {"expert": "Brandt"}])
def test_feedback_needs_an_expert_who_was_scored(sqlite_api, query):
    study = sqlite_api.post("/v1/studies", json=MIXED).headers["location"]
    scoring = sqlite_api.post(f"{study}/scorings", json={"exclude_experts": ["Brandt"]}).json()["id"]
    response = sqlite_api.get(f"{study}/scorings/{scoring}/feedback", params=query)
    assert (response.status_code, response.json()["errors"][0]["parameter"]) == (422, "expert")


def test_one_who_passes_is_never_told_of_a_fault():
    rng, seen = np.random.default_rng(0), set()
    truths, widths = rng.normal(size=20), np.geomspace(0.3, 4, 60)
    items = [{"id": f"q{index}", "realization": truth} for index, truth in enumerate(truths)]
    answers = truths[:, None] + rng.normal(size=(60, 20, 1)) + widths[:, None, None] * [-1.645, 0, 1.645]
    experts = [
        {"id": str(who), "assessments": {f"q{index}": answer for index, answer in enumerate(row)}}
        for who, row in enumerate(answers.tolist())
    ]
    panel = Panel(items=items, experts=experts)
    result = panelscore.score(panel, detail=True)
    for expert in panel.experts:
        feedback = panel_feedback(panel, Settings(), expert.id, stored=result)
        faults = {finding.code for finding in feedback.advice} - {"caveat", "no_fault", "near_one"}
        assert bool(faults) == (feedback.standing != "passes")
        if (case := (feedback.standing, *sorted(faults))) not in seen:
            assert ("pass" in Page(feedback_page(feedback)).text) == (not faults)
            seen.add(case)
    assert {("passes",), ("doubtful", "overconfidence"), ("fails", "overconfidence")} <= seen


@pytest.mark.parametrize(("chance", "advice"), [(0.99, "Be less sure."), (0.55, "You can be bolder.")])
def test_advice_on_events_does_not_speak_of_ranges(chance, advice):
    items = [{"id": f"q{index}", "kind": "event", "realization": index > 3} for index in range(40)]
    experts = [{"id": "A", "assessments": {item["id"]: chance for item in items}}]
    text = Page(panelscore.report({"items": items, "experts": experts}, feedback_for="A")).text
    assert advice in text
    assert not re.findall(r"\brange|median|quantile", text)
