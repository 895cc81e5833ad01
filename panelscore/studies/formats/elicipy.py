"""elicipy's files: a questionnaire, and a file of answers for each expert and part (seed or target)."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from panelscore.studies.formats.assembly import finish
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.people import folded
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.formats.spreadsheets.columns import Headers, key
from panelscore.studies.formats.spreadsheets.fields import add_fields
from panelscore.studies.formats.spreadsheets.forms import Asked, add_form
from panelscore.studies.formats.spreadsheets.groups import warn_of_groups
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.spreadsheets.respondents import identify
from panelscore.studies.formats.spreadsheets.stray_rows import screen_rows
from panelscore.studies.formats.spreadsheets.table import Table
from panelscore.studies.models.imports import Imported
from panelscore.tables.grid import Column
from panelscore.tables.sheets import Row, Sheet
from panelscore.tables.text import unreadable
from panelscore.wording import quoted, shown

_PARTS = ("seed", "target")
_QUESTIONNAIRE = {"idx": "idx", "shortq": "title", "questtype": "part", "scale": "scale", "realization": "realization"}
_OPTIONAL = {"units": "unit", "minval": "lower", "maxval": "upper"}
_PERSON = {"firstname": "first", "lastname": "last", "emailaddress": "email"}
_UNUSED = {"", "groups", "timestamp"}
_QUANTILE = re.compile(r" ?- ([0-9]{1,2}(?:\.[0-9]{1,9})?)%ile", re.IGNORECASE)
_SAVED_AT = re.compile(r"[0-9]{4}(?:_[0-9]{2}){5}")
_RANGE = re.compile(r"%ile \([^()]*;[^()]*\)")
# An analysis copies the answers, with each question's label before its title.
_LABEL = re.compile(r"^\S{1,20}?\. ")
_COPY_FOLDERS = {"seed_new", "target_new"}

# For each part, the ids of the items that have each title.
_Titles = dict[str, dict[str, list[str]]]


class _Column(NamedTuple):
    title: str
    level: float
    position: int


class _Form(Layout):
    def count_answers(self, table: Table["_Form"]) -> int:
        by_title = defaultdict(list)
        for position in self.values:
            by_title[_column(self.header.cells[position], position).title].append(position)
        return sum(int(table.has_values(columns).sum()) for columns in by_title.values())


def claims(draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
    """With a questionnaire, also what an analysis has left in the folder. Without one, other forms may look alike."""
    forms = {source: found[1] for source in sources if (found := _find(source, _is_answers))}
    if not (questionnaires := {source for source in sources if _find(source, _is_questionnaire)}):
        is_plainly_ours = len(forms) == len(sources) and all(_RANGE.search(" ".join(h.cells)) for h in forms.values())
        return list(forms) if is_plainly_ours else []
    return [
        source for source in sources if source in forms or source in questionnaires or (forms and _is_output(source))
    ]


def read(draft: Draft, sources: Sequence[StudySource]) -> Imported:
    questionnaires = [(source, found) for source in sources if (found := _find(source, _is_questionnaire))]
    questionnaires = [(source, found) for source, found in questionnaires if not _is_output(source)] or questionnaires
    if len(questionnaires) != 1:
        cause = f"elicipy's answers need one questionnaire.csv, and there are {len(questionnaires)}"
        raise unreadable(sources[0].name, cause)
    main, (sheet, header) = questionnaires[0]
    layout = Layout("items", sheet, header, _fields(draft, header, _QUESTIONNAIRE | _OPTIONAL))
    questionnaire = Table(draft, main, layout, Headers(draft.options))
    titles = _read_questionnaire(questionnaire)
    draft.check()
    # By the time in their names, so that the last of two answers is the latest whatever the order of the upload.
    in_order = sorted(sources, key=lambda source: (_SAVED_AT.findall(source.path.name), source.name))
    forms = _originals([_form(draft, one, *found) for one in in_order if (found := _find(one, _is_answers))], titles)
    used = {main, *(form.source for form, _ in forms)}
    if copies := [source.name for source in sources if source not in used]:
        draft.warn(
            "unread_files", f"These are derived from the answers by an analysis, and are not read: {quoted(copies)}."
        )
    _read_forms(forms, titles)
    if not forms:
        draft.add_levels([0.05, 0.5, 0.95], questionnaire.place())
    folders = [part.removesuffix(".zip") for part in main.path.parent.parts if part not in {"/", "..", "DATA"}]
    return finish(draft, "elicipy", folders[-1] if folders else None)


def _find(source: StudySource, is_header: Callable[[Row], bool]) -> tuple[Sheet, Row] | None:
    return next(((sheet, row) for sheet in source.sheets for row in sheet.head if is_header(row)), None)


def _is_output(source: StudySource) -> bool:
    return source.path.suffix.lower() in {".dtt", ".rls"} or "OUTPUT" in source.path.parts[-4:-1]


def _is_questionnaire(row: Row) -> bool:
    return any("type" in cell.lower() for cell in row.cells) and _QUESTIONNAIRE.keys() <= set(map(key, row.cells))


def _is_answers(row: Row) -> bool:
    return any(map(_QUANTILE.search, row.cells)) and {"firstname", "lastname"} <= set(map(key, row.cells))


def _fields(draft: Draft, header: Row, known: dict[str, str]) -> dict[str, int]:
    ignored = {key(title) for title in draft.options.ignore_columns} & _OPTIONAL.keys()
    keys = list(map(key, header.cells))
    return {field: keys.index(name) for name, field in known.items() if name in keys and name not in ignored}


def _form(draft: Draft, source: StudySource, sheet: Sheet, header: Row) -> Table[_Form]:
    columns = [column for column, title in enumerate(header.cells) if _QUANTILE.search(title)]
    layout = _Form("answers", sheet, header, _fields(draft, header, _PERSON), columns)
    return Table(draft, source, layout, Headers(draft.options))


def _originals(forms: list[Table[_Form]], titles: _Titles) -> list[tuple[Table[_Form], str]]:
    """The forms to read, each with its part: the experts' own, or where those are gone, one set of their copies."""
    ranked = []
    for form in forms:
        columns = _columns(form, titles)
        is_renumbered = columns[0].title != _column(form.header.cells[columns[0].position], 0).title
        is_merged = form.source.path.stem.casefold() in _PARTS and "timestamp" in map(key, form.header.cells)
        is_copy = is_renumbered or is_merged or form.source.path.parent.name.casefold() in _COPY_FOLDERS
        ranked.append((form, _part(form, columns, titles), is_copy + (is_copy and not is_merged)))
    best = {part: min(rank for _, own, rank in ranked if own == part) for _, part, _ in ranked}
    return [(form, part) for form, part, rank in ranked if rank == best[part]]


