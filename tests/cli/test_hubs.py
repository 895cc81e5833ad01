import csv
import io
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from tests.support.environment import ROOT
from tests.support.hubs import EXAMPLE_HUB, backtest, copy_example, ensemble, forecast, read_csv, write_csv, write_hub


def run(*arguments, status=0):
    result = CliRunner().invoke(main, ["hub", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_flusight_as_csv_with_the_columns_of_hubevals(shared_data):
    conditions = ["--where", "horizon=0,1,2,3", "--where", "location!=US"]
    hub, output = shared_data / "hub" / "flusight", ["--by", "reference_date", "--format", "csv"]
    assert len(rows(run("evaluate", hub, *conditions, *output))) == 28
    result = run("evaluate", hub, *conditions, "--where", "location!=72", *output)
    published = read_csv(shared_data / "hub" / "published" / "scores_by_reference_date.csv")
    published = {(row["model_id"], row["reference_date"]): row for row in published}
    for row in rows(result):
        for name in ("n", "wis", "ae_median", "interval_coverage_50", "interval_coverage_95"):
            assert float(row[name]) == pytest.approx(float(published[row["model_id"], row["reference_date"]][name]))
    assert "has no target column" in result.stderr


def test_the_table_and_the_counts():
    result = run("evaluate", EXAMPLE_HUB, "--baseline", "demo-baseline", "--intervals", "50,90", "--test", "ks")
    heading, _, header, _, *lines = result.stdout.splitlines()
    assert heading.startswith("wk inc hosp: 36 tasks in 5 rounds, 2025-01-04 to 2025-02-01, truth as of ")
    assert " ".join(header.split()) == "# model_id skill 95% interval n share wis in_50 in_90 sa_robust"
    assert [line.split()[1] for line in lines[:4]] == ["demo-sound", "demo-bold", "demo-high", "demo-baseline"]
    assert "192 forecasts in 24 files: 144 used, 0 filtered out, 48 without truth, 0 refused" in result.stderr
    assert "assume independent" not in result.stderr  # that is about sa, which only CSV and JSON have
    assert "assume independent" in run("evaluate", EXAMPLE_HUB, "--format", "csv").stderr


@pytest.mark.parametrize("length", [5, 30, 150])
def test_the_table_fits_100_characters(tmp_path, length):
    values = {"b" * length: [-1e-9, 1e-8, 1e-7], "a" * length: [1e20, 2e30, 3e40]}
    write_hub(tmp_path, {name: forecast(own, location="p" * 150) for name, own in values.items()}, {"p" * 150: 0})
    lines = run("evaluate", tmp_path, "--by", "location").stdout.splitlines()
    assert max(map(len, lines)) <= 100
    assert [line.split()[1][:3] for line in lines if line.split()[:1] in (["1"], ["2"])][-2:] == ["bbb", "aaa"]


def test_weights_go_through_a_file_into_the_ensemble(tmp_path):
    (tmp_path / "weights.csv").write_text(run("weights", EXAMPLE_HUB, "--by", "location", "--format", "csv").stdout)
    values = [float(row["value"]) for row in rows(run("ensemble", EXAMPLE_HUB, "--weights", tmp_path / "weights.csv"))]
    expected = ensemble(EXAMPLE_HUB, scheme="inverse_wis", by=["location"])
    assert values == pytest.approx([row.value for row in expected.rows])


def test_candidates_take_the_shared_flags_unless_they_set_their_own():
    flags = [
        "--scheme",
        "equal",
        "--scheme",
        "inverse_wis power=2 method=mean by=location+horizon",
        "--method",
        "median",
    ]
    own = {"scheme": "inverse_wis", "power": 2, "by": ["location", "horizon"]}
    expected = backtest(EXAMPLE_HUB, candidates=[{"scheme": "equal", "method": "median"}, own])
    summary = json.loads(run("backtest", EXAMPLE_HUB, *flags, "--format", "json").stdout)["summary"]
    assert [row["wis"] for row in summary] == [row.wis for row in expected.summary]
    by_round = rows(run("backtest", EXAMPLE_HUB, *flags, "--by-round", "--format", "csv"))
    assert [float(row["wis"]) for row in by_round] == [row.wis for row in expected.rows]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["evaluate", EXAMPLE_HUB, "--where", "horizon"], "--where: a condition is a column"),
        (["evaluate", EXAMPLE_HUB, "--by", "age"], "--by: the hub has no column 'age'"),
        (["evaluate", EXAMPLE_HUB, "--as-of", "1/2/2025"], "--as-of: a date is written as YYYY-MM-DD"),
        (["ensemble", EXAMPLE_HUB, "--round", "7"], "--round: the hub has no round 7"),
        (["backtest", EXAMPLE_HUB, "--scheme", "sa size=3"], "--scheme size"),
        (["evaluate", ROOT / "docs"], "has no model-output folder"),
    ],
)
def test_mistakes_name_the_flag(arguments, cause):
    assert cause in run(*arguments, status=1).stderr


def test_a_folder_says_what_it_passes_over(tmp_path):
    hub = copy_example(tmp_path)
    path = next(hub.glob("model-output/*/*.csv"))
    write_csv(path, [row | {"location_name": "Somewhere"} for row in read_csv(path)])
    path.with_suffix(".rds").touch()
    (hub / "hub-config").rename(hub / "aside")
    assert "Forecasts that differ in it count as different tasks" in run("evaluate", hub).stderr

    (hub / "aside").rename(hub / "hub-config")
    result = run("evaluate", hub)
    assert result.stdout == run("evaluate", EXAMPLE_HUB).stdout
    assert "'location_name' is not among the hub's task ids" in result.stderr
    assert ".rds" in result.stderr


@pytest.mark.slow
def test_other_commands_start_without_the_heavy_libraries():
    script = (
        "import sys; from panelscore.cli.main import main\n"
        "for words in ['--help'], ['hub', '--help'], ['score', 'examples/panel.json']: "
        "main(words, standalone_mode=False)\n"
        "assert 'polars' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT, capture_output=True)


def test_a_leaderboard_explains_the_point_masses_that_the_terminal_leaves_unsaid():
    result = run("evaluate", EXAMPLE_HUB, "--format", "html")
    assert "can add a hump" in result.stdout
    assert "falls on a jump" not in result.stderr
