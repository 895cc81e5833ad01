"""What we write passes `hub validate`, or a warning says why not: on generated configs and members."""

import random
from itertools import product

import pytest

import panelscore
from tests.support.hubs import ROUND, output, warning, write_config, write_hub
from tests.support.release import for_a_release

DATES = {-1: "2024-12-28", 0: ROUND, 1: "2025-01-11"}
IDS = {
    "quantile": [[0.025, 0.5, 0.975], [0, 0.25, 0.5, 0.75, 1], [0.0001, 0.35, 0.9], [0.5]],
    "pmf": [["-2+", "-1", "0", "+1", "+2 or more"], ["low", "high"], ["0.10", "1.0", "-0.50"]],
    "cdf": [[-1.5, 0, 10], ["EW202501", "EW202502"]],
}


def output_type(draw, name):
    value = {"type": "double", "minimum": 0, "maximum": 1}
    if name not in ("pmf", "cdf"):
        value = {"type": draw.choice(["integer", "double"]), "minimum": draw.choice([0, -5]), "maximum": 60}
    about = {"is_required": draw.random() < 0.5, "value": value}
    if name != "sample":
        return about | {"output_type_id": {"required": draw.choice(IDS[name]) if name in IDS else None}}
    least, compound = draw.choice([2, 3]), draw.choice([None, ["location"], ["location", "horizon"]])
    ids = {"type": "integer", "min_samples_per_task": least, "max_samples_per_task": least + draw.choice([0, 2])}
    ids |= {"compound_taskid_set": ["reference_date", "target", *compound]} if compound else {}
    return about | {"output_type_id_params": ids}


def model_task(draw, target):
    def ids(values):
        required = draw.choice([0, 1, len(values)])
        return {"required": values[:required] or None, "optional": values[required:] or None}

    task_ids = {
        "reference_date": {"required": None, "optional": [ROUND]},
        "target": {"required": None, "optional": [target]},
        "location": ids(draw.choice([["01", "02", "US"], ["+1", "north"]])),
        "horizon": ids(list(DATES)),
        "target_end_date": {"required": None, "optional": list(DATES.values())},
    }
    names = draw.sample(["quantile", "quantile", "sample", "sample", "pmf", "cdf", "mean", "median"], 3)
    about = {"target_keys": {"target": target}, "target_type": "ordinal", "time_unit": "week"}
    return {"task_ids": task_ids, "output_type": {n: output_type(draw, n) for n in names}, "target_metadata": [about]}


def values(draw, name, about, count):
    if name == "pmf":
        shares = [draw.random() for _ in range(count)]
        return [share / sum(shares) for share in shares]
    low, high = about["value"]["minimum"], about["value"]["maximum"]
    found = [min(max(draw.uniform(low - high / 2, 1.2 * high), low), high) for _ in range(count)]
    found = [round(value) for value in found] if about["value"]["type"] == "integer" else found
    return found if name == "sample" else sorted(found)


def submission(draw, tasks):
    """A valid file, which takes some of what is optional, and whose samples may be coarser than they need be."""
    rows, wanted = [], draw.choice([2, 3, 4, 5])
    limits = [t["output_type"]["sample"]["output_type_id_params"] for t in tasks if "sample" in t["output_type"]]
    for each in limits:
        wanted = min(max(wanted, each["min_samples_per_task"]), each["max_samples_per_task"])
    for number, task in enumerate(tasks):
        target, chosen = task["task_ids"]["target"]["optional"][0], []
        for ids in (task["task_ids"][name] for name in ("location", "horizon")):
            some = [*(ids["required"] or []), *(each for each in ids["optional"] or [] if draw.random() < 0.7)]
            chosen.append(some or ids["optional"])
        for name, about in task["output_type"].items():
            if not (about["is_required"] or draw.random() < 0.8):
                continue
            params = about.get("output_type_id_params", {})
            compound = params.get("compound_taskid_set", ["location", "horizon"])
            count = min(max(wanted, params.get("min_samples_per_task", 0)), params.get("max_samples_per_task", 0))
            by_place, by_step = (each in compound and draw.random() < 0.7 for each in ("location", "horizon"))
            for (place, location), horizon in product(enumerate(chosen[0]), chosen[1]):
                first = 1000 * number + 100 * place * by_place + 10 * (horizon + 1) * by_step
                ids = range(first, first + count) if name == "sample" else about["output_type_id"]["required"] or [None]
                row = {"reference_date": ROUND, "target": target, "location": location, "horizon": horizon}
                row |= {"target_end_date": DATES[horizon], "output_type": name}
                pairs = zip(ids, values(draw, name, about, len(ids)), strict=True)
                rows += [row | {"output_type_id": each, "value": value} for each, value in pairs]
    return rows


