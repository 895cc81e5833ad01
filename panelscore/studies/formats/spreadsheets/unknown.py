"""Files and sheets that no reader claims: passed over if they are no part of a study, and else refused with advice."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from panelscore.errors import Proposal
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.sources import ASIDES, StudySource
from panelscore.studies.formats.spreadsheets.columns import Headers
from panelscore.studies.formats.spreadsheets.guessing import Excerpt, guess_columns, guess_item_columns, guess_true_row
from panelscore.studies.formats.spreadsheets.layouts import Survey
from panelscore.studies.formats.spreadsheets.table import Table
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Row, Sheet
from panelscore.tables.text import unreadable
from panelscore.wording import quoted, shown

_MOST_EXCERPTS = 10
_BY_EXPERT = "give each expert and item a row, with a column for each level"
_BIN = re.compile(r"[(\[]?-?[0-9.]{1,20} ?[-,] ?-?[0-9.]{1,20}[)\]]?")


def refuse_suspects(draft: Draft, unknown: Sequence[StudySource], claimed: Sequence[StudySource]) -> None:
    """Refuse those that may be part of the study. A cover sheet is not, unless there is nothing else."""
    headers = Headers(draft.options)
    suspects = [
        source
        for source in unknown
        if source.path.stem.lower() not in ASIDES and (not source.is_sheet or _near_header(draft, headers, source))
    ]
    if not (suspects := suspects or ([] if claimed else list(unknown))):
        return
    tables: list[Table[Any]] = [source.parsed for source in claimed if isinstance(source.parsed, Table)]
    excerpts = [Excerpt.of_source(source, headers) for source in suspects[:_MOST_EXCERPTS]]
    known = [Excerpt(table.sheet, table.header, headers, table) for table in _one_of_each_kind(tables)]
    for source, excerpt in zip_longest(suspects, excerpts):
        guesses = []
        if cause := _other_layout(draft, headers, source):
            draft.fault(Place(source.name), cause)
            continue
        if excerpt and not draft.proposals:
            guesses = guess_columns(draft, excerpt, [one for one in (*known, *excerpts) if one and one is not excerpt])
            draft.proposals += guesses or guess_true_row(draft, source, tables)
        _refuse(draft, headers, source, claimed, excerpt.header if excerpt and guesses else None)
    draft.check()


def pass_over(draft: Draft, unread: Sequence[StudySource], claimed: Sequence[StudySource]) -> None:
    """A sheet that has numbers beside an item's id is no cover sheet: it may be answers that lack their header."""
    for source in unread:
        for row in source.sheets[0].head if source.is_sheet else ():
            items = [cell for cell in row.cells if cell in draft.items]
            if items and any(is_number(cell) for cell in row.cells if cell is not items[0]):
                cause = f"there are numbers beside item {shown(items[0])}, but the sheet has no known header"
                advice = "Add one, or use the option rename_columns or sheets."
                raise unreadable(source.name, f"{cause}. {advice}", row.line)
    if unread:
        tables = [source.parsed for source in claimed if isinstance(source.parsed, Table)]
        proposals = [one for source in unread[:_MOST_EXCERPTS] for one in guess_true_row(draft, source, tables)]
        names = quoted([source.name for source in unread])
        draft.warn("unread_files", f"These are not part of a study, and are not read: {names}.", *proposals)


def check_item_columns(draft: Draft, answers: Table[Any], items: Table[Any]) -> None:
    """The answers and the list of items share no id. Refuse them here if other columns of theirs do agree."""
    excerpts = (Excerpt(table.sheet, table.header, table.headers, table) for table in (answers, items))
    if "item" in answers.fields and (proposal := guess_item_columns(draft, *excerpts)):
        cause = (
            f"no item in the column {quoted(answers.item_headers())} is in {items.sheet.name}, but another column fits"
        )
        raise draft.refusal(answers.place(), f"{cause}; name it as the item in the option rename_columns", proposal)


def _one_of_each_kind(tables: Sequence[Table[Any]]) -> list[Table[Any]]:
    return list({table.layout.kind: table for table in reversed(tables)}.values())


def _near_header(draft: Draft, headers: Headers, source: StudySource) -> tuple[Sheet, Row, str] | None:
    """A row that names an expert or item column, and what it lacks."""
    found = ((sheet, row, lack) for sheet in source.sheets for row in sheet.head if (lack := headers.lack(row)))
    return next(found, None)


def _other_layout(draft: Draft, headers: Headers, source: StudySource) -> str | None:
    """What is wrong with a layout that is known, but that no option can make readable."""
    for sheet in source.sheets:
        if (form := Survey.find_questions(sheet, headers, draft.options)) and form.is_by_expert:
            return f"each expert has columns of their own; {_BY_EXPERT}"
        if any(len(row.cells) > 3 and all(map(_BIN.fullmatch, row.cells[1:])) for row in sheet.head[:1]):
            return "these are chips in bins, as SHELF's roulette saves them, and only quantiles can be scored"
    return None


def _refuse(
    draft: Draft, headers: Headers, source: StudySource, claimed: Sequence[StudySource], header: Row | None
) -> None:
    """`header` is the row that new names would make a header."""
    advice = "Say what its headers mean in the option rename_columns, such as Vraag=item."
    proposals: list[Proposal] = []
    if source.is_sheet:
        advice += " To pass over this sheet, name the others in the option sheets."
        if titles := [other.title for other in claimed if other.path == source.path]:
            proposals.append(draft.proposal(f"Read only the sheets {quoted(titles)}.", sheets=titles))
    form = next(filter(None, (Survey.find_questions(sheet, headers, draft.options) for sheet in source.sheets)), None)
    if form:
        cause = "these are a form's questions, but no column says who answered."
        advice = "Name that column in the option rename_columns, such as Naam=expert."
        if "item" in form.fields:
            names = quoted([question.name for question in form.questions])
            advice += f" If {names} are the experts, {_BY_EXPERT}."
        draft.fault(Place(source.name, form.header.line), f"{cause} {advice}", *proposals)
    elif near := _near_header(draft, headers, source):
        _, row, lack = near
        cause = f"the header {quoted([cell for cell in row.cells if cell], 8)} has {lack}."
        draft.fault(Place(source.name, row.line), f"{cause} {advice}", *proposals)
    elif header:
        cause = f"the header {quoted([cell for cell in header.cells if cell], 8)} has too few known names."
        draft.fault(Place(source.name, header.line), f"{cause} {advice}", *proposals)
    else:
        line = next((row.line for sheet in source.sheets for row in sheet.head if sum(map(bool, row.cells)) > 1), None)
        cause = (
            "this is not JSON, an Excalibur or elicipy file, or a table with a known header. Answers need the columns "
            "expert, item and one for each level (such as 5%); items need item and realization; and true values across "
            "one row need the items' names above them."
        )
        draft.fault(Place(source.name, line), f"{cause} {advice}" if line else cause, *proposals)
