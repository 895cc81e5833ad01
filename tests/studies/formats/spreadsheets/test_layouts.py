"""Synthetic forms, IDEA answers, SHELF's judgements and row names, with the habits of the programs that write them."""

import pytest

from tests.support.files import codes, fault, follow, layouts, read, refusal, workbook

TRUTH = [["item", "realization"], ["quay", 5], ["silt", None]]
VALUES = {"Ada": [1, 2, 3, 10, 20, 30], "Bo": [2, 4, 6, 20, 40, 60]}
RIGHT = {name: {"quay": values[:3], "silt": values[3:]} for name, values in VALUES.items()}
PERCENTS = ("5%", "50%", "95%")


def answers(imported):
    return {expert.id: expert.assessments for expert in imported.panel.experts}


def followed(files, *choices):
    return follow(lambda options: read(files, **options), choices)[0]


def headers(pattern, levels=PERCENTS):
    items = enumerate(("quay", "silt"), 1)
    return [pattern.format(item=item, level=level, n=n) for n, item in items for level in levels]


def form(questions, who="Name"):
    return [[who, *questions], *([name, *values] for name, values in VALUES.items())]


FORMS = {
    "a grid": form(headers("{item} [{level}]")),
    "the level first": form(headers("{level} quantile: {item}")),
    "R's syntactic names": form(headers("{item}.{level}.", (5, 50, 95))),
    "suffixes": form(headers("{item}_{level}", ("p05", "p50", "p95"))),
    "numbered": form(headers("{n}. {item} ({level})")),
    "a prompt for the name": form(headers("{item} {level}"), "Please enter your unique ID code below"),
    "row names": form(headers("{item} {level}"), ""),
    "pandas' two header rows": [
        ["item", *headers("{item}")],
        ["level", *headers("{level}", (0.05, 0.5, 0.95))],
        ["expert"],
        *form([])[1:],
    ],
    "a quiz": [
        ["Name", *(header + mark for header in headers("{item} {level}") for mark in ("", " [Score]"))],
        *([name, *(cell for value in values for cell in (value, "-- / 0"))] for name, values in VALUES.items()),
    ],
    "an abandoned response": [*form(headers("{item} {level}")), ["Cy", *[None] * 6]],
}


@pytest.mark.parametrize("name", FORMS)
def test_forms(name):
    imported = read({"form.csv": FORMS[name], "truth.csv": TRUTH})
    assert (imported.panel.quantile_levels, answers(imported)) == ([0.05, 0.5, 0.95], RIGHT)
    assert [item.realization for item in imported.panel.items] == [5, None]


def test_a_list_may_name_a_question_by_its_code_or_give_its_text():
    export = layouts()["qualtrics"]["export.csv"]
    for items in ([["item", "answer"], ["Q2", 7]], [["item", "question", "answer"], ["Q2", "Depth", 7]]):
        imported = read({"export.csv": export, "items.csv": items})
        assert [(item.id, item.realization) for item in imported.panel.items] == [("Q2", 7), ("Débit", None)]
    imported = read({"export.csv": export, "items.csv": [["item", "question", "answer"], ["d", "Depth", 7]]})
    assert answers(imported)["Ada"] == {"d": [1.5, 2, 3.25], "Débit": [10, 20, 45.5]}


@pytest.mark.parametrize(
    ("questions", "rename"),
    [
        (headers("How big is the {item}? {level}"), "How big is the quay?=quay"),
        (headers("{level}"), "question 1=quay"),
        ([*PERCENTS, *(f"{level}.1" for level in PERCENTS)], "question 1=quay"),
    ],
)
def test_questions_that_a_list_words_otherwise_are_matched_only_when_asked(questions, rename):
    files = {"form.csv": form(questions), "truth.csv": TRUTH}
    assert [proposal.safe for proposal in refusal(files).proposals] == [False]
    assert answers(followed(files, rename)) == RIGHT


