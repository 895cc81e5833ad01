"""Synthetic studies in the layouts of real ones, each with the panel that it stands for."""

import json
import shlex
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from panelscore.client import Client
from panelscore.errors import InvalidInputError
from panelscore.studies.files import import_study
from panelscore.studies.models.panel import Panel
from tests.support.files import codes, follow, follow_first, refusal


class Case(NamedTuple):
    options: dict
    """With these the files give the right panel."""
    choices: tuple = ()
    """What only the user knows: the levels, the group, the round, or the row that is context."""
    warning: str | None = None


LONG = {"rename_columns": ["user_name=expert", "claim_id=item", "element=level"], "levels": "0.05,0.5,0.95"}
CASES = {
    "blank-id-header": Case({"rename_columns": "LabelQuestion=item"}),
    "elicipy-after-run": Case({}, warning="unread_files"),
    "elicipy-name-variants": Case({}, warning="joined_names"),
    "idea-four-step-rows": Case({"levels": "0.1,0.9,0.5"}, warning="stretched_intervals"),
    "idea-four-step-wide": Case({"interval": 0.8}, warning="stretched_intervals"),
    "item-in-two-columns": Case({"item_columns": "Q_ID,SITE_ID"}),
    "item-listed-twice": Case({"where": "State!=now"}, ("State!=now",), "rows_left_out"),
    "levels-0-and-100": Case(
        {"rename_columns": ["id=expert", "objective=item"], "keep_levels": "0.05,0.5,0.95"}, warning="levels_left_out"
    ),
    "percent-and-currency-cells": Case(
        {"rename_columns": ["sme=expert", "calibration_id=item"], "levels": "0.05,0.95"},
        ([0.05, 0.95],),
        "signed_cells",
    ),
    "shelf-matrix": Case({}, warning="unread_limits"),
    "summary-rows-as-experts": Case({"where": "Expert_type=Expert"}, ("Expert_type=Expert",), "rows_left_out"),
    "survey-wide": Case({}),
    "two-rounds-long": Case(
        LONG | {"where": ["round=round_2", "question=size"]}, ([0.05, 0.5, 0.95], "round=round_2"), "rows_left_out"
    ),
    "unordered-quantiles": Case({"unordered": "sort"}, warning="unordered_answers"),
}


@pytest.fixture
def cases(shared_cases):
    return shared_cases / "study"


def paths(folder):
    return sorted(path for path in folder.iterdir() if path.name not in ("expected.json", "note.txt"))


def answers(panel):
    return {(expert.id, item): values for expert in panel.experts for item, values in expert.assessments.items()}


def expected(folder):
    return Panel.model_validate_json((folder / "expected.json").read_bytes())


def assert_expected(panel, folder):
    """The order of items and experts aside, with every field that the case states."""
    right = expected(folder)
    assert panel.quantile_levels == right.quantile_levels
    assert answers(panel) == {key: pytest.approx(values, rel=1e-9) for key, values in answers(right).items()}
    assert {expert.id for expert in panel.experts} == {expert.id for expert in right.experts}
    items = {item.id: item for item in panel.items}
    assert items.keys() == {item.id for item in right.items}
    for item in right.items:
        fields = {*item.model_fields_set, "realization", "scale", "lower", "upper"}
        assert items[item.id].model_dump(include=fields) == item.model_dump(include=fields)


def test_every_case_is_listed(cases):
    assert sorted(folder.name for folder in cases.iterdir()) == sorted(CASES)


@pytest.mark.parametrize("name", CASES)
def test_each_case_gives_its_panel(cases, name):
    imported = import_study(paths(cases / name), **CASES[name].options)
    assert_expected(imported.panel, cases / name)
    assert CASES[name].warning in [None, *codes(imported)]
    assert "example.org" not in imported.model_dump_json()


