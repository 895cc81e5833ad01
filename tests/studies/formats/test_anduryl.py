import json
import math

import pytest

from tests.support.files import codes, fault, read

NAN = math.nan


def project(item=(), answer=(1, 2, 3), **fields):
    plain = {"realization": NAN, "scale": "uni", "quantiles": [0.05, 0.5, 0.95], "bounds": [NAN, NAN]}
    document = {
        "version": "1.2.2",
        "experts": {"A": {"name": "A", "user_weight": NAN}},
        "items": {"p": plain, "q": plain | dict(item)},
        "assessments": {"A": {"p": [NAN, NAN, NAN], "q": answer}},
    }
    return {"s.json": json.dumps(document | fields)}


def test_bare_nan_is_nothing_and_text_may_be_a_number():
    panel = read(project({"realization": "2.5", "scale": "LOG", "bounds": [0.5, math.inf]})).panel
    assert [item.model_dump(exclude_defaults=True) for item in panel.items] == [
        {"id": "p"},
        {"id": "q", "realization": 2.5, "scale": "log", "lower": 0.5},
    ]
    assert panel.experts[0].model_dump(exclude_defaults=True) == {"id": "A", "assessments": {"q": [1, 2, 3]}}


def test_a_project_from_before_versions():
    old = {
        "experts": {"A": {"name": "First", "user weight": 2}},
        "items": {"q": {"realization": 2, "scale": "uni", "question": ""}},
        "assessments": {"A": {"q": {"0.95": 3, "0.05": 1, "0.25": NAN}}},
    }
    panel = read({"s.json": json.dumps(old)}).panel
    expert = panel.experts[0]
    assert (panel.quantile_levels, expert.assessments, expert.user_weight) == ([0.05, 0.95], {"q": [1, 3]}, 2)


def test_items_keep_their_own_levels_unless_the_option_picks_some():
    files = project({"quantiles": [0.05, 0.25, 0.5, 0.75, 0.95]}, [1, 2, 3, 4, 5])
    panel = read(files).panel
    assert [len(panel.levels_of(item)) for item in panel.items] == [3, 5]
    assert panel.experts[0].assessments == {"q": [1, 2, 3, 4, 5]}
    assert "item 'p' lacks the levels 25%" in fault(files, levels=[0.25, 0.5])
    imported = read(files, levels=[0.05, 0.95, 0.5])
    assert imported.panel.experts[0].assessments == {"q": [1, 3, 5]}
    assert "unread_levels" in codes(imported)


def test_what_is_not_kept_is_said():
    imported = read(project({"overshoots": [0.5, NAN]}, results={"DM": {}}))
    assert codes(imported)[:2] == ["unread_overshoots", "unread_results"]


@pytest.mark.parametrize(
    ("files", "start"),
    [
        (project(answer=[1, 2]), "s.json, /assessments/A/q: there are 2 values for 3 quantile levels"),
        (project(answer=[3, 2, 4]), "s.json, /assessments/A/q: expert A, item q: the 50% value 2 is below"),
        (project(answer=[True, 2, 3]), "s.json, /assessments/A/q/0: "),
        (project(experts={}), "s.json, /assessments/A/p: the project does not list this expert"),
        (project({"realisation": 1}), "s.json, /items/q/realisation: there is no such field"),
    ],
)
def test_refusals(files, start):
    assert fault(files).startswith(start)
