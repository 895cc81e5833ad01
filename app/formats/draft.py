"""A panel in the making. Readers add what they find with its place, so that every fault can name that place."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.config import Config
from app.errors import MAX_FAULTS, Fault, InvalidInputError, LimitError
from app.formats.text import shown
from app.schemas.base import Location, Notice, number
from app.schemas.files import ImportOptions
from app.schemas.panel import Panel


class Place(NamedTuple):
    """Where something stands: a line and column, or a pointer into JSON."""

    file: str
    line: int | None = None
    column: int | None = None
    pointer: str | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.file, self.line and f"line {self.line}", self.pointer]))


class Quantiles(NamedTuple):
    """The values that one row gives for an answer. The rows of a table share `levels` and `columns`."""

    place: Place
    levels: Sequence[float]
    values: Sequence[float | None]
    columns: Sequence[int] = ()


class _Record:
    """The fields of an item or an expert, and where each was first given."""

    def __init__(self, identifier: str, place: Place) -> None:
        self.fields: dict[str, Any] = {"id": identifier}
        self.places = {"id": place}


class Draft:
    """Collects items, experts, answers, faults and warnings, within the configured limits."""

    def __init__(self, options: ImportOptions, config: Config) -> None:
        self.options = options
        self.config = config
        self.name: str | None = None
        self.description: str | None = None
        self.warnings: list[Notice] = []
        self.items: dict[str, _Record] = {}
        self.experts: dict[str, _Record] = {}
        self.answers: dict[tuple[str, str], list[Quantiles]] = {}
        self._levels: dict[float, Place] = {}
        self._faults: list[Fault] = []
        self._duplicates: list[str] = []
        self._n_values = 0

    def fault(self, place: Place, cause: str) -> None:
        """Note a fault. Reading goes on until there are as many as an error can show."""
        self._faults.append(Fault(cause, **place._asdict()))
        if len(self._faults) >= MAX_FAULTS:
            self.check()

    def check(self) -> None:
        """Refuse the files if any fault has been noted."""
        if self._faults:
            raise InvalidInputError("The files cannot be read as a panel.", self._faults, code="invalid_file")

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=message))

    def add_levels(self, levels: Iterable[float], place: Place) -> None:
        for level in levels:
            self._levels.setdefault(level, place)
        self._limit(len(self._levels), "quantile levels", "max_levels")

    def add_item(self, item: str, place: Place, **fields: object) -> None:
        """Add an item or more of its fields. None says nothing; two different values are a fault."""
        self._merge("item", self.items, item, place, fields)

    def add_expert(self, expert: str, place: Place, **fields: object) -> None:
        """The same for an expert."""
        self._merge("expert", self.experts, expert, place, fields)

    def add_answer(self, expert: str, item: str, row: Quantiles) -> None:
        """Add an answer, or some of its quantiles. A row with no values is a skipped answer and clashes with none."""
        self.add_expert(expert, row.place)
        self.add_item(item, row.place)
        if all(value is None for value in row.values):
            return
        self._n_values += len(row.values)
        self._limit(self._n_values, "quantiles", "max_quantiles")
        rows = self.answers.setdefault((expert, item), [])
        earlier = [other for other in rows if not set(other.levels).isdisjoint(row.levels)]
        if not earlier:
            rows.append(row)
        elif self.options.duplicates == "refuse":
            cause = f"expert {shown(expert)} answered item {shown(item)} twice: here and in {earlier[0].place}"
            self.fault(row.place, f"{cause}; set the option duplicates to first or last")
        elif self.options.duplicates == "first":
            self._duplicates.append(str(row.place))
        else:
            self._duplicates += [str(other.place) for other in earlier]
            rows[:] = [*(other for other in rows if other not in earlier), row]

    def match_items(self, listed: dict[str, Place], asked: dict[str, Place]) -> None:
        """Compare the items that a list of realizations has with those that the rows of answers have.

        Either may have more. If both have, an id has probably slipped, and a calibration item would turn into a target.
        """
        unlisted = [item for item in asked if item not in listed]
        unasked = [item for item in listed if item not in asked]
        if unlisted:
            for item in unasked:
                cause = f"item {shown(item)} has no answers, while the answers have unlisted items ({some(unlisted)})"
                self.fault(listed[item], f"{cause}; make the ids agree, or list every item")
        elif unasked and asked:
            self.warn("unanswered_items", f"No row of answers is for these items: {some(unasked)}.")

    def finish(self) -> Panel:
        """The validated panel, or a refusal with every fault at its place."""
        self.check()
        levels = sorted(self._levels)
        self._limit(len(self.answers) * len(levels), "quantiles", "max_quantiles")
        if self._duplicates:
            kept = self.options.duplicates
            self.warn(
                "duplicate_answers", f"The {kept} of repeated answers counts. Left out: {some(self._duplicates)}."
            )
        experts = {expert: {**record.fields, "assessments": {}} for expert, record in self.experts.items()}
        for (expert, item), rows in self.answers.items():
            given = {level: value for row in rows for level, value in zip(row.levels, row.values, strict=True)}
            experts[expert]["assessments"][item] = [given.get(level) for level in levels]
        document = {
            "name": self.name,
            "description": self.description,
            "quantile_levels": levels,
            "items": [record.fields for record in self.items.values()],
            "experts": list(experts.values()),
        }
        try:
            return Panel.model_validate(document)
        except ValidationError as error:
            for detail in error.errors():
                self.fault(self._locate(detail["loc"], levels), describe(detail))
            self.check()
            raise

    def _merge(self, kind: str, records: dict[str, _Record], key: str, place: Place, fields: dict[str, object]) -> None:
        if key not in records:
            records[key] = _Record(key, place)
            self._limit(len(records), f"{kind}s", f"max_{kind}s")
        record = records[key]
        for field, value in fields.items():
            if value is None:
                continue
            first = record.fields.setdefault(field, value)
            first_place = record.places.setdefault(field, place)
            if first != value:
                self.fault(
                    place,
                    f"{kind} {shown(key)}: the {field} is {_show(value)} here but {_show(first)} in {first_place}",
                )

    def _limit(self, count: int, what: str, setting: str) -> None:
        if count > (limit := getattr(self.config, setting)):
            raise LimitError(f"The files have at least {count:,} {what}", setting, limit)

    def _locate(self, location: Location, levels: list[float]) -> Place:
        """The place in the files of a location in the panel's JSON."""
        match location:
            case ("experts", int(index), "assessments", str(item), *rest):
                rows = self.answers[next(islice(self.experts, index, None)), item]
                return _place_of_value(rows, levels[rest[0]] if rest and isinstance(rest[0], int) else None)
            case ("experts" | "items" as kind, int(index), field, *_):
                record = list((self.items if kind == "items" else self.experts).values())[index]
                return record.places.get(str(field), record.places["id"])
            case ("quantile_levels", int(index)):
                return self._levels[levels[index]]
        return next(iter(self._levels.values()), Place("the files"))


def describe(detail: ErrorDetails) -> str:
    """A validation error in plain words, with the field's name where the message lacks it."""
    message = detail["msg"].removeprefix("Value error, ")
    if detail["type"] in {"inconsistent", "value_error"} or not detail["loc"]:
        return message
    field = next((part for part in reversed(detail["loc"]) if isinstance(part, str)), "")
    return f"{shown(field)}: {message[0].lower()}{message[1:]}"


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(shown(name, 100) for name in names[:most]) + more


def _place_of_value(rows: list[Quantiles], level: float | None) -> Place:
    for row in rows:
        if level in row.levels and row.columns:
            return row.place._replace(column=row.columns[row.levels.index(level)])
    return rows[0].place


def _show(value: object) -> str:
    return number(value) if isinstance(value, float) else shown(str(value))
