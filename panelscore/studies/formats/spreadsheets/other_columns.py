"""What a table holds besides its known columns. It is passed over only if it plainly has no bearing on the scores."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from panelscore.errors import Proposal
from panelscore.studies.formats.spreadsheets.columns import KNOWN, REALIZATION, SCALE, column_key, key, name_of
from panelscore.studies.formats.spreadsheets.fields import SCALES
from panelscore.studies.formats.spreadsheets.groups import GROUP, warn_of_groups
from panelscore.studies.formats.spreadsheets.layouts import Survey
from panelscore.studies.formats.spreadsheets.levels import are_roles, is_confidence, role
from panelscore.studies.formats.spreadsheets.respondents import FORM_BOOKKEEPING
from panelscore.studies.formats.spreadsheets.stray_rows import TWO_TABLES
from panelscore.studies.formats.spreadsheets.table import Table
from panelscore.tables.grid import first_rows
from panelscore.tables.numbers import MISSING, is_number, readings
from panelscore.wording import quoted, shown

# These may hold numbers, and still say nothing about the panel.
_BOOKKEEPING = {"id", "index", "row", "no", "nr", "x", "unnamed0", "date", "timestamp"}
_BOOKKEEPING |= {"note", "notes", "comment", "comments"}
# These only describe, so that a second one does no harm.
_DESCRIPTIVE = {"name", "itemname", "variablename", "description", "question", "questiontext"}
_NUMBERS = "it holds numbers"
_NO_HEADER = "the column has no header"
_WORDS_LOOKED_AT, _MOST_IGNORED = 20_000, 200


def check_table_beside(table: Table[Any]) -> None:
    """Realizations that stand after an empty column, with ids of their own, don't belong to the rows of answers."""
    end = table.fields.get("realization", 0)
    start = max((column + 1 for column in range(end) if not table.header.cell(column)), default=0)
    ids_and_values = [table.fields.get(field, 0) for field in ("expert", "item")] + table.layout.values
    if max(ids_and_values) < start < end and start not in (table.fields.get("scale"), table.fields.get("unit")):
        table.draft.fault(table.place(column=start), TWO_TABLES)


def unread_columns(table: Table[Any]) -> list[int]:
    """The columns that hold something, and that neither the layout nor an option has a use for."""
    used = {*table.fields.values(), *map(table.find, table.draft.where.columns)}
    rows = (table.header, *table.layout.more_headers)
    unused = (c for c in table.others() if c not in used and not any(table.headers.is_ignored(r, c) for r in rows))
    return [column for column in unused if any(map(_is_something, table.grid.texts[column].used()))]


def check_other_columns(tables: Sequence[Table[Any]]) -> None:
    unread = [(table, unread_columns(table)) for table in tables]
    grouping = warn_of_groups(
        [(table, columns) for table, columns in unread if table.layout.kind in ("answers", "experts")]
    )
    for table, columns in unread:
        titles, passed, doubts = table.headers.titles(table.header), [], {}
        first = min([*table.fields.values(), *table.layout.values])
        for column in columns:
            title, name = titles.get(column, ""), name_of(table.header, column)
            is_leading = not title and column < first
            if not (is_leading or column_key(title) in _BOOKKEEPING) and (why := _doubt(table, column, title, columns)):
                doubts[column] = why
            elif is_confidence(title):
                message = f"{table.sheet.name}: {shown(name)} is not a percentage for an interval"
                table.draft.warn("unread_confidence", f"{message}, so the answers are taken at their stated levels.")
            elif name not in grouping and not (is_leading and "".join(table.grid.texts[column].words).isdigit()):
                passed.append(name)
        if passed:
            table.draft.warn("unread_columns", f"{table.sheet.name}: these columns are not read: {quoted(passed)}.")
        table.draft.proposals += _remedies(tables, table, doubts, grouping)
        for column, why in doubts.items():
            cause = f"the column {shown(titles[column])} is not understood" if column in titles else _NO_HEADER
            advice = "say what it is in the option rename_columns, or name it in the option ignore_columns"
            table.draft.fault(table.place(column=column), f"{cause}, but {why}; {advice}")


def _is_something(cell: str) -> bool:
    return cell.casefold() not in MISSING and bool(key(cell))


def _kinds(table: Table[Any], column: int) -> Counter[str]:
    """How many of a column's cells are numbers, numbers with a sign, scales and other text."""
    codes, words = table.grid.texts[column]
    counts, kinds = np.bincount(codes), Counter[str]()
    for code in np.flatnonzero(counts)[:_WORDS_LOOKED_AT].tolist():
        if _is_something(word := words[code]):
            kinds[_kind(word)] += int(counts[code])
    return kinds


