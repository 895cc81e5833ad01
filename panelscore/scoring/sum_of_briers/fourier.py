"""Many items: invert the characteristic function of the tilted sum.

It is the product of the items' own, so with many items it is all but 0 at nearly every frequency. One FFT gives a bound
on it at all frequencies, and only those that matter are worked out. The cost is then about linear in the items.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.sum_of_briers import lattice
from panelscore.scoring.sum_of_briers.sums import Sums, batches, moments

_BATCH_VALUES, _CACHED_VALUES = 1 << 17, 1 << 13
# What is less likely, or smaller, than e to the minus these is left out: on a lattice, and off it.
_DEPTH, _FINE_DEPTH = 27.0, 8.0
# An item at one frequency takes as long as at this many sums of `lattice`.
_FREQUENCY_COST = 10
# Off a lattice, the tail changes by at most this share from one cell to the next, so finer lumps do not matter.
_CELL_SHARE = 0.005
# There a sum is smooth if waves shorter than a third of the largest rise can change its tail by at most this share.
_LUMP_SHARE = 0.005
# Cells divide round decimals, so that the bound sees a sum that lies near their lattice for what it is.
_CELLS = np.outer(10.0 ** np.arange(-14, -2), (2.5, 5, 10)).ravel()
_MOST_CELLS = 1 << 19


def on_lattice(sums: Sums) -> Floats:
    return sums.by_nearer_tail(_log_tails)


def if_quicker(sums: Sums) -> Floats:
    """NaN where `lattice` takes less time."""
    return sums.by_nearer_tail(partial(_log_tails, most=lattice.widths(sums) / _FREQUENCY_COST))


def if_smooth(sums: Sums) -> Floats:
    """For rises that lie on no lattice. NaN where the sum is too lumpy."""
    return sums.by_nearer_tail(partial(_log_tails, fine=True))


def _log_tails(sums: Sums, most: Floats | float = np.inf, *, fine: bool = False) -> Floats:
    """With NaN where it takes more than `most` frequencies."""
    sums, tilt, log_factor = sums.tilted()
    variance, largest = moments(sums.chances, sums.rises)[1], sums.rises.max(axis=(0, 2))
    depth, cell = _FINE_DEPTH if fine else _DEPTH, np.ones(len(tilt))
    if fine:
        wanted = np.minimum(_CELL_SHARE / np.maximum(tilt, 0.8 / np.sqrt(variance + 1e-300)), largest / 40)
        cell = _CELLS[np.maximum(_CELLS.searchsorted(wanted) - 1, 0)]
    # Bernstein's inequality says how far from its mean the sum can be.
    third = depth * largest / 3
    needed = 2 * (third + np.sqrt(third**2 + 2 * depth * variance)) / cell
    sizes = 2 ** np.floor(np.log2(needed) - 1)
    sizes = np.where(fine & (needed > _MOST_CELLS), 0, sizes * np.ceil(needed / sizes))
    sums = sums._replace(rises=sums.rises / cell[:, None], observed=sums.observed / cell, unit=sums.unit * cell)
    found, limits = np.full((2, len(tilt)), np.nan), np.broadcast_to(most, len(tilt))
    for size, rows in batches(sizes, lambda size: size + 1, _BATCH_VALUES):
        if size:
            found[:, rows] = _invert(sums.of(rows), (tilt * cell)[rows], int(size), limits[rows], fine)
    return found + log_factor


@np.errstate(divide="ignore", invalid="ignore")
def _invert(sums: Sums, tilt: Floats, size: int, most: Floats, fine: bool) -> Floats:
    """The tails under the tilt, on a circle of `size` cells."""
    bounds, count = _log_bounds(sums, size), len(tilt)
    wanted, lumps = bounds > -(_FINE_DEPTH if fine else _DEPTH), np.zeros(count)
    if fine:
        short = np.arange(size // 2 + 1) > 3 * size / sums.rises.max(axis=(0, 2))[:, None]
        wanted &= ~short
        lumps = np.add.reduce(np.exp(bounds) / np.arange(size // 2 + 1), axis=1, where=short) / np.pi
    wanted[(np.count_nonzero(wanted, axis=1) > most) | (lumps > _LUMP_SHARE)] = False
    rows, waves = np.nonzero(wanted)
    values = _characteristic(sums, size, rows, waves, fine)

    # Taking the tilt off the cells from the observed one upwards is a geometric series at each frequency.
    rate = np.maximum(tilt[rows], 1e-100) + 2j * np.pi / size * waves
    shares = values * np.where(2 * waves % size, 2, 1) / size
    at_least = np.bincount(rows, (shares * np.expm1(-rate * (size // 2)) / np.expm1(-rate)).real, count)
    equal = np.bincount(rows, shares.real, count) * np.array([[0.5], [0.5]] if fine else [[0], [1]])
    found = np.log(np.maximum(at_least - equal, 0.0))
    if (mixed := sums.squares[0] > 0).any():
        spectrum = np.zeros(bounds.shape, dtype=complex)
        spectrum[rows, waves] = values.conj()
        logs, peaks = _with_quantities(sums, tilt, fft.irfft(spectrum, size))
        found, lumps = np.where(mixed, logs, found), np.where(mixed, lumps * np.exp(peaks - logs), lumps / at_least)
    else:
        lumps /= at_least
    return np.where(wanted[:, 0] & (np.abs(lumps) < _LUMP_SHARE), found, np.nan)


def _characteristic(sums: Sums, size: int, rows: Ints, waves: Ints, fine: bool) -> NDArray[np.complex128]:
    """Of the sum less the observed one, for each of these rows at its count of waves around the circle."""
    angle, values = 2j * np.pi / size, np.empty(len(rows), dtype=complex)
    distances = sums.rises[1:] - sums.rises[0]
    if not fine:
        distances, circle = distances.astype(np.intp), np.exp(angle * np.arange(size))
    for part in np.array_split(np.arange(len(rows)), 1 + len(rows) * distances[:, 0].size // _CACHED_VALUES):
        steps, chances = distances[:, rows[part]] * waves[part, None], sums.chances[:, rows[part]]
        turns = np.exp(angle * steps) if fine else circle.take(steps - steps // size * size)
        values[part] = np.prod(chances[0] + np.add.reduce(chances[1:] * turns), axis=1)
    return values * np.exp(angle * np.fmod((np.add.reduce(sums.rises[0], axis=1) - sums.observed)[rows] * waves, size))


def _log_bounds(sums: Sums, size: int) -> Floats:
    """ln |characteristic function| <= -Σ q q' (1 - cos(frequency * distance)), over pairs of an item's outcomes."""
    weights, count = sums.chances[0] * sums.chances[1:], len(sums.unit)
    cells = np.rint(np.abs(sums.rises[1:] - sums.rises[0])).astype(np.intp) + size * np.arange(count)[:, None]
    spectrum = fft.rfft(np.bincount(cells.ravel(), weights.ravel(), count * size).reshape(count, size)).real
    return spectrum - spectrum[:, :1]


def _with_quantities(sums: Sums, tilt: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The logs of the tail, and of the most that a mass adds to it: the chance that the quantities make up the rest."""
    size = masses.shape[1]
    first = np.rint(moments(sums.chances, sums.rises)[0] - sums.observed)[:, None] - size // 2
    excess = first + (np.arange(size) - first) % size
    top = np.add.reduce(sums.rises.max(axis=0), axis=1) - sums.observed
    logs = np.where(excess <= top[:, None], sums.log_reach(excess) - tilt[:, None] * excess, -np.inf)
    peaks = logs.max(axis=1)
    return np.log(np.add.reduce(masses * np.exp(logs - peaks[:, None]), axis=1)) + peaks, peaks
