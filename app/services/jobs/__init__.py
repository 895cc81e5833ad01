"""Durable background work. A job is what the API calls an analysis: chunks that workers share, and their sum.

Callers only ever write our own tables. Workers hand what they find there to the engine; see `dispatch`.
"""

from app.services.jobs.kinds import CHUNK_COST, CHUNK_ROWS, Work, run_here
from app.services.jobs.lifecycle import cancel_job, check_work, delete_job, get_job, list_jobs, removing_jobs, submit
from app.services.jobs.rows import export_rows, list_rows, rows_csv
from app.storage.analyses import Job, NewJob
from app.storage.analysis_chunks import Chunk

__all__ = [
    "CHUNK_COST",
    "CHUNK_ROWS",
    "Chunk",
    "Job",
    "NewJob",
    "Work",
    "cancel_job",
    "check_work",
    "delete_job",
    "export_rows",
    "get_job",
    "list_jobs",
    "list_rows",
    "removing_jobs",
    "rows_csv",
    "run_here",
    "submit",
]
