"""A panel as one CSV table or as a workbook."""

import codecs
from collections.abc import Iterator, Sequence

from panelscore.studies.formats.losses import FittedIds, Written, unwritten, values_or_blanks
from panelscore.studies.formats.spreadsheets.columns import ITEM_FIELDS
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Expert, Panel
from panelscore.tables.sheets import trim
from panelscore.tables.text import percent_text
from panelscore.tables.writer import Table, Value, csv_bytes, xlsx_bytes

_ID_WIDTHS = 200, 200
_TRIMMED = "Spaces around a cell's text are not read back"
_ITEM_HEADERS = {field: field for field in ITEM_FIELDS} | {"lower": "lower_bound", "upper": "upper_bound"}
_EXPERT_HEADERS = {"name": "expert_name", "user_weight": "user_weight"}


def write_csv(panel: Panel, stem: str) -> Written:
    """A row for each expert and item. Only the fields in use get a column."""
    ids = FittedIds(panel, trim, _ID_WIDTHS, _TRIMMED)
    item_fields = [field for field in _ITEM_HEADERS if field == "realization" or _is_used(panel.items, field)]
    expert_fields = [field for field in _EXPERT_HEADERS if _is_used(panel.experts, field)]
    header = [*_answer_header(panel), *map(_ITEM_HEADERS.__getitem__, item_fields)]
    header += map(_EXPERT_HEADERS.__getitem__, expert_fields)
    content = csv_bytes(Table("answers", header, _csv_rows(panel, ids, item_fields, expert_fields)))
    # Excel needs the mark to see UTF-8, while some other programs stumble on it.
    mark = b"" if content.isascii() else codecs.BOM_UTF8
    return mark + content, ids.warnings + unwritten(panel, "CSV", ["description"])


def write_xlsx(panel: Panel, stem: str) -> Written:
    ids = FittedIds(panel, trim, _ID_WIDTHS, _TRIMMED)
    answers = (_answer(panel, ids, expert, item) for expert in panel.experts for item in panel.items)
    items = ([ids.items[item.id], *_fields(item, list(_ITEM_HEADERS))] for item in panel.items)
    experts = ([ids.experts[expert.id], *_fields(expert, list(_EXPERT_HEADERS))] for expert in panel.experts)
    tables = [
        Table("answers", _answer_header(panel), answers),
        Table("items", ["item", *_ITEM_HEADERS.values()], items),
        Table("experts", ["expert", *_EXPERT_HEADERS.values()], experts),
        Table("study", ["study_name", "study_description"], [[panel.name, panel.description]]),
    ]
    return xlsx_bytes(tables), ids.warnings


def _answer_header(panel: Panel) -> list[str]:
    return ["expert", "item", *(f"{percent_text(level)}%" for level in panel.quantile_levels)]


def _answer(panel: Panel, ids: FittedIds, expert: Expert | None, item: Item) -> list[Value]:
    return [ids.experts[expert.id] if expert else None, ids.items[item.id], *values_or_blanks(panel, expert, item)]


def _csv_rows(panel: Panel, ids: FittedIds, item_fields: list[str], expert_fields: list[str]) -> Iterator[list[Value]]:
    """A study with no experts yet still lists its items. A long question is written once."""
    experts: Sequence[Expert | None] = panel.experts or [None]
    for index, expert in enumerate(experts):
        fields = [field for field in item_fields if index == 0 or field != "question"]
        blank = [None] * (len(item_fields) - len(fields))
        for item in panel.items:
            yield [*_answer(panel, ids, expert, item), *_fields(item, fields), *blank, *_fields(expert, expert_fields)]


def _fields(owner: Item | Expert | None, fields: list[str]) -> list[Value]:
    return [getattr(owner, field, None) for field in fields]


def _is_used(owners: Sequence[Item | Expert], field: str) -> bool:
    return any(getattr(owner, field) is not None for owner in owners)
