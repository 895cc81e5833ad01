"""Erasing a participant."""

import pkgutil
from dataclasses import replace

import pytest
from sqlalchemy import select, text

from app.services import analyses, answers, erasures, keys, studies
from app.services.analyses import create_analysis
from app.storage import idempotency, revisions
from panelscore.errors import ConflictError, GoneError, InvalidInputError, NotFoundError, StaleRevisionError
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.models.panel import EXAMPLE_PANEL, ExpertAnswers, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import AnswerChange, StudyChange
from tests.support.databases import only
from tests.support.histories import IDS, assert_reads_back, store_history
from tests.support.jobs import database_dump, database_traces, run_jobs

WHO = "Wilhelmina"
TRACES = (b"Wilhelmina", b"Okonkwo", b"7.654321", b"3.456789")
FIRST = ExpertAnswers(name="Dr Okonkwo", assessments={"peak_flow": [7.654321, 12, 14]})
LATER = ExpertAnswers(name="Dr Okonkwo", assessments=FIRST.assessments | {"crest_loss": [3.456789, 4, 5]})
ROBUSTNESS = RobustnessRequest(kind="expert_robustness")


@pytest.fixture
def study_id(scope):
    """The participant is in revisions 2 and 3."""
    study_id = studies.create_study(scope, Panel.model_validate(EXAMPLE_PANEL)).id
    for number, given in enumerate((FIRST, LATER)):
        studies.put_expert(replace(scope, idempotency_key=f"{WHO}-{number}"), study_id, WHO, given)
    return study_id


@pytest.mark.slow
def test_nothing_of_the_participant_is_left_and_all_else_is(scope, study_id):
    kept = studies.create_scoring(scope, study_id, Settings(), revision=1)
    kept_job = create_analysis(scope, study_id, ROBUSTNESS, revision=1)
    used = [studies.create_scoring(scope, study_id, s) for s in (Settings(), Settings(exclude_experts=[WHO]))]
    jobs = [create_analysis(scope, study_id, ROBUSTNESS, revision=2)]
    run_jobs(scope)
    jobs.append(create_analysis(scope, study_id, ROBUSTNESS))
    studies.delete_expert(scope, study_id, WHO)
    assert all(trace in database_dump(scope) for trace in TRACES)

    erasure = erasures.erase_expert(replace(scope, idempotency_key=WHO), study_id, WHO)
    assert (erasure.revision, erasure.n_revisions, erasure.n_scorings, erasure.n_analyses) == (5, 2, 2, 2)
    everything = database_traces(scope)
    assert [trace for trace in TRACES if trace in everything] == []
    assert erasures.list_erasures(scope, study_id, 10).items == [erasure]
    assert erasures.erase_expert(replace(scope, idempotency_key=WHO), study_id, WHO) == erasure

    assert_reads_back(scope, study_id, [Panel.model_validate(EXAMPLE_PANEL)] * 5)
    assert studies.get_scoring(scope, study_id, kept.id) == kept
    assert analyses.get_analysis(scope, kept_job.id).status == "succeeded"
    for scoring, job in zip(used, jobs, strict=True):
        with pytest.raises(GoneError, match=f"{erasure.erased_at:%Y-%m-%d}"):
            studies.get_scoring(scope, study_id, scoring.id)
        with pytest.raises(GoneError):
            analyses.list_rows(scope, job.id, 10)

    stranger = replace(scope, workspace=keys.create_key(scope, "other")[0].workspace_id)
    for look in (
        lambda: analyses.get_analysis(stranger, jobs[0].id),
        lambda: erasures.list_erasures(stranger, study_id, 1),
    ):
        with pytest.raises(NotFoundError) as refusal:
            look()
        assert refusal.value.status == 404


@pytest.mark.slow
def test_an_erasure_from_the_workspace_reaches_rounds_rationales_settings_and_keys(scope, study_id):
    """They have left the first study, and the second knows them only from a track record."""
    weights = Settings(weighting="user", user_weights={"A": 1, WHO: 2}, default_weight=0)
    second, third = (studies.create_study(scope, Panel.model_validate(EXAMPLE_PANEL)).id for _ in range(2))
    batch = [
        AnswerChange(expert=name, item="seepage", answer=[1, 2, 3], rationale=f"{name} saw it") for name in (WHO, "A")
    ]
    keyed = replace(scope, idempotency_key=f"{WHO}-seepage")
    acknowledged = answers.set_answers(keyed, study_id, batch)
    for each in (study_id, second):
        studies.change_study(scope, each, StudyChange(settings=weights))
    studies.start_round(scope, study_id)
    studies.delete_expert(scope, study_id, WHO)
    gone = studies.create_scoring(scope, study_id, Settings(), round=1)
    kept = [studies.create_scoring(scope, each, Settings()) for each in (study_id, second)]
    kept.append(studies.create_scoring(scope, third, weights))
    create_analysis(scope, second, RobustnessRequest(kind="item_robustness"))

    made = erasures.erase_everywhere(scope, WHO)
    assert [(each.study_id, each.n_revisions, each.n_scorings) for each in made] == [(study_id, 5, 1), (second, 0, 0)]
    assert answers.set_answers(keyed, study_id, batch).revision == acknowledged.revision
    everything = database_traces(scope)
    assert ([trace for trace in TRACES if trace in everything], b"A saw it" in everything) == ([], True)
    with scope.database.read() as connection:  # the hashes of their keys are where they expire
        assert connection.scalars(select(revisions.changes.c.fingerprint).distinct()).all() == [None]
        assert len(connection.execute(select(idempotency.keys)).all()) == 3
    with pytest.raises(GoneError):
        studies.get_scoring(scope, study_id, gone.id)
    assert [studies.get_scoring(scope, each.study_id, each.id) for each in kept] == kept
    assert [len(studies.get_study(scope, study_id, round=round).panel.experts) for round in (1, 2)] == [2, 2]
    assert studies.create_scoring(scope, second, Settings()).experts == kept[1].experts
    assert erasures.erase_everywhere(scope, WHO) == []


