"""Text for a terminal, in which users' text stays text."""

from collections.abc import Iterable, Iterator, Sequence

import click

from panelscore.cli.flags import as_flags
from panelscore.errors import Proposal
from panelscore.models.base import Notice
from panelscore.tables.aligned import text_table
from panelscore.wording import listing

WIDTH = 100
_NAMED, _LISTED = 12, 10


def printable(text: str) -> str:
    """With escape sequences and other control characters spelt out."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 4) -> str:
    """Aligned columns: text to the left and as it is (an id such as 01 is not a number), numbers to the right."""
    rows = list(rows)
    numeric = [at for at, column in enumerate(zip(*rows, strict=True)) if not any(isinstance(v, str) for v in column)]
    cells = ([_cell(value, digits) for value in row] for row in rows)
    return "\n".join(text_table([printable(name) for name in header], cells, numeric))


def _cell(value: object, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return "-" if value is None else printable(str(value)).strip()


def show_warnings(notices: Iterable[Notice]) -> None:
    """Grouped by code, and on standard error, so that standard output stays fit for a pipe."""
    groups: dict[str, list[Notice]] = {}
    for notice in notices:
        groups.setdefault(notice.code, []).append(notice)
    for group in groups.values():
        click.echo("warning: " + "\n  ".join(map(printable, _group_lines(group))), err=True)


def _group_lines(group: list[Notice]) -> Iterator[str]:
    """Warnings that differ by their expert or item are one line. Others each have their own."""
    first, *rest = group
    if rest and all((notice.expert or notice.item) and not notice.proposals for notice in group):
        subjects = [" on ".join(filter(None, (notice.expert, notice.item))) for notice in rest]
        yield f"{first.message} Likewise {listing(subjects, _NAMED)}."
        return
    for notice in group[:_LISTED]:
        yield notice.message
        yield from proposal_lines(notice.proposals)
    if len(group) > _LISTED:
        yield f"And {len(group) - _LISTED} more like these, which --format json lists."


def proposal_lines(proposals: Iterable[Proposal]) -> Iterator[str]:
    """What each does, and its flags to paste."""
    for proposal in proposals:
        yield proposal.description
        yield f"    {as_flags(proposal.options)}"
