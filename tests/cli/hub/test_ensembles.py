import csv
import io

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from tests.support.hubs import EXAMPLE_HUB, read_csv


def hub(command, *flags, code=0):
    done = CliRunner().invoke(main, ["hub", command, str(EXAMPLE_HUB), *map(str, flags)], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def test_the_tables_fit_a_terminal_and_have_the_best_first():
    long = "inverse_wis power=8 min_rounds=1 method=linear_pool by=location+horizon window=100"
    lines = hub("backtest", "--scheme", long, "--scheme", "equal").stdout.splitlines()
    assert max(map(len, lines)) <= 100
    assert [line.split()[0] for line in lines[2:]] == ["equal", "inverse_wis"]

    lines = hub("weights", "--scheme", "sa", "--by", "location,horizon").stdout.splitlines()
    assert max(map(len, lines)) <= 100
    assert lines[0] == "location 01, horizon 0"
    shown = [float(line.split()[1]) for line in lines[3:7]]
    assert shown == sorted(shown, reverse=True)


def test_forecasts_holds_each_rounds_ensemble(tmp_path):
    flags = ["--scheme", "adaptive", "--lag-days", 3]
    done = hub("backtest", *flags, "--reference", "demo-baseline", "--forecasts", tmp_path / "all.csv")
    assert "demo-baseline" in done.stdout
    rows = read_csv(tmp_path / "all.csv")
    assert {row.pop("model_id") for row in rows} == {"adaptive"}
    last = list(csv.DictReader(io.StringIO(hub("ensemble", *flags, "--where", "model_id!=demo-baseline").stdout)))
    assert rows[-len(last) :] == last

    assert "exists" in hub("backtest", "--forecasts", tmp_path / "all.csv", code=1).stderr
    assert "End it in .csv" in hub("backtest", "--forecasts", tmp_path / "all.parquet", code=2).stderr


@pytest.mark.parametrize(
    ("flags", "start"),
    [
        (["--format", "html"], "<!DOCTYPE html>"),
        (["--by-round", "--format", "csv"], "round_id,name,n,wis,relative_wis"),
    ],
)
def test_other_forms_of_a_backtest(flags, start):
    assert hub("backtest", *flags).stdout.lstrip().startswith(start)
