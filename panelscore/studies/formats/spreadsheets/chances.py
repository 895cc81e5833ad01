"""The columns that hold probabilities: one for an event, or one for each option of a choice or each bin."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise

import numpy as np

from panelscore.studies.formats.answers import ALONE
from panelscore.studies.formats.bins import read_bins, split_bin
from panelscore.studies.formats.probabilities import is_one
from panelscore.studies.formats.spreadsheets.columns import KNOWN, column_key, key
from panelscore.studies.formats.spreadsheets.groups import GROUP
from panelscore.studies.formats.spreadsheets.levels import is_level, read_levels
from panelscore.studies.formats.spreadsheets.other_columns import BOOKKEEPING
from panelscore.studies.formats.spreadsheets.questions import JOINTS, Question
from panelscore.studies.formats.spreadsheets.respondents import FORM_BOOKKEEPING
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.numbers import MISSING, CellError, is_number, readings, split_sign
from panelscore.tables.sheets import Row

# What forms ask of their respondents, or work out about them.
_PERSONAL = re.compile(
    r"(?:whatis)?(?:your)?(?:age|gender|sex|education|expertise|(?:years?(?:of)?)?experience)(?:in)?(?:years)?"
    r"|(?:total|brier)?score|total|sum|brier|rank|condition|consent"
)
_SAYINGS = {
    "chips": re.compile(r"\b(?:chips|tokens|counts?)\b"),
    "percent": re.compile(r"(?<![0-9] )(?<![0-9])%|^(?:percent|percentage|pct)$|\bin percent\b|\b0 ?(?:-|to) ?100\b"),
    "probability": re.compile(
        r"probabilit|\b(?:prob|chances?|likelihood|credence|how likely)\b|^p\b(?! ?[0-9])|^will "
    ),
}
# A question and its option, as in "Cause [piping]", "Cause - piping", "main_cause_piping" and "cause_pipe_burst".
_SPLITS = (r"(.+?)[\[(]([^\[(]+)[\])]", r"(.+)(?: [-\u2013] |: )(.+)", r"(.+)[_. :](.+)", r"(.+?)[_.:](.+)", r"()(.+)")
_LONGEST = 2_000


def said_by(title: str) -> list[str]:
    """What a header says of the numbers below it. In a question, a count or a percentage may be what is asked for."""
    text = title[:_LONGEST].casefold().replace("_", " ")
    found = [word for word, pattern in _SAYINGS.items() if pattern.search(text)]
    return found if "probability" in found or len(text.split()) == 1 else []


def free_columns(titles: dict[int, str], body: Sequence[Row], listed: Collection[int] = ()) -> dict[int, str]:
    """The columns that may hold probabilities: those that are listed, and those of numbers with no other meaning."""
    has_yes = "yes" in map(key, titles.values())

    def is_free(column: int, name: str) -> bool:
        cells = {row.cell(column).casefold() for row in body} - MISSING
        is_other = (
            (name in KNOWN | BOOKKEEPING and not (name == "no" and has_yes))
            or GROUP.fullmatch(name)
            or _PERSONAL.fullmatch(name)
        )
        is_recorded = FORM_BOOKKEEPING.search(name) and not titles[column].endswith("?")
        return not (is_other or is_recorded) and 2 * sum(map(is_number, cells)) >= len(cells)

    return {
        c: title
        for c, title in titles.items()
        if c in listed or is_free(c, key(title) if said_by(title) else column_key(title) or key(title))
    }


def find_groups(titles: dict[int, str], body: Sequence[Row], names: Collection[str] | None = None) -> list[Question]:
    """The neighbouring columns that make one answer: they are bins, they sum to one, or `names` has their question.

    With no names, the table is no form, so its columns cannot be events.
    """
    groups, rest = [], dict(titles)
    for split in (_bin_parts, *map(_parts_by, _SPLITS)):
        parts = {column: found for column, title in rest.items() if (found := split(title[:_LONGEST]))}
        for (stem, _), run in groupby(enumerate(parts), key=lambda pair: (parts[pair[1]][0], pair[1] - pair[0])):
            columns, name = [column for _, column in run], stem.strip(f"{JOINTS}([")
            labels = [parts[column][1].strip() for column in columns]
            is_named = key(name) in (names or ()) and not any(
                is_level(label) and not label.isdigit() for label in labels
            )
            is_whole = is_named or _sum_to_one(body, columns, names is None)
            is_one_answer = _are_bins(labels) if split is _bin_parts else is_whole
            if len(set(labels)) == len(labels) > 1 and is_one_answer and has_numbers(body, columns):
                groups.append(Question(name, columns, labels, is_quantiles=False))
                rest = {column: title for column, title in rest.items() if column not in columns}
    return groups


def singles(titles: dict[int, str]) -> Iterator[Question]:
    return (
        Question(" ".join(title.split()), [column], [ALONE], is_quantiles=False) for column, title in titles.items()
    )


def has_numbers(body: Sequence[Row], columns: Collection[int]) -> bool:
    return any(is_number(row.cell(column)) for row in body for column in columns)


def are_vague(labels: Sequence[str], options: ImportOptions) -> bool:
    """Whether what look like levels could not be read as such. Low, middle and high may be a choice's options."""
    try:
        return not read_levels(labels, options.levels)
    except CellError:
        return True


def _sum_to_one(body: Sequence[Row], columns: Sequence[int], is_lenient: bool) -> bool:
    """Whether most rows that have anything there sum to 1 or to 100. With `is_lenient`, half of them will do."""
    numbers = ([min(readings(split_sign(row.cell(c))[0]).values(), default=0) for c in columns] for row in body)
    totals = np.array(list(filter(None, map(sum, numbers))))
    return bool(2 * np.count_nonzero(is_one(totals) | is_one(totals / 100)) > len(totals) - is_lenient)


def _parts_by(pattern: str) -> Callable[[str], tuple[str, str] | None]:
    return lambda title: (found[1], found[2]) if (found := re.fullmatch(pattern, title, re.DOTALL)) else None


def _bin_parts(title: str) -> tuple[str, str] | None:
    return (found[0], title[len(found[0]) :]) if (found := split_bin(title)) else None


def _are_bins(labels: list[str]) -> bool:
    """Bins that overlap, such as >2 and >3, are events."""
    for decimal in ("point", "comma"):
        with suppress(CellError):
            edges = [edge for both in sorted(read_bins(labels, decimal) or []) for edge in both]
            return all(lower <= upper for lower, upper in pairwise(edges))
    return False
