"""The result of a scoring, and its tables. Columns have the names of the result's JSON fields."""

import json
from collections.abc import Callable, Iterator
from decimal import ROUND_FLOOR, Context, Decimal
from functools import partial
from itertools import repeat

from panelscore.errors import InvalidInputError
from panelscore.models.accuracy import Diagnostics, TestResult
from panelscore.studies.models.result import AnswerDetail, DecisionMaker, ResultData, Scores
from panelscore.studies.models.stored import ScoringSummary
from panelscore.tables.tabular import TableMakers, Tabular
from panelscore.tables.text import percent_text
from panelscore.tables.writer import Table, Value

DECISION_MAKER = "decision_maker"

_SCORES = ["n_calibration", "sa", "information", "information_all", "combined_score"]
_MORE_SCORES = ["location_bias", "mape"]
_TEST = list(TestResult.model_fields)
_DIAGNOSTICS = list(Diagnostics.model_fields)
_DETAIL = [field for field in AnswerDetail.model_fields if field != "brier"]
_KINDS = {"quantiles": "a quantity", "probabilities": "an event or a choice"}


class Result(Tabular, ResultData):
    """Scores, weights and the pooled forecast."""

    def table_makers(self) -> TableMakers:
        return {name: partial(make, self) for name, (make, _) in TABLES.items() if self._has(name)}

    def plain_table(self, name: str | None = None) -> Table:
        if name == "moments":  # only by name, so that the sheets of a workbook keep their places
            return _moments(self)
        if name in TABLES and not self._has(name):
            needs = (_KINDS.get(need, f"the setting {need}") for need in TABLES[name][1])
            raise InvalidInputError(f"The table {name} needs a result with {' and '.join(needs)}.")
        return super().plain_table(name)

    def _printed(self) -> Iterator[Table]:
        columns = "id", "weight", "sa", "information", "combined_score", "brier", "n_calibration"
        yield self._part("experts", *columns, heaviest_first=True)
        yield from map(self.plain_table, filter(self._has, ("quantiles", "probabilities", "exceedance")))

    def _has(self, table: str) -> bool:
        if table == "answers":  # an export adds the detail to a stored scoring, and keeps its settings
            return self.items is not None
        return all(getattr(self.decision_maker if need in _KINDS else self.settings, need) for need in TABLES[table][1])


class Scoring(Result, ScoringSummary):
    """A stored result. It never changes."""


def all_levels(result: Result) -> list[float]:
    """Those of any item, and the extra ones."""
    return sorted(set(result.settings.extra_levels).union(*map(result.levels_of, result.decision_maker.quantiles)))


def by_level(result: Result, pool: DecisionMaker, item: str) -> dict[float, float]:
    """A pool's quantiles of an item, with the extra ones. There are none if it has no forecast of the item."""
    extra = zip(result.settings.extra_levels, (pool.extra_quantiles or {}).get(item) or (), strict=False)
    return dict(extra) | dict(zip(result.levels_of(item), pool.quantiles[item] or (), strict=False))


def short_cutoff(result: Result) -> str:
    """The result's cutoff with as few digits as select the same experts, and at least four.

    An optimal cutoff is the SA of the weakest expert who keeps weight. Rounded up it would drop that expert, and
    rounded down too far it would let in the next.
    """
    cutoff = result.decision_maker.cutoff
    below = max((e.sa for e in result.experts if e.sa is not None and e.sa < cutoff), default=-1.0)
    for digits in range(4, 16):
        short = float(Context(digits, ROUND_FLOOR).create_decimal(Decimal(repr(cutoff))))
        if short > below:
            return f"{short:.{digits}g}"
    return repr(cutoff)


def _experts(result: Result) -> Table:
    """A row for each expert, and the last for the decision maker."""
    tests = result.settings.tests
    bins = [f"bin_{index}" for index in range(1, len(result.decision_maker.bin_counts) + 1)]
    test_columns = [f"{test}_{field}" for test in tests for field in _TEST]
    header = ["id", "role", *_SCORES, "weight", "cutoff", *_MORE_SCORES, *test_columns, *bins, *_DIAGNOSTICS]
    header += (brier := ["brier"] * bool(result.outcomes))

    def row(identifier: str, role: str, scores: Scores) -> list[Value]:
        return [
            identifier,
            role,
            *_fields(scores, [*_SCORES, "weight", "cutoff", *_MORE_SCORES]),
            *(value for test in tests for value in _fields(scores.tests.get(test), _TEST)),
            *scores.bin_counts,
            *_fields(scores.diagnostics, _DIAGNOSTICS),
            *_fields(scores, brier),
        ]

    rows = [row(expert.id, "expert", expert) for expert in result.experts]
    return Table("experts", header, [*rows, row(_pool_id(result), DECISION_MAKER, result.decision_maker)])


def _quantiles(result: Result, pool: DecisionMaker | None = None) -> Table:
    """The pooled forecast, at the items' levels and the extra ones."""
    levels, pool = all_levels(result), pool or result.decision_maker
    rows: list[list[Value]] = [[item, *map(by_level(result, pool, item).get, levels)] for item in pool.quantiles]
    return Table("quantiles", ["item", *(f"{percent_text(level)}%" for level in levels)], rows)


