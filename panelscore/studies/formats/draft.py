"""A panel in the making. Readers add what they find with its place, so that every fault can name that place."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal, Self

from pydantic import ValidationError

from panelscore.errors import MAX_FAULTS, Fault, InvalidInputError, LimitError, Proposal
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.models.conditions import condition
from panelscore.scoring.arrays import Floats
from panelscore.studies.formats.answers import WHOLE, Answers, Joined, Label, Place
from panelscore.studies.formats.row_filter import RowFilter
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.numbers import missing_values
from panelscore.tables.sheets import Allowance
from panelscore.tables.text import refusal
from panelscore.wording import number, quoted, shown

Owner = Literal["item", "expert"]

_MOST_CANDIDATES = 40
# A proposal adds to these. It replaces any other option.
_ADDED_TO = ("where", "rename_columns", "ignore_columns", "missing")


@dataclass(frozen=True)
class Candidate(Proposal):
    """A proposal that has not been tried yet."""

    odds: float = 1
    """How much likelier than another it is before its trial, as by a column's header."""
    untried: str = "It was not tried."
    """What to say in place of its outcome."""

    def then(self, other: Self) -> Self:
        """Both as one."""
        description = f"{self.description} {other.description}"
        return replace(self, description=description, options=_merged(self.options, other.options))


class Entry:
    """The fields of an item or an expert, and where each was first given."""

    def __init__(self, position: int, identifier: str, place: Place) -> None:
        self.position = position
        self.fields: dict[str, Any] = {"id": identifier}
        self.places = {"id": place}
        self.listed: dict[str, tuple[object, Place]] = {}
        """What the first row in a list says of each field, blanks included."""
        self.signs: dict[int, Place] = {}
        """The signs, such as %, with which the realization is written."""
        self.written = ""
        """The realization's cell, which may be the name of a choice whatever it looks like."""
        self.limits: list[Floats] = []
        """Rows with each expert's own least and greatest value."""