def _kind(word: str) -> str:
    if is_number(word):
        return "number" if readings(word) else "signed"
    return "scale" if key(word) in SCALES else "text"


def _doubt(table: Table[Any], column: int, title: str, unread: list[int]) -> str | None:
    """Why a column may be a confidence, or a mistyped level, realization or scale."""
    name, kinds = column_key(title), _kinds(table, column)
    if table.layout.kind == "answers" and is_confidence(title) and kinds["number"] + kinds["signed"]:
        return "it gives a confidence, which is read only beside a lower bound, a best guess and an upper bound"
    is_vague = _lacks_confidence(table)
    n_numbers = kinds["number"] + kinds["signed"] * (is_vague or table.has_signs() or isinstance(table.layout, Survey))
    has_numbers = n_numbers >= max(kinds["text"], 1)
    if isinstance(table.layout, Survey):
        # Forms ask for age and experience too, but hardly among their questions, or in a run of columns.
        is_among = min(table.layout.values) < column < max(table.layout.values)
        is_among |= any(one.name and one.name in title for one in table.layout.questions)
        is_run = sum(abs(other - column) < 3 and title[:4] == table.header.cell(other)[:4] for other in unread) > 2
        is_suspect = has_numbers and (is_among or is_run) and not FORM_BOOKKEEPING.search(name)
        return "it holds numbers among the questions" if is_suspect else None
    if name in KNOWN - _DESCRIPTIVE and not (table.item_columns and name == "item"):
        return "its header is a known one that this table has no use for, or has twice"
    if similar := difflib.get_close_matches(name, f"{REALIZATION} {SCALE}".split(), 1, 0.8):
        return f"its header is close to {similar[0]!r}"
    if kinds["scale"] >= max(kinds["text"], 1) or re.fullmatch(r"(is|use)?log(scale|arithmic)?", name):
        return "it seems to give the scale, which is uniform or log"
    if "realization" in table.fields:
        has_truth = table.cells([table.fields["realization"]]).test(is_number)[:, 0]
        if (table.grid.texts[column].test(lambda cell: key(cell) == "target") & has_truth).any():
            return "it says target beside a realization, which would make a calibration item"
    if not has_numbers or GROUP.fullmatch(name):
        return None
    return "it holds numbers, and may be a confidence" if is_vague else _NUMBERS


def _remedies(
    tables: Sequence[Table[Any]], table: Table[Any], doubts: dict[int, str], grouping: dict[str, list[Proposal]]
) -> Iterator[Proposal]:
    """Numbers that describe an expert are safe to ignore, and so are those of an item whose true value is elsewhere."""
    draft, ignorable = table.draft, {True: list[str](), False: list[str]()}
    has_truths = any("realization" in other.fields or other.layout.kind == "realizations" for other in tables)
    owners = {owner: ids.codes for owner in ("expert", "item") if doubts and (ids := table.column(owner)).codes.any()}
    for column, why in islice(doubts.items(), _MOST_IGNORED):
        name, codes = name_of(table.header, column), table.grid.texts[column].codes
        is_of = {owner: len(first_rows(ids)) == len(first_rows(ids, codes)) for owner, ids in owners.items()}
        is_shared = len(first_rows(codes)) < len(table)
        meaning = "realization" if is_of.get("item") and not has_truths else None
        if _kinds(table, column)["scale"]:
            meaning = "scale"
        elif key(name) == "mode" and are_roles(table.layout.labels) and len(table.layout.labels) == 2:
            meaning = "best guess"
        elif _lacks_confidence(table) and (is_confidence(name) or ("item" in owners and not (meaning and is_shared))):
            meaning = "confidence"
        if meaning and meaning not in table.fields:
            yield draft.proposal(f"The column {shown(name)} gives the {meaning}.", rename_columns=[f"{name}={meaning}"])
        yield from grouping.get(name, ()) if is_of.get("expert") and not is_confidence(name) else ()
        repeats = is_shared or len(table) < 2 or not table.layout.values
        is_safe = why == _NUMBERS and name not in grouping and not meaning and any(is_of.values()) and repeats
        ignorable[is_safe].append(name)
    for is_safe, names in ignorable.items():
        if names:
            yield draft.proposal(f"Leave unread: {quoted(names)}.", safe=is_safe, ignore_columns=names)


def _lacks_confidence(table: Table[Any]) -> bool:
    """Whether the answers are bounds with no level, and no confidence is read."""
    return "lower" in map(role, table.layout.labels) and "confidence" not in table.fields
