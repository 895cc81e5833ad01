"""Rows of answers that are not all quantiles: probabilities of events, options and bins, and distributions."""

import math
from typing import Any

import numpy as np

from panelscore.scoring.arrays import Floats
from panelscore.studies.formats.answers import WHOLE
from panelscore.studies.formats.spreadsheets.answer_cells import add_answers, as_shares
from panelscore.studies.formats.spreadsheets.chances import are_vague, find_groups, free_columns, said_by
from panelscore.studies.formats.spreadsheets.columns import CHANCES, EXPERT_IDS, HEADERS, assign, column_key, key
from panelscore.studies.formats.spreadsheets.fields import split_list
from panelscore.studies.formats.spreadsheets.layouts.answer_rows import AnswerRows, check_ids, is_label
from panelscore.studies.formats.spreadsheets.questions import is_answer
from panelscore.studies.formats.spreadsheets.table import SignedValues
from panelscore.tables.grid import Column, first_rows
from panelscore.tables.numbers import MISSING, CellError
from panelscore.tables.sheets import Row

_SINGLE = "value forecast prediction estimate answer response belief judgement judgment"
_OPTIONS = {"option": "option answeroption optionname choice alternative bin"}
_EDGES = {
    "from": "from binfrom binlower binlow binstart binmin loweredge",
    "to": "to binto binupper binhigh binend binmax upperedge",
}
# These count only if they change within an answer: an outcome may be the true one, and a category the question's.
_VAGUE_OPTIONS = {"option": "answername answer outcome category class label scenario state candidate range interval"}
_VAGUE_EDGES = {"from": "lower lowerbound low lo min left start", "to": "upper upperbound high hi max right end"}
_NUMBERS = {
    "mean": "mean",
    "sd": "sd std stdev stddev standarddeviation",
    "mu": "mu meanlog",
    "sigma": "sigma sdlog",
    "lower": "start lower min minimum",
    "upper": "end upper max maximum",
    "value": "point value",
}
_LISTS = {
    "levels": "levels",
    "values": "values",
    "edges": "edges",
    "probabilities": "probabilities probabilityyespercategory",
}
_NUMBER_FIELDS = {f"number {name}": headers for name, headers in _NUMBERS.items()}
_FAMILIES = {name: name for name in ("uniform", "point", "normal", "lognormal", "quantiles", "histogram")}
_FAMILIES |= {"gaussian": "normal", "norm": "normal", "lnorm": "lognormal", "unif": "uniform"}
# A lognormal's mean and sd are not its mu and sigma.
_SYNONYMS = {"normal": {"mu": "mean", "sigma": "sd"}}