@pytest.mark.parametrize("name", CASES)
def test_the_safe_proposals_end_at_the_panel_or_at_a_question(cases, name):
    outcome, _ = follow(lambda options: import_study(paths(cases / name), **options))
    if not CASES[name].choices:
        assert_expected(outcome.panel, cases / name)
    elif isinstance(outcome, InvalidInputError):
        assert {option for proposal in outcome.proposals for option in proposal.options} in ({"levels"}, {"where"})
    else:
        assert "unread_groups" in codes(outcome)
        assert answers(outcome.panel).items() > answers(expected(cases / name)).items()


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name].choices])
def test_the_right_answer_to_each_question_is_proposed(cases, name):
    outcome, _ = follow(lambda options: import_study(paths(cases / name), **options), CASES[name].choices)
    assert_expected(outcome.panel, cases / name)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_route_proposes_the_same_to_the_client(cases, sqlite_api, name):
    client = Client(http=sqlite_api, retries=0)
    outcome, _ = follow(lambda options: client.files.inspect(*paths(cases / name), **options), CASES[name].choices)
    assert_expected(outcome.panel, cases / name)


@pytest.mark.parametrize("name", CASES)
def test_the_flags_in_the_terminal_can_be_pasted(cases, name):
    """The first proposal is the right one in every case."""
    command = ["inspect", *map(str, paths(cases / name)), "--format", "json"]
    for _ in range(8):
        result = CliRunner().invoke(main, command, catch_exceptions=False)
        if not (flags := [line for line in result.stderr.splitlines() if line.strip().startswith("--")]):
            break
        command += shlex.split(flags[0])
    assert_expected(Panel.model_validate(json.loads(result.stdout)["panel"]), cases / name)


ADVICE = [
    "expert-column-is-a-flag",
    "form-restart-called-safe/responses.csv",
    "form-restart-called-safe/responses_with_labels.csv",
    "idea-sheet-with-name-in-header",
    "item-grid-no-proposal",
    "item-grid-no-proposal-idea",
    "resolution-is-true-value",
    "truth-series-wider-than-study",
    "unknown-middle-header",
]


@pytest.mark.parametrize("name", [*(f"study/{name}" for name in CASES), *(f"study-advice/{name}" for name in ADVICE)])
def test_the_first_proposal_leads_to_the_study_in_four_steps(shared_cases, name):
    path = shared_cases / name
    folder, given = (path, paths(path)) if path.is_dir() else (path.parent, [path])
    imported, n_steps = follow_first(lambda options: import_study(given, **options))
    assert_expected(imported.panel, folder)
    assert n_steps <= 4


def test_no_reading_of_a_form_that_was_begun_twice_is_safe(shared_cases):
    path = shared_cases / "study-advice/form-restart-called-safe/responses.csv"
    proposals = refusal({path.name: path.read_bytes()}, levels="0.05,0.5,0.95").proposals
    assert [one.options for one in proposals[:2]] == [{"where": ["Finished=1"]}, {"duplicates": "last"}]
    assert not any(one.safe or "item_columns" in one.options for one in proposals)


def test_a_strict_workbook_is_read_and_an_uncalculated_one_is_not(shared_cases):
    folder = shared_cases / "study-advice"
    strict, usual = (import_study(folder / f"xlsx-strict/{name}.xlsx", name="a") for name in ("strict", "transitional"))
    assert strict.panel == usual.panel
    with pytest.raises(InvalidInputError, match="line 3, column 2: the formula has no saved value"):
        import_study(folder / "xls-uncalculated-formula/study.xls")


def test_an_item_that_is_listed_twice_is_refused_with_both_lines(cases):
    error = refusal({path.name: path.read_bytes() for path in paths(cases / "item-listed-twice")})
    assert list(map(str, error.faults)) == [
        "meta.csv, line 7, column 4: item 'ferry': the realization is 140 here but blank in meta.csv, line 6"
    ]


def test_pooled_results_among_the_experts_are_pointed_out(cases):
    notice = import_study(paths(cases / "summary-rows-as-experts")).warnings[0]
    assert "'Expert' (3 experts, 15 rows), 'Summary' (2 experts, 10 rows)" in notice.message
    assert notice.proposals[0].options == {"where": ["Expert_type=Expert"]}
