"""A panel as one CSV table or as a workbook."""

import codecs
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain
from typing import Any

from panelscore.models.base import Input, Notice
from panelscore.models.distributions import Histogram
from panelscore.studies.formats.losses import FittedIds, Written, fitted_ids, unwritten
from panelscore.studies.formats.spreadsheets.columns import ITEM_FIELDS, KIND_FIELDS
from panelscore.studies.formats.spreadsheets.fields import split_list
from panelscore.studies.models.items import Answer, Item
from panelscore.studies.models.panel import Expert, Panel
from panelscore.tables.sheets import trim
from panelscore.tables.text import percent_text
from panelscore.tables.writer import Table, Value, csv_bytes, xlsx_bytes
from panelscore.wording import number, quoted

_ID_WIDTHS = 200, 200
_TRIMMED = "Spaces around a cell's text are not read back"
_ITEM_HEADERS = {field: field for field in ITEM_FIELDS + KIND_FIELDS} | {"lower": "lower_bound", "upper": "upper_bound"}
_EXPERT_HEADERS = {"name": "expert_name", "user_weight": "user_weight"}
_KIND_COLUMNS = {"quantity": [], "event": ["probability"], "choice": ["option", "probability"]}
_FIRST_COLUMNS = ["option", "from", "to", "probability", "family"]
# Beside quantiles, their own names would be those of levels or bounds.
_PARAMETERS = {"lower": "start", "upper": "end", "value": "point"}

# A row's cells by their headers.
_Cells = dict[str, Value]


def write_csv(panel: Panel, stem: str) -> Written:
    """One table, with the fields of items and experts beside the answers. Only those in use get a column."""
    tables = _Tables(panel)
    header = [*tables.answer_header, *_in_use(tables.items, "realization"), *_in_use(tables.experts)]
    content = csv_bytes(_table("answers", header, tables.answers(has_fields=True)))
    # Excel needs the mark to see UTF-8, while some other programs stumble on it.
    mark = b"" if content.isascii() else codecs.BOM_UTF8
    return mark + content, tables.warnings + unwritten(panel, "CSV", ["description"])


def write_xlsx(panel: Panel, stem: str) -> Written:
    tables = _Tables(panel)
    items = ({"item": tables.ids.items[item], **cells} for item, cells in tables.items.items())
    experts = ({"expert": tables.ids.experts[expert], **cells} for expert, cells in tables.experts.items())
    sheets = [
        _table("answers", tables.answer_header, tables.answers(has_fields=False)),
        _table("items", ["item", *_in_use(tables.items, *map(_ITEM_HEADERS.__getitem__, ITEM_FIELDS))], items),
        _table("experts", ["expert", *_EXPERT_HEADERS.values()], experts),
        Table("study", ["study_name", "study_description"], [[panel.name, panel.description]]),
    ]
    return xlsx_bytes(sheets), tables.warnings


