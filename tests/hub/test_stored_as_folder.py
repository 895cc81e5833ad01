"""Every shared hub gives the same results from its folder and when it is stored."""

import re
import shutil
from dataclasses import replace

import pytest

from app.services.hubs import analyses, stored, uploads
from panelscore import InvalidInputError
from panelscore.hub.checking import check_hub
from panelscore.hub.data.sources import load_hub
from panelscore.hub.formats.folder import load
from panelscore.hub.models import options as asked
from panelscore.hub.models.stored import NewHub, TargetDataUpload
from panelscore.hub.work import analyse
from tests.compatibility.test_results import differences
from tests.support.environment import SHARED_DATA
from tests.support.hubs import zipped
from tests.support.release import for_a_release

SHARED = SHARED_DATA.parent
READING = {
    "sunday-origin": {"date_offset_days": -1},
    "wide-truth": {"rename_columns": ["time=target_end_date", "geo_value=location", "flu=wk flu hosp"]},
}
LONG_TABLES = [
    ("cases/hub/long-table/forecasts.csv", "forecasts.csv"),
    ("cases/hub-week/family-parameter/forecasts.csv", "targets.csv"),
    ("cases/hub-week/long-table-team-abbr/split.csv", "oracle.csv"),
    ("cases/hub-week/long-table-team-abbr/with-id.csv", "oracle.csv"),
    ("data/hub/hubevals/all_types_outputs.csv", "all_types_oracle.csv"),
    ("data/hub/hubevals/forecast_outputs.csv", "forecast_oracle_output.csv"),
    ("data/hub/scoringutils/example_quantile.csv", "example_quantile.csv"),
]
FOLDERS = sorted(
    {
        path.parent.relative_to(SHARED).as_posix()
        for name in ("model-output", "data-*", "hub-config")
        for place in ("cases/*/*", "cases/*/*/hub", "data/hub/*", "data/hub/seasons/*")
        for path in SHARED.glob(f"{place}/{name}")
    }
)
QUICK = [name for name in FOLDERS if "ignores-oracle" in name]
# What only a search of a folder, or an upload's receipt, can say.
OF_THE_WAY_IN = {"truth_file_assumed", "file_ignored", "rounds_by_week"}


def outcome(work, *given):
    """A result with no revision and no wording, or None if it is refused."""
    try:
        result = work(*given).model_dump(exclude={"revision"})
    except InvalidInputError:
        return None
    for name in {"warnings", "flaws"} & result.keys():
        found = (each for each in result.pop(name) if each["code"] not in OF_THE_WAY_IN)
        result[f"codes of {name}"] = sorted((each["code"], each.get("line") or 0) for each in found)
    return result


def questions(hub, reading):
    """Each analysis of each output type."""
    middle = hub.rounds[len(hub.rounds) // 2]
    days = [None, "2100-01-01", *re.findall(r"^\d{4}-\d\d-\d\d$", middle)]
    for output_type in hub.output_types:
        own = reading | {"output_type": output_type}
        yield from (asked.EvaluationOptions(as_of=day, **own) for day in days)
        yield asked.WeightsOptions(**own)
        yield from (asked.EnsembleOptions(scheme=scheme, **own) for scheme in ("equal", "inverse_wis"))
        yield asked.BacktestOptions(candidates=[{"scheme": "equal"}, {"scheme": "inverse_wis"}], **own)


def assert_the_same(scope, hub_id, source, truth=(), reading=None):
    limits, reading, answered = scope.config, reading or {}, 0
    for options in questions(stored.get_hub(scope, hub_id), reading):
        expected = outcome(lambda each: analyse(load_hub(source, each, limits, truth), each), options)
        found = list(differences(outcome(analyses.analyse_now, scope, hub_id, options), expected))
        assert found == [], options
        answered += expected is not None
    assert answered
    options = asked.ReadingOptions(**reading)
    expected = outcome(check_hub, source, options, limits, truth)
    assert outcome(analyses.check_stored, scope, hub_id, options) == expected


@pytest.fixture(scope="module")
def roomy_scope(hub_scope):
    room = dict.fromkeys(("max_hub_request_values", "max_request_cost", "max_batch"), 10**12)
    return replace(hub_scope, config=hub_scope.config.model_copy(update=room))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*QUICK, *for_a_release(*(name for name in FOLDERS if name not in QUICK))])
def test_a_folder(roomy_scope, shared_cases, shared_data, tmp_path, name):
    folder, reading = shutil.copytree(SHARED / name, tmp_path / "hub"), READING.get(name.rpartition("/")[2], {})
    hub, form = (
        stored.create_hub(roomy_scope, NewHub()).id,
        TargetDataUpload(rename_columns=reading.get("rename_columns", [])),
    )
    for _ in range(3):
        try:
            uploads.submit_model_output(roomy_scope, hub, zipped(folder), form)
            break
        except InvalidInputError as error:  # an upload is whole or nothing, where a folder passes over a file
            for file in {fault.file for fault in error.faults}:
                (tmp_path / file).unlink()
    if any(folder.glob("*-truth")) or (folder / "target-data").exists():
        uploads.submit_target_data(roomy_scope, hub, zipped(folder), form)
    assert_the_same(roomy_scope, hub, folder, reading=reading)


@pytest.mark.slow
@pytest.mark.parametrize("names", for_a_release(*LONG_TABLES), ids=lambda names: names[0])
def test_a_long_table(roomy_scope, shared_cases, shared_data, names):
    table, hub = SHARED / names[0], stored.create_hub(roomy_scope, NewHub()).id
    truth = table.with_name(names[1])
    uploads.submit_model_output(roomy_scope, hub, [load(table)], TargetDataUpload())
    uploads.submit_target_data(roomy_scope, hub, [load(truth)], TargetDataUpload())
    assert_the_same(roomy_scope, hub, table, () if truth == table else truth)


def test_the_hubs_are_found(shared_cases, shared_data):
    known = {"cases/hub/legacy-zoltar", "cases/hub-week/stray-round", "cases/validation/formats", "data/hub/flusight"}
    assert known | {"data/hub/seasons/flu-2024"} < set(FOLDERS)
    assert len(QUICK) == 1