def generated_hub(folder, draw):
    tasks = [model_task(draw, target) for target in ["cases", "deaths"][: draw.choice([1, 2])]]
    models = {f"team{number}-model": submission(draw, tasks) for number in range(draw.choice([1, 2, 3, 5]))}
    models = {model: rows for model, rows in models.items() if rows}
    write_hub(folder, models)
    round_ = {"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": tasks}
    write_config(folder, "tasks", {"rounds": [round_], "derived_task_ids": ["target_end_date"]})
    write_config(folder, "admin", {"file_format": ["csv", "parquet"]})
    (folder / "model-metadata").mkdir()
    for model in [*models, "hub-ensemble"]:
        (folder / "model-metadata" / f"{model}.yml").write_text("designated_model: true\n")
    return list(models)


def errors(folder, path="model-output"):
    return [each for each in panelscore.hub.validate(folder, path).findings if each.severity == "error"]


def errors_of(folder, export):
    path = folder / "model-output" / "hub-ensemble" / export.name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(export.content)
    found = errors(folder, path)
    path.unlink()
    return found


@pytest.mark.parametrize("seed", [0, 3, *for_a_release(1, 2, *range(4, 60))])
def test_valid_members_give_a_valid_file_and_any_other_says_why(tmp_path, seed):
    draw = random.Random(seed)
    models = generated_hub(tmp_path, draw)
    assert errors(tmp_path) == []
    sound = {
        "method": draw.choice(["mean", "linear_pool", "quantile=median,cdf=median"]),
        "interpolation": draw.choice(["linear", "normal"]),
        "rounding": draw.choice([None, "nearest", "outward"]),
        "weights": draw.choice([None, [{"model_id": model, "weight": draw.uniform(0.01, 1)} for model in models]]),
        "complete": draw.random() < 0.3,
    }
    result = panelscore.hub.ensemble(tmp_path, output_type="all", model_id="hub-ensemble", **sound)
    assert not warning(result, "fails_validation")
    assert errors_of(tmp_path, result.export("csv")) == errors_of(tmp_path, result.export("parquet")) == []

    risky = draw.choice([{"rounding": "none"}, {"method": "median"}, {"n_samples": 9}, {"where": "horizon!=-1"}])
    result = panelscore.hub.ensemble(tmp_path, output_type="all", model_id="hub-ensemble", **sound | risky)
    failed, said = {each.check for each in errors_of(tmp_path, result.export())}, warning(result, "fails_validation")
    assert bool(failed) == bool(said)
    assert all(f"the check {check}:" in said for check in failed)


def pooled(folder, members, about):
    """Each member has two trajectories over its days of January at each of its places. A value tells which it is."""
    models = {
        model: [
            row
            for place, day in product(places, days)
            for row in output("sample", {1: 10 * at, 2: 10 * at + 1}, location=place, target_date=f"2025-01-0{day}")
        ]
        for at, (model, (places, days)) in enumerate(members.items())
    }
    ids = {"location": {"optional": ["x", "y"]}, "target_date": {"optional": [f"2025-01-0{day}" for day in "1234"]}}
    task = {"task_ids": ids, "output_type": {"sample": about}}
    write_config(write_hub(folder, models), "tasks", {"rounds": [{"round_id": ROUND, "model_tasks": [task]}]})
    result = panelscore.hub.ensemble(folder, output_type="sample", model_id="hub-ensemble")
    assert errors(folder) == errors_of(folder, result.export()) == []
    return result.table().group_by("location", "output_type_id").agg("value")["value"].to_list()


def test_trajectories_that_only_overlap_are_cut_to_what_they_share(tmp_path):
    assert sorted(pooled(tmp_path, {"t-a": ("x", "123"), "t-b": ("x", "234")}, {})) == [[v, v] for v in (0, 1, 10, 11)]


def test_a_member_with_one_date_takes_no_trajectory_apart(tmp_path):
    assert sorted(pooled(tmp_path, {"t-a": ("x", "123"), "t-b": ("x", "1")}, {})) == [[0, 0, 0], [1, 1, 1]]


def test_a_pool_keeps_to_the_sample_ids_that_an_older_config_lists(tmp_path):
    found = pooled(tmp_path, {"t-a": ("xy", "12"), "t-b": ("x", "12")}, {"output_type_id": {"optional": [1, 2]}})
    assert [len(set(each)) for each in found] == [1] * 4


def test_medians_of_shares_are_said_not_to_sum_to_1(tmp_path):
    write_hub(tmp_path, {"t-a": output("mean", {"NA": 1}, clade="a")})
    task = {"task_ids": {"clade": {"required": ["a"]}}, "target_metadata": [{"target_type": "compositional"}]}
    write_config(tmp_path, "tasks", {"rounds": [{"model_tasks": [task]}]})
    results = (panelscore.hub.ensemble(tmp_path, output_type="mean", method=each) for each in ("mean", "median"))
    assert [bool(warning(each, "pmf_not_normalised")) for each in results] == [False, True]
