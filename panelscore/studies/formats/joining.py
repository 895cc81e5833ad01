"""From the long table to one answer for each expert and item, in the same way for all formats."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from panelscore.errors import Fault
from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.draft import Draft, percents
from panelscore.studies.formats.long_table import LongTable
from panelscore.studies.formats.repeats import settle_repeats
from panelscore.tables.grid import first_rows
from panelscore.tables.text import refusal
from panelscore.wording import level_name


@dataclass
class Joined:
    """The arrays are experts by items by levels. After the levels comes one place for the confidence."""

    experts: list[str]
    items: list[str]
    levels: list[float]
    values: Floats
    rows: Ints
    """Of each value in the long table, or -1."""
    table: LongTable

    def place(self, expert: int, item: int, level: int | None = None) -> Place:
        rows = self.rows[expert, item]
        return self.table.place(rows[rows >= 0][0] if level is None or rows[level] < 0 else rows[level])

    def is_answered(self) -> Bools:
        return np.any(~np.isnan(self.values[..., :-1]), axis=2)

    def keep_levels(self, kept: list[bool]) -> None:
        if not all(kept):
            self.levels = list(compress(self.levels, kept))
            self.values, self.rows = self.values[..., [*kept, True]], self.rows[..., [*kept, True]]


def join(draft: Draft) -> Joined:
    """Each value in its place, without the experts, items, levels and repeats that the options leave out."""
    draft.check()
    table = LongTable(draft)
    experts, items = (
        draft.where.kept_ids("expert", [*draft.experts]),
        draft.where.kept_ids("item", [*draft.items]),
    )
    is_selected = experts[table.experts] & items[table.items]
    n_answers = _count_answers(table, is_selected) if draft.options.where else 0
    draft.where.n_answers_left_out += _count_answers(table, ~is_selected) if draft.options.where else 0
    draft.warnings += draft.where.notices(n_answers)
    levels = _kept_levels(draft, table, is_selected)
    shape = int(experts.sum()), int(items.sum()), int(levels.sum())
    draft.limit(shape[2] - 1, "quantile levels", "max_levels")
    draft.limit(shape[0] * shape[1] * (shape[2] - 1), "quantiles (experts x items x levels)", "max_quantiles")
    rows = np.flatnonzero(is_selected & levels[table.slots])
    cells = np.zeros(len(rows), np.int64)
    for kept, codes, size in zip(
        (experts, items, levels), (table.experts, table.items, table.slots), shape, strict=True
    ):
        cells *= size
        cells += (np.cumsum(kept, dtype=np.int32) - 1)[codes[rows]]
    rows = settle_repeats(draft, table, rows, cells, int(np.prod(shape))).reshape(shape)
    values = np.append(table.values, np.nan)[rows]
    ids = list(compress(draft.experts, experts)), list(compress(draft.items, items))
    joined = Joined(*ids, list(compress(table.levels, levels))[:-1], values, rows, table)
    _check_levels(draft, joined)
    return joined


def _count_answers(table: LongTable, kept: Bools) -> int:
    return len(first_rows(table.experts[kept], table.items[kept]))


def _kept_levels(draft: Draft, table: LongTable, is_selected: Bools) -> Bools:
    """Four-step answers need all their levels until they are stretched."""
    *levels, _ = table.levels
    if (wanted := draft.options.keep_levels) is None:
        return np.ones(len(table.levels), bool)
    if absent := [level for level in wanted if not any(abs(level - other) < 1e-9 for other in levels)]:
        cause = f"the files have no level {percents(absent)}; they have {percents(levels)}"
        raise refusal([Fault(cause, pointer="/keep_levels")])
    kept = np.array([*map(draft.is_kept, levels), True])
    if not kept.all():
        is_value = is_selected & ~np.isnan(table.values) & (table.slots < len(levels))
        stays, total = is_value & kept[table.slots], _count_answers(table, is_value)
        counts = f"{np.count_nonzero(is_value & ~stays):,} of {np.count_nonzero(is_value):,} values"
        counts += f", and {total - _count_answers(table, stays):,} of {total:,} answers"
        dropped = percents(list(compress(levels, ~kept)))
        draft.warn("levels_left_out", f"The option keep_levels leaves out the levels {dropped}: {counts}.")
    return kept | table.is_four_step.any()


def _check_levels(draft: Draft, joined: Joined) -> None:
    """0% and 100% cannot be scored. And one mistyped level would leave every answer incomplete, and so skipped."""
    is_there = joined.rows[..., :-1] >= 0
    n_answers = np.count_nonzero(is_there.any(axis=2))
    counts = dict(zip(joined.levels, is_there.sum(axis=(0, 1)).tolist(), strict=True))
    ends = [level for level in counts if level in (0, 1)]
    rare = [level for level, count in counts.items() if 2 * count < n_answers and level not in ends]
    if not (ends or rare):
        return
    usual = [level for level in counts if level not in ends + rare]
    description = f"Keep the levels {percents(usual)}, and leave out {percents(ends + rare)}."
    n_kept = np.count_nonzero(is_there[..., [level in usual for level in counts]].any(axis=2))
    description += f" That keeps {n_kept:,} of {n_answers:,} answers."
    is_safe = not rare and n_kept == n_answers
    proposals = [draft.proposal(description, safe=bool(is_safe), keep_levels=usual)] if usual else []
    for level in ends:
        cause = f"the level {level_name(level)} is a limit, and cannot be scored as a quantile"
        draft.fault(draft.levels[level], f"{cause}; name the others in the option keep_levels", *proposals)
    for level in rare:
        cause = f"only {counts[level]:,} of {n_answers:,} answers have the level {level_name(level)}"
        advice = "a panel has one set of levels, so mend it or name the others in the option keep_levels"
        draft.fault(draft.levels[level], f"{cause}; {advice}", *proposals)
    draft.check()
