"""Bins from their labels: 10-20, [5, 10), -5 to -1, <0, 20+; and histograms' edges from bins."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from panelscore.tables.numbers import NumberReader

# The lower and the upper edge. An open one is infinite.
Bin = tuple[float, float]

_EDGE = r"[-+\u2212]?(?:[$\u20ac\u00a3]?[0-9]{1,15}(?:[.,][0-9]{1,17}){0,4}?(?:e[-+]?[0-9]{1,2})?|inf(?:inity)?|\u221e)"
_UNIT = r"(?: ?%| (?!to |and |or )[a-z/]{1,12})?"
_LOWER, _UPPER = (rf"(?P<{name}>{_EDGE}){_UNIT}" for name in ("lower", "upper"))
_FORMS = [
    rf"(?:from |between )?{_LOWER} ?(?:[-\u2013\u2014;]|to|and|\.\.) ?<? ?{_UPPER}",
    rf"(?<=[\[\](]){_LOWER} ?, ?{_UPPER}",
    rf"(?:<=?|\u2264|below|under|(?:less|fewer|lower) than|up to|at most) ?{_UPPER}",
    rf"{_UPPER} (?:or|and) (?:less|fewer|lower|below|under)",
    rf"(?:>=?|\u2265|above|over|(?:more|greater|higher) than|at least) ?{_LOWER}",
    rf"{_LOWER}(?: ?\+| (?:or|and) (?:more|greater|higher|above|over))",
]
_LABELS = [
    re.compile(rf"(?P<stem>|.*?(?:[ _:\[(]|(?=[<>])))[\[\](]?{form}[\[\])]{{0,2}}", re.IGNORECASE) for form in _FORMS
]
_LONGEST = 500


def split_bin(title: str) -> tuple[str, str, str] | None:
    """What stands before the bin that a title ends in, and that bin's edges as text. An open edge is empty."""
    found = [one for pattern in _LABELS if len(title) < _LONGEST and (one := pattern.fullmatch(title))]
    if not found:
        return None
    parts = min(found, key=lambda one: len(one["stem"])).groupdict()
    lower, upper = (re.sub(r"(?i).*(?:inf|\u221e).*", "", parts.get(name, "")) for name in ("lower", "upper"))
    return parts["stem"], lower, upper


def read_bins(labels: Sequence[str], decimal: str | None) -> list[Bin] | None:
    """The bin of each label, if all are bins. Their numbers are read together, as those of a table are."""
    edges = [found[1:] for label in labels if (found := split_bin(label)) and not found[0]]
    if len(edges) < len(labels):
        return None
    read = NumberReader(decimal, [], None, [edge for both in edges for edge in both]).parse
    return [(read(lower) if lower else -math.inf, read(upper) if upper else math.inf) for lower, upper in edges]


def lay_out(bins: Sequence[Bin]) -> tuple[list[float | None], list[int], bool]:
    """The edges of a histogram with these rising bins, the place of each in it, and whether any were rounded.

    A gap is a bin with no probability. But rounded bins, such as 0-9 and 10-19, meet halfway across theirs.
    """
    edges, places, is_rounded = list(bins[0]), [0], False
    for (start, end), (lower, upper) in pairwise(bins):
        gap = lower - end
        is_step = 0 < gap < 1.01 and abs(math.log10(gap) - round(math.log10(gap))) < 1e-6
        if is_step and 1.01 * gap < min(end - start, upper - lower):
            edges[-1], is_rounded = float(f"{end + gap / 2:.15g}"), True
        elif gap:
            edges.append(lower)
        places.append(len(edges) - 1)
        edges.append(upper)
    return [edge if math.isfinite(edge) else None for edge in edges], places, is_rounded
