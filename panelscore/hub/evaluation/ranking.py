"""Relative skill with its interval, and the ranks that follow from it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from panelscore.hub.evaluation.entries import Columns, Entries
from panelscore.hub.formats.columns import MODEL
from panelscore.hub.models.options import EvaluationOptions
from panelscore.models.base import Notice
from panelscore.scoring.arrays import Bools, Floats, Ints, nullable
from panelscore.scoring.kinds.base import Kind, ScoreColumns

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
    entries: Entries,
    kind: type[Kind],
    scores: ScoreColumns,
    round_of_task: Ints,
    ranked_by: list[str],
    options: EvaluationOptions,
    warnings: list[Notice],
) -> Columns:
    """`ranked_by` names the score that ranks each entry."""
    columns: Columns = {}
    skills = {}
    for name in kind.relative:
        skills[name] = skill = _skill(entries, scores[name], round_of_task if name in ranked_by else None, options)
        columns[f"{name}_relative_skill"] = nullable(skill.relative)
        columns[f"{name}_scaled_relative_skill"] = nullable(skill.scaled)
        unscaled = skill.baseline & ~skill.apart & ~np.isfinite(skill.scaled)
        message = f"The relative skill in {name} is null {{}}: it would divide by a score of 0."
        warnings += entries.remark(
            "skill_undefined", skill.compared & (unscaled | ~np.isfinite(skill.relative)), message
        )
    chosen = [np.array(ranked_by) == name for name in skills]
    main = _Skill(*(np.select(chosen, fields, fields[0]) for fields in zip(*skills.values(), strict=True)))

    baseline = options.baseline
    lacking = f"Scaled skill is null {{}}: {baseline} has no score there."
    apart = f"Scaled skill is null {{}}: no task is shared with {baseline}."
    alone = "Relative skill is 1 {}, only because no other model shares a task."
    warnings += entries.remark("no_baseline", main.compared & ~main.baseline & bool(baseline), lacking)
    warnings += entries.remark("no_shared_tasks", main.apart, apart)
    warnings += entries.remark("no_shared_tasks", main.alone, alone)
    ranked = main.compared & ~main.alone & ~main.apart & (entries.task_share >= options.min_share)
    standing = pl.DataFrame({"group": entries.group, "skill": np.where(ranked, main.relative, np.nan)}).fill_nan(None)
    return columns | {
        "task_share": entries.task_share.tolist(),
        "rank": standing.select(pl.col("skill").rank("min").over("group")).to_series().to_list(),
        **dict(zip(_ENDS, map(nullable, main.ends), strict=True)),
    }


def baseline_among(entries: Entries, baseline: str | None) -> Bools:
    return entries.table[MODEL].eq_missing(baseline).to_numpy()


@np.errstate(over="ignore")
def _skill(entries: Entries, score: Floats, round_of_task: Ints | None, options: EvaluationOptions) -> _Skill:
    """With no `round_of_task` there are no intervals."""
    logs, ends = np.full((2, len(entries)), np.nan), np.full((4, len(entries)), np.nan)
    compared, alone, with_baseline, apart = np.zeros((4, len(entries)), dtype=bool)
    is_baseline = baseline_among(entries, options.baseline)
    for table in entries.score_tables(score):
        own, pairs, baseline = table.entries, table.pairs(), table.place_of(is_baseline)
        logs[0, own], compared[own], alone[own] = pairs.log_skill(), True, (pairs.rivals == 0) & (len(own) > 1)
        if baseline is not None:
            logs[1, own], with_baseline[own] = pairs.scaled_log_skill(baseline), True
            apart[own] = ~pairs.shared[baseline]
        if round_of_task is not None:
            ends[:, own] = table.intervals(pairs, round_of_task, baseline, options.seed)
    return _Skill(np.exp(logs[0]), np.exp(logs[1]), ends, compared, alone, with_baseline, apart)
