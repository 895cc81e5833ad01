"""The decision maker without some items or experts. Everything is worked out again, ranges and N included."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Bools, Columns, Floats, masked_mean
from panelscore.scoring.assessment import Assessed, Mixer, gather
from panelscore.scoring.decision_maker import DecisionMakers, decide, untrained
from panelscore.scoring.trials import Trials


class Reduced(NamedTuple):
    """The decision makers of a batch of reduced panels. Arrays have a row for each, and NaN for what is undefined.

    Attributes:
        values: (panels, targets, width) the targets' pools in the panel's units, filled up with NaN to the widest.
        shifts: (panels, targets) how far those are from the whole panel's.
    """

    columns: Columns
    values: Floats
    shifts: Floats


class Reducer:
    """Leaves out some of the `candidates`, which are the calibration items or else the experts."""

    def __init__(self, whole: Assessed, *, of_items: bool) -> None:
        self._whole, self._mixer = whole, Mixer(whole, reused=True) if of_items else None
        self.candidates = whole.calibration_items() if of_items else np.arange(len(whole.options.expert_ids))
        self.targets = np.isnan(whole.joined(lambda block: block.realizations))

    def without(self, subsets: Bools) -> Reduced:
        """For masks (panels, candidates)."""
        return self._reduce(*self._decide(subsets))

    def whole(self) -> Reduced:
        """With nothing left out."""
        return self._reduce(*self._baseline)

    def _reduce(self, trials: Trials, pooled: DecisionMakers, items: Bools) -> Reduced:
        whole = self._whole
        information, widest = pooled.outcomes.information[..., 0], max(block.width for block in whole.blocks)
        has_forecast, values, shifts = items.T & ~np.isnan(information), [], []
        for block, base, variant, own in zip(
            whole.blocks, self._baseline[1].values, trials.assessed.blocks, pooled.values, strict=True
        ):
            in_units, moved = block.movement(base[:, 0, 0], variant, own[:, :, 0])
            values.append(np.concatenate((in_units, np.full((*moved.shape, widest - block.width), np.nan)), axis=-1))
            shifts.append(moved)
        scores, pooled_any, owners = trials.score(pooled.outcomes), has_forecast.any(axis=0), whole.owners[self.targets]
        columns = scores.columns() | {
            "n_calibration": scores.count[:, 0],
            "log10_sa": scores.log_sa[:, 0] / np.log(10),
            "information_all": masked_mean(information, has_forecast),
            "cutoff": np.where(pooled_any, pooled.cutoff, np.nan),
            "reason": scores.reasons(~pooled_any & ~untrained(trials)),
        }
        return Reduced(columns, gather(values, owners).swapaxes(0, 1), gather(shifts, owners).T)

    @cached_property
    def _baseline(self) -> tuple[Trials, DecisionMakers, Bools]:
        return self._decide(np.zeros((1, len(self.candidates)), dtype=bool))

    def _decide(self, subsets: Bools) -> tuple[Trials, DecisionMakers, Bools]:
        """Also which items (panels, items) count. An expert who is left out is one who answered nothing."""
        items = np.ones((len(subsets), len(self.targets)), dtype=bool)
        if self._mixer:
            items[:, self.candidates] = ~subsets
        mixer = self._mixer or Mixer(self._whole.variant(np.arange(len(self.targets)), silent=subsets))
        trials = Trials(mixer.assessed, items)
        return trials, decide(trials, mixer), items
