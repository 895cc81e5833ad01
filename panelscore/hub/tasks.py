"""What a hub's tasks.json says a forecast is: rounds, each with model tasks.

Ids are text, spelled as a file must spell them, and None is a missing one. The grid of all their combinations can be
vast, so it is never built.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from panelscore.hub.columns import ROUND


@dataclass(frozen=True)
class Ids:
    """The values of a task id, or the ids of an output type, in the config's order."""

    required: tuple[str | None, ...] = ()
    optional: tuple[str | None, ...] = ()

    @cached_property
    def listed(self) -> tuple[str, ...]:
        """The required ones and then the optional. Where there are both, how they interleave is not said."""
        return tuple(dict.fromkeys(each for each in (*self.required, *self.optional) if each is not None))

    @cached_property
    def allowed(self) -> frozenset[str | None]:
        """Where nothing is listed, the cell must be missing."""
        return frozenset((*self.required, *self.optional) or [None])


@dataclass(frozen=True)
class Output:
    """An output type of one model task. If it is given for a task, its required `ids` must all be.

    `value_type` is `integer` or `double`. Samples list no ids. `compound_task_ids` are the task ids that stay the same
    all along one sampled trajectory, if the config says so.
    """

    ids: Ids = Ids()
    is_required: bool = False
    value_type: str = "double"
    minimum: float | None = None
    maximum: float | None = None
    min_samples: int | None = None
    max_samples: int | None = None
    compound_task_ids: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Target:
    """`keys` are the task ids that name it, if any do. `type` is, for one, `ordinal`; `time_unit` is as a rule `day`,
    `week` or `month`."""

    id: str | None = None
    keys: Mapping[str, str] = field(default_factory=dict)
    type: str | None = None
    time_unit: str | None = None


@dataclass(frozen=True, eq=False)
class ModelTask:
    """Every combination of the values of its task ids is a task. It has at least one target."""

    task_ids: Mapping[str, Ids]
    outputs: Mapping[str, Output]
    targets: tuple[Target, ...]

    def values(self, task_id: str) -> Ids:
        return self.task_ids.get(task_id, _NO_IDS)


@dataclass(frozen=True, eq=False)
class Round:
    """One entry of `rounds`, which may serve many round `ids`. These are the values of the task id `variable`, if any.

    `due` are the first and last day for submitting, or else days from the date in the task id `due_relative_to`.
    """

    ids: tuple[str, ...]
    model_tasks: tuple[ModelTask, ...]
    variable: str | None = None
    derived_task_ids: tuple[str, ...] = ()
    file_formats: tuple[str, ...] = ()
    due: tuple[date, date] | tuple[int, int] | None = None
    due_relative_to: str | None = None

    @cached_property
    def task_ids(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.model_tasks for name in task.task_ids))

    def having(self, output_type: str) -> list[ModelTask]:
        return [task for task in self.model_tasks if output_type in task.outputs]

    def serves(self, task: ModelTask, round_id: str | None) -> bool:
        """Whether the model task lists this round id. Some hubs keep each season's in one entry of `rounds`."""
        return not (self.variable and round_id) or round_id in task.values(self.variable).allowed


@dataclass(frozen=True, eq=False)
class Spec:
    """What the config says of a forecast. `output` is None if the model task does not have its output type."""

    round: Round
    model_task: ModelTask
    target: Target
    output: Output | None


@dataclass(frozen=True)
class Tasks:
    """With no rounds, the hub has no config.

    `column_types` are those of a file of model output, the same in all rounds: `character`, `double`, `integer`,
    `logical` or `Date`.
    """

    rounds: tuple[Round, ...] = ()
    column_types: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def by_id(self) -> dict[str, Round]:
        """Each round id with its round, in the config's order. Empty if the config names none."""
        return {round_id: each for each in self.rounds for round_id in each.ids}

    @cached_property
    def task_ids(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.rounds for name in each.task_ids))

    @cached_property
    def targets(self) -> list[Target]:
        """Those of every model task, so one may be repeated."""
        return [target for each in self.rounds for task in each.model_tasks for target in task.targets]

    def assign(self, table: pl.DataFrame, output_type: str) -> tuple[list[Spec], pl.Series]:
        """The specs that the rows have, and for each row the number of its own. Null if no model task has its target.

        The table has task ids as text, and `ROUND`. This is for scoring and combining, so it forgives: a row with an
        unlisted location takes the nearest model task of its target, and a row of an unlisted round the latest.
        """
        names = [name for name in (ROUND, *self._telling_ids(output_type)) if name in table.columns]
        keys = table.select(pl.col(names).cast(pl.String)) if names else pl.DataFrame({ROUND: [""] * len(table)})
        distinct, numbers = keys.unique(maintain_order=True), dict[Spec, int]()
        found = (self.find(row, output_type) for row in distinct.iter_rows(named=True))
        which = pl.Series("_spec", [spec and numbers.setdefault(spec, len(numbers)) for spec in found], pl.UInt32)
        joined = keys.join(distinct.with_columns(which), keys.columns, "left", nulls_equal=True, maintain_order="left")
        return list(numbers), joined["_spec"]

    def find(self, task: Mapping[str, Any], output_type: str) -> Spec | None:
        """As `assign`, for one row."""

        def fit(spec: Spec) -> tuple[bool, int]:
            given = (name for name in spec.round.task_ids if name in task)
            return spec.output is not None, -sum(
                task[name] not in spec.model_task.values(name).allowed for name in given
            )

        own = self.by_id.get(task.get(ROUND, ""))
        for rounds in ([own] if own else [], self.rounds[::-1]):
            specs = (spec for each in rounds for spec in self._specs(each, output_type))
            if named := [s for s in specs if all(task.get(key, name) == name for key, name in s.target.keys.items())]:
                return max(named, key=fit) if len(named) > 1 else named[0]
        return None

    def _specs(self, round_: Round, output_type: str) -> Sequence[Spec]:
        if (round_, output_type) not in self._known:
            pairs = ((task, target) for task in round_.model_tasks for target in task.targets)
            made = [Spec(round_, task, target, task.outputs.get(output_type)) for task, target in pairs]
            self._known[round_, output_type] = made
        return self._known[round_, output_type]

    @cached_property
    def _known(self) -> dict[tuple[Round, str], list[Spec]]:
        return {}

    def _telling_ids(self, output_type: str) -> list[str]:
        """The task ids that tell specs apart: those that name targets, and more only where these do not suffice."""
        names = {key for target in self.targets for key in target.keys}
        for rounds in [[each] for each in self.rounds] if self.by_id else [list(self.rounds)]:
            first: dict[object, ModelTask] = {}
            for spec in (spec for each in rounds for spec in self._specs(each, output_type) if spec.output):
                rival = first.setdefault(frozenset(spec.target.keys.items()), spec.model_task)
                names |= {name for name in spec.round.task_ids if rival.values(name) != spec.model_task.values(name)}
        return sorted(names - {ROUND})


_NO_IDS = Ids()
