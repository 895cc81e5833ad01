"""What a table holds besides its known columns. It is passed over only if it plainly has no bearing on scores."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Any

import numpy as np

from panelscore.errors import Proposal
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.spreadsheets.columns import KNOWN, REALIZATION, SCALE, column_key, key, name_of
from panelscore.studies.formats.spreadsheets.fields import SCALES
from panelscore.studies.formats.spreadsheets.groups import GROUP, warn_of_groups
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.spreadsheets.levels import are_roles, is_confidence, role
from panelscore.studies.formats.spreadsheets.questions import find_questions
from panelscore.studies.formats.telling_apart import is_bookkeeping
from panelscore.tables.grid import first_rows
from panelscore.tables.numbers import MISSING, is_number, readings, value_of
from panelscore.wording import quoted, shown

# These may hold numbers, and still say nothing about the panel.
BOOKKEEPING = {"id", "index", "row", "no", "nr", "x", "unnamed0", "date", "timestamp"}
BOOKKEEPING |= {"note", "notes", "comment", "comments"}
# These only describe, so that a second one does no harm.
_DESCRIPTIVE = {"name", "itemname", "variablename", "description", "question", "questiontext"}
_NUMBERS = "it holds numbers"
_NO_HEADER = "the column has no header"
_ADVICE = "say what it is in the option rename_columns, or name it in the option ignore_columns"
# What a field means, and the header that shows that it is meant so.
_RARE = {
    "resolution": ("the width that tied quantiles have for the information score", "realization"),
    "user_weight": ("each expert's weight for the weighting `user`", "userweight"),
    "lower": ("the least value that an item can have", "lowerbound"),
    "upper": ("the greatest value that an item can have", "upperbound"),
}
_WORDS_LOOKED_AT, _ROWS_LOOKED_AT, _MOST_IGNORED = 20_000, 200, 200


def _unread(table: Layout) -> list[int]:
    """The columns that hold something, and that neither the layout nor an option has a use for."""
    used = {*table.fields.values(), *map(table.column_named, table.draft.where.columns)}
    rows = table.header_rows
    unused = (c for c in table.others() if c not in used and not any(table.headers.is_ignored(r, c) for r in rows))
    return [column for column in unused if any(map(_is_something, table.grid.texts[column].used()))]


def check_best_guesses(table: Layout) -> None:
    """A column whose numbers lie between the two ends of an answer may be its best guess, under an unknown header."""
    draft, titles, given = table.draft, table.headers.titles(table.header), table.draft.options.levels
    if not (intervals := [one for one in table.intervals() if "best" not in map(role, one[1])]):
        return
    free = [
        c for c in _unread(table) if column_key(titles.get(c, "")) not in BOOKKEEPING | KNOWN - {"estimate", "value"}
    ]
    renames, levels = dict[int, str](), dict[str, Any]()
    for ends, labels in intervals:
        near = [c for c in free if c not in renames and (len(intervals) == 1 or min(ends) - 2 < c < max(ends) + 2)]
        near.sort(key=lambda column: max(min(ends) - column, column - max(ends), 0))
        near = [column for column in near if column > min(ends) - 2 or not _counts_rows(table, column)]
        for column in islice((c for c in near[:_MOST_IGNORED] if _lies_between(table, c, ends)), 1):
            stem = [one.name for one in find_questions({end: titles.get(end, "") for end in ends}, set(ends))]
            renames[column] = " ".join([*stem[:1], "best" if are_roles(labels) else "50%"]).strip().replace("=", " ")
            if given and len(given) == 2:
                levels = {"levels": [*given[: (at := sum(end < column for end in ends))], 0.5, *given[at:]]}
    if 2 * len(renames) > len(intervals):
        names = [name_of(table.header, column) for column in renames]
        pairs = [f"{name}={meaning}" for name, meaning in zip(names, renames.values(), strict=True)]
        best = draft.proposal(f"The best guess is in {quoted(names)}.", rename_columns=pairs, **levels)
        cause = f"the column {shown(names[0])} is not understood, but its numbers lie between the answers' two ends"
        place = table.place(column=next(iter(renames)))
        raise draft.refusal(place, f"{cause}; {_ADVICE}", best, _ignoring(draft, names, odds=0.5))


def _lies_between(table: Layout, column: int, ends: Sequence[int]) -> bool:
    """So does a true value, but that is the same for all who answer an item."""
    codes, rows = table.grid.texts[column].codes, range(min(len(table), _ROWS_LOOKED_AT))
    items = table.column("item").codes
    if len(first_rows(items)) == len(first_rows(items, codes)) < len(table) or is_bookkeeping(
        name_of(table.header, column)
    ):
        return False
    cells = np.array([[value_of(table.grid.cell(row, c)) for c in (column, *ends)] for row in rows]).reshape(-1, 3)
    middle, *outer = cells[~np.isnan(cells).any(axis=1)].T
    return bool(5 * np.count_nonzero((np.minimum(*outer) <= middle) & (middle <= np.maximum(*outer))) > 4 * len(middle))


def warn_of_rare_columns(tables: Sequence[Layout]) -> None:
    """Name the columns whose header more often means something else than it does here."""
    draft, told = tables[0].draft, set[str]()
    has_truths = any("realization" in entry.fields for entry in draft.items.values())
    for table, (field, (meaning, plain)) in product(tables, _RARE.items()):
        column = table.fields.get(field)
        if column is None or (name := name_of(table.header, column)) in told or not table.has_values([column]).any():
            continue
        own = {key(title) for title in table.headers.titles(table.header).values()}
        if plain in own or (table.kind == "items" and field in ("lower", "upper")):
            continue
        told.add(name)
        message = f"{table.sheet.name}: the column {shown(name)} is read as {meaning}."
        if field == "resolution" and not has_truths:
            truth = draft.proposal(f"{shown(name)} gives the realization.", rename_columns=[f"{name}=realization"])
            draft.warn("rare_column", f"{message} If it has the true values, rename it to realization.", truth)
            draft.proposals.append(truth)  # a true value of 0 is refused as a width
        else:
            draft.warn("rare_column", message)


def check_other_columns(tables: Sequence[Layout]) -> None:
    unread = [(table, _unread(table)) for table in tables]
    grouping = warn_of_groups([(table, columns) for table, columns in unread if table.kind in ("answers", "experts")])
    draft, faults, ignorable = tables[0].draft, [], {True: dict[str, None](), False: {}}
    for table, columns in unread:
        titles, passed, doubts = table.headers.titles(table.header), [], {}
        first = min([*table.fields.values(), *table.values])
        for column in columns:
            title, name = titles.get(column, ""), name_of(table.header, column)
            is_leading = column < first and (not title or _counts_rows(table, column))
            if not (is_leading or column_key(title) in BOOKKEEPING) and (why := _doubt(table, column, title, columns)):
                doubts[column] = why
            elif is_confidence(title):
                message = f"{table.sheet.name}: {shown(name)} is not a percentage for an interval"
                table.draft.warn("unread_confidence", f"{message}, so the answers are taken at their stated levels.")
            elif name not in grouping and not (is_leading and "".join(table.grid.texts[column].words).isdigit()):
                passed.append(name)
        if passed:
            table.draft.warn("unread_columns", f"{table.sheet.name}: these columns are not read: {quoted(passed)}.")
        table.draft.proposals += _remedies(tables, table, doubts, grouping, ignorable)
        for column, why in doubts.items():
            cause = f"the column {shown(titles[column])} is not understood" if column in titles else _NO_HEADER
            faults.append((table.place(column=column), f"{cause}, but {why}; {_ADVICE}"))
    draft.proposals += [_ignoring(draft, [*names], safe=is_safe) for is_safe, names in ignorable.items() if names]
    for place, cause in faults:
        draft.fault(place, cause)


def _counts_rows(table: Layout, column: int) -> bool:
    """Whether a column numbers the rows or the questions, whatever its header. A few numbers may be left out."""
    cells = islice(filter(None, table.grid.texts[column].first_rows()), _ROWS_LOOKED_AT)
    values = np.array([value_of(cell.removesuffix(".")) for cell in cells])
    return bool(len(values) > 2 and 1 <= values[0] < 2 and (np.diff(values) > 0).all() and values[-1] < 2 * len(values))


def _ignoring(draft: Draft, names: list[str], **traits: Any) -> Proposal:
    return draft.proposal(f"Leave unread: {quoted(names)}.", ignore_columns=names, **traits)


def _is_something(cell: str) -> bool:
    return cell.casefold() not in MISSING and bool(key(cell))


def _kinds(table: Layout, column: int) -> Counter[str]:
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


def _doubt(table: Layout, column: int, title: str, unread: list[int]) -> str | None:
    """Why a column may be a confidence, or a mistyped level, realization or scale."""
    name, kinds = column_key(title), _kinds(table, column)
    if table.kind == "answers" and is_confidence(title) and kinds["number"] + kinds["signed"]:
        return "it gives a confidence, which is read only beside a lower bound, a best guess and an upper bound"
    n_texts, is_vague = max(kinds["text"], 1), _lacks_confidence(table)
    if (is_suspect := table.may_be_answer(column, title, unread)) is not None:
        has_numbers = kinds["number"] + kinds["signed"] >= n_texts
        return "it holds numbers among the questions" if is_suspect and has_numbers else None
    has_numbers = kinds["number"] + kinds["signed"] * (is_vague or table.has_signs()) >= n_texts
    if name in KNOWN - _DESCRIPTIVE and not (table.item_columns and name == "item"):
        return "its header is a known one that this table has no use for, or has twice"
    if similar := difflib.get_close_matches(name, f"{REALIZATION} {SCALE}".split(), 1, 0.8):
        return f"its header is close to {similar[0]!r}"
    if kinds["scale"] >= n_texts or re.fullmatch(r"(is|use)?log(scale|arithmic)?", name):
        return "it seems to give the scale, which is uniform or log"
    if "realization" in table.fields:
        has_truth = table.cells([table.fields["realization"]]).test(is_number)[:, 0]
        if (table.grid.texts[column].test(lambda cell: key(cell) == "target") & has_truth).any():
            return "it says target beside a realization, which would make a calibration item"
    if not has_numbers or GROUP.fullmatch(name):
        return None
    return "it holds numbers, and may be a confidence" if is_vague else _NUMBERS


def _remedies(
    tables: Sequence[Layout],
    table: Layout,
    doubts: dict[int, str],
    grouping: Mapping[str, Sequence[Proposal]],
    ignorable: dict[bool, dict[str, None]],
) -> Iterator[Proposal]:
    """What the columns may be. Each also goes into `ignorable`, by whether that is safe.

    It is for numbers that describe an expert, and for those of an item whose true value is elsewhere.
    """
    draft = table.draft
    has_truths = any("realization" in other.fields or other.kind == "realizations" for other in tables)
    owners = {owner: ids.codes for owner in ("expert", "item") if doubts and (ids := table.column(owner)).codes.any()}
    for column, why in islice(doubts.items(), _MOST_IGNORED):
        name, codes = name_of(table.header, column), table.grid.texts[column].codes
        is_of = {owner: len(first_rows(ids)) == len(first_rows(ids, codes)) for owner, ids in owners.items()}
        is_shared = len(first_rows(codes)) < len(table)
        is_recorded = is_bookkeeping(name) and not table.may_be_answer(column, name, [])
        meaning = (
            "realization"
            if is_of.get("item") and not (has_truths or is_recorded or _counts_rows(table, column))
            else None
        )
        least = 0.7 if is_of.get("expert") and is_shared else 0.35  # or an age would pass for a confidence
        may_be_sure = "item" in owners and not is_recorded and _holds_shares(table, column, least)
        if _kinds(table, column)["scale"]:
            meaning = "scale"
        elif _lacks_confidence(table) and (is_confidence(name) or (may_be_sure and not (meaning and is_shared))):
            meaning = "confidence"
        if meaning and meaning not in table.fields:
            yield draft.proposal(f"The column {shown(name)} gives the {meaning}.", rename_columns=[f"{name}={meaning}"])
        yield from grouping.get(name, ()) if is_of.get("expert") and not is_confidence(name) else ()
        repeats = is_shared or len(table) < 2 or not table.values
        is_aside = is_recorded or (name not in grouping and any(is_of.values()) and repeats)
        is_safe = why.startswith(_NUMBERS) and "among" not in why and not meaning and is_aside
        ignorable[is_safe][name] = None


def _holds_shares(table: Layout, column: int, least: float) -> bool:
    """Whether a column has fractions or percentages, of which half reach `least`."""
    values = [value_of(word) for word in table.grid.texts[column].used()[:_ROWS_LOOKED_AT] if is_number(word)]
    return bool(values) and any(least * top <= np.median(values) and max(values) <= top for top in (1, 100))


def _lacks_confidence(table: Layout) -> bool:
    """Whether the answers are bounds with no level, and no confidence is read."""
    return "lower" in map(role, table.labels) and "confidence" not in table.fields
