"""The warnings of a result, in plain words."""

from collections.abc import Iterator

import numpy as np

from panelscore.models.accuracy import blind_spot_notices
from panelscore.models.base import Notice
from panelscore.scoring.arrays import Bools
from panelscore.scoring.panel import PanelArrays
from panelscore.scoring.scores import PanelScores
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.result import Scores
from panelscore.studies.results.score_tables import Result
from panelscore.wording import named

_NAMED_ITEMS = 5


def notices(panel: Panel, scores: PanelScores, result: Result) -> Iterator[Notice]:
    yield from _about_settings(result)
    yield from _about_answers(panel, scores)
    yield from _about_items(scores, result)
    yield from _about_uses(scores, result)
    calibrated = any(expert.n_calibration for expert in result.experts)
    if not calibrated:
        message = "No answered item has a realization, so the scores that need one are undefined."
        yield Notice(code="no_realizations", message=message)
        return
    zero_realization = 0 in scores.assessed.panel.realizations.tolist()
    for expert in result.experts:
        yield from _about_scores(expert, named("Expert", expert.id), expert.id, zero_realization)
    yield from _about_scores(result.decision_maker, "The decision maker", None, zero_realization)


def _about_settings(result: Result) -> Iterator[Notice]:
    settings = result.settings
    if settings.cutoff != 0 and not settings.has_cutoff:
        yield Notice(code="setting_unused", message=f"The cutoff has no effect under {settings.weighting} weighting.")
    if settings.calibration_power != 1 and settings.test != "chi2":
        message = f"The calibration power acts on the chi2 test alone, so the {settings.test} SA does not depend on it."
        yield Notice(code="setting_unused", message=message)
    counts = {expert.n_calibration for expert in result.experts} - {0}
    if len(counts) > 1:
        message = f"The experts answered from {min(counts)} to {max(counts)} calibration items. "
        if settings.test == "chi2" and settings.chi2_count == "smallest":
            message += f"The chi2 test takes N = {min(counts)} for everybody."
        else:
            message += "Fewer answers give a test less to reject, which favours those who skipped items."
        yield Notice(code="unequal_counts", message=message)


def _about_answers(panel: Panel, scores: PanelScores) -> Iterator[Notice]:
    arrays, answered = scores.assessed.panel, scores.assessed.distributions.answered
    if np.count_nonzero(answered) < answered.size:
        given = {expert.id: expert.assessments for expert in panel.experts}
        for expert, skipped in _answers(arrays, ~answered):
            answers = given[expert]
            if partial := [item for item in skipped if (a := answers.get(item)) and a.count(None) < len(a)]:
                message = f"gave only some of the quantiles of {_items(partial)}, which counts as skipped."
                yield _on_items("partial_answer", f"{named('Expert', expert)} {message}", partial, expert)

    if scores.assessed.densest is not None:  # which only ties bring
        for expert, items in _answers(arrays, (arrays.quantiles[..., 1:] == arrays.quantiles[..., :-1]).any(axis=-1)):
            message = f"gave equal quantiles on {_items(items)}, read as a probability on that one value."
            yield _on_items("tied_quantiles", f"{named('Expert', expert)} {message}", items, expert)

    if (infeasible := scores.assessed.distributions.curves.infeasible) is not None:
        for expert, items in _answers(arrays, infeasible):
            message = (
                f"No metalog fits what {named('expert', expert)} gave on {_items(items)}. The same quantiles are "
                "joined by lines that are straight in the log odds instead."
            )
            yield _on_items("metalog_infeasible", message, items, expert)


def _answers(arrays: PanelArrays, found: Bools) -> Iterator[tuple[str, list[str]]]:
    """Each expert who has answers in the mask (items, experts), with their items."""
    for column in np.flatnonzero(found.any(axis=0)):
        yield arrays.expert_ids[column], [arrays.item_ids[row] for row in found[:, column].nonzero()[0]]


