"""Forecasts of every output type as they come out of the selection, matched with their truth."""

import numpy as np
import pytest

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import FAULT, LEVELS, MODEL, ORDERED, SAMPLE_IDS, TASK, VALUES
from panelscore.hub.data.observations import Observations
from panelscore.hub.data.selection import select
from panelscore.hub.data.sources import load_hub
from panelscore.hub.models.options import BacktestOptions
from panelscore.hub.output_types import BETWEEN_LABELS
from panelscore.limits import Limits
from tests.support.hubs import forecast, output, warning, write_config, write_csv, write_hub


def selected(folder, **given):
    options = BacktestOptions(**given)
    return select(load_hub(folder, options, Limits()), options)


def outcomes(selection):
    observed, forecasts = Observations(selection).scorable(None)
    kind, rows = selection.output_type.kind, forecasts[VALUES, LEVELS, TASK].rows()
    return [
        kind([values], selection.places.observed(text, observed[[task]]), selection.levels(text)).outcomes[0].tolist()
        for values, text, task in rows
    ]


def oracle(folder, rows):
    rows = [{("oracle_value" if name == "value" else name): cell for name, cell in row.items()} for row in rows]
    write_csv(folder / "target-data/oracle-output.csv", rows)
    return folder


def write_tasks(folder, output_type, **about):
    write_config(
        folder,
        "tasks",
        {
            "rounds": [
                {
                    "model_tasks": [
                        {"task_ids": {"location": {}}, "output_type": output_type, "target_metadata": [about]}
                    ]
                }
            ]
        },
    )


def test_the_default_is_quantiles_or_else_the_only_type(tmp_path):
    write_hub(tmp_path, {"a": output("sample", {"x": 1})}, {"01": 1})
    assert selected(tmp_path).output_type.name == "sample"
    write_hub(tmp_path, {"b": output("mean", {"NA": 1})})
    with pytest.raises(InvalidInputError, match="say which of sample and mean"):
        selected(tmp_path)
    write_hub(tmp_path, {"c": forecast([1, 2, 3])})
    assert selected(tmp_path).forecasts[MODEL].to_list() == ["c"]
    assert selected(tmp_path, output_type="mean").forecasts[MODEL, VALUES].rows() == [("b", [1])]


@pytest.mark.parametrize("order", ["by task", "by trajectory", "shuffled"])
def test_samples_keep_their_ids_in_any_order_of_rows(tmp_path, order):
    cells = [(place, f"s{n}", 10 * place + n) for place in range(3) for n in range(5 - (place == 2))]
    if order == "by trajectory":
        cells.sort(key=lambda cell: cell[1])
    elif order == "shuffled":
        cells = [cells[n] for n in np.random.default_rng(1).permutation(len(cells))]
    write_hub(
        tmp_path,
        {"a": [row for place, name, x in cells for row in output("sample", {name: x}, location=place)]},
        {0: 1},
    )
    write_tasks(tmp_path, {"sample": {"output_type_id_params": {"compound_taskid_set": ["location"]}}})
    selection = selected(tmp_path)
    table = selection.forecasts.select("location", SAMPLE_IDS, VALUES).explode(SAMPLE_IDS, VALUES)
    assert sorted(table.rows()) == sorted((str(place), name, x) for place, name, x in cells)


@pytest.mark.parametrize(
    ("kind", "rows", "cause"),
    [
        ("sample", [("x", 1), ("y", 2), ("x", 3)], "the sample x is given twice"),
        ("sample", [("x", 1), ("y", "NA")], "the value 'NA' at sample y is not a number"),
        ("sample", [("NA", 1), ("NA", 2)], None),
        ("pmf", [("up", 0.5), ("down", 0.4)], "the probabilities sum to 0.9, not 1"),
        ("pmf", [("up", 0.33), ("down", 0.33), ("flat", 0.33)], None),
        ("pmf", [("up", 1.5), ("down", -0.5)], "the value -0.5 at category down is not a probability"),
        ("pmf", [("up", 0.5), ("NA", 0.5)], "the category 'NA' is missing, or is no plain short text"),
        ("cdf", [(10, 0.2), (9, 0.3)], "the value 0.2 at threshold 10 is below the value 0.3 at threshold 9"),
        ("cdf", [(5, 0.2), ("5.0", 0.3)], "the threshold 5 is given twice"),
        ("cdf", [(1, 1.0000000000000002), (2, 1)], None),
        ("median", [("NA", 1), ("", 1)], "it is given twice"),
    ],
)
def test_what_makes_a_forecast_faulty(tmp_path, kind, rows, cause):
    own = [row for name, value in rows for row in output(kind, {name: value})]
    selection = selected(write_hub(tmp_path, {"a": own, "sound": output(kind, {"1": 1})}, {"01": 1}))
    assert selection.refused[FAULT].to_list() == [cause] * bool(cause)


