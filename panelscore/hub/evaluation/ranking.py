"""Relative skill with its interval, and the ranks that follow from it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from panelscore.hub.evaluation.entries import Columns, Entries
from panelscore.hub.models.options import EvaluationOptions
from panelscore.scoring.arrays import Bools, Floats, nullable
from panelscore.scoring.kinds.base import ScoreColumns

_ENDS = [f"{kind}_{end}" for kind in ("relative_skill", "scaled_relative_skill") for end in ("lower", "upper")]


class _Skill(NamedTuple):
    """One score's skill for each entry.

    Attributes:
        ends: (4, entries), the ends of the two intervals.
        compared: Whether the entry took part, for which its scores must be finite.
        alone: Whether it shares no task with any of the others that did.
        baseline: Whether the baseline took part in its group.
        apart: Whether it did, but shares no task with the entry.
    """

    relative: Floats
    scaled: Floats
    ends: Floats
    compared: Bools
    alone: Bools
    baseline: Bools
    apart: Bools


def ranking_columns(
    entries: Entries, scores: ScoreColumns, ranked_by: list[str], options: EvaluationOptions
) -> Columns:
    """`ranked_by` names the score that ranks each entry."""
    columns: Columns = {}
    skills = {}
    for name in entries.selection.output_type.kind.relative:
        skills[name] = skill = _skill(entries, scores[name], options, with_intervals=name in ranked_by)
        columns[f"{name}_relative_skill"] = nullable(skill.relative)
        columns[f"{name}_scaled_relative_skill"] = nullable(skill.scaled)
        unscaled = skill.baseline & ~skill.apart & ~np.isfinite(skill.scaled)
        message = f"The relative skill in {name} is null {{}}: it would divide by a score of 0."
        entries.warn("skill_undefined", skill.compared & (unscaled | ~np.isfinite(skill.relative)), message)
    chosen = [np.array(ranked_by) == name for name in skills]
    main = _Skill(*(np.select(chosen, fields, fields[0]) for fields in zip(*skills.values(), strict=True)))

    baseline = options.baseline
    lacking = f"Scaled skill is null {{}}: {baseline} has no score there."
    apart = f"Scaled skill is null {{}}: no task is shared with {baseline}."
    alone = "Relative skill is 1 {}, only because no other model shares a task."
    entries.warn("no_baseline", main.compared & ~main.baseline & bool(baseline), lacking)
    entries.warn("no_shared_tasks", main.apart, apart)
    entries.warn("no_shared_tasks", main.alone, alone)
    ranked = main.compared & ~main.alone & ~main.apart & (entries.task_share >= options.min_share)
    standing = pl.DataFrame({"group": entries.group, "skill": np.where(ranked, main.relative, np.nan)}).fill_nan(None)
    return columns | {
        "task_share": entries.task_share.tolist(),
        "rank": standing.select(pl.col("skill").rank("min").over("group")).to_series().to_list(),
        **dict(zip(_ENDS, map(nullable, main.ends), strict=True)),
    }


@np.errstate(over="ignore")
def _skill(entries: Entries, score: Floats, options: EvaluationOptions, *, with_intervals: bool) -> _Skill:
    logs, ends = np.full((2, len(entries)), np.nan), np.full((4, len(entries)), np.nan)
    compared, alone, with_baseline, apart = np.zeros((4, len(entries)), dtype=bool)
    is_baseline = entries.of_model(options.baseline)
    for table in entries.score_tables(score):
        own, pairs, baseline = table.entries, table.pairs(), table.place_of(is_baseline)
        logs[0, own], compared[own], alone[own] = pairs.log_skill(), True, (pairs.rivals == 0) & (len(own) > 1)
        if baseline is not None:
            logs[1, own], with_baseline[own] = pairs.scaled_log_skill(baseline), True
            apart[own] = ~pairs.shared[baseline]
        if with_intervals:
            ends[:, own] = table.intervals(pairs, entries.selection.round_of_task, baseline, options.seed)
    return _Skill(np.exp(logs[0]), np.exp(logs[1]), ends, compared, alone, with_baseline, apart)
