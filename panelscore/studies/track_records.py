"""Join studies into one panel of their calibration items, on which each expert has a track record."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from panelscore.errors import InvalidInputError
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.studies.limits import check_panel
from panelscore.studies.models.items import TERMS, Item, is_complete
from panelscore.studies.models.panel import Expert, Panel
from panelscore.wording import listing


@dataclass
class _Question:
    """What one or more studies asked. It has an item in the joined panel for each set of terms that was answered."""

    first: Item
    studies: list[int] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    answered_by: set[str] = field(default_factory=set)


def join(panels: Iterable[Panel], limits: Limits | None = None) -> tuple[Panel, list[Notice]]:
    """The joined panel, and warnings about the items that studies share. `panelscore.join` gives the rules."""
    experts, items, asked = dict[str, Expert](), dict[str, Item](), dict[str, list[_Question]]()
    joined = Panel(items=[])
    for number, panel in enumerate(panels, start=1):
        levels = joined.quantile_levels if items else list(panel.quantile_levels)
        for expert in panel.experts:
            known = experts.setdefault(expert.id, Expert(id=expert.id))
            known.name = known.name or expert.name
        for item, question in _questions(panel, number, asked):
            its_levels = None if panel.levels_of(item) in ([], levels) else panel.levels_of(item)
            own = item.model_copy(update={"id": _free_id(item.id, items), "quantile_levels": its_levels})
            given = ((e.id, e.assessments.get(item.id)) for e in panel.experts if e.id not in question.answered_by)
            new = {name: answer for name, answer in given if answer is not None}
            if question.items and not new:
                continue
            terms = own.model_dump(include=TERMS)
            kept = next((each for each in question.items if each.model_dump(include=TERMS) == terms), own)
            if kept is own:
                question.items.append(items.setdefault(own.id, own))
            for name, answer in new.items():
                experts[name].assessments[kept.id] = answer
            question.answered_by.update(name for name, answer in new.items() if is_complete(answer))
        joined = Panel.model_construct(quantile_levels=levels, items=[*items.values()], experts=[*experts.values()])
        if limits:
            check_panel(joined, limits)
    if not items:
        raise InvalidInputError("None of the studies has a calibration item.", code="no_realizations")
    return joined, [notice for same_id in asked.values() for notice in _notices(same_id)]


def _questions(panel: Panel, number: int, asked: dict[str, list[_Question]]) -> Iterator[tuple[Item, _Question]]:
    """Each calibration item of a study, with the question that it repeats or starts."""
    items = [item for item in panel.items if item.realization is not None and not item.annulled]
    # Two events come out alike half the time, so that says little if the studies use another id for two questions.
    clashing = {n for item in items for q in asked.get(item.id, ()) if _differ(item, q.first) for n in q.studies}
    for item in items:
        for question in asked.setdefault(item.id, []):
            is_telling = item.kind == "quantity" or (_words(item) and _words(question.first))
            if not _differ(item, question.first) and (is_telling or not clashing.issuperset(question.studies)):
                break
        else:
            asked[item.id].append(question := _Question(item))
        question.studies.append(number)
        yield item, question


def _differ(one: Item, other: Item) -> bool:
    """A text or a unit that only one of them has is no difference."""
    facts = [(item.kind, item.realization, sorted(item.choices or ())) for item in (one, other)]
    texts = ((_words(one), _words(other)), (one.unit, other.unit))
    return facts[0] != facts[1] or any(first and second and first != second for first, second in texts)


def _words(item: Item) -> tuple[str, ...]:
    return tuple((item.question or "").casefold().split())


def _free_id(wanted: str, taken: dict[str, Item]) -> str:
    name, count = wanted, 1
    while name in taken:
        name = f"{wanted[:190]} ({(count := count + 1)})"
    return name


def _notices(same_id: list[_Question]) -> Iterator[Notice]:
    """Studies are numbered in the order in which they were given."""
    firsts: dict[tuple[str, ...], _Question] = {}
    for question in same_id:
        item, name = question.first, question.items[0].id
        if len(question.studies) > 1:
            message = (
                f"Studies {listing(question.studies)} share item {item.id}. Each expert's first answer counts, once."
            )
            yield Notice(code="shared_item", message=message, item=name)
        if _words(item) and (first := firsts.setdefault(_words(item), question)).first.realization != item.realization:
            studies = f"studies {first.studies[0]} and {question.studies[0]}"
            message = f"Item {item.id} has one question and different realizations in {studies}, so it counts in both."
            yield Notice(code="realizations_differ", message=message, item=name)
