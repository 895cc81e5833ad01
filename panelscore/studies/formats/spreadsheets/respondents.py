"""Who filled in each row of a form. People type their own name; addresses serve to join them, and go no further."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.spreadsheets.columns import (
    EXPERT_IDS,
    ITEM_IDS,
    TOURNAMENT_IDS,
    assign,
    column_key,
    is_unnamed,
    name_of,
)
from panelscore.studies.formats.spreadsheets.table import StudyTable
from panelscore.studies.formats.telling_apart import PERSON, REMARK, is_bookkeeping
from panelscore.tables.grid import Column, first_rows
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Row
from panelscore.wording import quoted, shown

# What form tools surely record of each response. Such a column is never taken for a question.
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
_LONGEST_NAME = 500


def respondent_fields(table: StudyTable, body: Sequence[Row]) -> dict[str, int]:
    """The columns that say who answered. Forms often have such columns and leave them empty."""
    headers, rows, questions = table.headers, table.header_rows, set(table.values)
    found: dict[str, int] = {}
    for row in rows:
        for column, title in headers.titles(row).items():
            if column not in questions and any(one.cell(column) for one in body):
                name = column_key(title)
                fields = [field for field, pattern in _HEADERS.items() if pattern.fullmatch(name)]
                fields += ["name"] if _YOUR_ID.search(title[:500]) else []
                fields = ["expert"] if name in EXPERT_IDS else ["item"] if name in ITEM_IDS - {"question"} else fields
                found |= {field: column for field in fields[:1] if field not in found or name == "expert"}
    if not table.labels and not found.keys() & {"expert", "first", "last", "name"}:
        keys = {column: column_key(title) for column, title in headers.titles(rows[0]).items()}
        found |= assign(keys, {"expert": TOURNAMENT_IDS["expert"]})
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
    if kept <= {"email"} and not table.draft.options.expert_per_sheet:
        kept = {"response"}
    return {field: column for field, column in found.items() if field in {*kept, "item"}}


def identify(tables: Sequence[StudyTable], parts: Sequence[Hashable]) -> list[Column]:
    """The expert of each row of each table. Tables of one part have the same questions."""
    people = _People(tables[0].draft)
    met = []
    for table, part in zip(tables, parts, strict=True):
        if "response" in table.fields:
            _take_responses(table, is_joined=len(set(parts)) > 1)
        names = [table.column(field) for field in ("first", "last", "email")]
        rows = first_rows(*(column.codes for column in names)) if {"first", "last"} & table.fields.keys() else ()
        cells = [tuple(column.cell(row) for column in names) for row in rows]
        met.append({(first, last): people.meet(f"{first} {last}", email, part) for first, last, email in cells})
    people.join()
    columns = []
    for table, persons in zip(tables, met, strict=True):
        column = table.column("response" if "response" in table.fields else "expert")
        if persons:
            found = (persons[table.text(row, "first"), table.text(row, "last")] for row in range(len(table)))
            column = Column.of([person.id if person else "" for person in found])
        field = next((field for field in ("first", "last", "expert", "response") if field in table.fields), "")
        for row in np.flatnonzero((column.codes == 0) & table.has_values(table.values))[:MAX_FAULTS].tolist():
            cause = "the row has no first or last name" if persons else "the row has answers but no expert"
            table.draft.fault(table.place(row, table.fields.get(field)), cause, *_other_ids(table, besides=field))
        columns.append(column)
    return columns


def _take_responses(table: StudyTable, *, is_joined: bool) -> None:
    """The number of a response tells the rows of one form apart, but says nothing about those of another."""
    header = name_of(table.header, table.fields["response"])
    cause = f"no column has a known header for the expert's name, so {shown(header)}"
    advice = "name the column that says who answered in the option rename_columns"
    proposals = list(_other_ids(table, "response"))
    if is_joined:
        raise table.draft.refusal(table.place(), f"{cause} cannot join the forms; {advice}", *proposals)
    message = f"{table.sheet.name}: {cause} is taken as the expert's id. To change that, {advice}."
    table.draft.warn("experts_by_response", message, *proposals)


def _other_ids(table: StudyTable, besides: str) -> Iterator[Proposal]:
    """The columns that have a name or a code for most rows with answers. Someone may have begun twice."""
    is_given = table.cells(table.values).test(lambda word: not table.is_missing(word))
    is_answered, is_whole = is_given.any(axis=1), is_given.sum(axis=1) == is_given.sum(axis=1).max(initial=0)
    is_whole = is_whole if is_whole.sum() > 5 else is_answered
    for column, name in list(table.others().items())[:100]:
        codes, words = table.grid.texts[column]
        cells = [words[code] for code in np.unique(codes[is_answered]).tolist()]
        is_name = all(cell and "@" not in cell and not re.match(r"[0-9]+[-/.:][0-9]", cell) for cell in cells)
        is_name &= column != table.fields.get(besides) and not (is_bookkeeping(name) or REMARK.search(name))
        is_person = bool(PERSON.search(name) or re.search(r"(?<![a-z])(?:id|code)$", name, re.IGNORECASE))
        is_own = len(np.unique(codes[is_whole])) == is_whole.sum() and not all(map(is_number, cells))
        if is_name and (is_own or (len(cells) > 2 and 4 * len(cells) > is_answered.sum() and is_person)):
            description, odds = f"The column {shown(name)} names the expert.", 1 if is_person else 0.05
            yield table.draft.proposal(description, odds=odds, rename_columns=[f"{name}=expert"])


@dataclass(eq=False)
class _Person:
    id: str
    """The name as first given."""
    addresses: set[str] = field(default_factory=set)
    parts: set[Hashable] = field(default_factory=set)


class _People:
    """Tells people apart by name, in which letter case and the order of words don't matter."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._people: dict[tuple[str, ...], _Person] = {}

    def meet(self, name: str, address: str, part: Hashable) -> _Person | None:
        """Who has filled in the form for a part of the questions, if they gave a name. `join` may change the id."""
        if not (words := [word for word in name[:_LONGEST_NAME].split() if "@" not in word]):
            return None
        person = self._people.setdefault(tuple(sorted(map(folded, words))), _Person(" ".join(words)))
        self._draft.limit(len(self._people) // 2, "experts", "max_experts")
        person.addresses.update(word for word in address[:_LONGEST_NAME].casefold().split() if "@" in word.strip("@"))
        person.parts.add(part)
        return person

    def join(self) -> None:
        """Take names for one person if they fill in different parts, and share an address or all but their accents."""
        joined, shared = [], []
        for group in self._groups(lambda person: person.addresses):
            if _complement(group):
                joined += self._merge(group)
            elif len({person.id for person in group}) > 1:
                shared += [person.id for person in group]
        for group in self._groups(lambda person: [_without_accents(person.id)]):
            if _complement(group) and sum(bool(person.addresses) for person in group) < 2:
                joined += self._merge(group)
        if joined:
            message = "These names are taken for one expert, as their address or their letters agree"
            self._draft.warn("joined_names", f"{message}: {quoted(joined)}.")
        if shared:
            message = "These names share an email address but answer the same questions, so they stay apart"
            self._draft.warn("shared_addresses", f"{message}: {quoted(shared)}.")
        self._warn()

    def _groups(self, keys: Callable[[_Person], Iterable[str]]) -> list[list[_Person]]:
        groups = defaultdict(list)
        for person in self._people.values():
            for key in sorted(keys(person)):
                groups[key].append(person)
        return [group for group in groups.values() if len(group) > 1]

    def _merge(self, group: list[_Person]) -> list[str]:
        first, names = group[0], [person.id for person in group]
        for person in self._people.values():
            if person.id in names:
                first.parts |= person.parts
                first.addresses |= person.addresses
                person.id, person.parts, person.addresses = first.id, first.parts, first.addresses
        return [" = ".join(names)]

    def _warn(self) -> None:
        people = {person.id: person for person in self._people.values()}.values()
        if doubtful := [person.id for person in people if len(person.addresses) > 1]:
            message = f"Each of these names has several email addresses and is taken as one expert: {quoted(doubtful)}."
            self._draft.warn("shared_names", message)
        n_parts = len(set().union(*(person.parts for person in people)))
        if halves := [person.id for person in people if len(person.parts) < n_parts]:
            message = f"These experts have filled in one form but not another: {quoted(halves)}."
            self._draft.warn("missing_parts", f"{message} Check that a name is spelled the same in both.")


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _complement(group: list[_Person]) -> bool:
    return sum(len(person.parts) for person in group) == len(set().union(*(person.parts for person in group)))


def _without_accents(name: str) -> str:
    letters = (letter for letter in unicodedata.normalize("NFKD", folded(name)) if not unicodedata.combining(letter))
    return " ".join(sorted("".join(letters).split()))
