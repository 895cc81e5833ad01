"""Answers that come with the expert's own confidence, as in the IDEA protocol, brought to one interval."""

import numpy as np

from panelscore.errors import Fault
from panelscore.scoring.arrays import Bools
from panelscore.scoring.stretching import stretch
from panelscore.studies.formats.draft import Draft, percents
from panelscore.studies.formats.joining import Joined
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.text import refusal
from panelscore.wording import level_name, number, quoted

DEFAULT_INTERVAL = 0.8


def four_step_levels(options: ImportOptions) -> list[float]:
    """The levels of the lower bound, the best guess and the upper bound, once they are stretched."""
    if options.levels is None:
        interval = options.interval or DEFAULT_INTERVAL
        return [round((1 - interval) / 2, 12), 0.5, round((1 + interval) / 2, 12)]
    lower, *inner, upper = sorted(options.levels) if len(options.levels) > 1 else options.levels * 3
    if abs(lower + upper - 1) > 1e-9 or len(inner) > 1 or lower == upper:
        cause = "answers with their own confidence need a central interval, such as 0.1,0.5,0.9"
        raise refusal([Fault(f"{cause}, not {percents(options.levels)}", pointer="/levels")])
    if options.interval is not None and abs(upper - lower - options.interval) > 1e-9:
        cause = f"the interval is {number(options.interval)}, but the option levels spans {upper - lower:.10g}"
        raise refusal([Fault(f"{cause}; give one of the two, or make them agree", pointer="/interval")])
    return [lower, *(inner or [0.5]), upper]


def stretch_answers(draft: Draft, joined: Joined) -> None:
    """Stretch each interval about its best guess, on the item's axis and within the item's bounds."""
    if not joined.table.is_four_step.any():
        if draft.options.interval is not None:
            draft.warn("unused_option", "No answer has a confidence of its own, so the option interval does nothing.")
        return
    levels = four_step_levels(draft.options)
    lower, best, upper = map(joined.levels.index, levels)
    interval = round(levels[2] - levels[0], 12)
    bounds, guess, confidence = joined.values[..., [lower, upper]], joined.values[..., [best]], joined.values[..., -1:]
    is_own = np.any(np.append(joined.table.is_four_step, False)[joined.rows], axis=2) & np.any(
        ~np.isnan(bounds), axis=2
    )
    fields = [draft.items[item].fields for item in joined.items]
    least = np.array([[item.get("lower", -np.inf)] for item in fields])
    most = np.array([[item.get("upper", np.inf)] for item in fields])
    is_log = np.array([[item.get("scale") == "log"] for item in fields])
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
        message += f", so they cannot be stretched and count as skipped: {answer_places(joined, is_lacking)}."
        draft.warn("missing_confidence", message)
    if (is_low := is_done & (confidence[..., 0] < 0.5)).any():
        message = f"{is_low.sum():,} intervals have a confidence below 50%, which stretches them far"
        draft.warn("low_confidence", f"{message}: {answer_places(joined, is_low)}.")


def answer_places(joined: Joined, chosen: Bools) -> str:
    """The first few of some answers, for a message."""
    found = np.argwhere(chosen)
    places = [f"{joined.items[item]} in {joined.place(expert, item)}" for expert, item in found[:5]]
    return quoted(places) + (f" and {len(found) - 5:,} more" if len(found) > 5 else "")
