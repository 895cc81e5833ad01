"""A hub's data from a folder, from one long table or from data frames, with no server."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from panelscore.errors import InvalidInputError
from panelscore.hub.data.flaws import stray_flaws
from panelscore.hub.data.hub_data import HubData, date_names
from panelscore.hub.data.selection import needed_rounds, without_strays
from panelscore.hub.data.truth_files import TruthFiles
from panelscore.hub.data.truth_roles import past_matters
from panelscore.hub.formats import folder, legacy
from panelscore.hub.formats.forecasts import Reading
from panelscore.hub.formats.hub_config import read_hub_config
from panelscore.hub.formats.long_table import read_long_table
from panelscore.hub.formats.model_output import by_week, read_forecasts, round_and_model
from panelscore.hub.formats.open_tables import OpenTable, frame_table
from panelscore.hub.formats.truth import TruthReading, read_truth, require_observations
from panelscore.hub.models.flaws import Flaw, flaws_of, refuse_files
from panelscore.hub.models.options import ScoringOptions, renames
from panelscore.hub.output_types import OutputType
from panelscore.hub.rounds import ordered_rounds
from panelscore.limits import Limits
from panelscore.tables.frames import is_frame
from panelscore.tables.text import storable


def load_hub(
    source: Any, options: ScoringOptions, limits: Limits, truth: Any = (), truth_target: str | None = None
) -> HubData:
    """Read what the options need.

    `source` is a hub's folder, the path of one long table, or a frame. `truth` takes the place of its own target data:
    a file, a folder or a frame, or a list of them.
    """
    kept = options.output_types or None
    reading = Reading(limits, None, kept, options.combines, renames(options.rename_columns))
    loader = Loader(source, reading, truth, truth_target)
    hub = loader.forecasts(options)
    if not (options.needs_truth and hub.forecasts.submissions):
        return hub
    return loader.with_truth(hub, hub.output_type(kept[0] if kept else None), past_matters(options))


class Loader:
    """Reads the forecasts of a source, and then the truth, which depends on them."""

    def __init__(self, source: Any, reading: Reading, truth: Any, truth_target: str | None) -> None:
        self._source, self._reading = source if is_frame(source) else _as_path(source, "hub"), reading
        self._folder: Path | None = self._source if isinstance(self._source, Path) and self._source.is_dir() else None
        self._truths = [] if truth is None else list(truth) if isinstance(truth, list | tuple) else [truth]
        self._target = truth_target
        self._observed: OpenTable | None = None

    def forecasts(self, options: ScoringOptions | None = None) -> HubData:
        """The hub with no truth. Of a folder, only what the options need is read."""
        if self._folder:
            return self._from_folder(self._folder, options)
        table = folder.open_source("the forecasts", self._source, limits := self._reading.limits)
        forecasts, self._observed = read_long_table(table, self._reading)
        rounds = ordered_rounds(submission.round_id for submission in forecasts.submissions)
        if options:
            refuse_files([] if rounds else forecasts.flaws)
            needed = needed_rounds(rounds, options)
            forecasts = forecasts.only([n for n, each in enumerate(forecasts.submissions) if each.round_id in needed])
        return HubData(rounds, forecasts, [], limits)

    def with_truth(self, hub: HubData, output_type: OutputType, past: bool) -> HubData:
        names = hub.forecasts.task_ids, hub.targets, date_names(hub.config)
        reading = TruthReading(hub.limits, self._reading.renames, self._target, *names)
        files = TruthFiles(reading, output_type, past)
        if sources := self._truths:
            truths = files.given([_as_path(each, "truth") for each in sources if not is_frame(each)])
            truths += (read_truth(frame_table("the truth", each), reading) for each in sources if is_frame(each))
        elif self._folder:
            truths = files.of_hub(self._folder)
        elif self._observed:
            truths = [read_truth(self._observed, TruthReading(hub.limits, task_ids=reading.task_ids))]
        else:
            detail = "The table has no column observed or oracle_value; name the target data with --truth."
            raise InvalidInputError(detail, code="no_truth")
        require_observations(truths)
        hub = replace(hub, flaws=[*hub.flaws, *files.flaws], warnings=[*hub.warnings, *files.warnings])
        return hub.with_truths(truths, past)

    def _from_folder(self, path: Path, options: ScoringOptions | None) -> HubData:
        flaws: list[Flaw] = []
        config, unread = read_hub_config(folder.load_each(path, folder.config_paths(path, "hub-config"), flaws))
        home = folder.model_output_folder(path, config.model_output, unread)
        names = folder.files_under(path, home)
        if not options or options.combines or options.members != "all":
            metadata = folder.load_each(path, folder.config_paths(path, "model-metadata", names), flaws)
            marks, unread_metadata = read_hub_config(metadata)
            config, unread = config.updated(marks), [*unread, *unread_metadata]
        round_of, misnamed = _rounds_of(names)
        weekly, warnings = by_week(round_of) if (path / home).resolve().name in legacy.FOLDERS else ({}, [])
        round_of, strays = weekly or round_of, folder.stray_files(names)
        needed = set(rounds := ordered_rounds(round_of.values()))
        if options:
            refuse_files([] if rounds else [*misnamed, *stray_flaws(strays)])
            models = [(round_id, round_and_model(storable(name))[1]) for name, round_id in round_of.items()]
            rounds, passed_over = without_strays(models, config.tasks, options)
            needed, warnings = needed_rounds(rounds, options), [*warnings, *passed_over]
            misnamed = [flaw for flaw in misnamed if _may_be_needed(str(flaw.file), rounds, options)]
        files = folder.load_each(path, (name for name, round_id in round_of.items() if round_id in needed), flaws)
        forecasts = read_forecasts(files, replace(self._reading, task_ids=config.task_ids))
        return HubData(
            rounds,
            legacy.in_rounds(forecasts, weekly) if weekly else forecasts,
            [],
            self._reading.limits,
            warnings=warnings,
            flaws=[*flaws, *unread, *misnamed],
            strays=strays,
            config=config,
        )


def _as_path(source: Any, what: str) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InvalidInputError(f"The {what} must be a path or a data frame, not {type(source).__name__}.")
    if not (path := Path(source).expanduser()).exists():
        raise InvalidInputError(f"There is no file or folder {storable(str(source))}.", code="invalid_file")
    return path


def _rounds_of(names: list[str]) -> tuple[dict[str, str], list[Flaw]]:
    """The round of each file of model output, and the flaws of those that are misnamed."""
    round_of, misnamed = {}, []
    for name in filter(folder.is_data_file, names):
        try:
            round_of[name] = round_and_model(storable(name))[0]
        except InvalidInputError as error:
            misnamed += flaws_of(error, "file_misnamed", storable(name).split("/")[-2] if name.count("/") > 1 else None)
    return round_of, misnamed


def _may_be_needed(name: str, rounds: list[str], options: ScoringOptions) -> bool:
    """Whether a misnamed file would have been read, by the date in its name."""
    found = re.search(r"\d{4}-\d\d-\d\d", name.rpartition("/")[2])
    return not found or found[0] in needed_rounds(ordered_rounds([*rounds, found[0]]), options)
