"""The decision maker: weigh the experts, choose the cutoff and pool."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from panelscore.errors import InvalidInputError
from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows, masked_mean
from panelscore.scoring.assessment import Assessed, Mixed, Mixer
from panelscore.scoring.blocks.probability_pools import learn_powers
from panelscore.scoring.outcomes import Outcomes
from panelscore.scoring.trials import Trials
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.scoring.weights import log_combined, reaches

# With fewer cutoffs to try, ruling some out costs more than it saves.
_WORTH_BOUNDING = 16
# Up to this many knots times experts, pooling the targets for every cutoff costs less than a second pass for the best.
_SMALL_PANEL = 30_000
# The most weights of the pools that are tried together.
_BATCH_WEIGHTS = 1 << 20
FOLDS = 10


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
    powers = learn(trials, mixer, among)
    return DecisionMakers(log_weights, cutoff, *(mixed or mixer.mix(log_weights, powers=powers)))


def learn(trials: Trials, mixer: Mixer, among: Bools | None = None) -> Floats | None:
    """If probabilities are recalibrated, each trial's posterior of their power.

    It learns from the trial's events and choices, each pooled with weights that have not seen its fold. The folds are
    dealt by the items' mean Brier scores, so neither the order of the items nor their ids matter.
    """
    assessed, experts = trials.assessed, trials.experts
    if not (experts.stated and assessed.options.recalibrate):
        return None
    counted = np.logical_or.reduce(trials.scored, axis=2)
    held = counted & (experts.bins.max(axis=2) < 0)
    if not len(items := np.flatnonzero(held.any(axis=1))):
        return np.tile(learn_powers([]), (counted.shape[1], 1))
    if WEIGHTINGS[assessed.options.weighting].trained:
        means = masked_mean(experts.term.T, experts.term.T >= 0).T.round(12)
        folds = np.where(held, means, np.inf).argsort(axis=0, kind="stable").argsort(axis=0) % FOLDS
        logs = np.full(trials.scored.shape, -np.inf)
        for fold in np.unique(folds[held]):
            out = held & (folds == fold)
            np.copyto(logs, weigh(Trials(assessed, (counted & ~out).T), mixer, among)[0], where=out[..., None])
    else:
        logs = weigh(trials, mixer, among)[0]
    stated = mixer.mix(logs, items=items)[0].stated
    return learn_powers([np.moveaxis(np.where(held[items][at], each[..., 0], np.nan), 0, -1) for at, each in stated])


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
        check_testable(trials.assessed, trials.assessed.options.test)
        if (highest := np.nanmax(trials.expert_scores.log_sa)) == -np.inf:
            raise InvalidInputError(
                "Every expert has an SA of 0, for giving no chance to something that happened, so nobody has weight. "
                'Pool with the weighting "skill" or "equal".',
                code="no_weight",
            )
        highest = np.exp(highest)
        raise InvalidInputError(
            f"The cutoff {cutoff[0]:g} is above every expert's SA (the highest is {highest:.6g}), "
            'so nobody has weight. Lower it, or use "optimize".',
            code="no_weight",
        )
    raise InvalidInputError("No expert who answered an item has a weight above 0.", code="no_weight")


def check_testable(assessed: Assessed, test: str) -> None:
    """Refuse a test that would see none of the calibration items."""
    if test != "crps" and not np.count_nonzero(assessed.outcomes.bins >= 0):
        detail = f'The {test} test sees only quantities, and no answered one has a realization. Use the test "crps".'
        raise InvalidInputError(detail, code="no_quantities")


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


def _first_best(scores: Floats) -> Ints:
    return reaches(scores, np.maximum.reduce(scores, axis=1, keepdims=True)).argmax(axis=1)


def _combined_scores(trials: Trials, mixer: Mixer, members: Bools, log_weights: Floats) -> Floats:
    """Their logs (trials, pools), from the calibration items alone. A pool that cannot be the best may get -inf."""
    items = np.logical_or.reduce(trials.scored, axis=(1, 2)).nonzero()[0]

    def scores(chosen: Rows, pools: Bools) -> Floats:
        """For these trials' pools."""
        outcomes, _ = mixer.mix(log_weights[:, chosen], pools, items, exact=False)
        return trials.score(outcomes, items, chosen).log_combined

    count, each, _ = members.shape
    if not (
        each >= _WORTH_BOUNDING and trials.assessed.copies == 1 and all(pooler.can_bound for pooler in mixer.poolers)
    ):
        parts = np.array_split(members, min(each, 1 + members.size // _BATCH_WEIGHTS), axis=1)
        if trials.experts.stated and trials.assessed.options.test == "crps":
            mixed = (mixer.mix(log_weights, part, items, exact=False)[0] for part in parts[::-1])
            return np.hstack([*_tested_sparingly(trials, mixed, items)][::-1])
        return np.hstack([scores(ALL, part) for part in parts])
    # Score the most promising pool, and then only those whose upper bound reaches its score.
    bounds = trials.score(mixer.bound(log_weights, members, items), items).log_combined
    combined, promising = np.full(bounds.shape, -np.inf), (np.arange(count), bounds.argmax(axis=1))
    combined[promising], bounds[promising] = scores(promising[0], members[promising][:, None])[:, 0], -np.inf
    chosen, pools = np.nonzero(reaches(bounds, combined.max(axis=1, keepdims=True)) & (bounds > -np.inf))
    if len(chosen):
        combined[chosen, pools] = scores(chosen, members[chosen, pools, None])[:, 0]
    return combined


def _tested_sparingly(trials: Trials, parts: Iterable[Outcomes], items: Ints) -> Iterator[Floats]:
    """The test of pooled probabilities is dear, and an SA is at most 1. So the most informative pool goes first, and
    another is tested only if its information reaches the best combined score so far."""
    best = np.full((len(trials.counts), 1), -np.inf)
    for outcomes in parts:
        bounds = log_combined(np.zeros(1), trials.score(outcomes.stated_by(np.False_), items).information)
        combined, first = np.full(bounds.shape, -np.inf), np.arange(bounds.shape[1]) == bounds.argmax(axis=1)[:, None]
        for turn in (first, ~first):
            if np.count_nonzero(wanted := turn & reaches(bounds, best)):
                combined[wanted] = trials.score(outcomes.stated_by(wanted), items).log_combined[wanted]
                best = np.maximum(best, combined.max(axis=1, keepdims=True))
        yield combined


def _candidates(log_sa: Floats) -> Floats:
    """Each trial's distinct log SAs, rising, and then NaN if it has fewer than another trial."""
    ordered = np.sort(log_sa, axis=1)
    ordered[:, 1:][reaches(ordered[:, :-1], ordered[:, 1:])] = np.nan
    ordered.sort(axis=1)
    return ordered[:, : max(1, np.count_nonzero(np.fmax.reduce(ordered) <= np.inf))]
