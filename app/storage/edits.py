"""Edits: what a revision changes in a part, item by item.

An entry is an item's id and what the part then has of it: in the outline the item, and of an expert the answer and any
rationale. An id alone removes them. An edit is the JSON of a list of entries, without the first and last two brackets.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic_core import from_json, to_json

Entry = list[Any]


def entries_of(text: str) -> dict[str, Entry]:
    """All that a part has, by item."""
    part = from_json(text)
    if "items" in part:
        return {item["id"]: [item["id"], item] for item in part["items"]}
    entries = {item: [item, answer] for item, answer in part["assessments"].items()}
    for item, rationale in part.get("rationales", {}).items():
        entries.setdefault(item, [item, None]).append(rationale)
    return entries


def given(entry: Entry) -> tuple[Any, str | None]:
    """The answer and the rationale in an expert's entry."""
    _, answer, rationale, *_ = *entry, None, None
    return answer, rationale


def parse(*edits: str) -> list[Entry]:
    return from_json(f"[[{'],['.join(edits)}]]")


def edited(text: str, entries: Iterable[Entry]) -> str:
    part = from_json(text)
    is_outline = "items" in part
    values = {item["id"]: item for item in part["items"]} if is_outline else part["assessments"]
    rationales = part.pop("rationales", {})
    for entry in entries:
        for place, section in ((1, values), (2, rationales)):
            if place < len(entry):
                section[entry[0]] = entry[place]
            else:
                section.pop(entry[0], None)
    if is_outline:
        part["items"] = list(values.values())
    return to_json(part | {"rationales": rationales} if rationales else part).decode()


def between(old: str, new: str, items: Sequence[str] = ()) -> str | None:
    """The edit that makes the one text of the other to the letter, if there is one and it leaves much as it is.

    If `items` are given it has an entry for each of them, even for an answer that was only confirmed.
    """
    after = entries_of(new)
    if not items:
        before = entries_of(old)
        items = [item for item in after | before if before.get(item) != after.get(item)]
        if not 0 < len(items) <= max(len(after) // 2, 10):
            return None
    entries = [after.get(item, [item]) for item in items]
    return to_json(entries).decode()[2:-2] if edited(old, entries) == new else None
