"""Which columns tell rows apart, and whether they are a round, a form's bookkeeping or part of an item's name."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from panelscore.tables.grid import Column, combined, first_rows

K = TypeVar("K")

REMARK = re.compile(r"comment|\bnotes?\b|rationale|reason|remark|justif|timestamp|e-?mail", re.IGNORECASE)
PERSON = re.compile(
    r"user|sme|person|author|member|analyst|team|model|subject|scientist|expert|who|forecaster|participant|respondent"
    r"|assessor|panell?ist|judge|rater|worker|alias|initials|pseudonym|^[pu]_?id$|prolific|teilnehmer|deelnemer",
    re.IGNORECASE,
)
FLAGS = {"true", "false", "yes", "no", "y", "n", "0", "1"}
MOST_GROUPS = 12
# In the option `where`, tables of answers have this column too. It holds the name of their file or sheet.
FILE = "file"

_ROUND = re.compile(r"(?<![a-z])(?:round|wave|phase|iteration|stage|session|version|ronde|runde|ronda)", re.IGNORECASE)
_QUESTION = re.compile(r"q(?:uestion)?[ _]?[0-9]|item|site|scenario|case", re.IGNORECASE)
_EARLY, _LATE = "pre|before|initial|first|draft|original|individual", "post|after|final|second|third|revised|updated"
_IN_TIME = re.compile(rf"(?:({_EARLY})|({_LATE}))(?![a-z]).*|(?:round|wave|r)[ _]?[0-9]", re.IGNORECASE)
# What form tools record of each response, in lower case and without punctuation.
_BOOKKEEPING = re.compile(
    r"timing|timestamp|click|submi[st]|duration|progress|finished|completed?$|^status|latitude|longitude|lastpage|^seed$"
    r"|attempt|revision|recorded|created|modified|^updated|^start(?:ed|date|time)|^end(?:date|time)|completiontime"
    r"|^(?:response|session|row|entry|record)(?:id|no|nr|number)$|^token$|ipaddr|browser|device|useragent|seconds"
    r"|time(?:taken|spent)|(?:total|interview|group|response)time"
)
_TIME = re.compile(r"[0-9]{1,2}:[0-9]{2}(?<!00:00)(?!:00)|:[0-9]{2}:[0-9]{2}(?<!00:00:00)")
_MOST_ROWS, _MOST_PARTS = 30_000, 8


def is_round(header: str, values: Collection[str]) -> bool:
    """A stage is a round if it is numbered, and not if it is that of an animal's life."""
    given = [value for value in values if value][:100]
    if header == FILE:  # such as a study's round_1 and round_2, or its answers and answers_final
        is_series = len({re.sub(r"[0-9\W_]", "", name) for name in given}) == 1 and not _QUESTION.match(given[0])
        words = (word for name in given for word in re.split(r"[\W_]+", name))
        return is_series or any(_ROUND.match(word) or _IN_TIME.fullmatch(word) for word in words)
    is_numbered = all(re.search(r"[0-9]|^(?:[ivx]+|[a-e]|one|two|three)$", value, re.IGNORECASE) for value in given)
    return (bool(_ROUND.search(header)) and is_numbered) or (len(given) > 1 and all(map(_IN_TIME.fullmatch, given)))


def is_bookkeeping(header: str, values: Sequence[str] = ()) -> bool:
    """Whether a column says how or when a form was filled in."""
    has_times = any(_TIME.search(value) for value in values[:20] if len(value) < 40)
    return has_times or bool(_BOOKKEEPING.search(re.sub(r"[\W_]", "", header[:500].casefold())))


def in_order(rounds: Iterable[str]) -> list[str]:
    """From the earliest to the latest."""

    def time(name: str) -> tuple[bool, int, list[str]]:
        found = _IN_TIME.fullmatch(name)
        stage = bool(found and found[2]) - bool(found and found[1])
        return bool(name), stage, [part.zfill(20) for part in re.split(r"([0-9]+)", name[:100])]

    return sorted(rounds, key=time)


