import pytest

from app.services.runner import make_runner
from panelscore.client import AnalysisFailedError, ConflictError, NotFoundError
from tests.support.jobs import small_chunks


@pytest.fixture
def analysis(client, example_panel):
    """With 11 rows in 3 chunks."""
    with small_chunks(4):
        return client.analyses.create(client.studies.create(example_panel).id, {"kind": "item_robustness"})


def test_waiting_reports_progress_and_gives_the_result(client, scope, analysis):
    seen = []

    def work(progress):
        make_runner(scope).run(analysis.id, len(seen))
        seen.append(progress)

    result = client.analyses.wait(analysis.id, on_progress=work).result
    assert seen == [0, 0.25, 0.5, 1]
    assert list(client.analyses.rows(analysis.id, page_size=3)) == [row.model_dump() for row in result.rows]
    export = client.analyses.export(analysis.id)
    assert (export.name, export.content.count(b"\n")) == ("item_robustness.csv", 12)
    assert [entry.id for entry in client.analyses.list(analysis.study_id, status="succeeded")] == [analysis.id]
    with pytest.raises(ConflictError):
        client.analyses.cancel(analysis.id)
    client.analyses.delete(analysis.id)
    with pytest.raises(NotFoundError):
        client.analyses.get(analysis.id)


def test_waiting_ends_at_the_timeout_or_when_the_analysis_is_cancelled(client, analysis):
    with pytest.raises(TimeoutError, match="still queued"):
        client.analyses.wait(analysis.id, timeout=0)
    client.analyses.cancel(analysis.id)
    with pytest.raises(AnalysisFailedError, match="cancelled"):
        client.analyses.wait(analysis.id)


def test_a_failure_is_raised_with_its_cause(client, scope, analysis):
    make_runner(scope).fail(analysis.id, "out_of_memory", "Too large.")
    with pytest.raises(AnalysisFailedError, match="Too large") as failure:
        client.analyses.wait(analysis.id)
    assert failure.value.analysis.error.code == "out_of_memory"
