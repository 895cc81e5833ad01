"""The examples of docs/analyses.md, and the cross-validation of docs/evidence.md."""

import re
import shlex
import shutil

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from panelscore.client import Client
from scripts import cross_validate
from tests.support.environment import ROOT
from tests.support.jobs import run_jobs
from tests.support.studies import random_panel

TEXT, EVIDENCE = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("analyses.md", "evidence.md"))


@pytest.mark.parametrize("command", re.findall(r"^panelscore (.*)", TEXT, re.MULTILINE))
def test_the_commands_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("examples", "DIR"):
        (tmp_path / folder).mkdir()
        shutil.copy(ROOT / "examples" / "panel.json", folder)
    assert CliRunner().invoke(main, shlex.split(command), catch_exceptions=False).exit_code == 0


def test_the_client_example_runs(sqlite_api, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("panelscore.client.Client", lambda: Client(http=sqlite_api))
    monkeypatch.setattr("panelscore.client.analyses.sleep", lambda _: run_jobs(sqlite_api.app.state.scope))
    exec(re.search(r"```python\n(.*?)```", TEXT, re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith("[] 0.")


def test_the_script_prints_the_rows_of_the_tables():
    def labels(text):
        return re.findall(r"^\| (crps|chi2) +\| (.*?) +\|", text, re.MULTILINE)

    summary, against_equal, head_to_head = cross_validate.tables([random_panel(seed, items=6) for seed in range(2)])
    assert summary == "2 studies, 2 with every split; 28 splits."
    assert labels(against_equal) == labels(EVIDENCE) != []
    assert labels(head_to_head) == [
        (judge, cutoff) for judge in ("crps", "chi2") for cutoff in ("cutoff 0", "optimised")
    ]
