"""A sample of each format, saved again as editors, Windows and spreadsheets save it."""

import codecs
import csv
import io
import re

import pytest

from tests.support.files import (
    ANSWERS,
    ITEMS,
    codes,
    fault,
    is_the_panel,
    layout_samples,
    read,
    samples,
    text,
    workbook,
    zipped,
)

SAMPLES = samples()
LAYOUTS = layout_samples()

ANY_TEXT = {
    "BOM": lambda s: s.encode("utf-8-sig"),
    "two BOMs": lambda s: codecs.BOM_UTF8 + s.encode("utf-8-sig"),
    "UTF-16": lambda s: s.encode("utf-16"),
    "UTF-16 big-endian": lambda s: codecs.BOM_UTF16_BE + s.encode("utf-16-be"),
    "UTF-16 unmarked": lambda s: s.encode("utf-16-le"),
    "UTF-32": lambda s: s.encode("utf-32"),
    "Windows-1252": lambda s: s.encode("windows-1252"),
    "CRLF": lambda s: s.replace("\n", "\r\n"),
    "CR": lambda s: s.replace("\n", "\r"),
    "CRCRLF": lambda s: s.replace("\n", "\r\r\n"),
    "DOS end of file": lambda s: s.replace("\n", "\r\n") + "\x1a",
    "UTF-16 and DOS end of file": lambda s: s.encode("utf-16") + b"\x1a",
    "no last line end": lambda s: s.rstrip("\n"),
    "blank lines": lambda s: "\n" + s.replace("\n", "\n  \n"),
    "spaces at line ends": lambda s: s.replace("\n", "  \n"),
}


def cells(change):
    return lambda rows: [rows[0], *([change(cell) for cell in row] for row in rows[1:])]


def numbers(spell):
    return cells(lambda cell: spell(float(cell)) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell)


decimal_commas = cells(lambda cell: re.sub(r"(?<=\d)\.(?=\d)", ",", cell))

