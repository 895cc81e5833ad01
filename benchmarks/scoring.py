"""Scoring a panel: against Anduryl on the 49 studies, and as panels grow."""

import json
import subprocess
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from benchmarks.harness import Measurement, shared_data, throwaway_python, times_in_turns
from benchmarks.panels import synthetic_panel, synthetic_tournament
from panelscore.scoring.assessment import Assessed, Mixer
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.decision_maker import decide
from panelscore.scoring.trials import Trials
from panelscore.studies.files import read_folder
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import assess, score

T = TypeVar("T")


def run() -> Iterator[Measurement]:
    yield from _growth("quantiles", synthetic_panel, 50, 200)
    yield from _growth("events", synthetic_tournament, 300, 50)
    yield from _crowd()
    yield from _against_anduryl()


def _peak_bytes(panel: Panel) -> int:
    tracemalloc.start()
    score(panel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth(kind: str, make: Callable[[int, int], dict[str, Any]], experts: int, items: int) -> Iterator[Measurement]:
    base = Panel.model_validate(make(experts, items))
    for name, size in {"experts": (10 * experts, items), "items": (experts, 10 * items)}.items():
        large, what = Panel.model_validate(make(*size)), f"ten times the {name}, with {kind}"
        before, after = times_in_turns(partial(score, base), partial(score, large), rounds=15)
        note = f"{after * 1e3:.0f} ms against {before * 1e3:.1f} ms for {experts} x {items}"
        yield Measurement(f"time for {what}", after / before, at_most=15, note=note)
        yield Measurement(f"memory for {what}", _peak_bytes(large) / _peak_bytes(base), at_most=15)


def _crowd() -> Iterator[Measurement]:
    """The exact test convolves on the lattice of the probabilities, so finer ones cost more."""
    given = [synthetic_panel(3_000, 50), *(synthetic_tournament(3_000, 50, decimals=count) for count in (2, 3, 6))]
    quantiles, percents, *finer = times_in_turns(*(partial(score, Panel.model_validate(panel)) for panel in given))
    note = (
        f"{percents * 1e3:.0f} ms against {quantiles * 1e3:.0f} ms, in whole percents; "
        f"{finer[0] / quantiles:.1f} x with 3 decimals, and {finer[1] / quantiles:.1f} x with 6"
    )
    yield Measurement("3,000 people on 50 events, against three quantiles", percents / quantiles, at_most=2, note=note)


def _decision_maker(given: Assessed) -> object:
    """What Anduryl's call does too: from arrays to the experts' scores, the cutoff, and the DM with its scores."""
    block = cast("QuantileBlock", given.blocks[0])
    assessed = Assessed(
        [QuantileBlock(block.item_ids, block.levels, block.answers, None, given.options)], given.owners, given.options
    )
    trials = Trials(assessed)
    return trials.score(decide(trials, Mixer(assessed)).outcomes)


def _cpu_times(work: Callable[[T], object], studies: list[T]) -> list[float]:
    """Each study's least CPU time of three passes, as Anduryl's is taken.

    By the wall clock a busy machine would flatter us, because it interrupts Anduryl's longer calls more often.
    """

    def timed(study: T) -> float:
        start = time.thread_time()
        work(study)
        return time.thread_time() - start

    passes = [[timed(study) for study in studies] for _ in range(3)]
    return [min(times) for times in zip(*passes, strict=True)]


def _against_anduryl() -> Iterator[Measurement]:
    folder = shared_data() / "delft"
    python = throwaway_python("anduryl", "anduryl==1.2.2", "numpy<2", "pydantic<2")
    command: list[str | Path] = [python, "-P", Path(__file__).with_name("anduryl_timer.py"), folder]
    settings = Settings(test="chi2", tests=["chi2"], cutoff="optimize")
    panels = {name: imported.panel for name, imported in read_folder(folder).items()}
    arrays = [assess(panel, settings) for panel in panels.values()]

    rounds = []
    for _ in range(4):
        anduryl = json.loads(subprocess.check_output(command).splitlines()[-1])
        deciding = _cpu_times(_decision_maker, arrays)
        scoring = _cpu_times(partial(score, settings=settings), list(panels.values()))
        rounds.append(([anduryl["seconds"][name] for name in panels], deciding, scoring))
    theirs, same, whole = np.min(rounds, axis=0).sum(axis=1)  # on every side, the sum of each study's best time

    ours = {name: score(panel, settings).decision_maker.combined_score or 0 for name, panel in panels.items()}
    differing = [name for name, combined in ours.items() if not abs(combined - anduryl["combined"][name]) < 1e-3]
    note = (
        f"{same * 1e3:.0f} ms against {theirs * 1e3:,.0f} ms for {len(panels)} studies; "
        f"combined scores differ by over 0.001 on: {', '.join(differing) or 'none'} (docs/evidence.md says why)"
    )
    yield Measurement("optimised global chi2 DM, against Anduryl 1.2.2", theirs / same, at_least=10, note=note)
    note = f"{whole * 1e3:.0f} ms; this adds making the arrays, the CRPS test, diagnostics, warnings and the result"
    yield Measurement("a whole scoring, against that same time of Anduryl's", theirs / whole, at_least=10, note=note)
