"""Weights from some calibration items, judged on the others: on splits, or on each item left out in turn."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from panelscore.scoring.arrays import Bools, Columns, Floats
from panelscore.scoring.assessment import Assessed, Mixer
from panelscore.scoring.blocks.base import Block
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.decision_maker import FOLDS, decide, learn, weigh
from panelscore.scoring.trials import Trials
from panelscore.scoring.weights import normalise, reaches

# Items are left out in batches with about this many answers in all.
_BATCH_VALUES = 1 << 18
# The most calibration items, and the most experts, with which items are left out one at a time.
_MOST_ITEMS, _MOST_EXPERTS = 50, 500


class Validator:
    """Colson and Cooke's out-of-sample validation, for a panel of answered calibration items only.

    Its own test makes the weights, and `test` judges them.
    """

    def __init__(self, assessed: Assessed, test: str) -> None:
        self._mixer = Mixer(assessed, reused=True)
        self._judged = assessed.with_options(test=test)
        equal = assessed.with_options(weighting="equal", recalibrate=False)
        self._equal = decide(Trials(equal), Mixer(equal)).outcomes

    def validate(self, training: Bools) -> Columns:
        """For masks (splits, items) of the training items, the scores on the others. A tie has a log ratio of 0."""
        pooled, judge = decide(Trials(self._mixer.assessed, training), self._mixer), Trials(self._judged, ~training)
        trained, equal = judge.score(pooled.outcomes), judge.score(self._equal)
        ours, theirs = trained.log_combined[:, 0], equal.log_combined[:, 0]
        tie = reaches(ours, theirs) & reaches(theirs, ours)
        log_ratio = np.subtract(ours, theirs, out=np.zeros(len(tie)), where=~tie)
        no_weight = np.isnan(np.fmax.reduce(pooled.outcomes.term, axis=(0, 2)))
        return {
            "cutoff": np.where(no_weight, np.nan, pooled.cutoff),
            "n_calibration": trained.count[:, 0],
            **trained.columns(),
            **equal.columns("equal_"),
            "log10_ratio": np.where(np.isnan(trained.log_sa[:, 0]), np.nan, log_ratio / np.log(10)),
            "reason": trained.reasons(no_weight),
        }


@dataclass(frozen=True)
class LeftOut:
    """Arrays with an entry for each item that can be judged.

    Attributes:
        loss: The pool's loss, over the item's spread.
        covered: Whether the realization is between the lowest and the highest pooled quantile, or on one.
        unpooled: Whether nobody with weight answered the item, so that equal weights stood in.
    """

    loss: Floats
    covered: Bools
    unpooled: Bools


class ItemsLeftOut:
    """A forecast is what a scoring gives when the item has no realization, so that shapes not even its range.

    Attributes:
        judged: The calibration items that have a spread.
        quantities: Which of those are quantities.
        nominal: The probability between the lowest and the highest level of each of those; NaN if it has none.
        rescaling: The spread over the `typical_distance`, which a wild answer cannot widen; infinite if that is 0.
    """

    def __init__(self, whole: Assessed) -> None:
        items = whole.calibration_items()
        self._n = len(items)
        self._assessed = whole.variant(np.tile(items, 2), hidden=np.arange(2 * self._n) >= self._n)
        spread, typical, nominal = self._assessed.joined(_measures)[self._n :].T
        self.judged = judged = np.flatnonzero(spread > 0)
        self._spread, self.nominal, self.quantities = spread[judged], nominal[judged], ~np.isnan(nominal[judged])
        with np.errstate(divide="ignore", over="ignore"):
            self.rescaling = self._spread / typical[judged]
        plain = all(isinstance(block, QuantileBlock) and not block.outlines for block in whole.blocks)
        self._folds = np.arange(self._n) % count_folds(self._n, len(whole.options.expert_ids), plain)

    def forecast(self, **options: object) -> LeftOut:
        """With these options for weighing and pooling."""
        assessed, items = self._assessed.with_options(**options), self.judged
        mixer, rows = Mixer(assessed, reused=True), items + self._n
        answered = assessed.joined(lambda block: block.answered)[rows]
        size = answered.shape[1] * 2 * self._n + answered.shape[1] ** 2 * (assessed.options.cutoff == "optimize")

        folds, logs, powers = np.unique(self._folds[items]), np.empty(answered.shape), None
        for batch in np.array_split(folds, min(len(folds), 1 + len(folds) * size // _BATCH_VALUES)):
            training = np.tile(self._folds, 2) != batch[:, None]
            log_weights = weigh(trials := Trials(assessed, training), mixer)[0]
            trial, held = np.nonzero(~training[:, items])
            logs[held] = log_weights[rows[held] % len(log_weights), trial]
            if (learned := learn(trials, mixer)) is not None:
                powers = np.empty((len(items), learned.shape[1])) if powers is None else powers
                powers[held] = learned[trial]
        weights = normalise(np.where(answered, logs, -np.inf))
        unpooled = weights.sum(axis=1) == 0
        weights[unpooled] = normalise(np.where(answered[unpooled], 0.0, -np.inf))

        loss, covered = np.empty(len(items)), np.empty(len(items), dtype=bool)
        with np.errstate(over="ignore", invalid="ignore"):
            for number, at, own in assessed.split(rows):
                loss[at], covered[at] = mixer.poolers[number].judge(
                    weights[at, None], own, None if powers is None else powers[at]
                )
            return LeftOut(np.fmin(loss / self._spread, 1e150), covered, unpooled)


def count_folds(items: int, experts: int, plain: bool) -> int:
    """One for each calibration item, if the panel is small or `plain`: all its answers are lists of quantiles."""
    return items if plain or (items <= _MOST_ITEMS and experts <= _MOST_EXPERTS) else min(items, FOLDS)


def _measures(block: Block) -> Floats:
    """(rows, 3) the spread, the typical distance, and the probability between the outer levels."""
    spread = block.spread()
    if isinstance(block, QuantileBlock):
        return np.column_stack((spread, block.typical_distance(), np.full(len(spread), np.ptp(block.levels))))
    return np.column_stack((spread, spread, spread * np.nan))


def jackknife_interval(loss: Floats, reference: Floats, confidence: float) -> Floats | None:
    """The ends of an interval for the ratio of two mean losses on the same items; None if one item has all of a loss.

    It is Student's interval for the log of the ratio, with the jackknife's standard error.
    """
    n, totals = len(loss), (loss.sum(), reference.sum())
    if loss.max() == totals[0] or reference.max() == totals[1]:
        return None
    without_one = np.log(totals[0] - loss) - np.log(totals[1] - reference)
    margin = stdtrit(n - 1, (1 + confidence) / 2) * without_one.std() * np.sqrt(n - 1)
    return np.exp(np.minimum(np.log(totals[0]) - np.log(totals[1]) + np.array([-margin, margin]), 700))
