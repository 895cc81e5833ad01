import pytest

from panelscore.pages.numbers import MISSING, distinct, fixed, num, percent, probability, shorten
from panelscore.wording import listing, plural


def plain(text):
    return text.replace("\N{MINUS SIGN}", "-").replace("\u202f\N{MULTIPLICATION SIGN}\u202f", " x ")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (100, "100"),
        (0.012345, "0.0123"),
        (-2.5, "-2.5"),
        (999.96, "1,000"),
        (1234567.8, "1,234,568"),
        (1e9, "10⁹"),
        (-1e9, "-10⁹"),
        (1.234e-7, "1.23 x 10⁻⁷"),
        (1.7e308, "1.7 x 10³⁰⁸"),
        (5e-324, "4.94 x 10⁻³²⁴"),
    ],
)
def test_num(value, text):
    assert plain(num(value)) == text


@pytest.mark.parametrize(
    ("value", "log10", "text"),
    [
        (1, 0, "1.000"),
        (0.00312, None, "0.0031"),
        (3.94e-13, None, "3.9 x 10⁻¹³"),
        (9.99e-5, None, "1.0 x 10⁻⁴"),
        (0, -5000.5, "3.2 x 10⁻⁵⁰⁰¹"),
        (0, None, "0"),
        (0.04996, None, "0.04996"),
        (0.05004, None, "0.050"),
    ],
)
def test_probability(value, log10, text):
    assert plain(probability(value, log10)) == text


def test_a_share_is_rounded_neither_to_nothing_nor_to_everything():
    assert [percent(share) for share in (0, 1e-9, 0.256, 0.9999, 1)] == ["0%", "<1%", "26%", ">99%", "100%"]
    assert percent(1e-300, 1) == "<0.1%"
    assert plain(percent(1e308)) == "10³¹⁰%"


def test_fixed_has_no_negative_zero_and_no_endless_digits():
    assert [plain(fixed(value)) for value in (-0.001, -1.5, 1e300)] == ["0.00", "-1.50", "10³⁰⁰"]


def test_close_quantiles_get_the_digits_that_tell_them_apart():
    assert distinct([1001, 1001.21, 1001.5]) == ["1,001", "1,001.2", "1,001.5"]
    assert distinct([1 / 3, 1 / 3, 2]) == ["0.333", "0.333", "2"]
    assert len(set(distinct([1, 1 + 2**-52]))) == 2


@pytest.mark.parametrize("formatter", [num, fixed, probability, percent])
def test_null_is_a_dash(formatter):
    assert formatter(None) == MISSING


def test_words():
    assert [plural(1, "expert"), plural(1200, "study", "studies")] == ["1 expert", "1,200 studies"]
    lists = [listing(names, 2) for names in ("", "A", "ABCA", "ABCD")]
    assert lists == ["", "A", "A, B and C", "A, B and 2 more"]
    assert shorten("University of\nSomewhere, expert 12", 15) == "Universit…rt 12"
