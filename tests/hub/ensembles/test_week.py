"""The cases of ../shared/cases/hub-week that are about ensembles, each with others of its kind."""

import io
import json
import shutil

import polars as pl
import pytest
from click.testing import CliRunner

import panelscore
from panelscore.cli.main import main
from panelscore.errors import InvalidInputError
from tests.support.hubs import ensemble, forecast, output, read_csv, warning, weights, write_csv, write_hub
from tests.support.release import for_a_release

SCHEMES = ["equal", "blend", *for_a_release("inverse_wis", "sa", "adaptive")]


@pytest.fixture
def case(shared_cases, tmp_path):
    return lambda name: shutil.copytree(shared_cases / "hub-week" / name, tmp_path / name)


def command(*words):
    return CliRunner().invoke(main, ["hub", "ensemble", *map(str, words)])


def values(result):
    return [row.value for row in result.rows]


def expected(folder):
    return pytest.approx([float(row["value"]) for row in read_csv(folder / "expected.csv")], abs=1e-3)


def written(result):
    return pl.read_csv(result.export().content, infer_schema=False)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def edit_config(hub, change):
    config = json.loads((path := hub / "hub-config" / "tasks.json").read_text())
    change(config["rounds"][0]["model_tasks"][0])
    path.write_text(json.dumps(config))


@pytest.mark.parametrize("format", ["csv", *for_a_release("parquet")])
@pytest.mark.parametrize(
    "name",
    [
        "ensemble-coarser-samples",
        "ensemble-integer-values",
        "ensemble-labels-guarded",
        "ensemble-levels-0-and-1",
        "ensemble-samples-optional-horizon",
        "ensemble-too-many-samples",
    ],
)
def test_the_command_writes_a_file_that_the_hub_accepts(case, name, format):
    hub = case(name) / "hub"
    done = command(hub, "--model-id", "hub-ens", "-o", hub / "model-output" / "hub-ens", "--format", format)
    assert done.exit_code == 0, done.output
    assert "would not accept" not in done.output
    assert panelscore.hub.validate(hub, f"model-output/hub-ens/2025-01-04-hub-ens.{format}").findings == []


def test_a_folder_takes_the_format_that_the_hub_allows_and_the_ensemble_is_no_member_of_itself(case):
    hub = case("ensemble-integer-values") / "hub"
    edit(hub / "hub-config" / "admin.json", '"csv",', "")
    words = hub, "--model-id", "hub-ens", "-o", hub / "model-output" / "hub-ens"
    assert command(*words).exit_code == 0
    assert [path.name for path in words[-1].iterdir()] == ["2025-01-04-hub-ens.parquet"]
    assert "exists" in command(*words).output
    assert [row.model_id for row in ensemble(hub, model_id="hub-ens").weights] == ["a-m", "b-m"]
    assert "it takes parquet, and not csv" in command(hub).output
    assert "give --model-id" in command(hub, "-o", hub).output
    assert "has no file for new-one" in warning(ensemble(hub, model_id="new-one"), "fails_validation")
    with pytest.raises(InvalidInputError, match="model_id"):
        panelscore.hub.ensemble(hub, model_id="../up")


def test_what_the_hub_would_refuse_is_said(case):
    whole, many = (case(name) / "hub" for name in ("ensemble-integer-values", "ensemble-too-many-samples"))
    unrounded = ensemble(whole, rounding="none")
    assert "the check file_read" in warning(unrounded, "fails_validation")
    assert pl.read_parquet(io.BytesIO(unrounded.export("parquet").content))["value"].to_list() == values(unrounded)
    assert "the check spl_n" in warning(ensemble(many, n_samples=8), "fails_validation")


def test_a_member_whose_trajectories_are_short_is_named(case):
    result = ensemble(case("ensemble-samples-optional-horizon") / "hub")
    assert "1 forecast of b-m" in warning(result, "uneven_trajectories")
    assert (result.n_rows, result.counts.used, result.counts.refused) == (8, 2, 1)


@pytest.mark.parametrize("label", ["=1+1", "-2+3", *for_a_release("+A1", "@SUM(1)", "-1+cmd|' /C calc'!A0", "+1 x;=1")])
def test_a_listed_label_that_could_be_a_formula_stays_guarded_and_that_is_said(case, label):
    hub = case("ensemble-labels-guarded") / "hub"
    for path in [hub / "hub-config" / "tasks.json", *hub.glob("model-output/*/*")]:
        edit(path, "+1", label)
    result = ensemble(hub)
    labels = written(result)["output_type_id"]
    assert "-2+" in labels
    assert (label not in labels, labels.str.starts_with("'").sum()) == (True, 1)
    assert warning(result, "label_guarded")
    assert "valid_vals" in warning(result, "fails_validation")


def test_a_plain_label_that_no_config_lists_stays_guarded(tmp_path):
    write_hub(tmp_path, {"a": output("pmf", {"+1": 0.5, "-2+": 0.5})})
    assert set(written(ensemble(tmp_path))["output_type_id"]) == {"'+1", "'-2+"}


