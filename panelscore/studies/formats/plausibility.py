"""Signs that a valid panel is not what its files meant."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

from panelscore.models.base import Notice
from panelscore.models.conditions import condition
from panelscore.studies.formats.draft import Draft, likeness
from panelscore.studies.models.panel import Panel
from panelscore.wording import number, quoted

_MARKERS = {-99.0, -999.0, -999.5, -999.6, -999.9, -9999.0, -99999.0, 9999.0, 99999.0}
_SUMMARY = re.compile(
    r"total|sum|reali[sz]ation|truth|true value|(?:.* )?(?:mean|median|average|dm|decision ?maker|consensus|summary"
    r"|pool(?:ed)?|aggregated?|combined|(?:equal|global|item|performance) ?weight(?:s|ed|ing)?)(?: .*)?"
)


def plausibility_warnings(draft: Draft, panel: Panel) -> Iterator[Notice]:
    for kind, ids in (("expert", [e.id for e in panel.experts]), ("item", [item.id for item in panel.items])):
        if alike := _alike(ids):
            message = (
                f"These {kind} ids differ only in case, spaces or leading zeros, and are kept apart: {quoted(alike)}."
            )
            yield Notice(code="similar_ids", message=message)
    if summaries := [expert.id for expert in panel.experts if _is_summary(expert.id)]:
        message = (
            f"These are read as experts: {quoted(summaries)}. If they are none, leave them out with the option where."
        )
        sizes = {expert.id: len(expert.assessments) for expert in panel.experts}
        count = f"{sum(map(sizes.__getitem__, summaries)):,} of {sum(sizes.values()):,} answers"
        proposal = draft.proposal(
            f"Leave out {quoted(summaries)}: {count}.", where=[condition("expert", "!=", *summaries)]
        )
        yield Notice(code="possible_summary_rows", message=message, proposals=[proposal])
    if markers := sorted(set(_markers(panel))):
        listing = ", ".join(map(number, markers))
        message = f"Read as a real value: {listing}. If it means no answer, name it in the option missing."
        proposal = draft.proposal(f"Take {listing} for no answer.", missing=list(map(number, markers)))
        yield Notice(code="possible_missing_marker", message=message, proposals=[proposal])
    if all(item.realization is None for item in panel.items):
        yield Notice(code="no_realizations", message="No item has a realization. If they are in another file, add it.")
    counts = Counter(chain.from_iterable(expert.assessments for expert in panel.experts))
    if unanswered := [item.id for item in panel.items if not counts[item.id]]:
        yield Notice(code="unanswered_items", message=f"Nobody answered these items: {quoted(unanswered)}.")
    if len(panel.experts) > 2 and (lone := [item for item, count in counts.items() if count == 1]):
        message = f"Only one expert answered each of these items, so check their ids: {quoted(lone)}."
        yield Notice(code="lone_items", message=message)


def _is_summary(identifier: str) -> bool:
    return bool(_SUMMARY.fullmatch(re.sub(r"[\W_]+", " ", identifier.casefold()).strip()))


def _alike(ids: list[str]) -> list[str]:
    groups = defaultdict(list)
    for identifier in ids:
        groups[likeness(identifier)].append(identifier)
    return [identifier for group in groups.values() if len(group) > 1 for identifier in group]


def _markers(panel: Panel) -> Iterator[float]:
    """Usual markers that stand as a realization, or as every quantile of an answer."""
    yield from (item.realization for item in panel.items if item.realization in _MARKERS)
    for expert in panel.experts:
        answers = filter(None, expert.assessments.values())
        yield from (answer[0] for answer in answers if answer[0] in _MARKERS and answer[0] == answer[-1])
