"""What unknown headers may mean, judged by the cells below them. These are only ever proposed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice, product
from pathlib import PurePosixPath
from typing import Any, NamedTuple, Self

import numpy as np

from panelscore.errors import InvalidInputError, Proposal
from panelscore.studies.formats.draft import Candidate, Draft
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.formats.spreadsheets.columns import CHANCES, EXPERT_IDS, HEADERS, Headers, assign, key, name_of
from panelscore.studies.formats.spreadsheets.levels import is_level, role
from panelscore.studies.formats.spreadsheets.other_columns import GROUP
from panelscore.studies.formats.spreadsheets.questions import is_answer
from panelscore.studies.formats.spreadsheets.table import StudyTable
from panelscore.studies.formats.telling_apart import FLAGS, PERSON, REMARK, Rows, is_bookkeeping, is_round
from panelscore.tables.grid import Column
from panelscore.tables.numbers import MISSING, is_number
from panelscore.tables.sheets import Row, Sheet
from panelscore.wording import quoted, shown

_NAME = re.compile(r"name|^id$")
# Known headers that are so only for want of a better one.
_WEAK = {"id", "question", "name", "description"}
_WORD = re.compile(r"[^\W_]+")
_EXCERPT_CELLS, _MOST_COLUMNS, _MOST_CHOICES, _MOST_PAIRS = 100_000, 100, 4, 10_000
# The odds of each further choice against the one before it.
_FADING = 0.6


class _Guess(NamedTuple):
    """The columns that may have a meaning, the likeliest first. None stands for the option `expert_per_sheet`."""

    meaning: str
    columns: Sequence[int | None]
    is_sure: bool = False


class Excerpt:
    """A header and the first rows below it."""

    def __init__(self, sheet: Sheet, header: Row, headers: Headers, fields: Mapping[str, int] = {}) -> None:
        self.sheet, self.header, self.headers, self.fields = sheet, header, headers, fields
        self.titles = headers.titles(header)
        self.keys = headers.keys(header, self.titles)
        rows = sheet.head
        with suppress(InvalidInputError):
            rows = list(islice(sheet.rows(), _EXCERPT_CELLS // len(header.cells) + 50))
        rows = [row for row in rows if row.line > header.line and row.n_filled > 1]
        columns = (c for c in range(min(len(header.cells), _MOST_COLUMNS)) if not headers.is_ignored(header, c))
        cells = {column: [row.cell(column) for row in rows] for column in columns}
        self.values = {c: own for c in cells if (own := {cell for cell in cells[c] if cell.casefold() not in MISSING})}
        self.columns = {column: Column.of(cells[column]) for column in self.values}
        self.n_rows = len(rows)

    @classmethod
    def of_source(cls, source: StudySource, headers: Headers) -> Self | None:
        """The header is taken to be the first of the fullest rows, under the delimiter that gives the most cells."""
        rows = [(sheet, row) for sheet in source.sheets for row in sheet.head[:-1]]
        found = max(rows, key=lambda one: _fullness(headers, *one), default=None)
        return found and cls(*found, headers)

    def name(self, column: int) -> str:
        return name_of(self.header, column)

    def is_twin(self, other: Self) -> bool:
        """Whether two tables are copies of one sheet, whose header may have the expert's name."""
        own, theirs = self.header.cells, other.header.cells
        return len(own) == len(theirs) and 4 * sum(map(str.__ne__, own, theirs)) <= len(own) - 1

    def free(self) -> list[int]:
        """The columns that hold something and have no certain meaning."""
        known = {column for column, name in self.keys.items() if name not in _WEAK}
        levels = {column for column, title in self.titles.items() if is_level(title) or role(title)}
        return [column for column in self.values if column not in known | levels]

    def is_numeric(self, column: int) -> bool:
        return 2 * sum(map(is_number, self.values[column])) > len(self.values[column])

    def may_be_ids(self, column: int) -> bool:
        """Ids are text or whole numbers, and in answers they repeat."""
        values = self.values[column]
        is_measure = self.is_numeric(column) and not all(map(str.isdigit, values))
        is_row_number = column not in self.titles and len(values) == self.n_rows and self.is_numeric(column)
        return not (is_measure or is_row_number or REMARK.search(self.name(column)))


