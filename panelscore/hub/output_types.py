"""The hubverse's output types. A new one is a kind in `panelscore.scoring.kinds`, and one line in `OUTPUT_TYPES`."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from panelscore.scoring.kinds.base import Kind
from panelscore.scoring.kinds.normals import Normals
from panelscore.scoring.kinds.points import Means, Medians
from panelscore.scoring.kinds.probabilities import Categories, Probabilities, Thresholds
from panelscore.scoring.kinds.quantiles import Quantiles
from panelscore.scoring.kinds.samples import Samples

BETWEEN_LABELS = "\t"
# What a forecast among samples has for its levels if its values are the mean and standard deviation of a normal.
NORMAL = "normal"


@dataclass(frozen=True)
class OutputType:
    """A kind of forecast as hubs write it.

    Attributes:
        id_label: What its `output_type_id` is called: a level is a number from 0 to 1, a sample's id need only be
            distinct, and a category or a threshold is a label. A point has none.
        cost: To load and score one value, in units of about 10 ns.
    """

    name: str
    label: str
    kind: type[Kind]
    id_label: Literal["level", "sample", "category", "threshold", None] = None
    cost: int = 15

    @property
    def has_levels(self) -> bool:
        return self.id_label == "level"

    @property
    def has_labels(self) -> bool:
        """Whether its values are the probabilities of labels, for which an oracle has rows of 0 and 1."""
        return issubclass(self.kind, Probabilities)

    @property
    def has_categories(self) -> bool:
        """Whether only those rows can say what happened. A threshold can also be compared with an observation."""
        return issubclass(self.kind, Categories)

    @property
    def separator(self) -> str:
        """What stands between a forecast's levels or labels, in the one text in which they are kept."""
        return BETWEEN_LABELS if self.has_labels else " "

    def kind_with(self, levels: str) -> type[Kind]:
        return Normals if self.kind is Samples and levels == NORMAL else self.kind


_TYPES = (
    QUANTILE := OutputType("quantile", "Quantiles", Quantiles, "level"),
    SAMPLE := OutputType("sample", "Samples", Samples, "sample"),
    PMF := OutputType("pmf", "Probabilities of categories", Categories, "category"),
    CDF := OutputType("cdf", "Cumulative probabilities", Thresholds, "threshold"),
    OutputType("mean", "Means", Means),
    OutputType("median", "Medians", Medians),
)
OUTPUT_TYPES = {each.name: each for each in _TYPES}
LABELLED_TYPES = [each.name for each in _TYPES if each.has_labels]


class Method(NamedTuple):
    """What a hub calls one of the kinds' pools, and what that costs for each value."""

    label: str
    cost: int


METHODS = {"mean": Method("Mean", 4), "median": Method("Median", 12), "linear_pool": Method("Linear pool", 40)}


def output_type_named(name: str | None) -> OutputType:
    """Options that name none, such as those of a result that release 1.0.0 stored, stand for quantiles."""
    return OUTPUT_TYPES[name] if name else QUANTILE
