"""Write a synthetic hubverse folder: weekly counts of an invented epidemic, and models with known faults.

    python -m scripts.make_example_hub DIR

made the forecasts and the truth of examples/hub. The benchmarks call `write_hub` for a whole season.
"""

import sys
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtri

FIRST_ROUND = date(2025, 1, 4)
TARGET = "wk inc hosp"
NOISE = 0.2
# Each model's (bias, error, stated spread) on the log scale. The spread is honest if it equals the error.
MODELS = {
    "demo-baseline": (0.0, 0.55, 0.55),
    "demo-bold": (0.0, 0.3, 0.1),
    "demo-high": (0.3, 0.2, 0.3),
    "demo-sound": (0.0, 0.2, 0.2),
}


def write_hub(
    folder: Path,
    models: dict[str, tuple[float, float, float]] = MODELS,
    rounds: int = 6,
    locations: int = 4,
    horizons: int = 2,
    levels: Sequence[float] = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975),
    gaps: float = 0.0,
    suffix: str = "csv",
    finished: bool = False,
) -> None:
    """`gaps` is the chance that a model skips a round, and again that it skips a location.

    Every other model gives whole numbers, so its quantiles tie in small places. The truth is as it stood before the
    last round, or covers every forecast if the season is `finished`.
    """
    rng = np.random.default_rng(2025)
    weeks = [FIRST_ROUND + timedelta(weeks=week) for week in range(rounds + horizons)]
    places = np.array([f"{number:02}" for number in range(1, locations + 1)])
    wave = 1.2 + np.sin(np.arange(len(weeks)) / 4)
    rates = np.outer(wave, np.geomspace(4, 400, locations)) * rng.lognormal(0, NOISE, (len(weeks), locations))
    _write_truth(folder / "target-data", weeks[: -1 if finished else rounds - 1], places.tolist(), rates.round())

    place, horizon = np.divmod(np.arange(locations * horizons), horizons)
    for number, (model, (bias, error, spread)) in enumerate(models.items()):
        (folder / "model-output" / model).mkdir(parents=True, exist_ok=True)
        for index, day in enumerate(weeks[:rounds]):
            kept = (rng.random(locations) >= gaps)[place]
            if rng.random() < gaps or not kept.any():
                continue
            centre = rates[index + horizon, place] * rng.lognormal(bias, error, len(place))
            values = centre[:, None] * np.exp(spread * ndtri(np.array(levels)))
            tasks = {
                "reference_date": day,
                "target": TARGET,
                "horizon": horizon,
                "target_end_date": [weeks[index + ahead] for ahead in horizon],
                "location": places[place],
                "output_type": "quantile",
            }
            rows = (
                pl.DataFrame(tasks)
                .filter(kept)
                .join(pl.DataFrame({"output_type_id": levels}), how="cross", maintain_order="left_right")
            )
            rows = rows.with_columns(value=values[kept].round(0 if number % 2 else 3).ravel())
            write = rows.write_parquet if suffix == "parquet" else rows.write_csv
            write(folder / "model-output" / model / f"{day}-{model}.{suffix}")


def _write_truth(folder: Path, weeks: list[date], places: list[str], counts: np.ndarray) -> None:
    """A week's count comes out on the next Wednesday a tenth short, and is put right a week later."""
    rows = [
        (week + timedelta(days=delay), TARGET, week, place, int(counts[index, column] * share))
        for index, week in enumerate(weeks)
        for delay, share in ((4, 0.9), (11, 1.0))
        for column, place in enumerate(places)
        if delay == 4 or week != weeks[-1]
    ]
    folder.mkdir(parents=True, exist_ok=True)
    names = ["as_of", "target", "target_end_date", "location", "observation"]
    pl.DataFrame(rows, names, orient="row").write_csv(folder / "time-series.csv")


if __name__ == "__main__":
    write_hub(Path(sys.argv[1]))
