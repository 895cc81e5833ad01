"""Tests of statistical accuracy on PIT values or whole distributions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from app.config import Config
from app.schemas.tests import AccuracyRequest, AccuracyResults, RealizedForecast, RowsNotice
from app.scoring.arrays import Floats
from app.scoring.diagnostics import blind_spots
from app.scoring.sa_tests import SA_TESTS, sample_from_pit
from app.services.limits import check_cost
from app.services.rules import check_batch, parameters, pit_values
from app.services.scoring.notices import WARNING_LEVEL
from app.services.scoring.result import accuracy_rows, diagnostics_rows

_NEAREST_TO_ENDS = np.nextafter([0.0, 1.0], 0.5)
_MESSAGES = {
    "point_mass": "A realization fell on a point mass. Its PIT is the middle of the jump, but the tests assume a "
    "continuous CDF, so the p-values are approximate.",
    "pit_rounded": "A realization lies so far out that its PIT rounds to 0 or 1. The nearest other number was taken, "
    "so the ad, cvm and ks p-values may be too large.",
    "impossible_outcome": "A PIT of 0 or 1 takes a test past any number, so its statistic or log10_p_value is null.",
    "p_value_underflow": "A p-value is too small to write and shows as 0; log10_p_value holds it.",
    "location_bias": "The realizations fall too often on one side of the median. The CRPS test cannot see this.",
    "underconfidence": "The forecasts look too wide. The CRPS test rewards this.",
    "overconfidence": "The forecasts look too narrow: the realizations fall too often in the tails.",
}


def run_tests(request: AccuracyRequest, config: Config) -> AccuracyResults:
    """Every test asked for, and the diagnostics, on each row."""
    lengths = [len(row) for row in request.pit or request.forecasts or ()]
    check_batch(len(lengths), "rows", config)
    check_batch(max(lengths), "values in one row", config)
    check_cost(_cost(Counter(lengths), request), config, "Ask for fewer rows or fewer tests.")

    flagged: dict[str, list[int]] = defaultdict(list)
    pit = request.pit or _transform(request.forecasts or [], flagged, config)
    results, diagnostics = zip(*_test_rows(pit, request), strict=True)
    for index, (tests, found) in enumerate(zip(results, diagnostics, strict=True)):
        for code in dict.fromkeys(_faults(tests, found)):
            flagged[code].append(index)
    warnings = [RowsNotice(code=code, message=_MESSAGES[code], rows=rows) for code, rows in flagged.items()]
    return AccuracyResults.model_validate(
        {"results": results, "diagnostics": diagnostics, "pit": None if request.pit else pit, "warnings": warnings}
    )


def _cost(rows_by_length: Counter[int], request: AccuracyRequest) -> float:
    return 0


def _transform(
    rows: Sequence[Sequence[RealizedForecast]], flagged: dict[str, list[int]], config: Config
) -> list[list[float]]:
    """The PIT values of each row. Rows whose values need a word of warning are added to `flagged`."""
    answers = [answer for row in rows for answer in row]
    check_batch(len(answers), "forecasts", config)
    pit = pit_values([(answer.forecast, answer.realization) for answer in answers], config)
    rounded = ((pit == 0) | (pit == 1)) & np.array([_has_density(answer) for answer in answers])
    pit[rounded] = pit[rounded].clip(*_NEAREST_TO_ENDS)
    lengths = [len(row) for row in rows]
    row_of = np.repeat(np.arange(len(rows)), lengths)
    for code, affected in (("pit_rounded", rounded), ("point_mass", np.array([_on_jump(a) for a in answers]))):
        if affected.any():
            flagged[code] = np.unique(row_of[affected]).tolist()
    return [row.tolist() for row in np.split(pit, np.cumsum(lengths)[:-1])]


def _has_density(answer: RealizedForecast) -> bool:
    """Whether the forecast's tails go on past the realization, so that its true PIT is neither 0 nor 1."""
    return answer.forecast.family == "normal" or (answer.forecast.family == "lognormal" and answer.realization > 0)


def _on_jump(answer: RealizedForecast) -> bool:
    forecast = answer.forecast
    return forecast.family not in ("normal", "lognormal") and parameters(forecast).count(answer.realization) > 1


def _test_rows(pit: Sequence[Sequence[float]], request: AccuracyRequest) -> list[tuple[dict[str, Any], Any]]:
    """Rows of one length are tested together. Padding them all to the longest could take far more memory."""
    groups = defaultdict(list)
    for index, row in enumerate(pit):
        groups[len(row)].append(index)
    outcomes: dict[int, tuple[dict[str, Any], Any]] = {}
    for indices in groups.values():
        outcomes.update(zip(indices, _test_batch(np.array([pit[i] for i in indices]), request), strict=True))
    return [outcomes[index] for index in range(len(pit))]


def _test_batch(pit: Floats, request: AccuracyRequest) -> Iterator[tuple[dict[str, Any], Any]]:
    sample = sample_from_pit(pit, request.quantile_levels)
    accuracy = {name: SA_TESTS[name](sample) for name in {*request.tests, "crps"}}
    rows = zip(*(accuracy_rows(accuracy[name]) for name in request.tests), strict=True)
    spots = blind_spots((pit > 0.5).sum(axis=1), (pit < 0.5).sum(axis=1), accuracy["crps"].log_p)
    return zip((dict(zip(request.tests, row, strict=True)) for row in rows), diagnostics_rows(spots), strict=True)


def _faults(tests: dict[str, Any], diagnostics: dict[str, Any]) -> Iterator[str]:
    for test in tests.values():
        if test["log10_p_value"] is None or test["statistic"] is None:
            yield "impossible_outcome"
        elif test["p_value"] == 0:
            yield "p_value_underflow"
    for code in ("location_bias", "underconfidence", "overconfidence"):
        if diagnostics[f"{code.removeprefix('location_')}_p_value"] < WARNING_LEVEL:
            yield code
