"""The verdicts of hubValidations on synthetic files, and real files that a hub has accepted."""

import csv
from itertools import groupby

import pytest

import panelscore
from tests.support.environment import SHARED_DATA, require

SHARED = SHARED_DATA.parent
# hubValidations passes these against its own documented rules.
STRICTER = {
    ("quantiles", "team-m04"): "rows_unique",
    ("quantiles", "team-m30"): "rows_unique",
    ("categories", "team-m04"): "value_col_valid",
}


@pytest.fixture(autouse=True)
def _shared():
    require((SHARED / "cases").is_dir(), "../shared is absent")


def checks_by_file(result):
    return {file: {each.check for each in own} for file, own in groupby(result.findings, lambda each: each.file)}


@pytest.mark.parametrize("hub", ["quantiles", "categories", "samples", "formats"])
def test_the_verdicts_of_hubvalidations(hub):
    with (SHARED / "cases/validation/verdicts.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["hub"] == hub]
    expected = {row["file"]: STRICTER.get((hub, row["file"].split("/")[1]), row["checks"]).split() for row in rows}
    result = panelscore.hub.validate(SHARED / "cases/validation" / hub, expected)
    assert checks_by_file(result) == {file: set(checks) for file, checks in expected.items() if checks}
    assert result.files == len(rows) > 15


def test_each_breach_of_the_config_is_named():
    result = panelscore.hub.validate(SHARED / "cases/hub-week" / "breaks-tasks-json")
    said = {finding.file.split("/")[1]: finding.message for finding in result.findings}
    assert list(said) == ["dog-negative", "elm-place", "fir-levels", "gum-target", "haw-horizon"]
    causes = ["the minimum 0", "'nowhere'", "output_type_id 0.025 and 0.975", "'wk vists'", "requires the horizon 1"]
    assert all(cause in message for cause, message in zip(causes, said.values(), strict=True))


@pytest.mark.parametrize("case", ["check-one-file", "own-designation"])
def test_a_sound_hub_needs_no_truth(case):
    result = panelscore.hub.validate(SHARED / "cases/hub-week" / case)
    assert (result.findings, result.files >= 3) == ([], True)


def test_real_files_pass_except_for_the_peak_weeks_that_the_config_has_since_dropped():
    hub = SHARED / "data/hub/flusight"
    result = panelscore.hub.validate(hub, hub.glob("model-output/*/2025-01-11-*"))
    assert result.files == 8
    assert list(checks_by_file(result)) == ["model-output/FluSight-ensemble/2025-01-11-FluSight-ensemble.csv"]
    assert all("peak week inc flu hosp" in finding.message for finding in result.findings)
