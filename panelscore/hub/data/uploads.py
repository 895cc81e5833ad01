"""The files of an upload, read and packed for storing. An upload with a flaw is refused whole."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import polars as pl

from panelscore.errors import Fault, InvalidInputError, LimitError
from panelscore.hub.columns import FAULT, FILE, LINE, OBSERVED, TYPE
from panelscore.hub.data.flaws import empty_files, file_notices, flaw_notices, refusal_flaws, stray_notices
from panelscore.hub.formats import legacy
from panelscore.hub.formats.documents import text_of
from panelscore.hub.formats.folder import FOLDERS, is_data_file, stray_files
from panelscore.hub.formats.forecasts import UNKNOWN_TYPE, Forecasts, Reading, joined, rows_by_type
from panelscore.hub.formats.hub_config import HubConfig, is_config_file, read_hub_config
from panelscore.hub.formats.long_table import is_long_table, read_long_table
from panelscore.hub.formats.model_output import by_week, one_for_each_model_and_round, read_forecasts
from panelscore.hub.formats.open_tables import check_size, open_table
from panelscore.hub.formats.stored import Packed, pack_forecasts, pack_truth
from panelscore.hub.formats.truth import (
    Truth,
    TruthReading,
    dated,
    read_truth,
    require_observations,
    series_of,
    snapshot_days,
)
from panelscore.hub.messages import tally
from panelscore.hub.models.flaws import refuse_files
from panelscore.hub.models.options import renames
from panelscore.hub.models.stored import ModelOutputUpload, TargetDataUpload
from panelscore.hub.models.validation import Validation, ValidationOptions
from panelscore.hub.validation.added_checks import population_files
from panelscore.hub.validation.metadata import METADATA
from panelscore.hub.validation.submissions import Validator, by_submission
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.tables.archive import Unpacker, is_clutter, is_zip
from panelscore.tables.files import SourceFile
from panelscore.tables.text import storable, unreadable
from panelscore.wording import listing

_LONGEST_NAME = 500
_SERIES, _ORACLE = "target-data/time-series", "target-data/oracle-output"
_OLDER_TRUTH = f"{legacy.TRUTH_FOLDER}/"


@dataclass(frozen=True)
class Received:
    """`config` is what the upload says of the hub itself, and `truths` go with packed target data."""

    packed: list[Packed]
    config: HubConfig
    warnings: list[Notice]
    truths: Sequence[Truth] = ()


def receive_model_output(
    uploads: Sequence[SourceFile],
    options: ModelOutputUpload,
    limits: Limits,
    task_ids: Sequence[str] | None,
    said: HubConfig | None = None,
) -> Received:
    """`task_ids` go before those of a tasks.json in the upload, and that before what the hub has `said` so far."""
    source = _Upload(uploads, limits, said)
    config = (said or HubConfig()).updated(source.config)
    files = source.files([f"{folder}/" for folder in (config.model_output, *FOLDERS) if folder])
    reading = Reading(limits, task_ids or config.task_ids, renames=renames(options.rename_columns))
    forecasts, digests = _read_model_output(files, reading, source.warnings)
    packed, submissions, table = list(pack_forecasts(forecasts, digests)), forecasts.submissions, forecasts.named()
    refused = table.filter(pl.col(FAULT).is_not_null())
    if unusable := [n for n, (contents, _) in enumerate(packed) if contents.n_forecasts and not contents.n_values]:
        detail = f"Every quantile forecast is faulty in {listing(submissions[n].name for n in unusable)}."
        flaws = refusal_flaws(refused.filter(pl.col(FILE).is_in(unusable)), submissions)
        raise InvalidInputError(detail, [flaw.fault() for flaw in flaws], code="invalid_file")
    if empty := empty_files(submissions):
        faults = [Fault("there is a header but no rows", file=each.name) for each in empty]
        raise InvalidInputError("A file has no model output.", faults, code="invalid_file")
    warnings = list(flaw_notices(refusal_flaws(refused, submissions), len(refused)))
    if rows := {kind: count for kind, count in rows_by_type(submissions).items() if kind != "quantile"}:
        lost = " Those of an unknown type are not kept." if UNKNOWN_TYPE in rows else ""
        message = f"Rows of other output types than quantile, for an analysis with that output_type: {tally(rows)}."
        warnings.append(Notice(code="other_output_types", message=message + lost))
    return _received(packed, source, options, [*warnings, *file_notices(table, submissions)])


def validate_upload(
    uploads: Sequence[SourceFile], options: ValidationOptions, limits: Limits, said: HubConfig
) -> Validation:
    """By what the hub has `said`, with the upload's own config on top. Only a path through the hub has a place."""
    source = _Upload(uploads, limits, said)
    validator = Validator(said.updated(source.config), source.flaws, options, limits)
    home, files = f"{validator.home}/", list(source.files([f"{validator.home}/"]))
    files = [replace(file, name=file.name[max(file.name.rfind(home), 0) :]) for file in files]
    rivals = by_submission(file.name for file in files)
    for file in files:
        placed = file.name.startswith(home)
        validator.note(file.name, validator.model_output(file, rivals.get(file.name, ()), placed=placed))
    for file in (replace(file, name=file.name[file.name.rfind(METADATA) :]) for file in source.metadata):
        validator.note(file.name, validator.metadata(file))
    return validator.result(source.warnings)


