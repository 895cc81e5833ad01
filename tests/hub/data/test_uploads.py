"""A stored hub gives what its folder gives, whatever its layout and output types."""

from dataclasses import replace

import polars as pl
import pytest

from app.services.hubs import analyses, stored, uploads
from app.storage import hubs
from panelscore.errors import InvalidInputError, StaleRevisionError
from panelscore.hub.data.uploads import receive_model_output
from panelscore.hub.models.options import EvaluationOptions, ReadingOptions
from panelscore.hub.models.stored import ModelOutputUpload, NewHub, TargetDataUpload
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.tables.archive import pack
from panelscore.tables.files import SourceFile
from tests.support.hubs import (
    ROUND,
    by_model,
    csv_file,
    evaluate,
    forecast,
    output,
    stored_copy,
    warning,
    write_config,
    write_csv,
    write_hub,
    zipped,
)


@pytest.fixture
def hub(hub_scope):
    return stored.create_hub(hub_scope, NewHub()).id


def submit(scope, hub, files):
    return uploads.submit_model_output(scope, hub, files, ModelOutputUpload())


def submit_truth(scope, hub, files, **options):
    return uploads.submit_target_data(scope, hub, files, TargetDataUpload(**options))


def scores(hub_scope, hub, revision=None, **options):
    return analyses.analyse_now(hub_scope, hub, EvaluationOptions(**options), revision)


def every_type(x):
    return [
        *forecast([x, x + 1, x + 2]),
        *output("sample", {"s1": x, "s2": 7}),
        *output("pmf", {"low": x / 10, "mid": 0.2, "high": 0.8 - x / 10}),
        *output("cdf", {1: x / 10, 5: 0.9}),
        *output("mean", {"NA": x}),
        *output("median", {"NA": x}),
    ]


@pytest.mark.slow
def test_a_zip_of_a_whole_hub_keeps_every_output_type_the_config_and_the_metadata(hub_scope, hub, tmp_path):
    write_hub(tmp_path, {"a": every_type(1), "b": every_type(2), "c": forecast([1, 2, 3])}, {"01": 3})
    oracle = output("pmf", {"low": 0, "mid": 1, "high": 0}) + output("mean", {"NA": 3})
    write_csv(tmp_path / "target-data/oracle-output.csv", [{"oracle_value": row.pop("value")} | row for row in oracle])
    task = {
        "task_ids": {"location": {}},
        "output_type": {"pmf": {"output_type_id": {"required": ["low", "mid", "high"]}}},
    }
    write_config(tmp_path, "tasks", {"rounds": [{"model_tasks": [task]}]})
    (tmp_path / "model-metadata").mkdir()
    (tmp_path / "model-metadata/a.yml").write_text("designated_model: true")
    assert len(submit(hub_scope, hub, zipped(tmp_path)).files) == 3
    submit_truth(hub_scope, hub, zipped(tmp_path))
    for options in [*({"output_type": kind} for kind in OUTPUT_TYPES), {"members": "designated"}]:
        ours, theirs = scores(hub_scope, hub, **options), evaluate(tmp_path, **options)
        assert (ours.rows, ours.counts) == (theirs.rows, theirs.counts)
    about = stored.get_hub(hub_scope, hub)
    assert (about.output_types, about.designated, about.n_files) == (list(OUTPUT_TYPES), {"a": True}, 5)
    assert submit(hub_scope, hub, zipped(tmp_path)).revision == about.revision


def test_metadata_sent_by_itself_makes_a_revision(hub_scope, hub):
    for model, mark in (("a", b"true"), ("b", b"true"), ("a", b"false")):
        receipt = submit(hub_scope, hub, [SourceFile(f"{model}.yml", b"designated_model: " + mark)])
    assert (receipt.revision, receipt.files) == (4, [])
    assert [stored.get_hub(hub_scope, hub, n).designated for n in (1, 2, 4)] == [
        {},
        {"a": True},
        {"a": False, "b": True},
    ]
    with pytest.raises(InvalidInputError, match="not YAML"):
        submit(hub_scope, hub, [SourceFile("a.yml", b"[")])


