"""Background work without a worker."""

from app.services.jobs.runner import Runner
from app.storage import analyses


def run_jobs(scope):
    """Run every unfinished analysis of every workspace to its end, in this process."""
    with scope.database.read() as connection:
        jobs = analyses.unfinished(connection)
    runner = Runner(scope)
    for job_id, n_chunks in jobs.items():
        for number in range(n_chunks):
            runner.run(job_id, number)
