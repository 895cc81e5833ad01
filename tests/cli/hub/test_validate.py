import subprocess
import sys

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from tests.support.hubs import EXAMPLE_HUB, copy_example

FILE = "model-output/demo-bold/2025-02-08-demo-bold.csv"


def run(*arguments):
    return CliRunner().invoke(main, ["hub", "validate", *map(str, arguments)], catch_exceptions=False)


def test_the_example_hub_passes():
    result = run(EXAMPLE_HUB)
    assert (result.exit_code, result.stdout) == (0, "29 files checked, no errors.\n")


def test_a_file_is_named_from_the_hub_or_from_here_and_others_are_passed_over(tmp_path, monkeypatch):
    hub = copy_example(tmp_path)
    (hub / FILE).write_text((hub / FILE).read_text().replace(",04,", ",99,"))
    monkeypatch.chdir(hub / "model-output")
    for name in (FILE, FILE.removeprefix("model-output/"), hub / FILE, "demo-bold"):
        result = run(hub, name, "target-data/time-series.csv", "--format", "csv")
        header, row = result.stdout.splitlines()
        assert (result.exit_code, header) == (1, "file,check,severity,message")
        assert row.startswith(
            f"{FILE},valid_vals,error,\"line 56: the location '99' is not allowed; the config lists 01"
        )
        assert "not checked: target-data/time-series.csv" in result.stderr


def test_no_text_can_end_an_annotation_or_start_one(tmp_path, monkeypatch):
    hub, name = copy_example(tmp_path), "model-output/a,b::c\n::warning::%0A"
    (hub / FILE).write_text((hub / FILE).read_text().replace(",04,", ',"5%\n::notice::x",', 1))
    monkeypatch.chdir(hub.parent)
    first, second = run(hub, FILE, name, "--format", "github").stdout.splitlines()
    assert first.startswith(f"::error file={hub.name}/{FILE},title=valid_vals,line=56::line 56: the location '5%25\\n:")
    assert second.startswith(f"::error file={hub.name}/model-output/a%2Cb%3A%3Ac\ufffd%3A%3Awarning%3A%3A%250A,title=")


@pytest.mark.slow
def test_it_loads_none_of_the_scoring():
    command = [sys.executable, "-X", "importtime", "-m", "panelscore", "hub", "validate", EXAMPLE_HUB, FILE]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert ("polars" in imported, "scipy" in imported) == (True, False)