def test_a_file_that_was_stored_without_its_samples_is_named_and_can_be_sent_again(hub_scope, hub):
    name, samples = f"{ROUND}-a.csv", output("sample", {"s1": 1})
    whole = csv_file(name, forecast([1, 2, 3]) + samples)
    [(contents, _)], [(_, quantiles)] = (
        receive_model_output([file], ModelOutputUpload(), hub_scope.config, None).packed
        for file in (whole, csv_file(name, forecast([1, 2, 3])))
    )
    with hub_scope.database.write() as connection:  # as release 1.0.0 did
        hubs.revise(
            connection,
            stored.locked_hub(connection, hub_scope, hub),
            [(contents.model_copy(update={"output_types": {}}), quantiles)],
            [],
        )
    submit(hub_scope, hub, [csv_file(f"{ROUND}-b.csv", samples)])
    submit_truth(hub_scope, hub, [csv_file("truth.csv", [{"location": "01", "observation": 3}])])
    assert [row.model_id for row in scores(hub_scope, hub).rows] == ["a"]
    assert f"Upload again: {name}" in warning(scores(hub_scope, hub, output_type="sample"), "output_type_not_stored")
    assert submit(hub_scope, hub, [whole]).files[0].outcome == "superseding"
    assert by_model(scores(hub_scope, hub, output_type="sample"), "crps") == {"a": 2, "b": 2}


def test_an_upload_with_one_flawed_row_is_refused_whole(hub_scope, hub):
    rows = [*forecast([1, 2, 3]), {"location": "02", "value": 1}]
    with pytest.raises(InvalidInputError, match="line 5: the row has no output_type"):
        submit(hub_scope, hub, [csv_file(f"{ROUND}-a.csv", rows[:3]), csv_file(f"{ROUND}-b.csv", rows)])
    with pytest.raises(InvalidInputError, match="'<5' is not a number"):
        submit_truth(hub_scope, hub, [csv_file("t.csv", [{"observation": 1}, {"observation": "<5"}])])
    assert stored.get_hub(hub_scope, hub).revision == 1


def test_snapshots_with_a_column_for_each_target(hub_scope, hub):
    submit(hub_scope, hub, [csv_file(f"{ROUND}-a.csv", forecast([0], [0.5], target="flu", location="N"))])
    files = [
        csv_file(f"{day}-x.csv", [{"geo": "N", "f": y}])
        for day, y in (("2025-01-08", 1), ("2025-01-15", 2), ("latest", 3))
    ]
    renames = ["geo=location", "f=flu"]
    submit_truth(hub_scope, hub, files, rename_columns=renames)
    days = ("2025-01-09", "2025-01-16", None)
    assert [scores(hub_scope, hub, as_of=day).rows[0].wis for day in days] == [1, 2, 3]
    later = csv_file("2025-01-22-x.csv", [{"geo": "N", "f": 4}])
    submit_truth(hub_scope, hub, [later], rename_columns=renames, as_of="2025-01-22")
    assert scores(hub_scope, hub).rows[0].wis == 4


def test_task_ids_can_be_renamed_after_the_upload(hub_scope, hub):
    submit(hub_scope, hub, [csv_file(f"{ROUND}-a.csv", forecast([0], [0.5]))])
    submit_truth(hub_scope, hub, [csv_file("t.csv", [{"geo": "01", "rate": 9, "observation": 4}])])
    assert scores(hub_scope, hub, rename_columns=["geo=location"]).rows[0].wis == 4
    with pytest.raises(InvalidInputError, match="give that with the upload"):
        scores(hub_scope, hub, rename_columns=["rate=observation"])


def test_a_change_to_a_hub_that_has_moved_on_is_refused(hub_scope, hub):
    files = [csv_file(f"{ROUND}-a.csv", forecast([0], [0.5]))]
    receipt = submit(replace(hub_scope, idempotency_key="key", if_match={1}), hub, files)
    assert submit(replace(hub_scope, idempotency_key="key", if_match={1}), hub, files) == receipt
    for change in (
        lambda: submit(replace(hub_scope, if_match={1}), hub, files),
        lambda: submit_truth(replace(hub_scope, if_match={1}), hub, [csv_file("t.csv", [{"observation": 1}])]),
        lambda: stored.withdraw_file(replace(hub_scope, if_match={1}), hub, receipt.files[0].id),
        lambda: stored.delete_hub(replace(hub_scope, if_match={1}), hub),
    ):
        with pytest.raises(StaleRevisionError, match="now at revision 2"):
            change()
    assert stored.withdraw_file(replace(hub_scope, if_match={2}), hub, receipt.files[0].id) == 3


