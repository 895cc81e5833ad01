"""Proposals are tried and ranked, so that following the first one ends in the right study."""

import pytest

from panelscore.errors import InvalidInputError, ProposalOutcome
from panelscore.studies import files as study_files
from panelscore.studies.formats import advice
from tests.studies.formats.invented import invent
from tests.support.files import ANSWERS, codes, follow_first, read, refusal, workbook
from tests.support.release import for_a_release

LEVELS = ["5%", "50%", "95%"]
GRID = [["expert", "item", "site", "year", *LEVELS]] + [
    [expert, "q", site, year, year, year + step + 1, year + 9]
    for step, expert in enumerate("ABC")
    for site in "nesw"
    for year in (30, 40, 50)
]


def followed(files):
    return follow_first(lambda options: read(files, **options))[0]


def ids(imported):
    return [expert.id for expert in imported.panel.experts], [item.id for item in imported.panel.items]


def rows(header, *records):
    """Each record with quantiles of its own."""
    return [[*header, *LEVELS], *([*record, 100 + at, 200 + at, 300 + at] for at, record in enumerate(records))]


@pytest.mark.parametrize("seed", [10, 11, 302, 1006, *for_a_release(*range(12, 120))])
def test_the_first_proposals_lead_to_an_invented_study(seed):
    invented = invent(seed)
    panel = followed(invented.files).panel
    answers = [
        (item.realization, {one.id: one.assessments[item.id] for one in panel.experts if item.id in one.assessments})
        for item in panel.items
    ]
    assert sorted(answers, key=repr_of_answers) == sorted(invented.items, key=repr_of_answers), invented.habits


def repr_of_answers(item):
    return sorted(item[1].items())


def test_a_proposal_says_what_it_leads_to():
    best, *others = refusal({"a.csv": GRID}).proposals
    assert (best.options, best.leads_to) == ({"item_columns": ["item", "site", "year"]}, ProposalOutcome(3, 12, 36, 36))
    assert best.description.endswith("That gives 3 experts, 12 items, 36 of 36 answers.")
    assert [(one.leads_to.n_answers, one.safe) for one in others] == [(3, False), (3, False)]


def test_a_proposal_tells_of_the_fault_that_comes_next():
    best = refusal({"a.csv": GRID, "t.csv": [["item", "site", "year", "truth", "scale"], ["q", "n", 30, -1, "log"]]})
    assert "But the files are still refused" in best.proposals[0].description
    assert not best.proposals[0].leads_to.is_final


@pytest.mark.parametrize(("most_cells", "n_readings"), [(0, 2), (200_000, 3)])
def test_trials_stop_at_a_fixed_amount_of_work(monkeypatch, most_cells, n_readings):
    readings, whole = [], study_files._read
    monkeypatch.setattr(advice, "_MOST_CELLS", most_cells)
    monkeypatch.setattr(study_files, "_read", lambda *given: readings.append(1) or whole(*given))
    first, *_, last = refusal({"a.csv": GRID}).proposals
    assert (len(readings), first.leads_to.n_items) == (n_readings, 12)
    assert (last.leads_to, last.safe, last.description.endswith("It was not tried.")) == (None, False, True)


def test_a_column_of_another_name_is_a_round_if_the_true_values_say_so():
    answers = rows(["expert", "item", "go"], *([expert, item, go] for go in (1, 2) for expert in "AB" for item in "qr"))
    assert refusal({"a.csv": answers}).proposals[0].options == {"item_columns": ["item", "go"]}
    listed = {"a.csv": answers, "t.csv": [["item", "truth"], ["q", 150], ["r", 250]]}
    assert refusal(listed).proposals[0].options == {"where": ["go=2"]}


def test_the_newest_answer_goes_first_though_it_stands_above():
    times = {"2031-03-02 10:15": "A", "2031-03-01 10:15": "AB"}
    answers = rows(["sent", "expert", "item"], *([time, expert, "q"] for time in times for expert in times[time]))
    assert refusal({"a.csv": answers}).proposals[0].options == {"duplicates": "first"}


def test_people_who_began_twice_are_not_counted_twice():
    responses = [[f"R{n}{done}", f"p{n}", done, 1, 2, 3, *[4, 5, 6][: 3 * done]] for n in range(6) for done in (0, 1)]
    header = ["ResponseId", "login", "Finished", *(f"{item} {level}" for item in "qr" for level in LEVELS)]
    imported = followed({"a.csv": [header, *(row + [""] * (9 - len(row)) for row in responses)]})
    assert ids(imported) == ([f"p{n}" for n in range(6)], ["q", "r"])


def test_sheets_may_be_items_or_part_of_them():
    by_item = {item: rows(["Expert"], "A", "B") for item in ("quay", "silt")}
    assert ids(followed({"a.xlsx": workbook(by_item)})) == (["A", "B"], ["quay", "silt"])
    by_site = {site: rows(["expert", "item"], "Aq", "Bq")[:3] for site in ("north", "south")}
    by_site["south"][1][2] = 7
    assert ids(followed({"a.xlsx": workbook(by_site)})) == (["A", "B"], ["q_north", "q_south"])


