"""Studies joined into one panel, in the library and by route."""

import pytest

import panelscore
from panelscore import InvalidInputError, StudyWarning, join
from tests.support.databases import only
from tests.support.histories import EVERY_KIND
from tests.support.studies import random_panel

pytestmark = pytest.mark.filterwarnings("error::panelscore.StudyWarning")

EVENT = {"id": "q1", "kind": "event", "realization": True}


def study(item, *more, **answers):
    experts = [{"id": name, "assessments": {item["id"]: answer}} for name, answer in answers.items()]
    return {"items": [item, *more], "experts": experts}


def answers_of(panel):
    return {expert.id: expert.assessments for expert in panel.experts}


def test_the_halves_of_a_study_give_its_scores_though_they_use_the_same_ids():
    whole = random_panel(3, items=8, targets=0).model_dump()
    halves = [
        {
            "items": [item | {"id": f"q{n}"} for n, item in enumerate(whole["items"][start : start + 4])],
            "experts": [
                expert | {"assessments": {f"q{n}": expert["assessments"][f"q{start + n}"] for n in range(4)}}
                for expert in whole["experts"]
            ],
        }
        for start in (0, 4)
    ]
    assert panelscore.score(join(halves)).experts == panelscore.score(whole).experts


def test_a_shared_item_counts_once_with_each_experts_first_answer():
    item = {"id": "q1", "realization": 2, "question": "How deep?"}
    studies = [
        study(item, A=[1, 2, 3], B=[None, 2, 3]),
        study(item | {"question": None}, A=[2, 2, 2], B=[0, 2, 3]),
        study(item | {"question": "how  deep?", "quantile_levels": [0.5]}, A=[2], C=[5]),
    ]
    with pytest.warns(StudyWarning, match="Studies 1, 2 and 3 share item q1"):
        joined = join(studies)
    assert answers_of(joined) == {"A": {"q1": [1, 2, 3]}, "B": {"q1": [0, 2, 3]}, "C": {"q1 (2)": [5]}}
    assert [joined.levels_of(item) for item in joined.items] == [[0.05, 0.5, 0.95], [0.5]]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (study(EVENT | {"question": "Rain?"}, A=0.2), study(EVENT | {"question": "Snow?"}, A=0.9)),
        (study(EVENT, A=0.2), study(EVENT | {"realization": False}, A=0.9)),
        (study(EVENT, EVENT | {"id": "q2"}, A=0.2), study(EVENT, EVENT | {"id": "q2", "realization": False}, A=0.9)),
    ],
)
def test_one_id_for_two_questions_is_no_shared_item(one, other):
    assert answers_of(join([one, other])) == {"A": {"q1": 0.2, "q1 (2)": 0.9}}


def test_one_question_with_two_outcomes_counts_twice_and_is_named():
    with pytest.warns(StudyWarning, match="different realizations in studies 1 and 2"):
        joined = join(study(EVENT | {"question": "Rain?", "realization": truth}, A=0.2) for truth in (True, False))
    assert len(joined.items) == 2


def test_each_study_keeps_its_levels_and_only_calibration_items_are_taken():
    other = study({"id": "x", "realization": 1}, {"id": "void", "realization": 1, "annulled": True}, Z=[0, 2])
    joined = join([EVERY_KIND, other | {"quantile_levels": [0.1, 0.9]}])
    levels = {item.id: joined.levels_of(item) for item in joined.items}
    assert levels == {"flow": [0.05, 0.5, 0.95], "breach": [], "cause": [], "x": [0.1, 0.9]}
    for wrong in ([{"items": [{"id": "target"}]}], [], EVERY_KIND):
        with pytest.raises(InvalidInputError):
            join(wrong)


@only("sqlite")
def test_the_route_gives_the_same_and_its_weights_serve_a_study_of_other_people(client):
    panels = [random_panel(1, experts=3), random_panel(2, experts=4), random_panel(1, experts=3)]
    record = client.track_record([client.studies.create(panel).id for panel in panels], weighting="skill")
    with pytest.warns(StudyWarning) as warned:
        direct = panelscore.score(join(panels), weighting="skill")
    assert (record.experts, record.decision_maker) == (direct.experts, direct.decision_maker)
    assert [notice.message for notice in record.warnings if notice.code == "shared_item"] == [
        str(w.message) for w in warned
    ]

    weights = {expert.id: expert.weight for expert in record.experts}
    targets, settings = (
        study({"id": "x"}, e0=[1, 2, 3], e3=[2, 3, 4], new=[5, 6, 7]),
        {"weighting": "user", "user_weights": weights},
    )
    with pytest.raises(InvalidInputError, match="default_weight"):
        panelscore.score(targets, settings)
    result = panelscore.score(targets, settings, default_weight=0.1)
    shares = [weights["e0"], weights["e3"], 0.1]
    assert [expert.weight for expert in result.experts] == pytest.approx([share / sum(shares) for share in shares])
    stored = client.scorings.create(client.studies.create(targets).id, settings, default_weight=0.1)
    assert (stored.experts, list(stored.settings.user_weights)) == (result.experts, ["e0", "e3"])
    assert "Expert 3" in panelscore.report(targets, settings=settings, default_weight=0, anonymize=True)
