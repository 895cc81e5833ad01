"""The warnings of a result, in plain words."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from panelscore.models.accuracy import WARNING_FIELDS, WARNING_LEVEL, Diagnostics
from panelscore.models.base import Notice
from panelscore.scoring.arrays import Rows
from panelscore.scoring.scores import PanelScores
from panelscore.studies.models.result import Scores
from panelscore.studies.models.settings import PRESETS
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.wild import wild_notices
from panelscore.wording import all_named, listing, named

_UNPOOLED = "item_not_pooled", "Nobody with weight answered {item}, so it has no pooled forecast."
# For each warning: the habit, its sign in quantities and in probabilities, and a last word.
_CONFIDENCE = {
    "underconfidence": (
        "under-confident",
        ": the realizations fall inside the intervals more often than they should",
        ": the likelier outcomes happen more often than their probabilities say",
        " The CRPS test rewards this.",
    ),
    "overconfidence": (
        "over-confident",
        ": the realizations fall outside the intervals too often",
        ": unlikely outcomes happen more often than their probabilities say",
        "",
    ),
}


def notices(scores: PanelScores, result: Result) -> list[Notice]:
    counts = set(scores.counts[:-1].tolist()) - {0}
    quantities = [*map(sum, scores.bin_counts[:-1].tolist())] if result.outcomes else counts
    found = [*_about_settings(result, counts, min(filter(None, quantities), default=0))]
    found += [*_about_blocks(scores), *_about_uses(scores, result)]
    for item in scores.assessed.options.annulled:
        message = f"{named('Item', item)} is annulled, so it is neither scored nor pooled."
        found.append(Notice(code="item_annulled", message=message, item=item))
    if not counts:
        message = "No answered item has a realization, so the scores that need one are undefined."
        return [*found, Notice(code="no_realizations", message=message)]
    zero_realization = "mape_undefined" in [notice.code for notice in found]
    for expert, row in zip(
        [*scores.assessed.options.expert_ids, None], [*result.experts, result.decision_maker], strict=True
    ):
        for code, words in _about_scores(row, zero_realization, result.settings.test):
            who = "The decision maker" if expert is None else named("Expert", expert)
            found.append(Notice(code=code, message=f"{who} {words}", expert=expert))
    return found


def _about_settings(result: Result, counts: set[int], fewest: int) -> Iterator[Notice]:
    """`counts` are the different numbers of calibration items that experts answered, and `fewest` the N of chi2."""
    settings = result.settings
    own = PRESETS[settings.preset].settings if settings.preset else {}
    if own and all(getattr(settings, name) != value for name, value in own.items()):
        message = f"The preset {settings.preset} has no effect, since {listing(own)} were given beside it."
        yield Notice(code="setting_unused", message=message)
    if settings.default_weight is not None and settings.weighting != "user":
        yield Notice(code="setting_unused", message="The default weight has an effect only under user weighting.")
    if settings.samples and result.outcomes:
        message = f"Samples are drawn of quantities only, so there are none of {all_named('item', [*result.outcomes])}."
        yield Notice(code="setting_unused", message=message)
    if (blind := [test for test in settings.tests if test != "crps"]) and _has_briers(result):
        tests = f"{listing(blind)} {'test sees' if len(blind) == 1 else 'tests see'}"
        message = f"The {tests} only the quantities. Events and choices count in crps and in the information."
        yield Notice(code="quantities_only", message=message)
    if settings.cutoff != 0 and not settings.has_cutoff:
        yield Notice(code="setting_unused", message=f"The cutoff has no effect under {settings.weighting} weighting.")
    if settings.calibration_power != 1 and settings.test != "chi2":
        message = f"The calibration power acts on the chi2 test alone, so the {settings.test} SA does not depend on it."
        yield Notice(code="setting_unused", message=message)
    if len(counts) > 1:
        message = f"The experts answered from {min(counts)} to {max(counts)} calibration items. "
        if settings.test == "chi2" and settings.chi2_count == "smallest":
            message += f"The chi2 test takes N = {fewest} for everybody."
        else:
            message += "Fewer answers give a test less to reject, which favours those who skipped items."
        yield Notice(code="unequal_counts", message=message)


def _has_briers(result: Result) -> bool:
    return bool(result.outcomes) and any(expert.brier is not None for expert in result.experts)


def _about_blocks(scores: PanelScores) -> Iterator[Notice]:
    """The remarks on answers, for each expert, and then those on items, item by item."""
    assessed = scores.assessed
    remarks: dict[tuple[str, str], list[tuple[Rows, Any]]] = {}
    for forecast, places in zip(scores.forecasts, assessed.places, strict=True):
        for code, sentence, mask in ((*_UNPOOLED, np.isnan(forecast.outcomes.information[:, -1])), *forecast.remarks()):
            parts = remarks.setdefault((code, sentence), [])
            if mask is not False and np.count_nonzero(mask):
                parts.append((places, mask))
    ids, on_items = assessed.item_ids if any(remarks.values()) else [], []
    for (code, sentence), parts in filter(itemgetter(1), remarks.items()):
        mask = np.zeros((len(ids), *parts[0][1].shape[1:]), dtype=bool)
        for places, part in parts:
            mask[places] = part
        if "{item}" in sentence:
            on_items += [(row, code, sentence) for row in set(mask.nonzero()[0].tolist())]
            continue
        for column in np.flatnonzero(mask.any(axis=0)):
            who, items = assessed.options.expert_ids[column], [ids[row] for row in mask[:, column].nonzero()[0]]
            message = sentence.format(
                expert=named("expert", who), Expert=named("Expert", who), items=all_named("item", items)
            )
            yield Notice(code=code, message=message, expert=who, item=items[0] if len(items) == 1 else None)
    for row, code, sentence in sorted(on_items, key=itemgetter(0)):
        yield Notice(code=code, message=sentence.format(item=named("item", ids[row])), item=ids[row])
    yield from wild_notices(scores)


def _about_uses(scores: PanelScores, result: Result) -> Iterator[Notice]:
    """Of the settings `detail`, `thresholds` and `groups`."""
    for detail in result.items or ():
        answers = [*detail.experts.values(), *filter(None, [detail.decision_maker])]
        paired = len(result.levels_of(detail.id)) > 1
        if any(a.pit is not None and (a.crps is None or (paired and a.interval_score is None)) for a in answers):
            message = f"Some raw scores on {named('item', detail.id)} pass 1.8e308 and are not given."
            yield Notice(code="score_overflow", message=message, item=detail.id)
    for item, thresholds in result.settings.thresholds.items():
        if item not in result.decision_maker.quantiles:
            message = f"The thresholds of {named('item', item)} have no effect: it is left out, or is no quantity."
            yield Notice(code="setting_unused", message=message, item=item)
            continue
        stated = next(
            block.given(block.item_ids.index(item)) for block in scores.assessed.blocks if item in block.item_ids
        )
        if min(thresholds) < np.fmin.reduce(stated) or max(thresholds) > np.fmax.reduce(stated):
            message = (
                f"A threshold of {named('item', item)} lies beyond every quantile that the experts gave. Its chance "
                "comes from the interpolation and the overshoot, not from their judgment."
            )
            yield Notice(code="threshold_beyond_answers", message=message, item=item)
    for group in result.groups or ():
        if group.decision_maker is None:
            message = f"Nobody in {named('group', group.name)} has weight, so it has no pooled forecast."
            yield Notice(code="group_not_pooled", message=message)
            continue
        pools = group.decision_maker.quantiles | (group.decision_maker.probabilities or {})
        if missing := [item for item, pool in pools.items() if pool is None]:
            message = f"Nobody with weight in {named('group', group.name)} answered {all_named('item', missing)}."
            yield Notice(code="group_not_pooled", message=message)


def _about_scores(scores: Scores, zero_realization: bool, own_test: str) -> Iterator[tuple[str, str]]:
    """The code of each warning on an expert or the decision maker, and its sentence without the subject."""
    if (found := scores.diagnostics) is None:
        yield "no_calibration_answers", "answered no calibration item, so has no scores and no performance weight."
        return
    for name, test in scores.tests.items():
        if test.p_value is None and name == own_test:
            yield "no_quantities", f"answered no quantity that has a realization, so has no SA under {name}."
        elif test.p_value == 0 and test.log10_p_value is None:
            yield "impossible_outcome", "gave no chance to something that happened, and has a crps p-value of 0."
        elif test.p_value == 0:
            words = f"has a {name} p-value too small to write; log10_p_value holds it, and weights use that."
            yield "p_value_underflow", words
    if scores.mape is None and not zero_realization and scores.location_bias is not None:
        yield "mape_undefined", "has a MAPE past 1.8e308, so it is not given."
    p_values = vars(found)
    for code, field in WARNING_FIELDS.items():
        if (p := p_values[field]) is not None and p < WARNING_LEVEL:
            yield code, _blind_spot(code, scores, found, f"p = {p:.2g}" if p > 1e-300 else "p < 1e-300")


def _blind_spot(code: str, scores: Scores, found: Diagnostics, p: str) -> str:
    if code in _CONFIDENCE:
        habit, of_ranges, of_probabilities, end = _CONFIDENCE[code]
        sign = of_ranges if scores.brier is None else of_probabilities if scores.location_bias is None else ""
        return f"looks {habit}{sign or ', on the intervals and the probabilities together'} ({p}).{end}"
    fault, side = ("low", "above") if found.bias_direction == "too_low" else ("high", "below")
    return (
        f"tends to aim too {fault}: {max(found.above_median, found.below_median)} of "
        f"{found.above_median + found.below_median} realizations fell {side} the median ({p}). "
        "The CRPS test cannot see this."
    )