@only("sqlite")
def test_a_round_that_was_being_scored_during_an_erasure_is_not_stored(scope, study_id, monkeypatch):
    studies.start_round(scope, study_id)
    studies.delete_expert(scope, study_id, WHO)
    score = studies.score
    monkeypatch.setattr(studies, "score", lambda *given: erasures.erase_everywhere(scope, WHO) and score(*given))
    with pytest.raises(ConflictError, match="erased"):
        studies.create_scoring(scope, study_id, Settings(), round=1)


@only("postgres")
def test_the_planners_statistics_keep_no_sample_of_them(scope, study_id):
    for _ in range(2):
        studies.change_study(scope, study_id, StudyChange(settings={"exclude_experts": [WHO]}))
        studies.create_scoring(scope, study_id, Settings(exclude_experts=[WHO]))
        create_analysis(scope, study_id, RobustnessRequest(kind="item_robustness", settings={"exclude_experts": [WHO]}))
    with scope.database.write() as connection:
        connection.exec_driver_sql("ANALYZE")
    erasures.erase_expert(scope, study_id, WHO)
    with scope.database.read() as connection:
        samples = "".join(connection.scalars(text("SELECT s::text FROM pg_stats s WHERE schemaname = 'public'")))
    assert (study_id in samples, [trace for trace in TRACES if trace.decode() in samples]) == (True, [])


def test_every_revision_of_a_mixed_history_is_as_it_was_without_them(scope):
    study_id, panels = store_history(scope, seed=2 + scope.database.is_sqlite, length=30)
    for erased in IDS[:2]:
        erasures.erase_expert(scope, study_id, erased)
        panels = [p.model_copy(update={"experts": [e for e in p.experts if e.id != erased]}) for p in panels]
        panels.append(panels[-1])
    studies.put_expert(scope, study_id, IDS[0], ExpertAnswers())
    assert_reads_back(scope, study_id, panels)
    assert studies.get_study(scope, study_id).panel.experts[-1].id == IDS[0]


@only("sqlite")
def test_neither_a_retry_nor_a_panel_that_was_read_before_brings_them_back(scope, study_id):
    before = studies.get_study(scope, study_id)
    erasures.erase_expert(scope, study_id, WHO)
    assert studies.put_expert(replace(scope, idempotency_key=f"{WHO}-1"), study_id, WHO, LATER).n_experts == 2
    with pytest.raises(StaleRevisionError):
        studies.replace_study(replace(scope, if_match={before.revision}), study_id, before.panel)
    with pytest.raises(NotFoundError, match="No revision"):
        erasures.erase_expert(scope, study_id, WHO)
    assert WHO.encode() not in database_dump(scope)


@only("sqlite")
@pytest.mark.parametrize(
    ("step", "create", "asked"),
    [("studies.score", studies.create_scoring, Settings()), ("analyses.plan_work", create_analysis, ROBUSTNESS)],
)
def test_what_was_being_computed_during_an_erasure_is_not_stored(scope, study_id, monkeypatch, step, create, asked):
    compute = pkgutil.resolve_name(f"app.services.{step}")

    def erase_meanwhile(*arguments):
        erasures.erase_expert(scope, study_id, WHO)
        return compute(*arguments)

    monkeypatch.setattr(f"app.services.{step}", erase_meanwhile)
    with pytest.raises(ConflictError, match="erased"):
        create(scope, study_id, asked)


@only("sqlite")
@pytest.mark.parametrize(
    "naming",
    [
        {"exclude_experts": [WHO]},
        {"weighting": "user", "user_weights": {"A": 1, "B": 1, WHO: 1}},
        {"groups": {"engineers": ["A", WHO]}},
    ],
)
def test_settings_cannot_name_them_in_a_revision_that_they_are_not_in(scope, study_id, naming):
    """Erasure relies on this."""
    with pytest.raises(InvalidInputError):
        studies.create_scoring(scope, study_id, Settings(**naming), revision=1)
    with pytest.raises(InvalidInputError):
        create_analysis(scope, study_id, RobustnessRequest(kind="item_robustness", settings=naming), revision=1)
