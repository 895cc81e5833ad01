"""Text for a terminal, in which users' text stays text."""

from collections.abc import Iterable, Iterator

import click

from panelscore.cli.flags import as_flags
from panelscore.errors import PanelscoreError, Proposal
from panelscore.models.base import Notice
from panelscore.tables.aligned import printable as printable
from panelscore.tables.aligned import table as table
from panelscore.wording import listing

WIDTH = 100
_NAMED, _LISTED = 12, 10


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


def error_lines(error: PanelscoreError) -> Iterator[str]:
    """Where an option would settle it, a long list of faults must not push the first of them off the screen."""
    faults = error.faults[:_LISTED] if error.proposals else error.faults
    yield error.detail
    yield from (f"  {fault}" for fault in faults)
    if len(faults) < len(error.faults):
        yield "  and more"
    yield from proposal_lines(error.proposals)


def proposal_lines(proposals: Iterable[Proposal]) -> Iterator[str]:
    """What each does, and its flags to paste."""
    for proposal in proposals:
        yield proposal.description
        yield f"    {as_flags(proposal.options)}"
