"""What a scheme must do, and what it may know. An entry is a model in a group, and a group shares out one weight."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.kinds.base import Kind


class Members(NamedTuple):
    """The members' forecasts of some tasks that share their levels.

    `values` is (tasks, places, levels). `entries` is (tasks, places): the entry in each place. An empty
    place has NaN and -1. `ids` is how the hub writes the levels.
    """

    tasks: Ints
    levels: Floats
    values: Floats
    entries: Ints
    ids: str = ""


class Past(Protocol):
    """A hub as it could have been known at each round.

    Attributes:
        group: Each entry's group.
        entry, task: Those of each forecast.
    """

    kind: type[Kind]
    overshoot: float
    group: Ints
    entry: Ints
    task: Ints

    @property
    def series(self) -> Ints:
        """For each task, a number for what stays the same from round to round, such as its location."""

    @property
    def days(self) -> Floats:
        """The day that each task is about, or NaN."""

    def earlier(self, round_id: str) -> list[str]:
        """The rounds of the window before this one."""

    def observed(self, round_id: str) -> Floats:
        """For each task of an earlier round, the observation that was out by this round's deadline. Else NaN."""

    def measured(self, round_id: str, measure: Literal["loss", "pit", "information"]) -> Floats:
        """For each forecast of the window that had an observation by then, its measure. Else NaN."""

    def members(self, round_id: str) -> dict[int, list[Members]]:
        """The forecasts of a round, by the number of their target."""

    def in_other_units(self, round_id: str) -> Ints:
        """The entries whose forecasts of a round seem to be in another unit than the rest."""


class Ratings(NamedTuple):
    """For each entry: its log weight, the measures behind that, and how many rounds and forecasts were scored.

    By default the counts are those of the whole window.
    """

    log_weights: Floats
    measures: dict[str, Floats]
    counts: tuple[Ints, Ints] | None = None


class Pooled(NamedTuple):
    """Some tasks' ensemble (tasks, levels), what was done to each task, and the entries that had a value set aside."""

    members: Members
    values: Floats
    shifts: dict[str, Floats]
    wild: Ints


@dataclass
class Scheme(ABC):
    """One way to weigh and pool the rounds of one hub. It may be asked for them in any order.

    Its fields after `past` are filled from the options of those names.

    Attributes:
        min_rounds: A model with scored forecasts in fewer rounds gets no weight.
        label, description: Its name for people, and what it does, for the help.
        takes: The kind of forecasts that it can weigh.
        learns: Whether it needs the truth.
        compares_scores: Whether it should be said that forecasts with other levels are not strictly comparable.
        equal_share: The part of the weight that goes to all members alike, whatever their ratings.
        record_cost: To go through a past forecast for one round's weights, in units of about 10 ns.
        walk_cost: To take a value through the ensembles of all earlier rounds, if a round's rests on those.
        pool_cost: What its own pool adds for each value of a round that is asked for.
    """

    past: Past
    min_rounds: int

    label: ClassVar[str]
    description: ClassVar[str]
    takes: ClassVar[type] = Kind
    learns: ClassVar[bool] = True
    compares_scores: ClassVar[bool] = False
    equal_share: ClassVar[float] = 0.0
    record_cost: ClassVar[int] = 30
    walk_cost: ClassVar[int] = 0
    pool_cost: ClassVar[int] = 0

    @abstractmethod
    def rate(self, round_id: str) -> Ratings | None:
        """From what was known at a round, or None if it rates nobody."""

    def pool(self, round_id: str, method: str) -> list[Pooled]:
        """A round's ensemble, if that is more than the members pooled with their weights."""
        return []
