"""Random small hubs of odd shapes give a finite result or a refusal, the same from a folder and from the database."""

import io
import json
import random
from contextlib import suppress

import polars as pl
import pytest

from app.config import Config
from app.services.hubs import analyses, stored, uploads
from panelscore.errors import InvalidInputError
from panelscore.hub.data.sources import load_hub
from panelscore.hub.models.options import BacktestOptions, EnsembleOptions, EvaluationOptions, WeightsOptions
from panelscore.hub.models.stored import NewHub, TargetDataUpload
from panelscore.hub.results import as_export
from panelscore.hub.work import analyse
from panelscore.tables.files import SourceFile
from tests.support.hubs import csv_text, forecast, write_csv
from tests.support.release import for_a_release

# Names that the code, Polars or Pydantic might take for their own.
NAMES = ["location", "target", "len", "index", "name", "n", "weight", "literal", "entry", "copy", "model_config", "a b"]
IDS = ["01", "1", "-1", "NA", "=é", "x"]
LEVEL_SETS = [[0.25, 0.5, 0.75], [0.25, 0.5, 0.75], [0.5], [0, 1], [0.1, 0.25, 0.5, 0.75], [1]]
VALUES = [0, 0, 1, 2, 7.5, -3, 5e-324, 1e100]
DAYS = ["2025-01-04", "2025-01-11", "2025-01-18"]


def odd_hub(rng, folder):
    names = rng.sample(NAMES, rng.randrange(3))
    tasks = list({str(task): task for task in ({n: rng.choice(IDS) for n in names} for _ in range(3))}.values())
    truth = []
    for day in DAYS:
        dated = [task | {"target_date": day} for task in tasks]
        truth += [task | {"as_of": day, "observation": rng.choice([*VALUES, "NA"])} for task in dated]
        for model in rng.sample("abc", rng.randint(1, 3)):
            rows = []
            for task in rng.sample(dated, rng.randint(1, len(dated))):
                levels = rng.choice(LEVEL_SETS)
                rows += forecast(sorted(rng.choices(VALUES, k=len(levels))), levels, **task)
            if rng.random() < 0.1:
                rows = [row | {"output_type": "mean"} for row in rows]
            write_csv(path := folder / "model-output" / model / f"{day}-{model}.csv", rows)
            if rng.random() < 0.3:
                path.unlink()
                pl.read_csv(io.StringIO(csv_text(rows)), infer_schema=False).write_parquet(path.with_suffix(".parquet"))
    write_csv(folder / "target-data" / "time-series.csv", truth)
    return names


def odd_options(rng, names):
    shared = {"scale": rng.choice(["natural", "log"]), "point_mass": rng.choice(["middle", "random"])}
    shared |= {"overshoot": rng.choice([0, 0.1]), "where": rng.choice([[], [], ["model_id!=a"]])}
    by = rng.sample([*names, "round_id"], rng.randrange(2))
    weighting = {"scheme": rng.choice(["inverse_wis", "sa"]), "min_rounds": 1, "by": by, "power": rng.choice([1, 100])}
    method = rng.choice(["mean", "median", "linear_pool"])
    yield EvaluationOptions(by=by, **shared)
    yield WeightsOptions(**weighting, **shared)
    yield EnsembleOptions(method=method, **weighting, **shared)
    yield BacktestOptions(candidates=[{"scheme": "equal"}, {"method": method, **weighting}], **shared)


def outcome(work):
    with suppress(InvalidInputError):
        result = work()
        json.dumps(result.model_dump(), allow_nan=False, default=str)
        return as_export(result).content, result.counts, [notice.code for notice in result.warnings]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, *for_a_release(*range(3, 12))])
def test_an_odd_hub(hub_scope, tmp_path, seed):
    rng, hub = random.Random(seed), stored.create_hub(hub_scope, NewHub()).id
    names = odd_hub(rng, tmp_path)
    for submit, pattern in ((uploads.submit_model_output, "model-output/*/*"), (uploads.submit_target_data, "t*/*")):
        submit(
            hub_scope,
            hub,
            [SourceFile(path.name, path.read_bytes()) for path in tmp_path.glob(pattern)],
            TargetDataUpload(),
        )
    asked = list(odd_options(rng, names))
    from_folder = [outcome(lambda o=o: analyse(load_hub(tmp_path, o, Config()), o)) for o in asked]
    assert [outcome(lambda o=o: analyses.analyse_now(hub_scope, hub, o)) for o in asked] == from_folder
    assert any(from_folder)
