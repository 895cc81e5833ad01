"""Long work in chunks, which one process takes in turn and the workers of a service share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from panelscore.errors import LimitError
from panelscore.limits import Limits
from panelscore.models.base import AnalysisResult


@dataclass(frozen=True)
class Chunk:
    """One share of an analysis: rows for the user, and any other JSON that summing up needs."""

    rows: list[dict[str, Any]]
    summary: Any = None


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


def run_here(work: Work[Result], n_chunks: int, advance: Callable[[], object] = lambda: None) -> Result:
    """Do a whole job in this process, calling `advance` after each chunk. The result has every row."""
    chunks = []
    for number in range(n_chunks):
        chunks.append(work.run(number))
        advance()
    result = work.finish(chunks)
    rows = [row for chunk in chunks for row in chunk.rows]
    return result.model_validate(dict(result) | {"rows": rows, "n_rows": len(rows)})


def check_work(cost: float, rows: int, limits: Limits, advice: str = "") -> None:
    """Refuse a job that is past a limit, naming the tighter one. `advice` should give the largest size that fits."""
    if rows / limits.max_analysis_rows > max(cost / limits.max_analysis_cost, 1):
        what = f"The analysis would have at least {rows:,} rows"
        raise LimitError(what, "max_analysis_rows", limits.max_analysis_rows, advice)
    if cost > limits.max_analysis_cost:
        what = f"The analysis would cost about {cost:,.0f} ({cost / 1e8:,.0f} seconds of one core)"
        raise LimitError(what, "max_analysis_cost", limits.max_analysis_cost, advice)
