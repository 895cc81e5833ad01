"""Tables as analysts lay them out without a template: the same panel, or the place, the cause and the option."""

import pytest

from app.config import Config
from tests.support.files import (
    ANSWERS,
    ITEMS,
    LONG,
    codes,
    fault,
    is_the_panel,
    read,
    refusal,
    text,
    with_header,
    with_item_columns,
    workbook,
)


def pair(answers=ANSWERS, items=ITEMS):
    return {"a.csv": answers, "i.csv": items}


def with_column(rows, title, *values):
    return [[*rows[0], title], *([*row, values[index % len(values)]] for index, row in enumerate(rows[1:]))]


@pytest.mark.parametrize("answers", [ANSWERS, LONG], ids=["wide", "long"])
def test_realizations_in_a_second_file_a_second_sheet_or_extra_columns(answers):
    once = [row if row[0] != "Zoë" else [*row[:-2], None, None] for row in with_item_columns(answers)]
    for files in (
        {"a.csv": answers, "i.tsv": text(ITEMS, "\t")},
        {"i.csv": ITEMS, "a.xlsx": workbook({"Sheet1": answers})},
        {"s.xlsx": workbook({"Seeds": ITEMS, "Judgments": answers})},
        {"s.csv": with_item_columns(answers)},
        {"s.csv": once},
        {"s.xlsx": workbook({"Sheet1": with_item_columns(answers)})},
    ):
        imported = read(files)
        assert is_the_panel(imported)
        assert imported.warnings == []


@pytest.mark.parametrize(
    ("answers", "items"),
    [
        ("Expert ID,Item ID,0.05,0.5,0.95", "Item ID,Realisation,Scale"),
        ("expert_id,question_id,q05,q50,q95", "question_id,true_value,background_measure"),
        ("Name,Question,P5,Median,P95", "Question,Answer,Scale"),
        ("Assessor,Variable,Low (5%),Best (50%),High (95%)", "Name,Actual value (m),Scale type"),
        ("Expert #,Question #,5th percentile,50th percentile,95th percentile", "Question no.,Observed,SCALE"),
        ("expert,Variable name,Lower (5%),Best (50%),Upper (95%)", "Variable name,Ground truth,scale"),
        ("expert,item,Lower bound (5%),Median,Upper bound (95%)", "item,Known value,scale"),
        ("expert,item,Estimate (5%),Estimate (50%),Estimate (95%)", "item,Value (1000),scale"),
        ("respondent,parameter,X5.,X50.,X95.", "id,value,scale"),
    ],
)
def test_other_header_words(answers, items):
    assert is_the_panel(read(pair(with_header(ANSWERS, *answers.split(",")), with_header(ITEMS, *items.split(",")))))


@pytest.mark.parametrize("titles", [("quantile", "value"), ("Percentile", "Estimate"), ("prob", "quantile")])
@pytest.mark.parametrize("labels", [(5, 50, 95), ("5%", "median", "95%"), ("q05", "q50", "q95")])
def test_a_row_for_each_quantile(titles, labels):
    label = dict(zip((0.05, 0.5, 0.95), labels, strict=True))
    rows = [[*row[:2], label[row[2]], row[3]] for row in sorted(LONG[1:], key=lambda row: -row[2])]
    assert is_the_panel(read(pair([["expert", "item", *titles], *rows])))


def test_answers_split_over_files():
    assert is_the_panel(read({"a.csv": ANSWERS[:4], "i.csv": ITEMS, "z.csv": [LONG[0], *LONG[10:]]}))


def test_bounds_after_the_levels_and_weights_beside_them():
    panel = read({"s.csv": "expert,weight,item,5%,95%,lower,max\nA,2,q,1,2,0,inf\nB,1,q,1,3,0,inf\n"}).panel
    assert (panel.quantile_levels, panel.items[0].lower, panel.items[0].upper) == ([0.05, 0.95], 0, None)
    assert [expert.user_weight for expert in panel.experts] == [2, 1]


