"""Unread columns that split the experts or the rows into a few groups, of which perhaps only one should be scored."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from panelscore.models.conditions import condition
from panelscore.studies.formats.draft import Candidate, Draft
from panelscore.studies.formats.spreadsheets.columns import column_key, name_of
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.telling_apart import MOST_GROUPS, REMARK
from panelscore.tables.grid import first_rows
from panelscore.tables.numbers import MISSING
from panelscore.wording import plural, shown

GROUP = re.compile(
    r"(?:expert|is)?(?:type|role|groups?|round|wave|phase|panel|team|status|finished|cohort|kind)(?:no|nr|id)?"
)

_SUMMARY = re.compile(
    r"summar|pool|aggreg|combin|consensus|average|mean|total|\bdm\b|decision|preview|test|spam", re.IGNORECASE
)
_PRIVATE_OR_TIME = re.compile(r".*@|[0-9]{1,4}[-/.][0-9]{1,3}[-/.][0-9]")
_LONGEST_VALUE = 80
# To leave out pools loses answers, and is right all the same.
_ODDS_OF_SUMMARIES = 1_000


class _Split:
    """A column over all the tables that have it: for each of its values, the rows, the experts and the items."""

    def __init__(self) -> None:
        self.rows = Counter[str]()
        self.ids: dict[str, dict[str, set[str]]] = {"expert": defaultdict(set), "item": defaultdict(set)}

    def add(self, table: Layout, column: int) -> None:
        codes, words = table.grid.texts[column]
        counts = np.bincount(codes)
        used = np.flatnonzero(counts)[: MOST_GROUPS + 2].tolist()
        values = {code: "" if words[code].casefold() in MISSING - {"none"} else words[code] for code in used}
        for code, value in values.items():
            self.rows[value] += int(counts[code])
        for owner, ids in self.ids.items() if len(self.rows) <= MOST_GROUPS and len(used) <= MOST_GROUPS + 1 else ():
            own = table.experts if owner == "expert" and table.experts else table.column(owner)
            for row in first_rows(codes, own.codes).tolist():
                ids[values[codes[row]]].update(filter(None, [own.cell(row)]))

    def count(self, owner: str) -> int:
        return len(set().union(*self.ids[owner].values()))

    def is_of(self, owner: str) -> bool:
        """Whether each expert, or each item, has one value."""
        return 0 < self.count(owner) == sum(map(len, self.ids[owner].values()))

    def is_grouping(self, header: str) -> bool:
        """A second name for each expert or item is no grouping, and nor are remarks on single answers."""
        if not 1 < len(self.rows) <= MOST_GROUPS:
            return False
        if any(len(value) > _LONGEST_VALUE or _PRIVATE_OR_TIME.match(value) for value in self.rows):
            return False
        if GROUP.fullmatch(column_key(header)) or (self.is_of("expert") and any(map(_SUMMARY.search, self.rows))):
            return True
        if any(self.is_of(owner) and self.count(owner) == len(self.rows) for owner in self.ids):
            return False
        return (self.is_of("expert") or 2 * len(self.rows) <= self.rows.total()) and not REMARK.search(header)


def warn_of_groups(unread: Sequence[tuple[Layout, Sequence[int]]]) -> dict[str, list[Candidate]]:
    """Give each such column its own warning, and return its choices. Each expert's own file may have one value."""
    splits: dict[str, _Split] = defaultdict(_Split)
    for table, columns in unread:
        for column in columns:
            splits[name_of(table.header, column)].add(table, column)
    grouping = {header: split for header, split in splits.items() if split.is_grouping(header)}
    choices = {}
    for header, split in grouping.items():
        draft = unread[0][0].draft
        values = sorted(split.rows, key=lambda value: (bool(_SUMMARY.search(value)), -split.rows[value]))
        counts = ", ".join(
            f"{shown(value or 'NA')} ({plural(len(split.ids['expert'][value]), 'expert')}, "
            f"{plural(split.rows[value], 'row')})"
            for value in values
        )
        message = (
            f"The column {shown(header)} is not read, but splits the {'experts' if split.is_of('expert') else 'rows'} "
            f"into groups: {counts}. All are taken. To take one, set the option where, such as "
            f"{condition(header, '=', values[0])}."
        )
        choices[header] = list(_choices(draft, header, split, values))
        draft.warn("unread_groups", message, *choices[header])
    return choices


def _choices(draft: Draft, header: str, split: _Split, values: list[str]) -> list[Candidate]:
    """Pools and tests are left out. Other groups are all taken, unless the user knows better."""
    is_kind = split.is_of("expert") or GROUP.fullmatch(column_key(header))
    summaries = [value for value in values if is_kind and _SUMMARY.search(value)]
    is_flag = split.is_of("expert") and _SUMMARY.search(header)
    of_all, odds = f"of {split.rows.total():,} rows", _ODDS_OF_SUMMARIES if summaries or is_flag else 0.5
    choices = [draft.only(header, value, f"{split.rows[value]:,} {of_all}") for value in values]
    if summaries and len(values) - len(summaries) > 1:
        choices.insert(0, draft.without(header, summaries, f"{sum(map(split.rows.__getitem__, summaries)):,} {of_all}"))
    take_all = draft.proposal(f"Take all groups, and leave {shown(header)} unread.", ignore_columns=[header])
    choices = [replace(choice, odds=0.5 if at else odds) for at, choice in enumerate(choices)]
    return sorted([take_all, *choices], key=lambda choice: -choice.odds)
