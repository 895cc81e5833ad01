"""Files and sheets that no reader claims: passed over if they are no part of a study, and else refused with advice."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from panelscore.errors import Proposal
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.sources import ASIDES, StudySource
from panelscore.studies.formats.spreadsheets.columns import EXPERT_IDS, ITEM_IDS, Headers, column_key
from panelscore.studies.formats.spreadsheets.excerpt import Excerpt
from panelscore.studies.formats.spreadsheets.guessing import guess_columns
from panelscore.studies.formats.spreadsheets.layout import Layout, candidates
from panelscore.studies.formats.spreadsheets.layouts import LAYOUTS
from panelscore.studies.formats.spreadsheets.levels import is_level
from panelscore.studies.models.imports import FORMATS
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Row
from panelscore.tables.text import unreadable
from panelscore.wording import listing, quoted, shown

_MOST_EXCERPTS = 10
_RESULT = re.compile(r"mean|median|average|aggregat|pool|consensus|crowd|community|brier|score|rank", re.IGNORECASE)


def refuse_suspects(draft: Draft, unknown: Sequence[StudySource], claimed: Sequence[StudySource]) -> None:
    """Refuse those that may be part of the study. A cover sheet is not, unless there is nothing else."""
    headers = Headers(draft.options)
    suspects = [
        source
        for source in unknown
        if source.path.stem.lower() not in ASIDES
        and (not source.is_sheet or _near_header(headers, source))
        and not _is_results(headers, source)
    ]
    if not (suspects := suspects or ([] if claimed else list(unknown))):
        return
    excerpts = [Excerpt.of_source(source, headers) for source in suspects[:_MOST_EXCERPTS]]
    one_of_each_kind = {table.kind: table for table in reversed(_tables(claimed))}.values()
    known = [Excerpt(table.sheet, table.header, headers, table.fields) for table in one_of_each_kind]
    # The largest table is most likely that of the answers, which settles what the others must be called.
    for source, excerpt in sorted(zip_longest(suspects, excerpts), key=lambda pair: -_size(pair[1])):
        misses = [(table, miss) for table in candidates(LAYOUTS, draft, source) if (miss := table.near_miss())]
        if final := [miss for _, miss in misses if not miss.lacks_expert]:
            draft.fault(Place(source.name), final[0].cause, *final[0].proposals)
            continue
        guesses = []
        if excerpt and not draft.proposals:
            form = next((table for table, _ in misses if table.sheet is excerpt.sheet), None)
            others = [one for one in (*known, *excerpts) if one and one is not excerpt]
            guesses = guess_columns(draft, excerpt, others, form)
            draft.proposals += guesses or _proposals(draft, source, claimed)
        told = ((table.header.line, miss.cause) for table, miss in misses)
        line, cause = next(told, None) or _diagnosis(headers, source, excerpt.header if excerpt and guesses else None)
        titles = [other.title for other in claimed if other.path == source.path and source.is_sheet]
        proposals = [draft.proposal(f"Read only the sheets {quoted(titles)}.", sheets=titles)] if titles else []
        draft.fault(Place(source.name, line), cause, *proposals)
    draft.check()


def pass_over(draft: Draft, unread: Sequence[StudySource], claimed: Sequence[StudySource]) -> None:
    """A sheet that has numbers beside an item's id is no cover sheet: it may be answers that lack their header."""
    for source in unread:
        for row in source.sheets[0].head if source.is_sheet and not _is_results(Headers(draft.options), source) else ():
            items = [cell for cell in row.cells if cell in draft.items]
            if items and any(is_number(cell) for cell in row.cells if cell is not items[0]):
                cause = f"there are numbers beside item {shown(items[0])}, but the sheet has no known header"
                advice = "Add one, or use the option rename_columns or sheets."
                raise unreadable(source.name, f"{cause}. {advice}", row.line)
    if unread:
        proposals = [one for source in unread[:_MOST_EXCERPTS] for one in _proposals(draft, source, claimed)]
        names = quoted([source.name for source in unread])
        draft.warn("unread_files", f"These are not part of a study, and are not read: {names}.", *proposals)


def _is_results(headers: Headers, source: StudySource) -> bool:
    """Whether a table has nothing but pools or scores for each item or expert, as an earlier analysis leaves them."""
    row, _ = _near_header(headers, source) or (Row(0, []), "")
    titles = [title for title in headers.titles(row).values() if column_key(title) not in ITEM_IDS | EXPERT_IDS]
    return len(titles) == row.n_filled - 1 and all(map(_RESULT.search, titles)) and not all(map(is_level, titles))


def _size(excerpt: Excerpt | None) -> int:
    return excerpt.n_rows * len(excerpt.values) if excerpt else 0


def _tables(claimed: Sequence[StudySource]) -> list[Layout]:
    return [source.parsed for source in claimed if isinstance(source.parsed, Layout)]


def _proposals(draft: Draft, source: StudySource, claimed: Sequence[StudySource]) -> list[Proposal]:
    """Those of the first layout that has any."""
    found = (table.proposals(_tables(claimed)) for table in candidates(LAYOUTS, draft, source))
    return next(filter(None, found), [])


def _near_header(headers: Headers, source: StudySource) -> tuple[Row, str] | None:
    """A row that names an expert or item column, and what it lacks."""
    return next(((row, lack) for sheet in source.sheets for row in sheet.head if (lack := headers.lack(row))), None)


def _diagnosis(headers: Headers, source: StudySource, header: Row | None) -> tuple[int | None, str]:
    """The line and the cause of a refusal. `header` is the row that new names would make a header."""
    advice = "Say what its headers mean in the option rename_columns, such as Vraag=item."
    if source.is_sheet:
        advice += " To pass over this sheet, name the others in the option sheets."
    row, lack = _near_header(headers, source) or (header, "too few known names")
    if row:
        return row.line, f"the header {quoted(filter(None, row.cells), 8)} has {lack}. {advice}"
    line = next((row.line for sheet in source.sheets for row in sheet.head if row.n_filled > 1), None)
    others = [format.label for format in FORMATS.values() if format.reader != FORMATS["csv"].reader]
    cause = (
        f"this is not a table with a known header, nor one of the formats {listing(others, 20)}. Answers need the "
        "columns expert, item and either probability or one for each level (such as 5%); items need item and "
        "realization; and true values across one row need the items' names above them."
    )
    return line, f"{cause} {advice}" if line else cause
