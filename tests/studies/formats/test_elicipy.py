import pytest

from tests.support.files import codes, elicipy_files, fault, read, text

SEED, TARGET = "seed/q_2024_01_01_10_00_00.csv", "target/q_2024_01_02_11_00_00.csv"


def edited(name, old, new, files=None):
    files = files or elicipy_files()
    assert old in text(files[name])
    return files | {name: text(files[name]).replace(old, new)}


def test_the_parts_are_joined_by_name_and_no_address_is_kept():
    imported = read(elicipy_files())
    assert [(item.id, item.realization, item.scale, item.lower, item.upper) for item in imported.panel.items] == [
        ("seed_1", 12.5, "uniform", 0, None),
        ("seed_2", 3, "log", 0, 100),
        ("target_1", None, "uniform", None, None),
    ]
    assert {expert.id: expert.assessments for expert in imported.panel.experts} == {
        "Expert Á": {"seed_1": [9, 11.5, 14], "seed_2": [1, 2, 4], "target_1": [1, 2, 3]},
        "Expert B": {"seed_1": [5, 8, 13], "seed_2": [2, 5, 9], "target_1": [-1, 0, 1.5]},
    }
    assert codes(imported) == ["item_bounds"]
    assert "example.org" not in imported.model_dump_json()


@pytest.mark.parametrize("name", ["á,EXPERT", "Expert,A\u0301", "Expert Á,a@example.org"])
def test_a_name_typed_another_way_is_the_same_expert(name):
    assert read(edited(TARGET, "Expert,Á", name)).panel == read(elicipy_files()).panel


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [("Á", "Ä", "joined_names"), ("Á,a@", "Ä,c@", "missing_parts"), ("a@", "other@", "shared_names")],
)
def test_doubts_about_who_is_who(old, new, code):
    imported = read(edited(TARGET, old, new))
    assert code in codes(imported)
    assert "example.org" not in imported.model_dump_json()


def test_bounds_can_be_left_out():
    imported = read(elicipy_files(), ignore_columns=["minval", "MAXVAL"])
    assert {(item.lower, item.upper) for item in imported.panel.items} == {(None, None)}


def test_of_two_submissions_the_last_is_the_latest():
    files = {"q_2024_02_01_10_00_00.csv": text(elicipy_files()[TARGET]).replace("1,2,3", "4,5,6")} | elicipy_files()
    assert "answered item 'target_1' twice" in fault(files)
    assert read(files, duplicates="last").panel.experts[0].assessments["target_1"] == [4, 5, 6]


def test_only_folders_tell_apart_seeds_and_targets_with_the_same_titles():
    files = {name: text(rows).replace("Depth", "Height") for name, rows in elicipy_files().items()}
    assert read(files).panel.experts == read(elicipy_files()).panel.experts
    assert "zip the files with their folders" in fault({name.split("/")[-1]: files[name] for name in files})


@pytest.mark.parametrize(
    ("files", "start"),
    [
        (edited(SEED, "Width", "Breadth"), f"{SEED}, line 1, column 8: the questionnaire has no question"),
        (edited(SEED, "Expert,Á", "a@example.org,"), f"{SEED}, line 2, column 1: the row has no first or last name"),
        (
            edited(SEED, "Width - 95", "Width - 90"),
            f"{SEED}, line 1: the levels are 5%, 50%, 95% here but 5%, 50%, 90%",
        ),
        (edited("questionnaire.csv", "2,Width", "1,Width"), "questionnaire.csv, line 3, column 1: two seed questions"),
        ({SEED: elicipy_files()[SEED]}, f"{SEED}: elicipy's answers need one questionnaire.csv"),
    ],
)
def test_refusals(files, start):
    assert fault(files).startswith(start)
