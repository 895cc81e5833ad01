"""Warnings on wild answers to quantities: which they are, what a fence did to them, and whose tails they set."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from panelscore.models.base import Notice
from panelscore.scoring.arrays import Floats
from panelscore.scoring.blocks.curve_forecast import CurveForecast
from panelscore.scoring.blocks.wild import stretches, wildness
from panelscore.scoring.scores import PanelScores
from panelscore.wording import all_named, level_name, listing, named

# Wild answers past this many share one warning.
_MOST_NAMED = 10
# Light answers set the tails if they reach this many spans past the others, or the second if tails were asked for.
_STRETCH, _STRETCH_ASKED = 3.0, 1.0


class Found(NamedTuple):
    """An answer, by its row and column in a forecast's block, with the size of what was found."""

    size: float
    item: str
    expert: str
    forecast: CurveForecast
    place: tuple[int, int]


def wild_notices(scores: PanelScores) -> Iterator[Notice]:
    """Each kind of warning is joined over the blocks, and the worst case leads."""
    forecasts = [forecast for forecast in scores.forecasts if isinstance(forecast, CurveForecast)]
    options = scores.assessed.options

    def find(sizes_of: Callable[[CurveForecast], Floats | None], least: float, worst: bool = False) -> list[Found]:
        """All answers with more than the least size, or the `worst` of each item."""
        found = []
        for forecast in forecasts:
            if (sizes := sizes_of(forecast)) is None or not np.count_nonzero(over := sizes > least):
                continue
            if worst:
                over &= sizes == np.fmax.reduce(sizes, axis=1, keepdims=True)
            places = zip(*(index.tolist() for index in over.nonzero()), sizes[over].tolist(), strict=True)
            ids, experts = forecast.item_ids, options.expert_ids
            found += [Found(size, ids[row], experts[column], forecast, (row, column)) for row, column, size in places]
        return sorted(found, key=lambda each: (-each.size, each.item, each.expert))

    wild = find(lambda forecast: wildness(forecast.block), 1.0)
    yield from map(_wild_answer, wild[:_MOST_NAMED])
    if rest := wild[_MOST_NAMED:]:
        yield Notice(code="wild_answer", message=f"Also far from the others' answers: {_answers(rest, 100)}.")

    if moved := find(lambda each: None if each.pools.moved is None else each.pools.moved * (1 + each.weights), 0.0):
        message = (
            f"The robust pool drew these far answers in, or set them aside: {_answers(moved, 5)}. The decision "
            "maker's field moved lists them. If one may be right, look at the mixture too."
        )
        expert, item = (moved[0].expert, moved[0].item) if len(moved) == 1 else (None, None)
        yield Notice(code="answers_moved", message=message, expert=expert, item=item)

    asked = [name for name in ("extra_levels", "samples") if getattr(options, name)]
    if light := find(lambda each: stretches(each.block, each.pools), _STRETCH_ASKED if asked else _STRETCH, worst=True):
        light.sort(key=lambda each: not math.isnan(each.forecast.block.realizations[each.place[0]]))  # targets first
        yield _tails(light, [*asked, "moments"], options.pool)

    if heavy := sorted(item for forecast in forecasts for item in forecast.without_moments()):
        message = (
            f"The pool of {all_named('item', heavy)} has a tail so heavy that its standard deviation, and perhaps its "
            "mean, is infinite or too large to give. An upper bound on the item settles that."
        )
        yield Notice(code="moments_undefined", message=message, item=heavy[0] if len(heavy) == 1 else None)


def _wild_answer(found: Found) -> Notice:
    block, (row, column) = found.forecast.block, found.place
    answers, middle = block.stated[row], (np.count_nonzero(block.answered[row]) - 1) // 2
    own, usual = answers[column].tolist(), np.sort(answers, axis=0)[middle].tolist()
    message = (
        f"{named('Expert', found.expert)} answered {_values(own)} on {named('item', found.item)}, where a typical "
        f"answer is {_values(usual)}. {_cause(own, usual, block.levels)}"
    )
    return Notice(code="wild_answer", message=message, expert=found.expert, item=found.item)


def _cause(own: list[float], usual: list[float], levels: Floats) -> str:
    """A likely cause, from an answer and the median answer in the item's units."""
    middle, width = len(levels) // 2, usual[-1] - usual[0]
    ratio = own[middle] / usual[middle] if usual[middle] else 0.0
    power = round(math.log10(ratio)) if 0 < ratio < math.inf else 0
    if abs(own[middle] - usual[middle]) <= width and not power:
        end = -1 if own[-1] - usual[-1] > usual[0] - own[0] else 0
        return f"Its middle is like theirs, so its {level_name(levels[end])} value may have a slip of a digit."
    if -3 < ratio < -1 / 3:
        return "Its sign may be wrong."
    if power == 2 and usual[-1] <= 1:
        return "It may be a percent where the others gave a share: a factor of 100."
    if power == -2 and own[-1] <= 1:
        return "It may be a share where the others gave a percent: a factor of 100."
    if power:
        factor = f"{10 ** abs(power):,}" if abs(power) < 10 else f"1e{abs(power)}"
        return f"It is {'higher' if power > 0 else 'lower'} by a factor of about {factor}, and may be in another unit."
    return "It may be a slip, or answer another question."


def _tails(found: list[Found], fields: list[str], pool: str) -> Notice:
    _, item, expert, forecast, place = found[0]
    share = forecast.pools.weights[:, 0][place]
    message = (
        f"The {listing(fields)} of {named('item', item)} rest on tails that {named('expert', expert)} has set, with "
        f"the answer {_values(forecast.block.stated[place].tolist())} and {share:.1%} of the weight. "
    )
    if others := [name for name in dict.fromkeys(each.item for each in found) if name != item]:
        message += f"Answers with little weight also set the tails of {all_named('item', others, 10)}. "
    message += f"Check the answer, or try {'the robust pool or ' * (pool != 'robust')}another interpolation."
    return Notice(code="tails_from_light_answer", message=message, expert=expert, item=item)


def _answers(found: list[Found], most: int) -> str:
    return listing(
        (f"{named('expert', each.expert)} on {each.item}" for each in found[: most + 1]), most, total=len(found)
    )


def _values(values: list[float]) -> str:
    return f"[{', '.join([f'{value:.0f}' if 1e4 < abs(value) < 1e12 else f'{value:.5g}' for value in values])}]"
