"""Stored studies and their scorings. A change makes a new revision, and touches only the parts that it concerns."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection

from app.services.idempotency import Once, lasting
from app.services.scope import Scope, reading
from app.storage import parts, scorings, studies
from app.storage.columns import now
from app.storage.parts import OUTLINE, Part
from panelscore.errors import ConflictError, Fault, InvalidInputError, NotFoundError, StaleRevisionError
from panelscore.models.base import json_pointer
from panelscore.studies.limits import check_panel, check_size
from panelscore.studies.models.panel import Expert, ExpertAnswers, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import Study, StudySummary
from panelscore.studies.results.score_tables import Scoring
from panelscore.studies.scoring import score

# From some parts of a revision to the outline of the next, and the texts that stand in place of those parts.
_Change = Callable[[dict[str, Part]], tuple[Panel, dict[str, str]]]

list_studies = reading(studies.list_studies)
list_revisions = reading(studies.list_revisions)
get_scoring = reading(scorings.get_scoring)
list_scorings = reading(scorings.list_scorings)


def create_study(scope: Scope, panel: Panel) -> StudySummary:
    check_panel(panel, scope.config)
    texts = parts.split(panel)

    def write(connection: Connection) -> str:
        study_id, number = studies.add_study(connection, scope.workspace)
        about = {"name": panel.name, "n_experts": len(panel.experts), "n_items": len(panel.items)}
        parts.write(connection, number, 1, {}, texts, created_at=now(), **about)
        return study_id

    return get_summary(scope, Once(scope, "create_study", panel).run(write), 1)


def get_summary(scope: Scope, study_id: str, revision: int | None = None) -> StudySummary:
    with scope.database.read() as connection:
        return studies.find(connection, scope.workspace, study_id, revision)[0]


def get_study(scope: Scope, study_id: str, revision: int | None = None) -> Study:
    summary, found = _read(scope, study_id, revision)
    return Study.model_construct(**dict(summary), panel=parts.as_panel(found))


def study_json(scope: Scope, study_id: str, revision: int | None = None) -> bytes:
    """A `Study` as JSON, pasted from the stored text in a fraction of the time and memory that the model takes."""
    summary, found = _read(scope, study_id, revision)
    return b'%b,"panel":%b}' % (summary.model_dump_json().encode()[:-1], parts.as_json(found))


def _read(scope: Scope, study_id: str, revision: int | None) -> tuple[StudySummary, dict[str, Part]]:
    with scope.database.read() as connection:
        summary, number = studies.find(connection, scope.workspace, study_id, revision)
        return summary, parts.read(connection, number, summary.revision)


def replace_study(scope: Scope, study_id: str, panel: Panel) -> StudySummary:
    texts, once = parts.split(panel), Once(scope, "replace_study", study_id, panel)
    return _revise(scope, study_id, once, None, lambda _: (panel, texts))


def put_expert(
    scope: Scope, study_id: str, expert_id: str, answers: ExpertAnswers, *, only_new: bool = False
) -> StudySummary:
    """Add an expert at the end, or, unless `only_new`, replace the one with this id in place."""
    expert = Expert.model_construct(id=expert_id, **dict(answers))

    def change(old: dict[str, Part]) -> tuple[Panel, dict[str, str]]:
        if only_new and expert_id in old:
            raise StaleRevisionError("The study already has this expert.")
        outline = _changed(_outline(old), lambda location: location[2:], experts=[expert])
        return outline, {OUTLINE: old[OUTLINE].text, expert_id: expert.model_dump_json()}

    once = Once(scope, "put_expert", study_id, expert)
    return _revise(scope, study_id, once, [expert_id], change)


def delete_expert(scope: Scope, study_id: str, expert_id: str) -> StudySummary:
    def change(old: dict[str, Part]) -> tuple[Panel, dict[str, str]]:
        if len(old) == 1:
            raise NotFoundError(f"The study has no expert {expert_id}.")
        return _outline(old), {OUTLINE: old[OUTLINE].text}

    once = Once(scope, "delete_expert", study_id, expert_id)
    return _revise(scope, study_id, once, [expert_id], change)


def set_realizations(scope: Scope, study_id: str, realizations: dict[str, float | None]) -> StudySummary:
    def change(old: dict[str, Part]) -> tuple[Panel, dict[str, str]]:
        outline = _outline(old)
        known = {item.id for item in outline.items}
        if unknown := [name for name in realizations if name not in known]:
            faults = [Fault(f"the study has no item {name}", json_pointer(("realizations", name))) for name in unknown]
            raise InvalidInputError("The change does not fit the study.", faults)
        items = [
            item.model_copy(update={"realization": realizations[item.id]}) if item.id in realizations else item
            for item in outline.items
        ]
        outline = _changed(outline, lambda location: ("realizations", items[int(location[1])].id), items=items)
        return outline, parts.split(outline)

    once = Once(scope, "set_realizations", study_id, realizations)
    return _revise(scope, study_id, once, [], change)


def delete_study(scope: Scope, study_id: str) -> None:
    """Delete the study with its revisions, scorings and analyses."""
    with scope.deleting(study_id) as connection:
        lock_latest(connection, scope, study_id)
        studies.delete_study(connection, scope.workspace, study_id)


def lock_latest(connection: Connection, scope: Scope, study_id: str) -> tuple[StudySummary, int]:
    """The study and its number. Nobody else can change or delete it until the transaction ends."""
    scope.check_revision("study", studies.latest_revision(connection, scope.workspace, study_id, lock=True))
    return studies.find(connection, scope.workspace, study_id, None)


def lock_as_read(connection: Connection, scope: Scope, study: StudySummary) -> None:
    """Before storing what was made from a revision: lock the study, and make sure that nobody was erased since."""
    studies.latest_revision(connection, scope.workspace, study.id, lock=True)
    if studies.find(connection, scope.workspace, study.id, study.revision)[0].n_experts != study.n_experts:
        raise ConflictError("A participant was erased from the study meanwhile. Repeat the request.")


def _revise(scope: Scope, study_id: str, once: Once, experts: Iterable[str] | None, change: _Change) -> StudySummary:
    """Make the next revision by a change to the outline and these experts, or to all of them."""

    def write(connection: Connection) -> str:
        study, number = lock_latest(connection, scope, study_id)
        old = parts.read(connection, number, study.revision, experts)
        outline, new = change(old)
        n_experts = study.n_experts + len(new) - len(old)
        check_size(n_experts, len(outline.items), len(outline.quantile_levels), scope.config)
        about = {"name": outline.name, "n_experts": n_experts, "n_items": len(outline.items)}
        studies.advance(connection, study_id)
        parts.write(connection, number, study.revision + 1, old, new, created_at=now(), **about)
        return str(study.revision + 1)

    return get_summary(scope, study_id, int(once.run(write, study_id)))


def _outline(found: dict[str, Part]) -> Panel:
    return Panel.model_validate_json(found[OUTLINE].text)


def _changed(panel: Panel, in_request: Callable[[list[str]], Sequence[str]], **fields: Any) -> Panel:
    """The panel with new fields, checked as a whole. Faults point into the request, not into the stored panel."""
    try:
        return Panel(**dict(panel) | fields)
    except ValidationError as error:
        faults = [
            Fault(detail["msg"], json_pointer(in_request([str(step) for step in detail["loc"]])))
            for detail in error.errors()
        ]
        raise InvalidInputError("The change does not fit the study.", faults) from None


def create_scoring(scope: Scope, study_id: str, settings: Settings, revision: int | None = None) -> Scoring:
    """Score a revision, by default the latest, and keep the result. No lock is held while it is computed."""
    once = Once(scope, "create_scoring", study_id, revision, lasting(settings))
    if earlier := once.earlier():
        return get_scoring(scope, study_id, earlier)
    study = get_study(scope, study_id, revision)
    scope.check_revision("study", study.revision)
    result = score(study.panel, settings.model_copy(update={"detail": True}), scope.config)
    result.settings = settings

    def write(connection: Connection) -> str:
        lock_as_read(connection, scope, study)
        return scorings.add_scoring(connection, study_id, study.revision, result)

    return get_scoring(scope, study_id, once.run(write, study_id))