def _read_questionnaire(table: Table[Layout]) -> _Titles:
    screen_rows(table)
    draft, keys = table.draft, list(map(key, table.header.cells))
    wordings = [column for column, name in enumerate(keys) if name.startswith("longq")]
    wordings.sort(key=lambda column: keys[column] != "longqeng")
    titles: _Titles = {part: {} for part in _PARTS}
    for row in range(len(table)):
        part, title = table.text(row, "part").casefold(), table.text(row, "title")
        item = f"{part}_{table.text(row, 'idx').removesuffix('.0')}"
        if part not in _PARTS:
            draft.fault(table.place(row, table.fields["part"]), f"QUEST_TYPE is seed or target, not {shown(part)}")
        elif item in draft.items:
            draft.fault(table.place(row, table.fields["idx"]), f"two {part} questions have this IDX")
        else:
            wording = next(filter(None, (table.grid.cell(row, column) for column in wordings)), "")
            draft.add("item", item, table.place(row), question=f"{title}: {wording}" if wording else title)
            titles[part].setdefault(folded(title), []).append(item)
    draft.check()
    add_fields(table, "item", Column(np.arange(1, len(table) + 1, dtype=np.int32), ["", *draft.items]))
    _settle_realizations(draft)
    if any("lower" in item.fields or "upper" in item.fields for item in draft.items.values()):
        message = "MINVAL and MAXVAL are taken as bounds, which cut the items' ranges."
        draft.warn("item_bounds", f"{message} To score without them, name both in the option ignore_columns.")
    return titles


