"""Rises on no lattice: list the sums of each half of the items, and pair the two lists.

That is exact until a list outgrows its length. Then neighbours give their mass to one of them, chosen by that mass.
What stays are sums that can occur, so ties and lumps are kept, and the errors of the steps tend to cancel.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from panelscore.scoring.arrays import Floats
from panelscore.scoring.sum_of_briers.sums import TIE, Sums, batches

_BATCH_VALUES = 1 << 15
# The error in a tilted tail is up to 0.08 sqrt(thinnings) over the length of the lists. A tail that is small beside
# that is found again with longer ones, to about 0.25%.
_FIRST_LENGTH, _LENGTH_FOR_ERROR, _LONGEST = 256, 32, 1 << 14
_GOLDEN = (5**0.5 - 1) / 2


def log_tails(sums: Sums) -> Floats:
    return sums.by_nearer_tail(_log_tails)


def _log_tails(sums: Sums) -> Floats:
    mixed, sizes = sums.squares[0] > 0, np.add.reduce(sums.chances > 0)
    forms = np.column_stack((np.where(mixed, 8, 1) * _FIRST_LENGTH, mixed, sizes)).astype(np.int32)
    sums, tilt, log_factor = sums.tilted()
    found = _by_form(sums, tilt, forms)
    thinnings = np.maximum(np.add.reduce(np.log2(sizes), axis=1) - 2 * np.log2(2 * _FIRST_LENGTH), 0)
    needed = _LENGTH_FOR_ERROR * np.sqrt(thinnings) * np.exp(-np.maximum(found[0], -20))
    if len(again := np.flatnonzero(~mixed & (needed > _FIRST_LENGTH))):
        forms[again, 0] = np.minimum(2 ** np.ceil(np.log2(needed[again])), _LONGEST)
        found[:, again] = _by_form(sums.of(again), tilt[again], forms[again])
    return found + log_factor


@np.errstate(divide="ignore")
def _by_form(sums: Sums, tilt: Floats, forms: NDArray[np.int32]) -> Floats:
    """A row's form is the length of its lists, whether it has quantities, and each item's count of outcomes."""
    _, first, kinds = np.unique(forms.view(f"V{forms[0].nbytes}")[:, 0], return_index=True, return_inverse=True)
    found = np.empty((2, len(tilt)))
    for kind, rows in batches(kinds, lambda kind: forms[first[kind], 0], _BATCH_VALUES):
        own, slope, (length, mixed, *sizes) = sums.of(rows), tilt[rows, None], forms[first[kind]].tolist()
        items = [(own.rises[:size, :, at].T, own.chances[:size, :, at].T) for at, size in enumerate(sizes) if size > 1]
        values, masses = _listed(items if mixed else items[::2], -own.observed, length)
        logs = np.log(masses) - slope * values
        if mixed:  # the quantities are the other half
            found[:, rows] = logsumexp(logs + own.log_reach(np.where(np.abs(values) < TIE, 0.0, values)), axis=1)
            continue
        others, masses = _listed(items[1::2], np.zeros(len(rows)), length)
        logs = np.hstack((logs, np.log(masses) - slope * others))
        for side, margin in enumerate((TIE, -TIE)):
            # Each sum of the first half comes after those of the second that take it past the observed one.
            order = np.hstack((values + margin, -others)).argsort(axis=1)
            ordered, is_first = np.take_along_axis(logs, order, axis=1), order < values.shape[1]
            passed = np.logaddexp.accumulate(np.where(is_first, -np.inf, ordered), axis=1)
            found[side, rows] = logsumexp(np.where(is_first, ordered + passed, -np.inf), axis=1)
    return found


def _listed(items: list[tuple[Floats, Floats]], start: Floats, length: int) -> tuple[Floats, Floats]:
    """The sums (rows, sums) and their masses, from each item's rises and chances (rows, outcomes)."""
    values, masses = start[:, None], np.ones((len(start), 1))
    for step, (rises, chances) in enumerate(items):
        if values.shape[1] > length:
            values, masses = _thinned(values, masses, length, step)
        values = (rises[..., None] + values[:, None]).reshape(len(start), -1)
        masses = (chances[..., None] * masses[:, None]).reshape(len(start), -1)
    return values, masses


def _thinned(values: Floats, masses: Floats, length: int, step: int) -> tuple[Floats, Floats]:
    count, rows = len(values), np.arange(len(values))[:, None]
    order = values.argsort(axis=1, kind="stable") + values.shape[1] * rows
    values, masses = values.take(order), masses.take(order)
    # Cells have equal sums of the roots of the masses, so that a light sum is not always lost to a heavy one.
    roots = np.sqrt(masses)
    reached = roots.cumsum(axis=1)
    cells = ((reached - roots / 2) * ((length - 1e-6) / reached[:, -1:])).astype(np.intp)
    # Equal sums stay in one cell, and if there is room each has its own.
    is_new = np.diff(values, prepend=values[:, :1]) > TIE / 100
    ranks = is_new.cumsum(axis=1)
    cells = np.where(ranks[:, -1:] < length, ranks, np.maximum.accumulate(cells * is_new, axis=1))
    cells = (cells + length * rows).ravel()
    merged = np.bincount(cells, masses.ravel(), count * length).reshape(count, length)
    # A cell keeps the sum at some share of its mass. Steps of the golden ratio spread those shares evenly.
    shares = (_GOLDEN * np.arange(length) + step * 2**0.5) % 1
    before = masses.cumsum(axis=1).ravel() < (merged.cumsum(axis=1) - shares * merged).take(cells)
    sizes = np.bincount(cells, minlength=count * length)
    chosen = sizes.cumsum() - sizes + np.minimum(np.bincount(cells[before], minlength=count * length), sizes - 1)
    return values.take(chosen).reshape(count, length), merged.astype(float, copy=False)
