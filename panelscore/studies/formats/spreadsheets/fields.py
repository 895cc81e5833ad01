"""The fields of items and experts, in a list of their own or in columns beside the answers."""

from collections.abc import Iterator

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Floats, Ints
from panelscore.studies.formats.draft import Owner
from panelscore.studies.formats.repeats import MOST_GROUPS, ROUND, item_columns, separating
from panelscore.studies.formats.spreadsheets.columns import EXPERT_FIELDS, ITEM_FIELDS, key, name_of
from panelscore.studies.formats.spreadsheets.table import NUMBER_FIELDS, StudyTable
from panelscore.tables.grid import Column, first_rows
from panelscore.wording import shown

SCALES = {"uniform": "uniform", "uni": "uniform", "linear": "uniform", "lin": "uniform"}
SCALES |= {"log": "log", "ln": "log", "log10": "log", "logarithmic": "log", "loguniform": "log"}


def add_fields(table: StudyTable, owner: Owner, ids: Column) -> None:
    """Beside the answers a value needs to stand only once. In a list, two rows for one id must agree in full."""
    draft, is_listed = table.draft, table.kind != "answers"
    for field in ITEM_FIELDS if owner == "item" else EXPERT_FIELDS:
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


def _values(table: StudyTable, field: str, ids: Column) -> tuple[Floats, list[str]]:
    """A field's numbers, or the positions of its texts in a list of them. NaN is a blank."""
    if field in NUMBER_FIELDS:
        cells = table.numbers([table.fields[field]], is_bound=field in ("lower", "upper"))
        values, signs = cells.values[:, 0], cells.signs[:, 0]
        rows = np.flatnonzero((np.abs(values) > 0) & (ids.codes > 0) & (field == "realization"))
        for row in rows[first_rows(ids.codes[rows], signs[rows])].tolist():
            place = table.place(row, table.fields[field])
            table.draft.add("item", str(ids.cell(row)), place).signs.setdefault(int(signs[row]), place)
        return values, []
    column = table.column(field)
    if field != "scale":
        return np.where(column.codes > 0, column.codes, np.nan), list(map(str, column.words))
    for word, row in column.first_rows().items():
        if key(word) not in {"", "na", *SCALES}:
            table.draft.fault(table.place(row, table.fields[field]), f"the scale {shown(word)} is not uniform or log")
    positions = [{"uniform": 0, "log": 1}.get(SCALES.get(key(word), ""), np.nan) for word in column.words]
    return np.array(positions, float)[column.codes], ["uniform", "log"]


def _one_row_each(table: StudyTable, ids: Column, differing: Ints) -> Iterator[Proposal]:
    """An item's rows differ in another column. If the answers have it too, it is part of the item's name."""
    read, answer_headers = set(table.fields.values()), table.draft.answer_headers
    columns = {name: table.grid.texts[column] for column, name in table.others().items() if column not in read}
    ranked = sorted(columns, key=lambda name: (name.casefold() not in answer_headers, len(columns[name].words)))[:30]
    headers = separating(ids.codes.astype(np.int64), {name: columns[name] for name in ranked})
    if headers and answer_headers.issuperset(map(str.casefold, headers)) and not any(map(ROUND.search, headers)):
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
