"""Who filled in each row of a form."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.studies.formats.people import People
from panelscore.studies.formats.spreadsheets.columns import (
    EXPERT_IDS,
    ITEM_IDS,
    Headers,
    column_key,
    is_unnamed,
    name_of,
)
from panelscore.studies.formats.spreadsheets.table import Table
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.grid import Column, first_rows
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Row
from panelscore.wording import shown

# What form tools record of each response, with or without spaces.
FORM_BOOKKEEPING = re.compile(r"timing|time$|click|pagesubmit|duration|progress|latitude|longitude|lastpage|^seed$")

_YOUR_ID = re.compile(
    r"\byour (?:(?:unique|personal|own|full|assigned|anonymous|participant|expert) )*"
    r"(?:name|id|code|identifier|initials|alias|pseudonym)\b",
    re.IGNORECASE,
)
_ASKING = r"(?:q?[0-9]{1,3})?(?:whatisyour|pleaseenteryour|enteryour|your|recipient|respondent|participant|expert)?"
_HEADERS = {
    "first": re.compile(rf"{_ASKING}(?:first|given|fore)names?"),
    "last": re.compile(rf"{_ASKING}(?:last|family|sur)name"),
    "name": re.compile(
        rf"{_ASKING}(?:full)?name(?:andsurname|surname)?|{_ASKING}(?:initials|alias|pseudonym|codename)"
    ),
    "email": re.compile(rf"{_ASKING}email(?:address)?"),
    "response": re.compile(r"responseid|token|id"),
}


def respondent_fields(
    headers: Headers, rows: Sequence[Row], body: Sequence[Row], questions: set[int], options: ImportOptions
) -> dict[str, int]:
    """The columns that say who answered. Forms often have such columns and leave them empty."""
    found: dict[str, int] = {}
    for row in rows:
        for column, title in headers.titles(row).items():
            if column not in questions and any(one.cell(column) for one in body):
                name = column_key(title)
                fields = [field for field, pattern in _HEADERS.items() if pattern.fullmatch(name)]
                fields += ["name"] if _YOUR_ID.search(title[:500]) else []
                fields = ["expert"] if name in EXPERT_IDS else ["item"] if name in ITEM_IDS - {"question"} else fields
                found |= {field: column for field in fields[:1] if field not in found or name == "expert"}
    if found.get("item", -1) == found.get("expert"):  # pandas names each row of its header in the first column
        del found["item"]
    if parts := headers.item_columns(rows[0]):
        found["item"] = parts[0]
    if "name" in found:  # beside a surname it is the first name; beside both it is the whole
        whole = found.pop("name")
        found["first"] = found.get("first", whole)
    if is_unnamed(rows[0].cell(0)) and 0 not in {*questions, *found.values()} and body and body[0].cell(0):
        found.setdefault("response" if is_number(body[0].cell(0)) or "first" in found else "expert", 0)
    kept = {"expert"} if "expert" in found else {"first", "last", "email"} & found.keys()
    if kept <= {"email"} and not options.expert_per_sheet:
        kept = {"response"}
    return {field: column for field, column in found.items() if field in {*kept, "item"}}


def identify(tables: Sequence[Table[Any]], parts: Sequence[Hashable]) -> list[Column]:
    """The expert of each row of each table. Tables of one part have the same questions."""
    people = People(tables[0].draft)
    met = []
    for table, part in zip(tables, parts, strict=True):
        if "response" in table.fields:
            _take_responses(table, is_joined=len(set(parts)) > 1)
        names = [table.column(field) for field in ("first", "last", "email")]
        rows = (
            first_rows(*(column.codes for column in names)).tolist() if {"first", "last"} & table.fields.keys() else []
        )
        cells = [tuple(column.cell(row) for column in names) for row in rows]
        met.append({(first, last): people.meet(f"{first} {last}", email, part) for first, last, email in cells})
    people.join()
    columns = []
    for table, persons in zip(tables, met, strict=True):
        column = table.column("response" if "response" in table.fields else "expert")
        if persons:
            found = (persons[table.text(row, "first"), table.text(row, "last")] for row in range(len(table)))
            index = {"": 0}
            codes = [index.setdefault(person.id if person else "", len(index)) for person in found]
            column = Column(np.array(codes, np.int32), list(index))
        field = next((field for field in ("first", "last", "expert", "response") if field in table.fields), "")
        for row in np.flatnonzero((column.codes == 0) & table.has_values(table.layout.values))[:MAX_FAULTS].tolist():
            cause = "the row has no first or last name" if persons else "the row has answers but no expert"
            table.draft.fault(table.place(row, table.fields.get(field)), cause, *_other_ids(table, besides=field))
        columns.append(column)
    return columns


def _take_responses(table: Table[Any], *, is_joined: bool) -> None:
    """The number of a response tells the rows of one form apart, but says nothing about those of another."""
    header = name_of(table.header, table.fields["response"])
    cause = f"no column has a known header for the expert's name, so {shown(header)}"
    advice = "name the column that says who answered in the option rename_columns"
    if is_joined:
        raise table.draft.refusal(
            table.place(), f"{cause} cannot join the forms; {advice}", *_other_ids(table, "response")
        )
    message = f"{table.sheet.name}: {cause} is taken as the expert's id. To change that, {advice}."
    table.draft.warn("experts_by_response", message, *_other_ids(table, "response"))


def _other_ids(table: Table[Any], besides: str) -> Iterator[Proposal]:
    """The columns that are different in every row with answers. Addresses and times are no names."""
    is_answered = table.has_values(table.layout.values)
    for column, name in list(table.others().items())[:100]:
        codes, words = table.grid.texts[column]
        cells = [words[code] for code in np.unique(codes[is_answered]).tolist()]
        is_name = all(cell and "@" not in cell and not re.match(r"[0-9]+[-/.:][0-9]", cell) for cell in cells)
        is_name &= not FORM_BOOKKEEPING.search(column_key(name))
        if column != table.fields.get(besides) and is_name and len(cells) == is_answered.sum():
            yield table.draft.proposal(f"The column {shown(name)} names the expert.", rename_columns=[f"{name}=expert"])
