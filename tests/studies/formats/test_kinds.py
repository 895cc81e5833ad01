"""Events, choices, bins, distributions and levels by item, in the layouts in which people keep them. All synthetic."""

import csv

import pandas as pd
import polars as pl
import pytest

from panelscore.studies.api import read_study, score
from panelscore.studies.files import import_study, preview
from panelscore.studies.formats.bins import read_bins
from tests.support.files import ANSWERS, ITEMS, codes, export_panel, fault, read, refusal, workbook
from tests.support.release import for_a_release

MORE_TOURNAMENTS = [*(f"basketball-{n}" for n in range(2, 7)), *(f"science-{n}" for n in range(1, 5))]
INF = float("inf")
OUTCOMES = "item,outcome\nrain,yes\nhail,no\n"
EVENTS = {"A": {"rain": 0.7, "hail": 0}, "B": {"rain": 1, "hail": 0.15}}
CAUSE = "item,outcome\ncause,Overflow\n"
CHOICES = {"A": {"cause": [0.5, 0.3, 0.2]}, "B": {"cause": [0, 0.9, 0.1]}}
QUALTRICS = '{{"ImportId":"a"}},{{"ImportId":"b"}},{}\n'


def answers(imported):
    return {expert.id: expert.model_dump()["assessments"] for expert in imported.panel.experts}


def truths(imported):
    return {item.id: (item.kind, item.realization) for item in imported.panel.items}


def histogram(edges, probabilities):
    return {"family": "histogram", "edges": edges, "probabilities": probabilities}


def rows(*values, header="expert,item,probability"):
    ids = ("A,rain", "A,hail", "B,rain", "B,hail")
    return "\n".join([header, *(f"{both},{value}" for both, value in zip(ids, values, strict=True))])


@pytest.mark.parametrize(
    "table",
    [
        rows(0.7, 0, 1, 0.15),
        rows("70%", 0, "100 %", 0.15),
        rows(70, 0, 100, 15),
        rows(70, 0, 100, 15, header="Forecaster,Question,Chance (%)"),
        rows(0.7, 0, 1, 0.15, header="user_id,event,forecast"),
        rows(0.7, 0, 1, 0.15, header="expert,item,value"),
        rows("Yes,0.7", "Yes,0", "Yes,1", "Yes,0.15", header="expert,item,option,p"),
        rows("70,30", "0,100", "100,0", "15,85", header="expert,item,yes,no"),
        "expert,rain,hail\nA,0.7,0\nB,1,0.15\n",
        "Storms\n\nexpert;rain;hail\nA;0,7;0\nB;1;0,15\n",
        ",rain,hail\nA,70%,0%\nB,100%,15%\n",
        "expert,rain (0-100),hail (0-100)\nA,70,0\nB,100,15\n",
        "user,rain,hail\nA,70,0\nB,100,15\n",
        "Timestamp,Name,Age,rain,hail,Comments\n2031-03-01 10:15,A,41,70,0,\n2031-03-01 11:15,B,58,100,15,Fine\n",
        "Progress,Q1,rain,hail\nProgress,Your name,Will it rain?,Will it hail?\n"
        + QUALTRICS.format('{"ImportId":"c"},{"ImportId":"d"}')
        + "100,A,70,0\n100,B,100,15\n",
    ],
)
def test_events(table):
    imported = read({"a.csv": table, "o.csv": OUTCOMES})
    assert (answers(imported), truths(imported)) == (EVENTS, {"rain": ("event", True), "hail": ("event", False)})


