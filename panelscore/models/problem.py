"""Errors as they cross the wire, and Pydantic's errors in the user's terms."""

import re
from collections.abc import Mapping
from operator import not_
from typing import Any

from pydantic import Field, ValidationError
from pydantic_core import from_json

from panelscore.errors import MAX_FAULTS, Fault, Proposal
from panelscore.models.base import Output, json_pointer


class ProblemFault(Output):
    """One fault and its place: a pointer into the body, a parameter, or a file, line and column."""

    message: str
    pointer: str | None = None
    """An RFC 6901 JSON pointer."""
    parameter: str | None = None
    """A query parameter, header or setting."""
    file: str | None = None
    line: int | None = None
    column: int | None = None


class Problem(Output):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int
    code: str
    """A stable name for the kind of error. Programs should branch on this."""
    detail: str
    errors: list[ProblemFault] = []
    """For bad input, every fault, up to 50."""
    proposals: list[Proposal] = Field(default_factory=list, exclude_if=not_)
    """Options with which to send the request again. Left out if there are none."""
    request_id: str | None = None
    """The id of this request in the service's logs."""


def validation_faults(error: ValidationError, document: Any) -> list[Fault]:
    """The first faults that validation found in a JSON document."""
    # errors() would build a dict for each of perhaps millions of faults; only the head of the JSON is parsed.
    text = error.json(include_url=False, include_context=False, include_input=False)[:100_000]
    details = [detail for detail in from_json(text, allow_partial=True)[:MAX_FAULTS] if "msg" in detail]
    return [_fault(detail, document) for detail in details]


def cause(detail: Mapping[str, Any]) -> str:
    """One of Pydantic's messages, without its jargon."""
    match detail["type"]:
        case "extra_forbidden":
            return "there is no such field"
        case "missing":
            return "this is required"
        case "model_type" | "dict_type" | "model_attributes_type":
            return "this should be an object"
        case "too_short" | "too_long":
            return re.sub(r"^\w+ should (.+?) items? after validation", r"this should \1", detail["msg"])
        case "union_tag_not_found" if found := re.search(r"discriminator '(\w+)'$", detail["msg"]):
            return f"the field {found[1]} is required"
        case "union_tag_invalid" if found := re.search(r"using '(\w+)' [a-z ]+ tags: ([\w', ]+)$", detail["msg"]):
            return f"the {found[1]} should be one of {found[2]}"
        case "string_unicode":
            return "the text is not valid Unicode (it holds half of a surrogate pair)"
    return str(detail["msg"]).removeprefix("Value error, ").replace("Input should", "this should")


def _is_name(value: object) -> bool:
    return isinstance(value, str) and value.isprintable()


def _fault(detail: Mapping[str, Any], document: Any) -> Fault:
    """Follow the fault's location through the document, to its pointer and to the expert and item concerned."""
    path: list[str | int] = []
    names, node, tagged = [], document, None
    for position, step in enumerate(detail["loc"], start=1):
        if isinstance(node, dict) and node is not tagged and step in (node.get("family"), node.get("kind")):
            tagged = node  # Pydantic names the member of a union as if it were a field
            continue
        try:
            node = node[step]
        except (KeyError, IndexError, TypeError):
            if isinstance(node, dict) and position == len(detail["loc"]) and step != "[key]":
                path.append(step)
            continue
        if path[-1:] in (["assessments"], ["rationales"]) and _is_name(step):
            names.append(f"item {step:.200}")
        elif path[-1:] in (["experts"], ["items"]) and isinstance(node, dict) and _is_name(node.get("id")):
            names.append(f"{str(path[-1])[:-1]} {node['id']:.200}")
        elif path == ["answers"] and isinstance(node, dict):
            names += [f"{field} {node[field]:.200}" for field in ("expert", "item") if _is_name(node.get(field))]
        path.append(step)
    subject = ", ".join(names) + ": " if names and detail["type"] != "inconsistent" else ""
    return Fault(subject + cause(detail), pointer=json_pointer(path)[:1000])
