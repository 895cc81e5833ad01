"""What the reports and the workbench both write: for each function of numbers.js, its arguments and its text."""

from panelscore.pages.numbers import MISSING, distinct, fixed, num, percent, probability, shorten
from panelscore.wording import level_name, listing, plural

IN_PYTHON = {each.__name__: each for each in (num, distinct, fixed, probability, percent, plural, listing, shorten)}
IN_PYTHON["level"] = level_name

CASES = [
    ("num", [0], "0"),
    ("num", [100], "100"),
    ("num", [0.012345], "0.0123"),
    ("num", [-2.5], "-2.5"),
    ("num", [999.96], "1000"),
    # A year has no comma, though a count has.
    ("num", [2031], "2031"),
    ("num", [-2031.25, 10], "-2031.25"),
    ("num", [10000], "10,000"),
    ("num", [9999.7], "10,000"),
    ("num", [9996], "9996"),
    ("fixed", [2031, 0], "2,031"),
    ("num", [1234567.8], "1,234,568"),
    ("num", [1e9], "10⁹"),
    ("num", [-1e9], "-10⁹"),
    ("num", [1.234e-7], "1.23 x 10⁻⁷"),
    ("num", [1.7e308], "1.7 x 10³⁰⁸"),
    ("num", [5e-324], "4.94 x 10⁻³²⁴"),
    ("num", [0.1 + 0.2, 15], "0.3"),
    ("probability", [1, 0], "1.000"),
    ("probability", [0.9996], ">0.999"),
    ("probability", [0.00312], "0.0031"),
    ("probability", [3.94e-13], "3.9 x 10⁻¹³"),
    ("probability", [9.99e-5], "1.0 x 10⁻⁴"),
    ("probability", [0, -5000.5], "3.2 x 10⁻⁵⁰⁰¹"),
    ("probability", [0], "0"),
    # What fails is not rounded up to a pass.
    ("probability", [0.04996], "0.04996"),
    ("probability", [0.05004], "0.050"),
    # A share is rounded neither to nothing nor to everything.
    ("percent", [0], "0%"),
    ("percent", [1e-9], "<1%"),
    ("percent", [0.256], "26%"),
    ("percent", [0.9999], ">99%"),
    ("percent", [1], "100%"),
    ("percent", [1e-300, 1], "<0.1%"),
    ("percent", [1e308], "10³¹⁰%"),
    # No negative zero, and no endless digits.
    ("fixed", [-0.001], "0.00"),
    ("fixed", [-1.5], "-1.50"),
    ("fixed", [1e300], "10³⁰⁰"),
    # Exactly halfway, a value goes to the even digit. In binary, 0.165 is a little more and 2.675 a little less.
    ("percent", [5 / 8], "62%"),
    ("percent", [7 / 8], "88%"),
    ("percent", [1 / 16, 1], "6.2%"),
    ("percent", [0.005], "<1%"),
    ("fixed", [-0.125], "-0.12"),
    ("fixed", [0.165], "0.17"),
    ("fixed", [2.675], "2.67"),
    ("num", [1000.5], "1000"),
    ("num", [1.125e12], "1.12 x 10¹²"),
    ("probability", [0.0625], "0.062"),
    # Close quantiles get the digits that tell them apart.
    ("distinct", [[1001, 1001.21, 1001.5]], ["1001", "1001.2", "1001.5"]),
    ("distinct", [[1 / 3, 1 / 3, 2]], ["0.333", "0.333", "2"]),
    ("distinct", [[1, 1 + 2**-52]], ["1", "1.0000000000000002"]),
    *((name, [None], MISSING) for name in ("num", "fixed", "probability", "percent")),
    ("level", [0.025], "2.5%"),
    ("level", [0.95 - 0.05], "90%"),
    ("level", [1e-6], "0.0001%"),
    ("plural", [1, "expert"], "1 expert"),
    ("plural", [1200, "study", "studies"], "1,200 studies"),
    ("listing", [[]], ""),
    ("listing", [["A"]], "A"),
    ("listing", [list("ABCA"), 2], "A, B and C"),
    ("listing", [list("ABCD"), 2], "A, B and 2 more"),
    ("listing", [list("ABCDEFG")], "A, B, C, D, E and 2 more"),
    ("shorten", ["University of\nSomewhere, expert 12", 15], "Universit…rt 12"),
    ("shorten", ["A \n🌋", 3], "A 🌋"),
]


def plain(text):
    """With the minus and the times of a keyboard."""
    if isinstance(text, list):
        return list(map(plain, text))
    return text.replace("\N{MINUS SIGN}", "-").replace("\u202f\N{MULTIPLICATION SIGN}\u202f", " x ")
