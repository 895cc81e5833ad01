"""The fields of items and experts, in a list of their own or in columns beside the answers."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Floats, Ints
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.draft import Owner
from panelscore.studies.formats.probabilities import OUTCOMES, outcome_of
from panelscore.studies.formats.repeats import item_columns
from panelscore.studies.formats.spreadsheets.columns import (
    EXPERT_FIELDS,
    ITEM_FIELDS,
    KIND_FIELDS,
    TOURNAMENT_FIELDS,
    assign,
    column_key,
    key,
    name_of,
)
from panelscore.studies.formats.spreadsheets.levels import read_levels
from panelscore.studies.formats.spreadsheets.table import NUMBER_FIELDS, StudyTable
from panelscore.studies.formats.telling_apart import MOST_GROUPS, Rows, is_round
from panelscore.tables.grid import Column, first_rows
from panelscore.tables.numbers import CellError, is_number
from panelscore.wording import shown

SCALES = {"uniform": "uniform", "uni": "uniform", "linear": "uniform", "lin": "uniform"}
SCALES |= {"log": "log", "ln": "log", "log10": "log", "logarithmic": "log", "loguniform": "log"}
_LISTED = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]+))""")
_KINDS = dict.fromkeys(
    ["quantity", "numeric", "continuous", "discrete", "quantiles", "histogram", "distribution"], "quantity"
)
_KINDS |= dict.fromkeys(["event", "binary", "yesno", "truefalse", "boolean"], "event")
_KINDS |= dict.fromkeys(["choice", "multiplechoice", "categorical", "multinomial"], "choice")
_FLAGS = OUTCOMES | {"1": True, "x": True, "annulled": True, "0": False}
# For each field of fixed words, what they mean and how a message names them.
_WORDS: dict[str, tuple[Mapping[str, object], str]] = {
    "scale": (SCALES, "uniform or log"),
    "kind": (_KINDS, "quantity, event or choice"),
    "annulled": (_FLAGS, "true or false"),
}
_RATIONALE = {"rationale": "rationale rationales reasoning justification reasons reason"}


def find_more_fields(table: StudyTable) -> None:
    """Those whose headers mean something only beside probabilities, or beside answers in rows."""
    titles = table.headers.titles(table.header)
    free = {c: column_key(titles[c]) for c in table.others() if c in titles and c not in table.fields.values()}
    if table.kind == "answers" and table.has_item_ids:
        table.fields |= assign(free, _RATIONALE)
    if table.kind == "items" or table.has_item_ids:
        found = assign(free, TOURNAMENT_FIELDS)
        if "kind" in found and _KINDS.keys().isdisjoint(map(key, table.grid.texts[found["kind"]].words)):
            del found["kind"]
        table.draft.has_probabilities |= free.get(found.get("kind", -1)) == "kind"
        table.fields |= {
            name: c for name, c in found.items() if table.draft.has_probabilities and name not in table.fields
        }
    # Forecasters call the outcome the resolution, and a width is never a word or 0.
    if table.draft.has_probabilities and "realization" not in table.fields and "resolution" in table.fields:
        cells = table.cells([table.fields["resolution"]]).used()
        if any(outcome_of(cell) is not None or not (is_number(cell) or table.is_missing(cell)) for cell in cells):
            table.fields["realization"] = table.fields.pop("resolution")


def split_list(cell: str) -> list[str]:
    """Several values in one cell: as JSON or Python write them, or parted by one of | ; and the comma."""
    with suppress(ValueError, RecursionError):
        if isinstance(parts := json.loads(cell), list):
            return [part if isinstance(part, str) else "" if part is None else str(part) for part in parts]
    if cell.startswith("[") and cell.endswith("]"):
        return [next(filter(None, found), "").strip() for found in _LISTED.findall(cell[1:-1])]
    return [part.strip() for part in cell.split(next((mark for mark in "|;\n" if mark in cell), ","))]


def note_truth(table: StudyTable, item: str, place: Place, text: str, value: float, sign: int) -> None:
    """Note how a realization is written. One that is a word is left for the kind of its item to give it a meaning."""
    is_word = not (table.is_missing(text) or is_number(text))
    entry = table.draft.add("item", item, place, realization=str(text) if is_word else None)
    entry.written = str(text) or entry.written
    if abs(value) > 0:
        entry.signs.setdefault(sign, place)


