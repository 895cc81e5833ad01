import csv
import io
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from panelscore.errors import InvalidInputError
from panelscore.tables import writer as table_writer
from panelscore.tables.writer import Table, csv_bytes, guard, unguard, xlsx_bytes


@given(st.text("=+-@' \t\r\n;|\"a1", max_size=7))
def test_guarded_text_is_no_formula_and_can_be_restored(text):
    assert not guard(text).lstrip().startswith(tuple("=+-@"))
    assert unguard(guard(text)) == text


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("text", ["a;=1+1;b", "a\t=1+1", "a|@x", "a\n=1", 'a;"=1";b', "a; +1", "a,=1", "a;;-1\r=2"])
def test_no_cell_is_a_formula_whichever_delimiter_splits_the_file(text, delimiter):
    written = csv_bytes(Table("t", ["id", "question"], [["q", text], [text, "q"]])).decode()
    cells = [cell for row in csv.reader(io.StringIO(written, newline=""), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    assert unguard(list(csv.reader(io.StringIO(written, newline="")))[1][1]) == text


def test_csv_cells():
    table = Table("t", ["=h", "n"], [["a\rb", -0.1 - 0.2], [None, math.inf], [True, -3]])
    assert csv_bytes(table) == b'\'=h,n\n"a\rb",-0.30000000000000004\n,\ntrue,-3\n'


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(table_writer, "SHEET_ROWS", 3)
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes([Table("t", ["n"], ([n] for n in range(4)))])))
    assert {sheet.title: list(sheet.values) for sheet in book} == {
        "t": [("n",), (0,), (1,)],
        "t 2": [("n",), (2,), (3,)],
    }


def test_a_workbook_needs_no_temporary_file(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes([Table("a", ["n"], [[1]]), Table("b", ["m"], [["x"]])])))
    assert [list(sheet.values) for sheet in book] == [[("n",), (1,)], [("m",), ("x",)]]
    assert (book["b"].freeze_panes, book["b"]["A1"].font.bold) == ("A2", True)


def test_a_sheet_too_large_for_the_archive_is_refused(monkeypatch):
    monkeypatch.setattr("zipfile.ZIP64_LIMIT", 10_000)
    with pytest.raises(InvalidInputError, match="use CSV"):
        xlsx_bytes([Table("t", ["n"], [["x" * 20_000]])])
