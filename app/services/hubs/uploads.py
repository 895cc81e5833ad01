"""Files into a stored hub. An upload is read first and then stored whole, under the hub's lock, or not at all."""

import json
from collections.abc import Callable, Sequence

from sqlalchemy import Connection

from app.services.hubs.stored import hub_at, locked_hub
from app.services.idempotency import Once
from app.services.scope import Scope
from app.storage import hubs
from panelscore.errors import Fault, InvalidInputError
from panelscore.hub.data.flaws import column_notices
from panelscore.hub.data.uploads import Received, receive_model_output, receive_target_data, repeats, validate_upload
from panelscore.hub.formats.stored import (
    is_whole,
    may_lack_oracle,
    pack_config,
    same_table,
    stored_role,
    submission_of,
    unpack_config,
    unpack_truths,
)
from panelscore.hub.formats.truth import Truth
from panelscore.hub.models.stored import (
    FileContents,
    HubFile,
    HubSummary,
    ModelOutputUpload,
    Receipt,
    ReceivedFile,
    TargetDataUpload,
)
from panelscore.hub.models.validation import Validation, ValidationOptions
from panelscore.hub.output_types import LABELLED_TYPES
from panelscore.models.base import Notice
from panelscore.tables.files import SourceFile

# For each file of an upload, given the hub's files: the one that it equals, or else a list of those that it supersedes.
Compare = Callable[[Connection, list[HubFile]], Sequence[HubFile | list[HubFile]]]


def validate_files(
    scope: Scope,
    hub_id: str,
    uploads: Sequence[SourceFile],
    options: ValidationOptions,
    revision: int | None,
    leave_out: Sequence[str],
) -> Validation:
    with scope.database.read() as connection:
        said = unpack_config(hubs.get_config(connection, hub_at(connection, scope, hub_id, revision)))
    return validate_upload(uploads, options, scope.config, said, leave_out)


def submit_model_output(
    scope: Scope,
    hub_id: str,
    uploads: Sequence[SourceFile],
    options: ModelOutputUpload,
    validation: ValidationOptions | None = None,
) -> Receipt:
    with scope.database.read() as connection:
        hub = hubs.get_hub(connection, scope.workspace, hub_id)
        said = unpack_config(hubs.get_config(connection, hub))
    doubts = (
        validate_upload(uploads, validation, scope.config, said, options.leave_out).accepted() if validation else []
    )
    received = receive_model_output(uploads, options, scope.config, hub.task_ids, said)
    received.warnings.extend(doubts)
    new = [contents for contents, _ in received.packed]

    def compare(connection: Connection, current: list[HubFile]) -> list[HubFile | list[HubFile]]:
        held = {(file.model_id, file.round_id): file for file in current if file.kind == "model_output"}
        earlier = [held.pop((file.model_id, file.round_id), None) for file in new]
        rounds = {file.round_id for file in new}
        neighbours = {file.round_id: submission_of(file) for file in held.values() if file.round_id in rounds}
        received.warnings.extend(column_notices(list(map(submission_of, new)), list(neighbours.values())))
        return [
            [] if old is None else old if _same_output(connection, hub, old, *file) else [old]
            for old, file in zip(earlier, received.packed, strict=True)
        ]

    once = Once(scope, "submit_model_output", hub_id, *_fingerprint(received, options.rename_columns))
    return _store(scope, hub, received, compare, once)


def submit_target_data(scope: Scope, hub_id: str, uploads: Sequence[SourceFile], options: TargetDataUpload) -> Receipt:
    with scope.database.read() as connection:
        hub = hubs.get_hub(connection, scope.workspace, hub_id)
        files, said = hubs.current_files(connection, hub), unpack_config(hubs.get_config(connection, hub))
    task_ids = {*(hub.task_ids or ()), *(name for file in files for name in file.task_ids)}
    received = receive_target_data(uploads, options, scope.config, task_ids, said)

    def compare(connection: Connection, current: list[HubFile]) -> list[HubFile | list[HubFile]]:
        held = [file for file in current if file.kind == "target_data"]
        if any(map(_is_oracle, held)) and {truth.role for truth in received.truths} == {"time_series"}:
            message = "The hub has an oracle, and scores are against that. Send it again too, if it has changed."
            received.warnings.append(Notice(code="oracle_kept", message=message))
        pairs = zip(received.packed, received.truths, strict=True)
        return [_compare_truth(connection, hub, held, new, truth) for (new, _), truth in pairs]

    once = Once(scope, "submit_target_data", hub_id, *_fingerprint(received, options.rename_columns))
    return _store(scope, hub, received, compare, once)


