"""Tables as lines of text."""

import unicodedata

import pytest

from panelscore.cli.terminal import table
from panelscore.tables.aligned import text_table, text_width


def test_the_terminal_has_text_to_the_left_and_numbers_to_the_right():
    assert table(["id", "weight"], [["01", 0.123456], ["a\tb", None], ["long name", 12345.6]]).splitlines() == [
        "id           weight",
        "---------  --------",
        "01           0.1235",
        "a\\tb              -",
        "long name     12346",
    ]


def test_a_table_with_no_rows_has_its_header():
    assert table(["id", "weight"], []) == "id    weight\n----  --------"


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(("text", "width"), [("Zoë", 3), ("田中", 4), ("が", 2), ("한국", 4), ("น้ำ", 2), ("🌋", 2)])
def test_wide_and_combining_characters_keep_the_columns_aligned(text, width, form):
    text = unicodedata.normalize(form, text)
    assert text_width(text) == width
    lines = text_table(["name", "n"], [[text, "1"]], right=[1], margin=0)
    assert lines == ["name  n", "----  -", f"{text}{' ' * (4 - width)}  1"]
