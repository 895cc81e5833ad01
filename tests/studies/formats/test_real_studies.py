"""Real studies, from the files of other tools and through each export."""

import csv
from typing import get_args

import pytest

from panelscore.studies.files import read_folder, read_panel
from panelscore.studies.formats.folders import load_paths
from panelscore.studies.models.imports import StudyFormat
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import score
from tests.support.files import codes, read, round_trip, substance, workbook, zipped
from tests.support.studies import delft_studies


@pytest.mark.slow
def test_the_49_studies_are_read_whole_and_without_doubts(shared_data):
    studies = read_folder(shared_data / "delft")
    panels = [imported.panel for imported in studies.values()]
    assert len(panels) == 49
    assert sum(len(panel.experts) for panel in panels) == 530
    assert sum(item.realization is not None for panel in panels for item in panel.items) == 587
    assert {name: codes(imported) for name, imported in studies.items() if imported.warnings} == {}


def test_minus_1000_is_an_answer(shared_data):
    experts = delft_studies()["ICE_2018"].experts
    assert any(-1000 in answer for expert in experts for answer in expert.assessments.values())


def _as_sheet(path, numeric):
    def cell(column, value):
        return float(value) if column in numeric and value else value or None

    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter=";")
    return [header, *([cell(*entry) for entry in enumerate(row)] for row in rows)]


@pytest.mark.parametrize(
    "settings", [Settings(detail=True), Settings(test="chi2", weighting="item", cutoff="optimize")]
)
def test_tobacco_scores_identically_from_four_formats(shared_data, settings):
    answers, items = shared_data / "anduryl/tobacco_assessments.csv", shared_data / "anduryl/tobacco_items.csv"
    sheets = {"answers": _as_sheet(answers, range(2, 7)), "items": _as_sheet(items, [1])}
    imports = [
        read_panel(load_paths([shared_data / "delft/tobacco.rls", shared_data / "delft/tobacco.dtt"])),
        read_panel(load_paths([items, answers])),
        read_panel(load_paths([shared_data / "anduryl/tobacco.json"])),
        read({"tobacco.xlsx": workbook(sheets)}),
    ]
    assert [imported.format for imported in imports] == ["excalibur", "anduryl_csv", "anduryl_json", "xlsx"]
    assert {imported.panel.name for imported in imports} == {"tobacco"}
    first, *others = (score(imported.panel, settings) for imported in imports)
    assert len(first.experts) == 7
    assert others == [first] * 3


@pytest.mark.slow
def test_cotopaxi_loose_zipped_and_without_its_folders(shared_data):
    folder = shared_data / "elicipy"
    paths = sorted(folder.rglob("*.csv"), reverse=True)
    panel = read_panel(load_paths([folder])).panel
    assert (len(panel.experts), len(panel.items)) == (17, 52)
    assert sum(item.realization is not None for item in panel.items) == 14
    assert {len(expert.assessments) for expert in panel.experts} == {52}
    assert next(e for e in panel.experts if e.id == "Expert E09").assessments["seed_1"] == [5950, 5980, 6000]
    assert sum(expert.weight for expert in score(panel, Settings()).experts) == pytest.approx(1)
    for files in (
        {path.name: path.read_bytes() for path in paths},
        {"cotopaxi.zip": zipped({path.relative_to(folder).as_posix(): path.read_bytes() for path in paths})},
    ):
        imported = read(files)
        assert substance(imported.panel) == substance(panel)
        assert "@" not in imported.model_dump_json()


@pytest.mark.release
@pytest.mark.parametrize("format", get_args(StudyFormat))
def test_the_49_studies_survive_export_and_import(shared_data, format):
    for name, panel in delft_studies().items():
        export, imported = round_trip(panel, format)
        assert substance(imported.panel) == substance(panel), name
        assert score(imported.panel, Settings()) == score(panel, Settings()), name
        assert set(codes(export)) <= {"near_missing_marker"}, name