class _Tables:
    """A panel's cells. An answer has a row, or one for each of its options or bins, and fills its kind's columns."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self.ids = panel, FittedIds(panel, trim, _ID_WIDTHS, _TRIMMED)
        self.choices = {item.id: fitted_ids(item.choices or [], trim, _ID_WIDTHS[1]) for item in panel.items}
        changed = [item for item, fitted in self.choices.items() if [*fitted] != [*fitted.values()]]
        notice = Notice(code="ids_changed", message=f"{_TRIMMED}, so choices change in {quoted(changed)}.")
        self.warnings = self.ids.warnings + [notice] * bool(changed)
        levels = sorted(set(panel.quantile_levels).union(*map(panel.levels_of, panel.items)))
        headers = {level: f"{percent_text(level)}%" for level in levels}
        self.levels = {item.id: [headers[level] for level in panel.levels_of(item)] for item in panel.items}
        answers = [answer for expert in panel.experts for answer in expert.assessments.values()]
        curves = (_curve_rows(answer)[0] for answer in answers if not isinstance(answer, list | float | None))
        used = dict.fromkeys(chain(*curves, *(_KIND_COLUMNS[item.kind] for item in panel.items)))
        others = [*filter(used.__contains__, _FIRST_COLUMNS), *(name for name in used if name not in _FIRST_COLUMNS)]
        self.answer_header = ["expert", "item", *headers.values(), *others]
        self.answer_header += ["rationale"] * any(expert.rationales for expert in panel.experts)
        # Otherwise the levels are those at which the answers have values.
        is_stated = any(item.quantile_levels for item in panel.items)
        is_stated |= any(isinstance(answer, list) and None in answer for answer in answers)
        self.has_kinds = "probability" in used
        self.items = {item.id: self._item(item, is_stated) for item in panel.items}
        self.experts = {expert.id: _cells(vars(expert), _EXPERT_HEADERS) for expert in panel.experts}

    def answers(self, *, has_fields: bool) -> Iterator[_Cells]:
        """With their fields, a study with no experts yet still lists its items. A long question is written once."""
        experts: Sequence[Expert | None] = self.panel.experts or [None] * has_fields
        items = {
            item: {"item": self.ids.items[item], **_filled(cells, has_fields)} for item, cells in self.items.items()
        }
        for expert in experts:
            own = (
                {"expert": self.ids.experts[expert.id], **_filled(self.experts[expert.id], has_fields)}
                if expert
                else {}
            )
            for item in self.panel.items:
                rationale = expert.rationales.get(item.id) if expert else None
                for row in self._rows(expert.assessments.get(item.id) if expert else None, item):
                    yield {**row, **own, **items[item.id], "rationale": rationale}
                    rationale = items[item.id]["question"] = None

    def _rows(self, answer: Answer | None, item: Item) -> list[_Cells]:
        if isinstance(answer, list) and item.choices:
            options = zip(self.choices[item.id].values(), answer, strict=True)
            return [{"option": name, "probability": probability} for name, probability in options]
        if isinstance(answer, list):
            return [dict(zip(self.levels[item.id], answer, strict=True))]
        return _curve_rows(answer) if isinstance(answer, Input) else [{"probability": answer}]

    def _item(self, item: Item, is_stated: bool) -> _Cells:
        choices, fields = self.choices[item.id], {**vars(item), "annulled": item.annulled or None}
        fields["choices"] = [*choices.values()] or None
        fields["realization"] = choices[item.realization] if isinstance(item.realization, str) else item.realization
        fields["kind"] = item.kind if self.has_kinds else None
        fields["panel_levels"] = self.panel.quantile_levels if is_stated else None
        return _cells(fields, _ITEM_HEADERS)


def _curve_rows(answer: Input) -> list[_Cells]:
    if isinstance(answer, Histogram):
        bins = zip(answer.edges, answer.edges[1:], answer.probabilities, strict=False)
        return [{"from": lower, "to": upper, "probability": probability} for lower, upper, probability in bins]
    return [_cells(vars(answer), {name: _PARAMETERS.get(name, name) for name in vars(answer)})]


def _cells(fields: Mapping[str, Any], headers: Mapping[str, str]) -> _Cells:
    return {header: _cell(fields[field]) for field, header in headers.items()}


def _cell(value: Any) -> Any:
    """A list is written plainly if it then reads back, and else as JSON."""
    if not isinstance(value, list):
        return value.isoformat() if isinstance(value, datetime) else value
    parts = [part if isinstance(part, str) else number(part) for part in value]
    return plain if split_list(plain := " | ".join(parts)) == parts else json.dumps(value, ensure_ascii=False)


def _filled(cells: _Cells, is_wanted: bool) -> _Cells:
    return {header: cell for header, cell in cells.items() if is_wanted and cell is not None}


def _in_use(owners: Mapping[str, _Cells], *always: str) -> list[str]:
    headers = next(iter(owners.values()), {})
    return [name for name in headers if name in always or any(cells[name] is not None for cells in owners.values())]


def _table(name: str, header: list[str], rows: Iterator[_Cells]) -> Table:
    return Table(name, header, (list(map(row.get, header)) for row in rows))
