"""The decision maker: weigh the experts, choose the cutoff and pool."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from panelscore.errors import InvalidInputError
from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows
from panelscore.scoring.assessment import Mixed, Mixer
from panelscore.scoring.outcomes import Outcomes
from panelscore.scoring.trials import Trials
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.scoring.weights import reaches

# With fewer cutoffs to try, ruling some out costs more than it saves.
_WORTH_BOUNDING = 16
# Up to this many knots times experts, pooling the targets for every cutoff costs less than a second pass for the best.
_SMALL_PANEL = 30_000


class DecisionMakers(NamedTuple):
    """Each trial's decision maker on every item, those that do not count in the trial too.

    Attributes:
        log_weights: (items or 1, trials, experts), with the cutoff applied.
        cutoff: (trials,)
        outcomes: (items, trials, 1)
        values: For each block, (its items, trials, 1, width).
    """

    log_weights: Floats
    cutoff: Floats
    outcomes: Outcomes
    values: Sequence[Floats]


def decide(trials: Trials, mixer: Mixer, among: Bools | None = None) -> DecisionMakers:
    """Pool everybody, or only the experts in the mask `among`."""
    log_weights, cutoff, mixed = weigh(trials, mixer, among)
    return DecisionMakers(log_weights, cutoff, *(mixed or mixer.mix(log_weights)))


def weigh(trials: Trials, mixer: Mixer, among: Bools | None = None) -> tuple[Floats, Floats, Mixed | None]:
    """The log weights (items or 1, trials, experts) with the cutoffs applied, the cutoffs, and any pools at hand.

    An optimised cutoff is the SA that gives the best combined score, the lowest among equals; NaN if nobody has an SA.
    """
    options = trials.assessed.options
    weighting = WEIGHTINGS[options.weighting]
    log_weights = weighting.log_weights(trials)
    if among is not None:
        log_weights = np.where(among, log_weights, -np.inf)
    if not (weighting.has_cutoff and options.cutoff):
        return log_weights, np.zeros(log_weights.shape[1]), None

    log_sa = trials.expert_scores.log_sa
    if options.cutoff != "optimize":
        kept = reaches(log_sa, np.log(options.cutoff))
        return np.where(kept, log_weights, -np.inf), np.full(len(log_sa), options.cutoff), None
    log_sa = log_sa if among is None else np.where(among, log_sa, np.nan)
    cutoffs = _candidates(log_sa)
    members = reaches(log_sa[:, None], cutoffs[..., None])
    found, mixed = _best_pools(trials, mixer, members, log_weights)
    best = np.arange(len(found)), found
    return np.where(members[best], log_weights, -np.inf), np.exp(cutoffs[best]), mixed


def untrained(trials: Trials) -> Bools:
    """For each trial, whether weights that are learned have no answered calibration item to learn from."""
    return (trials.counts.sum(axis=1) == 0) & WEIGHTINGS[trials.assessed.options.weighting].trained


def check_pooled(trials: Trials, log_weights: Floats, cutoff: Floats) -> None:
    """Raise `InvalidInputError`, with the cause, if in the one trial nobody with weight answered any item."""
    if np.count_nonzero(log_weights + trials.experts.information > -np.inf):
        return
    weighting = WEIGHTINGS[trials.assessed.options.weighting]
    if untrained(trials)[0]:
        raise InvalidInputError(
            f"{weighting.label} weights rest on performance, but no answered item has a realization. "
            'Give realizations, or pool with the weighting "equal" or "user".',
            code="no_realizations",
        )
    if weighting.has_cutoff:
        highest = np.exp(np.nanmax(trials.expert_scores.log_sa))
        raise InvalidInputError(
            f"The cutoff {cutoff[0]:g} is above every expert's SA (the highest is {highest:.6g}), "
            'so nobody has weight. Lower it, or use "optimize".',
            code="no_weight",
        )
    raise InvalidInputError("No expert who answered an item has a weight above 0.", code="no_weight")


def _best_pools(trials: Trials, mixer: Mixer, members: Bools, log_weights: Floats) -> tuple[Ints, Mixed | None]:
    """Each trial's first pool with the best combined score, and what `Mixer.mix` gives for it if that is at hand."""
    if members.shape[1] == 1:
        return np.zeros(len(members), dtype=np.int64), None
    if len(members) > 1 or sum(pooler.search_size for pooler in mixer.poolers) > _SMALL_PANEL:
        return _first_best(_combined_scores(trials, mixer, members, log_weights)), None
    outcomes, values = mixer.mix(log_weights, members)
    (first,) = found = _first_best(trials.score(outcomes).log_combined)
    best = np.s_[:, :, first : first + 1]
    return found, (outcomes.at(best), [each[best] for each in values])


def _first_best(log_combined: Floats) -> Ints:
    return reaches(log_combined, np.maximum.reduce(log_combined, axis=1, keepdims=True)).argmax(axis=1)


def _combined_scores(trials: Trials, mixer: Mixer, members: Bools, log_weights: Floats) -> Floats:
    """Their logs (trials, pools), from the calibration items alone. A pool that cannot be the best may get -inf."""
    items = np.logical_or.reduce(trials.scored, axis=(1, 2)).nonzero()[0]

    def scores(chosen: Rows, pools: Ints | None = None) -> Floats:
        """For all pools of these trials, or for one of each."""
        theirs = members if pools is None else members[chosen, pools, None]
        outcomes, _ = mixer.mix(log_weights[:, chosen], theirs, items, exact=False)
        return trials.score(outcomes, items, chosen).log_combined

    count, each, _ = members.shape
    if not (
        each >= _WORTH_BOUNDING and trials.assessed.copies == 1 and all(pooler.can_bound for pooler in mixer.poolers)
    ):
        return scores(ALL)
    # Score the most promising pool, and then only those whose upper bound reaches its score.
    bounds = trials.score(mixer.bound(log_weights, members, items), items).log_combined
    combined, promising = np.full(bounds.shape, -np.inf), (np.arange(count), bounds.argmax(axis=1))
    combined[promising], bounds[promising] = scores(*promising)[:, 0], -np.inf
    chosen, pools = np.nonzero(reaches(bounds, combined.max(axis=1, keepdims=True)) & (bounds > -np.inf))
    if len(chosen):
        combined[chosen, pools] = scores(chosen, pools)[:, 0]
    return combined


def _candidates(log_sa: Floats) -> Floats:
    """Each trial's distinct log SAs, rising, and then NaN if it has fewer than another trial."""
    ordered = np.sort(log_sa, axis=1)
    ordered[:, 1:][reaches(ordered[:, :-1], ordered[:, 1:])] = np.nan
    ordered.sort(axis=1)
    return ordered[:, : max(1, np.count_nonzero(np.fmax.reduce(ordered) <= np.inf))]
