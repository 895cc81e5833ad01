"""Panels in tables: delimited text, workbooks and frames. Anduryl's two CSV files are one such pair of tables."""

from collections.abc import Sequence
from itertools import chain, groupby

from panelscore.studies.formats.assembly import finish, join
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.sources import StudySource, study_name
from panelscore.studies.formats.spreadsheets.columns import key
from panelscore.studies.formats.spreadsheets.fields import find_more_fields
from panelscore.studies.formats.spreadsheets.guessing import check_item_columns, guess_item_names
from panelscore.studies.formats.spreadsheets.layout import Layout, candidates
from panelscore.studies.formats.spreadsheets.layouts import LAYOUTS
from panelscore.studies.formats.spreadsheets.other_columns import (
    check_best_guesses,
    check_other_columns,
    warn_of_rare_columns,
)
from panelscore.studies.formats.spreadsheets.stray_rows import check_table_beside, screen_rows
from panelscore.studies.models.imports import Imported, ImportFormat
from panelscore.tables.text import unfit_option, unreadable
from panelscore.wording import quoted


def claims(draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
    # A form's column of numbers is a question if a list says so. So the lists are found first.
    late = [layout for layout in LAYOUTS if layout.follows_lists]
    found = {source: _find(draft, source, [layout for layout in LAYOUTS if layout not in late]) for source in sources}
    names = (name for table in found.values() if table is not None for name in table.outcome_names())
    draft.outcome_names = set(map(key, names)) - {""}
    for source, table in found.items():
        if table is None or not table.is_decisive:
            found[source] = _find(draft, source, [one for one in LAYOUTS if one in late or one is type(table)])
    tables = [table.load() for table in found.values() if table is not None]
    asked = {key(name) for table in tables if table.kind == "answers" for name in table.item_names()}
    for table in tables:
        table.source.parsed = table if table.holds(asked) else None
    return [source for source in sources if isinstance(source.parsed, Layout)]


def read(draft: Draft, sources: Sequence[StudySource]) -> Imported:
    tables: list[Layout] = [source.parsed for source in sources]
    answers = [table for table in tables if table.kind == "answers"]
    lists = [table for table in tables if table.kind == "items"]
    if not answers:
        for table in lists:
            check_best_guesses(table)
        raise unreadable(sources[0].name, "there is no table of answers; add the file or sheet that has them")
    if draft.options.item_columns and not any(table.item_columns for table in answers):
        cause = f"no table of answers has all of {quoted(draft.options.item_columns)}"
        cause += f"; there are {quoted(answers[0].header.cells, 30)}"
        raise unfit_option("item_columns", cause)
    _prepare(draft, tables, answers, lists)
    by_layout = {layout: [table for table in tables if type(table) is layout] for layout in LAYOUTS}
    for layout, own in by_layout.items():
        if own:
            layout.read_all(own, answers)
        draft.check()
    main = answers[0]
    if not (draft.items and (draft.levels or draft.has_probabilities)) and not draft.options.where:
        raise unreadable(main.sheet.name, "the table has a header but no rows", main.header.line)
    if draft.options.match_items == "loose":
        draft.narrow_list()
    # Repeated answers come first, since the column that tells them apart would be blamed for much else.
    joined = join(draft)
    for table in chain(*by_layout.values()):
        table.read_rest(answers)
    check_other_columns(tables)
    draft.check()
    warn_of_rare_columns(tables)
    if draft.listed:
        draft.match_items(*(() if any(table.has_item_ids for table in answers) else guess_item_names(draft)))
        if unlisted := [i for i in draft.asked if i not in draft.listed and len(draft.items[i].fields) == 1]:
            message = "Not in the list of items, so targets" + " on a uniform scale" * (not draft.has_probabilities)
            message += f": {quoted(unlisted)}."
            draft.warn("unlisted_items", message)
    return finish(draft, _format(main), _name(main), joined)


def _prepare(draft: Draft, tables: list[Layout], answers: list[Layout], lists: list[Layout]) -> None:
    """Leave each table with the rows that count."""
    asked, listed = ({name for table in side for name in table.item_names()} for side in (answers, lists))
    if listed and asked and not draft.options.item_columns and {*map(key, asked)}.isdisjoint(map(key, listed)):
        check_item_columns(draft, answers[0], lists[0])
    draft.has_probabilities = any(table.has_probabilities for table in answers)
    for table in tables:
        find_more_fields(table)
    for table in tables:
        check_table_beside(table)
        screen_rows(table, listed if table.kind == "answers" else asked)
        table.select()
    draft.check()
    for table in answers:
        check_best_guesses(table)
    for side, headers in ((answers, draft.answer_headers), (lists, draft.list_headers)):
        headers.update(name.casefold() for table in side for name in table.others().values())


def _find(draft: Draft, source: StudySource, layouts: Sequence[type[Layout]]) -> Layout | None:
    """The first header under each delimiter; of those, the one with the most known columns."""
    firsts = []
    for _, tables in groupby(candidates(layouts, draft, source), key=lambda table: table.sheet):
        found = []
        for table in sorted(tables, key=lambda table: not table.is_decisive):
            if table.find():
                found.append(table)
                if table.is_decisive:
                    break
        firsts += sorted(found, key=_rank)[:1]
    return max(firsts, key=lambda t: (t.kind != "realizations", len({*t.fields.values(), *t.values})), default=None)


def _rank(table: Layout) -> tuple[int, int, bool]:
    """A title can look like a small header, and a form's id and name like a list of experts."""
    is_slight = "realization" not in table.fields and table.kind != "answers"
    return {"study": 1, "realizations": 2}.get(table.kind, 0), table.header_lines[0], is_slight


def _format(main: Layout) -> ImportFormat:
    is_anduryl = {"expertid", "itemid"} <= {title.casefold() for title in main.header.cells}
    return "anduryl_csv" if is_anduryl and main.source.container == "csv" else main.source.container


def _name(main: Layout) -> str | None:
    """That of the main file, unless the file is named after an expert or an item."""
    is_of_one = not {"expert", "first", "last", "response"} & main.fields.keys()
    if main.source.container == "frames" or (is_of_one and not main.source.is_sheet):
        return None
    return study_name(main.source.path.stem)
