"""A hubverse folder on disk, with no server."""

from collections.abc import Sequence
from pathlib import Path

from app.config import Config
from app.errors import InvalidInputError
from app.formats.hub import folder
from app.formats.hub.forecasts import read_forecasts, round_and_model
from app.formats.hub.truth import Truth, read_truth
from app.formats.hub.weights import read_weights
from app.formats.text import printable
from app.schemas.base import Notice
from app.schemas.hubs.options import AnyOptions, EvaluationOptions, GivenWeight
from app.services.hubs.data import HubData, needs_truth
from app.services.hubs.messages import some
from app.services.hubs.rounds import needed_rounds, ordered_rounds


def load_folder(
    path: Path, options: AnyOptions, config: Config, truth: Sequence[Path] = (), truth_target: str | None = None
) -> HubData:
    """Read what the options need. `truth` takes the place of the folder's own target data."""
    names = folder.model_output_paths(path)
    round_of = {name: round_and_model(name)[0] for name in names if folder.is_data_file(name)}
    rounds = ordered_rounds(round_of.values())
    needed = needed_rounds(rounds, options)
    truths = [read_truth(folder.load(file), config, target=truth_target) for file in truth]
    if not truths and needs_truth(options):
        truths = _own_truth(path, options, config, truth_target)
    files = (folder.load(path / name, name) for name, round_id in round_of.items() if round_id in needed)
    forecasts = read_forecasts(files, config, folder.configured_task_ids(path))
    return HubData(rounds, forecasts, truths, config, warnings=stray_notices(names))


def stray_notices(names: Sequence[str]) -> list[Notice]:
    strays = [printable(name) for name in names if folder.is_stray_file(name)]
    if not strays:
        return []
    return [Notice(code="file_ignored", message=f"Only CSV and Parquet are read, so not {some(strays)}.")]


def load_weights(path: Path, config: Config) -> list[GivenWeight]:
    return read_weights(folder.load(path), config)


def _own_truth(path: Path, options: AnyOptions, config: Config, target: str | None) -> list[Truth]:
    """The oracle output, unless the past matters and the time series has versions."""

    def read(names: list[str]) -> list[Truth]:
        return [read_truth(folder.load(path / name, name), config, target=target) for name in names]

    oracle, series = (folder.target_data_paths(path, kind) for kind in ("oracle-output", "time-series"))
    if not oracle and not series:
        detail = "There is no target-data/oracle-output or target-data/time-series; name the target data with --truth."
        raise InvalidInputError(detail, code="no_truth")
    if oracle and isinstance(options, EvaluationOptions) and options.as_of is None:
        return read(oracle)
    truths = read(series)
    if not oracle or any(truth.versions for truth in truths):
        return truths
    final = read(oracle)
    # An oracle's one as_of says when it was made, which would hide it from every round before.
    return truths if truths and any(truth.versions for truth in final) else final
