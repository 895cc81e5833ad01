"""The gate of a pull request, and the dashboard, on real FluSight files and on a synthetic file of samples."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.harness import ROOT, Measurement, shared_data, times_in_turns
from panelscore.hub.api import dashboard, evaluate

_TARGET = "wk inc flu hosp"


def run() -> Iterator[Measurement]:
    data = shared_data() / "hub"
    real = data / "flusight/model-output/CEPH-Rtrend_fluH/2025-01-11-CEPH-Rtrend_fluH.csv"
    yield _validation("a real file", data / "flusight", real)
    with TemporaryDirectory() as scratch:
        hub = Path(scratch)
        (hub / "hub-config").symlink_to(data / "flusight/hub-config")
        yield _validation("FluSight's samples", hub, _with_samples(real, hub))
    with TemporaryDirectory() as scratch:
        yield _validation("a nowcast's samples", Path(scratch), _nowcast(Path(scratch)))
    with TemporaryDirectory() as scratch:
        hub = Path(scratch)
        (hub / "hub-config").symlink_to(data / "flusight/hub-config")
        (hub / "model-output").symlink_to(data / "seasons/flu-2024/model-output")
        truth = {"truth": data / "flusight/target-data/oracle-output.csv", "truth_target": _TARGET}
        one, five = times_in_turns(
            lambda: evaluate(hub, baseline="FluSight-baseline", **truth),  # type: ignore[arg-type]
            lambda: dashboard(hub, data / "dashboard/predevals-config.yml", **truth).files(),  # type: ignore[arg-type]
        )
    note = f"{five:.2f} s against {one:.2f} s"
    yield Measurement("five tables of the dashboard against one evaluation", five / one, at_most=2, note=note)


def _validation(what: str, hub: Path, file: Path) -> Measurement:
    reader = "read_parquet(sys.argv[1])" if file.suffix == ".parquet" else "read_csv(sys.argv[1], infer_schema=False)"
    commands = (["-c", f"import sys, polars; polars.{reader}"], ["-m", "panelscore", "hub", "validate", str(hub)])
    call = partial(subprocess.run, check=True, capture_output=True, cwd=ROOT)
    reading, whole = times_in_turns(*(partial(call, [sys.executable, *command, file]) for command in commands))
    rows = len(pl.read_parquet(file) if file.suffix == ".parquet" else pl.read_csv(file, infer_schema=False))
    note = f"{whole:.2f} s against {reading:.2f} s for {rows:,} rows"
    return Measurement(f"hub validate on {what} against reading it", whole / reading, at_most=5, note=note)


def _with_samples(real: Path, hub: Path) -> Path:
    """The real file, and 100 trajectories for each of its locations."""
    rows = pl.read_csv(real, infer_schema=False)
    tasks = rows.filter(target=_TARGET, output_type_id="0.5").join(pl.DataFrame({"n": range(100)}), how="cross")
    ids, values = pl.format("{}_{}", "location", "n"), pl.col("n").cast(pl.String)
    samples = tasks.with_columns(output_type=pl.lit("sample"), output_type_id=ids, value=values).drop("n")
    (file := hub / real.relative_to(real.parents[2])).parent.mkdir(parents=True)
    pl.concat([rows, samples]).write_csv(file)
    return file


def _nowcast(hub: Path) -> Path:
    """In the layout of the variant nowcast hub: 100 samples of 8 clades on 42 days in 52 locations, as Parquet."""
    days = pl.date_range(pl.date(2025, 1, 1), pl.date(2025, 2, 11), eager=True)
    columns = {"nowcast_date": days[30:31], "location": pl.Series([f"L{n}" for n in range(52)])}
    columns |= {"target_date": days, "clade": pl.Series([f"24{letter}" for letter in "ABCDEFGH"])}
    task_ids = {
        name: {"required" if name == "clade" else "optional": list(map(str, own))} for name, own in columns.items()
    }
    limits = {"type": "character", "min_samples_per_task": 100, "max_samples_per_task": 100}
    output = {"output_type_id_params": limits, "value": {"type": "double", "minimum": 0, "maximum": 1}}
    task = {"task_ids": task_ids, "output_type": {"sample": output}}
    rounds = [{"round_id_from_variable": True, "round_id": "nowcast_date", "model_tasks": [task]}]
    (hub / "hub-config").mkdir()
    (hub / "hub-config/tasks.json").write_text(json.dumps({"rounds": rounds}))
    rows = pl.DataFrame({"n": range(100)})
    for name, values in columns.items():
        rows = rows.join(values.to_frame(name), how="cross")
    value = pl.Series(np.random.default_rng(1).random(len(rows)))
    rows = rows.with_columns(
        output_type=pl.lit("sample"), output_type_id=pl.format("{}_{}", "location", "n"), value=value
    )
    (file := hub / f"model-output/team-model/{days[30]}-team-model.parquet").parent.mkdir(parents=True)
    rows.drop("n").write_parquet(file)
    return file