def test_ids_stay_text():
    imported = read({"s.csv": "expert,item,50%\n01,1e3,1\n1,1.10,2\nNA,1.1,3\n"})
    assert [expert.id for expert in imported.panel.experts] == ["01", "1", "NA"]
    assert [item.id for item in imported.panel.items] == ["1e3", "1.10", "1.1"]
    assert "similar_ids" in codes(imported)


def test_an_id_that_an_export_shielded_from_excel():
    assert is_the_panel(read(pair(text(ANSWERS).replace(",01,", ',="01",'))))


def test_bounds_before_the_levels():
    item = read({"s.csv": "expert,item,lower,upper,5%,95%\nA,q,0,9,1,2\n"}).panel.items[0]
    assert (item.lower, item.upper) == (0, 9)


@pytest.mark.parametrize(
    ("titles", "values"),
    [("Median,Lower bound,Upper bound", "3,1,5"), ("Lower bound,25%,50%,75%,Upper bound", "1,2,3,4,5")],
)
def test_a_lone_experts_interval_is_not_taken_for_bounds(titles, values):
    files = {"s.csv": f"expert,item,{titles}\nA,q,{values}\n"}
    assert "are not clear" in fault(files)
    item = read(files, rename_columns=["Lower bound=lower_bound", "Upper bound=upper_bound"]).panel.items[0]
    assert (item.lower, item.upper) == (1, 5)


def test_targets_may_leave_off_their_empty_realization():
    table = "expert,item,50%,realization\nA,seed,1,2\nA,target,3\nB,seed,4,2\nB,target,5\n"
    panel = read({"s.csv": table}).panel
    assert [item.realization for item in panel.items] == [2, None]
    assert panel.experts[1].assessments == {"seed": [4], "target": [5]}
    # With a quantile lost, the realization would slide into its place.
    assert fault({"s.csv": table.replace("B,seed,4,", "B,seed,")}).startswith("s.csv, line 4: the row has 3 cells")


def test_a_partial_answer_keeps_its_values():
    assert read({"s.csv": "expert,item,5%,50%,95%\nA,q,1,NA,3\n"}).panel.experts[0].assessments == {"q": [1, None, 3]}


IDS_ONCE = [[row[0] if row[1] in ("item", "flow") else None, *row[1:]] for row in ANSWERS]
HEADINGS = [ANSWERS[0], ["A"], *([None, *r[1:]] for r in ANSWERS[1:4]), ["Zoë"], *([None, *r[1:]] for r in ANSWERS[4:])]
PER_EXPERT = {name: [row[1:] for row in ANSWERS if row[0] in ("expert", name)] for name in ("A", "Zoë")}
OTHER_ANSWER = ["A", "flow", 1, 2, 3]

