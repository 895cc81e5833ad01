"""Synthetic histories of a study, with the panel that each revision should have."""

import random
from itertools import product

from app.services import answers, studies
from panelscore.studies.models.panel import Expert, ExpertAnswers, Panel
from panelscore.studies.models.stored import AnswerChange

EVERY_KIND = {
    "items": [
        {"id": "flow", "realization": 12},
        {"id": "cost", "quantile_levels": [0.1, 0.5, 0.9]},
        {"id": "breach", "kind": "event", "realization": False},
        {"id": "cause", "kind": "choice", "choices": ["piping", "overflow", "other"], "realization": "piping"},
    ],
    "experts": [
        {
            "id": "A",
            "assessments": {"flow": [8, 11, 15], "cost": [2, 3, 7], "breach": 0.2, "cause": [0.5, 0.3, 0.2]},
            "rationales": {"breach": "The berm was widened last year."},
        },
        {
            "id": "B",
            "assessments": {
                "flow": {"family": "histogram", "edges": [None, 10, 15, 20], "probabilities": [0.2, 0.7, 0.1]},
                "cost": {"family": "lognormal", "mu": 1.2, "sigma": 0.4},
            },
        },
    ],
}
IDS = ["Ann", "Bo", "Zoë \U0001f30b", '"},{"id":"', "1 2 ", "experts", "Gus"]
_ITEMS = ["a", "b", "experts", "é"]
_ANSWERS = [[-0.0, 5e-324], [0.0, 5e-324], [1.0, 1.0], [0.1, 1e300], [None, 2.0], {"family": "point", "value": 1e22}]
_RATIONALES = ['"],["items"', "Long. " * 70]


def _answers(rng):
    answered = rng.sample(_ITEMS, rng.randint(0, 4))
    values = {item: rng.choice([None, *_ANSWERS]) for item in answered}
    reasons = dict.fromkeys(rng.sample(_ITEMS, rng.choice([0, 0, 2])), rng.choice(_RATIONALES))
    return ExpertAnswers(name=rng.choice([None, "1 2 3"]), assessments=values, rationales=reasons)


def _single_answers(rng, experts):
    """A batch, which is also made to `experts`."""
    batch = []
    for name, item in rng.sample(list(product(IDS[:4], _ITEMS)), rng.randint(1, 3)):
        expert = experts[name] = (experts.get(name) or Expert(id=name)).model_copy(deep=True)
        answer, rationale = rng.choice([None, *_ANSWERS]), rng.choice([None, *_RATIONALES])
        batch.append(AnswerChange(expert=name, item=item, answer=answer, rationale=rationale))
        expert.assessments[item], expert.rationales[item] = batch[-1].answer, rationale
        if rationale is None:
            del expert.rationales[item]
        if rationale is answer is None:
            del expert.assessments[item]
    return batch


def random_history(seed, length):
    """Each step as the service's function, its arguments after the study's id, and the panel that it makes."""
    rng = random.Random(seed)
    panel = Panel(quantile_levels=[0.1, 0.9], items=[{"id": item} for item in _ITEMS])
    yield None, (), panel
    for _ in range(length):
        experts, chosen, draw = {expert.id: expert for expert in panel.experts}, rng.choice(IDS), rng.random()
        if draw < 0.3:
            step, change = (answers.set_answers, (_single_answers(rng, experts),)), {"experts": list(experts.values())}
        elif draw < 0.55:
            given = _answers(rng)
            experts[chosen] = Expert(id=chosen, **dict(given))
            step, change = (studies.put_expert, (chosen, given)), {"experts": list(experts.values())}
        elif draw < 0.65 and experts.pop(chosen, None):
            step, change = (studies.delete_expert, (chosen,)), {"experts": list(experts.values())}
        elif draw < 0.8:
            values = {item: rng.choice([None, -0.0, 0.0, 11.0, 1.0]) for item in _ITEMS}
            items = [item.model_copy(update={"realization": values[item.id]}) for item in panel.items]
            step, change = (answers.set_realizations, (values,)), {"items": items}
        else:
            moved = experts.pop(chosen, None) or Expert(id=chosen, **dict(_answers(rng)))
            order = list(experts.values())
            order.insert(rng.randint(0, len(order)), moved)
            change = {"experts": order, "name": rng.choice([None, "Dikes", panel.name])}
            step = studies.replace_study, (panel.model_copy(update=change),)
        panel = panel.model_copy(update=change)
        yield *step, panel


def store_history(scope, seed, length):
    """A new study's id, and the panel of each of its revisions."""
    (_, _, first), *steps = random_history(seed, length)
    study_id = studies.create_study(scope, first).id
    for function, arguments, _ in steps:
        function(scope, study_id, *arguments)
    return study_id, [first, *(panel for _, _, panel in steps)]


def assert_reads_back(scope, study_id, panels):
    """Byte for byte, so that the order of keys and the sign of zero count. The history tells the same."""
    for revision, panel in enumerate(panels, start=1):
        study = studies.get_study(scope, study_id, revision)
        assert study.panel.model_dump_json() == panel.model_dump_json(), revision
        assert (study.name, study.n_experts, study.n_items) == (panel.name, len(panel.experts), len(panel.items))
        assert studies.study_json(scope, study_id, revision) == study.model_dump_json().encode()
    replayed, history = {}, answers.list_answers(scope, study_id, 10_000, history=True).items
    for revision, panel in enumerate(panels, start=1):
        replayed |= {(a.expert, a.item): (a.answer, a.rationale) for a in history if a.revision == revision}
        wanted = {
            (expert.id, item.id): (expert.assessments.get(item.id), expert.rationales.get(item.id))
            for expert, item in product(panel.experts, panel.items)
        }
        told, held = ({key: given for key, given in each.items() if any(given)} for each in (replayed, wanted))
        assert told == held, revision
