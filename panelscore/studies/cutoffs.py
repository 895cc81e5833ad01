"""A cutoff as people read it and type it again."""

from decimal import ROUND_FLOOR, Context, Decimal

from panelscore.studies.results.score_tables import Result

_DIGITS = 4


def short_cutoff(result: Result) -> str:
    """The result's cutoff with as few digits as select the same experts, and at least four.

    An optimal cutoff is the SA of the weakest expert who keeps weight. Rounded up it would drop that expert, and
    rounded down too far it would let in the next.
    """
    cutoff = result.decision_maker.cutoff
    below = max((e.sa for e in result.experts if e.sa is not None and e.sa < cutoff), default=-1.0)
    for digits in range(_DIGITS, 16):
        short = float(Context(digits, ROUND_FLOOR).create_decimal(Decimal(repr(cutoff))))
        if short > below:
            return f"{short:.{digits}g}"
    return repr(cutoff)
