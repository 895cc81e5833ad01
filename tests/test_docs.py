"""The README and the general pages say what the code does."""

import json
import re
import shlex

import pytest

import panelscore
from app.config import Config
from app.services import keys, studies
from panelscore.studies.models.settings import Settings
from tests.support.environment import ROOT
from tests.support.manual import blocks, both_ways, in_a_shell, in_this_process, text
from tests.support.processes import serving

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", text(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert page.parent == ROOT or f"(docs/{page.name})" in text("README.md")


@pytest.mark.slow
def test_the_readme_request_works(project_root, server):
    result = json.loads(in_a_shell(blocks("README.md", "sh")[1].replace("http://127.0.0.1:8000", server.url)))
    assert sum(expert["weight"] for expert in result["experts"]) == pytest.approx(1)


@both_ways
def test_the_readme_commands_work(run, project_root, tmp_path):
    _, _, commands = blocks("README.md", "sh")
    assert "demo-baseline" in run(commands.partition("\n")[2])
    assert (tmp_path / "report.html").exists()
    assert (tmp_path / "ensemble.csv").exists()


@pytest.mark.slow
def test_the_readme_python_works(project_root):
    assert "breach_rate" in in_a_shell(f"python -c {shlex.quote(*blocks('README.md', 'python'))}")


@pytest.mark.slow
def test_the_developers_tutorial_runs(scope, database_url, project_root, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PANELSCORE_API_KEY", keys.create_key(scope, "default")[1])
    code = "".join(blocks("docs/tutorial-developer.md", "python"))
    with serving(database_url) as server:
        monkeypatch.setenv("PANELSCORE_URL", server.url)
        exec(code, {})
    printed = capsys.readouterr().out
    shown = [block.removesuffix("...\n") for block in blocks("docs/tutorial-developer.md", "text")]
    assert [block for block in shown if block not in printed] == []
    assert len(re.findall(r"^\w+ expert ", printed, re.M)) == 2  # no other answer was refused
    assert code.partition("import os")[2].count("\n") < 80
    assert "breach_rate" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [(study.round, study.n_experts) for study in studies.list_studies(scope, 10).items] == [(2, 2), (1, 2)]


@pytest.mark.parametrize("page", ["docs/tutorial-analyst.md", "docs/python.md"])
def test_the_commands_run_and_print_what_the_page_shows(page, project_root):
    printed = in_this_process("".join(blocks(page, "sh")))
    assert [shown for shown in blocks(page, "text") if shown not in printed] == []


def test_the_python_page_runs_and_has_every_call(project_root):
    exec("".join(blocks("docs/python.md", "python")), {})
    assert [name for name in panelscore.__all__ if not re.search(rf"[`.]{name}\b", text("docs/python.md"))] == []


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {panelscore.__version__}\n" in text("CITATION.cff")
    assert re.search(r"^## (\S+)", text("CHANGELOG.md"), re.M)[1] == panelscore.__version__


def test_the_api_page_has_a_working_example_and_every_setting(sqlite_api):
    (example,) = blocks("docs/api.md", "json")
    assert sqlite_api.post("/v1/score", json=json.loads(example)).status_code == 200
    assert [name for name in Settings.model_fields if f"`{name}`" not in text("docs/api.md")] == []


def test_the_deployment_page_has_every_setting_with_its_default():
    def shown(default):
        return "none" if not default else default if isinstance(default, str) else f"{default:,}"

    listed = dict(re.findall(r"^\| `([A-Z_]+)` \| (\S+) \|", text("docs/deployment.md"), re.M))
    assert listed == {name.upper(): shown(field.default) for name, field in Config.model_fields.items()}