def test_levels_by_position():
    imported = read({"form.csv": form([*headers("{item} {level} [m]")[:3], *["silt [kt]"] * 3])})
    assert (answers(imported), [item.unit for item in imported.panel.items]) == (RIGHT, ["m", "kt"])
    assert "levels_by_position" in codes(imported)
    files = {"form.csv": form(headers("{item}[{level}]", ("SQ001", "SQ002", "SQ003")))}
    assert "are not clear" in fault(files)
    assert answers(followed(files, [0.05, 0.5, 0.95])) == RIGHT


def test_true_values_across_a_row_with_their_scales_and_units():
    rows = [["", "quay", "silt"], ["Unit", "m", "kt"], ["True value", 5, 15], ["Scale", "uni", "log"]]
    panel = read({"form.csv": FORMS["a grid"], "truth.xlsx": workbook({"Sheet1": rows})}).panel
    assert [(i.realization, i.scale, i.unit) for i in panel.items] == [(5, "uniform", "m"), (15, "log", "kt")]
    panel = read({"form.csv": FORMS["a grid"], "truth.csv": [["quay", "silt"], ["m", "kt"], [5, 15]]}).panel
    assert [item.realization for item in panel.items] == [5, 15]


def test_two_forms_are_joined_by_name():
    seeds = [["Name", "Surname", *headers("{item} {level}")[:3]], ["Adá ", "Quill", 1, 2, 3]]
    targets = [["Name", "Surname", *headers("{item} {level}")[3:]], ["quill", "Ada", 10, 20, 30]]
    assert answers(read({"seeds.csv": seeds, "targets.csv": targets})) == {"Adá Quill": RIGHT["Ada"]}


def test_an_odd_cell_of_text_can_be_given_up():
    rows = form(headers("{item} {level}"))
    rows[1][2] = "about 2"
    (proposal,) = refusal({"form.csv": rows}).proposals
    assert (proposal.options, proposal.safe) == ({"missing": ["about 2"]}, False)
    assert "1 of 12 cells" in proposal.description


# A confidence of 40% is half of the 80% that is wanted, so each bound moves twice as far from the best guess.
STEPS, STRETCHED = [8, 14, 10, 40], [6, 10, 18]


@pytest.mark.parametrize(
    "steps",
    [
        ["Lowest plausible", "Highest plausible", "Best guess", "How confident (50-100%)"],
        ["LowerBound", "UpperBound", "BestEstimate", "ConfLevel"],
        ["min", "max", "most likely", "CL"],
        ["lower", "upper", "estimate", "certainty"],
    ],
)
def test_words_for_the_four_steps(steps):
    imported = read({"a.csv": [["expert", "item", *steps], ["A", "quay", *STEPS]]})
    assert (imported.panel.quantile_levels, answers(imported)) == ([0.1, 0.5, 0.9], {"A": {"quay": STRETCHED}})


def test_four_steps_in_whole_sentences():
    sentences = [
        "Realistically, what is the lowest plausible value for {}?",
        "Realistically, what is the highest plausible value of {}?",
        "Realistically, what is your best estimate for {}?",
        "How confident are you that your interval, from lowest to highest, holds {}? Give 50% to 100%.",
    ]
    items = [f"the number of {bird} that nest on the quay" for bird in ("gulls", "terns")]
    rows = [["Name", *(sentence.format(item) for item in items for sentence in sentences)], ["A", *STEPS, *STEPS]]
    assert answers(read({"form.csv": rows})) == {"A": dict.fromkeys(items, STRETCHED)}


def test_a_row_for_each_step_and_one_confidence_for_a_whole_form():
    steps = list(zip(("lower", "upper", "best", "confidence"), STEPS, strict=True))
    long = [["expert", "item", "step", "value"], *([expert, "quay", *step] for expert in "AB" for step in steps)]
    assert answers(followed({"a.csv": long})) == {"A": {"quay": STRETCHED}, "B": {"quay": STRETCHED}}
    wide = [["Name", "Confidence", *headers("{item}_{level}", ("min", "max", "best"))], ["A", 40, *STEPS[:3] * 2]]
    assert answers(read({"a.csv": wide})) == {"A": {"quay": STRETCHED, "silt": STRETCHED}}