@pytest.mark.parametrize(
    "outcomes",
    [
        "item,outcome\nrain,1\nhail,0\n",
        "question,Resolution\nrain,1.0\nhail,0.0\n",
        "id,truth\nrain,TRUE\nhail,False\n",
        "event,resolution\nrain,Y\nhail,N\n",
        "item,happened\nrain,yes\nhail,no\n",
        "game,result\nrain,1\nhail,0\n",
        "rain,hail\nyes,no\n",
        ",rain,hail\nOutcome,1,0\n",
        workbook({"key": [["item", "Correct answer"], ["rain", True], ["hail", False]]}),
    ],
)
@pytest.mark.parametrize("table", [rows(0.7, 0, 1, 0.15), "expert,rain,hail\nA,0.7,0\nB,1,0.15\n"])
def test_outcomes(table, outcomes):
    imported = read({"a.csv": table, "o.xlsx" if isinstance(outcomes, bytes) else "o.csv": outcomes})
    assert (answers(imported), truths(imported)) == (EVENTS, {"rain": ("event", True), "hail": ("event", False)})


@pytest.mark.parametrize(
    "table",
    [
        rows("0.7,yes", "0,no", "1,yes", "0.15,no", header="expert,item,probability,outcome"),
        "name,rain,hail\nOutcome,yes,no\nA,0.7,0\nB,1,0.15\n",
        "name,rain,hail\nA,70,0\nB,100,15\nAnswer key,1,0\n",
    ],
)
def test_outcomes_in_the_table_of_answers(table):
    imported = read({"a.csv": table})
    assert (answers(imported), truths(imported)) == (EVENTS, {"rain": ("event", True), "hail": ("event", False)})


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_with_numbers_for_ids(frame):
    outcomes = frame({"item": [100, 102], "outcome": [True, False]})
    imported = import_study(frame({"expert": ["A", "B"], "100": [0.7, 1], "102": [0.0, 0.15]}), outcomes)
    assert answers(imported)["B"] == {"100": 1, "102": 0.15}
    assert truths(imported) == {"100": ("event", True), "102": ("event", False)}


def test_a_cell_that_a_workbook_shows_in_percent_is_not_divided_again():
    def show(book):
        book["a"]["C2"].number_format = "0%"

    book = workbook({"a": [["expert", "item", "percent"], ["A", "rain", 0.7], ["A", "hail", 15]]}, show)
    assert answers(read({"a.xlsx": book}, probabilities="percent")) == {"A": {"rain": 0.7, "hail": 0.15}}


@pytest.mark.parametrize("name", ["q{}", "event_{}", "Q1_{}"])
def test_numbered_questions_are_no_levels(name):
    ids = [name.format(number) for number in range(1, 100)]
    table = [["expert", *ids], ["A", *range(1, 100)], ["B", *[50] * 99]]
    imported = read({"a.csv": table, "o.csv": [["item", "outcome"], *([item, 1] for item in ids[:-2])]})
    assert answers(imported)["A"] == {item: number / 100 for number, item in enumerate(ids, 1)}


@pytest.mark.parametrize(
    ("table", "as_percent"),
    [
        (rows(0.7, 20, 80, 15), 0.007),
        (rows(7, 2, 9, 1), 0.07),
        (rows(1, 0, "80%", "15%"), 0.01),
        (rows(0.7, 0.2, 0.9, 0.1, header="expert,item,percent"), 0.007),
    ],
)
def test_a_scale_in_doubt_is_asked_for(table, as_percent):
    error = refusal({"a.csv": table, "o.csv": OUTCOMES})
    assert "from 0 to 1 or from 0 to 100" in error.faults[0].message
    assert {"probabilities": "percent"} in [one.options for one in error.proposals if not one.safe]
    assert answers(read({"a.csv": table, "o.csv": OUTCOMES}, probabilities="percent"))["A"]["rain"] == as_percent


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": "expert,rain,hail\nA,0.7,0.2\nB,0.9,0.1\n"},
        {"a.csv": "expert,rain,hail\nA,70%,20%\nB,90%,10%\n", "o.csv": "item,outcome\nrain,62\nhail,18\n"},
        *({"a.csv": rows(70, 20, 90, 10, header=f"expert,item,{name}")} for name in ("estimate", "percent", "count")),
        {"a.csv": rows(0.7, 0.2, 0.9, 0.1, header="expert,item,value"), "o.csv": "item,truth\nrain,1\nhail,0.3\n"},
        {"a.csv": "expert,rain,hail,How many floods?\nA,70,20,12\nB,90,10,40\n", "o.csv": OUTCOMES},
        {"a.csv": "expert,rain,hail\nA,0.7,0.2\nB,0.9,0.1\n", "o.csv": "item,kind\nrain,event\nhail,quantity\n"},
    ],
)
def test_guesses_at_quantities_are_never_taken_for_probabilities(files):
    assert not any(proposal.safe for proposal in refusal(files).proposals)


