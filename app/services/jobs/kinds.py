"""The kinds of job. A new kind is a function that opens its `Work`, and one line in `KINDS`."""

import pkgutil
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from app.schemas.jobs import AnalysisResult
from app.services.scope import Scope
from app.storage.analyses import Job
from app.storage.analysis_chunks import Chunk

_HUB_KINDS = ("hub_evaluation", "hub_weights", "hub_ensemble", "hub_backtest")

# By name, because the modules that do the work also submit it, and only workers need them all.
KINDS = {
    "item_robustness": "app.services.analyses.stored:open_work",
    "expert_robustness": "app.services.analyses.stored:open_work",
    "cross_validation": "app.services.analyses.stored:open_work",
    "random_expert": "app.services.analyses.stored:open_work",
    **dict.fromkeys(_HUB_KINDS, "app.services.hubs.background:open_work"),
}
# The kinds that lay out their own exports, from the result without its rows and then the rows.
TABLES = dict.fromkeys(_HUB_KINDS, "app.services.hubs.background:table_of")

# A chunk of about half a second dwarfs the engine's overhead, and is no great loss or wait.
CHUNK_COST = 50_000_000
CHUNK_ROWS = 10_000

Result = TypeVar("Result", bound=AnalysisResult, covariant=True)


class Work(Protocol[Result]):
    """A job with its inputs loaded."""

    def run(self, number: int) -> Chunk:
        """Compute one chunk. It may run twice, and on any worker, so it must depend on nothing but the job."""

    def finish(self, chunks: Iterable[Chunk]) -> Result:
        """Sum up all the chunks, which come in order and one at a time. The rows are added by whoever reads it."""


def open_work(scope: Scope, job: Job) -> Work[AnalysisResult]:
    return pkgutil.resolve_name(KINDS[job.kind])(scope, job)


def run_here(work: Work[Result], n_chunks: int, advance: Callable[[], object] = lambda: None) -> Result:
    """Do a whole job in this process, calling `advance` after each chunk. The result has every row."""
    chunks = []
    for number in range(n_chunks):
        chunks.append(work.run(number))
        advance()
    result = work.finish(chunks)
    rows = [row for chunk in chunks for row in chunk.rows]
    return result.model_validate(dict(result) | {"rows": rows, "n_rows": len(rows)})
