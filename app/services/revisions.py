"""Make a study's next revision. Every change comes through here, so closing times and ended rounds hold on all."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection

from app.services import own_settings
from app.services.idempotency import Once
from app.services.scope import Scope
from app.storage import edits, parts, revisions, studies
from app.storage.columns import now
from app.storage.parts import OUTLINE, Part
from panelscore.errors import ConflictError, Fault, InvalidInputError
from panelscore.models.base import Location, json_pointer
from panelscore.studies.limits import check_panel
from panelscore.studies.models.items import TERMS, Item, answer_faults
from panelscore.studies.models.panel import Expert, Panel
from panelscore.studies.models.stored import StudySummary

DOES_NOT_FIT = "The change does not fit the study."


@dataclass
class Draft:
    """The next revision. It starts as the last one, and a change alters it in place."""

    outline: Panel
    """Only its experts do not count."""
    experts: dict[str, str]
    """The JSON of those who were read."""
    round: int
    moment: datetime
    """Taken when the study was locked."""
    settings: str | None = None
    """The JSON of new settings."""
    answered: dict[str, list[str]] = field(default_factory=dict)
    """For each expert, the items that they sent singly."""
    sent_experts: Sequence[Expert] = ()
    """The request's experts, unless it gave the whole panel. The size of their answers counts against the limits."""
    sent_items: Sequence[Item] | None = None
    """The request's `items`, unless it gave the whole panel."""


class _Misfit(NamedTuple):
    expert: str
    item: str
    cause: str


def revise(
    scope: Scope, study_id: str, once: Once, experts: Collection[str] | None, change: Callable[[Draft], None]
) -> StudySummary:
    """Make the next revision by a change to the outline and these experts, or to all of them."""
    with scope.database.write(study_id) as connection:
        latest = studies.latest_revision(connection, scope.workspace, study_id, lock=True)
        if earlier := once.found(connection):
            return studies.find(connection, scope.workspace, study_id, int(earlier))[0]
        scope.check_revision("study", latest)
        study, number = studies.find(connection, scope.workspace, study_id, None)
        old = parts.read(connection, number, latest, experts)
        texts = {expert_id: part.text for expert_id, part in old.items()}
        before = Panel.model_validate_json(outline := texts.pop(OUTLINE))
        change(draft := Draft(before, texts, study.round, now()))

        after, n_experts = draft.outline, study.n_experts + len(draft.experts) + 1 - len(old)
        check_panel(after.model_copy(update={"experts": draft.sent_experts or after.experts}), scope.config, n_experts)
        closed = closed_items(after, draft.moment) | closed_items(before, draft.moment)
        _check_closed(old, draft, closed)
        if after is not before:
            outline = after.model_dump_json(exclude={"experts"})
            _check_items(connection, number, latest, before, draft, closed)
        if settings := draft.settings or _settings_left(connection, number, latest, old, before, draft):
            revisions.add_settings(connection, number, latest + 1, settings)

        heading = {"round": draft.round, "name": after.name, "n_experts": n_experts, "n_items": len(after.items)}
        made, moved = parts.write(
            connection, number, latest + 1, old, {OUTLINE: outline} | draft.experts, draft.answered
        )
        if moved or heading != study.model_dump(include=set(heading)):
            revisions.add_heading(connection, number, latest + 1, draft.moment, **heading)
        once.log(connection, number, latest + 1, draft.moment, made)
        studies.advance(connection, study_id, latest + 1, draft.moment)
        return study.model_copy(update=heading | {"revision": latest + 1, "updated_at": draft.moment})


def lock_latest(connection: Connection, scope: Scope, study_id: str) -> tuple[StudySummary, int]:
    """The study and its number. Nobody else can change or delete it until the transaction ends."""
    scope.check_revision("study", studies.latest_revision(connection, scope.workspace, study_id, lock=True))
    return studies.find(connection, scope.workspace, study_id, None)


def changed(panel: Panel, in_request: Callable[[Location], Location], **fields: Any) -> Panel:
    """The panel with new fields, checked as a whole. Faults point into the request, not into the stored panel."""
    try:
        return Panel(**dict(panel) | fields)
    except ValidationError as error:
        faults = [Fault(detail["msg"], json_pointer(in_request(detail["loc"]))) for detail in error.errors()]
        raise InvalidInputError(DOES_NOT_FIT, faults) from None


def closed_items(outline: Panel, moment: datetime) -> dict[str, str]:
    """For each item that has closed, the words that say so."""
    closed = (item for item in outline.items if item.closes_at and item.closes_at <= moment)
    return {item.id: f"the item closed at {item.closes_at and item.closes_at.isoformat()}" for item in closed}


