"""elicipy's files: a questionnaire, and a file of answers for each expert and part (seed or target)."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from panelscore.studies.formats.assembly import finish
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.formats.spreadsheets.answer_cells import Asked, add_form
from panelscore.studies.formats.spreadsheets.columns import key
from panelscore.studies.formats.spreadsheets.fields import add_fields
from panelscore.studies.formats.spreadsheets.groups import warn_of_groups
from panelscore.studies.formats.spreadsheets.layout import Layout, candidates
from panelscore.studies.formats.spreadsheets.respondents import folded, identify
from panelscore.studies.formats.spreadsheets.stray_rows import screen_rows
from panelscore.studies.models.imports import Imported
from panelscore.tables.grid import Column
from panelscore.tables.sheets import Row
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


class _Questionnaire(Layout):
    def find(self) -> bool:
        self.kind = "items"
        return _find_header(self, _is_questionnaire, _QUESTIONNAIRE | _OPTIONAL)


class _Form(Layout):
    def find(self) -> bool:
        if is_found := _find_header(self, _is_answers, _PERSON):
            self.values = [column for column, title in enumerate(self.header.cells) if _QUANTILE.search(title)]
        return is_found

    def count_answers(self) -> int:
        by_title = defaultdict(list)
        for position in self.values:
            by_title[_column(self.header.cells[position], position).title].append(position)
        return sum(int(self.has_values(columns).sum()) for columns in by_title.values())


def claims(draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
    """With a questionnaire, also what an analysis has left in the folder. Without one, other forms may look alike."""
    forms, questionnaires = _find(_Form, draft, sources), _find(_Questionnaire, draft, sources)
    if not questionnaires:
        has_ranges = all(_RANGE.search(" ".join(form.header.cells)) for form in forms.values())
        return list(forms) if has_ranges and len(forms) == len(sources) else []
    return [one for one in sources if one in forms or one in questionnaires or (forms and _is_output(one))]


def read(draft: Draft, sources: Sequence[StudySource]) -> Imported:
    found = _find(_Questionnaire, draft, sources)
    originals = [source for source in found if not _is_output(source)] or list(found)
    if len(originals) != 1:
        cause = f"elicipy's answers need one questionnaire.csv, and there are {len(originals)}"
        raise unreadable(sources[0].name, cause)
    main, questionnaire = originals[0], found[originals[0]].load()
    titles = _read_questionnaire(questionnaire)
    draft.check()
    # By the time in their names, so that the last of two answers is the latest whatever the order of the upload.
    in_order = sorted(sources, key=lambda source: (_SAVED_AT.findall(source.path.name), source.name))
    forms = _originals([form.load() for form in _find(_Form, draft, in_order).values()], titles)
    used = {main, *(form.source for form, _ in forms)}
    if copies := [source.name for source in sources if source not in used]:
        message = f"These are derived from the answers by an analysis, and are not read: {quoted(copies)}."
        draft.warn("unread_files", message)
    if forms:
        _read_forms(forms, titles)
    else:
        draft.add_levels([0.05, 0.5, 0.95], questionnaire.place())
    folders = [part.removesuffix(".zip") for part in main.path.parent.parts if part not in {"/", "..", "DATA"}]
    return finish(draft, "elicipy", folders[-1] if folders else None)


def _find(layout: type[Layout], draft: Draft, sources: Sequence[StudySource]) -> dict[StudySource, Layout]:
    """The sources that have a layout, each as the first table that has it."""
    found = {source: [table for table in candidates([layout], draft, source) if table.find()] for source in sources}
    return {source: tables[0] for source, tables in found.items() if tables}


def _find_header(table: Layout, is_header: Callable[[Row], bool], known: dict[str, str]) -> bool:
    if header := next(filter(is_header, table.sheet.head), None):
        ignored = {key(title) for title in table.draft.options.ignore_columns} & _OPTIONAL.keys()
        table.header, keys = header, list(map(key, header.cells))
        table.fields = {field: keys.index(name) for name, field in known.items() if name in {*keys} - ignored}
    return bool(header)


def _is_output(source: StudySource) -> bool:
    return source.path.suffix.lower() in {".dtt", ".rls"} or "OUTPUT" in source.path.parts[-4:-1]


def _is_questionnaire(row: Row) -> bool:
    return any("type" in cell.lower() for cell in row.cells) and _QUESTIONNAIRE.keys() <= set(map(key, row.cells))


def _is_answers(row: Row) -> bool:
    return any(map(_QUANTILE.search, row.cells)) and {"firstname", "lastname"} <= set(map(key, row.cells))


def _originals(forms: list[Layout], titles: _Titles) -> list[tuple[Layout, str]]:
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


def _read_questionnaire(table: Layout) -> _Titles:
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
    add_fields(table, "item", Column.of(list(draft.items)))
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


def _read_forms(forms: list[tuple[Layout, str]], titles: _Titles) -> None:
    for form, _ in forms:
        screen_rows(form)
        if not len(form):
            form.draft.fault(form.place(), "the file has a header but no answers")
        form.select()
        known = {*_PERSON, *_UNUSED, *map(key, form.draft.options.ignore_columns)}
        if unread := [title for title in form.header.cells if key(title) not in known and not _QUANTILE.search(title)]:
            form.draft.warn("unread_columns", f"{form.sheet.name}: these columns are not read: {quoted(unread)}.")
    tables, parts = zip(*forms, strict=True)
    for form, part, experts in zip(tables, parts, identify(tables, parts), strict=True):
        add_form(form, experts, _asked(form, titles, part))
    if "groups" not in map(key, tables[0].draft.where.columns):
        found = ((form, column) for form in tables if (column := form.column_named("Group(s)")) is not None)
        warn_of_groups([(form, [c]) for form, c in found if not form.headers.is_ignored(form.header, c)])


def _asked(form: Layout, titles: _Titles, part: str) -> list[Asked]:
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


def _columns(form: Layout, titles: _Titles) -> list[_Column]:
    columns = [_column(form.header.cells[position], position) for position in form.values]
    bare = [column._replace(title=_LABEL.sub("", column.title)) for column in columns]
    n_known = [sum(any(one.title in own for own in titles.values()) for one in both) for both in (columns, bare)]
    return bare if n_known[1] > n_known[0] else columns


def _column(header: str, position: int) -> _Column:
    *_, found = _QUANTILE.finditer(header)
    return _Column(folded(header[: found.start()]), float(Decimal(found[1]).scaleb(-2)), position)


def _part(form: Layout, columns: list[_Column], titles: _Titles) -> str:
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
