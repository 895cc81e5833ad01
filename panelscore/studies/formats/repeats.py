"""Answers that are there twice: why, and which options would keep all of them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Bools, Ints
from panelscore.studies.formats.answers import LongTable
from panelscore.studies.formats.draft import Draft
from panelscore.tables.grid import Column, combined, first_rows
from panelscore.wording import quoted, shown

ROUND = re.compile(r"(?<![a-z])(?:round|wave|phase|iteration|stage|session|version|ronde|runde|ronda)", re.IGNORECASE)
REMARK = re.compile(r"comment|\bnotes?\b|rationale|reason|remark|justif|timestamp|e-?mail", re.IGNORECASE)
MOST_GROUPS = 12
# In the option `where`, tables of answers have this column too. It holds the name of their file or sheet.
FILE = "file"

_ID = re.compile(r"(?:[\W_]id|(?-i:[a-z]I[dD])|code)$", re.IGNORECASE)
_MOST_COLUMNS = 30


def settle_repeats(draft: Draft, table: LongTable, rows: Ints, cells: Ints, size: int) -> Ints:
    """For each of `size` cells the row of the long table that fills it, or -1. `rows` are to go to `cells`."""
    first = np.full(size, len(table.values))
    np.minimum.at(first, cells, rows)
    if (is_later := first[cells] != rows).any():
        _report(draft, table, rows, cells, is_later, first)
        _check_labels(draft, table, rows, cells)
        if draft.options.duplicates == "last":
            first[cells] = 0
            np.maximum.at(first, cells, rows)
    first[first == len(table.values)] = -1
    return first


def separating(keys: Ints, columns: Mapping[str, Column]) -> list[str]:
    """The few columns that tell apart most of the rows with equal keys, if there are such. Earlier ones go first."""
    chosen: list[str] = []
    n_repeats = n_left = len(keys) - len(first_rows(keys))
    while n_left and len(chosen) < len(columns):
        left = {h: len(keys) - len(first_rows(keys, column.codes)) for h, column in columns.items() if h not in chosen}
        best = min(left, key=left.__getitem__)
        if 4 * left[best] > 3 * n_left:
            break
        chosen.append(best)
        keys, n_left = combined(keys, columns[best].codes), left[best]
    return chosen if 2 * n_left <= n_repeats else []


def item_columns(draft: Draft, headers: Sequence[str], *, safe: bool) -> Proposal:
    description = f"Name each item by {quoted(headers)} together, which keeps every answer."
    return draft.proposal(description, safe=safe, item_columns=[header.replace(",", " ") for header in headers])


def _report(draft: Draft, table: LongTable, rows: Ints, cells: Ints, is_later: Bools, first: Ints) -> None:
    """Refuse the repeats, or say how many the option `duplicates` leaves out."""
    total = _count_with_repeats(table, rows, cells)
    count = f"{total - table.count_answers(rows):,} of {total:,} answers"
    columns = _candidates(draft, table, rows)
    later, earlier = rows[is_later], first[cells[is_later]]
    is_same = np.array_equal(table.values[later], table.values[earlier], equal_nan=True)
    files = {FILE: columns.pop(FILE)} if FILE in columns else {}
    headers = separating(cells, columns) or ([] if is_same else separating(cells, columns := columns | files))
    proposals = list(_keeping(draft, table, rows, cells, {header: columns[header] for header in headers}))
    starts = first_rows(table.experts[later], table.items[later])[:MAX_FAULTS]
    if (kept := draft.options.duplicates) != "refuse":
        places = list(dict.fromkeys(str(table.place(row)) for row in (later if kept == "first" else earlier)[starts]))
        message = f"The {kept} of repeated answers counts, which leaves out {count}, such as {quoted(places[:5])}."
        message += f" But they differ in {quoted(headers)}, so they may be no repeats." if headers else ""
        choices = (Proposal(one.description, {**one.options, "duplicates": "refuse"}) for one in proposals)
        draft.warn("duplicate_answers", message, *choices)
        return
    advice = f"the rows differ in {quoted(headers)}, so set the option item_columns or where"
    if headers == [FILE]:
        advice = f"if the files or sheets are rounds, choose one with the option where, as in {FILE}=NAME"
    elif not headers:
        advice = "set the option duplicates to first or last"
        proposals = list(_choosing(draft, count, is_same=is_same))
    experts, items = list(draft.experts), list(draft.items)
    for row, other in zip(later[starts], earlier[starts], strict=True):
        cause = f"expert {shown(experts[table.experts[row]])} answered item {shown(items[table.items[row]])} twice"
        place = table.place(row)._replace(column=None)
        draft.fault(place, f"{cause}: here and in {table.place(other)}; {advice}", *proposals)
    draft.check()


def _check_labels(draft: Draft, table: LongTable, rows: Ints, cells: Ints) -> None:
    """If repeated answers leave out different bins or options, the first or last of each would be a blend of them."""
    is_labelled = table.slots[rows] >= len(table.levels)
    rows, counts = rows[is_labelled], np.bincount(cells)[cells][is_labelled]
    answers = combined(table.experts[rows], table.items[rows])
    for at in np.setdiff1d(first_rows(answers, counts), first_rows(answers))[:1]:
        cause = "this answer is repeated with other bins or options, so the option duplicates cannot part its rows"
        raise draft.refusal(table.place(rows[at]), f"{cause}; choose with the option where")


def _choosing(draft: Draft, count: str, *, is_same: bool) -> Iterator[Proposal]:
    if is_same:
        yield draft.proposal(f"Count once the {count} that are exact copies.", safe=True, duplicates="first")
    for kept in () if is_same else ("last", "first"):
        yield draft.proposal(f"Let the {kept} in the files count, which leaves out {count}.", duplicates=kept)


def _count_with_repeats(table: LongTable, rows: Ints, cells: Ints) -> int:
    """An expert has answered an item as often as its most frequent level is there."""
    answers = combined(table.experts[rows], table.items[rows])
    most = np.zeros(answers.max(initial=0) + 1, np.int64)
    np.maximum.at(most, answers, np.bincount(cells)[cells])
    return int(most.sum())


def _candidates(draft: Draft, table: LongTable, rows: Ints) -> dict[str, Column]:
    """The other columns whose values experts share, as they share a site or a round but no time of submission."""
    headers = dict.fromkeys(header for part in table.parts for header in part.others if not REMARK.search(header))
    experts, found = table.experts[rows], {}
    needed = min(2, len(first_rows(experts)))
    for header in islice(sorted(headers, key=lambda h: h.casefold() not in draft.list_headers), _MOST_COLUMNS):
        codes, words = table.other_column(header)
        n_experts = np.bincount(codes[rows][first_rows(codes[rows], experts)])
        if 2 * np.count_nonzero(n_experts >= needed) >= np.count_nonzero(n_experts):
            found[header] = Column(codes[rows], words)
    return found


def _keeping(
    draft: Draft, table: LongTable, rows: Ints, cells: Ints, columns: Mapping[str, Column]
) -> Iterator[Proposal]:
    """Rounds are chosen between. Other columns are more likely part of the item, and surely so if they hold ids."""
    rounds = [header for header in columns if ROUND.search(header) or header == FILE]
    if columns and not rounds:
        items, starts = list(draft.items), first_rows(table.items[rows], *(one.codes for one in columns.values()))
        parts = ([items[table.items[rows[at]]], *(one.cell(at) for one in columns.values())] for at in starts[:1_000])
        is_listed = any("_".join(part) in draft.listed for part in parts)
        is_sure = is_listed or all(
            header.casefold() in draft.list_headers or _ID.search(header) or len(column.first_rows()) > MOST_GROUPS
            for header, column in columns.items()
        )
        own = next((part.item_headers for part in table.parts if part.item_headers), ())
        yield item_columns(draft, [*own, *columns], safe=is_sure)
        if is_sure:
            return
    total = _count_with_repeats(table, rows, cells)
    for header in rounds[:1] or list(columns)[:1]:
        column = columns[header]
        values = sorted(column.first_rows(), key=lambda value: (len(value), value), reverse=bool(rounds))
        for value in values if len(values) <= MOST_GROUPS else ():
            own_rows = column.codes == column.words.index(value)
            n_kept = _count_with_repeats(table, rows[own_rows], cells[own_rows])
            yield draft.only(header, value, f"{n_kept:,} of {total:,} answers")
