"""Revisions share what they do not change, and read back as they were written."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select

from app.services import answers, studies
from app.storage import parts, revisions
from benchmarks.panels import synthetic_panel
from panelscore.studies.models.panel import Expert, ExpertAnswers, Panel
from panelscore.studies.models.stored import AnswerChange, ItemChange
from tests.support.databases import only
from tests.support.histories import assert_reads_back, store_history


def stored_text(scope):
    with scope.database.read() as connection:
        columns = (parts.parts.c.content, revisions.changes.c.edit)
        return sum(connection.scalar(select(func.sum(func.length(column)))) or 0 for column in columns)


@pytest.mark.slow
def test_every_revision_of_a_mixed_history_reads_back(scope):
    assert_reads_back(scope, *store_history(scope, seed=scope.database.is_sqlite, length=60))


@pytest.mark.slow
@only("sqlite")
@pytest.mark.parametrize("whole", [False, True], ids=["by expert", "by whole panel"])
def test_answers_that_come_one_at_a_time_are_stored_once(scope, whole):
    final = synthetic_panel(3, 15)
    panel = Panel.model_validate(final | {"experts": [{"id": expert["id"]} for expert in final["experts"]]})
    study_id = studies.create_study(scope, panel).id
    for item in panel.items:
        for expert, given in zip(panel.experts, final["experts"], strict=True):
            expert.assessments[item.id] = given["assessments"][item.id]
            if whole:
                studies.replace_study(scope, study_id, panel)
            else:
                studies.put_expert(scope, study_id, expert.id, ExpertAnswers(assessments=expert.assessments))
    assert json.loads(studies.study_json(scope, study_id))["panel"] == Panel.model_validate(final).model_dump()
    assert stored_text(scope) < 1.2 * len(panel.model_dump_json())


@pytest.mark.slow
@only("sqlite")
def test_items_and_batches_with_rationales_are_stored_once(scope):
    final = synthetic_panel(4, 15)
    study_id = studies.create_study(scope, Panel(items=[])).id
    for item in final["items"]:
        answers.set_items(scope, study_id, [ItemChange(**item)])
        given = {expert["id"]: expert["assessments"][item["id"]] for expert in final["experts"]}
        batch = [
            AnswerChange(expert=e, item=item["id"], answer=answer, rationale="As ever.") for e, answer in given.items()
        ]
        answers.set_answers(scope, study_id, batch)
    assert stored_text(scope) < 1.2 * len(studies.get_study(scope, study_id).panel.model_dump_json())


@only("sqlite")
def test_an_expert_who_is_put_between_others_does_not_move_them(scope):
    panel = Panel(quantile_levels=[0.5], items=[], experts=[{"id": "first"}, {"id": "last"}])
    study_id = studies.create_study(scope, panel).id
    for number in range(60):  # more often than a float can be halved
        panel.experts.insert(1, Expert(id=str(number)))
        studies.replace_study(scope, study_id, panel)
        if number == 40:
            assert stored_text(scope) < len(panel.model_dump_json())
    assert studies.get_study(scope, study_id).panel == panel


@only("sqlite")
def test_a_part_that_is_changed_again_and_again_stays_cheap_to_read(scope):
    study_id = studies.create_study(scope, Panel(quantile_levels=[0.5], items=[{"id": "a"}])).id
    for number in range(60):
        studies.put_expert(scope, study_id, "Ann", ExpertAnswers(assessments={"a": [number / 7]}))
    with scope.database.read() as connection:
        part = parts.read(connection, connection.scalar(select(parts.parts.c.study)), 61)["Ann"]
    assert (part.number > 2, part.edit_size <= 1000) == (True, True)


def test_writes_that_wait_for_one_study_leave_the_connections_to_others(scope):
    panel = Panel(quantile_levels=[0.5], items=[])
    busy, other = (studies.create_study(scope, panel).id for _ in range(2))
    with ThreadPoolExecutor(20) as threads:
        with scope.database._turn(busy):
            writes = [threads.submit(studies.put_expert, scope, busy, str(n), ExpertAnswers()) for n in range(20)]
            assert studies.put_expert(scope, other, "Ann", ExpertAnswers()).revision == 2
            assert not any(write.done() for write in writes)
        assert sorted(write.result().revision for write in writes) == list(range(2, 22))
