"""Answers and items, one at a time or a few. What a request does not name stays as it is."""

from collections.abc import Mapping, Sequence

from app.services.idempotency import Once
from app.services.revisions import DOES_NOT_FIT, Draft, changed, closed_items, refuse_closed, revise
from app.services.scope import Scope, reading
from app.storage import answers
from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Location, json_pointer
from panelscore.rules.scores import check_batch
from panelscore.studies.models.items import Item, Realization, answer_faults
from panelscore.studies.models.panel import Expert
from panelscore.studies.models.stored import AnswerChange, ItemChange, StudySummary

list_answers = reading(answers.list_answers)


def set_answers(scope: Scope, study_id: str, sent: Sequence[AnswerChange]) -> StudySummary:
    check_batch(len(sent), "answers", scope.config)
    expert_ids = dict.fromkeys(each.expert for each in sent)

    def change(draft: Draft) -> None:
        _check_answers(draft, sent)
        experts = {
            name: Expert.model_validate_json(draft.experts[name]) if name in draft.experts else Expert(id=name)
            for name in expert_ids
        }
        for each in sent:
            _apply(each, experts[each.expert])
            draft.answered.setdefault(each.expert, []).append(each.item)
        draft.experts |= {name: expert.model_dump_json() for name, expert in experts.items()}
        draft.sent_experts = list(experts.values())

    once = Once(scope, "set_answers", study_id, [each.model_dump(exclude_unset=True) for each in sent])
    return revise(scope, study_id, once, expert_ids, change)


def _check_answers(draft: Draft, sent: Sequence[AnswerChange]) -> None:
    items, closed = {item.id: item for item in draft.outline.items}, closed_items(draft.outline, draft.moment)

    def fault(index: int, cause: str, *place: str | int) -> Fault:
        message = f"expert {sent[index].expert}, item {sent[index].item}: {cause}"
        return Fault(message, json_pointer(("answers", index, *place)))

    refuse_closed([fault(index, closed[each.item]) for index, each in enumerate(sent) if each.item in closed])
    faults = []
    for index, each in enumerate(sent):
        if (item := items.get(each.item)) is None:
            faults.append(fault(index, "the study has no such item", "item"))
        elif each.answer is not None:
            found = answer_faults(each.answer, item, draft.outline.levels_of(item))
            faults += [fault(index, cause, "answer", *place) for place, cause in found]
    if faults:
        raise InvalidInputError(DOES_NOT_FIT, faults)


def _apply(sent: AnswerChange, expert: Expert) -> None:
    """A field that is left out stays, but a rationale goes with an answer that is withdrawn."""
    item, given = sent.item, sent.model_fields_set
    answer = sent.answer if "answer" in given else expert.assessments.get(item)
    is_kept = "rationale" not in given and answer is not None
    rationale = expert.rationales.get(item) if is_kept else sent.rationale
    expert.assessments[item], expert.rationales[item] = answer, rationale or ""
    if not rationale:
        del expert.rationales[item]
        if answer is None:
            del expert.assessments[item]


def set_items(scope: Scope, study_id: str, sent: Sequence[ItemChange]) -> StudySummary:
    fields = [{name: value for name, value in each if name in each.model_fields_set} for each in sent]
    places = {each.id: place for place, each in enumerate(sent)}

    def change(draft: Draft) -> None:
        old = {item.id: item for item in draft.outline.items}
        new = {each["id"]: Item.model_construct(**dict(old.get(each["id"], {})) | each) for each in fields}
        items = list((old | new).values())

        def in_request(location: Location) -> Location:
            return "items", places[items[int(location[1])].id], *location[2:]

        draft.outline, draft.sent_items = changed(draft.outline, in_request, items=items), sent

    return revise(scope, study_id, Once(scope, "set_items", study_id, fields), [], change)


def set_realizations(scope: Scope, study_id: str, realizations: Mapping[str, Realization | None]) -> StudySummary:
    def change(draft: Draft) -> None:
        known = {item.id for item in draft.outline.items}
        if unknown := [name for name in realizations if name not in known]:
            faults = [Fault(f"the study has no item {name}", json_pointer(("realizations", name))) for name in unknown]
            raise InvalidInputError(DOES_NOT_FIT, faults)
        items = [
            item.model_copy(update={"realization": realizations[item.id]}) if item.id in realizations else item
            for item in draft.outline.items
        ]
        draft.outline = changed(draft.outline, lambda place: ("realizations", items[int(place[1])].id), items=items)

    return revise(scope, study_id, Once(scope, "set_realizations", study_id, realizations), [], change)