FOUR = {"a.csv": [["expert", "item", "low", "high", "best", "confidence"], ["A", "quay", *STEPS]]}


@pytest.mark.parametrize(
    "options", [{"interval": 0.6}, {"levels": "0.2,0.5,0.8"}, {"interval": 0.6, "levels": "0.2,0.8,0.5"}]
)
def test_the_interval_comes_from_either_option(options):
    imported = read(FOUR, **options)
    assert (imported.panel.quantile_levels, answers(imported)) == ([0.2, 0.5, 0.8], {"A": {"quay": [7, 10, 16]}})


def test_an_interval_and_levels_that_disagree_are_refused():
    assert "the interval is 0.8, but the option levels spans 0.9" in fault(FOUR, interval=0.8, levels="0.05,0.5,0.95")


def test_columns_that_may_be_experts_are_named_as_such():
    rows = [["", "Ada", "", "", "Bo", "", ""], ["Item", *PERCENTS, *PERCENTS], ["quay", *VALUES["Ada"]]]
    error = refusal({"a.csv": rows})
    assert "If 'Ada', 'Bo' are the experts, give each expert and item a row" in error.faults[0].message
    assert not any(proposal.safe for proposal in error.proposals)


def test_stretching_keeps_to_the_scale_and_the_bounds():
    def stretched(*fields):
        items = [["item", "scale", "lower_bound"], ["quay", *fields]]
        return answers(read(FOUR | {"i.csv": items}))["A"]["quay"]

    assert stretched("log", None) == pytest.approx([6.4, 10, 19.6])
    assert stretched("uniform", 7) == [7, 10, 18]


def test_a_confidence_is_never_passed_over():
    stated = [["expert", "item", *PERCENTS, "Confidence"], ["A", "quay", 1, 2, 3, "80%"]]
    assert "it gives a confidence" in fault({"a.csv": stated})
    worded = [FOUR["a.csv"][0], ["A", "quay", 8, 14, 10, "high"]]
    assert "unread_confidence" in codes(read({"a.csv": worded}, levels="0.1,0.5,0.9"))
    unknown = {"a.csv": [["expert", "item", "lower", "upper", "estimate", "level"], ["A", "quay", *STEPS]]}
    assert answers(followed(unknown, [0.1, 0.9, 0.5], "level=confidence")) == {"A": {"quay": STRETCHED}}
    blank = read({"a.csv": [*FOUR["a.csv"], ["B", "quay", 8, 14, 10, None]]})
    assert answers(blank)["B"] == {"quay": [None, 10, None]}
    assert "missing_confidence" in codes(blank)


def test_a_shelf_file_can_be_given_its_item():
    files = {"judgements.csv": layouts()["shelf"]["Depth.csv"], "truth.csv": TRUTH[:2]}
    assert answers(followed(files, "judgements=quay")) == {"A": {"quay": [1.5, 2, 3]}, "Zoë": {"quay": [1, 2.5, 4]}}


@pytest.mark.parametrize("header", [["", "Realization"], ["Unnamed: 0", "truth"], ["", "x"], ["", 0]])
def test_true_values_under_row_names(header):
    imported = read({"form.csv": FORMS["a grid"], "truth.csv": [header, *TRUTH[1:]]})
    assert [(item.id, item.realization) for item in imported.panel.items] == [("quay", 5), ("silt", None)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["Name", *headers("Expert{n} {level}")], ["quay", *VALUES["Ada"]]], "each expert has columns of their own"),
        ([["", "m", "m"], ["L", 0, 0], [0.5, 1, 2], ["U", 9, 9]], "a different name for each expert"),
    ],
)
def test_layouts_that_only_look_readable(rows, cause):
    error = refusal({"a.csv": rows})
    assert (cause in error.faults[0].message, error.proposals) == (True, [])
