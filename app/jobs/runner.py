"""What a worker does with one chunk."""

import logging
import time
from collections.abc import Callable, Container, Iterator

from app.storage import analyses, analysis_chunks
from app.storage.analyses import Job
from app.storage.database import Database
from panelscore.background import Failure
from panelscore.chunks import Chunk, Work
from panelscore.errors import PanelscoreError, UnavailableError, is_out_of_memory
from panelscore.models.base import AnalysisResult

# Jobs take turns, so a worker keeps the inputs of a few. A hub's can be large.
_OPEN_JOBS = 3

logger = logging.getLogger(__name__)


class Runner:
    """Runs chunks of any workspace's jobs. Running one again, or on two workers at once, does no harm."""

    def __init__(self, database: Database, open_work: Callable[[Job], Work[AnalysisResult]]) -> None:
        self._database, self._open_work = database, open_work
        self._open: dict[str, Work[AnalysisResult]] = {}

    def run(self, job_id: str, number: int) -> None:
        """Compute and store a chunk, and sum up if it is the last. Only the loss of the database is raised."""
        try:
            self._run(job_id, number)
        except BaseException as error:  # a panic in a library is no Exception
            if is_out_of_memory(error):
                self.keep_only(())
                detail = "A worker ran out of memory. Ask for less, or give the workers more."
                self.fail(job_id, "out_of_memory", detail)
            elif isinstance(error, UnavailableError):
                raise
            elif isinstance(error, PanelscoreError):
                self.fail(job_id, error.code, str(error))
            else:
                logger.exception("A chunk failed.", extra={"fields": {"analysis": job_id, "chunk": number}})
                detail = "This is a fault in Panelscore. The worker's log has more, under the id of this analysis."
                self.fail(job_id, "internal_error", detail)

    def fail(self, job_id: str, code: str, detail: str) -> None:
        with self._database.write() as connection:
            if analyses.finish(connection, job_id, "failed", error=Failure(code=code, detail=detail)):
                analysis_chunks.delete(connection, job_id)
                logger.warning("An analysis failed.", extra={"fields": {"analysis": job_id, "code": code}})

    def keep_only(self, job_ids: Container[str]) -> None:
        """Let go of the inputs of other jobs."""
        for job_id in list(self._open):
            if job_id not in job_ids:
                self._open.pop(job_id, None)

    def _run(self, job_id: str, number: int) -> None:
        database, began = self._database, time.monotonic()
        with database.write() as connection:
            job = analyses.start(connection, job_id)
            stored = analysis_chunks.exists(connection, job_id, number)
        if job is None:
            return
        work = self._work(job)
        packed = None if stored else analysis_chunks.pack(work.run(number))
        with database.write() as connection:
            if not analyses.lock_unfinished(connection, job_id):
                return
            is_new = packed is not None and analysis_chunks.add(connection, job_id, number, packed)
            done = analyses.count_done(connection, job_id, int(is_new))
        fields = {"analysis": job_id, "kind": job.kind}
        if not stored:
            timing = {"chunk": number, "seconds": round(time.monotonic() - began, 3)}
            logger.debug("A chunk is done.", extra={"fields": fields | timing})

        if done == job.n_chunks:
            result = work.finish(self._chunks(job)).model_dump_json(exclude={"rows", "n_rows", "next_cursor"})
            with database.write() as connection:
                if analyses.finish(connection, job_id, "succeeded", result=result):
                    logger.info("An analysis succeeded.", extra={"fields": fields})

    def _work(self, job: Job) -> Work[AnalysisResult]:
        work = self._open.get(job.id)
        if work is None:
            self.keep_only(list(self._open)[1 - _OPEN_JOBS :])
            work = self._open[job.id] = self._open_work(job)
        return work

    def _chunks(self, job: Job) -> Iterator[Chunk]:
        for number in range(job.n_chunks):
            with self._database.read() as connection:
                chunk = analysis_chunks.get(connection, job.id, number)
            yield chunk
