"""What it takes for joined values to be quantiles: shared levels, a rising order, and one interval for all.

Four-step answers, as in the IDEA protocol, come with the expert's own confidence, and are stretched to that interval.
"""

from itertools import compress

import numpy as np

from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.stretching import stretch
from panelscore.studies.formats.answers import Joined, LongTable
from panelscore.studies.formats.draft import Draft
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.text import unfit_option
from panelscore.wording import level_name, level_names, number

DEFAULT_INTERVAL = 0.8


def four_step_levels(options: ImportOptions) -> list[float]:
    """The levels of the lower bound, the best guess and the upper bound, once they are stretched."""
    if options.levels is None:
        interval = options.interval or DEFAULT_INTERVAL
        return [round((1 - interval) / 2, 12), 0.5, round((1 + interval) / 2, 12)]
    lower, *inner, upper = sorted(options.levels) if len(options.levels) > 1 else options.levels * 3
    if abs(lower + upper - 1) > 1e-9 or len(inner) > 1 or lower == upper:
        cause = "answers with their own confidence need a central interval, such as 0.1,0.5,0.9"
        raise unfit_option("levels", f"{cause}, not {level_names(options.levels)}")
    if options.interval is not None and abs(upper - lower - options.interval) > 1e-9:
        cause = f"the interval is {number(options.interval)}, but the option levels spans {upper - lower:.10g}"
        raise unfit_option("interval", f"{cause}; give one of the two, or make them agree")
    return [lower, *(inner or [0.5]), upper]


def kept_levels(draft: Draft, table: LongTable, is_selected: Bools) -> Bools:
    """Which levels of the long table stay. Four-step answers need all their levels until they are stretched."""
    *levels, _ = table.levels
    if (wanted := draft.options.keep_levels) is None:
        return np.ones(len(table.levels), bool)
    if absent := [level for level in wanted if not any(abs(level - other) < 1e-9 for other in levels)]:
        cause = f"the files have no level {level_names(absent)}; they have {level_names(levels)}"
        raise unfit_option("keep_levels", cause)
    kept = np.array([*map(draft.is_kept, levels), True])
    if not kept.all():
        is_value = is_selected & ~np.isnan(table.values) & (table.slots < len(levels))
        stays, total = is_value & kept[table.slots], table.count_answers(is_value)
        counts = f"{np.count_nonzero(is_value & ~stays):,} of {np.count_nonzero(is_value):,} values"
        counts += f", and {total - table.count_answers(stays):,} of {total:,} answers"
        dropped = level_names(list(compress(levels, ~kept)))
        draft.warn("levels_left_out", f"The option keep_levels leaves out the levels {dropped}: {counts}.")
    return kept | table.is_four_step.any()


def check_levels(draft: Draft, joined: Joined) -> None:
    """0% and 100% cannot be scored. And one mistyped level would leave every answer incomplete, and so skipped."""
    is_there = joined.rows >= 0
    n_answers = np.count_nonzero(is_there.any(axis=2))
    counts = dict(zip(joined.levels, is_there.sum(axis=(0, 1)).tolist(), strict=True))
    ends = [level for level in counts if level in (0, 1)]
    rare = [level for level, count in counts.items() if 2 * count < n_answers and level not in ends]
    if not (ends or rare):
        return
    usual = [level for level in counts if level not in ends + rare]
    description = f"Keep the levels {level_names(usual)}, and leave out {level_names(ends + rare)}."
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


def settle_order(draft: Draft, joined: Joined) -> Bools:
    """Heed the option `unordered`. What comes back are the answers to refuse."""
    values = joined.values
    is_falling = _falling(values)
    if not is_falling.any():
        return is_falling
    n_falling, n_answers = int(is_falling.sum()), int(joined.is_answered().sum())
    count = f"{n_falling:,} of {n_answers:,} answers"
    if draft.options.unordered == "refuse":
        description = f"Sort the values of the {count} that are out of order."
        if is_usual := 2 * n_falling > n_answers:
            description += " But so many suggest that the columns have other levels: check that first."
        draft.proposals.append(draft.proposal(description, safe=not is_usual, unordered="sort"))
        return is_falling
    done = "sorted" if draft.options.unordered == "sort" else "left out"
    draft.warn("unordered_answers", f"The values of {count} fall, and are {done}: {joined.places(is_falling)}.")
    own = values[is_falling]
    rising = np.sort(own, axis=1)
    own[~np.isnan(own)] = rising[~np.isnan(rising)] if draft.options.unordered == "sort" else np.nan
    values[is_falling] = own
    return np.zeros_like(is_falling)


