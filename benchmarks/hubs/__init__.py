"""Synthetic hub seasons of 6,000 tasks: quantiles of 50 models, with gaps and ties, and 20 million sample values."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from app.config import Config
from benchmarks.harness import ROOT, Measurement, best_time, throwaway_python, times_in_turns
from panelscore.hub.api import evaluate
from panelscore.hub.data.sources import load_hub
from panelscore.hub.models.options import BacktestOptions, EvaluationOptions, ScoringOptions
from panelscore.hub.work import analyse
from scripts.make_example_hub import write_hub

LEVELS = (0.01, 0.025, *(np.arange(1, 20) / 20).tolist(), 0.975, 0.99)
ROUNDS, LOCATIONS, HORIZONS = 30, 50, 4
# A model skips this share of rounds, and of locations in the rest, which leaves a quarter of the cells empty.
GAPS = 0.13
SAMPLE_MODELS, SAMPLES = 34, 100

_EVALUATION = EvaluationOptions(baseline="model-00")
_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def run() -> Iterator[Measurement]:
    with TemporaryDirectory() as scratch:
        season, tenth, parquet = (Path(scratch) / name for name in ("season", "tenth", "parquet"))
        write_season(season, ROUNDS)
        write_season(tenth, ROUNDS // 10)
        write_season(parquet, ROUNDS, "parquet")
        yield _against_reading(season, "csv", at_most=3)
        yield _against_reading(parquet, "parquet", at_most=3)
        yield _memory(season, at_most=1.5)
        yield _growth(season, tenth)
        seconds = best_time(lambda: _analyse(season, BacktestOptions()), repeats=2)
        yield Measurement("back-test of three schemes over the season, from CSV files", seconds, "s")
    yield from _samples()
    yield _growth_with_samples()
    yield _against_scoringrules()


def _samples() -> Iterator[Measurement]:
    """A hub may order the rows by task, or by trajectory, so that no two neighbours are of one forecast."""
    for suffix, by_trajectory in (("csv", False), ("parquet", False), ("parquet", True)):
        with TemporaryDirectory() as scratch:
            write_samples(season := Path(scratch), suffix, by_trajectory)
            what = "samples by trajectory" if by_trajectory else "samples"
            yield _against_reading(season, suffix, 4, what, turns=2)
            yield _memory(season, 2, f" on {what} from {suffix}")


def write_season(folder: Path, rounds: int, suffix: str = "csv") -> None:
    rng = np.random.default_rng(1)
    faults = zip(rng.normal(0, 0.15, 50), rng.uniform(0.15, 0.5, 50), rng.uniform(0.1, 0.5, 50), strict=True)
    models = {f"model-{number:02}": fault for number, fault in enumerate(faults)}
    write_hub(folder, models, rounds, LOCATIONS, HORIZONS, LEVELS, GAPS, suffix, finished=True)


def write_samples(folder: Path, suffix: str, by_trajectory: bool) -> None:
    """Counts, with text for ids. A trajectory is one location's horizons, as at FluSight."""
    rng, medians = np.random.default_rng(1), folder / "medians"
    models = {f"model-{number:02}": (0.0, 0.3, 0.3) for number in range(SAMPLE_MODELS)}
    write_hub(medians, models, ROUNDS, LOCATIONS, HORIZONS, [0.5], suffix="parquet", finished=True)
    (medians / "target-data").rename(folder / "target-data")
    rows = np.arange(LOCATIONS * HORIZONS * SAMPLES).reshape(LOCATIONS, HORIZONS, SAMPLES)
    task, sample = np.divmod((rows.swapaxes(1, 2) if by_trajectory else rows).ravel(), SAMPLES)
    ids = "s" + pl.Series("output_type_id", task // HORIZONS * SAMPLES + sample).cast(pl.String)
    for source in sorted(medians.glob("model-output/*/*")):
        table = pl.read_parquet(source)[task]
        values = (table["value"] * rng.lognormal(0, 0.3, len(table))).round().cast(pl.Int64)
        table = table.with_columns(output_type=pl.lit("sample"), output_type_id=ids, value=values)
        path = (folder / source.relative_to(medians)).with_suffix(f".{suffix}")
        path.parent.mkdir(parents=True, exist_ok=True)
        (table.write_parquet if suffix == "parquet" else table.write_csv)(path)


def _analyse(folder: Path, options: ScoringOptions = _EVALUATION) -> int:
    return analyse(load_hub(folder, options, Config()), options).counts.used


def _read(folder: Path, suffix: str) -> int:
    """Every file into one typed table in one call, which is about twice as quick as a call for each file."""
    paths = sorted(folder.glob(f"model-output/*/*.{suffix}"))
    pl.read_csv(folder / "target-data" / "time-series.csv")
    if suffix == "parquet":
        return len(pl.scan_parquet(paths).collect())
    schema = pl.read_csv(paths[0], schema_overrides={"location": pl.String}).schema
    return len(pl.scan_csv(paths, schema=schema).collect())


def _against_reading(folder: Path, suffix: str, at_most: float, what: str = "quantiles", turns: int = 5) -> Measurement:
    reading, whole = times_in_turns(lambda: _read(folder, suffix), lambda: _analyse(folder), rounds=turns)
    note = f"{whole:.2f} s against {reading:.2f} s for {_read(folder, suffix):,} values"
    return Measurement(
        f"evaluation of {what} against reading the {suffix} files", whole / reading, at_most=at_most, note=note
    )


def _memory(folder: Path, at_most: float, what: str = "") -> Measurement:
    """Through a small process, because a child starts with the peak of its parent."""
    command = [sys.executable, "-m", "panelscore", "hub", "evaluate", str(folder), "--format", "json"]
    done = subprocess.run([sys.executable, "-c", _PEAK_MEMORY, *command], capture_output=True, check=True, cwd=ROOT)
    return Measurement(f"peak memory of panelscore hub evaluate{what}", int(done.stdout) / 1e9, "GB", at_most=at_most)


def _growth(season: Path, tenth: Path) -> Measurement:
    small, large = times_in_turns(lambda: _analyse(tenth), lambda: _analyse(season))
    note = f"{large:.2f} s for {_analyse(season):,} forecasts against {small:.2f} s for {_analyse(tenth):,}"
    return Measurement("time for ten times the rounds", large / small, at_most=12, note=note)


def _growth_with_samples() -> Measurement:
    """Ten times the samples take about 12 times as long if the CRPS costs n log n, and 100 times if it takes pairs."""
    rng = np.random.default_rng(1)
    tables = (pl.DataFrame({"sample_id": np.arange(n), "predicted": rng.normal(size=n)}) for n in (200_000, 2_000_000))
    works = (partial(evaluate, table.with_columns(model=pl.lit("a"), observed=0.5)) for table in tables)
    small, large = times_in_turns(*works, rounds=3)
    note = f"{large:.2f} s for 2 million against {small:.2f} s"
    return Measurement("time for ten times the samples in one forecast", large / small, at_most=15, note=note)


def _against_scoringrules() -> Measurement:
    python = throwaway_python("scoringrules", "scoringrules==0.10.0", f"numpy=={np.__version__}")
    timer, environment = Path(__file__).with_name("kernel_timer.py"), os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([python, "-P", timer], stdout=subprocess.PIPE, check=True, env=environment)
    seconds = json.loads(done.stdout)
    ours = seconds.pop("ours")
    note = f"{ours * 1e3:.0f} ms against " + " and ".join(
        f"{time * 1e3:.0f} ms for {name}" for name, time in seconds.items()
    )
    return Measurement(
        "WIS kernel against scoringrules 0.10.0 on numpy", min(seconds.values()) / ours, at_least=1, note=note
    )
