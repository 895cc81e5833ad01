import pytest
from hypothesis import given
from hypothesis import strategies as st

from panelscore.tables.numbers import CellError, NumberReader


def number(cell, beside=(), delimiter=";", decimal=None, missing=()):
    return NumberReader(decimal, missing, delimiter, [cell, *beside]).read(cell)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_comes_back(value):
    assert number(repr(value), delimiter=",") == value
    assert number(repr(value).replace(".", ","), decimal="comma") == value


@pytest.mark.parametrize(
    ("cell", "beside", "value"),
    [
        ("1,234", ["0,5"], 1.234),
        ("1.234", ["0.5"], 1.234),
        ("1,234", ["1,234,567"], 1234),
        ("1.234", ["2.000,5"], 1234),
        ("0,123", [], 0.123),
        ("1234,567", [], 1234.567),
        ("1,234E+03", [], 1234),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(cell, beside, value):
    assert number(cell, beside) == value


@pytest.mark.parametrize(
    ("cell", "beside"), [("1,234", []), ("1.234", []), ("1,234", ["0.5"]), ("1,234", ["0.5", "0,5"])]
)
def test_two_readings_are_never_guessed_at(cell, beside):
    with pytest.raises(CellError, match=r"may be 1\.234 or 1234; set the option decimal"):
        number(cell, beside)


@pytest.mark.parametrize(
    "cell", ["1e999", "1e-999", "1_000", "0x10", "12,34,567", "1-2", "<5", "5%%", "$5%", "inf", "#DIV/0!", "."]
)
def test_what_is_no_number(cell):
    with pytest.raises(CellError):
        number(cell)


def test_the_option_decimal_holds_for_every_cell():
    assert (number("1.234", decimal="comma"), number("1.234", decimal="point")) == (1234, 1.234)
    with pytest.raises(CellError, match="option decimal"):
        number("1.5", decimal="comma")


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "#N/A", "NaN", "-999.0", "Skip"])
def test_no_answer(cell):
    assert number(cell, missing=["-999", "skip"]) is None
