"""panelscore report and panelscore compare."""

import json
import re

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from panelscore.studies.models.panel import EXAMPLE_PANEL
from panelscore.studies.results.record_tables import Comparison
from tests.support.environment import ROOT
from tests.support.pages import Page
from tests.support.studies import random_panel


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "study.json"
    path.write_text(json.dumps(EXAMPLE_PANEL))
    return path


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "studies").mkdir()
    for seed in range(3):
        (tmp_path / "studies" / f"s{seed}.json").write_text(random_panel(seed, items=8 + seed).model_dump_json())
    return tmp_path / "studies"


def test_report_takes_the_settings_and_replaces_an_earlier_report(study, tmp_path):
    output = tmp_path / "report.html"
    output.write_text("earlier")
    assert run("report", study, "-o", output, "--weighting", "equal").exit_code == 0
    assert "pooled with equal weights" in Page(output.read_text(encoding="utf-8")).text


def test_report_takes_its_own_options(study):
    flags = ["--anonymize", "--analyses", "item_robustness,cross_validation", "--max-excluded", "2"]
    page = Page(run("report", study, "-o", "-", *flags).stdout)
    assert "each set of up to 2 calibration items" in page.text
    assert "Out-of-sample validation" in page.text
    assert page.rows_of("Expert 2")
    assert "Feedback for B" in run("report", study, "-o", "-", "--feedback-for", "B").stdout
    assert "no expert with the id Z" in run("report", study, "-o", "-", "--feedback-for", "Z").stderr


def test_report_to_standard_output(study):
    assert run("report", study, "-o", "-").stdout.startswith("<!DOCTYPE html>")


@pytest.mark.parametrize(("name", "status"), [("x.docx", 2), ("x.PDF", 2), ("x.HTM", 0), ("x", 0), ("x.v2", 0)])
def test_a_page_is_not_written_under_the_name_of_another_format(study, tmp_path, name, status):
    assert run("report", study, "-o", tmp_path / name, "--weighting", "equal").exit_code == status
    assert (tmp_path / name).exists() == (status == 0)


def test_report_does_not_write_over_a_study(study):
    result = run("report", study, "-o", study)
    assert result.exit_code == 2
    assert "only a file ending in .html is replaced" in result.stderr
    assert json.loads(study.read_text()) == EXAMPLE_PANEL


@pytest.mark.slow
def test_compare_prints_the_reference_figures_and_the_docs_show_them(shared_data):
    def last_column(path):
        rows = re.findall(
            r"^\| (.+?) \| .+ \| (.+?) \|$",
            path.read_text().partition("| Figure | Paper |")[2].partition("\n\n")[0],
            re.MULTILINE,
        )
        return dict(rows)

    expected = last_column(shared_data / "README.md")
    lines = run("compare", shared_data / "delft").stdout.partition("\n\n")[0].splitlines()
    printed = dict(re.split(r"\s{2,}", line) for line in lines)
    assert len(expected) == 6
    assert expected.items() <= printed.items()
    assert last_column(ROOT / "docs" / "evidence.md") == expected


def test_compare_as_json_with_a_report(folder, tmp_path):
    flags = ["--tests", "ks,ad", "--experts", "all", "--mape-limit", "5", "--report", tmp_path / "c.html"]
    found = Comparison.model_validate_json(run("compare", folder, "--format", "json", *flags).stdout)
    assert [study.name for study in found.studies] == ["s0", "s1", "s2"]
    assert (found.settings.tests, found.settings.mape_limit) == (["crps", "chi2", "ks", "ad"], 5)
    assert "3 studies · 15 experts" in Page((tmp_path / "c.html").read_text(encoding="utf-8")).text


def test_compare_names_a_bad_setting_and_a_bad_file(folder):
    assert "--mape-limit" in run("compare", folder, "--mape-limit", "-1").stderr
    (folder / "broken.json").write_text("{")
    result = run("compare", folder)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "broken.json" in result.stderr