def test_values_keep_to_the_limits_and_ids_take_the_spelling_of_the_config(case):
    hub = case("ensemble-levels-0-and-1") / "hub"
    highest = max(values(ensemble(hub)))
    edit_config(hub, lambda task: task["output_type"]["quantile"]["value"].update(maximum=highest - 1))
    for path in hub.glob("model-output/*/*"):
        edit(path, ",01,", ",1,")
    result = ensemble(hub)
    assert (max(values(result)), set(written(result)["location"])) == (highest - 1, {"01"})
    assert [notice.code for notice in result.warnings] == ["values_at_limit"]


def test_tasks_and_levels_that_the_config_lacks_take_no_part(case):
    result = ensemble(case("breaks-tasks-json"))
    assert "nowhere" not in written(result)["location"]
    assert set(written(result)["target"]) == {"wk visits"}
    assert warning(result, "task_not_in_config")

    hub = case("partial-horizons")
    for path in hub.glob("model-output/[ab]*/*"):
        write_csv(path, [row for row in read_csv(path) if row["output_type_id"] == "0.5"])
    assert written(ensemble(hub, where=["horizon=0"]))["output_type_id"].n_unique() == 5


def test_normal_tails_give_the_mixture_of_normals(case):
    folder = case("linear-pool-tails")
    assert values(ensemble(folder, method="linear_pool", interpolation="normal")) == expected(folder)
    assert warning(ensemble(folder, interpolation="normal"), "option_unused")


def test_one_run_writes_every_type_with_its_own_method(case):
    folder = case("one-file-two-types")
    done = command(folder, "--output-type", "all", "--method", "quantile=median", "--rounding", "outward")
    ours, theirs = (pl.read_csv(each, infer_schema=False) for each in (done.stdout_bytes, folder / "expected.csv"))
    both = ours.join(theirs, ours.columns[:-1])
    assert len(both) == len(ours) == len(theirs)
    assert both["value"].cast(float).to_list() == pytest.approx(both["value_right"].cast(float).to_list())
    assert both.filter(output_type="quantile").select((pl.col("value") == pl.col("value_right")).all()).item()
    assert "other output types" not in done.stderr

    for method in ({"quantile": "median"}, "median,pmf=mean", ["pmf=mean", "quantile=median"]):
        assert written(ensemble(folder, output_type="all", method=method, rounding="outward")).equals(ours)
    for method in ("quantile=best", "median,mean", {"quantiles": "mean"}):
        with pytest.raises(InvalidInputError, match="method"):
            panelscore.hub.ensemble(folder, method=method)


@pytest.mark.release
def test_all_types_are_each_as_they_are_alone(shared_data):
    files = [shared_data / "hub" / "hubevals" / f"all_types_{name}.csv" for name in ("outputs", "oracle")]
    options = {"scheme": "inverse_wis", "min_rounds": 1, "where": "location=25"}
    every = panelscore.hub.ensemble(*files, output_type="all", **options)
    for name in ("quantile", "sample", "pmf", "cdf", "mean", "median"):
        alone = panelscore.hub.ensemble(*files, output_type=name, **options)
        assert [row for row in every.rows if row.output_type == name] == alone.rows
    assert len(every.table("track_records")) == len(every.weights)
    given = [row.model_dump() for row in every.weights]
    again = panelscore.hub.ensemble(files[0], output_type="all", weights=given, where="location=25")
    assert values(again) == pytest.approx(values(every))

    blend = panelscore.hub.ensemble(*files, output_type="all", scheme="blend", method="median", where="location=25")
    assert "The pmf rows have equal weights" in warning(blend, "equal_weights_used")
    assert "The sample rows are a mean" in warning(blend, "method_replaced")


@pytest.mark.parametrize(
    ("rounding", "rounded"), [("none", [-0.4, 0.7 + 0.2 + 0.1, 2.2]), ("nearest", [0, 1, 2]), ("outward", [-1, 1, 3])]
)
def test_rounding(tmp_path, rounding, rounded):
    write_hub(tmp_path, {"a": forecast([-0.4, 0.7 + 0.2 + 0.1, 2.2], [0.1, 0.25, 0.5])})
    assert written(ensemble(tmp_path, rounding=rounding))["value"].to_list() == list(map(str, rounded))


def test_weights_may_go_by_output_type(case):
    hub, table = case("ensemble-integer-values") / "hub", case("weights-by-output-type") / "w.csv"
    table.write_text(table.read_text() + "a-m,pmf,0\nb-m,pmf,1\n")
    plain = [{"model_id": "a-m", "weight": 0.7}, {"model_id": "b-m", "weight": 0.3}]
    by_type, alike = (panelscore.hub.ensemble(hub, weights=each, rounding="none") for each in (table, plain))
    assert values(by_type) == values(alike) != values(ensemble(hub, rounding="none"))


