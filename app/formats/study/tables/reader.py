"""Panels in tables: CSV, TSV and XLSX, with a column for each level or a row for each quantile.

Anduryl's two CSV files are one such pair of tables.
"""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

from app.formats.study.cells.headed import Headed, key
from app.formats.study.cells.numbers import MISSING, CellError, readings
from app.formats.study.cells.sheets import Row, Sheet
from app.formats.study.draft import Draft, Place, some
from app.formats.study.sources import Source, study_name
from app.formats.study.tables.columns import EXPERT_FIELDS, IDS, ITEM_FIELDS, KNOWN, Layout, read_header
from app.formats.study.tables.levels import is_level, read_levels
from app.formats.text import shown, unreadable
from app.schemas.files import Imported, ImportFormat

# Columns that may hold numbers and still plainly have no bearing on the panel.
_BOOKKEEPING = {
    "id",
    "index",
    "row",
    "no",
    "nr",
    "unnamed0",
    "date",
    "timestamp",
    "note",
    "notes",
    "comment",
    "comments",
}


class _Found(NamedTuple):
    sheet: Sheet
    header: Row
    layout: Layout


def claims(draft: Draft, source: Source) -> bool:
    return _find(draft, source) is not None


def read(draft: Draft, sources: Sequence[Source]) -> Imported:
    tables: dict[str, list[Headed]] = {"study": [], "items": [], "experts": [], "answers": []}
    main = None
    for source in sources:
        if found := _find(draft, source):
            table = Headed(draft, found.sheet, found.header, found.layout.fields, found.layout.quantiles)
            _check_other_columns(table)
            tables[found.layout.kind].append(table)
            main = main or (source if found.layout.kind == "answers" else None)
    if main is None:
        raise unreadable(sources[0].name, "there is no table of answers; add the file or sheet that has them")
    for table in tables["study"]:
        _read_study(table)
    for kind in ("item", "expert"):
        for table in tables[f"{kind}s"]:
            _read_list(table, kind)
    listed = draft.item_places()
    asked = {item: place for table in tables["answers"] for item, place in _read_answers(table).items()}
    draft.check()
    if not draft.items or not draft.has_levels():
        raise unreadable(main.name, "the table has a header but no rows", tables["answers"][0].header.line)
    if listed:
        draft.match_items(listed, asked)
        if unlisted := [item for item in asked if item not in listed and len(draft.items[item].fields) == 1]:
            draft.warn("unlisted_items", f"Not in the list of items, so targets on a uniform scale: {some(unlisted)}.")
    return draft.finish(_format(main, tables["answers"][0]), study_name(main.path.stem))


def near_header(source: Source) -> Row | None:
    """A row that names an expert or item column, in a source that has no whole header."""
    rows = (row for sheet in source.sheets for row in sheet.head if sum(map(bool, row.cells)) > 1)
    return next((row for row in rows if not IDS.isdisjoint(map(key, row.cells))), None)


def _find(draft: Draft, source: Source) -> _Found | None:
    """The first header under each delimiter; of those, the one with the most known columns."""
    ignored = _ignored(draft)
    candidates = []
    for sheet in source.sheets:
        headers = [_Found(sheet, row, layout) for row in sheet.head if (layout := read_header(row, ignored))]
        # A title such as "Study name, Dikes" can look like a small header.
        candidates += sorted(headers, key=lambda found: found.layout.kind != "answers")[:1]
    return max(candidates, key=lambda found: len(found.layout.fields) + len(found.layout.quantiles), default=None)


def _ignored(draft: Draft) -> set[str]:
    return {title.strip().casefold() for title in draft.options.ignore_columns}


def _format(main: Source, table: Headed) -> ImportFormat:
    if main.is_sheet:
        return "xlsx"
    return "anduryl_csv" if {"expertid", "itemid"} <= {title.casefold() for title in table.header.cells} else "csv"


def _check_other_columns(table: Headed) -> None:
    """A column that is not understood may be a mistyped level or realization. Only one of plain text is passed over."""
    draft, header, ignored = table.draft, table.header, _ignored(table.draft)
    used = {*table.fields.values(), *table.quantile_columns}
    filled: dict[int, list[int]] = {}
    is_all_known = table.sheet.delimiter and len(used) == len(header.cells)
    for row in () if is_all_known else table.body():
        for column, cell in enumerate(row.cells[: len(header.cells)] if table.sheet.delimiter else row.cells):
            if cell and column not in used and header.cell(column).casefold() not in ignored:
                counts = filled.setdefault(column, [0, 0])
                counts[bool(readings(cell))] += cell.casefold() != "na"
    unread = []
    for column, (n_texts, n_numbers) in sorted(filled.items()):
        title = header.cell(column)
        is_bookkeeping = key(title) in _BOOKKEEPING or (not key(title) and column < min(used))
        similar = difflib.get_close_matches(key(title), sorted(KNOWN), 1, 0.8)
        if is_bookkeeping or not (n_numbers >= max(n_texts, 1) or similar):
            unread.append(title or f"column {column + 1}")
        elif not title:
            draft.fault(table.place(header, column), "the column holds numbers but has no header")
        else:
            hint = f" (is it a second or mistyped {similar[0]!r}?)" if similar else ""
            cause = f"the column {shown(title)} is not understood{hint}"
            draft.fault(table.place(header, column), f"{cause}; rename it, or name it in the option ignore_columns")
    if unread:
        draft.warn("unread_columns", f"{table.sheet.name}: these columns are not read: {some(unread)}.")