def test_a_listed_event_that_nobody_answered_is_one_too():
    imported = read({"a.csv": rows(0.7, 0, 1, 0.15), "o.csv": "item,outcome\nrain,1\nhail,0\nsnow,1\nfog,open\n"})
    assert [*truths(imported).values()][2:] == [("event", True), ("event", None)]


def test_a_file_for_each_expert():
    files = {f"{name}.csv": [["item", "probability"], *own.items()] for name, own in EVENTS.items()}
    assert answers(read(files, **refusal(files).proposals[0].options)) == EVENTS


def test_single_numbers_are_events_when_the_user_says_so():
    files = {"a.csv": "expert,rain,hail\nA,0.7,0\nB,1,0.15\n"}
    assert answers(read(files, **refusal(files).proposals[0].options)) == EVENTS


@pytest.mark.parametrize(
    "table",
    [
        "expert,item,option,probability\nA,cause,piping,0.5\nA,cause,overflow,0.3\nA,cause,other,0.2\n"
        "B,cause,other,0.1\nB,cause,overflow,0.9\n",
        "expert,item,outcome,percent\nA,cause,piping,50\nA,cause,overflow,30\nA,cause,other,20\n"
        "B,cause,overflow,90\nB,cause,other,10\n",
        "expert,item,piping,overflow,other\nA,cause,50%,30%,20%\nB,cause,,90%,10%\n",
        "expert,item,p_piping,p_overflow,p_other\nA,cause,0.5,0.3,0.2\nB,cause,0,0.9,0.1\n",
        "name,cause [piping],cause [overflow],cause [other]\nA,50,30,20\nB,0,90,10\n",
        "name,cause_piping,cause_overflow,cause_other\nA,0.5,0.3,0.2\nB,0,0.9,0.1\n",
        "name,Cause - piping,Cause - overflow,Cause - other\nA,50,30,20\nB,0,90,10\n",
    ],
)
def test_choices(table):
    imported = read({"a.csv": table, "o.csv": CAUSE})
    assert (answers(imported), truths(imported)) == (CHOICES, {"cause": ("choice", "overflow")})
    assert imported.panel.items[0].choices == ["piping", "overflow", "other"]


@pytest.mark.parametrize("options", [("low", "medium", "high"), ("0-9", "10-19", "20+"), ("1", "2", "None")])
@pytest.mark.parametrize("right", [1, 2])
def test_options_that_look_like_levels_bins_or_blanks(options, right):
    table = [["expert", "item", *options], ["A", "cause", 0.5, 0.3, 0.2], ["B", "cause", 0, 0.9, 0.1]]
    imported = read({"a.csv": table, "o.csv": [["item", "outcome"], ["cause", options[right]]]})
    assert (answers(imported), truths(imported)) == (CHOICES, {"cause": ("choice", options[right])})


def test_a_tournament_with_revised_forecasts():
    forecasts = [["ifp_id", "user_id", "answer_option", "value", "fcast_date"]]
    for day, shares in (("2031-01-02", (0.5, 0.5)), ("2031-02-02", (0.8, 0.2))):
        forecasts += [
            [item, 7, option, p, day] for item in ("1-0", "2-0") for option, p in zip("ab", shares, strict=True)
        ]
    files = {"f.csv": forecasts, "q.csv": "ifp_id,q_text,outcome\n1-0,Will it?,b\n2-0,Or not?,voided\n"}
    imported = read(files, duplicates="last")
    assert answers(imported) == {"7": {"1-0": [0.8, 0.2], "2-0": [0.8, 0.2]}}
    assert [(item.realization, item.annulled, item.question) for item in imported.panel.items] == [
        ("b", False, "Will it?"),
        (None, True, "Or not?"),
    ]