def _settle_realizations(draft: Draft) -> None:
    """elicipy's own questionnaires give a target the realization 0."""
    for item, entry in draft.items.items():
        if item.startswith("target") and entry.fields.pop("realization", None):
            entry.signs.clear()
            draft.warn("unread_realization", f"{entry.places['id']}: a target's REALIZATION is not read.")
        if item.startswith("seed") and "realization" not in entry.fields:
            draft.warn("missing_realization", f"{entry.places['id']}: the seed has no REALIZATION, so it is a target.")


def _read_forms(forms: list[tuple[Table[_Form], str]], titles: _Titles) -> None:
    for form, _ in forms:
        screen_rows(form)
        if not len(form):
            form.draft.fault(form.place(), "the file has a header but no answers")
        form.select()
        known = {*_PERSON, *_UNUSED, *map(key, form.draft.options.ignore_columns)}
        if unread := [title for title in form.header.cells if key(title) not in known and not _QUANTILE.search(title)]:
            form.draft.warn("unread_columns", f"{form.sheet.name}: these columns are not read: {quoted(unread)}.")
    tables = [form for form, _ in forms]
    for (form, part), experts in zip(
        forms, identify(tables, [part for _, part in forms]) if forms else (), strict=True
    ):
        add_form(form, experts, _asked(form, titles, part))
    grouped = [(form, form.find("Group(s)")) for form in tables if "groups" not in map(key, form.draft.where.columns)]
    warn_of_groups(
        [
            (form, [column])
            for form, column in grouped
            if column is not None and not form.headers.is_ignored(form.header, column)
        ]
    )


def _asked(form: Table[_Form], titles: _Titles, part: str) -> list[Asked]:
    by_item: dict[str, dict[float, int]] = defaultdict(dict)
    for title, level, position in _columns(form, titles):
        # Questions may share a title; then they come in the questionnaire's order.
        item = next((item for item in titles[part][title] if level not in by_item[item]), None)
        if item is None:
            raise unreadable(form.sheet.name, "this column is there twice", form.header.line, position + 1)
        by_item[item][level] = position
    for levels in by_item.values():
        form.draft.add_levels(list(levels), form.place(), is_whole=True)
    return [Asked(item, list(levels.values()), list(levels)) for item, levels in by_item.items()]


def _columns(form: Table[_Form], titles: _Titles) -> list[_Column]:
    columns = [_column(form.header.cells[position], position) for position in form.layout.values]
    bare = [column._replace(title=_LABEL.sub("", column.title)) for column in columns]
    n_known = [sum(any(one.title in own for own in titles.values()) for one in both) for both in (columns, bare)]
    return bare if n_known[1] > n_known[0] else columns


def _column(header: str, position: int) -> _Column:
    *_, found = _QUANTILE.finditer(header)
    return _Column(folded(header[: found.start()]), float(Decimal(found[1]).scaleb(-2)), position)


def _part(form: Table[_Form], columns: list[_Column], titles: _Titles) -> str:
    """The part whose questions the file answers. Only if both have them all does the folder's name decide."""
    strays = {part: [column for column in columns if column.title not in titles[part]] for part in _PARTS}
    fitting = [part for part in _PARTS if not strays[part]]
    names = (form.source.path.parent.name.casefold().removesuffix("_new"), form.source.path.stem.casefold())
    if named := fitting if len(fitting) == 1 else [name for name in names if name in fitting]:
        return named[0]
    if fitting:
        cause = "the seeds and targets have the same titles; zip the files with their folders seed and target"
        raise unreadable(form.sheet.name, cause, form.header.line)
    stray = min(strays.values(), key=len)[0]
    cause = f"the questionnaire has no question with the SHORT Q {shown(stray.title)} in this part"
    raise unreadable(form.sheet.name, cause, form.header.line, stray.position + 1)