def _fingerprint(received: Received, rename_columns: Sequence[str]) -> list[object]:
    """What tells one upload from another. For one that release 1.0.0 took, it is what that release recorded."""
    later = {"output_types", "rename_columns", "role", "as_of", "targets"}
    files = [contents.model_dump(exclude=later) for contents, _ in received.packed]
    return [files, *rename_columns] if files else [pack_config(received.config)]


def _same_output(connection: Connection, hub: HubSummary, old: HubFile, new: FileContents, data: bytes) -> bool:
    """An earlier release may have read the same bytes otherwise: it respelled labels, and refused some cdfs."""
    about = {"sha256", "rename_columns", "task_ids"}
    if old.model_dump(include=about) != new.model_dump(include=about) or not is_whole(old):
        return False
    has_labels = not new.output_types.keys().isdisjoint(LABELLED_TYPES)
    return not has_labels or same_table(data, *hubs.get_data(connection, hub, [old.id]))


def _compare_truth(
    connection: Connection, hub: HubSummary, held: list[HubFile], new: FileContents, truth: Truth
) -> HubFile | list[HubFile]:
    """Target data adds up. An earlier file goes only if the new one has all its rows, as a corrected file does."""
    held = [old for old in held if _is_oracle(old) == truth.is_oracle or old.name == new.name]
    versions, about = set(new.versions), {"sha256", "versions", "target", "n_values", "output_types", "rename_columns"}
    same = [old for old in held if old.model_dump(include=about) == new.model_dump(include=about)]
    same = [old for old in same if not may_lack_oracle(old)]
    if same and not any(old.added_in > same[-1].added_in and _may_override(old, new) for old in held):
        return same[-1]
    has_versions = any(old.n_values and len(old.versions) > (1 if _has_one_version(old) else 0) for old in held)
    if has_versions and new.n_values and not new.versions and new.role != "latest":
        cause = "the hub's target data has versions, and this would count as older than all of them; give as_of"
        raise InvalidInputError("The target data needs a version.", [Fault(cause, file=new.name)], code="invalid_file")
    rivals = [old for old in held if old.name == new.name]
    rivals = [old for old in rivals if set(old.versions) <= versions or _has_one_version(old, new)]
    truths = unpack_truths(rivals, hubs.get_data(connection, hub, [old.id for old in rivals]))
    return [old for old, own in zip(rivals, truths, strict=True) if repeats(truth, own, _has_one_version(old, new))]


def _is_oracle(file: FileContents) -> bool:
    return stored_role(file) == "oracle"


def _has_one_version(*files: FileContents) -> bool:
    """Whether each is an oracle whose `as_of`, if it has any, only says where its values came from."""
    return all(file.role == "oracle" and not file.as_of for file in files)


def _may_override(later: FileContents, earlier: FileContents) -> bool:
    """If so, sending the earlier file again is a way to undo the later one."""
    if later.target and earlier.target and later.target != earlier.target:
        return False
    is_rival = later.versions == earlier.versions or not set(later.versions).isdisjoint(earlier.versions)
    return is_rival or _has_one_version(later, earlier)


def _store(scope: Scope, hub: HubSummary, received: Received, compare: Compare, once: Once) -> Receipt:
    def write(connection: Connection) -> str:
        locked = locked_hub(connection, scope, hub.id)
        found = compare(connection, hubs.current_files(connection, locked))
        new = [file for file, earlier in zip(received.packed, found, strict=True) if isinstance(earlier, list)]
        removed = [old.id for earlier in found if isinstance(earlier, list) for old in earlier]
        said = unpack_config(hubs.get_config(connection, locked))
        config = None if said.updated(received.config) == said else pack_config(said.updated(received.config))
        changed = bool(new or config)
        ids = iter(hubs.revise(connection, locked, new, removed, config) if changed else ())
        outcomes = [
            (earlier.id, "unchanged")
            if isinstance(earlier, HubFile)
            else (next(ids), "superseding" if earlier else "added")
            for earlier in found
        ]
        return json.dumps({"revision": locked.revision + changed, "files": outcomes})

    done = json.loads(once.run(write, hub.id))
    with scope.database.read() as connection:
        files = hubs.get_files(connection, hub, [file_id for file_id, _ in done["files"]])
    outcomes = [
        ReceivedFile(**dict(file), outcome=outcome) for file, (_, outcome) in zip(files, done["files"], strict=True)
    ]
    return Receipt(hub_id=hub.id, revision=done["revision"], files=outcomes, warnings=received.warnings)