def test_a_platform_with_lists_in_cells():
    forecasts = [
        ["Question ID", "Forecaster ID", "Probability Yes", "Probability Yes Per Category", "5th Percentile", "Median"],
        [1, 7, 0.7, None, None, None],
        [2, 7, None, "[0.25, 0.75]", None, None],
        [3, 7, None, None, 4, 9],
    ]
    questions = [
        ["Question ID", "Question Type", "MC Options (All)", "Resolution"],
        [1, "binary", None, "no"],
        [2, "multiple_choice", "['Red, dark', 'Blue']", "Blue"],
        [3, "numeric", None, 8.5],
    ]
    imported = read({"f.csv": forecasts, "q.csv": questions})
    assert answers(imported) == {"7": {"1": 0.7, "2": [0.25, 0.75], "3": [4, 9]}}
    assert truths(imported) == {"1": ("event", False), "2": ("choice", "Blue"), "3": ("quantity", 8.5)}


@pytest.mark.parametrize(
    ("labels", "bins"),
    [
        (["<0", "0-10", "10 - 20", "20+"], [(-INF, 0), (0, 10), (10, 20), (20, INF)]),
        (["(-Inf,-5]", "(-5--1]", "[5, 10)", "[10,inf)"], [(-INF, -5), (-5, -1), (5, 10), (10, INF)]),
        (["below -2%", "-2% to 0.5%", "4% or more"], [(-INF, -2), (-2, 0.5), (4, INF)]),
        (["\u2264 0,5", "0,5\u20131,25", ">=1,25"], [(-INF, 0.5), (0.5, 1.25), (1.25, INF)]),
        (["(0-1e+05]", "5 to 10 m"], [(0, 1e5), (5, 10)]),
        (["0-10", "other"], None),
    ],
)
def test_labels_of_bins(labels, bins):
    assert read_bins(labels, None) == bins


@pytest.mark.parametrize(
    "table",
    [
        "expert,item,from,to,percent\nA,flow,20,,25\nA,flow,,0,25\nA,flow,0,10,50\n",
        "expert,item,lower,upper,probability\nA,flow,-inf,0,0.25\nA,flow,0,10,0.5\nA,flow,20,inf,0.25\n",
        "expert,from,to,chips\nA,,0,1\nA,0,10,2\nA,20,,1\n",
        "expert,item,bin,chips\nA,flow,<0,5\nA,flow,0-10,10\nA,flow,20+,5\n",
        "expert,item,<0,0-10,10-20,20+\nA,flow,2,4,,2\n",
        "name,flow <0,flow 0-10,flow 10-20,flow 20+\nA,25%,50%,0%,25%\n",
        "name,flow [<0],flow [0 to 10],flow [10 to 20],flow [20 or more]\nA,1,2,0,1\n",
        '"","<0","(0-10]","(10-20]",">20"\n"A",3,6,0,3\n',
    ],
)
def test_bins(table):
    imported = read({"flow.csv": table, "o.csv": "item,realization\nflow,12\n"})
    assert answers(imported) == {"A": {"flow": histogram([None, 0, 10, 20, None], [0.25, 0.5, 0, 0.25])}}
    assert truths(imported) == {"flow": ("quantity", 12)}


def test_rounded_bins_meet_halfway_and_no_chips_are_no_answer():
    imported = read({"flow.csv": "expert,0.0-0.4,0.5-0.9,1.0-1.4\nA,1,2,1\nB,0,0,0\n"})
    assert answers(imported) == {"A": {"flow": histogram([0, 0.45, 0.95, 1.4], [0.25, 0.5, 0.25])}, "B": {}}
    assert {"rounded_bins", "empty_answers"} <= set(codes(imported))