def test_weights_may_go_by_level(tmp_path):
    write_hub(tmp_path, {"a": forecast([0, 1, 2]), "b": forecast([10, 11, 12])})
    shares = {"0.25": 0.1, "0.50": 0.5, "0.75": 1}
    given = [
        {"model_id": model, "output_type_id": level, "weight": weight}
        for level, share in shares.items()
        for model, weight in (("a", 1 - share), ("b", share))
    ]
    assert values(ensemble(tmp_path, weights=given)) == pytest.approx([1, 6, 12])
    with pytest.raises(InvalidInputError, match="cannot depend on output_type_id"):
        ensemble(tmp_path, weights=given, method="linear_pool")


def test_any_other_designation_is_none(case):
    result = ensemble(folder := case("own-designation"), members="designated")
    assert values(result) == expected(folder)
    assert not warning(result, "no_metadata")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_bad_ensemble_is_named_under_every_scheme(case, scheme):
    stray = ensemble(folder := case("stray-round"), scheme=scheme)
    assert stray.options.round_id == "2025-03-08"
    assert "2025-03-09 is not in tasks.json" in warning(stray, "stray_round")
    assert "dog-late" in warning(stray, "stray_round")
    alone = ensemble(folder, scheme=scheme, round_id="2025-03-09")
    assert "only 1 member: dog-late" in warning(alone, "single_member")
    assert "2025-03-09" in warning(alone, "stray_round")
    assert "cedar-walk" in warning(ensemble(case("partial-horizons"), scheme=scheme), "members_change")
    unit = warning(ensemble(case("member-in-other-unit"), scheme=scheme), "other_unit")
    assert "dog-growth may be in another unit: it is about 2,300 times below" in unit
    assert unit.count("may be") == 1


def test_a_stray_round_is_passed_over_in_weights_and_backtests_too(case):
    folder = case("stray-round")
    assert values(ensemble(folder)) == expected(folder)
    for result in (weights(folder), panelscore.hub.backtest(folder)):
        assert "dog-late" in warning(result, "stray_round")
    assert panelscore.hub.backtest(folder).options.last_round == "2025-03-08"


@pytest.mark.parametrize("has_config", [True, False])
def test_complete_members(case, has_config):
    folder = case("partial-horizons")
    if not has_config:
        shutil.rmtree(folder / "hub-config")
    result = ensemble(folder, complete=True)
    assert values(result) == expected(folder)
    assert [notice.code for notice in result.warnings] == ["incomplete_members"]
    assert "cedar-walk" in warning(result, "incomplete_members")
    assert "cedar-walk" not in weights(folder, complete=True).table()["model_id"]


def test_a_member_without_an_optional_task_is_complete(case):
    folder = case("partial-horizons")
    edit_config(folder, lambda task: task["task_ids"].update(horizon={"required": [0, 1], "optional": [2, 3]}))
    assert len(ensemble(folder, complete=True).weights) == 3


def test_too_few_members_are_refused(case):
    folder = case("partial-horizons")
    assert ensemble(folder, min_members=2).n_rows
    with pytest.raises(InvalidInputError, match=r"only 2 members on 4 tasks of 8, such as .*horizon 2"):
        ensemble(folder, min_members=3)


def test_in_a_crowd_a_passing_member_is_named_only_if_it_shows(tmp_path):
    crowd = {f"m{n}": forecast([9, 10, 11], horizon=0) + forecast([9, 10, 11], horizon=1) for n in range(12)}
    for centre, named in ((12, False), (60, True)):
        write_hub(tmp_path, crowd | {"short": forecast([centre - 1, centre, centre + 1], horizon=0)})
        assert bool(warning(ensemble(tmp_path), "members_change")) == named


@pytest.mark.parametrize(("other", "named"), [([900, 1000, 1100], True), ([40, 50, 300], False), ([0, 0, 0], False)])
def test_of_two_members_in_different_units_both_are_named(tmp_path, other, named):
    write_hub(tmp_path, {"a": forecast([9, 10, 11]), "b": forecast(other)})
    assert warning(ensemble(tmp_path), "other_unit").count("may be") == 2 * named


@pytest.mark.parametrize("name", ["series", "count", "index"])
def test_a_task_id_may_have_any_name(tmp_path, name):
    first, second = (forecast([1, 2, 3], horizon=step, **{name: "x"}) for step in (0, 1))
    result = ensemble(write_hub(tmp_path, {"a": first + second, "b": first}), weights=["a", "b"])
    assert f"{name} x" in warning(result, "members_change")
    assert f"{name} x" in warning(result, "single_member")


def test_the_name_of_the_file_is_no_path():
    table = pl.DataFrame(forecast([1, 2, 3])).with_columns(model_id=pl.lit("a"), round_id=pl.lit('../"x'))
    assert panelscore.hub.ensemble(table, model_id="hub-ens").export().name == "____x-hub-ens.csv"


def test_a_type_without_weights_is_left_out_and_named(case):
    given = [{"model_id": "alder-arx", "output_type": "pmf", "weight": 1}]
    result = ensemble(case("one-file-two-types"), output_type="all", weights=given)
    assert {row.output_type for row in result.rows} == {"pmf"}
    assert "No quantile rows" in warning(result, "output_type_left_out")
