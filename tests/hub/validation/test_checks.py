"""What the verdicts leave out: the ready checks, metadata, deadlines, and layouts of real hubs."""

import json
from itertools import product

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import panelscore
from panelscore.errors import InvalidInputError
from panelscore.hub.formats.hub_config import TASKS, HubConfig
from panelscore.hub.validation.rows import listed_rows, missing_tasks, validate_rows
from panelscore.limits import Limits
from tests.support.hubs import copy_example

FILE, METADATA = "model-output/demo-bold/2025-02-08-demo-bold.csv", "model-metadata/demo-bold.yml"
MEAN = {"mean": {"output_type_id": {"required": None}, "is_required": True}}


@pytest.fixture
def hub(tmp_path):
    return copy_example(tmp_path)


def found(hub, file=FILE, **options):
    findings = panelscore.hub.validate(hub, file, **options).findings
    return "\n".join(f"{each.severity} {each.check} {each.message}" for each in findings)


def config(*model_tasks, **about):
    rounds = [{"round_id": "r", "model_tasks": model_tasks, **about}]
    return HubConfig(texts={TASKS: json.dumps({"rounds": rounds})})


def means(tasks, names):
    rows = pl.DataFrame(list(tasks), dict.fromkeys(names, pl.String), orient="row")
    return rows.with_columns(output_type=pl.lit("mean"), output_type_id=None, value=1.0)


def add_check(hub, text, stage="validate_model_data"):
    (hub / "hub-config/validations.yml").write_text(f"default:\n  {stage}:\n    ours: {text}\n")


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sets(st.tuples(*[st.sampled_from("rso")] * 2), min_size=1), st.booleans())
def test_required_values_by_their_definition_on_the_whole_grid(tasks, needs_second):
    """Any of a row's optional values may be kept, and the other columns then take every required value."""
    required = [["r", "s"], ["r"] * needs_second]
    ids = [{"required": own, "optional": sorted(set("rso") - set(own))} for own in required]
    hub = config({"task_ids": dict(zip("ab", ids, strict=True)), "output_type": MEAN})
    needed = {each for task in tasks for each in product(*([v, *own] for v, own in zip(task, required, strict=True)))}
    checks = {breach.check for breach in validate_rows(means(tasks, "ab"), hub, "r", Limits())}
    assert checks == (set() if needed <= tasks else {"req_vals"})
    assert bool(missing_tasks(means(tasks, "ab"), hub.tasks.by_id["r"], "r", "mean")) == bool(checks)


def test_a_grid_of_10_to_the_24_is_not_built():
    names, values = list("abcdefgh"), [f"v{n}" for n in range(1000)]
    hub = config({"task_ids": {name: {"required": values} for name in names}, "output_type": MEAN})
    first = validate_rows(means([["v1"] * 8], names), hub, "r", Limits())[0]
    assert (first.check, "requires the a v0, v2" in first.message) == ("req_vals", True)
    assert listed_rows(means([["v1"] * 8, ["x"] * 8], names), hub.tasks.by_id["r"], "mean").to_list() == [True, False]


def test_a_model_task_of_another_season_requires_nothing():
    ids = [{"day": {"optional": [day]}, "place": {"required": [day[:4]]}} for day in ("2025-01-04", "2026-01-03")]
    hub = config(
        *({"task_ids": each, "output_type": MEAN} for each in ids), round_id="day", round_id_from_variable=True
    )
    rows = means([("2026-01-03", "2026"), ("2026-01-03", "2025")], ["day", "place"])
    assert validate_rows(rows[:1], hub, "2026-01-03", Limits()) == []
    assert [(each.line, each.severity) for each in validate_rows(rows, hub, "2026-01-03", Limits())] == [(2, "warning")]


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        (b"\n2025", b"\n\n2025", ""),
        (b"quantile,0.025,", b"", "error file_read line 2: there are 6 cells under 8 headers"),
        (b"\n2025", b"\n,,,,,,,\n2025", "error unique_round_id line 2"),
        (b"\n2025-02-08", b"\n2/8/2025", "error file_read line 2: the reference_date '2/8/2025' must be a date"),
        (b"0.025,", b"0.025,about ", "error file_read line 2: the value 'about "),
        (b",value", b",value ", "error colnames line 1: there is no column value and the column 'value ' is not"),
        (b"hosp", b"h\xf4sp", "error file_read line 2: the text must be UTF-8"),
        (b"reference_date,", b",reference_date,", "error file_read line 2: there are 8 cells under 9 headers"),
    ],
)
def test_a_csv_file_is_read_strictly(hub, old, new, finding):
    (hub / FILE).write_bytes((hub / FILE).read_bytes().replace(old, new, 1))
    assert found(hub).startswith(finding) if finding else not found(hub)