def test_a_sum_that_falls_short_among_percentages_is_not_taken_for_chips():
    files = {"flow.csv": "expert,0-10,10-20\nA,40,60\nB,40,50\n"}
    assert fault(files) == "flow.csv, line 3, column 2: expert B, item flow: the probabilities sum to 90, not to 100"
    assert answers(read(files, probabilities="chips"))["B"]["flow"]["probabilities"] == [4 / 9, 5 / 9]


def test_distributions():
    table = "expert,item,distribution,mean,sd,meanlog,sdlog,min,max\nA,a,Normal,10,2,,,,\nA,b,log-normal,,,1.2,0.4,,\n"
    assert answers(read({"a.csv": table + "A,c,uniform,,,,,0,5\n"}))["A"] == {
        "a": {"family": "normal", "mean": 10, "sd": 2},
        "b": {"family": "lognormal", "mu": 1.2, "sigma": 0.4},
        "c": {"family": "uniform", "lower": 0, "upper": 5},
    }


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": "expert,item,5%,10%,50%,90%,95%\n" + "".join(f"{e},a,1,,2,,3\n{e},b,,4,5,6,\n" for e in "AB")},
        {"a.csv": "expert,item,5%,50%,95%\nA,a,1,2,3\n", "b.csv": "expert,item,10%,50%,90%\nA,b,4,5,6\n"},
        {"a.csv": "expert,item,level,value\nA,a,5,1\nA,a,50,2\nA,a,95,3\nA,b,10,4\nA,b,50,5\nA,b,90,6\n"},
        {"a.csv": "name,a 5%,a 50%,a 95%,b 10%,b 50%,b 90%\nA,1,2,3,4,5,6\n"},
    ],
)
def test_levels_by_item(files):
    imported = read(files)
    assert [item.quantile_levels for item in imported.panel.items] == [None, [0.1, 0.5, 0.9]]
    assert (answers(imported)["A"], "levels_by_item" in codes(imported)) == ({"a": [1, 2, 3], "b": [4, 5, 6]}, True)


def test_kinds_mix_over_several_files_and_keep_their_fields():
    listed = "item,kind,choices,outcome,closes_at,annulled\nrain,event,,1,2031-03-01T12:00:00Z,\nhail,event,,,,yes\n"
    files = {
        "quantiles.csv": ANSWERS,
        "items.csv": ITEMS,
        "events.csv": rows("0.7,Wet spring", "0,", "1,", "0.15,", header="expert,item,probability,rationale"),
        "cause.csv": "expert,overflow,piping\nA,0.4,0.6\n",
        "more.csv": listed + "cause,choice,piping | overflow | other,other,,\n",
    }
    imported = read(files)
    rain, hail, cause = imported.panel.items[3:]
    assert (rain.realization, rain.closes_at.hour, hail.annulled, cause.realization) == (True, 12, True, "other")
    assert answers(imported)["A"] == answers(read({"a.csv": ANSWERS}))["A"] | EVENTS["A"] | {"cause": [0.6, 0.4, 0]}
    assert imported.panel.experts[0].rationales == {"rain": "Wet spring"}
    found = preview(imported)
    assert (found.n_items, found.n_events, found.n_choices, found.n_answers) == (6, 2, 1, 10)
    stored = {"s.json": export_panel(imported.panel, "json").content}
    assert read(stored, where="expert=A").panel.experts == imported.panel.experts[:1]


def test_kinds_mix_in_one_form():
    form = "name,flow 5%,flow 95%,rain,rain rationale,cause [a],cause [b]\nA,1,3,70,Wet spring,40,60\n"
    imported = read({"form.csv": form, "o.csv": "item,outcome\nflow,2\nrain,yes\ncause,b\n"})
    assert answers(imported) == {"A": {"flow": [1, 3], "rain": 0.7, "cause": [0.4, 0.6]}}
    assert imported.panel.experts[0].rationales == {"rain": "Wet spring"}


