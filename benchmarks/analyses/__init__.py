"""Analyses: against Anduryl, against separate scorings, in memory, and on one worker or two."""

import json
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from app.config import Config
from app.jobs.heartbeat import count_workers_here
from app.services import analyses
from app.services.analyses import create_analysis
from app.services.runner import make_runner
from app.services.scope import Scope, open_scope
from app.services.studies import create_study
from app.worker import embedded_workers
from benchmarks.harness import Measurement, best_time, shared_data, throwaway_python
from benchmarks.panels import synthetic_panel
from panelscore.background import UNFINISHED
from panelscore.studies.analyses import analyze, plan_work
from panelscore.studies.files import read_panel
from panelscore.studies.formats.folders import load_paths
from panelscore.studies.models.analysis_requests import CrossValidationRequest, RobustnessRequest
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import score

_LONGEST_WAIT = 300


def run() -> Iterator[Measurement]:
    yield _memory()
    yield _second_worker()
    yield _against_separate_scorings("cutoff 0", Settings())
    yield _against_separate_scorings("optimised", Settings(cutoff="optimize"))
    yield _against_anduryl()


def _study(name: str) -> tuple[Path, Panel]:
    answers = shared_data() / "delft" / f"{name}.dtt"
    return answers, read_panel(load_paths([answers, answers.with_suffix(".rls")])).panel


def _against_anduryl() -> Measurement:
    answers, panel = _study("CDC_All")
    python = throwaway_python("anduryl", "anduryl==1.2.2", "numpy<2", "pydantic<2")
    timer = Path(__file__).with_name("anduryl_timer.py")
    output = subprocess.run([python, "-P", timer, answers], capture_output=True, check=True).stdout
    theirs = json.loads(output.splitlines()[-1])

    settings = Settings(test="chi2", cutoff="optimize")
    request = RobustnessRequest(kind="item_robustness", max_excluded=2, settings=settings)
    seconds = best_time(lambda: analyze(panel, request))
    ours = {frozenset(row.excluded): row for row in analyze(panel, request).rows}
    agreeing = sum(
        abs(ours[frozenset(excluded)].sa - sa) + abs(ours[frozenset(excluded)].information - information) < 1e-3
        for excluded, sa, information in theirs["rows"]
    )
    note = (
        f"{seconds * 1e3:.0f} ms against {theirs['seconds'] * 1e3:,.0f} ms; "
        f"{agreeing} of {len(ours)} rows agree to 0.001 (docs/evidence.md says why not all)"
    )
    name = "item robustness of CDC_All (2 left out, optimised global chi2), against Anduryl 1.2.2"
    return Measurement(name, theirs["seconds"] / seconds, at_least=20, note=note)


def _against_separate_scorings(name: str, settings: Settings) -> Measurement:
    """The loop only trains on each split. To score the other items as well, it would need two more scorings."""
    _, panel = _study("tobacco")
    request = CrossValidationRequest(kind="cross_validation", settings=settings)
    calibration = {item.id for item in panel.items if item.realization is not None}
    splits = [
        settings.model_copy(update={"exclude_items": list(calibration - set(row.training))})
        for row in analyze(panel, request).rows
    ]
    together = best_time(lambda: analyze(panel, request), repeats=9)
    apart = best_time(lambda: [score(panel, split) for split in splits], repeats=3)
    note = f"{together * 1e3:.0f} ms against {apart * 1e3:,.0f} ms, on the tobacco study"
    name = f"cost of all {len(splits):,} splits ({name}), against as many scorings"
    return Measurement(name, together / apart, at_most=0.1, note=note)


@contextmanager
def _database(workers: int = 0) -> Iterator[Scope]:
    with tempfile.TemporaryDirectory() as folder:
        config = Config(database_url=f"sqlite:///{folder}/bench.db", background_workers=workers, log_level="warning")
        with closing(open_scope(config)) as scope:
            scope.migrate()
            yield scope


def _memory() -> Measurement:
    """The peak of a worker's allocations, from the first chunk to the stored result."""
    panel, peaks, sizes = Panel.model_validate(synthetic_panel(8, 30)), [], []
    for most in (4, 5):
        request = RobustnessRequest(kind="item_robustness", max_excluded=most)
        work = plan_work(panel, request)
        with _database() as scope:
            job, runner = create_analysis(scope, create_study(scope, panel).id, request), make_runner(scope)
            tracemalloc.start()
            for number in range(work.n_chunks):
                runner.run(job.id, number)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
            assert analyses.get_analysis(scope, job.id, rows=False).status == "succeeded"
        sizes.append(work.n_rows)
    note = f"{peaks[1] / 1e6:.0f} MB for {sizes[1]:,} subsets against {peaks[0] / 1e6:.0f} MB for {sizes[0]:,}"
    return Measurement(
        f"memory for {sizes[1] / sizes[0]:.1f} times the subsets", peaks[1] / peaks[0], at_most=1.25, note=note
    )


def _second_worker() -> Measurement:
    one, two = _seconds_on(1), _seconds_on(2)
    note = f"{two:.1f} s against {one:.1f} s from submission to result, with worker processes on SQLite"
    return Measurement("speed-up from a second worker", one / two, note=note)


def _seconds_on(workers: int) -> float:
    panel, deadline = Panel.model_validate(synthetic_panel(30, 40)), time.monotonic() + _LONGEST_WAIT

    def pause() -> None:
        if time.monotonic() > deadline:
            raise TimeoutError("The workers did not finish.")
        time.sleep(0.05)

    with _database(workers) as scope, embedded_workers(scope.config):
        study = create_study(scope, panel)
        while count_workers_here(scope.database) < workers:
            pause()
        for most in (2, 3):  # the first warms the workers up
            request = RobustnessRequest(kind="item_robustness", max_excluded=most, settings=Settings(cutoff="optimize"))
            job = create_analysis(scope, study.id, request)
            while (job := analyses.get_analysis(scope, job.id, rows=False)).status in UNFINISHED:
                pause()
    assert job.status == "succeeded"
    assert job.finished_at is not None
    return (job.finished_at - job.created_at).total_seconds()
