"""What unknown headers may mean, judged by the cells below them. These are only ever proposed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice, product
from typing import Any, NamedTuple, Self

from panelscore.errors import InvalidInputError, Proposal
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.repeats import REMARK
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.formats.spreadsheets.columns import CHANCES, EXPERT_IDS, HEADERS, Headers, assign, key, name_of
from panelscore.studies.formats.spreadsheets.levels import is_level, role
from panelscore.studies.formats.spreadsheets.other_columns import GROUP
from panelscore.studies.formats.spreadsheets.questions import is_answer
from panelscore.studies.formats.spreadsheets.table import StudyTable
from panelscore.tables.numbers import MISSING, is_number
from panelscore.tables.sheets import Row, Sheet
from panelscore.wording import quoted, shown

_PERSON = re.compile(r"user|sme|name|person|author|member|analyst|team|model|subject|scientist|expert|who|^id$")
# Known headers that are so only for want of a better one.
_WEAK = {"id", "question", "name", "description"}
_WORD = re.compile(r"[^\W_]+")
_EXCERPT_CELLS, _MOST_COLUMNS, _MOST_CHOICES, _MOST_PAIRS = 100_000, 100, 4, 10_000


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
        self.n_rows = len(rows)

    @classmethod
    def of_source(cls, source: StudySource, headers: Headers) -> Self | None:
        """The header is taken to be the first of the fullest rows, under the delimiter that gives the most cells."""
        rows = [(sheet, row) for sheet in source.sheets for row in sheet.head[:-1]]
        found = max(rows, key=lambda one: _fullness(headers, *one), default=None)
        return found and cls(*found, headers)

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
        return not is_measure and not is_row_number


def guess_columns(draft: Draft, excerpt: Excerpt, others: Sequence[Excerpt], form: StudyTable | None) -> list[Proposal]:
    """One proposal for each way to give the header what it lacks. It is safe if there is only one sensible way.

    `form` is the sheet as a table that lacks only its experts, if it is one.
    """
    if form is not None:
        excerpt = Excerpt(form.sheet, form.header._replace(line=form.header_lines[-1]), excerpt.headers)
        free = [column for column in excerpt.free() if column not in form.values]
        free.sort(key=lambda column: len(excerpt.values[column]) < excerpt.n_rows)
        guesses, shared = [_expert(excerpt, free, others)._replace(is_sure=False)], list[str]()
    else:
        link, shared = _link(excerpt, others)
        guesses = list(_guesses(excerpt, link, others))
    choices = [guess.columns[: 1 if guess.is_sure else _MOST_CHOICES] for guess in guesses]
    is_safe, proposals = all(guess.is_sure for guess in guesses), []
    for columns in product(*choices) if guesses else ():
        chosen = zip(columns, guesses, strict=True)
        pairs = [(name_of(excerpt.header, column), guess.meaning) for column, guess in chosen if column is not None]
        renames = [f"{name}={meaning}" for name, meaning in pairs]
        options: dict[str, Any] = {"rename_columns": renames + shared} if renames else {}
        options |= {"expert_per_sheet": True} if None in columns else {}
        words = [f"the column {shown(name)} is the {meaning}" for name, meaning in pairs]
        words += ["each file or sheet is named after its expert"] * (None in columns)
        proposal = draft.proposal(f"Say that {', and '.join(words)}.", safe=is_safe, **options)
        tried = Headers(draft.options.model_copy(update=proposal.options))
        if len(set(columns)) == len(columns) and (
            form is not None
            or tried.meaning(excerpt.header)
            or (_asks_chances(excerpt.titles) and _has_ids(tried, excerpt.header, None in columns))
        ):
            proposals.append(proposal)
    return proposals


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


def _guesses(excerpt: Excerpt, link: _Guess, others: Sequence[Excerpt]) -> Iterator[_Guess]:
    fields, free = assign(excerpt.keys, HEADERS["answers"]), excerpt.free()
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
    ids = [
        column for column in free if excerpt.may_be_ids(column) and not REMARK.search(name_of(excerpt.header, column))
    ]
    has_expert = not {*EXPERT_IDS, "name"}.isdisjoint(excerpt.keys.values())
    ids = [column for column in ids if not (is_answers and column == fields.get("expert"))]
    item = fields.get("item")
    if link.is_sure and (item is None or excerpt.keys[item] in _WEAK) and link.columns[0] != item:
        yield link
        item = link.columns[0]
    elif item is None:
        several = [column for column in ids if len(excerpt.values[column]) > 1]
        several.sort(key=lambda column: bool(_PERSON.search(key(name_of(excerpt.header, column)))))
        yield _Guess("item", several, len(several) == 1 and has_expert)
    if is_answers and not has_expert:
        yield _expert(excerpt, [column for column in ids if column != item], others)
    elif not is_answers and "realization" not in assign(excerpt.keys, HEADERS["items"]):
        yield _Guess("realization", numeric)


def _expert(excerpt: Excerpt, columns: list[int], others: Sequence[Excerpt]) -> _Guess:
    names = {column: key(name_of(excerpt.header, column)) for column in columns}
    hinted = [column for column in columns if _PERSON.search(names[column]) and not GROUP.fullmatch(names[column])]
    rest = sorted((column for column in columns if column not in hinted), key=lambda c: bool(GROUP.fullmatch(names[c])))
    has_twins = any(other.header.cells == excerpt.header.cells for other in others)
    per_sheet = [None] if has_twins or not columns else []
    is_sure = len(hinted) == 1 or (has_twins and not columns)
    return _Guess("expert", [*hinted, *per_sheet, *rest], is_sure)


def _asks_chances(titles: dict[int, str]) -> bool:
    return not {*CHANCES, "forecast"}.isdisjoint(map(key, titles.values()))


def _has_chances(excerpt: Excerpt, column: int) -> bool:
    """Whether a column that is called probability holds answers, and not their levels."""
    return key(excerpt.titles[column]) in CHANCES and column in excerpt.values and not _holds_levels(excerpt, column)


def _has_ids(headers: Headers, row: Row, is_per_sheet: bool) -> bool:
    fields = assign(headers.keys(row, headers.titles(row)), HEADERS["answers"])
    return "item" in fields and ("expert" in fields or is_per_sheet)


def _holds_levels(excerpt: Excerpt, column: int) -> bool:
    values = excerpt.values[column]
    labels = [value for value in islice(values, 1_002) if is_level(value) or role(value)]
    return 2 * len(values) <= excerpt.n_rows and 2 * len(labels) >= len(values) and is_answer(labels)


def _link(excerpt: Excerpt, others: Sequence[Excerpt]) -> tuple[_Guess, list[str]]:
    """The column whose cells are most like those of a column in a table of the other kind, and a new name for that."""
    scores = []
    for other in (other for other in others if other.header.cells != excerpt.header.cells):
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