def refuse_closed(faults: Sequence[Fault]) -> None:
    if faults:
        detail = "Answers to an item that has closed cannot be added, changed or withdrawn. Move its closes_at first."
        raise ConflictError(detail, faults, code="item_closed")


def _check_closed(old: Mapping[str, Part], draft: Draft, closed: Mapping[str, str]) -> None:
    """An expert or an item may go with all their answers. Otherwise those to a closed item stay as they are."""
    items = [item.id for item in draft.outline.items if item.id in closed]
    for expert_id, text in draft.experts.items() if items else ():
        if expert_id not in old or old[expert_id].text != text:
            before, after = edits.entries_of(old[expert_id].text) if expert_id in old else {}, edits.entries_of(text)
            moved = (i for i in items if edits.given(before.get(i, [i])) != edits.given(after.get(i, [i])))
            refuse_closed([Fault(f"expert {expert_id}, item {item}: {closed[item]}") for item in moved])


def _check_items(
    connection: Connection, number: int, latest: int, before: Panel, draft: Draft, closed: Mapping[str, str]
) -> None:
    """Refuse items that stored answers would no longer fit: those of ended rounds, and those that stand.

    A whole panel has been checked in itself, and may give its open items other terms.
    """
    after, is_whole = draft.outline, draft.sent_items is None
    if not (altered := _altered(before, after) | {item.id for item in after.items} - {i.id for i in before.items}):
        return
    places = {item.id: place for place, item in enumerate(draft.sent_items or after.items)}

    def fault(misfit: _Misfit, when: str = "") -> Fault:
        message = f"expert {misfit.expert}, item {misfit.item}{when}: {misfit.cause}"
        return Fault(message, json_pointer(("items", places[misfit.item])))

    standing = _misfits(connection, number, latest, after, altered & closed.keys() if is_whole else altered)
    misfits = [misfit for misfit in standing if not is_whole or misfit.expert in draft.experts]
    refuse_closed([fault(misfit) for misfit in misfits if misfit.item in closed])
    faults = list(map(fault, misfits))
    for each in revisions.rounds(connection, number):
        if each.last_revision and not faults:
            misfits = list(_misfits(connection, number, each.last_revision, after, altered))
            faults = [fault(misfit, f", round {each.round}") for misfit in misfits]
    if faults:
        detail = "The change to an item would break answers to it. You can annul the item and add a new one."
        raise InvalidInputError(detail, faults, code="breaks_answers")


def _altered(then: Panel, now: Panel) -> set[str]:
    """The items that both panels have, on different terms."""
    first, second = (
        {item.id: (panel.levels_of(item), [vars(item)[term] for term in TERMS]) for item in panel.items}
        for panel in (then, now)
    )
    return {item for item, terms in first.items() if second.get(item, terms) != terms}


def _misfits(connection: Connection, number: int, revision: int, now: Panel, among: set[str]) -> Iterator[_Misfit]:
    """A revision's answers to these items that the panel `now` would refuse, or would read as something else."""
    then = parts.as_panel(parts.read(connection, number, revision, []))
    if not (among := among & _altered(then, now)):
        return
    asked, items = {item.id: item for item in then.items}, [item for item in now.items if item.id in among]
    for part in list(parts.read(connection, number, revision).values())[1:]:
        expert = Expert.model_validate_json(part.text)
        for item in items:
            if (answer := expert.assessments.get(item.id)) is None:
                continue
            was, levels = asked[item.id], now.levels_of(item)
            causes = [cause for _, cause in answer_faults(answer, item, levels)]
            if isinstance(answer, list) and (was.choices, then.levels_of(was)) != (item.choices, levels):
                causes.append(f"the answer was given for other {'choices' if was.choices else 'quantile levels'}")
            if causes:
                yield _Misfit(expert.id, item.id, causes[0])


def _settings_left(
    connection: Connection, number: int, latest: int, old: Mapping[str, Part], before: Panel, draft: Draft
) -> str | None:
    """The study's settings without the experts and items that are going, if they name any."""
    experts = old.keys() - draft.experts.keys() - {OUTLINE}
    items = {item.id for item in before.items} - {item.id for item in draft.outline.items}
    settings = own_settings.parse(revisions.read_settings(connection, number, latest)) if experts or items else None
    left = settings and own_settings.without(settings, experts, items)
    return None if not left or vars(left) == vars(settings) else own_settings.as_text(left)
