"""Numbers and names as a reader wants them. These are also the templates' filters."""

import math
import re
import unicodedata
from collections.abc import Sequence

from markupsafe import Markup, escape

# The customary line between accurate and not.
SA_LEVEL = 0.05

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
_TIMES = "\N{NARROW NO-BREAK SPACE}\N{MULTIPLICATION SIGN}\N{NARROW NO-BREAK SPACE}"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_EXPONENT = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_WHITESPACE = re.compile(r"\s+")


def num(value: float | None, digits: int = 3) -> str:
    """A value to `digits` significant digits, keeping every digit before the point up to a billion.

    Commas start at 10,000, since a value below that may be a year.
    """
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < 9:
        return _trimmed(f"{value:{',' * (abs(value) >= 9999.5)}.{max(digits - 1 - int(exponent), 0)}f}")
    return _scientific(_trimmed(mantissa), int(exponent))


def distinct(values: Sequence[float]) -> list[str]:
    """Values with three digits, or as many more as keep different ones apart: 1001, 1001.2, 1001.5."""
    digits = next(d for d in range(3, 18) if len({num(value, d) for value in values}) == len(set(values)))
    return [num(value, digits) for value in values]


def fixed(value: float | None, decimals: int = 2) -> str:
    """A value with a fixed number of decimals, so that a column lines up."""
    if value is None or not abs(value) < 1e9:
        return num(value)
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def probability(value: float | None, log10: float | None = None) -> str:
    """A p-value or a like score. Give its `log10` and it is shown even where the value itself underflows."""
    if value is None:
        return MISSING
    if 0.0495 <= value < SA_LEVEL:  # which must not be rounded up to a pass
        return distinct([value, SA_LEVEL])[0]
    if 0.999 < value < 1:
        return ">0.999"
    if value >= 0.001:
        return f"{value:.3f}" if value >= 0.01 else f"{value:.4f}"
    if log10 is None:
        if value == 0:
            return "0"
        log10 = math.log10(value)
    mantissa, carry = f"{10 ** (log10 % 1):.1e}".split("e")
    return _scientific(mantissa, math.floor(log10) + int(carry))


def percent(share: float | None, decimals: int = 0) -> str:
    """0.25 as "25%". Only 0 is shown as 0%, and only 1 as 100%."""
    if share is None or not math.isfinite(share):
        return MISSING
    if abs(share) >= 1e7:  # a hundred times as much could overflow
        mantissa, exponent = f"{share:.2e}".split("e")
        return _scientific(_trimmed(mantissa), int(exponent) + 2) + "%"
    text, step = fixed(100 * share, decimals), 10.0**-decimals
    if share > 0 and text == fixed(0, decimals):
        return f"<{fixed(step, decimals)}%"
    if share < 1 and text == fixed(100, decimals):
        return f">{fixed(100 - step, decimals)}%"
    return f"{text}%"


def shorten(text: str, limit: int = 24) -> str:
    """Text on one line and cut in the middle, since long ids often differ only at the end."""
    text = _WHITESPACE.sub(" ", text)
    tail = limit // 3
    return text if len(text) <= limit else f"{text[: limit - tail - 1]}\N{HORIZONTAL ELLIPSIS}{text[-tail:]}"


def power_of_ten(exponent: int) -> str:
    """A tick on an axis of exponents: "0.01", "10⁻⁶"."""
    return num(10.0**exponent) if -3 <= exponent <= 4 else "10" + str(exponent).translate(_SUPERSCRIPT)


def raised(text: str) -> Markup:
    """A number's exponent as <sup>. Unicode's own superscripts, which figures use, are hard to read in a table."""
    return Markup(_EXPONENT.sub(lambda found: f"<sup>{unicodedata.normalize('NFKC', found[0])}</sup>", escape(text)))


def _scientific(mantissa: str, exponent: int) -> str:
    power = "10" + str(exponent).translate(_SUPERSCRIPT)
    return mantissa[:-1] + power if mantissa.lstrip(MINUS) == "1" else f"{mantissa}{_TIMES}{power}"


def _trimmed(text: str) -> str:
    return (text.rstrip("0").removesuffix(".") if "." in text else text).replace("-", MINUS)
