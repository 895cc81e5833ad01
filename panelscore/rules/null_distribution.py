"""The null distribution of the CRPS test at one point."""

import math

from panelscore.errors import InvalidInputError
from panelscore.models.base import Notice
from panelscore.rules.models.rules import SumOfSquares
from panelscore.scoring import sum_of_squares as law


def sum_of_squares(n: int, s: float | None, cdf: float | None, sf: float | None) -> SumOfSquares:
    """The values at `s`, or at the quantile with the given lower or upper tail."""
    match s, cdf, sf:
        case float(point), None, None:
            pass
        case None, float(lower), None:
            point = float(law.sum_of_squares_quantile(n, lower))
        case None, None, float(upper):
            point = float(law.sum_of_squares_isf(n, upper))
        case _:
            raise InvalidInputError("Give exactly one of the parameters s, cdf and sf.")
    values = {
        "cdf": float(law.sum_of_squares_cdf(n, point)),
        "sf": float(law.sum_of_squares_sf(n, point)),
        "log10_cdf": float(law.sum_of_squares_log_cdf(n, point)) / math.log(10),
        "log10_sf": float(law.sum_of_squares_log10_sf(n, point)),
        "pdf": float(law.sum_of_squares_pdf(n, point)),
    }
    infinite = [name for name, value in values.items() if math.isinf(value)]
    warnings = [Notice(code="infinite", message=f"{name} is infinite here, so it is null.") for name in infinite]
    return SumOfSquares.model_validate({"n": n, "s": point, **values, **dict.fromkeys(infinite), "warnings": warnings})
