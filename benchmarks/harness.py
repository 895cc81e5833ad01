"""What the benchmarks share: timing, the row that they report, and throwaway environments for other tools."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"
_RELEASES = {"1.0.0": "64d7cf6", "1.1.0": "1d9005b"}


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


def released_source(version: str) -> Path:
    """A folder under .bench/ with a release's source, from git."""
    home = ROOT / ".bench" / f"release-{version}"
    if not home.is_dir():
        archive = subprocess.run(["git", "archive", _RELEASES[version]], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise MissingInputError(f"git does not have release {version} ({_RELEASES[version]})")
        home.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home.parent) as draft, suppress(OSError):  # another process came first
            subprocess.run(["tar", "-x", "--one-top-level=source"], input=archive.stdout, cwd=draft, check=True)
            Path(draft, "source").rename(home)
    return home.resolve()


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
