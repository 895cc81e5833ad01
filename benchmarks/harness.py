"""What the benchmarks share: timing, the row that they report, and throwaway environments for other tools."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"


class MissingInputError(Exception):
    """The benchmark cannot run here, for the reason given."""


@dataclass(frozen=True)
class Measurement:
    """One figure, with its target if it has one."""

    name: str
    value: float
    unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def missed(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return too_low or (self.at_most is not None and self.value > self.at_most)


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def times_in_turns(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each one's shortest time. Taking turns spreads a busy spell of the machine over all of them."""
    times = [[best_time(work, repeats=1) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def shared_data() -> Path:
    if not SHARED_DATA.is_dir():
        raise MissingInputError("the reference data is not in ../shared/data")
    return SHARED_DATA


def throwaway_python(name: str, *requirements: str) -> Path:
    """The interpreter of an environment under .bench/ that holds another tool, so that it never mixes with ours."""
    home = ROOT / ".bench" / name
    python, done = home / "bin" / "python", home / "installed"
    if not done.exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        if subprocess.run([python, "-m", "pip", "install", "-q", *requirements], capture_output=True).returncode:
            raise MissingInputError(f"pip could not install {' '.join(requirements)}")
        done.touch()
    return python
