"""Ensembles of the output types other than quantiles. The references are worked out by hand."""

from collections import Counter, defaultdict

import numpy as np
import polars as pl
import pytest

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import LOG_WEIGHT
from panelscore.hub.data.selection import select
from panelscore.hub.data.sources import load_hub
from panelscore.hub.ensembles.combining import combine
from panelscore.hub.ensembles.conforming import model_output
from panelscore.hub.models.options import EnsembleOptions
from panelscore.limits import Limits
from tests.support.hubs import warning, write_config, write_hub
from tests.support.output_types import rows_of


def combined(folder, method="mean", weight=lambda row: 1, n_samples=None, **options):
    """The ensemble's rows as (task, output type id, value), and the selection with its warnings."""
    options = EnsembleOptions(**options)
    selection = select(load_hub(folder, options, Limits()), options)
    weights = np.log([weight(row) for row in selection.forecasts.iter_rows(named=True)])
    members = selection.forecasts.with_columns(pl.Series(LOG_WEIGHT, weights))
    table = model_output(combine(members, method, selection, n_samples), selection, selection.task_ids)
    return [(tuple(task), id, value) for *task, _, id, value in table.rows()], selection


def by_name(**weights):
    return lambda row: weights[row["model_id"]]


@pytest.mark.parametrize("output_type", ["pmf", "cdf"])
@pytest.mark.parametrize(("method", "expected"), [("mean", 0.4), ("linear_pool", 0.4), ("median", 0.3)])
def test_probabilities_are_combined_one_by_one(tmp_path, output_type, method, expected):
    last = (lambda p: 1 - p) if output_type == "pmf" else (lambda p: 1)
    write_hub(
        tmp_path, {m: rows_of(output_type, {1: p, 2: last(p)}) for m, p in {"a": 0.1, "b": 0.3, "c": 0.9}.items()}
    )
    rows, _ = combined(tmp_path, method, by_name(a=1, b=2, c=1))
    assert {id: value for _, id, value in rows} == pytest.approx({"1": expected, "2": last(expected)})


@pytest.mark.parametrize(
    ("output_type", "method", "expected"),
    [("mean", "linear_pool", 4), ("mean", "median", 2), ("median", "mean", 4), ("median", "median", 2)],
)
def test_points_are_combined_over_the_models_of_each_task(tmp_path, output_type, method, expected):
    models = {model: rows_of(output_type, {"NA": value}) for model, value in {"a": 1, "b": 2, "c": 9}.items()}
    models["a"] += rows_of(output_type, {"NA": 5}, location="02")
    assert combined(write_hub(tmp_path, models), method)[0] == [(("01",), None, expected), (("02",), None, 5)]


@pytest.mark.parametrize(("output_type", "id", "method"), [("median", "NA", "linear_pool"), ("sample", "1", "median")])
def test_what_has_no_meaning_is_refused(tmp_path, output_type, id, method):
    with pytest.raises(InvalidInputError, match=f"cannot be combined by {method}"):
        combined(write_hub(tmp_path, {"a": rows_of(output_type, {id: 1})}), method)


def write_trajectories(folder, counts):
    """A value's thousands tell its model, and the rest its trajectory. Rows come in another order at each horizon."""
    rng = np.random.default_rng(0)
    models = {
        model: [
            row
            for place in ("01", "02")
            for horizon in "012"
            for row in rows_of(
                "sample",
                {f"{place}s{n}": 1000 * number + n for n in rng.permutation(count)},
                location=place,
                horizon=horizon,
            )
        ]
        for number, (model, count) in enumerate(counts.items())
    }
    return write_hub(folder, models)


def members_of_whole_trajectories(rows):
    """How many trajectories each model gave at each place. This fails if one is broken or spliced."""
    paths = defaultdict(list)
    for (place, _), id, value in rows:
        paths[id].append((place, value))
    assert all(len(path) == 3 and len(set(path)) == 1 for path in paths.values())
    return Counter((place, int(value // 1000)) for (place, value), *_ in paths.values())


@pytest.mark.parametrize(
    ("counts", "weights", "n_samples", "expected"),
    [
        ((20, 20), (1, 1), None, (20, 20)),
        ((20, 8), (1, 1), None, (8, 8)),
        ((21, 21), (3, 1), None, (21, 7)),
        ((20, 20), (3, 1), 12, (9, 3)),
        ((20, 4), (1, 1), 20, (10, 10)),
    ],
)
def test_a_pool_of_samples_takes_whole_trajectories_by_weight(tmp_path, counts, weights, n_samples, expected):
    write_trajectories(tmp_path, dict(zip("ab", counts, strict=True)))
    rows, selection = combined(tmp_path, "linear_pool", by_name(a=weights[0], b=weights[1]), n_samples=n_samples)
    assert members_of_whole_trajectories(rows) == {(p, m): n for p in ("01", "02") for m, n in enumerate(expected)}
    repeats = expected[1] > counts[1]
    assert bool(warning(selection, "samples_repeated")) == repeats
    assert (len({(task, value) for task, _, value in rows}) < len(rows)) == repeats


def test_weights_may_differ_between_places_but_not_along_a_trajectory(tmp_path):
    write_trajectories(tmp_path, {"a": 12, "b": 12})
    rows, selection = combined(
        tmp_path, weight=lambda row: 3 if (row["model_id"], row["location"]) == ("a", "02") else 1
    )
    assert members_of_whole_trajectories(rows) == {("01", 0): 12, ("01", 1): 12, ("02", 0): 12, ("02", 1): 4}
    assert not warning(selection, "weights_averaged")
    rows, selection = combined(tmp_path, weight=lambda row: 4 if (row["model_id"], row["horizon"]) == ("a", "2") else 1)
    assert set(members_of_whole_trajectories(rows).values()) == {12, 6}
    assert "weights of a differ" in warning(selection, "weights_averaged")


def test_the_compound_task_ids_part_places_that_reuse_their_sample_ids(tmp_path):
    def samples(*places):
        return [row for place in places for row in rows_of("sample", dict.fromkeys("123456", 1), location=place)]

    write_hub(tmp_path, {"a": samples("01", "02"), "b": samples("01")})
    sample = {"output_type_id_params": {"compound_taskid_set": ["location"]}}
    task = {"task_ids": {"location": {"required": None, "optional": ["01", "02"]}}, "output_type": {"sample": sample}}
    write_config(tmp_path, "tasks", {"rounds": [{"model_tasks": [task]}]})
    assert Counter(task for task, *_ in combined(tmp_path, n_samples=4)[0]) == {("01",): 4, ("02",): 4}


def test_the_seed_chooses_the_trajectories(tmp_path):
    write_trajectories(tmp_path, {"a": 30, "b": 30})
    first, again, other = (combined(tmp_path, n_samples=10, seed=seed)[0] for seed in (1, 1, 2))
    assert first == again != other