def guess_columns(draft: Draft, excerpt: Excerpt, others: Sequence[Excerpt], form: StudyTable | None) -> list[Proposal]:
    """One candidate for each way to give the header what it lacks. It is safe if there is only one sensible way.

    `form` is the sheet as a table that lacks only its experts, if it is one.
    """
    if form is not None:
        excerpt = Excerpt(form.sheet, form.header._replace(line=form.header_lines[-1]), excerpt.headers)
    twins, values = [other for other in others if other.is_twin(excerpt)], form.values if form is not None else []
    free = [c for c in excerpt.free() if c not in values and all(twin.name(c) == excerpt.name(c) for twin in twins)]
    link, shared = _link(excerpt, others)
    if form is not None:
        ids = [c for c in free if excerpt.may_be_ids(c) or is_bookkeeping(excerpt.name(c))]
        ids.sort(key=lambda column: len(excerpt.values[column]) < excerpt.n_rows)
        guesses, shared = [_expert(excerpt, ids, twins)._replace(is_sure=False)], []
    else:
        guesses = list(_guesses(excerpt, free, link, twins))
    lacks_item = "item" in (guess.meaning for guess in guesses)
    lacks_item |= form is not None and "item" not in form.fields and len(set(form.labels)) + 1 >= len(values)
    choices = [list(enumerate(guess.columns[: 1 if guess.is_sure else _MOST_CHOICES])) for guess in guesses]
    is_sure, candidates, named = all(guess.is_sure for guess in guesses), [], dict[str, list[int]]()
    for ranked in product(*choices) if guesses else ():
        chosen = {guess.meaning: column for guess, (_, column) in zip(guesses, ranked, strict=True)}
        rest = {meaning: column for meaning, column in chosen.items() if meaning != "item"}
        odds = _FADING ** sum(rank for guess, (rank, _) in zip(guesses, ranked, strict=True) if guess.meaning in rest)
        if lacks_item and repr(rest) not in named:
            parts = named[repr(rest)] = _item_parts(excerpt, free, rest, link, others)
            if len(parts) > 1:
                candidates.append(_said(draft, excerpt, rest, _alike(excerpt, parts, others), parts, odds=odds))
            elif parts and parts != [chosen.get("item")]:
                candidates.append(_said(draft, excerpt, {"item": parts[0]} | rest, [], odds=odds))
        is_whole = named.get(repr(rest)) in (None, [], [chosen.get("item")])
        if len(set(chosen.values())) == len(chosen):
            odds *= 1 if is_whole else _FADING
            candidates.append(_said(draft, excerpt, chosen, shared, safe=is_sure and is_whole, odds=odds))
    return [
        one
        for one in sorted(candidates, key=lambda one: -one.odds)
        if form is not None or _is_header(draft, excerpt, one)
    ]


def _said(
    draft: Draft,
    excerpt: Excerpt,
    chosen: Mapping[str, int | None],
    renames: list[str],
    parts: Sequence[int] = (),
    **traits: Any,
) -> Candidate:
    """The candidate that gives columns these meanings, and names the items by `parts`."""
    pairs = [(excerpt.name(column), meaning) for meaning, column in chosen.items() if column is not None]
    options = {
        "rename_columns": [f"{name}={meaning}" for name, meaning in pairs] + renames,
        "expert_per_sheet": None in chosen.values(),
        "item_columns": [excerpt.name(column).replace(",", " ") for column in parts],
    }
    words = [f"the column {shown(name)} is the {meaning}" for name, meaning in pairs]
    words += ["each file or sheet is named after its expert"] * (None in chosen.values())
    words += [f"{quoted(map(excerpt.name, parts))} together name the item"] * bool(parts)
    given = {name: value for name, value in options.items() if value}
    return draft.proposal(f"Say that {', and '.join(words)}.", **traits, **given)


def _is_header(draft: Draft, excerpt: Excerpt, candidate: Candidate) -> bool:
    """A first test, which is much cheaper than a trial."""
    options = draft.options.model_copy(update=candidate.options)
    headers, row = Headers(options), excerpt.header
    fields = assign(headers.keys(row, headers.titles(row)), HEADERS["answers"])
    has_ids = "item" in fields and ("expert" in fields or options.expert_per_sheet)
    return bool(headers.meaning(row)) or (has_ids and _asks_chances(excerpt.titles))


def _item_parts(
    excerpt: Excerpt, free: list[int], chosen: Mapping[str, int | None], link: _Guess, others: Sequence[Excerpt]
) -> list[int]:
    """The columns that give each expert one answer to each item. Those that another table has too are preferred."""
    known = assign(excerpt.keys, HEADERS["answers"]) | dict(chosen)
    blank = Column(np.zeros(excerpt.n_rows, np.int32), [""])
    experts, levels = (excerpt.columns.get(known.get(field), blank) for field in ("expert", "level"))  # type: ignore[arg-type]
    ids = [c for c in free if c not in (*chosen.values(), known.get("expert")) and excerpt.may_be_ids(c)]
    rounds = [column for column in ids if is_round(excerpt.name(column), excerpt.values[column])]
    ids = [c for c in ids if c not in rounds and not is_bookkeeping(excerpt.name(c), excerpt.columns[c].words)]
    ids.sort(key=lambda c: (c not in link.columns, not _matches(excerpt, c, others), excerpt.is_numeric(c)))
    rows = Rows(experts.codes, blank.codes, levels.codes).within(*(excerpt.columns[column] for column in rounds))
    parts, is_better = rows.naming({column: excerpt.columns[column] for column in ids}) or ([], False)
    return sorted(parts) if is_better and ("expert" in known) else []


