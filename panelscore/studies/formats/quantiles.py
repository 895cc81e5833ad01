"""What it takes for joined values to be quantiles: the levels of their item, a rising order, and one interval for all.

Four-step answers, as in the IDEA protocol, come with the expert's own confidence, and are stretched to that interval.
"""

from collections import Counter
from itertools import compress

import numpy as np

from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.stretching import stretch
from panelscore.studies.formats.answers import CONFIDENCE, Joined, LongTable
from panelscore.studies.formats.draft import Draft
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.settings import Settings
from panelscore.tables.text import unfit_option
from panelscore.wording import level_name, level_names, listing, number, quoted, shown

DEFAULT_INTERVAL = 0.8

_OVERSHOOT: float = Settings.model_fields["overshoot"].default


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
        cause = f"the files have no level {level_names(absent)}; they have {level_names(levels) or 'none'}"
        raise unfit_option("keep_levels", cause)
    kept = np.array([*map(draft.is_kept, levels), True])
    if not kept.all():
        is_value = is_selected & ~np.isnan(table.values) & (table.slots < len(levels))
        stays, total = is_value & kept.take(table.slots, mode="clip"), table.count_answers(is_value)
        counts = f"{np.count_nonzero(is_value & ~stays):,} of {np.count_nonzero(is_value):,} values"
        counts += f", and {total - table.count_answers(stays):,} of {total:,} answers"
        dropped = level_names(list(compress(levels, ~kept)))
        draft.warn("levels_left_out", f"The option keep_levels leaves out the levels {dropped}: {counts}.")
    return kept | table.is_four_step.any()


def check_levels(draft: Draft, joined: Joined) -> None:
    """0% and 100% cannot be scored. And one mistyped level would leave every answer incomplete, and so skipped."""
    _check_headers(draft, joined)
    is_there = joined.rows >= 0
    n_answers = np.count_nonzero(is_there.any(axis=2))
    counts = dict(zip(joined.levels, is_there.sum(axis=(0, 1)).tolist(), strict=True))
    ends = [level for level in counts if level in (0, 1)]
    asked = dict(zip(joined.levels, is_there.any(axis=2).sum(axis=0) @ is_there.any(axis=0), strict=True))
    rare = [level for level, n in counts.items() if 2 * n < min(n_answers, asked[level] + 1) and level not in ends]
    if not (ends or rare):
        return
    usual = [level for level in counts if level not in ends + rare]
    description = f"Keep the levels {level_names(usual)}, and leave out {level_names(ends + rare)}."
    n_kept = np.count_nonzero(is_there[..., [level in usual for level in counts]].any(axis=2))
    is_safe = not rare and n_kept == n_answers
    proposals = [draft.proposal(description, safe=bool(is_safe), keep_levels=usual)] if usual else []
    for level in ends:
        cause = f"the level {level_name(level)} is a limit, and cannot be scored as a quantile"
        draft.fault(draft.levels[level], f"{cause}; name the others in the option keep_levels", *proposals)
    for level in rare:
        cause = f"only {counts[level]:,} of {asked[level]:,} answers have the level {level_name(level)}"
        advice = "an item has one set of levels, so mend it or name the others in the option keep_levels"
        draft.fault(draft.levels[level], f"{cause}; {advice}", *proposals)
    draft.check()


def _check_headers(draft: Draft, joined: Joined) -> None:
    """Tables that share an item must ask it at the same levels."""
    firsts: dict[int, tuple[float, ...]] = {}
    for part in joined.table.parts if len(draft.level_sets) > 1 else ():
        own = tuple(sorted(filter(draft.is_kept, set(part.levels.ravel().tolist()) - {CONFIDENCE})))
        if part.is_labelled or own not in draft.level_sets:
            continue
        items = np.unique(part.items[~np.isnan(part.values).all(axis=1)]).tolist()
        for first in {firsts.setdefault(item, own) for item in items} - {own}:
            cause = f"the levels are {level_names(own)} here but {level_names(first)} in {draft.level_sets[first]}"
            shared = [level for level in own if level in first and 0 < level < 1]
            description = f"Keep only the levels that both have: {level_names(shared)}."
            proposals = [draft.proposal(description, keep_levels=shared)] if shared else []
            raise draft.refusal(draft.level_sets[own], f"{cause}; an item has one set of levels", *proposals)


