"""Small hubverse folders, written by hand, and the four analyses on them."""

import csv
import io
import json
import shutil

from app.config import Config
from app.services.hubs import stored, uploads
from panelscore.hub.data.sources import load_hub
from panelscore.hub.models.options import BacktestOptions, EnsembleOptions, EvaluationOptions, WeightsOptions
from panelscore.hub.models.stored import NewHub, TargetDataUpload
from panelscore.hub.work import analyse
from panelscore.tables.archive import pack
from panelscore.tables.files import SourceFile
from tests.support.environment import ROOT

EXAMPLE_HUB = ROOT / "examples" / "hub"
ROUND = "2025-01-04"


def forecast(values, levels=(0.25, 0.5, 0.75), **task):
    """The rows of one forecast. By default its task is the location 01."""
    return [
        {**(task or {"location": "01"}), "output_type": "quantile", "output_type_id": level, "value": value}
        for level, value in zip(levels, values, strict=True)
    ]


def output(output_type, values, **task):
    """The same for any output type. `values` has the value of each output_type_id."""
    return [row | {"output_type": output_type} for row in forecast(values.values(), values, **task)]


def csv_text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def csv_file(name, rows):
    return SourceFile(name, csv_text(rows).encode())


def read_csv(path):
    return list(csv.DictReader(io.StringIO(path.read_text())))


def write_csv(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(csv_text(rows))


def write_hub(folder, models, truth=None, round_id=ROUND):
    """`models` has each model's rows for the round. `truth` is rows, or an observation for each location."""
    for model, rows in models.items():
        write_csv(folder / "model-output" / model / f"{round_id}-{model}.csv", rows)
    if isinstance(truth, dict):
        truth = [{"location": location, "observation": value} for location, value in truth.items()]
    if truth:
        write_csv(folder / "target-data" / "time-series.csv", truth)
    return folder


def write_config(folder, name, content):
    (folder / "hub-config").mkdir(exist_ok=True)
    (folder / "hub-config" / f"{name}.json").write_text(json.dumps(content))


def copy_example(folder):
    return shutil.copytree(EXAMPLE_HUB, folder / "hub")


def zipped(folder):
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    files = (SourceFile(f"hub/{path.relative_to(folder)}", path.read_bytes()) for path in paths)
    return [SourceFile("hub.zip", pack(files))]


def stored_copy(scope, folder, rename_columns=()):
    """The id of a stored hub to which the folder was sent as one archive."""
    hub = stored.create_hub(scope, NewHub()).id
    for submit in (uploads.submit_model_output, uploads.submit_target_data):
        submit(scope, hub, zipped(folder), TargetDataUpload(rename_columns=rename_columns))
    return hub


def _runner(kind):
    def run(folder, truth=(), truth_target=None, **given):
        options = kind(**given)
        result = analyse(load_hub(folder, options, Config(), truth, truth_target), options)
        counts = result.counts
        assert counts.forecasts == counts.filtered_out + counts.refused + counts.without_truth + counts.used
        assert result.n_rows == len(result.rows)
        return result

    return run


evaluate, weights, ensemble, backtest = map(
    _runner, (EvaluationOptions, WeightsOptions, EnsembleOptions, BacktestOptions)
)


def warning(result, code):
    """The messages of the warnings with this code, as one text."""
    return " ".join(notice.message for notice in result.warnings if notice.code == code)


def by_model(result, field):
    return {row.model_id: getattr(row, field) for row in result.rows}
