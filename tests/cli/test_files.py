"""panelscore inspect, convert and template, and the examples of docs/files.md."""

import json
import re
import shlex
import shutil
from itertools import product
from pathlib import Path

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.panel import Panel
from tests.support.environment import ROOT
from tests.support.files import ANSWERS, ITEMS, PANEL, read, substance, text, with_header

DOCS = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")


def run(command):
    return CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)


def panel_of(files):
    return Panel.model_validate(json.loads(run(f"inspect {files} --format json").stdout)["panel"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("hub"))
    Path("a.csv").write_text(text(ANSWERS), encoding="utf-8")
    Path("i.csv").write_text(text(ITEMS), encoding="utf-8")


def test_inspect_shows_counts_and_ranges_with_warnings_apart():
    done = run("inspect a.csv")
    assert "answers: 5 whole, 0 partial, 1 skipped" in done.stdout
    assert re.search(r"flow +uniform +- +2 +-10.5 +2000000", done.stdout)
    assert done.stderr.startswith("warning: No item has a realization.")


def test_the_example_tables_are_the_example_panel():
    tables = panel_of("examples/synthetic_answers.csv examples/synthetic_items.csv")
    assert substance(tables) == substance(panel_of("examples/panel.json"))


def test_a_refusal_and_the_flags_that_settle_it():
    Path("a.csv").write_text(text(with_header(ANSWERS, "expert", "Vraag\x1b", "low", "best", "high")), encoding="utf-8")
    done = run("score a.csv i.csv")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "a.csv, line 1: the header 'expert', 'Vraag\\x1b'" in done.stderr
    assert substance(panel_of("a.csv i.csv --rename-columns Vraag\x1b=item --levels .05,.5,.95")) == substance(PANEL)
    assert "write 5% as 0.05" in run("inspect a.csv --levels 5,50,95").stderr


def test_many_faults_that_one_flag_settles_fit_on_a_screen():
    rows = [f"{round},E{expert},flow,1,2,{3 + round}" for round in (1, 2) for expert in range(40)]
    Path("a.csv").write_text("\n".join(["round,expert,item,5%,50%,95%", *rows]), encoding="utf-8")
    said = run("score a.csv").stderr
    assert (said.count("twice"), "and more" in said, "--where round=2" in said) == (10, True, True)


@pytest.mark.parametrize(
    ("flags", "written"),
    [
        ("-o s.XLSX", "s.XLSX"),
        ("-o s.csv", "s.csv"),
        ("-o s.dtt", "s.dtt s.rls"),
        ("--to excalibur", "a.zip"),
        ("--to anduryl_json -o s.json", "s.json"),
    ],
)
def test_convert_writes_what_reads_back_and_overwrites_only_by_force(flags, written):
    assert run(f"convert a.csv i.csv {flags}").exit_code == 0
    assert substance(panel_of(written)) == substance(PANEL)
    last = Path(written.split()[-1])
    last.write_text("mine")
    assert "exists" in run(f"convert a.csv i.csv {flags}").stderr
    assert last.read_text() == "mine"
    assert run(f"convert a.csv i.csv {flags} --force").exit_code == 0
    assert substance(panel_of(written)) == substance(PANEL)


def test_convert_to_a_pipe_keeps_losses_off_it():
    done = run("convert examples/panel.json --to csv -o -")
    assert done.stdout.startswith("expert,item,5%,50%,95%,")
    assert done.stderr == "warning: CSV has no place for: description.\n"


def test_convert_needs_a_format_and_a_place_to_write():
    assert run("convert a.csv -o s.pdf").exit_code == 2
    assert "absent" in run("convert a.csv -o absent/s.csv").stderr


@pytest.mark.parametrize(("flags", "name"), [("", "panel-template.xlsx"), ("-o t.csv", "t.csv")])
def test_the_template_scores(flags, name):
    run(f"template {flags}")
    assert Path(name).read_bytes().startswith(b"PK") == name.endswith("xlsx")
    assert [expert["id"] for expert in json.loads(run(f"score {name} --format json").stdout)["experts"]] == ["A", "B"]


def test_the_commands_in_the_docs_run():
    commands = re.findall(r"^panelscore (.*?)(?: +#.*)?$", DOCS, re.MULTILINE)
    assert len(commands) > 3
    assert [command for command in commands if run(command).exit_code] == []


def test_the_gallery_in_the_docs_is_one_study():
    wide, long, form, idea, shelf, *others, items, outcomes, across = re.findall(r"```csv\n(.*?)```", DOCS, re.DOTALL)
    panel = read({"a.csv": wide, "i.csv": items}).panel
    for answers, truth in product((wide, long, form, idea), (items, across)):
        assert substance(read({"a.csv": answers, "i.csv": truth}, interval=0.9).panel) == substance(panel)
    assert read({"peak_flow.csv": shelf}).panel.experts[1].assessments == {"peak_flow": [7, 10, 14]}
    in_rows, in_columns = (read({"a.csv": answers, "o.csv": outcomes}).panel for answers in others[:2])
    assert in_rows == in_columns
    assert in_rows.experts[0].assessments == {"breach": 0.2, "cause": [0.5, 0.3, 0.2]}
    bins, chips, families = (read({"a.csv": answers, "i.csv": items}).panel.experts[0] for answers in others[2:])
    assert (bins, families.assessments["peak_flow"].sd) == (chips, 2)


def test_the_example_study_has_an_event_and_a_choice_in_a_file_of_its_own():
    files = " ".join(f"examples/synthetic_{part}.csv" for part in ("answers", "items", "events"))
    shown = run(f"inspect {files}")
    assert "kinds:   12 quantities, 1 event, 1 choice" in shown.stdout
    assert re.search(r"first_failure +choice \(piping, overflow, other\) +- +5", shown.stdout)
    assert re.search(r"sand_boil +event +yes +5", shown.stdout)
    assert not shown.stderr


def test_the_docs_list_every_option():
    assert [name for name in ImportOptions.model_fields if f"| `{name}` |" not in DOCS] == []


@pytest.mark.parametrize("command", ["convert examples/panel.json --to csv -o x.xlsx", "template -o x.docx"])
def test_no_file_gets_an_ending_that_promises_another_format(command):
    assert run(command).exit_code == 2
    assert not Path(command.split()[-1]).exists()
