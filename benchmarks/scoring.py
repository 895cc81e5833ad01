"""Scoring a panel: against Anduryl on the 49 studies, and as panels grow."""

import json
import subprocess
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from app.schemas.panel import Panel
from app.schemas.settings import Settings
from app.scoring.scores import score_panel
from app.services.files import read_folder
from app.services.scoring import score, to_arrays, to_options
from benchmarks.harness import Measurement, best_time, shared_data, throwaway_python
from benchmarks.panels import synthetic_panel


def run() -> Iterator[Measurement]:
    yield from _growth()
    yield from _against_anduryl()


def _time_and_memory(experts: int, items: int) -> tuple[float, int]:
    panel = Panel.model_validate(synthetic_panel(experts, items))
    seconds = best_time(lambda: score(panel), repeats=9)
    tracemalloc.start()
    score(panel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def _growth() -> Iterator[Measurement]:
    base_seconds, base_bytes = _time_and_memory(50, 200)
    for name, size in {"experts": (500, 200), "items": (50, 2000)}.items():
        seconds, peak = _time_and_memory(*size)
        note = f"{seconds * 1e3:.0f} ms against {base_seconds * 1e3:.1f} ms for 50 x 200"
        yield Measurement(f"time for ten times the {name}", seconds / base_seconds, at_most=15, note=note)
        yield Measurement(f"memory for ten times the {name}", peak / base_bytes, at_most=15)


def _against_anduryl() -> Iterator[Measurement]:
    folder = shared_data() / "delft"
    python = throwaway_python("anduryl", "anduryl==1.2.2", "numpy<2", "pydantic<2")
    timer = Path(__file__).with_name("anduryl_timer.py")
    output = subprocess.run([python, "-P", timer, folder], capture_output=True, check=True).stdout
    theirs = json.loads(output.splitlines()[-1])

    settings = Settings(test="chi2", tests=["chi2"], cutoff="optimize")
    panels = {name: imported.panel for name, imported in read_folder(folder).items()}
    arrays, options = [to_arrays(panel, settings) for panel in panels.values()], to_options(settings)
    core = best_time(lambda: [score_panel(panel, options) for panel in arrays], repeats=9)
    whole = best_time(lambda: [score(panel, settings) for panel in panels.values()], repeats=9)

    ours = {name: score(panel, settings).decision_maker.combined_score or 0 for name, panel in panels.items()}
    differing = [name for name, combined in ours.items() if not abs(combined - theirs["combined"][name]) < 1e-3]
    note = (
        f"{core * 1e3:.0f} ms against {theirs['seconds'] * 1e3:,.0f} ms for {len(panels)} studies, arrays to scores; "
        f"combined scores differ by over 0.001 on: {', '.join(differing) or 'none'}"
    )
    yield Measurement(
        "optimised global chi2 DM, against Anduryl 1.2.2", theirs["seconds"] / core, at_least=10, note=note
    )
    yield Measurement("the same from panel to finished result", theirs["seconds"] / whole, at_least=10)