def _matches(excerpt: Excerpt, column: int, others: Sequence[Excerpt]) -> list[str]:
    """The headers of the columns in tables of another kind that have half of a column's values, or more."""
    own = set(map(key, excerpt.values[column]))
    return [
        other.name(theirs)
        for other in others
        for theirs, values in other.values.items()
        if not other.is_twin(excerpt) and 2 * len(own.intersection(map(key, values))) >= min(len(own), len(values))
    ]


def _alike(excerpt: Excerpt, parts: Sequence[int], others: Sequence[Excerpt]) -> list[str]:
    """New names with which a list calls the parts of an item as the answers do."""
    found = {excerpt.name(column): _matches(excerpt, column, others) for column in parts}
    theirs = {key(other.name(column)) for other in others if not other.is_twin(excerpt) for column in other.values}
    return [f"{names[0]}={name}" for name, names in found.items() if len(names) == 1 and key(name) not in theirs]


def check_item_columns(draft: Draft, answers: StudyTable, items: StudyTable) -> None:
    """The answers and the list of items share no id. Refuse them here if other columns of theirs do agree."""
    own, other = (Excerpt(table.sheet, table.header, table.headers) for table in (answers, items))
    link, shared = _link(own, [other])
    if "item" not in answers.fields or not link.is_sure or (column := link.columns[0]) is None:
        return
    if renames := [f"{name_of(answers.header, column)}=item"] * (column != answers.fields["item"]) + shared:
        names = quoted([rename.removesuffix("=item") for rename in dict.fromkeys(renames)])
        proposal = draft.proposal(f"Say that the column {names} is the item.", safe=True, rename_columns=renames)
        cause = f"no item in the column {quoted(answers.item_headers())} is in {items.sheet.name}"
        advice = "name it as the item in the option rename_columns"
        raise draft.refusal(answers.place(), f"{cause}, but another column fits; {advice}", proposal)


def guess_item_names(draft: Draft) -> list[Proposal]:
    """Which question or file each listed item without answers is: by its words, or else by its place in the order."""
    unlisted = [item for item in draft.asked if item not in draft.listed]
    unanswered = [item for item in draft.listed if item not in draft.asked]
    if not 0 < len(unlisted) * len(unanswered) <= _MOST_PAIRS or "=" in "".join(unanswered):
        return []
    pairs = {name: item for item in unanswered if (name := _namesake(item, unlisted))}
    how = "by their words"
    if len(pairs) < len(unanswered):
        if len(unlisted) != len(unanswered):
            return []
        pairs, how = dict(zip(unlisted, unanswered, strict=True)), "in order"
    name, item = next(iter(pairs.items()))
    description = f"Match the list's items {how}, so that {shown(name)} is {shown(item)}."
    return [draft.proposal(description, rename_columns=[f"{name}={item}" for name, item in pairs.items()])]


def _namesake(item: str, names: list[str]) -> str | None:
    """The one name that has all of an item's words, or else the one that is spelled nearly like it."""
    words = set(_WORD.findall(item.casefold()))
    found = [name for name in names if words <= set(_WORD.findall(name.casefold()))]
    found = found or get_close_matches(item, names, 2, 0.8)
    return found[0] if len(found) == 1 else None


def _fullness(headers: Headers, sheet: Sheet, row: Row) -> tuple[bool, int]:
    titles = headers.titles(row)
    is_known = bool(headers.keys(row, titles)) or any(is_level(one) and not is_number(one) for one in titles.values())
    widths = [len(other.cells) for other in sheet.head if other.line > row.line]
    is_wide = len(titles) + (not row.cell(0)) > 1 and 2 * len(row.cells) > max(widths[:5], default=0)
    return is_wide and is_known, min(len(row.cells), row.n_filled + 1) if is_wide else 0


