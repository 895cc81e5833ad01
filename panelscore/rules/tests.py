"""Tests of statistical accuracy on PIT values or whole distributions, and the CRPS test's null distribution."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from panelscore.errors import InvalidInputError
from panelscore.limits import Limits, check_cost, check_levels
from panelscore.models.accuracy import WARNING_FIELDS, WARNING_LEVEL, accuracy_rows
from panelscore.models.base import Notice
from panelscore.rules.models.rules import AccuracyRequest, AccuracyResults, RealizedForecast, RowsNotice, SumOfSquares
from panelscore.rules.scores import check_batch, parameters, tail_probabilities
from panelscore.scoring import sum_of_squares as law
from panelscore.scoring.arrays import Floats, to_rows
from panelscore.scoring.diagnostics import STATED_FIELDS, blind_spots, stated_quantile_tests
from panelscore.scoring.sa_tests import SA_TESTS, accuracy_cost, evidence_from_pit
from panelscore.scoring.sa_tests.evidence import EDGE

# In the units of max_request_cost: one call of a test, and one of its results on the way out.
_CALL_COST, _RESULT_COST = 20_000, 1_000
# This many rows at a time keep the arrays of bins small, however many levels there are.
_BLOCK = 2_000
_MESSAGES = {
    "point_mass": "A realization fell on a point mass. Its PIT is the middle of the jump, but the tests assume a "
    "continuous CDF, so the p-values are approximate.",
    "extreme_pit": "A PIT is 0 or 1, or within 1.1e-16 of that. The tests put it at that distance, so that no p-value "
    "is 0; the true one may be smaller.",
    "p_value_underflow": "A p-value is too small to write and shows as 0; log10_p_value holds it.",
    "location_bias": "The realizations fall too often on one side of the median. The CRPS test cannot see this.",
    "underconfidence": "The forecasts look too wide. The CRPS test rewards this.",
    "overconfidence": "The forecasts look too narrow: the realizations fall too often in the tails.",
}


def run_tests(request: AccuracyRequest, limits: Limits) -> AccuracyResults:
    """Every test asked for, and the diagnostics, on each row."""
    lengths = [len(row) for row in request.pit or request.forecasts or ()]
    check_batch(len(lengths), "rows", limits)
    check_batch(max(lengths), "values in one row", limits)
    check_levels(len(request.quantile_levels), limits)
    check_cost(_cost(Counter(lengths), request), limits, "Ask for fewer rows or fewer tests.")

    pit = request.pit or _transform(request.forecasts or [], limits)
    results, diagnostics = zip(*_test_rows(pit, request), strict=True)
    flagged = defaultdict(list)
    for index, row in enumerate(pit):
        answers = request.forecasts[index] if request.forecasts else ()
        for code in _warning_codes(answers, row, results[index], diagnostics[index]):
            flagged[code].append(index)
    warnings = [RowsNotice(code=code, message=_MESSAGES[code], rows=rows) for code, rows in flagged.items()]
    return AccuracyResults.model_validate(
        {"results": results, "diagnostics": diagnostics, "pit": None if request.pit else pit, "warnings": warnings}
    )


def _cost(rows_by_length: Counter[int], request: AccuracyRequest) -> float:
    """`crps` always runs, for the diagnostics."""
    tests, levels = {*request.tests, "crps"}, request.quantile_levels
    return sum(
        accuracy_cost(tests, rows, length, levels, sizes=1) + (len(tests) + 1) * (_CALL_COST + rows * _RESULT_COST)
        for length, rows in rows_by_length.items()
    )


def _transform(rows: Sequence[Sequence[RealizedForecast]], limits: Limits) -> list[list[float]]:
    """The PIT values of each row."""
    realized = [(answer.forecast, answer.realization) for row in rows for answer in row]
    check_batch(len(realized), "forecasts", limits)
    pit = iter(tail_probabilities(realized, limits)[0].tolist())
    return [list(islice(pit, len(row))) for row in rows]


def _on_jump(answer: RealizedForecast) -> bool:
    forecast = answer.forecast
    return forecast.family not in ("normal", "lognormal") and parameters(forecast).count(answer.realization) > 1


def _stated_levels(row: Sequence[RealizedForecast]) -> tuple[float, ...] | None:
    """The levels that all the row's interpolated forecasts state. None if it has only whole distributions."""
    stated = [set(answer.forecast.levels) for answer in row if answer.forecast.family == "quantiles"]
    return tuple(sorted(set.intersection(*stated))) if stated else None


def _test_rows(pit: Sequence[Sequence[float]], request: AccuracyRequest) -> list[tuple[dict[str, Any], Any]]:
    """Rows of one length are tested together. Padding them all to the longest could take far more memory."""
    groups = defaultdict(list)
    for index, row in enumerate(pit):
        groups[len(row)].append(index)
    outcomes: dict[int, tuple[dict[str, Any], Any]] = {}
    for indices in (group[i : i + _BLOCK] for group in groups.values() for i in range(0, len(group), _BLOCK)):
        forecasts = [request.forecasts[i] for i in indices] if request.forecasts else []
        batch = _test_batch(np.array([pit[i] for i in indices]), forecasts, request)
        outcomes.update(zip(indices, batch, strict=True))
    return [outcomes[index] for index in range(len(pit))]


def _test_batch(
    pit: Floats, forecasts: Sequence[Sequence[RealizedForecast]], request: AccuracyRequest
) -> Iterator[tuple[dict[str, Any], Any]]:
    sample = evidence_from_pit(pit, request.quantile_levels)
    accuracy = {name: SA_TESTS[name](sample) for name in {*request.tests, "crps"}}
    rows = zip(*(accuracy_rows(accuracy[name]) for name in request.tests), strict=True)
    counted = (pit > 0.5).sum(axis=1), (pit < 0.5).sum(axis=1), accuracy["crps"].log_p
    diagnostics = to_rows(blind_spots(*counted))
    for index, row in enumerate(forecasts):
        if (levels := _stated_levels(row)) is not None:
            below = np.where([_on_jump(answer) for answer in row], 0.0, pit[index])
            stated = stated_quantile_tests(pit[index, :, None], below[:, None], np.array(levels))
            diagnostics[index] |= zip(STATED_FIELDS, stated[:, 0].tolist(), strict=True)
    return zip((dict(zip(request.tests, row, strict=True)) for row in rows), diagnostics, strict=True)


def _warning_codes(
    answers: Sequence[RealizedForecast], pit: Sequence[float], tests: dict[str, Any], diagnostics: dict[str, Any]
) -> Iterator[str]:
    if any(map(_on_jump, answers)):
        yield "point_mass"
    if min(pit) < EDGE or max(pit) == 1:
        yield "extreme_pit"
    if any(test["p_value"] == 0 for test in tests.values()):
        yield "p_value_underflow"
    yield from (code for code, field in WARNING_FIELDS.items() if diagnostics[field] < WARNING_LEVEL)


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