@pytest.mark.parametrize(
    ("time", "is_late"),
    [
        ("2025-02-02T00:00", False),
        ("2025-02-02T04:59:59Z", True),
        ("2025-02-06T04:59:59Z", False),
        ("2025-02-06T00:00:00-05:00", True),
    ],
)
def test_the_window_is_whole_days_in_the_hubs_zone(hub, time, is_late):
    assert ("open from 2025-02-02 to 2025-02-05" in found(hub, submitted_at=time)) is is_late


@pytest.mark.parametrize(
    ("function", "args", "finding"),
    [
        ("horizon_timediff", "timediff: !expr 'lubridate::days(7)'", ""),
        (
            "horizon_timediff",
            "timediff: !expr 'months(1)'",
            "error ours line 11: the target_end_date is 2025-02-15, but",
        ),
        ("col_timediff", "", "error ours line 2: the target_end_date is 2025-02-08, but must be 2025-02-22"),
        ("col_timediff", "timediff: !expr 'stop()'", "warning ours this check was not run: its timediff 'stop()'"),
        ("counts_lt_popn", "", "error ours line 20: the value must be below 5, the population of 02 (18 rows)"),
        ("counts_lt_popn", "targets: !expr \"list(target = c('wk inc hosp'), horizon = 1)\"", "error ours line 29"),
        ("counts_lt_popn", "targets: [{target: other}]", ""),
        ("counts_lt_popn", "targets: !expr 'get(x)'", "warning ours this check was not run: its targets"),
        ("counts_lt_popn", "popn_file_path: ../sizes.csv", "warning ours this check was not run: the hub has no file"),
        ("of_the_hub", "", "warning ours this check was not run: opt_check_tbl_of_the_hub is the hub's own R code"),
    ],
)
def test_the_ready_checks(hub, function, args, finding):
    (hub / "auxiliary-data").mkdir()
    for path in (hub / "auxiliary-data/locations.csv", hub.parent / "sizes.csv"):
        path.write_text("location,population\n01,1e6\n02,5\n03,1e6\n04,1e6\n")
    dates = "t0_colname: reference_date, t1_colname: target_end_date"
    add_check(hub, f"{{fn: opt_check_tbl_{function}, args: {{{dates}, {args}}}}}")
    assert found(hub).startswith(finding) if finding else not found(hub)


def test_a_round_has_its_own_arguments_on_top_of_the_default(hub):
    with (hub / "hub-config/validations.yml").open("a") as stream:
        stream.write("2025-02-08:\n  validate_model_data: {horizon_timediff: {args: {timediff: weeks(2)}}}\n")
    assert "which is 2 weeks from" in found(hub)
    assert not found(hub, FILE.replace("02-08", "02-01"))


def test_a_team_may_have_only_so_many_models(hub):
    add_check(hub, "{fn: opt_check_metadata_team_max_model_n, args: {n_max: 4}}", "validate_model_metadata")
    assert found(hub, METADATA).startswith("error ours the team may have 4 models, but has demo-baseline, ")
    (hub / "model-metadata/demo-high.yml").rename(hub / "model-metadata/demos-high.yml")
    assert not found(hub, METADATA)


