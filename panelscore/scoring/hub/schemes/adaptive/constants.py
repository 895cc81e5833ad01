"""The constants of the adaptive ensemble. They are the same for every hub, and none has a unit but rounds."""

from dataclasses import dataclass

from panelscore.scoring.arrays import Floats


@dataclass(frozen=True)
class Constants:
    """A spread is the standard deviation of `Consensus.spread`. A half-life is in rounds."""

    memory: int = 20
    """Rounds before this many are forgotten, so that a round's work does not grow with the hub's age."""
    half_life: float = 8
    """Of the members' scores, the pool's errors and the revisions."""
    half_breadth: float = 8
    """A round of this many series of equal size is half as telling as one of very many."""

    sharpness: float = 12
    """In a crowd, a weight is about exp(-sharpness x skill)."""
    crowd: float = 36
    """Fewer members get less sharp weights, in proportion: averaging them gains more than choosing among them."""
    skill_prior: float = 4
    """A record of this many rounds shows half of a member's skill."""
    worst_loss: float = 2.5
    """One forecast's score counts at most this many times the median's."""

    trim: float = 0.15
    """The share of the weight that the mean leaves out on each side."""
    wild: float = 6
    """A value this many spreads from the members' median is set aside."""

    growth: float = 0.7
    """The first guess of the coefficient of growth. It is learned, between 0 and twice this, like the next two."""
    reversal: float = 0.15
    revision: float = 0.7
    growth_lean: float = 0.5
    """Growth is uncertain, so the level 1 gets this share more of its shift, and the level 0 that much less."""

    stretch_half_life: float = 2
    """Of the pool's misses. It is short, since they come in runs."""
    stretch_power: float = 0.75
    """The stretch is the ratio of misses to expected misses, to this power."""


def decay(age: Floats | int, half_life: float) -> Floats | float:
    """What a round counts for when `age` rounds have come between it and the present one."""
    return 0.5 ** (age / half_life)
