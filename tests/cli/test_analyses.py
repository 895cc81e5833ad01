"""panelscore analyze."""

import csv
import io
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from panelscore.client import Client
from tests.support.environment import ROOT
from tests.support.jobs import run_jobs, small_chunks
from tests.support.processes import PANELSCORE

EXAMPLE = ROOT / "examples" / "panel.json"


def analyze(*arguments):
    with small_chunks(20):
        return CliRunner().invoke(main, ["analyze", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--kind item_robustness --max-excluded 2", "lowest SA without"),
        ("--kind expert_robustness --test chi2 --cutoff optimize", "chi2 test, global weights, optimised cutoff"),
        ("--kind cross_validation --training-sizes 2,8 --evaluation-test ks", "every split, scored by ks"),
        ("--kind random_expert --shuffles 50 --seed 4", "50 shuffles, seed 4"),
    ],
)
def test_the_three_formats_agree(flags, words):
    table, document, rows = (analyze(EXAMPLE, *flags.split(), "--format", f).stdout for f in ("table", "json", "csv"))
    assert words in table
    result, lines = json.loads(document), list(csv.DictReader(io.StringIO(rows)))
    column = "best_sa" if "random" in flags else "sa"
    assert [float(line[column]) for line in lines] == [row[column] for row in result["rows"]]
    assert len(lines) == result["n_rows"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([EXAMPLE, "--shuffles", 5], "--shuffles does not apply to item_robustness"),
        ([EXAMPLE, "--max-excluded", 0], "--max-excluded: this should be greater than or equal to 1"),
        ([EXAMPLE, "--max-excluded", 10], "at most 9 can be left out"),
        ([EXAMPLE, "--study", "abc"], "either a study's files or --study"),
        ([EXAMPLE, "--revision", 1], "--revision needs --study"),
        ([], "either a study's files or --study"),
    ],
)
def test_mistakes_are_named(arguments, words):
    outcome = analyze(*arguments, "--kind", "item_robustness")
    assert (outcome.exit_code > 0, outcome.stdout) == (True, "")
    assert words in outcome.stderr


def test_a_stored_study_gives_what_its_file_gives(sqlite_api, example_panel, monkeypatch):
    monkeypatch.setattr("panelscore.client.Client", lambda *_: Client(http=sqlite_api, retries=0))
    monkeypatch.setattr("panelscore.client.analyses.sleep", lambda _: run_jobs(sqlite_api.app.state.scope))
    monkeypatch.setattr("app.services.analyses.RESULT_ROWS", 7)
    study_id = sqlite_api.post("/v1/studies", json=example_panel).json()["id"]
    for output_format in ("table", "json", "csv"):
        flags = ["--kind", "item_robustness", "--format", output_format]
        assert analyze("--study", study_id, *flags).stdout == analyze(EXAMPLE, *flags).stdout != ""
    assert "Error: 404 not_found" in analyze("--study", study_id, "--revision", 2, *flags).stderr


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar_and_the_engine_is_not_loaded():
    reader, terminal = pty.openpty()
    command = [sys.executable, "-X", "importtime", *PANELSCORE[1:], "analyze", EXAMPLE, "--kind", "random_expert"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, cwd=ROOT) as process:
        os.close(terminal)
        shown = b""
        with os.fdopen(reader, "rb", buffering=0) as screen, suppress(OSError):  # Linux ends a terminal with an error
            while part := screen.read(1 << 16):
                shown += part
    assert process.returncode == 0
    assert all(text in shown for text in (b"1,000 rows", b"100%", b" numpy\r"))
    assert b" dbos\r" not in shown
