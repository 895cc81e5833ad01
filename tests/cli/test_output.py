"""Tables, files and warnings of the commands."""

import io
import json
import os
import subprocess
import sys

import openpyxl
import polars as pl
import pytest
from click.testing import CliRunner

import panelscore
from panelscore.cli.main import main
from panelscore.cli.terminal import show_warnings
from panelscore.errors import Proposal
from panelscore.models.base import Notice
from panelscore.wording import named
from tests.support.environment import ROOT

EXAMPLE = str(ROOT / "examples" / "panel.json")


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize("name", ["experts", "quantiles", "answers"])
def test_score_writes_any_table_with_every_digit(name):
    expected = panelscore.score(EXAMPLE, detail=True).table(name)
    written = run("score", EXAMPLE, "--table", name, "--format", "csv").stdout
    assert pl.read_csv(io.StringIO(written), schema=expected.schema).equals(expected)
    assert json.loads(run("score", EXAMPLE, "--table", name, "--format", "json").stdout) == expected.to_dicts()


def test_the_ending_of_the_output_gives_the_format(tmp_path):
    for name in ("scores.xlsx", "scores.csv", "scores.json"):
        assert run("score", EXAMPLE, "-o", tmp_path / name).stdout == ""
    assert openpyxl.load_workbook(tmp_path / "scores.xlsx").sheetnames == [
        "experts",
        "quantiles",
        "settings",
        "warnings",
    ]
    assert (tmp_path / "scores.csv").read_text().startswith("id,role,")
    assert len(json.loads((tmp_path / "scores.json").read_text())["experts"]) == 5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "answers.csv"], "answers.csv exists"),
        (["-o", "scores.pdf"], "ends in one of .txt, .json, .csv, .xlsx"),
        (["-o", "scores.xlsx", "--format", "csv"], "the ending of --output says xlsx"),
        (["-o", "scores.docx", "--format", "csv"], "End it in .csv"),
        (["-o", "scores.PDF", "--format", "table"], "End it in .txt"),
        (["--table", "expert"], "This result has experts, quantiles"),
    ],
)
def test_a_slip_costs_no_file(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "answers.csv").write_text("mine")
    assert message in run("score", EXAMPLE, *flags).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_weightings_gives_the_librarys_table_and_its_verdict():
    found = panelscore.compare_weightings(EXAMPLE)
    shown = run("weightings", EXAMPLE).stdout
    assert found.verdict.message in " ".join(shown.split())
    assert max(map(len, shown.splitlines())) <= 100
    assert json.loads(run("weightings", EXAMPLE, "--format", "json").stdout) == found.model_dump(mode="json")


def test_warnings_are_grouped_by_code_and_proposals_are_flags(capsys):
    many = [Notice(code="wide", message=f"E{n} is wide.", expert=f"E{n}") for n in range(15)]
    choice = Proposal("Keep the experts.", {"where": ["type=Main expert"]})
    show_warnings([many[0], Notice(code="split", message="A column splits them.", proposals=[choice]), *many[1:]])
    assert capsys.readouterr().err.splitlines() == [
        f"warning: E0 is wide. Likewise {', '.join(f'E{n}' for n in range(1, 13))} and 2 more.",
        "warning: A column splits them.",
        "  Keep the experts.",
        "      --where 'type=Main expert'",
    ]


def test_an_id_that_starts_with_the_noun_does_not_get_it_twice(example_panel):
    ids = ["Expert E02", "expert_2", "EXPERT3", "Expertise Ltd", "E02"]
    assert [named("Expert", name) for name in ids] == [*ids[:3], "Expert Expertise Ltd", "Expert E02"]
    for number, expert in enumerate(example_panel["experts"]):
        expert["id"], expert["assessments"]["peak_flow"] = f"Expert {number}", [1, 1, 2]
    messages = [notice.message for notice in panelscore.score(example_panel).warnings if notice.expert]
    assert len(messages) >= 5
    assert "expert expert" not in " ".join(messages).lower()


@pytest.mark.slow
def test_a_console_that_lacks_a_letter_gets_it_spelt_out_and_files_stay_utf8(example_panel, tmp_path):
    example_panel["experts"][0]["id"] = "Łukasz Müller"
    (tmp_path / "panel.json").write_text(json.dumps(example_panel))

    def printed(*flags):
        command = [sys.executable, "-m", "panelscore", "score", tmp_path / "panel.json", *flags]
        environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
        return subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, check=True).stdout

    assert "\\u0141ukasz Müller" in printed().decode("cp1252")
    assert "Łukasz Müller" in printed("--format", "csv").decode()