def _about_items(scores: PanelScores, result: Result) -> Iterator[Notice]:
    arrays, distributions = scores.assessed.panel, scores.assessed.distributions
    flat, zero = distributions.start == distributions.end, arrays.realizations == 0
    at_end = np.logical_or.reduce(np.abs(scores.outcomes.pit - 0.5) == 0.5, axis=1)
    for index in (flat | zero | at_end | np.isnan(scores.forecast.on_axis[:, 0])).nonzero()[0]:
        item = arrays.item_ids[index]
        if result.decision_maker.quantiles[item] is None:
            message = f"Nobody with weight answered {named('item', item)}, so it has no pooled forecast."
            yield Notice(code="item_not_pooled", message=message, item=item)
        elif flat[index]:
            message = f"All values on {named('item', item)} are equal, so its information is 0 for everybody."
            yield Notice(code="item_without_spread", message=message, item=item)
        if at_end[index] and not distributions.curves.added_vertices:  # a smooth tail does not end with the range
            message = (
                f"The realization of {named('item', item)} is at the very end of its range, where a PIT is 0 or 1. "
                "The tests count that as nearly impossible; a larger overshoot or wider bounds would soften it."
            )
            yield Notice(code="realization_at_range_end", message=message, item=item)
        if zero[index]:
            message = f"The realization of {named('item', item)} is 0, so MAPE is undefined for those who answered it."
            yield Notice(code="mape_undefined", message=message, item=item)

    for detail in result.items or ():
        answers = [*detail.experts.values(), *filter(None, [detail.decision_maker])]
        paired = len(result.quantile_levels) > 1
        if any(a.pit is not None and (a.crps is None or (paired and a.interval_score is None)) for a in answers):
            message = f"Some raw scores on {named('item', detail.id)} pass 1.8e308 and are not given."
            yield Notice(code="score_overflow", message=message, item=detail.id)


def _about_uses(scores: PanelScores, result: Result) -> Iterator[Notice]:
    """Of the settings `thresholds` and `groups`."""
    for item, thresholds in result.settings.thresholds.items():
        if item in result.settings.exclude_items:
            message = f"The thresholds of {named('item', item)} have no effect, because it is left out."
            yield Notice(code="setting_unused", message=message, item=item)
            continue
        stated = scores.assessed.panel.quantiles[scores.assessed.panel.item_ids.index(item)].ravel()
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
        elif missing := [item for item, quantiles in group.decision_maker.quantiles.items() if quantiles is None]:
            message = f"Nobody with weight in {named('group', group.name)} answered {_items(missing)}."
            yield Notice(code="group_not_pooled", message=message)


def _about_scores(scores: Scores, who: str, expert: str | None, zero_realization: bool) -> Iterator[Notice]:
    if not scores.n_calibration:
        message = f"{who} answered no calibration item, so has no scores and no performance weight."
        yield Notice(code="no_calibration_answers", message=message, expert=expert)
        return
    for name, test in scores.tests.items():
        if test.p_value == 0:
            message = f"{who} has a {name} p-value too small to write; log10_p_value holds it, and weights use that."
            yield Notice(code="p_value_underflow", message=message, expert=expert)
    if scores.mape is None and not zero_realization:
        yield Notice(
            code="mape_undefined", message=f"{who} has a MAPE past 1.8e308, so it is not given.", expert=expert
        )
    if scores.diagnostics:
        yield from blind_spot_notices(scores.diagnostics, who, expert)


def _items(ids: list[str]) -> str:
    if len(ids) == 1:
        return named("item", ids[0])
    more = f" and {len(ids) - _NAMED_ITEMS} more" if len(ids) > _NAMED_ITEMS else ""
    return f"items {', '.join(ids[:_NAMED_ITEMS])}{more}"


def _on_items(code: str, message: str, items: list[str], expert: str) -> Notice:
    return Notice(code=code, message=message, expert=expert, item=items[0] if len(items) == 1 else None)