def _read_model_output(
    files: Iterable[SourceFile], reading: Reading, warnings: list[Notice]
) -> tuple[Forecasts, list[str]]:
    """The forecasts, and the digest of each submission's file. A long table gives one for each model and round."""
    digest_of: dict[str, str] = {}
    long_tables: list[SourceFile] = []

    def named() -> Iterator[SourceFile]:
        for file in files:
            if is_long_table(file, reading):
                long_tables.append(file)
            else:
                digest_of[file.name] = _digest(file)
                yield file

    parts = [read_forecasts(named(), reading, one_allowance=True)]
    if all(any(f"{folder}/" in name for folder in legacy.FOLDERS) for name in digest_of):
        weekly, notice = by_week({each.name: each.round_id for each in parts[0].submissions})
        kept = [number for number, each in enumerate(parts[0].submissions) if each.name in weekly]
        parts = [legacy.in_rounds(parts[0].only(kept), weekly)] if weekly else parts
        warnings += notice
    digests, size = [digest_of[each.name] for each in parts[0].submissions], 0
    for file in long_tables:
        table = open_table(file, reading.limits)
        check_size("the upload", size := size + table.size, reading.limits)
        forecasts, observed = read_long_table(table, reading)
        if not (forecasts.submissions or forecasts.flaws):
            raise unreadable(file.name, "there is a header but no rows")
        parts.append(forecasts)
        digests += [_digest(file)] * len(forecasts.submissions)
        if len(digests) > reading.limits.max_files:
            what = f"With one for each model and round, the upload has {len(digests):,} files"
            raise LimitError(what, "max_files", reading.limits.max_files)
        if observed:
            message = f"{file.name} also has observations. To store them, send it as target data too."
            warnings.append(Notice(code="observations_not_stored", message=message))
    forecasts = one_for_each_model_and_round(joined(parts))
    refuse_files(forecasts.flaws)
    return forecasts, digests


def receive_target_data(
    uploads: Sequence[SourceFile], options: TargetDataUpload, limits: Limits, task_ids: Collection[str]
) -> Received:
    """`task_ids` are those that the hub is known to have."""
    source = _Upload(uploads, limits)
    reading, size = TruthReading(limits, renames(options.rename_columns), options.target, task_ids), 0

    def read(file: SourceFile) -> Truth:
        nonlocal size
        truth = read_truth(open_table(file, limits), reading, options.as_of)
        check_size("the upload", size := size + truth.size, limits)
        return truth

    files = source.files((_SERIES, _ORACLE, "target-data/", _OLDER_TRUTH))
    found = [(read(file), _digest(file)) for file in files]
    truths = [truth for truth, _ in found]
    refuse_files([flaw for truth in truths for flaw in truth.flaws])
    require_observations(truths)
    for file in source.oracles():
        with suppress(InvalidInputError):  # a warning has named it as not taken
            if TYPE in (oracle := read(file)).table and not oracle.flaws:
                found.append((replace(oracle, table=oracle.table.drop_nulls(TYPE)), _digest(file)))
                message = f"The pmf and cdf rows of {oracle.name} were taken all the same: a time series has none."
                source.warnings.append(Notice(code="oracle_rows_taken", message=message))

    days = snapshot_days(truth.name for truth in truths if not truth.versions)
    series = {series_of(name) for name in days}
    if undated := [t.name for t in truths if not t.versions and t.name not in days and series_of(t.name) in series]:
        message = f"{listing(undated)} has no date in its name, so the snapshots that have one were taken in its place."
        source.warnings.append(Notice(code="file_ignored", message=message))
    kept = [(dated(t, days.get(t.name)), digest) for t, digest in found if len(t.table) and t.name not in undated]
    packed = [pack_truth(truth, digest, options.target) for truth, digest in kept]
    return replace(_received(packed, source, options, []), truths=[truth for truth, _ in kept])


def _received(packed: list[Packed], source: "_Upload", options: ModelOutputUpload, warnings: list[Notice]) -> Received:
    """Config that cannot be read stops an upload only if it holds nothing else."""
    if not packed:
        refuse_files(source.flaws)
    for contents, _ in packed:
        contents.rename_columns = options.rename_columns
    return Received(packed, source.config, [*source.warnings, *flaw_notices(source.flaws), *warnings])


