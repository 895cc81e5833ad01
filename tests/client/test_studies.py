"""The client's calls on a study that is under way."""

from datetime import UTC, datetime

import numpy as np
import pytest

from panelscore.client import AnswerChange, Item, Settings, StaleRevisionError
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.databases import only
from tests.support.histories import EVERY_KIND
from tests.support.jobs import run_jobs

pytestmark = only("sqlite")


def test_a_model_changes_only_the_fields_that_were_set(client):
    studies, study = client.studies, client.studies.create(EVERY_KIND)
    closing = datetime(2999, 1, 1, tzinfo=UTC)
    items = studies.set_items(study.id, [Item(id="cause", closes_at=closing)], if_match=1).panel.items
    assert items[3] == study.panel.items[3].model_copy(update={"closes_at": closing})
    histogram = study.panel.experts[1].assessments["flow"]
    sent = [
        AnswerChange(expert="A", item="breach", answer=0.3),
        AnswerChange(expert="C", item="flow", answer=histogram),
    ]
    assert studies.set_answers(study.id, [*sent, {"expert": "C", "item": "cost", "answer": np.arange(3)}]).revision == 3
    assert [each.rationale for each in studies.answers(study.id, item="breach")] == ["The berm was widened last year."]
    assert [each.answer for each in studies.answers(study.id, expert="C", page_size=1)] == [histogram, [0, 1, 2]]
    own = studies.update(study.id, settings=Settings(preset="classical")).settings
    assert (own, studies.update(study.id, name="New").settings) == (Settings(preset="classical"), own)
    assert studies.set_realizations(study.id, {"breach": np.True_, "cause": "other"}).panel.items[2].realization is True


def test_conditions_and_tables(client, scope):
    studies, study_id = client.studies, client.studies.create(EXAMPLE_PANEL).id
    assert studies.get_if_changed(study_id, 1) is None
    assert studies.submit_expert(study_id, "C", {}, only_new=True) == studies.get_if_changed(study_id, 1).revision
    with pytest.raises(StaleRevisionError):
        studies.put_expert(study_id, "C", {}, only_new=True)
    with pytest.raises(StaleRevisionError):
        studies.erase_expert(study_id, "C", if_match=1)
    assert [studies.start_round(study_id, idempotency_key="once").round for _ in range(2)] == [2, 2]
    assert [each.last_revision for each in studies.rounds(study_id)] == [2, None]
    assert [studies.update(study_id, name="New", idempotency_key="name").revision for _ in range(2)] == [4, 4]

    analysis = client.analyses.create(study_id, kind="cross_validation")
    run_jobs(scope)
    table = client.analyses.get(analysis.id).result.table_names[0]
    assert client.analyses.export(analysis.id, table=table).name == f"{table}.csv"
