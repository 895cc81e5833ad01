import pytest

from app.config import Config
from panelscore.errors import InvalidInputError, TooLargeError
from panelscore.studies.files import read_folder
from panelscore.studies.formats.folders import load_paths
from tests.support.files import is_the_panel, samples

SAMPLES = samples()


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def test_a_folder_of_studies_in_several_formats(tmp_path):
    write(tmp_path, {f"dikes_{name}": content for name, content in SAMPLES["wide"].items()})
    write(tmp_path, {name.upper(): content for name, content in SAMPLES["excalibur"].items()} | SAMPLES["xlsx"])
    write(tmp_path / "volcano", SAMPLES["elicipy"])
    write(tmp_path, {"README.txt": b"About", "notes.txt": b"More", "report.pdf": b"%PDF", "._study.xlsx": b"\0"})
    studies = read_folder(tmp_path)
    assert {name: imported.format for name, imported in studies.items()} == {
        "STUDY.dtt": "excalibur",
        "dikes": "csv",
        "study.xlsx": "xlsx",
        "volcano": "elicipy",
    }
    assert is_the_panel(studies["dikes"])


def test_the_faults_of_every_study_are_listed(tmp_path):
    write(tmp_path, {"a.json": b"{", "b.csv": b"", **SAMPLES["xlsx"]})
    with pytest.raises(InvalidInputError) as caught:
        read_folder(tmp_path)
    assert [fault.file for fault in caught.value.faults] == [str(tmp_path / "a.json"), str(tmp_path / "b.csv")]


def test_absent_and_oversized_files(tmp_path):
    write(tmp_path, {"a.csv": b"x" * 101})
    with pytest.raises(InvalidInputError, match=r"b\.csv: no such file"):
        load_paths([tmp_path / "b.csv"])
    with pytest.raises(TooLargeError):
        load_paths([tmp_path], Config(max_unpacked_bytes=100))