def settle_levels(draft: Draft, joined: Joined) -> None:
    """Give the panel the commonest levels, and each item with others its own.

    Unless the files state them, an item's levels are those that anyone gave. But one answer may just be partial.
    """
    for entry in draft.items.values():
        draft.panel_levels = entry.fields.pop("panel_levels", draft.panel_levels)
    is_given = ~np.isnan(joined.values)
    used, sure = {}, {}
    for item, row, count in zip(joined.items, is_given.sum(axis=0) > 0, is_given.any(axis=2).sum(axis=0), strict=True):
        fields = draft.items[item].fields
        used[item] = tuple(filter(draft.is_kept, compress(joined.levels, row)))
        if stated := tuple(filter(draft.is_kept, fields.pop("quantile_levels", ()))):
            sure[item] = stated
        elif not draft.panel_levels and count > 1 and row.sum() > 1 and used[item]:
            sure[item] = used[item]
    known = [*Counter(sure.values()).most_common(1), (max(draft.level_sets or used.values(), key=len, default=()), 0)]
    usual = tuple(filter(draft.is_kept, draft.panel_levels or known[0][0] or joined.levels))
    differing = {}
    for item, given in used.items():
        fitting = (one for one in (usual, *sorted(draft.level_sets, key=len)) if {*given} <= {*one})
        own = sure.get(item) or (usual if draft.panel_levels else next(fitting, given))
        if strays := {*given} - {*own}:
            cause = f"there are values at {level_names(strays)}, but its levels are {level_names(own)}"
            draft.fault(draft.items[item].places["id"], f"item {shown(item)}: {cause}")
        if own != usual or (draft.panel_levels and item in sure):
            differing[item] = draft.items[item].fields["quantile_levels"] = list(own)
    if not draft.panel_levels and (
        empty := set(filter(draft.is_kept, joined.levels)).difference(usual, *differing.values())
    ):
        draft.warn("unread_levels", f"No answer has a value at these levels, which are left out: {level_names(empty)}.")
    if differing and not draft.panel_levels:
        named = listing(f"{shown(item)} ({level_names(own)})" for item, own in differing.items())
        draft.warn("levels_by_item", f"The levels are {level_names(usual)}, but these items have their own: {named}.")
    draft.panel_levels = list(usual)


def settle_limits(draft: Draft, joined: Joined) -> None:
    """Bound an item by the widest of its experts' own limits, where its range would pass them and no value does."""
    read, unread = list[str](), list[str]()
    for index, item in enumerate(joined.items):
        if not (entry := draft.items[item]).limits:
            continue
        truth, limits = entry.fields.get("realization"), np.concatenate(entry.limits)
        values = np.append(joined.values[:, index], truth if isinstance(truth, float) else np.nan)
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        start, end = least - _OVERSHOOT * (most - least), most + _OVERSHOOT * (most - least)
        if entry.fields.get("scale") == "log" and least > 0:
            start, end = least * (least / most) ** _OVERSHOOT, most * (most / least) ** _OVERSHOOT
        lower, upper = float(limits[:, 0].min()), float(limits[:, 1].max())
        for field, limit, cuts in (("lower", lower, start < lower <= least), ("upper", upper, most <= upper < end)):
            is_read = cuts and entry.fields.setdefault(field, limit) == limit
            (read if is_read else unread).append(f"{item} ({field})")
    if read:
        message = "The lowest L or the highest U of the experts is taken as the item's bound"
        draft.warn("item_bounds", f"{message}: {quoted(read)}.")
    if unread:
        message = "These of SHELF's limits are not read, as a value lies past them or the item's range ends before them"
        advice = "For a wider overshoot or smooth curves, list them as lower_bound and upper_bound."
        draft.warn("unread_limits", f"{message}: {quoted(unread)}. {advice}")


def settle_order(draft: Draft, joined: Joined) -> Bools:
    """Heed the option `unordered`. What comes back are the answers to refuse."""
    values = joined.values
    is_falling = _falling(values)
    if not is_falling.any():
        return is_falling
    n_falling, n_answers = int(is_falling.sum()), int(joined.is_answered().sum())
    draft.n_unordered = n_falling
    count = f"{n_falling:,} of {n_answers:,} answers"
    if draft.options.unordered == "refuse":
        description = f"Sort the values of the {count} that are out of order."
        if 2 * n_falling > n_answers:
            description += " But so many suggest that the columns have other levels: check that first."
        draft.proposals.append(draft.proposal(description, safe=5 * n_falling <= n_answers, unordered="sort"))
        draft.proposals.append(
            draft.proposal(f"Leave out the {count} that are out of order.", odds=0.3, unordered="skip")
        )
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
    is_other = np.array([draft.items[item].fields.get("kind", "quantity") != "quantity" for item in joined.items], bool)
    is_outside = (values < np.where(is_log, np.maximum(least, 5e-324), least)) | (values > most)
    return _falling(values) | np.any(is_outside | np.isinf(values), axis=2) | (is_other & joined.is_answered())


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
    given_range = [extreme.reduce(joined.values, axis=(0, 2), initial=np.nan) for extreme in (np.fmin, np.fmax)]
    joined.values[..., [lower, upper]] = np.where(is_own[..., None] & ~is_wrong, np.clip(wide, least, most), bounds)
    top = np.where(given_range[1] <= 1, 1, 100)[:, None]
    is_past = (
        np.any((joined.values < 0) | (joined.values > top), axis=2) & (given_range[0] >= 0) & (given_range[1] <= 100)
    )
    if is_past.any():
        message = f"Stretching takes {is_past.sum():,} answers out of the range 0 to 1, or 0 to 100, in which all of"
        message += f" their item's were given: {joined.places(is_past)}. If these are probabilities or percentages,"
        draft.warn("stretched_past_range", f"{message} give the items a lower_bound and an upper_bound.")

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