@pytest.mark.parametrize(
    ("name", "old", "new", "finding"),
    [
        ("demo-bold.yaml", "true", "yes", ""),
        ("demo-bold.yml", "true", "'true'", 'metadata_matches_schema line 4: at /designated_model, "true" is not of'),
        ("demo-bold.yml", "methods", "method", "metadata_matches_schema line 3: Additional properties"),
        (
            "demo-bold.yml",
            "true",
            "true\nmethods: b",
            "metadata_matches_schema line 5: the key 'methods' is given twice",
        ),
        ("demo-bold.yml", "bold", "timid", "metadata_file_name line 1: by its team_abbr and model_abbr the file must"),
        ("demo-bold.json", "", "", "metadata_file_ext"),
        ("old/demo-bold.yml", "", "", "metadata_file_location"),
    ],
)
def test_metadata(hub, name, old, new, finding):
    (path := hub / "model-metadata" / name).parent.mkdir(exist_ok=True)
    path.write_text((hub / METADATA).read_text().replace(old, new))
    assert f"error {finding}" in found(hub, path) if finding else not found(hub, path)


@pytest.mark.parametrize(
    ("rule", "finding"),
    [
        ({"pattern": "^(a+)+$"}, "does not match"),
        ({"pattern": "^(?=a)(a|aa)+\\1$"}, "at /methods, "),
        ({"format": "uri"}, 'is not a "uri"'),
        ({"$ref": "#/$defs/short"}, "is not one of a, b, c and d"),
    ],
)
def test_a_schema_has_patterns_formats_and_references(hub, rule, finding):
    schema = {"properties": {"methods": rule}, "$defs": {"short": {"enum": list("abcd")}}}
    (hub / "hub-config/model-metadata-schema.json").write_text(json.dumps(schema))
    (hub / METADATA).write_text(f"methods: {'a' * 100}!")
    assert finding in found(hub, METADATA)


def test_version_1_lists_its_ids_as_type_id():
    hub = config({"task_ids": {}, "output_type": {"quantile": {"type_id": {"required": [0.25, 0.75]}}}})
    rows = pl.DataFrame({"output_type": "quantile", "output_type_id": [0.25, 0.75], "value": [1, 2]})
    assert [len(validate_rows(each, hub, "r", Limits())) for each in (rows, rows[:1])] == [0, 1]


DOUBLING = {f"d{n}": {"allOf": [{"$ref": f"#/$defs/d{n + 1}"}] * 2} for n in range(18)} | {"d18": {}}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("model-metadata-schema.json", '{"$ref": "admin.json"}', "at /$ref, 'admin.json' must be a part of this file"),
        ("model-metadata-schema.json", '{"$ref": "#"}', "has no end"),
        ("model-metadata-schema.json", json.dumps({"$defs": DOUBLING}), "too long"),
        ("model-metadata-schema.json", '{"properties": {"a": {"type": "uri"}}}', "at /properties/a/type, this is not"),
        ("validations.yml", "default:\n  validate_model_data:\n    a: {args: 1}", "line 3: at /default/validate_model"),
        ("validations.yml", "[" * 50, "validations.yml, line 1: this is nested too deeply"),
        ("admin.json", '{"timezone": "Mars"}', "admin.json: at /timezone, 'Mars' is no time zone"),
        ("tasks.json", '{"rounds": [{"model_tasks": [{"task_ids": {}}]}]}', "names no round_id"),
        ("tasks.json", "{", "tasks.json, line 1: this is not JSON"),
    ],
    ids=range(9),
)
def test_bad_config_is_refused_with_its_place(hub, name, text, cause):
    (hub / "hub-config" / name).write_text(text)
    with pytest.raises(InvalidInputError) as refusal:
        found(hub, [FILE, METADATA], submitted_at="2025-02-05T12:00Z")
    assert cause in str(refusal.value)


def test_a_link_brings_in_only_a_file_of_its_own_name(hub, tmp_path):
    copy = (hub / FILE).rename(tmp_path / (hub / FILE).name)
    (hub / FILE).symlink_to(copy)
    assert not found(hub)
    assert found(hub, copy) == "error file_location the file must lie in model-output/demo-bold"
    (hub / FILE).unlink()
    (hub / FILE).symlink_to(hub / "hub-config/admin.json")
    assert found(hub) == "error file_read this is a link to another file, or may not be read"