def test_a_repeated_answer_takes_its_own_rationale():
    files = {
        "a.csv": "expert,item,probability,rationale\nA,rain,0.2,Dry\nA,rain,0.7,Wet\nB,rain,0.1,Dry\nB,rain,0.6,\n"
    }
    assert [expert.rationales for expert in read(files, duplicates="last").panel.experts] == [{"rain": "Wet"}, {}]
    assert [expert.rationales for expert in read(files, duplicates="first").panel.experts] == [{"rain": "Dry"}] * 2


OPTION_ROWS, BIN_ROWS = "expert,item,option,probability\n", "expert,item,from,to,probability\n"
FAULTS = [
    (rows(0.7, 1.2, 0.9, 0.1), OUTCOMES, "line 3, column 3: expert A, item hail: the probability 1.2"),
    (rows(70, 120, 90, 10), OUTCOMES, "expert A, item hail: the probability 120 is not between 0 and 100"),
    (rows(0.7, -0.2, 0.9, 0.1), OUTCOMES, "the probability -0.2 is not between 0 and 1"),
    (rows(0.7, "$1", 0.9, 0.1), OUTCOMES, "'$1' is no probability"),
    (rows(0.7, 0, 1, 0.1), "item,outcome\nrain,maybe\nhail,no", "o.csv, line 2, column 2: item rain: the realization"),
    (rows(0.7, 0, 1, 0.1), "item,kind\nrain,evnet\nhail,event", "the kind 'evnet' is not quantity, event or choice"),
    (rows(0.7, 0, 1, 0.1), "item,closes_at\nrain,2031-03-01 12:00\nhail,", "o.csv, line 2, column 2: closes_at"),
    (OPTION_ROWS + "A,cause,x,0.5\nA,cause,overflow,0.2", CAUSE, "item cause: the probabilities sum to 0.7, not to 1"),
    (OPTION_ROWS + "A,cause,x,0.5\nA,cause,y,0.5", CAUSE, "the realization 'Overflow' is not among the choices"),
    (OPTION_ROWS + "A,cause,x,0.5\nA,cause,z,0.5", "item,choices\ncause,x|y", "the option 'z' is not one of the"),
    (OPTION_ROWS + "A,cause,x,0.5\nA,cause,y,0.5\nB,cause,,1", CAUSE, "line 4, column 4: expert B, item cause"),
    (BIN_ROWS + "A,a,0,10,0.5\nA,a,5,20,0.5", None, "line 2, column 5: expert A, item a: the edges must rise"),
    (BIN_ROWS + "A,a,10,0,1", None, "expert A, item a: the edges must rise"),
    ("expert,item,family,mean,sd\nA,a,normal,1,2\nA,b,lognormal,1,2", None, "line 3, column 3: expert A, item b: "),
    ("expert,item,family,mean,sd\nA,a,gamma,1,2", None, "a distribution needs a family, one of"),
    ("expert,item,5%,95%\nA,rain,0.1,0.9", "item,kind\nrain,event", "an event takes one probability, not a list"),
    ("expert,item,5%,95%,probability\nA,a,1,2,\nA,a,,,0.5", None, "there is an answer of another kind too"),
]


@pytest.mark.parametrize(("table", "outcomes", "cause"), FAULTS, ids=[cause for *_, cause in FAULTS])
def test_bad_input_names_its_place_and_cause(table, outcomes, cause):
    assert cause in fault({"a.csv": table} | ({"o.csv": outcomes} if outcomes else {}))


def test_repeats_with_other_bins_are_never_blended():
    table = "expert,item,from,to,chips\nA,a,0,1,3\nA,a,1,2,3\nA,a,1,2,4\nA,a,2,3,2\n"
    assert "choose with the option where" in fault({"a.csv": table}, duplicates="last")