def unsound_answers(draft: Draft, joined: Joined) -> Bools:
    """The answers that a panel would not take: their values fall, or their item cannot have one of them."""
    values, (least, most, is_log) = joined.values, _ranges(draft, joined)
    is_outside = (values < np.where(is_log, np.maximum(least, 5e-324), least)) | (values > most)
    return _falling(values) | np.any(is_outside | np.isinf(values), axis=2)


def stretch_answers(draft: Draft, joined: Joined) -> None:
    """Stretch each interval about its best guess, on the item's axis and within the item's bounds."""
    if not joined.table.is_four_step.any():
        if draft.options.interval is not None:
            draft.warn("unused_option", "No answer has a confidence of its own, so the option interval does nothing.")
        return
    levels = four_step_levels(draft.options)
    lower, best, upper = map(joined.levels.index, levels)
    interval = round(levels[2] - levels[0], 12)
    bounds, guess, confidence = joined.values[..., [lower, upper]], joined.values[..., [best]], joined.confidences
    is_four_step = np.append(joined.table.is_four_step, False)[joined.rows].any(axis=2)
    is_own = is_four_step & np.any(~np.isnan(bounds), axis=2)
    least, most, is_log = _ranges(draft, joined)
    with np.errstate(all="ignore"):
        on_log = guess * np.exp(stretch(np.log(bounds / guess), np.zeros(1), confidence, interval))
    wide = np.where(is_log & (confidence != interval), on_log, stretch(bounds, guess, confidence, interval))
    # A value that was given out of range stays so, and is refused as it was written.
    is_wrong = (bounds < least) | (bounds > most) | (is_log & ((bounds <= 0) | (guess <= 0)))
    joined.values[..., [lower, upper]] = np.where(is_own[..., None] & ~is_wrong, np.clip(wide, least, most), bounds)

    is_lacking = is_own & np.isnan(guess + confidence)[..., 0]
    is_done = is_own & ~is_lacking
    if is_done.any():
        given = confidence[is_done]
        message = (
            f"{is_done.sum():,} answers have their own confidence, from {level_name(given.min())} to "
            f"{level_name(given.max())}. Each is stretched about its best guess to an interval of "
            f"{level_name(interval)}"
        )
        message += ", on the logarithm where the scale is log" if (is_log[:, 0] & is_done).any() else ""
        n_cut = np.count_nonzero(((wide < least) | (wide > most)).any(axis=2) & is_done)
        message += f"; {n_cut:,} then reach past their item's bounds, and end there." if n_cut else "."
        draft.warn("stretched_intervals", message)
    if is_lacking.any():
        message = f"{is_lacking.sum():,} of {is_own.sum():,} intervals lack their confidence or best guess"
        message += f", so they cannot be stretched and count as skipped: {joined.places(is_lacking)}."
        draft.warn("missing_confidence", message)
    if (is_low := is_done & (confidence[..., 0] < 0.5)).any():
        message = f"{is_low.sum():,} intervals have a confidence below 50%, which stretches them far"
        draft.warn("low_confidence", f"{message}: {joined.places(is_low)}.")


def _ranges(draft: Draft, joined: Joined) -> tuple[Floats, Floats, Bools]:
    """A row for each item: its least and its greatest value, and whether its scale is log."""
    fields = [draft.items[item].fields for item in joined.items]
    ranges = [(item.get("lower", -np.inf), item.get("upper", np.inf), item.get("scale") == "log") for item in fields]
    least, most, is_log = np.reshape(ranges, (-1, 3)).T[..., None]
    return least, most, is_log > 0


def _falling(values: Floats) -> Bools:
    return np.any(values < np.fmax.accumulate(values, axis=2), axis=2)