def repeats(new: Truth, old: Truth) -> bool:
    """Whether `new` has a row for each one of `old`, as a corrected file does."""
    new = new if TYPE in old.table else new.of_type(None)
    columns = [name for name in old.table.columns if name not in {LINE, OBSERVED}]
    return (
        old.table.schema == new.table.schema and old.table.join(new.table, columns, "anti", nulls_equal=True).is_empty()
    )


def _digest(file: SourceFile) -> str:
    return hashlib.sha256(file.content).hexdigest()


class _Upload:
    """The files of an upload, with archives unpacked. Its config is read at once, and has the `flaws`."""

    def __init__(self, uploads: Sequence[SourceFile], limits: Limits, said: HubConfig | None = None) -> None:
        self._uploads = [SourceFile(storable(file.name), file.content) for file in uploads]
        self._limits, self._unpacker = limits, Unpacker(limits, "max_hub_unpacked_bytes")
        self._with_series: list[SourceFile] = []
        self.warnings: list[Notice] = []
        # An archive may hold earlier seasons further down, so the config nearest the top is read last.
        files = sorted(self._counted(self._config_files()), key=lambda file: -file.name.count("/"))
        self.metadata = [file for file in files if f"{METADATA}/" in file.name]
        self.config, self.flaws = read_hub_config(files)
        self._populations = population_files((said or HubConfig()).updated(self.config))
        texts = {self._population_path(file.name): text_of(file) for file in self._population_files()}
        self.config.texts.update(texts)
        self._has_config = bool(files or texts)

    def files(self, folders: Sequence[str]) -> Iterator[SourceFile]:
        """The data files, one at a time. An archive of a whole hub gives only the first of `folders` that it has."""
        found = self._has_config
        data = (
            upload for upload in self._uploads if not (_config_name(upload.name) or self._population_path(upload.name))
        )
        unpacked = (self._unpack(each, folders) if is_zip(each.content) else [each] for each in data)
        for file in self._counted(chain.from_iterable(unpacked)):
            found = True
            yield SourceFile(file.name[-_LONGEST_NAME:], file.content)
        if not found:
            raise InvalidInputError("The upload holds no CSV, Parquet or Arrow file.", code="invalid_file")

    def oracles(self) -> Iterator[SourceFile]:
        """The oracle of each archive whose time series was taken."""
        for archive in self._with_series:
            for file in self._unpacker.unpack(archive, lambda name: _ORACLE in name and is_data_file(name)):
                yield SourceFile(file.name[-_LONGEST_NAME:], file.content)

    def _config_files(self) -> Iterator[SourceFile]:
        for upload in self._uploads:
            if name := _config_name(upload.name):
                yield SourceFile(name, upload.content)
            elif is_zip(upload.content):
                yield from self._unpacker.unpack(upload, lambda name: is_config_file(name) and not is_clutter(name))

    def _population_path(self, name: str) -> str:
        """The path in the hub, if this is a file that a check of validations.yml reads."""
        return next((path for path in self._populations if name.endswith(path) or path.endswith(f"/{name}")), "")

    def _population_files(self) -> Iterator[SourceFile]:
        for upload in self._uploads if self._populations else ():
            if is_zip(upload.content):
                yield from self._unpacker.unpack(upload, lambda name: bool(self._population_path(name)))
            elif self._population_path(upload.name):
                yield upload

    def _counted(self, files: Iterable[SourceFile]) -> Iterator[SourceFile]:
        for number, file in enumerate(files):
            if number == self._limits.max_files:
                raise LimitError("The upload has too many files", "max_files", self._limits.max_files)
            yield file

    def _unpack(self, archive: SourceFile, folders: Sequence[str]) -> Iterator[SourceFile]:
        names = [name for name in self._unpacker.names(archive) if not self._population_path(name)]
        folder = next((folder for folder in folders if any(folder in name for name in names)), "")
        inside = [name for name in names if folder in name and not is_config_file(name)]
        self._with_series += [archive] * (folder == _SERIES)
        self.warnings += stray_notices(stray_files(inside))
        wanted = set((folder == _OLDER_TRUTH and legacy.truth_files(inside)) or filter(is_data_file, inside))
        if others := [name for name in names if name not in wanted and is_data_file(name)]:
            message = f"Only {folder.rstrip('/')} was taken from {archive.name}, and not {listing(others)}."
            self.warnings.append(Notice(code="file_ignored", message=message))
        return self._unpacker.unpack(archive, wanted.__contains__)


def _config_name(name: str) -> str | None:
    """The path that a file of config or metadata has in a hub. One that is sent by itself has no folder."""
    return next(filter(is_config_file, (name, f"hub-config/{name}", f"model-metadata/{name}")), None)