@pytest.fixture
def pmf(tmp_path):
    write_hub(tmp_path, {"a": output("pmf", {"mid": 0.7, "high": 0.1, "low": 0.2}), "b": output("pmf", {"low": 1})})
    return oracle(tmp_path, output("pmf", {"low": 0, "mid": 0, "high": 1}))


@pytest.mark.parametrize("source", ["option", "tasks.json"])
def test_categories_are_put_in_their_order_and_one_that_is_left_out_is_0(pmf, source):
    order = ["low", "mid", "high"]
    write_tasks(
        pmf, {"pmf": {"output_type_id": {"required": order[:: -1 if source == "option" else 1]}}}, target_type="ordinal"
    )
    selection = selected(pmf, categories=order if source == "option" else [])
    assert selection.forecasts[VALUES, ORDERED].rows() == [([0.2, 0.7, 0.1], True), ([1, 0, 0], True)]
    assert selection.forecasts[LEVELS][0].split(BETWEEN_LABELS) == order
    assert outcomes(selection) == [[0, 0, 1]] * 2


def test_nominal_categories_have_no_order(pmf):
    write_tasks(pmf, {"pmf": {"output_type_id": {"required": ["low", "mid", "high"]}}}, target_type="nominal")
    assert not selected(pmf).forecasts[ORDERED].any()


def test_categories_that_do_not_fit(pmf):
    assert selected(pmf, categories=["low", "mid"]).refused[FAULT].to_list() == [
        "the category high is not one of low and mid"
    ]
    with pytest.raises(InvalidInputError, match="no forecast has any of these; they have high, low and mid"):
        selected(pmf, categories=["Low", "High"])
    with pytest.raises(InvalidInputError, match="no log scale"):
        selected(pmf, scale="log")


@pytest.mark.parametrize(
    ("happened", "cause"),
    [({"low": 1, "mid": 1}, "is mid here and low on line 2"), ({"low": 0, "mid": 0}, "No forecast has an observation")],
)
def test_an_oracle_must_say_which_one_category_happened(pmf, happened, cause):
    with pytest.raises(InvalidInputError, match=cause):
        outcomes(selected(oracle(pmf, output("pmf", happened))))


def test_a_category_that_nobody_listed(pmf):
    selection = selected(oracle(pmf, output("pmf", {"extreme": 1})))
    assert outcomes(selection) == [[0, 0, 0]] * 2
    assert "extreme" in warning(selection, "category_unknown")


@pytest.mark.parametrize(
    ("thresholds", "truth", "expected"),
    [
        (["5", "10.0", "20"], output("cdf", {5: 0, 10: 1, 20: 1}), [0, 1, 1]),
        (["5", "10", "20"], output("cdf", {5: 0, 10: 0, 20: 0}), [0, 0, 0]),
        (["5", "10", "20"], output("mean", {"NA": 10}), [0, 1, 1]),
        (["5", "7", "20"], output("mean", {"NA": 6}) + output("cdf", {5: 0, 10: 1, 20: 1}), [0, 1, 1]),
        (["EW9", "EW10", "EW11"], output("cdf", {"EW11": 1, "EW10": 0, "EW9": 0}), [0, 0, 1]),
    ],
)
def test_a_cdf_is_observed_by_an_oracle_or_by_the_number_itself(tmp_path, thresholds, truth, expected):
    write_hub(tmp_path, {"a": output("cdf", dict(zip(thresholds, [0.1, 0.5, 0.9], strict=True)))[::-1]})
    assert outcomes(selected(oracle(tmp_path, truth))) == [expected]


def test_a_threshold_that_the_oracle_lacks_is_not_guessed(tmp_path):
    write_hub(tmp_path, {"a": output("cdf", {5: 0.1, 7: 0.5}), "b": output("cdf", {5: 0.1, 10: 0.5})})
    selection = selected(oracle(tmp_path, output("cdf", {5: 0, 10: 1})))
    assert selection.refused[MODEL, FAULT].rows() == [("a", "the oracle has no row for the threshold 7")]


def test_only_designated_models_are_members(tmp_path):
    write_hub(tmp_path, {model: forecast([1, 2, 3]) for model in ("a", "b", "c", "old")}, {"01": 1})
    with pytest.raises(InvalidInputError, match="model-metadata is missing"):
        selected(tmp_path, members="designated")
    (tmp_path / "model-metadata").mkdir()
    (tmp_path / "model-metadata/a.yml").write_text("authors: [{designated_model: false}]\ndesignated_model: TRUE")
    (tmp_path / "model-metadata/b.yaml").write_text('"designated_model": false  # this season')
    (tmp_path / "model-output/old/metadata-old.txt").write_text("team_model_designation: primary")
    selection = selected(tmp_path, members="designated")
    assert selection.forecasts[MODEL].to_list() == ["a", "old"]
    assert warning(selection, "no_metadata").endswith("designated: c.")
