"""The code of the hub pages, run as a reader would."""

import pytest

from scripts.make_example_hub import write_hub
from tests.support.hubs import EXAMPLE_HUB, evaluate, read_csv
from tests.support.manual import blocks, both_ways
from tests.support.processes import serving

pytestmark = pytest.mark.usefixtures("project_root")


@pytest.mark.slow
def test_the_week_prints_what_the_guide_shows(sqlite_url, tmp_path, capsys):
    names = {}
    with serving(sqlite_url, background_workers=1) as server:
        code = "\n".join(blocks("docs/hub-week.md", "python"))
        exec(code.replace("http://127.0.0.1:8000", server.url), names)
    assert capsys.readouterr().out == "".join(blocks("docs/hub-week.md", "text"))
    assert len(read_csv(tmp_path / "2025-02-08-demo-ensemble.csv")) == 72


def test_the_python_of_the_page_on_scores():
    names = {}
    exec("\n".join(blocks("docs/hubs.md", "python")), names)
    assert names["scores"].sort("rank")["model_id"][0] == "demo-sound"
    assert "<h1>Demo hub</h1>" in names["page"]


def test_the_python_of_the_page_on_ensembles():
    names = {}
    exec("\n".join(blocks("docs/hub-ensembles.md", "python")), names)
    assert names["summary"]["name"].to_list()[:2] == ["demo-baseline", "adaptive"]
    assert "<h1>Demo hub</h1>" in names["page"]


@pytest.mark.slow
@both_ways
def test_the_commands_work(run, tmp_path):
    run("".join(block for page in ("hub-week", "hubs", "hub-ensembles") for block in blocks(f"docs/{page}.md", "sh")))
    assert len(read_csv(tmp_path / "ensemble.csv")) == 72


def test_the_example_hub_is_what_its_script_writes(tmp_path):
    write_hub(tmp_path / "hub")
    assert evaluate(tmp_path / "hub") == evaluate(EXAMPLE_HUB)