class ProbabilityRows(AnswerRows):
    """A row fills the columns of its kind: a probability and its option or bin, parameters, or quantiles."""

    has_probabilities = True

    def find(self) -> bool:
        has_levels = super().find()
        header = self.header if has_levels else next(filter(self._has_ids, self.sheet.head), None)
        if header is None:
            return False
        self.header, titles = header, self.headers.titles(header)
        body = [row for row in self.sheet.head if row.line > header.line]
        if not has_levels:
            fields = assign(self.headers.keys(header, titles), HEADERS["answers"])
            self.fields = {field: column for field, column in fields.items() if field not in ("level", "value")}
        own = self._find_own(titles, body)
        self.fields = {field: column for field, column in self.fields.items() if column not in own.values()} | own
        is_vague = self.labels and "confidence" not in self.fields and are_vague(self.labels, self.draft.options)
        vague, taken = self.quantiles if is_vague else [], {*self.fields.values(), *self.headers.item_columns(header)}
        free = {c: title for c, title in titles.items() if c not in taken and (c in vague or c not in self.quantiles)}
        groups = [] if "chance" in own else find_groups(free_columns(free, body, vague), body)
        self.bins = {column: label for one in groups for column, label in zip(one.columns, one.labels, strict=True)}
        if not {*own.values(), *self.bins}.isdisjoint(self.quantiles):
            self.quantiles = []
        self.labels = self.labels if self.quantiles else []
        self.values = [*self.quantiles, *self.bins, *(own[name] for name in ("chance", *_NUMBER_FIELDS) if name in own)]
        return bool(self.bins or own.keys() & {"chance", "family", "list probabilities"})

    def _has_ids(self, row: Row) -> bool:
        """A name and a value may as well be those of a list of items."""
        keys = self.headers.keys(row, titles := self.headers.titles(row))
        fields = assign(keys, HEADERS["answers"])
        is_asked = not {*CHANCES}.isdisjoint(map(column_key, titles.values()))
        has_expert = "expert" in fields or self.draft.options.expert_per_sheet
        is_of_one = is_asked and bool(assign({c: key(title) for c, title in titles.items()}, _OPTIONS | _EDGES))
        is_named = not EXPERT_IDS.isdisjoint(keys.values()) or (is_asked and has_expert)
        return is_named and ("item" in fields or is_of_one)

    def column(self, field: str) -> Column:
        """Options or bins with no item column are those of the item that the file is named after."""
        if field == "item" and field not in self.fields:
            return Column(self.title_column().codes, ["", self.headers.renamed(self.own_name())])
        return super().column(field)

    def _find_own(self, titles: dict[int, str], body: list[Row]) -> dict[str, int]:
        """The fields that quantiles do not have."""
        ids = [self.fields[field] for field in ("expert", "item") if field in self.fields]
        ids += self.headers.item_columns(self.header)
        used = {*ids, self.fields.get("level"), *([] if self.labels else self.quantiles)}
        keys = {column: column_key(title) or title for column, title in titles.items() if column not in used}
        own = assign(keys, {"family": "family distribution dist"} | {f"list {name}": _LISTS[name] for name in _LISTS})
        families = {key(row.cell(own.get("family", -1))) for row in body} - MISSING if "family" in own else set()
        if "family" in own and (not (families and self.quantiles) or not families.isdisjoint(_FAMILIES)):
            own |= assign(keys, _NUMBER_FIELDS)
        else:
            own = {field: column for field, column in own.items() if field == "list probabilities"}
        keys = {column: name for column, name in keys.items() if column not in own.values()}
        worded = [name for column, name in keys.items() if "probability" in said_by(titles[column])]
        names = [*CHANCES, *(worded if len(worded) == 1 else []), *([] if self.quantiles else _SINGLE.split())]
        if not (chance := assign(keys, {"chance": " ".join(names)})):
            return own
        n_answers = len({tuple(map(row.cell, ids)) for row in body})
        keys = {column: name for column, name in keys.items() if column != chance["chance"]}
        varied = {c: n for c, n in keys.items() if len({tuple(map(row.cell, [*ids, c])) for row in body}) > n_answers}
        labels = assign(varied, _VAGUE_OPTIONS) | assign(keys, _OPTIONS)
        labels |= next((one for one in (assign(keys, _EDGES), assign(varied, _VAGUE_EDGES)) if len(one) == 2), {})
        quantiles = [] if {*self.quantiles} <= {*labels.values()} else self.quantiles
        is_both = any(_has(row, chance.values()) and _has(row, quantiles) for row in body)
        return own if is_both else own | chance | labels

    def holds(self, asked: set[str]) -> bool:
        """A column of levels under an unknown header makes the single numbers quantiles."""
        if self.quantiles or self.bins or self.fields.keys() & {"option", "from", "family", "list probabilities"}:
            return True
        ids = self.column("expert").codes, self.column("item").codes
        for column in (
            [*self.others(), self.fields["chance"]] if (n_answers := len(first_rows(*ids))) < len(self) else ()
        ):
            codes, words = self.grid.column(column)
            labels = list(filter(is_label, words[:1_002]))
            if is_answer(labels) and 4 * len(first_rows(*ids, codes)) > 3 * len(labels) * n_answers:
                return False
        return True

    def read(self) -> None:
        draft, titles = self.draft, self.headers.titles(self.header)
        if self.quantiles:
            super().read()
        ids = self.positions("expert", self.column("expert")), self.positions("item", self.column("item"))
        has_value = self.has_values([column for column in self.values if column not in self.quantiles])
        wholes = self._distributions()
        check_ids(self, {"expert": ids[0] < 0, "item": ids[1] < 0}, has_value | ~np.isnan(wholes))
        if self.bins:
            levels = np.array([*map(draft.code, self.bins.values())])
            add_answers(self, *ids, levels, as_shares(self, [*self.bins]), [*self.bins], is_labelled=True)
        if (column := self.fields.get("chance")) is not None:
            cells, levels = as_shares(self, [column]), self._labels()
            is_option = (self.column("option").codes > 0) & (ids[0] >= 0) & (ids[1] >= 0)
            add_answers(
                self,
                *ids,
                levels[:, None],
                cells,
                [column],
                is_labelled=True,
                said=said_by(titles[column]),
                stays=is_option,
            )
        cells = SignedValues(wholes[:, None], np.zeros((len(self), 1), np.int8))
        add_answers(self, *ids, np.array([draft.code(WHOLE)]), cells, [self.fields.get("family")], is_labelled=True)

    def count_answers(self) -> int:
        """The rows of an answer share their expert and item, and what the option `where` tells apart."""
        named = (column for column in map(self.column_named, self.draft.where.columns) if column is not None)
        columns = [self.column("expert"), self.column("item"), *map(self.grid.column, named)]
        return len(first_rows(*(column.codes[self.has_values(self.values)] for column in columns)))

    def _labels(self) -> Floats:
        """The code of each row's bin or option. A blank edge is open."""
        codes, words = self.column("option")
        levels = np.array([self.draft.code(str(word)) for word in words])[codes]
        if "from" in self.fields:
            edges = self.numbers([self.fields["from"], self.fields["to"]], is_bound=True).values
            is_bin = ~np.isnan(edges).all(axis=1)
            edges = np.where(np.isnan(edges), [-math.inf, math.inf], edges)[is_bin]
            levels[is_bin] = [self.draft.code((lower, upper)) for lower, upper in edges.tolist()]
        return levels

    def _distributions(self) -> Floats:
        """For each row that has a family or a list of probabilities, its place among the draft's whole answers."""
        names = [name for name in _NUMBERS if f"number {name}" in self.fields]
        numbers = self.numbers([self.fields[f"number {name}"] for name in names]).values
        is_given, places = ~np.isnan(numbers).all(axis=1), np.full(len(self), np.nan)
        for name in _LISTS:
            is_given |= self.column(f"list {name}").test(lambda cell: cell.casefold() not in MISSING)
        for row in np.flatnonzero(is_given).tolist():
            family = _FAMILIES.get(key(self.text(row, "family")), key(self.text(row, "family")))
            given = zip(names, numbers[row].tolist(), strict=True)
            answer: dict[str, Any] = {_SYNONYMS.get(family, {}).get(n, n): x for n, x in given if not math.isnan(x)}
            for name in (name for name in _LISTS if self.text(row, f"list {name}").casefold() not in MISSING):
                try:
                    answer[name] = list(map(self.number_in_list, split_list(self.text(row, f"list {name}"))))
                except CellError as error:
                    self.draft.fault(self.place(row, self.fields[f"list {name}"]), str(error))
            is_choice = family in MISSING and answer.keys() == {"probabilities"}
            places[row] = self.draft.whole(answer["probabilities"] if is_choice else {"family": family, **answer})
        return places


def _has(row: Row, columns: Any) -> bool:
    return any(row.cell(column).casefold() not in MISSING for column in columns)