def test_columns_of_unknown_names_are_known_by_their_order():
    table = [["expert", "item", "Hoog", "Laag", "Midden"], *([e, i, 9, 1, 4] for e in "AB" for i in "qr")]
    assert followed({"a.csv": table}).panel.experts[0].assessments["q"] == [1, 4, 9]


def test_a_column_far_from_all_answers_is_not_taken_for_the_true_values():
    table = rows(
        ["expert", "item", "year", "waarde"], *([e, i, 2030 + n, 220 + n] for e in "AB" for n, i in enumerate("qr"))
    )
    assert [item.realization for item in followed({"a.csv": table}).panel.items] == [220, 221]


@pytest.mark.parametrize(
    "table",
    [
        "item,level,Ada,Bo\nq,0.05,1,2\nq,0.5,3,4\nq,0.95,5,6\nr,0.05,7,8\nr,0.5,9,10\nr,0.95,11,12\n",
        "Question,Ada 5%,Ada 95%,Bo 5%,Bo 95%\nq,1,2,3,4\nr,5,6,7,8\n",
        "Age,q 5%,q 95%,r 5%,r 95%\n40,1,2,3,4\n40,5,6,7,8\n50,1,2,3,5\n",
        "expert,item,answer,confidence\nA,q,True,70\nA,r,False,80\nB,q,True,60\nB,r,True,90\n",
    ],
)
def test_a_layout_that_is_not_read_gets_no_proposal(table):
    assert refusal({"a.csv": table}).proposals == []


def test_a_loose_list_matches_in_any_case_and_names_what_it_passes_over():
    files = {"a.csv": rows(["expert", "item"], ["A", "cases"], "Ax"), "t.csv": "item,truth\nCases,150\nDeaths,3\n"}
    imported = followed(files)
    assert [(item.id, item.realization) for item in imported.panel.items] == [("cases", 150), ("x", None)]
    assert codes(imported) == ["unasked_items", "unlisted_items"]


@pytest.mark.parametrize("options", [{"missing": "-10.5"}, {"sheets": "one"}])
def test_options_that_leave_cells_unread_count_the_answers_that_they_cost(options):
    book = workbook({"one": [*ANSWERS[:4], *ANSWERS[5:]], "two": [ANSWERS[0], ANSWERS[4]]})
    (notice,) = (one for one in read({"a.xlsx": book}, **options).warnings if one.code == "answers_left_out")
    assert notice.message == f"The option {next(iter(options))} leaves out 1 of 5 answers."


@pytest.mark.parametrize("header", ["weight", "resolution"])
def test_a_column_that_is_read_as_something_rare_is_named(header):
    imported = read({"a.csv": rows(["expert", "item", "truth", header], ["A", "q", 150, 2])})
    assert [f"the column '{header}' is read as" in notice.message for notice in imported.warnings] == [True]


def test_a_true_value_of_zero_under_resolution_is_proposed_as_one():
    files = {"a.csv": rows(["expert", "item"], "Aq", "Ar"), "t.csv": "item,resolution\nq,0\nr,250\n"}
    with pytest.raises(InvalidInputError):
        read(files)
    assert [item.realization for item in followed(files).panel.items] == [0, 250]


@pytest.mark.parametrize("levels", ["0.05,0.95", "0.05,0.5,0.95"])
def test_a_column_between_the_ends_is_the_best_guess_whichever_levels_are_given(levels):
    files = {"a.csv": "item,expert,low,pick,high\nq,A,1,2,3\nq,B,4,6,9\n"}
    imported = read(files, **{"levels": levels} | refusal(files, levels=levels).proposals[0].options)
    assert (imported.panel.quantile_levels, imported.panel.experts[1].assessments) == (
        [0.05, 0.5, 0.95],
        {"q": [4, 6, 9]},
    )


def test_a_flag_called_expert_may_be_blank():
    flags = {"f1": "yes", "f2": "", "f3": "no", "f4": "yes"}
    table = rows(["expert", "forecaster_id", "item"], *([flags[who], who, item] for who in flags for item in "qr"))
    assert ids(followed({"a.csv": table})) == ([*flags], ["q", "r"])


def test_sheets_with_their_owner_in_the_header_need_no_step_each():
    def sheet(name):
        header = [f"Alias: {name}", None, "Lower Bound of Span", "Higher Bound of Span", "Average", "Confidence (%)"]
        return [header, *([number, f"How large is {number}?", 1, 9, 4, 80] for number in (1, 2, 5, 7))]

    files = {"a.xlsx": workbook({name: sheet(name) for name in "ABCDEFGHIJ"})}
    imported, n_steps = follow_first(lambda options: read(files, **options))
    assert ids(imported) == ([*"ABCDEFGHIJ"], [f"How large is {number}?" for number in (1, 2, 5, 7)])
    assert (imported.panel.experts[0].assessments["How large is 5?"], n_steps <= 2) == ([1, 4, 9], True)
    assert {item.realization for item in imported.panel.items} == {None}