ANY_TABLE = {
    "title": lambda rows: [["Dike workshop"], ["Exported by", "the secretariat"], [], *rows],
    "blank rows": lambda rows: [each for row in rows for each in (row, [""] * len(row))],
    "stray spaces": lambda rows: [[f" {cell}\u00a0" for cell in row] for row in rows],
    "upper-case header": lambda rows: [[cell.upper() for cell in rows[0]], *rows[1:]],
    "upper-case scales": cells(lambda cell: cell.upper() if cell in ("log", "uni", "uniform") else cell),
    "NA": cells(lambda cell: cell or "NA"),
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "empty first and last column": lambda rows: [["", *row, ""] for row in rows],
    "index column": lambda rows: [[str(index or ""), *row] for index, row in enumerate(rows)],
    "comment column": lambda rows: [[*rows[0], "Comment"], *([*row, "see the log, p. 3"] for row in rows[1:])],
    "header repeated": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "decimal commas": decimal_commas,
}
DIALECTS = {
    "semicolons": lambda rows: text(rows, ";"),
    "tabs": lambda rows: text(rows, "\t"),
    "pipes": lambda rows: text(rows, "|"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "sep= line": lambda rows: "sep=;\r\n" + text(rows, ";"),
    "sep= line with an odd delimiter": lambda rows: "\ufeffsep=^\n" + text(rows, "^"),
    "European": lambda rows: text(decimal_commas(rows), ";").replace("\n", "\r\n").encode("windows-1252"),
    "Excel's Unicode text": lambda rows: text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "workbook of text cells": lambda rows: workbook({"Sheet1": rows}),
}
SPELLINGS = {
    "exponents": lambda value: f"{value:.6E}",
    "thousands commas": lambda value: f"{value:,.2f}",
    "thousands points": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    "thousands spaces": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", "\u202f,")),
    "thousands apostrophes": lambda value: f"{value:,.2f}".replace(",", "'"),
    "signs": lambda value: f"{value:+}".replace("-", "\u2212"),
}


def check(sample, save):
    """The same panel comes of every file saved anew."""
    files = (SAMPLES | LAYOUTS)[sample]
    encoding = "windows-1252" if sample == "excalibur" else "utf-8"
    saved = {name: save(content.decode(encoding).replace("\r\n", "\n")) for name, content in files.items()}
    assert read(saved, name="x").panel == read(files, name="x").panel


def on_rows(save):
    return lambda content: save(list(csv.reader(io.StringIO(content))))


# Where the headers are the ids, their letter case and their order count.
HABITS = ("title", "blank rows", "stray spaces", "NA", "empty first and last column", "index column", "comment column")
SAVINGS = ANY_TEXT | {name: on_rows(save) for name, save in DIALECTS.items()}
SAVINGS |= {name: on_rows(lambda rows, name=name: text(ANY_TABLE[name](rows))) for name in HABITS}


@pytest.mark.parametrize("sample", ["wide", "long", "xlsx", "json", "anduryl", "excalibur"])
def test_the_samples_are_the_panel(sample):
    assert is_the_panel(read(SAMPLES[sample]))


@pytest.mark.slow
@pytest.mark.parametrize("form", ANY_TEXT)
@pytest.mark.parametrize("sample", ["wide", "long", "json", "anduryl", "excalibur", "elicipy"])
def test_encodings_and_line_ends(sample, form):
    check(sample, ANY_TEXT[form])


@pytest.mark.slow
@pytest.mark.parametrize("form", DIALECTS)
@pytest.mark.parametrize("sample", ["wide", "long", "elicipy"])
def test_dialects(sample, form):
    check(sample, on_rows(DIALECTS[form]))


@pytest.mark.slow
@pytest.mark.parametrize("form", ANY_TABLE)
@pytest.mark.parametrize("sample", ["wide", "long", "elicipy"])
@pytest.mark.parametrize("write", [text, DIALECTS["workbook of text cells"]], ids=["csv", "xlsx"])
def test_habits_of_typing(write, sample, form):
    check(sample, on_rows(lambda rows: write(ANY_TABLE[form](rows))))


@pytest.mark.slow
@pytest.mark.parametrize("form", SAVINGS)
@pytest.mark.parametrize("sample", LAYOUTS)
def test_forms_idea_and_shelf_however_they_are_saved(sample, form):
    check(sample, SAVINGS[form])


@pytest.mark.parametrize("form", SPELLINGS)
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_spellings_of_numbers(delimiter, form):
    check("wide", on_rows(lambda rows: text(numbers(SPELLINGS[form])(rows), delimiter)))


@pytest.mark.parametrize("sample", SAMPLES)
def test_names_and_order_of_files_do_not_matter(sample):
    files = SAMPLES[sample]
    expected = read(files).panel.model_copy(update={"name": "x"})
    assert read({name.upper(): files[name] for name in reversed(files)}, name="x").panel == expected
    assert read({f"upload{index}": content for index, content in enumerate(files.values())}, name="x").panel == expected


@pytest.mark.parametrize("sample", [name for name in SAMPLES if name != "zip"])
def test_a_folder_zipped_on_a_mac(sample):
    files = {f"My Study/{name.upper()}": content for name, content in SAMPLES[sample].items()}
    clutter = {"My Study/": b"", "My Study/.DS_Store": b"\0\1", "My Study/~$study.xlsx": b"\0"}
    clutter |= {f"__MACOSX/My Study/._{name}": b"\0\5\x16\7" for name in SAMPLES[sample]}
    imported = read({"STUDY.ZIP": zipped(clutter | files | {"My Study/protocol.pdf": b"%PDF"})}, name="x")
    assert imported.panel == read(SAMPLES[sample], name="x").panel
    assert "protocol.pdf" in imported.warnings[0].message


def test_a_guessed_code_page_is_named_and_can_be_set():
    files = {"a.csv": text([["expert", "item", "50%"], ["Иван", "q", 1]]).encode("windows-1251")}
    assert "assumed_encoding" in codes(read(files))
    imported = read(files, encoding="Windows-1251")
    assert imported.panel.experts[0].id == "Иван"
    assert "assumed_encoding" not in codes(imported)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "a.csv: the file is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "a.csv: the workbook is damaged or has a password"),
        (b"\x1f\x8b\x08", "a.csv: this is compressed with gzip"),
        (text(ANSWERS).replace("1250", "12\x0050"), "a.csv, line 2: there is a NUL byte"),
        (text(ANSWERS).encode() + b"\xe9,flow,1,2,3\n", "a.csv, line 8: the byte 0xE9 is not utf-8 text"),
        (text(ANSWERS).replace("A,01", 'A,"01'), "a.csv, line 4: a quotation mark opens a cell and is not closed"),
        ("Dear colleagues", "a.csv: this is not a table with a known header, nor one of the formats Excalibur"),
    ],
)
def test_what_is_not_a_table(content, expected):
    assert fault({"a.csv": content, "items.csv": ITEMS}).startswith(expected)


@pytest.mark.parametrize("remark", ["plain", 'over\ntwo "lines"'])
def test_a_long_file_keeps_its_values_and_its_line_numbers(remark):
    """Text is read in blocks, which may end within a quoted cell."""
    rows = [["expert", "item", "50%", "notes"], *([f"e{n % 40}", f"q{n // 40}", n / 8, remark] for n in range(2_000))]
    experts = read({"a.csv": rows}).panel.experts
    assert [experts[n % 40].assessments[f"q{n // 40}"] for n in range(2_000)] == [[n / 8] for n in range(2_000)]
    last = text(rows).count("\n") + 1
    assert fault({"a.csv": [*rows, ["e0", "more", "x", ""]]}).startswith(f"a.csv, line {last}, column 3")
