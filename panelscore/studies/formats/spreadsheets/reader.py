"""Panels in tables: delimited text, workbooks and frames. Anduryl's two CSV files are one such pair of tables."""

from collections.abc import Sequence
from typing import Any

from panelscore.studies.formats.assembly import finish, join
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.sources import StudySource, study_name
from panelscore.studies.formats.spreadsheets.columns import Headers, key
from panelscore.studies.formats.spreadsheets.fields import add_fields
from panelscore.studies.formats.spreadsheets.guessing import guess_item_names
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.spreadsheets.layouts import LAYOUTS, AnswerRows, Shelf, TrueRow
from panelscore.studies.formats.spreadsheets.layouts.lists import is_of_part, read_for_parts
from panelscore.studies.formats.spreadsheets.other_columns import check_other_columns, check_table_beside
from panelscore.studies.formats.spreadsheets.stray_rows import screen_rows
from panelscore.studies.formats.spreadsheets.table import Table
from panelscore.studies.formats.spreadsheets.unknown import check_item_columns
from panelscore.studies.models.imports import Imported, ImportFormat
from panelscore.tables.text import unfit_option, unreadable
from panelscore.wording import quoted


def claims(draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
    headers = Headers(draft.options)
    tables = [Table(draft, one, layout, headers) for one in sources if (layout := _find(draft, headers, one))]
    asked = {key(name) for table in tables if table.layout.kind == "answers" for name in table.layout.item_names(table)}
    for table in tables:
        if not asked and table.layout.kind == "items" and 2 * len(table.layout.item_names(table)) < len(table):
            continue  # answers under unknown headers, of which "question" and "value" look like those of a list
        if not isinstance(table.layout, TrueRow) or table.layout.is_about(table, asked):
            table.source.parsed = table
    return [source for source in sources if isinstance(source.parsed, Table)]


def read(draft: Draft, sources: Sequence[StudySource]) -> Imported:
    tables: list[Table[Any]] = [source.parsed for source in sources]
    answers = [table for table in tables if table.layout.kind == "answers"]
    lists = [table for table in tables if table.layout.kind == "items"]
    if not answers:
        raise unreadable(sources[0].name, "there is no table of answers; add the file or sheet that has them")
    if draft.options.item_columns and not any(table.item_columns for table in answers):
        cause = f"no table of answers has all of {quoted(draft.options.item_columns)}"
        cause += f"; there are {quoted(answers[0].header.cells, 30)}"
        raise unfit_option("item_columns", cause)
    _prepare(draft, tables, answers, lists)
    of_parts = [table for table in lists if is_of_part(table, answers)]
    for layout in LAYOUTS:
        if own := [table for table in tables if type(table.layout) is layout and table not in of_parts]:
            layout.read(own)
        draft.check()
    for table in of_parts:
        read_for_parts(table, answers)
    main = answers[0]
    if not (draft.items and draft.levels) and not draft.options.where:
        raise unreadable(main.sheet.name, "the table has a header but no rows", main.header.line)
    # Repeated answers come first, since the column that tells them apart would be blamed for much else.
    joined = join(draft)
    for table in answers:
        if isinstance(table.layout, AnswerRows):
            add_fields(table, "item", table.column("item"))
            add_fields(table, "expert", table.column("expert"))
    check_other_columns(tables)
    draft.check()
    if draft.listed:
        is_by_header = not any(isinstance(table.layout, AnswerRows) for table in answers)
        draft.match_items(*(guess_item_names(draft) if is_by_header else ()))
        if unlisted := [i for i in draft.asked if i not in draft.listed and len(draft.items[i].fields) == 1]:
            draft.warn(
                "unlisted_items", f"Not in the list of items, so targets on a uniform scale: {quoted(unlisted)}."
            )
    return finish(draft, _format(main), _name(main), joined)


def _prepare(draft: Draft, tables: list[Table[Any]], answers: list[Table[Any]], lists: list[Table[Any]]) -> None:
    """Leave each table with the rows that count."""
    asked, listed = ({name for table in side for name in table.layout.item_names(table)} for side in (answers, lists))
    if listed and asked and not draft.options.item_columns and {*map(key, asked)}.isdisjoint(map(key, listed)):
        check_item_columns(draft, answers[0], lists[0])
    for table in tables:
        check_table_beside(table)
        screen_rows(table, listed if table.layout.kind == "answers" else asked)
        table.select()
    draft.check()
    for side, headers in ((answers, draft.answer_headers), (lists, draft.list_headers)):
        headers.update(name.casefold() for table in side for name in table.others().values())


def _find(draft: Draft, headers: Headers, source: StudySource) -> Layout | None:
    """The first header under each delimiter; of those, the one with the most known columns."""
    candidates = []
    for sheet in source.sheets:
        found = [AnswerRows.find(sheet, headers, draft.options)]
        others = (layout.find(sheet, headers, draft.options) for layout in LAYOUTS if layout is not AnswerRows)
        candidates += sorted(filter(None, found if found[0] else others), key=_rank)[:1]
    return max(
        candidates, key=lambda one: (one.kind != "realizations", len({*one.fields.values(), *one.values})), default=None
    )


def _rank(layout: Layout) -> tuple[int, int, bool]:
    """A title can look like a small header, and a form's id and name like a list of experts."""
    is_truth = "realization" in layout.fields
    return (
        {"study": 1, "realizations": 2}.get(layout.kind, 0),
        layout.lines[0],
        not is_truth and layout.kind != "answers",
    )


def _format(main: Table[Any]) -> ImportFormat:
    is_anduryl = {"expertid", "itemid"} <= {title.casefold() for title in main.header.cells}
    return "anduryl_csv" if is_anduryl and main.source.container == "csv" else main.source.container


def _name(main: Table[Any]) -> str | None:
    """That of the main file, unless the file is named after an expert or an item."""
    is_of_one = isinstance(main.layout, Shelf) or not {"expert", "first", "last", "response"} & main.fields.keys()
    if main.source.container == "frames" or (is_of_one and not main.source.is_sheet):
        return None
    return study_name(main.source.path.stem)