class Draft:
    """Collects items, experts, answers, faults and warnings, within the configured limits."""

    def __init__(self, options: ImportOptions, limits: Limits) -> None:
        self.options, self.limits = options, limits
        self.allowance = Allowance(limits)
        self.where = RowFilter(options.where)
        self.missing_values = missing_values(options.missing)
        self.name: str | None = None
        self.description: str | None = None
        self.warnings: list[Notice] = []
        self.proposals: list[Proposal] = []
        """Those that the refusal will carry."""
        self.joined: Joined | None = None
        """The answers, if reading has got so far. By them a trial is judged."""
        self.n_repeats = self.n_unordered = 0
        self.items: dict[str, Entry] = {}
        self.experts: dict[str, Entry] = {}
        self.answers: list[Answers] = []
        self.levels: dict[float, Place] = {}
        self.level_sets: dict[tuple[float, ...], Place] = {}
        """The levels that headers give together."""
        self.panel_levels: list[float] | None = None
        """Those of the panel, if the files state them. Then an item has others only if it states them too."""
        self.labels: dict[Label, int] = {WHOLE: 0}
        self.wholes: list[object] = []
        self.listed: dict[str, Place] = {}
        """The items that a list of items or of realizations has."""
        self.asked: dict[str, Place] = {}
        """The items that the tables of answers have."""
        self.unasked: set[str] = set()
        """The items of a list that the option `match_items` leaves out."""
        self.aliases: dict[str, str] = {}
        """The items of a form by their other names, such as a code, in lower case and without punctuation."""
        self.list_headers: set[str] = set()
        """The unread headers of the lists of items, in lower case."""
        self.answer_headers: set[str] = set()
        """The same of the tables of answers."""
        self.outcome_names: set[str] = set()
        """What lists call the items that may be events or choices, in lower case and without punctuation."""
        self.has_probabilities = False
        """Whether a table has answers other than quantiles. Only then may a realization be a word."""
        self._whole_places: dict[str, int] = {}
        self._faults: list[Fault] = []

    def fault(self, place: Place, cause: str, *proposals: Proposal) -> None:
        """Note a fault. Reading goes on until there are as many as an error can show."""
        self._faults.append(Fault(cause, **place._asdict()))
        self.proposals += proposals
        if len(self._faults) >= MAX_FAULTS:
            self.check()

    def refusal(self, place: Place, cause: str, *proposals: Proposal) -> InvalidInputError:
        """The error for a fault that stops all further reading."""
        self.fault(place, cause, *proposals)
        return refusal(self._faults, self._ranked(self.proposals))

    def check(self) -> None:
        """Refuse the files if any fault has been noted."""
        if self._faults:
            raise refusal(self._faults, self._ranked(self.proposals))

    def warn(self, code: str, message: str, *proposals: Proposal) -> None:
        self.warnings.append(Notice(code=code, message=message, proposals=self._ranked(proposals)))

    def proposal(self, description: str, *, safe: bool = False, odds: float = 1, **options: Any) -> Candidate:
        """Options to propose, made complete with those that were given."""
        given = {name: getattr(self.options, name) for name in _ADDED_TO if name in options}
        return Candidate(description, _merged(given, options), safe, odds=odds)

    def only(self, header: str, value: str, count: str) -> Candidate:
        """The proposal to read only the rows with one value in a column. `count` says what stays."""
        candidate = self.proposal(
            f"Read only the {header} {shown(value or 'NA')}.", where=[condition(header, "=", value)]
        )
        return replace(candidate, untried=f"It keeps {count}, but was not tried.")

    def without(self, header: str, values: Sequence[str], count: str) -> Candidate:
        """The proposal to leave out the rows with some values in a column. `count` says what goes."""
        description = f"Leave out the {header} {quoted(value or 'NA' for value in values)}: {count}."
        return self.proposal(description, where=[condition(header, "!=", *values)])

    def limit(self, count: int, what: str, setting: str) -> None:
        if count > (limit := getattr(self.limits, setting)):
            raise LimitError(f"The files have at least {count:,} {what}", setting, limit)

    def is_kept(self, level: float) -> bool:
        """Whether the option `keep_levels` lets a level stay."""
        kept = self.options.keep_levels
        return kept is None or any(abs(level - other) < 1e-9 for other in kept)

    def add_levels(self, levels: Sequence[float], place: Place, *, is_whole: bool = False) -> None:
        """Add levels. `is_whole` says that they are all that a table or an item has."""
        for level in levels:
            self.levels.setdefault(level, place)
        self.limit_levels(len(self.levels))
        if is_whole:
            self.level_sets.setdefault(tuple(sorted(filter(self.is_kept, levels))), place)

    def code(self, label: Label) -> float:
        """What stands for a label in place of a level."""
        return float(self.labels.setdefault(label, len(self.labels)))

    def whole(self, answer: object) -> int:
        """Add an answer that is in the form of a panel's already, and give its place. Equal ones share theirs."""
        place = self._whole_places.setdefault(repr(answer), len(self.wholes))
        self.wholes[place : place + 1] = [answer]
        return place

    def limit_levels(self, count: int) -> None:
        """Files may have every per mille, if only some levels are to be kept."""
        if self.options.keep_levels is None or count > 1_001:
            self.limit(count, "quantile levels", "max_levels")

    def add(self, owner: Owner, identifier: str, place: Place, *, is_listed: bool = False, **fields: object) -> Entry:
        """Add an item or an expert, or more of their fields. Two different values are a fault.

        None says nothing, except in the row of a list (`is_listed`), with which any other such row must agree.
        """
        entries = self.items if owner == "item" else self.experts
        if identifier not in entries:
            entries[identifier] = Entry(len(entries), identifier, place)
            self.limit(len(entries), f"{owner}s", f"max_{owner}s")
        entry = entries[identifier]
        for field, value in fields.items():
            first, first_place = entry.listed.setdefault(field, (value, place)) if is_listed else (value, place)
            if first == value and value is not None:
                first, first_place = entry.fields.setdefault(field, value), entry.places.setdefault(field, place)
            if first != value:
                cause = f"the {field} is {_show(value)} here but {_show(first)} in {first_place}"
                self.fault(place, f"{owner} {shown(identifier)}: {cause}")
        return entry

    def match_items(self, *proposals: Proposal) -> None:
        """Compare the items that the lists have with those that the answers have.

        Either may have more. If both have, an id has probably slipped, turning a calibration item into a target.
        """
        unlisted = [item for item in self.asked if item not in self.listed]
        alike = {likeness(item): item for item in self.listed}
        for item in unlisted:
            if other := alike.get(likeness(item)):
                cause = f"item {shown(item)} is written {shown(other)} in {self.listed[other]}"
                self.fault(self.asked[item], f"{cause}; make the ids agree, or list both", self.loosely())
        self.check()
        is_shared = len(unlisted) < len(self.asked)
        for item in self.listed if unlisted else ():
            if item not in self.asked:
                cause = f"item {shown(item)} has no answers, while the answers have unlisted items ({quoted(unlisted)})"
                advice = "make the ids agree, or list every item, or set the option match_items to loose"
                self.fault(self.listed[item], f"{cause}; {advice}", *proposals, *[self.loosely()] * is_shared)

    def narrow_list(self) -> None:
        """Leave the lists with the items that were asked, under the ids that the answers have."""
        alike = {likeness(item): item for item in self.asked if item not in self.listed}
        passed = []
        for item in [item for item in self.listed if item not in self.asked]:
            entry, place = self.items[item], self.listed.pop(item)
            self.unasked.add(item)
            if (asked := alike.get(likeness(item))) is None:
                passed.append(item)
                continue
            own = self.add("item", asked, place, is_listed=True, **entry.fields | {"id": asked})
            own.signs, own.written, self.listed[asked] = entry.signs, entry.written, place
        if passed:
            self.warn("unasked_items", f"Nobody was asked these items, so they are left out: {quoted(passed)}.")

    def loosely(self) -> Candidate:
        """The proposal for a list that was not made for these answers."""
        description = "Take from the list only the items that were asked, in any letter case. Others are targets."
        return self.proposal(description, odds=0.5, match_items="loose")

    def _ranked(self, proposals: Sequence[Proposal]) -> list[Proposal]:
        """All that is safe as one proposal, and then the different choices."""
        distinct = {repr(one.options): one for one in reversed(proposals) if isinstance(one, Candidate)}
        new = [distinct[key] for key in dict.fromkeys(repr(one.options) for one in proposals)]
        new = list(filter(self._is_new, new))
        safe = [candidate for candidate in new if candidate.safe]
        first: list[Proposal] = [reduce(Candidate.then, safe)] if safe else []
        first += [candidate for candidate in new if not candidate.safe]
        return first[:_MOST_CANDIDATES]

    def _is_new(self, proposal: Proposal) -> bool:
        """Whether a proposal changes anything and can be sent: a header may be too long for an option to name."""
        given = self.options.model_dump(include=set(ImportOptions.model_fields))  # a route's form has more fields
        try:
            return ImportOptions.model_validate(given | proposal.options).model_dump() != given
        except ValidationError:
            return False


def likeness(identifier: str) -> str:
    """What is left of an id without its letter case, spaces and leading zeros."""
    return "".join(unicodedata.normalize("NFKC", identifier).casefold().split()).lstrip("0")


def _merged(*parts: dict[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for part in parts:
        for name, value in part.items():
            options[name] = list(dict.fromkeys([*options.get(name, ()), *value])) if name in _ADDED_TO else value
    return options


def _show(value: object) -> str:
    return "blank" if value is None else number(value) if isinstance(value, float) else shown(str(value))