def add_fields(table: StudyTable, owner: Owner, ids: Column) -> None:
    """Beside the answers a value needs to stand only once. In a list, two rows for one id must agree in full."""
    draft, is_listed = table.draft, table.kind != "answers"
    for field in ITEM_FIELDS + KIND_FIELDS if owner == "item" else EXPERT_FIELDS:
        if field not in table.fields:
            continue
        column = table.fields[field]
        values, words = _values(table, field, ids)
        rows = np.flatnonzero((ids.codes > 0) & (is_listed | ~np.isnan(values)))
        firsts = rows[first_rows(ids.codes[rows])]
        first = np.zeros(len(ids.words))
        first[ids.codes[firsts]] = values[firsts]
        own, other = values[rows], first[ids.codes[rows]]
        differing = rows[(own != other) & ~(np.isnan(own) & np.isnan(other))]
        if len(differing) and is_listed and owner == "item":
            draft.proposals += _one_row_each(table, ids, differing)
        elif len(differing) and field in ("question", "name"):
            header = name_of(table.header, column)
            description = f"Leave the column {shown(header)} unread, which has no bearing on the scores."
            draft.proposals.append(draft.proposal(description, safe=True, ignore_columns=[header]))
        for row in [*firsts.tolist(), *differing[:MAX_FAULTS].tolist()]:
            value = None if np.isnan(values[row]) else words[int(values[row])] if words else float(values[row])
            draft.add(owner, str(ids.cell(row)), table.place(row, column), is_listed=is_listed, **{field: value})


def _values(table: StudyTable, field: str, ids: Column) -> tuple[Floats, Sequence[object]]:
    """A field's numbers, or the positions of its values in a list of them. NaN is a blank."""
    draft, position = table.draft, table.fields[field]
    if field in NUMBER_FIELDS:
        has_words = field == "realization" and draft.has_probabilities
        cells = table.numbers([position], is_bound=field in ("lower", "upper"), spared=has_words)
        values, signs, (codes, words) = cells.values[:, 0], cells.signs[:, 0], table.cells([position])
        rows = np.flatnonzero((codes[:, 0] > 0) & (ids.codes > 0) & (field == "realization"))
        for row in rows[first_rows(ids.codes[rows], codes[rows, 0])].tolist():
            text, place = words[codes[row, 0]] if has_words else "", table.place(row, position)
            note_truth(table, str(ids.cell(row)), place, text, float(values[row]), int(signs[row]))
        return values, []
    column, index = table.column(field), dict[str, int]()
    meanings, positions = list[object](), np.full(len(column.words), np.nan)
    for word, row in column.first_rows().items():
        try:
            meaning = _meaning(table, field, str(word)) if word else None
        except CellError as error:
            draft.fault(table.place(row, position), str(error))
            continue
        if meaning is not None:
            positions[column.codes[row]] = index.setdefault(repr(meaning), len(meanings))
            meanings[index[repr(meaning)] : index[repr(meaning)] + 1] = [meaning]
    return positions[column.codes], meanings


def _meaning(table: StudyTable, field: str, word: str) -> object:
    if field in ("question", "unit", "name"):
        return word
    if key(word) in ("", "na") or (field != "scale" and table.is_missing(word)):
        return None
    if field in _WORDS:
        if key(word) not in _WORDS[field][0]:
            raise CellError(f"the {field} {shown(word)} is not {_WORDS[field][1]}")
        return _WORDS[field][0][key(word)]
    if field.endswith("levels"):
        return sorted(read_levels(split_list(word), None))
    return split_list(word) if field == "choices" else word


def _one_row_each(table: StudyTable, ids: Column, differing: Ints) -> Iterator[Proposal]:
    """An item's rows differ in another column. If the answers have it too, it is part of the item's name."""
    read, answer_headers = set(table.fields.values()), table.draft.answer_headers
    columns = {name: table.grid.texts[column] for column, name in table.others().items() if column not in read}
    ranked = sorted(columns, key=lambda name: (name.casefold() not in answer_headers, len(columns[name].words)))[:30]
    zeros = np.zeros(len(table), np.int32)
    headers, _ = Rows(zeros, ids.codes, zeros).naming({name: columns[name] for name in ranked}) or ([], False)
    has_rounds = any(is_round(header, columns[header].words) for header in headers)
    if headers and answer_headers.issuperset(map(str.casefold, headers)) and not has_rounds:
        yield item_columns(table.draft, [*table.item_headers(), *headers], safe=True)
        return
    is_twice = np.isin(ids.codes, ids.codes[differing])
    has_truth = table.has_values([table.fields["realization"]]) if "realization" in table.fields else is_twice
    for header in headers[:1]:
        codes, words = columns[header]
        found = np.unique(codes[is_twice]).tolist()
        # Leaving out a value that is only context comes first: it makes no calibration item of a target.
        for code in sorted(found, key=lambda code: -has_truth[is_twice & (codes == code)].mean())[:MOST_GROUPS]:
            count = f"{np.count_nonzero(codes == code):,} of {len(table):,} rows of {table.sheet.name}"
            count += ", and its answers" if header.casefold() in answer_headers else ", and no answer"
            if n_lost := np.count_nonzero((codes == code) & has_truth & ~is_twice):
                count += f". That also takes the realization from {n_lost:,} other items"
            yield table.draft.without(header, [words[code]], count)


def is_measure(cell: str) -> bool:
    """Whether a true value is a number that is no outcome of an event."""
    return is_number(cell) and outcome_of(cell) is None
