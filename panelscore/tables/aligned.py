"""Tables as lines of text, for a font of fixed width."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence


def printable(text: str) -> str:
    """With escape sequences and other control characters spelt out."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 4) -> str:
    """Aligned columns: text to the left and as it is (an id such as 01 is not a number), numbers to the right."""
    rows = list(rows)
    numeric = [at for at, column in enumerate(zip(*rows, strict=True)) if not any(isinstance(v, str) for v in column)]
    cells = ([cell_text(value, digits) for value in row] for row in rows)
    return "\n".join(text_table([printable(name) for name in header], cells, numeric))


def cell_text(value: object, digits: int = 4) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return "-" if value is None else printable(str(value)).strip()


def text_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[int] = (), margin: int = 2
) -> list[str]:
    """The header, a rule and the rows. The columns at the positions `right` are aligned to the right.

    A column is at least `margin` wider than its title.
    """
    columns = []
    for position, (title, *cells) in enumerate(zip(header, *rows, strict=True)):
        width = max([text_width(title) + margin, *map(text_width, cells)])
        pad = str.rjust if position in right else str.ljust
        columns.append([pad(cell, width + len(cell) - text_width(cell)) for cell in (title, "-" * width, *cells)])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def text_width(text: str) -> int:
    """The places that text takes: two for a wide character, and none for one that joins the character before it."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def _character_width(character: str) -> int:
    # The range has the vowels and final consonants of decomposed Korean, as macOS writes it in file names.
    if unicodedata.category(character) in ("Mn", "Me", "Cf") or "\u1160" <= character <= "\u11ff":
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
