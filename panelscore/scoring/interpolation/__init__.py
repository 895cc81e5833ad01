"""Whole distributions from a few quantiles. A new interpolation is one module and one line in `INTERPOLATIONS`."""

from panelscore.scoring.interpolation.linear import Curves
from panelscore.scoring.interpolation.metalog import Metalogs
from panelscore.scoring.interpolation.normal import Normals

INTERPOLATIONS: dict[str, type[Curves]] = {
    "linear": Curves,
    "metalog": Metalogs,
    "normal": Normals,
}