class Rows(NamedTuple):
    """The codes by which rows are known so far. Two rows that agree in all three are a repeat."""

    experts: NDArray[Any]
    items: NDArray[Any]
    labels: NDArray[Any]

    def within(self, *columns: Column) -> Self:
        """The same rows, of which those that differ in these columns are no repeats."""
        return self._replace(labels=combined(self.labels, *(column.codes for column in columns)))

    def n_answers(self) -> int:
        return _count(self.experts, self.items)

    def is_settled_by(self, column: Column) -> bool:
        """Whether a column tells apart at least half of the repeats."""
        return 2 * _count(*self, column.codes) >= len(self.items) + _count(*self)

    def splits_experts(self, column: Column) -> bool:
        """Whether each value is one expert's own, and most are given for several of their items."""
        n_values = _count(column.codes)
        is_own = _count(self.experts) < n_values == _count(column.codes, self.experts) and bool(column.codes.all())
        return is_own and (_count(self.items) == 1 or _count(column.codes, self.items) > n_values)

    def naming(self, columns: Mapping[K, Column]) -> tuple[list[K], bool] | None:
        """The columns that best name the items together, and whether that is better than to drop the repeats.

        Columns are added while repeats are left, first those that keep the grid of experts by items full. Then each
        goes again that is not worth its empty cells. Of columns that do as well, the earlier stay. Of a large table
        only some experts are looked at.
        """
        sample = np.flatnonzero(self.experts % (1 + len(self.experts) // _MOST_ROWS) == 0)[: 10 * _MOST_ROWS]
        rows = Rows(*(codes[sample] for codes in self))
        codes = {header: column.codes[sample] for header, column in columns.items()}
        free = [header for header in codes if rows._is_shared(codes[header])]

        def gives(headers: Iterable[K]) -> tuple[int, float]:
            """How many rows are kept, and how full the grid is."""
            items = combined(rows.items, *(codes[header] for header in headers))
            n_cells = _count(rows.experts) * _count(items)
            return _count(rows.experts, items, rows.labels), _count(rows.experts, items) / max(n_cells, 1)

        def merit(headers: Iterable[K]) -> float:
            n_kept, fill = gives(headers)
            return n_kept**2 * fill

        chosen: list[K] = []
        while len(chosen) < _MOST_PARTS:
            n_kept, tried = gives(chosen)[0], {header: gives([*chosen, header]) for header in free}
            if not (free := [header for header in free if tried[header][0] > n_kept]):
                break
            fullest = max(tried[header][1] for header in free)
            chosen.append(next(header for header in free if tried[header][1] > 0.8 * fullest))
        while len(chosen) > 1:
            rest = max(([h for h in chosen if h != out] for out in reversed(codes) if out in chosen), key=merit)
            if merit(rest) < merit(chosen):
                break
            chosen = rest
        (n_before, fill_before), (n_kept, fill) = gives([]), gives(chosen)
        # Where few answers are repeated and the grid would empty, some experts have just answered again.
        is_better = merit(chosen) > merit([]) and (2 * n_kept >= 3 * n_before or fill > 0.85 * fill_before)
        is_worth = is_better or 2 * n_kept >= len(sample) + n_before
        return (chosen, is_better) if chosen and is_worth else None

    def _is_shared(self, codes: NDArray[Any]) -> bool:
        """Experts share a site or a year, but not the number of a row."""
        n_experts = np.bincount(codes[first_rows(codes, self.experts)])
        return bool(2 * np.count_nonzero(n_experts >= min(2, _count(self.experts))) >= np.count_nonzero(n_experts))


def _count(*columns: NDArray[Any]) -> int:
    """How many combinations of codes there are."""
    return int(np.count_nonzero(np.bincount(combined(*columns))))
