"""The files of an upload, read and packed for storing. An upload with a flaw is refused whole."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from panelscore.errors import Fault, InvalidInputError, LimitError
from panelscore.hub.columns import AS_OF, FILE, LINE, OBSERVED, TYPE
from panelscore.hub.data.flaws import empty_files, file_notices, flaw_notices, refusal_flaws
from panelscore.hub.data.hub_data import HubData, configured_targets, date_names
from panelscore.hub.data.labels import refused_forecasts
from panelscore.hub.data.upload_files import Upload
from panelscore.hub.formats import legacy
from panelscore.hub.formats.folder import FOLDERS
from panelscore.hub.formats.forecasts import UNKNOWN_TYPE, Forecasts, Reading, joined, rows_by_type
from panelscore.hub.formats.hub_config import HubConfig
from panelscore.hub.formats.long_table import is_long_table, read_long_table
from panelscore.hub.formats.model_output import by_week, one_for_each_model_and_round, read_forecasts
from panelscore.hub.formats.open_tables import check_size, open_table
from panelscore.hub.formats.stored import Packed, pack_forecasts, pack_truth
from panelscore.hub.formats.truth import (
    Truth,
    TruthReading,
    read_truth,
    require_observations,
    role_of,
    snapshot_days,
    with_snapshots,
)
from panelscore.hub.messages import tally
from panelscore.hub.models.flaws import Flaw, flaws_of, refuse_files
from panelscore.hub.models.options import renames
from panelscore.hub.models.stored import ModelOutputUpload, TargetDataUpload
from panelscore.hub.models.validation import Validation, ValidationOptions
from panelscore.hub.validation.metadata import METADATA
from panelscore.hub.validation.submissions import Validator, by_submission
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.tables.files import SourceFile
from panelscore.tables.text import unreadable
from panelscore.wording import listing

_MOST_TARGETS = 100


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
    source = Upload(uploads, limits, said, options.leave_out)
    config = (said or HubConfig()).updated(source.config)
    files = source.model_output(list(filter(None, (config.model_output, *FOLDERS))))
    reading = Reading(limits, task_ids or config.task_ids, renames=renames(options.rename_columns))
    forecasts, digests = _read_model_output(files, reading, source.warnings)
    packed, submissions, table = list(pack_forecasts(forecasts, digests)), forecasts.submissions, forecasts.named()
    refused = refused_forecasts(data := HubData([], forecasts, [], limits, config=config))
    for column in data.target_columns:
        for number, names in table.drop_nulls(column).group_by(FILE).agg(pl.col(column).unique().sort()).iter_rows():
            packed[number][0].targets[column] = names[:_MOST_TARGETS]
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
    return _received(packed, source, options, [*warnings, *file_notices(table, submissions, config.tasks)])


def validate_upload(
    uploads: Sequence[SourceFile], options: ValidationOptions, limits: Limits, said: HubConfig, leave_out: Sequence[str]
) -> Validation:
    """By what the hub has `said`, with the upload's own config on top. Only a path through the hub has a place."""
    source = Upload(uploads, limits, said, leave_out)
    validator = Validator(said.updated(source.config), source.flaws, options, limits)
    home, files = f"{validator.home}/", list(source.model_output([validator.home]))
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
    uploads: Sequence[SourceFile], options: TargetDataUpload, limits: Limits, task_ids: Collection[str], said: HubConfig
) -> Received:
    """`task_ids` are those that the hub is known to have, and `said` is its config so far."""
    source = Upload(uploads, limits, leave_out=options.leave_out)
    config = said.updated(source.config)
    targets = set() if options.rename_columns else configured_targets(config)
    names = {*task_ids, *(config.task_ids or ())}, targets, date_names(config)
    reading, size = TruthReading(limits, renames(options.rename_columns), options.target, *names), 0
    found, flaws, spared = [], list[Flaw](), set()
    for file in source.target_data():
        # Of a whole hub, the as_of is that of its time series. As in a folder, a flaw in its oracle is only named.
        if role_of(file.name) == "oracle" and "time_series" in map(role_of, source.taken):
            spared.add(file.name)
        try:
            truth = read_truth(open_table(file, limits), reading, None if file.name in spared else options.as_of)
        except LimitError:
            raise
        except InvalidInputError as error:
            flaws += flaws_of(error, "file_unreadable")
            continue
        check_size("the upload", size := size + truth.size, limits)
        found.append((truth, _digest(file)))
        flaws += truth.flaws
    refuse_files([flaw for flaw in flaws if flaw.file not in spared])
    require_observations([truth for truth, _ in found])

    days = snapshot_days(truth.name for truth, _ in found if not truth.versions)
    kept = [(with_snapshots(truth, days), digest) for truth, digest in found if len(truth.table)]
    packed = [pack_truth(truth, digest, options.target) for truth, digest in kept]
    return replace(_received(packed, source, options, list(flaw_notices(flaws))), truths=[truth for truth, _ in kept])


def _received(packed: list[Packed], source: Upload, options: ModelOutputUpload, warnings: list[Notice]) -> Received:
    """Config that cannot be read stops an upload only if it holds nothing else."""
    if not packed:
        refuse_files(source.flaws)
    for contents, _ in packed:
        contents.rename_columns = options.rename_columns
    return Received(packed, source.config, [*source.warnings, *flaw_notices(source.flaws), *warnings])


def repeats(new: Truth, old: Truth, in_any_version: bool) -> bool:
    """Whether `new` has a row for each one of `old`, as a corrected file does."""
    new = new if TYPE in old.table else new.of_type(None)
    columns = [name for name in old.table.columns if name not in {LINE, OBSERVED}]
    if in_any_version:
        new, old = (
            replace(each, table=each.table.with_columns(pl.lit(None, pl.Date).alias(AS_OF))) for each in (new, old)
        )
    return (
        old.table.schema == new.table.schema and old.table.join(new.table, columns, "anti", nulls_equal=True).is_empty()
    )


def _digest(file: SourceFile) -> str:
    return hashlib.sha256(file.content).hexdigest()
