import json
from datetime import date

import polars as pl
import pytest

from panelscore.hub.formats.documents import read_yaml
from panelscore.hub.formats.hub_config import TASKS, read_hub_config
from panelscore.hub.formats.stored import pack_config, unpack_config
from panelscore.tables.files import SourceFile

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25))
CHAIN = "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))


def read(name, text):
    return read_hub_config([SourceFile(name, text.encode())])


def one_task(**parts):
    return json.dumps({"rounds": [{"model_tasks": [{"task_ids": {}, **parts}]}]})


def pmf_task(target, categories, **task_ids):
    return {
        "task_ids": {name: {"optional": values} for name, values in {"target": [target], **task_ids}.items()},
        "output_type": {"pmf": {"output_type_id": {"required": categories}}},
    }


def test_comments_and_last_commas_are_allowed_and_text_stays_as_it_is():
    text = """{"schema": "https://example.org/*", // the "rounds"
        "rounds": [{"model_tasks": [{/* a,
        b */ "task_ids": {"a//b": {}, "c,]": {},},}]}]}"""
    config, flaws = read(TASKS, text)
    assert (config.task_ids, flaws) == (["a//b", "c,]"], [])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (TASKS, "/* one\ntwo */ {]", "line 2: this is not JSON"),
        (TASKS, '{"rounds": 3}', "at /rounds, this must be a list"),
        (TASKS, '{"rounds": [{}]}', "at /rounds/0/model_tasks, this is missing"),
        (TASKS, one_task(task_ids={"a": {"required": [[1]]}}), "/task_ids/a/required/0, this must be text"),
        (TASKS, one_task(task_ids={"a": {"required": ["\ud800"]}}), "holds a control character"),
        (TASKS, one_task(output_type={"mean": {"value": {"minimum": "0"}}}), "/mean/value/minimum, this must be a num"),
        (TASKS, "[" * 100_000, "nested too deeply"),
        (TASKS, "[" * 40 + "]" * 40, "nested too deeply"),
        (TASKS, " " * 9_000_000, "longer than"),
        ("model-metadata/a.yml", "a: 1\nb: [", "this is not YAML"),
        ("model-metadata/a.yml", "[" * 50_000, "nest"),
        ("model-metadata/a.yml", LAUGHS, "aliases"),
        ("model-metadata/a.yml", CHAIN, "nested too deeply"),
        ("model-metadata/a.yml", "a: &a [*a]", "no anchor"),
        ("model-metadata/a.yml", "a: 1\ndesignated_model: 1", "line 2: at /designated_model, '1' is not one of true"),
    ],
    ids=range(15),
)
def test_what_cannot_be_read_is_a_flaw(name, text, cause):
    config, [flaw] = read(name, text)
    assert cause in str(flaw)
    assert (config.task_ids, config.designated, config.tasks.rounds) == (None, {}, ())


def test_yaml_is_read_as_r_reads_it_and_runs_nothing():
    text = "a: &a {day: 2025-01-04, n: 1, x: 1.0, v: '1.0', fips: 01, ok: yes}\nb: {<<: *a, n: ~}\nc: !expr stop()"
    first = {"day": "2025-01-04", "n": 1, "x": 1.0, "v": "1.0", "fips": "01", "ok": True}
    assert read_yaml("a.yml", text).value == {"a": first, "b": first | {"n": None}, "c": "stop()"}


def test_a_designation_of_the_hubs_own_is_not_designated():
    config, flaws = read("model-metadata/a-b.yml", "team_model_designation: hub_baseline")
    assert (config.designated, config.described, flaws) == ({"a-b": False}, ["a-b"], [])


@pytest.mark.parametrize(
    ("output", "is_required"),
    [
        ({"output_type_id": {"required": ["NA"], "optional": None}}, True),
        ({"output_type_id": {"required": None, "optional": ["NA"]}}, False),
        ({"output_type_id_params": {"is_required": True}}, True),
        ({"output_type_id": {"required": None}, "is_required": True}, True),
        ({"output_type_id": {"required": [0.5]}, "is_required": False}, False),
    ],
)
def test_each_version_of_the_schema_says_what_is_required_in_its_own_way(output, is_required):
    config, _ = read(TASKS, one_task(output_type={"any": output}))
    assert config.tasks.rounds[0].model_tasks[0].outputs["any"].is_required is is_required


def test_metadata_with_no_keys_goes_by_its_id_and_an_empty_id_is_a_missing_one():
    metadata = [{"target_id": "a", "time_unit": "month"}, {"target_id": "b", "time_unit": "day"}]
    mean = {"mean": {"output_type_id": {"optional": [""]}}}
    text = one_task(task_ids={"target": {"optional": list("abc")}}, output_type=mean, target_metadata=metadata)
    tasks = read(TASKS, text)[0].tasks
    assert [(each.id, each.time_unit) for each in tasks.targets] == [("a", "month"), ("b", "day"), ("c", "month")]
    assert tasks.find({"target": "b"}, "mean").output.ids.allowed == {None}


def test_a_row_takes_the_model_task_of_its_round_and_target():
    old = [pmf_task("a", ["lo", "hi"], day=["2025-01-04"], age=[1.0, 1e-05])]
    new = [pmf_task(*each, day=["2026-01-03"], age=[age]) for *each, age in [("a", ["x"], 1), ("a", ["y"], 2)]]
    due = {"start": "2025-01-01", "end": "2025-01-05"}
    about = {"round_id_from_variable": True, "round_id": "day", "submissions_due": due}
    config, _ = read(TASKS, json.dumps({"rounds": [about | {"model_tasks": each} for each in (old, new)]}))
    tasks = unpack_config(pack_config(config)).tasks
    rows = [("2025-01-04", "a", "9"), ("2026-01-03", "a", "2"), ("2027-01-02", "a", "1"), ("2025-01-04", "b", "1")]
    specs, which = tasks.assign(pl.DataFrame(rows, ["round_id", "target", "age"], orient="row"), "pmf")
    assert [n if n is None else specs[n].output.ids.listed for n in which] == [("lo", "hi"), ("y",), ("x",), None]
    assert tasks.by_id["2025-01-04"].model_tasks[0].values("age").listed == ("1", "0.00001")
    assert tasks.by_id["2025-01-04"].due == (date(2025, 1, 1), date(2025, 1, 5))
    assert [tasks.column_types[name] for name in ("day", "age", "output_type_id")] == ["Date", "double", "character"]


def test_the_config_that_release_1_1_0_stored_still_tells_its_targets():
    stored = b'{"task_ids": ["t"], "horizon_days": 7, "targets": [{"keys": {"t": "a"}, "categories": ["lo", "hi"]}]}'
    spec = unpack_config(stored).tasks.find({"t": "a"}, "pmf")
    assert (spec.output.ids.listed, spec.target.type, spec.target.time_unit) == (("lo", "hi"), "ordinal", "week")