def _probabilities(result: Result, pool: DecisionMaker | None = None) -> Table:
    """A row for each event, and for each outcome of a choice."""
    rows: list[list[Value]] = []
    for item, pooled in ((pool or result.decision_maker).probabilities or {}).items():
        values = pooled if isinstance(pooled, list) else repeat(pooled)
        rows += ([item, *pair] for pair in zip(result.outcomes[item], values, strict=False))
    return Table("probabilities", ["item", "outcome", "probability"], rows)


def _moments(result: Result) -> Table:
    rows = ([item, *_fields(found, ["mean", "sd"])] for item, found in (result.decision_maker.moments or {}).items())
    return Table("moments", ["item", "mean", "sd"], rows)


def _pools(result: Result) -> list[tuple[str | None, DecisionMaker]]:
    """The whole panel's pool, which has no name, and those of the groups."""
    groups = [(group.name, group.decision_maker) for group in result.groups or () if group.decision_maker]
    return [(None, result.decision_maker), *groups]


def _exceedance(result: Result) -> Table:
    """A row for each threshold, and for each group again."""
    rows: list[list[Value]] = [
        [group, item, threshold, chances[position] if chances else None]
        for group, pool in _pools(result)
        for item, chances in (pool.exceedance or {}).items()
        for position, threshold in enumerate(result.settings.thresholds[item])
    ]
    first = 0 if result.groups else 1
    return Table("exceedance", ["group", "item", "threshold", "probability"][first:], [row[first:] for row in rows])


def _samples(result: Result) -> Table:
    """A row for each draw and a column for each item, as a Monte Carlo model reads them."""
    samples, empty = result.decision_maker.samples or {}, [None] * result.settings.samples
    return Table("samples", list(samples), zip(*(draws or empty for draws in samples.values()), strict=True))


def _groups(result: Result) -> Table:
    """The scores of each pool."""
    fields = [*_SCORES, "cutoff", *["brier"] * bool(result.outcomes)]
    rows = [[None, len(result.experts), *_fields(result.decision_maker, fields)]]
    rows += [[each.name, len(each.weights), *_fields(each.decision_maker, fields)] for each in result.groups or ()]
    return Table("groups", ["group", "n_experts", *fields], rows)


def _by_group(make: Callable[[Result, DecisionMaker], Table], result: Result) -> Table:
    tables = [(group, make(result, pool)) for group, pool in _pools(result)]
    rows = ([group, *row] for group, table in tables for row in table.rows)
    return Table(f"group_{tables[0][1].name}", ["group", *tables[0][1].header], rows)


def _answers(result: Result) -> Table:
    """A row for each answer."""
    fields, pool_id = [*_DETAIL, "weight", *["brier"] * bool(result.outcomes)], _pool_id(result)

    def rows() -> Iterator[list[Value]]:
        for item in result.items or ():
            for expert, detail in item.experts.items():
                yield [expert, "expert", item.id, *_fields(detail, fields)]
            if item.decision_maker:
                yield [pool_id, DECISION_MAKER, item.id, *_fields(item.decision_maker, fields)]

    return Table("answers", ["id", "role", "item", *fields], rows())


def _settings(result: Result) -> Table:
    """With what else says where the numbers come from: the engine and, for a stored scoring, its study and revision."""
    origin = {"id", "study_id", "revision", "round", "created_at", "engine_version"}
    values = result.model_dump(mode="json", include=origin) | result.settings.model_dump(mode="json")
    rows = [
        [name, json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value]
        for name, value in values.items()
    ]
    return Table("settings", ["setting", "value"], rows)


def _warnings(result: Result) -> Table:
    fields = ["code", "expert", "item", "message"]
    return Table("warnings", fields, (_fields(notice, fields) for notice in result.warnings))


def _fields(model: object, fields: list[str]) -> list[Value]:
    return [getattr(model, field, None) for field in fields]


def _pool_id(result: Result) -> str:
    """An id for the decision maker that no expert has."""
    identifier, taken = DECISION_MAKER, {expert.id for expert in result.experts}
    while identifier in taken:
        identifier += "_"
    return identifier


# What makes each table, and the settings and the fields of the decision maker without which a result does not have it.
TABLES: dict[str, tuple[Callable[[Result], Table], list[str]]] = {
    "experts": (_experts, []),
    "quantiles": (_quantiles, ["quantiles"]),
    "probabilities": (_probabilities, ["probabilities"]),
    "answers": (_answers, ["detail"]),
    "exceedance": (_exceedance, ["thresholds"]),
    "samples": (_samples, ["samples", "quantiles"]),
    "groups": (_groups, ["groups"]),
    "group_quantiles": (partial(_by_group, _quantiles), ["groups", "quantiles"]),
    "group_probabilities": (partial(_by_group, _probabilities), ["groups", "probabilities"]),
    "settings": (_settings, []),
    "warnings": (_warnings, []),
}
