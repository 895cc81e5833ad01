"""Signs that a valid panel is not what its files meant."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

from panelscore.studies.formats.draft import Draft, likeness
from panelscore.studies.models.panel import Panel
from panelscore.wording import listing, number, quoted

_MARKERS = {-99.0, -999.0, -999.5, -999.6, -999.9, -9999.0, -99999.0, 9999.0, 99999.0}
_SUMMARY = re.compile(
    r"total|sum|reali[sz]ation|truth|true value|(?:.* )?(?:mean|median|average|dm|decision ?maker|consensus|summary"
    r"|pool(?:ed)?|aggregated?|combined|(?:equal|global|item|performance) ?weight(?:s|ed|ing)?)(?: .*)?"
)


def warn_of_implausible(draft: Draft, panel: Panel) -> None:
    for kind, ids in (("expert", [e.id for e in panel.experts]), ("item", [item.id for item in panel.items])):
        if alike := _alike(ids):
            message = f"These {kind} ids differ only in case, spaces or leading zeros, and are kept apart"
            draft.warn("similar_ids", f"{message}: {quoted(alike)}.")
    if summaries := {expert.id: len(expert.assessments) for expert in panel.experts if _is_summary(expert.id)}:
        total = sum(len(expert.assessments) for expert in panel.experts)
        proposal = draft.without("expert", list(summaries), f"{sum(summaries.values()):,} of {total:,} answers")
        advice = "If they are none, leave them out with the option where."
        draft.warn("possible_summary_rows", f"These are read as experts: {quoted(summaries)}. {advice}", proposal)
    if markers := list(map(number, sorted(set(_markers(panel))))):
        message = f"Read as a real value: {listing(markers, 9)}. If it means no answer, name it in the option missing."
        proposal = draft.proposal(f"Take {listing(markers, 9)} for no answer.", missing=markers)
        draft.warn("possible_missing_marker", message, proposal)
    if all(item.realization is None for item in panel.items):
        draft.warn("no_realizations", "No item has a realization. If they are in another file, add it.")
    counts = Counter(chain.from_iterable(expert.assessments for expert in panel.experts))
    if unanswered := [item.id for item in panel.items if not counts[item.id]]:
        proposals = [draft.loosely()] if draft.asked and not draft.asked.keys() >= set(unanswered) else []
        draft.warn("unanswered_items", f"Nobody answered these items: {quoted(unanswered)}.", *proposals)
    if len(panel.experts) > 2 and (lone := [item for item, count in counts.items() if count == 1]):
        draft.warn("lone_items", f"Only one expert answered each of these items, so check their ids: {quoted(lone)}.")


def _is_summary(identifier: str) -> bool:
    return bool(_SUMMARY.fullmatch(re.sub(r"[\W_]+", " ", identifier.casefold()).strip()))


def _alike(ids: list[str]) -> list[str]:
    groups = defaultdict(list)
    for identifier in ids:
        groups[likeness(identifier)].append(identifier)
    return [identifier for group in groups.values() if len(group) > 1 for identifier in group]


def _markers(panel: Panel) -> Iterator[float]:
    """Usual markers that stand as a realization, or as every quantile of an answer."""
    yield from (value for item in panel.items if (value := item.true_value) in _MARKERS)
    for expert in panel.experts:
        answers = expert.assessments.values()
        yield from [one[0] for one in answers if type(one) is list and one[0] in _MARKERS and one[0] == one[-1]]
