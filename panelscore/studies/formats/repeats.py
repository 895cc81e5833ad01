"""Answers that are there twice, and the readings in which they would not be."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from panelscore.errors import MAX_FAULTS
from panelscore.scoring.arrays import Bools, Ints
from panelscore.studies.formats.answers import LongTable
from panelscore.studies.formats.draft import Candidate, Draft
from panelscore.studies.formats.telling_apart import (
    FILE,
    FLAGS,
    MOST_GROUPS,
    PERSON,
    REMARK,
    Rows,
    in_order,
    is_bookkeeping,
    is_round,
)
from panelscore.tables.grid import Column, combined, first_rows
from panelscore.wording import quoted, shown

_ID = re.compile(r"(?:[\W_]id|(?-i:[a-z]I[dD])|code)$", re.IGNORECASE)
_STATUS = re.compile(r"finish|complete|status|progress|submitted|final|latest|valid", re.IGNORECASE)
_MOST_COLUMNS = 40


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


def item_columns(draft: Draft, headers: Sequence[str], *, safe: bool = False, odds: float = 1) -> Candidate:
    description = f"Name each item by {quoted(headers)}{' together' * (len(headers) > 1)}."
    return draft.proposal(description, safe=safe, odds=odds, item_columns=[one.replace(",", " ") for one in headers])


def _report(draft: Draft, table: LongTable, rows: Ints, cells: Ints, is_later: Bools, first: Ints) -> None:
    """Refuse the repeats, or say how many the option `duplicates` leaves out."""
    later, earlier = rows[is_later], first[cells[is_later]]
    repeats = _Repeats(draft, table, rows, cells, later, earlier)
    draft.n_repeats, headers = repeats.total - table.count_answers(rows), repeats.headers
    count = f"{draft.n_repeats:,} of {repeats.total:,} answers"
    starts = first_rows(table.experts[later], table.items[later])[:MAX_FAULTS]
    if (kept := draft.options.duplicates) != "refuse":
        places = list(dict.fromkeys(str(table.place(row)) for row in (later if kept == "first" else earlier)[starts]))
        message = f"The {kept} of repeated answers counts, which leaves out {count}, such as {quoted(places[:5])}."
        message += f" But they differ in {quoted(headers)}, so they may be no repeats." if headers else ""
        choices = (replace(one, options=one.options | {"duplicates": "refuse"}, safe=False) for one in repeats.likely)
        draft.warn("duplicate_answers", message, *choices)
        return
    advice = f"the rows differ in {quoted(headers)}, so set the option item_columns or where"
    if headers == [FILE]:
        advice = f"if the files or sheets are rounds, choose one with the option where, as in {FILE}=NAME"
    elif not headers:
        advice = "set the option duplicates to first or last"
    draft.proposals += [*repeats.likely, *repeats.choices(count), *repeats.unlikely]
    experts, items = list(draft.experts), list(draft.items)
    for row, other in zip(later[starts], earlier[starts], strict=True):
        cause = f"expert {shown(experts[table.experts[row]])} answered item {shown(items[table.items[row]])} twice"
        draft.fault(table.place(row)._replace(column=None), f"{cause}: here and in {table.place(other)}; {advice}")
    draft.check()


def _check_labels(draft: Draft, table: LongTable, rows: Ints, cells: Ints) -> None:
    """If repeated answers leave out different bins or options, the first or last of each would be a blend of them."""
    is_labelled = table.slots[rows] >= len(table.levels)
    rows, counts = rows[is_labelled], np.bincount(cells)[cells][is_labelled]
    answers = combined(table.experts[rows], table.items[rows])
    for at in np.setdiff1d(first_rows(answers, counts), first_rows(answers))[:1]:
        cause = "this answer is repeated with other bins or options, so the option duplicates cannot part its rows"
        raise draft.refusal(table.place(rows[at]), f"{cause}; choose with the option where")


class _Repeats:
    """The other columns may show that repeats are of other experts, items or rounds, or that some were not finished."""

    def __init__(self, draft: Draft, table: LongTable, rows: Ints, cells: Ints, later: Ints, earlier: Ints) -> None:
        self._draft, self._table, self._rows, self._cells = draft, table, rows, cells
        self.total = self._count(np.ones(len(rows), bool))
        self._is_same = np.array_equal(table.values[later], table.values[earlier], equal_nan=True)
        self.likely: list[Candidate] = []
        """What is likelier than that the answers were just given again."""
        self.unlikely: list[Candidate] = []
        self.headers: list[str] = []
        """The columns that those rest on."""
        self._is_reversed, self._blend_odds, self._columns = False, 1.0, dict[str, Column]()
        names = dict.fromkeys(header for part in table.parts for header in part.others)
        ranked = sorted(names, key=lambda name: (name.casefold() not in draft.list_headers, not _ID.search(name)))
        for header in islice((name for name in ranked if not (name == FILE and self._is_same)), _MOST_COLUMNS):
            codes, words = column = table.other_column(header)
            if len(differing := np.flatnonzero(codes[later] != codes[earlier])[:100]):
                self._columns[header] = Column(codes[rows], words)
                if is_round(header, words) or re.match(r"[0-9]{4}-[0-9-]{5}.[0-9]+:", words[-1]):
                    pairs = [[column.cell(earlier[at]), column.cell(later[at])] for at in differing]
                    self._is_reversed = all(in_order(pair) != pair for pair in pairs)
        self._find(Rows(table.experts[rows], table.items[rows], table.slots[rows]))

    def choices(self, count: str) -> Iterator[Candidate]:
        """To let one of each count. The newest goes first, in whichever order the rows are."""
        if self._is_same:
            description = f"Count once the {count} that are exact copies."
            yield self._draft.proposal(description, safe=not self.likely, duplicates="first")
        elif self._blend_odds:
            for kept, odds in zip(("last", "first")[:: -1 if self._is_reversed else 1], (1, 0.9), strict=True):
                description = f"Let the {kept} in the files count, which leaves out {count}."
                yield self._draft.proposal(description, odds=odds * self._blend_odds, duplicates=kept)

    def _find(self, rows: Rows) -> None:
        columns = {header: column for header, column in self._columns.items() if not REMARK.search(header)}
        rounds = [header for header, column in columns.items() if is_round(header, column.used())]
        plain = {h: c for h, c in columns.items() if h not in rounds and not is_bookkeeping(h, c.words)}
        # Files are rounds only if no column is, and part of an item only if no column does as well.
        rounds.sort(key=FILE.__eq__)
        plain = dict(sorted(plain.items(), key=lambda pair: pair[0] == FILE))
        self._find_experts(rows, plain)
        self._find_items(rows.within(*(columns[header] for header in rounds)), plain)
        for header in rounds[:1]:
            # The earlier rounds are no loss. To blend rounds is a choice only if the last lacks many answers.
            *earlier, last = in_order(columns[header].used())
            odds = (len(earlier) + 1) ** 2
            self._add([header], *self._only(header, [last, *earlier[::-1]], odds))
            self._blend_odds = 0.3 * odds * (self._count_of(header, last) < rows.n_answers())
        for header in [one for one in columns if _STATUS.search(one) and rows.is_settled_by(columns[one])][:2]:
            best = max(columns[header].used()[:200], key=lambda value: self._count_of(header, value))
            self.unlikely += self._only(header, [best], odds=1.5 if len(columns[header].used()) < 4 else 0.9)

    def _find_experts(self, rows: Rows, columns: Mapping[str, Column]) -> None:
        """A column that parts each expert into several may hold the real ids."""
        is_flag = {expert.casefold() for expert in self._draft.experts} <= FLAGS
        for header, column in columns.items():
            if (is_flag or PERSON.search(header)) and rows.splits_experts(column):
                description, odds = f"The column {shown(header)} names the expert.", 1 if PERSON.search(header) else 0.4
                self._add([header], self._draft.proposal(description, odds=odds, rename_columns=[f"{header}=expert"]))

    def _find_items(self, rows: Rows, columns: Mapping[str, Column]) -> None:
        """The columns that a list of items has too are tried by themselves as well."""
        draft, own = self._draft, next((part.item_headers for part in self._table.parts if part.item_headers), ())
        listed = {header: column for header, column in columns.items() if header.casefold() in draft.list_headers}
        for found, is_better in filter(None, map(rows.naming, (columns, listed))):
            headers = [header for header in self._table.parts[0].others if header in found]
            headers += [header for header in found if header not in headers]
            is_sure = all(header in listed or _ID.search(header) for header in headers)
            candidate = item_columns(draft, [*own, *headers], safe=is_better and is_sure and not self.likely)
            if is_better:
                self._add(headers, candidate)
                self._blend_odds = 0.3
            else:
                self.unlikely.append(replace(candidate, odds=1 if is_sure else 0.3))
            if len(headers) == 1 and not is_sure:  # it may be a round by another name
                self.unlikely += self._only(headers[0], in_order(columns[headers[0]].used())[::-1])

    def _add(self, headers: Sequence[str], *candidates: Candidate) -> None:
        self.headers += [header for header in headers if header not in self.headers]
        self.likely += candidates

    def _only(self, header: str, values: Sequence[str], odds: float = 1) -> Iterator[Candidate]:
        for value in values if len(values) <= MOST_GROUPS else values[:1]:
            count = f"{self._count_of(header, value):,} of {self.total:,} answers"
            yield replace(self._draft.only(header, value, count), odds=odds)

    def _count_of(self, header: str, value: str) -> int:
        return self._count(self._columns[header].codes == self._columns[header].words.index(value))

    def _count(self, chosen: Bools) -> int:
        """An expert has answered an item as often as its most frequent level is there."""
        rows, cells = self._rows[chosen], self._cells[chosen]
        answers = combined(self._table.experts[rows], self._table.items[rows])
        most = np.zeros(answers.max(initial=0) + 1, np.int64)
        np.maximum.at(most, answers, np.bincount(cells)[cells])
        return int(most.sum())