def _guesses(excerpt: Excerpt, free: list[int], link: _Guess, twins: Sequence[Excerpt]) -> Iterator[_Guess]:
    fields = assign(excerpt.keys, HEADERS["answers"])
    is_answers = "level" in fields or sum(is_level(t) or bool(role(t)) for t in excerpt.titles.values()) > 1
    is_answers |= _asks_chances(excerpt.titles)
    if not is_answers and (levels := [column for column in free if _holds_levels(excerpt, column)]):
        yield _Guess("level", levels, len(levels) == 1)
        is_answers, free = True, [column for column in free if column != levels[0]]
        fields["level"] = levels[0]
    numeric = [column for column in free if excerpt.is_numeric(column) and column not in link.columns[:1]]
    if "level" in fields and "value" not in fields and not _has_chances(excerpt, fields["level"]):
        numeric.sort(key=lambda column: -len(excerpt.values[column]))
        is_matrix = len(numeric) > 3  # a column for each item or expert, which no new name would mend
        yield _Guess("value", [] if is_matrix else numeric, len(numeric) == 1)
    ids = list(filter(excerpt.may_be_ids, free))
    has_expert = not {*EXPERT_IDS, "name"}.isdisjoint(excerpt.keys.values())
    ids = [column for column in ids if not (is_answers and column == fields.get("expert"))]
    item = fields.get("item")
    if link.is_sure and (item is None or excerpt.keys[item] in _WEAK) and link.columns[0] != item:
        yield link
        item = link.columns[0]
    elif item is None:
        several = [column for column in ids if len(excerpt.values[column]) > 1]
        several.sort(key=lambda column: bool(PERSON.search(excerpt.name(column))))
        yield _Guess("item", several, len(several) == 1 and has_expert)
    if is_answers and not has_expert:
        yield _expert(excerpt, [column for column in ids if column != item], twins)
    elif not is_answers and "realization" not in assign(excerpt.keys, HEADERS["items"]):
        yield _Guess("realization", numeric)


def _expert(excerpt: Excerpt, columns: list[int], twins: Sequence[Excerpt]) -> _Guess:
    """Headers of persons go first, and last those of groups, flags and bookkeeping."""

    def rank(column: int) -> int:
        name, values = key(excerpt.name(column)), excerpt.columns[column].words
        if GROUP.fullmatch(name) or is_bookkeeping(name, values) or {*map(str.casefold, values[1:4])} <= FLAGS:
            return 4
        return 0 if PERSON.search(name) else 1 if _NAME.search(name) else 3

    ranks: dict[int | None, int] = {column: rank(column) for column in columns}
    titles = [PurePosixPath(one.sheet.title or one.sheet.name).stem for one in (excerpt, *twins)]
    are_rounds = len({re.sub(r"[0-9]", "", title) for title in titles}) == 1 and is_round(titles[0], titles)
    ranks |= {None: 2} if twins and not (are_rounds and columns) else {}
    hinted = [column for column in columns if ranks[column] < 2]
    return _Guess("expert", sorted(ranks, key=ranks.__getitem__) or [None], len(hinted) == 1 or ranks == {None: 2})


def _asks_chances(titles: dict[int, str]) -> bool:
    return not {*CHANCES, "forecast"}.isdisjoint(map(key, titles.values()))


def _has_chances(excerpt: Excerpt, column: int) -> bool:
    """Whether a column that is called probability holds answers, and not their levels."""
    return key(excerpt.titles[column]) in CHANCES and column in excerpt.values and not _holds_levels(excerpt, column)


def _holds_levels(excerpt: Excerpt, column: int) -> bool:
    values = excerpt.values[column]
    labels = [value for value in islice(values, 1_002) if is_level(value) or role(value)]
    return 2 * len(values) <= excerpt.n_rows and 2 * len(labels) >= len(values) and is_answer(labels)


def _link(excerpt: Excerpt, others: Sequence[Excerpt]) -> tuple[_Guess, list[str]]:
    """The column whose cells are most like those of a column in a table of the other kind, and a new name for that."""
    scores = []
    for other in (other for other in others if not other.is_twin(excerpt)):
        known = [c for field, c in other.fields.items() if field == "item" and other.keys.get(c) not in _WEAK]
        theirs = known or list(other.values)
        for own, column in product(excerpt.values, (column for column in theirs if column in other.values)):
            ours, their = excerpt.values[own], other.values[column]
            is_unique = len(ours) == excerpt.n_rows or 2 * len(their) > other.n_rows or "item" in other.fields
            if is_unique and len(ours & their) > 1 and excerpt.may_be_ids(own) | (own not in excerpt.titles):
                is_namesake = key(name_of(excerpt.header, own)) == key(name_of(other.header, column))
                is_named = other.keys.get(column, "id") not in _WEAK or column == other.fields.get("item")
                renames = [] if is_named else [f"{name_of(other.header, column)}=item"]
                scores.append((len(ours & their) / len(ours | their) + is_namesake / 4, own, renames))
    scores.sort(key=lambda score: -score[0])
    if not scores:
        return _Guess("item", []), []
    (best, own, renames), *rest = scores
    is_sure = best > 0.2 and all(score < 0.8 * best for score, other, _ in rest if other != own)
    return _Guess("item", [own], is_sure), renames if is_sure else []
