"""Events and choices: answers that give each of an item's outcomes a probability."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import entr

from panelscore.scoring.arrays import ALL, Bools, Floats, Ints
from panelscore.scoring.blocks.base import Block, Forecast, Options, Remark
from panelscore.scoring.diagnostics import Tally
from panelscore.scoring.outcomes import Outcomes, Stated

_PARTIAL = "{Expert} gave only some of the probabilities of {items}, which counts as skipped."


class ChoiceBlock(Block):
    """Choices with one count of outcomes. A realization is the number of the outcome that happened.

    Attributes:
        chances: (items, experts, outcomes), which sum to 1, or are all 0 in a skipped answer.
        truths: The realizations, hidden ones too.
        partial: (items, experts) the answers that count as skipped because they lack some probabilities.
    """

    family = "probabilities"

    def __init__(
        self, item_ids: Sequence[str], chances: Floats, realizations: Floats, truths: Floats, partial: Bools | bool
    ) -> None:
        self.item_ids, self.chances, self.partial = item_ids, chances, partial
        self.realizations, self.truths, self.width = realizations, truths, self.as_answers(chances).shape[-1]
        self.answered = totals(chances)[..., 0] > 0
        self.outcomes = outcomes_of(chances, realizations)

    @classmethod
    def of(
        cls,
        items: list[dict[str, Any]],
        levels: Sequence[float],
        experts: Sequence[Mapping[str, Any]],
        options: Options,
    ) -> Self:
        item_ids = [item["id"] for item in items]
        given = cls._read(item_ids, len(levels), experts).swapaxes(0, 1).copy()
        total = totals(given)
        partial = np.isnan(total[..., 0]) & (totals(np.isfinite(given))[..., 0] > 0)
        truths = np.full(len(items), np.nan)
        for row, item in enumerate(items):
            if item["realization"] is not None:
                truths[row] = (item["choices"] or [True, False]).index(item["realization"])
        return cls(item_ids, np.fmax(given / total, 0.0), truths, truths, partial)

    @staticmethod
    def _read(item_ids: list[str], count: int, experts: Sequence[Mapping[str, Any]]) -> Floats:
        """(experts, items, outcomes) with NaN for what is absent."""
        skipped, values = [math.nan] * count, list[float | None]()
        for assessments in experts:
            for answer in map(assessments.get, item_ids):
                values += answer or skipped
        return np.array(values, dtype=float).reshape(len(experts), -1, count)

    @staticmethod
    def as_answers(chances: Floats) -> Floats:
        return chances

    @staticmethod
    def as_chances(answers: Floats) -> Floats:
        return answers

    def variant(self, rows: Ints, silent: Bools | None, hidden: Bools | None) -> Self:
        chances, realizations = self.chances[rows], self.realizations[rows]
        if silent is not None:
            chances[silent] = 0.0
        if hidden is not None:
            realizations[hidden] = np.nan
        item_ids = list(map(self.item_ids.__getitem__, rows.tolist()))
        return type(self)(item_ids, chances, realizations, self.truths[rows], partial=False)

    @cached_property
    def loss(self) -> Floats:
        return self.outcomes.term

    def spread(self) -> Floats:
        return np.ones(len(self.truths))

    def given(self, row: int) -> Floats:
        return np.where(self.answered[row, :, None], self.as_answers(self.chances[row]), np.nan).ravel()

    def movement(self, baseline: Floats, variant: Self, values: Floats) -> tuple[Floats, Floats]:
        """The largest change in a probability."""
        targets = np.isnan(self.realizations)
        moves = np.abs(values[targets] - baseline[targets, None]).max(axis=-1)
        return values[targets], np.where(moves < 1e-13, 0.0, moves)


class EventBlock(ChoiceBlock):
    """An event is a choice between yes and no, and an answer is the probability of yes."""

    @staticmethod
    def _read(item_ids: list[str], count: int, experts: Sequence[Mapping[str, Any]]) -> Floats:
        answers = np.array([list(map(assessments.get, item_ids)) for assessments in experts], dtype=float)
        return EventBlock.as_chances(answers[..., None])

    @staticmethod
    def as_answers(chances: Floats) -> Floats:
        return chances[..., :1]

    @staticmethod
    def as_chances(answers: Floats) -> Floats:
        return np.concatenate((answers, 1 - answers), axis=-1)


def totals(values: Floats | Bools) -> Floats:
    """Sums over the last axis, which is kept. On so short an axis this is several times as fast as `sum`."""
    return np.einsum("...k->...", values, dtype=float)[..., None]


def outcomes_of(chances: Floats, realizations: Floats) -> Outcomes:
    """Of forecasts (rows, forecasters, outcomes), in which one that is missing is all 0 or all NaN.

    The term is the Brier score: half the sum over the outcomes of (probability - 1[it happened])². The information is
    the log of their count, less the entropy.
    """
    count, missing = chances.shape[-1], np.where(totals(chances)[..., 0] > 0, 0.0, np.nan)
    information = np.maximum(math.log(count) - totals(entr(chances))[..., 0], 0.0) + missing
    missing[np.isnan(realizations)] = np.nan
    turned = (np.arange(count)[:, None] + np.nan_to_num(realizations).astype(np.intp)) % count
    stated = chances[np.arange(len(chances)), :, turned] + missing
    term = (np.add.reduce(stated[1:]) ** 2 + np.add.reduce(stated[1:] ** 2)) / 2
    no_pit, no_bin = np.broadcast_to(np.nan, term.shape), np.broadcast_to(np.int64(-1), term.shape)
    return Outcomes(term, information, no_pit, no_pit, no_bin, (Stated(ALL, stated),))


class ProbabilityForecast(Forecast):
    def __init__(self, block: ChoiceBlock, log_weights: Floats, values: Floats, outcomes: Outcomes) -> None:
        super().__init__(block, log_weights, values, outcomes)
        self._partial = block.partial

    def fields(self) -> Mapping[str, Mapping[str, Any]]:
        pools = (None if math.isnan(pool[0]) else pool if len(pool) > 1 else pool[0] for pool in self.values.tolist())
        return {"probabilities": dict(zip(self.item_ids, pools, strict=True))}

    def detail(self) -> tuple[dict[str, Floats], list[dict[str, Any]], list[dict[str, Any]]]:
        scores = dict.fromkeys(("z", "crps", "interval_score"), self.outcomes.pit) | {"brier": self.outcomes.term}
        count = len(self.item_ids)
        return scores, [{"range": None}] * count, [{"cdf": {"values": [], "probabilities": []}}] * count

    def tally(self) -> Tally:
        """Nothing: those checks are of quantiles."""
        none = np.zeros((4, self.outcomes.term.shape[1]), dtype=np.int64)
        return Tally(none[0], none, none.astype(float), none[0], none[0], none[0].astype(float))

    def remarks(self) -> list[Remark]:
        return [("partial_answer", _PARTIAL, self._partial)]
