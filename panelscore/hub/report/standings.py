"""An evaluation's rows in the order in which people read them: by target and group, the best first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from panelscore.hub.models.results import EvaluationData, ModelRow, TargetSummary, grouped
from panelscore.hub.output_types import output_type_named
from panelscore.models.base import Notice
from panelscore.pages.numbers import fixed, probability
from panelscore.scoring.kinds.base import Kind

_ABOUT_SA = ("dependent_forecasts", "p_value_underflow", "point_masses")


@dataclass(frozen=True)
class Standing:
    """One group's rows.

    Attributes:
        title: The group's task ids, but not its target.
        score: The column by whose relative skill the rows are ranked.
        baseline: The model by which that skill is scaled, if it has a score in the group.
        apart: The rows that have no rank.
    """

    kind: type[Kind]
    title: str
    score: str
    baseline: str | None
    ranked: list[ModelRow]
    apart: list[ModelRow]

    @property
    def rows(self) -> list[ModelRow]:
        return [*self.ranked, *self.apart]

    @property
    def scaled(self) -> bool:
        return self.baseline is not None

    def skill(self, row: ModelRow) -> float | None:
        return getattr(row, f"{self.score}_{'scaled_' * self.scaled}relative_skill")

    def scores(self) -> list[str]:
        """Those for which a row has a mean."""
        return [name for name in self.kind.labels if any(self.mean(row, name) is not None for row in self.rows)]

    def mean(self, row: ModelRow, score: str) -> float | None:
        """The null of a score that is always defined, such as the log score, stands for infinity."""
        value = getattr(row, score)
        return math.inf if value is None and score not in self.kind.needs else value

    def interval(self, row: ModelRow) -> tuple[float, float] | None:
        """The baseline has none: its skill is 1 by definition."""
        low, high = (getattr(row, f"{'scaled_' * self.scaled}relative_skill_{end}") for end in ("lower", "upper"))
        return None if low is None or high is None or row.model_id == self.baseline else (low, high)


def standings(result: EvaluationData) -> list[tuple[TargetSummary | None, list[Standing]]]:
    """Each target with its groups. A result that release 1.0.0 stored has no targets, and is ranked here."""
    known_by = list(result.targets[0].ids) if result.targets else []
    others = [column for column in result.options.by if column not in known_by]
    targets, found = {tuple(target.ids.values()): target for target in result.targets}, []
    for key, rows in grouped(result.rows, known_by).items():
        target, groups = targets.get(key), grouped(rows, others).items()
        found.append((target, [_standing(group_title(others, ids), own, target, result) for ids, own in groups]))
    return found


def group_title(columns: Sequence[str], values: Sequence[object]) -> str:
    return ", ".join(f"{name} {'NA' if value is None else value}" for name, value in zip(columns, values, strict=False))


def sa_text(p_value: float | None) -> str:
    """Three decimals. The test is approximate, so a smaller p-value would claim too much."""
    if p_value is not None and p_value < 0.01:
        return "<0.001" if p_value < 0.001 else fixed(p_value, 3)
    return probability(p_value)


def shown_warnings(result: EvaluationData) -> list[Notice]:
    """Without those about `sa`, which tables and pages do not show."""
    return [notice for notice in result.warnings if notice.code not in _ABOUT_SA]


def _standing(title: str, rows: list[ModelRow], target: TargetSummary | None, result: EvaluationData) -> Standing:
    kind, score = output_type_named(result.options.output_type).kind, target.score if target else "wis"
    scaled = any(getattr(row, f"{score}_scaled_relative_skill") is not None for row in rows)
    group = Standing(kind, title, score, result.options.baseline if scaled else None, [], [])
    rows = sorted(rows, key=lambda row: math.inf if (skill := group.skill(row)) is None else skill)
    if target is None:
        rows = [row.model_copy(update={"rank": rank}) for rank, row in enumerate(rows, 1)]
    return replace(group, ranked=[row for row in rows if row.rank], apart=[row for row in rows if not row.rank])
