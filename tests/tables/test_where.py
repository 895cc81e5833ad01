"""Conditions on a column's values: typed by people, as in a study, or written by a program, as in a hub."""

import pytest

from panelscore.models.conditions import condition, parse_condition
from panelscore.tables.numbers import CellError
from panelscore.tables.where import match

DAYS = ["2025-01-04", "2025-01-25", "2025-02-01", ""]


def kept(text, values, is_typed):
    return sorted(match(parse_condition(text), values, is_typed=is_typed).kept)


@pytest.mark.parametrize("is_typed", [True, False])
@pytest.mark.parametrize(
    ("text", "values", "right"),
    [
        ("x=1", ["01", "2", "US"], ["01"]),
        ("x=1", ["01", "1", "1.0"], ["1"]),
        ("x!=2,US", ["", "01", "2.0", "US"], ["", "01"]),
        ("x=NA", ["", "none", "1"], [""]),
        ("x<10", ["", "-1", "9", "10", "11"], ["-1", "9"]),
        ("x>=2025-01-25", DAYS, DAYS[1:3]),
        ("x<2025-02", DAYS, DAYS[:2]),
        ("x>b", ["", "a", "b", "c"], ["c"]),
        ("x=12345678901234567891", ["12345678901234567890"], []),
    ],
)
def test_what_holds_for_all_cells(text, values, right, is_typed):
    assert kept(text, values, is_typed) == right


@pytest.mark.parametrize(
    ("text", "values", "typed", "written"),
    [
        ("x=us", ["US", "01"], ["US"], []),
        ("x=1", ["01", "001"], ["001", "01"], []),
        ("x=1.5", ["1,5", "1.5%"], ["1,5", "1.5%"], []),
        ("x=NA", ["", "n/a", "null"], ["", "n/a", "null"], [""]),
        ("x>a", ["none", "some"], ["some"], ["none", "some"]),
    ],
)
def test_only_typed_cells_are_read_loosely(text, values, typed, written):
    assert (kept(text, values, True), kept(text, values, False)) == (typed, written)


@pytest.mark.parametrize(("text", "values"), [("x<US", ["01", "US"]), ("x<24/25", ["23/24", "24/25"])])
def test_ids_have_an_order_where_typed_cells_are_in_doubt(text, values):
    assert kept(text, values, False) == values[:1]
    with pytest.raises(CellError, match="cannot be compared"):
        kept(text, values, True)


@pytest.mark.parametrize("is_typed", [True, False])
@pytest.mark.parametrize(
    ("text", "values", "cause"),
    [
        ("x>3", ["1", "US"], "the x 'US' is not a number, unlike '3'"),
        ("x<one", ["1", "2"], "the x is a number, unlike 'one'"),
        ("x>1/11/2025", DAYS, "write the bound as YYYY-MM-DD"),
        ("x>2025-1-5", DAYS, "write the bound as YYYY-MM-DD"),
        ("x>January", DAYS, "write the bound as YYYY-MM-DD"),
    ],
)
def test_a_bound_that_does_not_fit_is_refused(text, values, cause, is_typed):
    with pytest.raises(CellError, match=cause):
        kept(text, values, is_typed)


def test_what_the_column_lacks_is_named():
    assert match(parse_condition("x!=a,b,NA"), ["a"], is_typed=False).absent == ["b", "NA"]


def test_a_written_condition_names_its_values_again():
    values = ['say "no"', "a, b", "=1", ""]
    assert kept(condition("x<y", "=", *values), [*values, "other"], True) == sorted(values)
