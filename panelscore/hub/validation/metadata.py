"""The checks of a model's metadata."""

import json
import re
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import islice
from typing import Any
from urllib.parse import unquote

from panelscore.errors import InvalidInputError
from panelscore.hub.formats.documents import Node, read_json, read_yaml, text_of
from panelscore.hub.formats.hub_config import SCHEMA, HubConfig
from panelscore.hub.validation.breaches import Breach
from panelscore.tables.files import SourceFile
from panelscore.tables.text import storable
from panelscore.wording import listing, shown

METADATA, ENDINGS = "model-metadata", (".yml", ".yaml")

_MOST_ERRORS = 20
_MOST_PARTS, _DEEPEST, _MOST_PAIRS, _MOST_BACKTRACKS = 20_000, 64, 2_000_000, 100_000


class Schema:
    """model-metadata-schema.json. It reaches nothing outside itself, and no pattern or reference can make it hang."""

    def __init__(self, config: HubConfig) -> None:
        self._text, self._parts = config.texts.get(SCHEMA), 0

    def breaches(self, file: SourceFile, model: str) -> Iterator[Breach]:
        if self._text is None:
            yield Breach("metadata_schema_exists", f"the hub has no {SCHEMA} to hold this to")
            return
        validator = self._validator
        try:
            metadata = read_yaml(file.name, text_of(file))
            if len(metadata.lines) * self._parts > _MOST_PAIRS:
                metadata.refuse("this has too many values to be held to so large a schema")
        except InvalidInputError as error:
            yield from (Breach("metadata_matches_schema", fault.message, fault.line) for fault in error.faults)
            return
        errors = [_explained(error, metadata) for error in islice(validator.iter_errors(metadata.value), 100)]
        yield from sorted(errors, key=lambda breach: breach.line or 0)[:_MOST_ERRORS]
        if not errors:
            yield from _wrong_name(metadata, model)

    @cached_property
    def _validator(self) -> Any:
        import jsonschema_rs

        root = read_json(SCHEMA, self._text or "")
        patterns = jsonschema_rs.FancyRegexOptions(backtrack_limit=_MOST_BACKTRACKS)
        schema = self._written_out(root, root, 0)
        try:
            return jsonschema_rs.validator_for(
                json.dumps(schema), validate_formats=True, offline=True, pattern_options=patterns
            )
        except ValueError as error:
            place = Node(SCHEMA, None, tuple(getattr(error, "instance_path", ())))
            place.refuse(f"this is not a JSON schema: {storable(getattr(error, 'message', str(error)))[:300]}")

    def _written_out(self, node: Node, root: Node, depth: int) -> Any:
        """With each reference replaced by what it stands for, so that its size is known."""
        self._parts += 1
        if self._parts > _MOST_PARTS or depth > _DEEPEST:
            root.refuse("with its references written out, this is too long, or has no end")
        if isinstance(node.value, list):
            return [self._written_out(item, root, depth + 1) for item in node]
        if not isinstance(node.value, dict):
            return node.value
        made, referred = {}, []
        for key, value in node.items():
            if key in ("$ref", "$dynamicRef", "$recursiveRef") and isinstance(value.value, str):
                referred.append(self._written_out(_referred(value, root), root, depth + 1))
            else:
                made[key] = self._written_out(value, root, depth + 1)
        if referred and isinstance(beside := made.get("allOf", []), list):
            made["allOf"] = [*beside, *referred]
        return made


def _referred(reference: Node, root: Node) -> Node:
    start, *steps = unquote(reference.value).split("/")
    node = root
    for step in (step.replace("~1", "/").replace("~0", "~") for step in steps):
        if isinstance(node.value, list) and re.fullmatch("[0-9]{1,9}", step) and int(step) < len(node.value):
            node = node.child(int(step), node.value[int(step)])
        else:
            node = node[step]
    if start != "#" or node.value is None:
        reference.refuse(f"{shown(reference.value)} must be a part of this file, such as #/$defs/name; none is fetched")
    return node


def _explained(error: Any, metadata: Node) -> Breach:
    """The library quotes the whole of a long text, and names only a few of the allowed values."""
    node, kind = reduce(lambda node, step: node.child(step, None), error.instance_path, metadata), error.kind
    message = error.message if len(error.message) < 300 else f"{error.message[:100]} ... {error.message[-150:]}"
    if kind.name == "enum":
        message = f"{shown(str(error.instance))} is not one of {listing(kind.options, 25)}"
    line = node.child(kind.unexpected[0], None).line if kind.name == "additionalProperties" else node.line
    return Breach("metadata_matches_schema", f"{node.place}{storable(message)}", line)


def _wrong_name(metadata: Node, model: str) -> Iterator[Breach]:
    said = metadata.value if isinstance(metadata.value, dict) else {}
    keys = ["model_id"] if "model_id" in said else ["team_abbr", "model_abbr"]
    if all(key in said for key in keys) and (own := "-".join(str(said[key]) for key in keys)) != model:
        cause = f"by its {' and '.join(keys)} the file must be named {shown(own + '.yml')}"
        yield Breach("metadata_file_name", cause, metadata[keys[0]].line)
