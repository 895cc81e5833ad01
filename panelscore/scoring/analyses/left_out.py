"""Leave each calibration item out in turn, and forecast it with weights from the others."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.assessment import Assessed, assess
from panelscore.scoring.decision_maker import weigh
from panelscore.scoring.kinds.quantiles import pinball_loss
from panelscore.scoring.mixing import Mixer
from panelscore.scoring.trials import Trials
from panelscore.scoring.weights import normalise

# Items are left out in batches with about this many answers in all.
_BATCH_VALUES = 1 << 18


@dataclass(frozen=True)
class LeftOut:
    """Arrays with an entry for each item that can be judged.

    Attributes:
        loss: The pinball loss of the pooled quantiles on the item's axis, over the span of the experts' quantiles.
        covered: Whether the realization is between the lowest and the highest pooled quantile, or on one.
        unpooled: Whether nobody with weight answered the item, so that equal weights stood in.
    """

    loss: Floats
    covered: Bools
    unpooled: Bools


class ItemsLeftOut:
    """A forecast is what a scoring gives when the item has no realization, so that shapes not even its range.

    Attributes:
        judged: The calibration items on which the experts' quantiles are not all one value.
    """

    def __init__(self, whole: Assessed) -> None:
        items = whole.calibration_items()
        twice, self._n = whole.panel.take(np.tile(items, 2)), len(items)
        hidden = np.where(np.arange(2 * self._n) < self._n, twice.realizations, np.nan)
        self._assessed = assess(replace(twice, realizations=hidden), whole.options)
        quantiles = self._assessed.distributions.knots[self._n :, :, 1:-1]
        self._span = np.fmax.reduce(quantiles, axis=(1, 2)) - np.fmin.reduce(quantiles, axis=(1, 2))
        self.judged = np.flatnonzero(self._span > 0)

    def forecast(self, **options: object) -> LeftOut:
        """With these options for weighing and pooling."""
        assessed, items = self._assessed.with_options(**options), self.judged
        mixer, distributions, rows = Mixer(assessed, reused=True), assessed.distributions, items + self._n
        answered, levels = distributions.answered[rows], assessed.panel.levels
        size = answered.shape[1] * 2 * self._n + answered.shape[1] ** 2 * (assessed.options.cutoff == "optimize")

        parts = []
        for batch in np.array_split(items, min(len(items), 1 + len(items) * size // _BATCH_VALUES)):
            log_weights = weigh(Trials(assessed, np.arange(2 * self._n) != batch[:, None]), mixer)[0]
            parts.append(log_weights[(batch + self._n) % len(log_weights), np.arange(len(batch))])
        weights = normalise(np.where(answered, np.concatenate(parts), -np.inf))
        unpooled = weights.sum(axis=1) == 0
        weights[unpooled] = normalise(np.where(answered[unpooled], 0.0, -np.inf))

        quantiles = mixer.quantiles(weights[:, None], levels, rows)
        observed = distributions.to_axes(assessed.panel.realizations[items], rows)
        with np.errstate(over="ignore", invalid="ignore"):
            loss = np.fmin(pinball_loss(quantiles, levels, observed)[:, 0] / self._span[items], 1e150)
        return LeftOut(loss, (quantiles[:, 0, 0] <= observed) & (observed <= quantiles[:, 0, -1]), unpooled)


def ratio_interval(loss: Floats, reference: Floats, confidence: float) -> Floats | None:
    """The ends of an interval for the ratio of two mean losses on the same items; None if one item has all of a loss.

    It is Student's interval for the log of the ratio, with the jackknife's standard error.
    """
    n, totals = len(loss), (loss.sum(), reference.sum())
    if loss.max() == totals[0] or reference.max() == totals[1]:
        return None
    without_one = np.log(totals[0] - loss) - np.log(totals[1] - reference)
    margin = stdtrit(n - 1, (1 + confidence) / 2) * without_one.std() * np.sqrt(n - 1)
    return np.exp(np.minimum(np.log(totals[0]) - np.log(totals[1]) + np.array([-margin, margin]), 700))