def test_quantiles_with_an_unknown_column_of_levels_are_not_taken_for_events():
    table = "expert,item,element,value\nA,a,5%,0.1\nA,a,50%,0.2\nA,a,95%,0.3\nB,a,5%,0.2\nB,a,50%,0.4\nB,a,95%,0.5\n"
    assert refusal({"a.csv": table}).proposals[0].options == {"rename_columns": ["element=level"]}


def test_unknown_headers_beside_probabilities_get_a_proposal():
    files = {"a.csv": rows(0.7, 0, 1, 0.15, header="member,topic,probability"), "o.csv": OUTCOMES}
    assert answers(read(files, **refusal(files).proposals[0].options)) == EVENTS


def test_a_pool_stays_within_the_limits_of_shelf():
    table = [["", "A", "B"], ["L", 0, 0], [0.25, 0.01, 0.02], [0.5, 0.3, 0.5], [0.75, 0.8, 0.98], ["U", 0.9, 1]]
    panel = read({"share.csv": table}).panel
    assert (panel.items[0].lower, panel.items[0].upper) == (0, 1)
    missed = read({"share.csv": table, "o.csv": "item,realization\nshare,1.5\n"})
    assert (missed.panel.items[0].upper, "unread_limits" in codes(missed)) == (None, True)
    pooled = score(panel, weighting="equal", extra_levels=[0.001, 0.999]).decision_maker.extra_quantiles["share"]
    assert 0 <= pooled[0] < pooled[1] <= 1


def test_the_tertiles_of_shelf_agree_however_they_are_written():
    named = [["", "A"], ["L", 0], ["T1", 3], ["M", 4], ["T2", 6], ["U", 10]]
    written = [["", "A"], ["L", 0], [0.333333333333333, 3], [0.5, 4], [0.666666666666667, 6], ["U", 10]]
    assert [item.quantile_levels for item in read({"x.csv": named, "y.csv": written}).panel.items] == [None, None]


@pytest.mark.parametrize(("values", "is_told"), [("0.6,0.8,0.95", True), ("5,20,40", True), ("0.4,0.5,0.6", False)])
def test_stretching_out_of_the_range_of_probabilities_is_told(values, is_told):
    imported = read({"a.csv": f"name,question,lowest,best,highest,confidence\nA,q,{values},50%\n"})
    assert ("stretched_past_range" in codes(imported)) == is_told


@pytest.mark.parametrize("name", ["basketball-1", "science-5", "replicats", *for_a_release(*MORE_TOURNAMENTS)])
def test_real_tournaments(shared_data, name):
    folder, options = shared_data / "events" / name, {"where": "round=2"} if name == "replicats" else {}
    imported = import_study(folder, **options)
    assert imported.panel == read_study(folder / "answers.csv", folder / "outcomes.csv", **options)
    given = list(csv.DictReader((folder / "answers.csv").read_text().splitlines()))
    if options:
        right = {(r["expert"], r["item"]): float(r["probability"][:-1] + "e-2") for r in given if r["round"] == "2"}
    else:
        right = {(row["expert"], item): float(row[item]) for row in given for item in [*row][1:] if row[item]}
    assert {(expert, item): p for expert, own in answers(imported).items() for item, p in own.items()} == right
    outcomes = csv.reader((folder / "outcomes.csv").read_text().splitlines()[1:])
    assert truths(imported) == {item: ("event", outcome in ("1", "yes")) for item, outcome in outcomes}


def test_real_histograms(shared_data):
    imported = import_study(shared_data / "histograms" / "ecb-inflation")
    found = preview(imported)
    assert (found.n_experts, found.n_calibration_items, found.n_distributions) == (106, 97, 4154)
    assert answers(imported)["f1"]["1999Q1"] == histogram([0.45, 0.95, 1.45, 1.95], [0.1, 0.8, 0.1])
    assert codes(imported) == ["unread_columns"]