def test_a_long_table_is_stored_as_a_file_for_each_model_and_round(hub_scope, hub):
    def table(value):
        row = {"location": "01", "quantile_level": 0.5, "observed": 4}
        pairs = (("a", ROUND, 0), ("a", "2025-01-11", 2), ("b", ROUND, value))
        return [csv_file("all-models.csv", [row | {"model": m, "origin_date": d, "predicted": x} for m, d, x in pairs])]

    receipt = submit(hub_scope, hub, table(3))
    assert [(file.model_id, file.round_id) for file in receipt.files] == [
        ("a", ROUND),
        ("a", "2025-01-11"),
        ("b", ROUND),
    ]
    assert "send it as target data too" in warning(receipt, "observations_not_stored")
    submit_truth(hub_scope, hub, table(3))
    submit(hub_scope, hub, table(4))
    assert by_model(scores(hub_scope, hub), "wis") == {"a": 3, "b": 0}
    with pytest.raises(InvalidInputError, match="same model and round"):
        submit(hub_scope, hub, [*table(4), csv_file(f"{ROUND}-a.csv", forecast([1], [0.5]))])


def test_a_check_sees_every_output_type_and_takes_no_correction_for_a_conflict(hub_scope, hub):
    submit(hub_scope, hub, [csv_file(f"{ROUND}-a.csv", every_type(1)[:-2] + output("mean", {"NA": "x"}))])

    def codes(revision=None):
        return [flaw.code for flaw in analyses.check_stored(hub_scope, hub, ReadingOptions(), revision).flaws]

    for name, value in (("first.csv", 1), ("corrected.csv", 2)):
        submit_truth(hub_scope, hub, [csv_file(name, [{"location": "01", "observation": value}])])
    assert (codes(), codes(revision=2)) == (["forecast_refused"], ["no_truth", "forecast_refused"])


def test_arrow_files_in_a_folder_in_an_archive_and_as_a_long_table(hub_scope, tmp_path):
    folder = write_hub(tmp_path / "hub", {"a": forecast([0], [0.5])}, {"01": 4})
    for path in list(folder.rglob("*.csv")):
        pl.read_csv(path, schema_overrides={"location": pl.String}).write_ipc(path.with_suffix(".arrow"))
        path.unlink()
    [table] = folder.glob("model-output/a/*")
    results = (
        evaluate(folder),
        scores(hub_scope, stored_copy(hub_scope, folder)),
        evaluate(table, folder / "target-data"),
    )
    assert [by_model(result, "wis") for result in results] == [{"a": 4}] * 3


def test_a_file_is_left_out_by_the_name_that_its_refusal_has(hub_scope, hub, tmp_path):
    write_hub(tmp_path, dict.fromkeys(["hub-baseline", "a-b", "c-d"], forecast([1, 2, 3])))
    (tmp_path / "model-output" / "a-b" / f"{ROUND}-a-b.csv").write_text("no,forecast\n")
    with pytest.raises(InvalidInputError) as refusal:
        submit(hub_scope, hub, zipped(tmp_path))
    options = ModelOutputUpload(leave_out=[f"{refusal.value.faults[0].file}\nb.csv"])
    receipt = uploads.submit_model_output(hub_scope, hub, zipped(tmp_path), options)
    assert f"{ROUND}-a-b.csv" in warning(receipt, "file_left_out")
    held = stored.get_hub(hub_scope, hub)
    assert (held.models, held.own_models) == (["c-d", "hub-baseline"], ["hub-baseline"])


@pytest.mark.parametrize(
    ("send", "name", "code"),
    [
        (submit_truth, f"model-output/a-b/{ROUND}-a-b.csv", "no_truth"),
        (submit, "target-data/truth.csv", "no_forecasts"),
    ],
)
def test_an_archive_with_only_the_other_part_of_a_hub_is_told_so(hub_scope, hub, send, name, code):
    with pytest.raises(InvalidInputError, match="The archive has") as refusal:
        send(hub_scope, hub, [SourceFile("hub.zip", pack([SourceFile(name, b"a,b\n")]))])
    assert refusal.value.code == code