def _read_study(table: Headed) -> None:
    for index, row in enumerate(table.rows()):
        if index:
            table.draft.fault(table.place(row), "the study's name and description take one row")
        table.draft.name = table.text(row, "study_name") or None
        table.draft.description = table.text(row, "study_description") or None


def _read_list(table: Headed, kind: str) -> None:
    for row in table.rows():
        if identifier := table.text(row, kind):
            _add(table, row, kind, identifier)
        else:
            table.draft.fault(table.place(row, table.fields[kind]), f"the row has no {kind} id")


def _add(table: Headed, row: Row, kind: str, identifier: str) -> None:
    add, fields = (table.draft.add_item, ITEM_FIELDS) if kind == "item" else (table.draft.add_expert, EXPERT_FIELDS)
    add(identifier, table.place(row, table.fields[kind]))
    for field in fields:
        if table.text(row, field):
            add(identifier, table.place(row, table.fields[field]), **{field: table.value(row, field)})


def _read_answers(table: Headed) -> dict[str, Place]:
    """Read a table of answers, and say where each of its items is first named."""
    draft, is_long = table.draft, "level" in table.fields
    columns = [table.fields["value"]] if is_long else table.quantile_columns
    by_label = _levels_by_label(table) if is_long else {"": _header_levels(table)}
    asked: dict[str, Place] = {}
    titles = [table.text(table.header, field).casefold() for field in ("expert", "item")]
    for row in table.rows():
        expert, item = table.text(row, "expert"), table.text(row, "item")
        if [expert.casefold(), item.casefold()] == titles:
            draft.fault(table.place(row), "this is a second header, unlike the first; put it in a file of its own")
            continue
        levels = by_label.get(table.text(row, "level"), ())
        quantiles = table.quantiles(row, levels, columns)
        if expert:
            _add(table, row, "expert", expert)
        if item:
            _add(table, row, "item", item)
            asked.setdefault(item, table.place(row, table.fields["item"]))
        if expert and item and levels:
            draft.add_answer(expert, item, quantiles)
        elif any(value is not None for value in quantiles.values):
            absent = "expert" if not expert else "item" if not item else "level"
            cause = f"the row has a value but no {absent}; every row needs its own, so fill down any merged cells"
            draft.fault(table.place(row, table.fields[absent]), cause)
    return asked


def _header_levels(table: Headed) -> list[float]:
    labels = [table.header.cells[column] for column in table.quantile_columns]
    levels = _levels(table, labels, table.place(table.header, table.quantile_columns[0]))
    for index, (label, level, column) in enumerate(zip(labels, levels, table.quantile_columns, strict=True)):
        if level in levels[:index]:
            cause = f"{shown(label)} and {shown(labels[levels.index(level)])} are the same level"
            raise unreadable(table.sheet.name, cause, table.header.line, column + 1)
    table.draft.add_levels(levels, table.place(table.header), is_whole=True)
    return levels


def _levels_by_label(table: Headed) -> dict[str, list[float]]:
    """The labels of a level column are read together, since "0.5" is a percentage only beside "99.5"."""
    column, title = table.fields["level"], table.header.cell(table.fields["level"]).casefold()
    places: dict[str, Place] = {}
    for row in table.body():
        if (label := row.cell(column)).casefold() not in {title, *MISSING} and any(
            row.cells[:column] + row.cells[column + 1 :]
        ):
            places.setdefault(label, table.place(row, column))
            table.draft.limit(len(places), "quantile levels", "max_levels")
    for label, place in places.items():
        if not is_level(label) and table.draft.options.levels is None:
            raise unreadable(place.file, f"{shown(label)} is not a level such as 0.05 or 5%", place.line, place.column)
    levels = _levels(table, list(places), table.place(table.header, column))
    for level, place in zip(levels, places.values(), strict=True):
        table.draft.add_levels([level], place)
    return {label: [level] for label, level in zip(places, levels, strict=True)}


def _levels(table: Headed, labels: list[str], place: Place) -> list[float]:
    table.draft.limit(len(labels), "quantile levels", "max_levels")
    try:
        return read_levels(labels, table.draft.options.levels)
    except CellError as error:
        raise unreadable(place.file, str(error), place.line, place.column) from None
