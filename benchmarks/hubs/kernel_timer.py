"""Time the WIS kernel and both ways to a WIS in scoringrules. This runs in an environment that has that package."""

import json
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import scoringrules

from panelscore.scoring.kinds.quantiles import weighted_interval_score

FORECASTS = 300_000


def main() -> None:
    rng = np.random.default_rng(1)
    levels = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
    quantiles, observed = np.sort(rng.lognormal(3, 1, (FORECASTS, 23))).round(), rng.lognormal(3, 1, FORECASTS).round()
    median, lower, upper = (part.copy() for part in (quantiles[:, 11], quantiles[:, :11], quantiles[:, :11:-1]))
    ways: dict[str, Callable[[], Any]] = {
        "ours": lambda: weighted_interval_score(quantiles, levels, observed),
        "crps_quantile": lambda: scoringrules.crps_quantile(observed, quantiles, levels, backend="numpy"),
        "weighted_interval_score": lambda: scoringrules.weighted_interval_score(
            observed, median, lower, upper, 2 * levels[:11], backend="numpy"
        ),
    }
    # Its weighted_interval_score on numpy adds the median in place of the median's error, so it is only timed.
    np.testing.assert_allclose(ways["ours"](), ways["crps_quantile"](), rtol=1e-12)
    print(json.dumps({name: min(timeit.repeat(way, number=1, repeat=9)) for name, way in ways.items()}))


if __name__ == "__main__":
    main()
