"""What happens to a job when something goes wrong in a chunk."""

import pytest

from app.services import analyses, studies
from app.services.analyses import create_analysis
from app.services.runner import make_runner
from panelscore.chunks import Chunk
from panelscore.errors import InvalidInputError, UnavailableError
from panelscore.studies.analyses.robustness import Robustness
from panelscore.studies.models.analysis_requests import RobustnessRequest
from tests.support.databases import only
from tests.support.jobs import database_dump, run_jobs, small_chunks
from tests.support.studies import random_panel


@pytest.fixture
def job(scope):
    """With two chunks."""
    study = studies.create_study(scope, random_panel(0))
    with small_chunks(4):
        return create_analysis(scope, study.id, RobustnessRequest(kind="item_robustness"))


def raising(error):
    def fail(*_arguments):
        raise error

    return fail


@only("sqlite")
@pytest.mark.parametrize(
    ("error", "code"),
    [
        (InvalidInputError("It cannot be done.", code="cannot"), "cannot"),
        (MemoryError(), "out_of_memory"),
        (ExceptionGroup("", [RuntimeError("can't start new thread")]), "out_of_memory"),
        (BaseException("PyObject pointer is null"), "out_of_memory"),
        (KeyError("confidential"), "internal_error"),
    ],
)
def test_an_error_fails_the_job_and_drops_its_rows(scope, job, monkeypatch, error, code):
    make_runner(scope).run(job.id, 0)
    monkeypatch.setattr(Robustness, "run", raising(error))
    run_jobs(scope)
    failed = analyses.get_analysis(scope, job.id)
    assert (failed.status, failed.error.code, failed.result) == ("failed", code, None)
    assert not any(word in database_dump(scope) for word in (b"confidential", b"combined_score"))


def test_a_job_whose_summing_up_was_cut_short_is_finished_without_computing_again(scope, job, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Robustness, "finish", raising(UnavailableError("The database is not available.")))
        with pytest.raises(UnavailableError):
            run_jobs(scope)
    assert analyses.get_analysis(scope, job.id).status == "running"
    monkeypatch.setattr(Robustness, "run", raising(AssertionError()))
    make_runner(scope).run(job.id, 1)
    assert analyses.get_analysis(scope, job.id).result.n_rows == 7


def test_no_result_mixes_the_chunks_of_two_releases(scope, job, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Robustness, "run", lambda *_: Chunk([{"in": "an earlier form"}]))
        make_runner(scope).run(job.id, 0)
    monkeypatch.setattr("app.storage.analyses.__version__", "99.0.0")
    make_runner(scope).run(job.id, 1)
    assert analyses.get_analysis(scope, job.id).status == "running"
    make_runner(scope).run(job.id, 0)
    done = analyses.get_analysis(scope, job.id)
    assert (done.engine_version, done.result.n_rows) == ("99.0.0", 7)


def test_a_chunk_that_ends_after_its_study_is_deleted_leaves_nothing(scope, job, monkeypatch):
    run = Robustness.run

    def delete_meanwhile(work, number):
        studies.delete_study(scope, job.study_id)
        return run(work, number)

    monkeypatch.setattr(Robustness, "run", delete_meanwhile)
    make_runner(scope).run(job.id, 0)
    assert not any(word in database_dump(scope) for word in (job.id.encode(), b"q0"))