# Files, the start of the first fault, and the options that settle it. The fault must name the first of them.
AMBIGUOUS = {
    "thousands or decimals": (
        pair(text(ANSWERS).replace("1250", '"1,250"')),
        "a.csv, line 2, column 4: '1,250' may be 1.25 or 1250",
        {"decimal": "point"},
    ),
    "a later second answer": (
        pair([*ANSWERS, OTHER_ANSWER]),
        "a.csv, line 8: expert 'A' answered item 'flow' twice: here and in a.csv, line 2",
        {"duplicates": "first"},
    ),
    "an earlier second answer": (
        pair([LONG[0], ["A", "flow", 0.5, 7], *LONG[1:]]),
        "a.csv, line 4: expert 'A' answered item 'flow' twice",
        {"duplicates": "last"},
    ),
    "words for levels": (
        pair(with_header(ANSWERS, "expert", "item", "low", "best", "high")),
        "a.csv, line 1, column 3: the levels 'low', 'best', 'high' are not clear",
        {"levels": [0.05, 0.5, 0.95]},
    ),
    "words for levels that do not rise": (
        pair(with_header([[*r[:3], r[4], r[3]] for r in ANSWERS], "expert", "item", "Lowest", "Highest", "Best guess")),
        "a.csv, line 1, column 3: the levels 'Lowest', 'Highest', 'Best guess' are not clear",
        {"levels": "0.05,0.95,0.5"},
    ),
    "bounds that are quantiles": (
        pair(with_header(ANSWERS, "expert", "item", "Lower bound", "Median", "Upper bound")),
        "a.csv, line 1, column 3: the levels 'Lower bound', 'Median', 'Upper bound' are not clear",
        {"levels": [0.05, 0.5, 0.95]},
    ),
    "the coverage of an interval": (
        pair(with_header(ANSWERS, "expert", "item", "Lower 90%", "Median", "Upper 90%")),
        "a.csv, line 1, column 5: 'Upper 90%' and 'Lower 90%' are the same level",
        {"levels": [0.05, 0.5, 0.95]},
    ),
    "an unknown marker": (
        pair(text(ANSWERS).replace(",,,", ",-,-,-")),
        "a.csv, line 6, column 3: '-' is not a number",
        {"missing": ["-"]},
    ),
    "another language": (
        pair(with_header(ANSWERS, "Deskundige", "Vraag", "5%", "Mediaan", "95%")),
        "a.csv, line 1: the header 'Deskundige', 'Vraag', '5%', 'Mediaan', '95%' has too few known names",
        {"rename_columns": ["deskundige=expert", "Vraag=item", "Mediaan=50%"]},
    ),
    "an unknown word for the item": (
        pair(with_header(ANSWERS, "expert", "topic", "5%", "50%", "95%")),
        "a.csv, line 1: the header 'expert', 'topic', '5%', '50%', '95%' has no item column",
        {"rename_columns": ["topic=item"]},
    ),
    "an unknown word for the realization": (
        pair(items=with_header(ITEMS, "item", "known", "scale")),
        "i.csv, line 1, column 2: the column 'known' is not understood, but it holds numbers",
        {"rename_columns": ["known=realization"]},
    ),
    "an unknown word for the scale": (
        pair(items=with_header(ITEMS, "item", "realization", "type")),
        "i.csv, line 1, column 3: the column 'type' is not understood, but it seems to give the scale",
        {"rename_columns": ["type=scale"]},
    ),
    "a mistyped level": (
        pair(with_header(ANSWERS, "expert", "item", "5%", "5O%", "95%")),
        "a.csv, line 1, column 4: the column '5O%' is not understood",
        {"rename_columns": ["5O%=50%"]},
    ),
    "a column of other numbers": (
        pair(with_column(ANSWERS, "confidence", 3, 4)),
        "a.csv, line 1, column 6: the column 'confidence' is not understood",
        {"ignore_columns": ["Confidence"]},
    ),
    "a flag for the scale": (
        pair(items=with_column(ITEMS, "Log?", "no", "yes")),
        "i.csv, line 1, column 4: the column 'Log?' is not understood, but it seems to give the scale",
        {"ignore_columns": ["Log?"]},
    ),
    "ids written once": (
        pair(IDS_ONCE),
        "a.csv, line 3, column 1: the row has a value but no expert",
        {"fill_down": True},
    ),
    "ids as headings": (
        pair(HEADINGS),
        "a.csv, line 3, column 1: the row has a value but no expert",
        {"fill_down": True},
    ),
    "a sheet for each expert": (
        {"s.xlsx": workbook(PER_EXPERT | {"items": ITEMS})},
        "s.xlsx [A], line 1: the header 'item', '5%', '50%', '95%' has no expert column",
        {"expert_per_sheet": True},
    ),
    "a file for each expert": (
        {f"{name}.csv": rows for name, rows in PER_EXPERT.items()} | {"i.csv": ITEMS},
        "A.csv, line 1: the header 'item', '5%', '50%', '95%' has no expert column",
        {"expert_per_sheet": True},
    ),
    "a sheet of results": (
        {"s.xlsx": workbook({"answers": ANSWERS, "items": ITEMS, "scores": [["expert", "SA"], ["A", 0.2]]})},
        "s.xlsx [scores], line 1: the header 'expert', 'SA' has no item column",
        {"sheets": ["Answers", "items"]},
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_what_is_ambiguous_names_the_option_that_settles_it(case):
    files, start, options = AMBIGUOUS[case]
    message = fault(files)
    assert message.startswith(start)
    assert f"option {next(iter(options))}" in message
    assert is_the_panel(read(files, **options))


BESIDE = [[*row, None, *beside] for row, beside in zip(ANSWERS, [["Seed", "Realization"], ["01", 5]], strict=False)]
WRONG = {
    "decreasing quantiles": (
        pair([ANSWERS[0], ["A", "flow", 8, 7, 9]]),
        "a.csv, line 2, column 4: expert A, item flow: the 50% value 7 is below the 5% value 8",
    ),
    "zero on a log scale": (pair(items=[*ITEMS[:2], ["débit", 0, "log"]]), "i.csv, line 3, column 2: item débit:"),
    "an unknown scale": (pair(items=[*ITEMS, ["x", 1, "logit"]]), "i.csv, line 5, column 3: the scale 'logit'"),
    "two realizations": (
        pair(items=[*ITEMS, ["flow", 7, None]]),
        "i.csv, line 5, column 2: item 'flow': the realization is 7 here but 1240.5 in i.csv, line 2",
    ),
    "an id that lost its zero": (
        pair(items=[*ITEMS[:3], [1, 5, None]]),
        "a.csv, line 4, column 2: item '01' is written '1' in i.csv, line 4",
    ),
    "an id in another case": (pair(items=text(ITEMS).replace("flow", "Flow")), "a.csv, line 2, column 2: item 'flow'"),
    "a mistyped id": (pair(items=text(ITEMS).replace("flow", "flwo")), "i.csv, line 2, column 1: item 'flwo' has no"),
    "an unquoted decimal comma": (
        pair(text(ANSWERS).replace("1700.5", "1700,5")),
        "a.csv, line 2: the row has 6 cells",
    ),
    "a cut row": (pair(text(ANSWERS) + "B,flow,1,2"), "a.csv, line 8: the row has 4 cells but the header has 5"),
    "a row cut before its scale": (pair(items="item,realization,scale\nflow,12"), "i.csv, line 2: the row has 2 cells"),
    "another delimiter": (pair(text(ANSWERS) + "B;flow;1;2;3\n"), "a.csv, line 8: the whole row is in one cell"),
    "a unit": (pair(text(ANSWERS).replace("900", "900 m")), "a.csv, line 2, column 3: '900 m' is not a plain number"),
    "a row with no item": (pair([*ANSWERS, ["B", None, 1, 2, 3]]), "a.csv, line 8, column 2: the row has a value but"),
    "data above the header": (pair([OTHER_ANSWER, *ANSWERS]), "a.csv, line 1: this looks like data"),
    "a column with no header": (
        pair(with_column(ANSWERS, None, 5)),
        "a.csv, line 1, column 6: the column has no header",
    ),
    "two realization columns": (pair(items=with_column(ITEMS, "actual", 5)), "i.csv, line 1, column 4: the column"),
    "a mistyped level in one row": (
        pair([*LONG[:2], ["A", "flow", 0.55, 1250], *LONG[3:]]),
        "a.csv, line 3, column 3: only 1 of 2 answers have the level 55%",
    ),
    "other levels in a second file": (
        pair() | {"b.csv": "expert,item,10%,50%,90%\nB,flow,1,2,3\n"},
        "b.csv, line 1: the levels are 10%, 50%, 90% here but 5%, 50%, 95% in a.csv, line 1",
    ),
    "a table below": ({"s.xlsx": workbook({"S": [*ANSWERS, [], *ITEMS]})}, "s.xlsx [S], line 9: a second table"),
    "a table above": ({"s.csv": [*(row[:2] for row in ITEMS), [], *ANSWERS]}, "s.csv, line 6: a second table"),
    "a table beside": ({"s.xlsx": workbook({"S": BESIDE})}, "s.xlsx [S], line 1, column 7: a second table"),
    "a column for each item": ({"s.csv": "expert,flow_5,flow_50\nA,1,2\n"}, "s.csv: these columns have no levels"),
    "a sheet with no header": (
        {"s.xlsx": workbook({"a": ANSWERS[:4], "more": ANSWERS[4:], "i": ITEMS})},
        "s.xlsx [more], line 1: there are numbers beside item 'flow', but the sheet has no known header",
    ),
    "a target with a placeholder": (
        pair(items=with_column([*ITEMS[:3], ["01", 0, None]], "type", "seed", "seed", "target")),
        "i.csv, line 1, column 4: the column 'type' is not understood, but it says target beside a realization",
    ),
    "no rows": ({"a.csv": ANSWERS[:1]}, "a.csv, line 1: the table has a header but no rows"),
    "no answers": ({"i.csv": ITEMS}, "i.csv: there is no table of answers"),
    "two formats": (pair() | {"p.json": "{}"}, "p.json: the format is JSON here but CSV in a.csv"),
}


@pytest.mark.parametrize("case", WRONG)
def test_what_is_wrong_is_refused_at_its_place(case):
    files, start = WRONG[case]
    assert fault(files).startswith(start)


def test_every_fault_is_listed_up_to_the_cap():
    faults = refusal({"a.csv": [ANSWERS[0], *([f"e{index}", "q", "x", 2, 3] for index in range(80))]}).faults
    assert [each.line for each in faults] == list(range(2, 52))


@pytest.mark.parametrize(
    ("files", "code", "subject"),
    [
        (pair([["Dike workshop", "", "Year", 2024], *ANSWERS]), "unread_rows", "Dike workshop"),
        (pair([*ANSWERS, ["Total", None, 1, 2, 3]]), "unread_rows", "line 8: the closing row 'Total'"),
        (pair([*ANSWERS, ["B was ill"]]), "unread_rows", "line 8 (B was ill)"),
        (pair(with_column(ANSWERS, "Email", "a@example.org")), "unread_columns", "Email"),
        (pair(items=with_column(ITEMS, "name", "A label")), "unread_columns", "name"),
        (pair(items=ITEMS[:3]), "unlisted_items", "'01'"),
        (pair(items=[*ITEMS, ["extra", 1, None]]), "unanswered_items", "extra"),
        (pair([*ANSWERS, ["Mean", "flow", 1, 2, 3]]), "possible_summary_rows", "Mean"),
        (pair([*ANSWERS, ["B", "flow", -999, -999, -999]]), "possible_missing_marker", "-999"),
        (pair([*ANSWERS, ["B", "flow", 1, 2, 3]]), "lone_items", "débit"),
        ({"a.csv": ANSWERS}, "no_realizations", "realization"),
        ({"s.xlsx": workbook({"About": [["A study"]], "a": ANSWERS, "i": ITEMS})}, "unread_files", "About"),
    ],
)
def test_what_is_assumed_or_left_unread_is_said(files, code, subject):
    assert subject in {notice.code: notice.message for notice in read(files).warnings}[code]


@pytest.mark.parametrize(
    "limit", [{"max_experts": 1}, {"max_items": 2}, {"max_levels": 2}, {"max_quantiles": 17}, {"max_files": 1}]
)
def test_limits_name_their_setting(limit):
    assert f"PANELSCORE_{next(iter(limit)).upper()}" in refusal(pair(), Config(**limit)).detail


def test_endless_blank_lines_are_past_a_limit():
    assert refusal(pair(text(ANSWERS) + "\n" * 6_000_000)).code == "limit_exceeded"
