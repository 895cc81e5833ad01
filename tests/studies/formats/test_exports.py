"""What each export keeps, and how it says what it cannot."""

import csv
import io
import json
from typing import get_args

import openpyxl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from panelscore.errors import InvalidInputError
from panelscore.studies.files import export_panel
from panelscore.studies.models.imports import StudyFormat
from panelscore.studies.models.panel import Panel
from tests.support.files import PANEL, codes, round_trip, substance, unzipped
from tests.support.release import for_a_release

FORMULAS = ["=1+1", "+1", "-2", "@SUM(A1)", "=cmd|' /C calc'!A0", "'=quoted", "''-x", "'plain", "_x000A_", "#N/A"]
FINITE = st.floats(allow_nan=False, allow_infinity=False)
IDS = st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=20).filter(str.strip)
# Ids that are the same once they are cut, trimmed or put in Windows-1252, and the ids that those might be given.
LOOKALIKES = st.builds(
    "{}{}".format,
    st.sampled_from(
        ["Professor ", "sea level rise ", "Profes~", "sea level ri~", " ", "?", "Ж", "海", "a\u00a0", "a "]
    ),
    st.sampled_from(["2", "3", "Ж", "?", "2 ", "Ω"]),
)


def panel_of(experts, items, **item_fields):
    """Every answer is different, so that none can stand in for another."""
    return Panel.model_validate(
        {
            "quantile_levels": [0.05, 0.95],
            "items": [{"id": item, "realization": index, **item_fields} for index, item in enumerate(items)],
            "experts": [
                {"id": expert, "assessments": {item: [-e, i] for i, item in enumerate(items)}}
                for e, expert in enumerate(experts)
            ],
        }
    )


def numbers_of(panel):
    return [item.realization for item in panel.items], [list(e.assessments.values()) for e in panel.experts]


FULL = Panel.model_validate(
    {
        "name": "Dikes",
        "description": 'Two lines,\nwith a "quote".',
        "quantile_levels": [0.025, 1 / 3, 0.975],
        "items": [
            {"id": "a", "realization": 0.1 + 0.2, "unit": "m³", "lower": -1, "upper": 9, "resolution": 0.5},
            {"id": "b", "scale": "log", "question": "Why; or\nwhy not?", "upper": 1e308},
        ],
        "experts": [
            {"id": "A", "name": "First", "user_weight": 0, "assessments": {"a": [1.234, None, 2.345]}},
            {"id": "B", "user_weight": 2.5, "assessments": {"b": [5e-324, 1, 1e308]}},
            {"id": "silent"},
        ],
    }
)


@pytest.mark.parametrize(
    ("format", "lost"),
    [("json", []), ("xlsx", []), ("csv", ["description"]), ("anduryl_json", ["description", "resolution"])],
)
def test_every_field_comes_back_or_is_named_as_lost(format, lost):
    export, imported = round_trip(FULL, format)
    expected = FULL.model_dump(exclude=dict.fromkeys(lost, True) | {"items": {"__all__": set(lost)}})
    assert imported.panel == Panel.model_validate(expected)
    assert codes(export) == ["fields_lost"] * bool(lost)
    assert all(field in export.warnings[0].message for field in lost)


@pytest.mark.slow
@pytest.mark.parametrize("format", ["json", "csv", "xlsx", "anduryl_json"])
@settings(max_examples=20)
@given(values=st.lists(FINITE, min_size=2, max_size=2).map(sorted), realization=FINITE)
def test_numbers_come_back_exactly(format, values, realization):
    panel = panel_of(["A"], ["q"], realization=realization)
    panel.experts[0].assessments["q"] = values
    assert numbers_of(round_trip(panel, format)[1].panel) == numbers_of(panel)


@pytest.mark.release
@pytest.mark.slow
@pytest.mark.parametrize("format", get_args(StudyFormat))
@given(
    experts=st.lists(IDS | LOOKALIKES, min_size=1, max_size=8, unique=True),
    items=st.lists(IDS | LOOKALIKES, min_size=1, max_size=8, unique=True),
)
def test_two_ids_are_never_merged(format, experts, items):
    panel = panel_of(experts, items)
    export, imported = round_trip(panel, format)
    assert numbers_of(imported.panel) == numbers_of(panel)
    assert "shared_ids" not in codes(imported)
    assert ("ids_changed" in codes(export)) == (substance(imported.panel) != substance(panel))


def test_many_ids_with_one_start_fit_excalibur_and_are_listed():
    experts = [f"Professor number {index}" for index in range(120)]
    export, imported = round_trip(panel_of(experts, ["q"]), "excalibur")
    readme = unzipped(export.content)["README.txt"].decode()
    for expert, original in zip(imported.panel.experts, experts, strict=True):
        assert len(expert.id) <= 8
        assert f"Expert {expert.id!r} stands for {original!r}" in readme


@pytest.mark.parametrize("format", get_args(StudyFormat))
def test_a_study_with_no_experts_keeps_its_items_and_levels(format):
    panel = PANEL.model_copy(update={"experts": []})
    assert substance(round_trip(panel, format)[1].panel) == substance(panel)


@pytest.mark.parametrize("format", ["csv", "xlsx", "excalibur", "anduryl_json"])
def test_a_study_with_no_items_is_refused(format):
    with pytest.raises(InvalidInputError, match="no items"):
        export_panel(Panel(quantile_levels=[0.5], items=[]), format)


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_text_like_a_formula_stays_text_and_comes_back(format):
    panel = panel_of(FORMULAS, FORMULAS, question="=A1", unit="-")
    export, imported = round_trip(panel, format)
    assert (imported.panel.items, imported.panel.experts) == (panel.items, panel.experts)
    if format == "csv":
        rows = list(csv.reader(io.StringIO(export.content.decode())))
        assert not [cell for row in rows for cell in (*row[:2], *row[5:]) if cell.startswith(tuple("=+-@"))]
        assert rows[-1][2] == "-9.0"
    else:
        book = openpyxl.load_workbook(io.BytesIO(export.content))
        assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
        assert [cell.value for cell in book["items"]["A"][1:5]] == FORMULAS[:4]


def test_excalibur_has_fixed_columns_and_says_what_it_loses():
    panel = panel_of(["A"], ["q"], realization=1.23456789, unit="m", question="Ж?")
    export, imported = round_trip(panel, "excalibur")
    files = unzipped(export.content)
    assert files["study.dtt"].split(b"\r\n")[:2] == [
        b"* CLASS ASCII OUTPUT FILE. NQ=   2   QU=   5  95",
        b"    1        A    1              q UNI  0.00000E+0000  0.00000E+0000 ",
    ]
    assert files["study.rls"] == b"    1              q  1.23457E+0000 UNI ??\r\n"
    assert codes(export) == ["values_rounded", "fields_lost", "text_changed"]
    assert "1.23456789 to 1.23457" in export.warnings[0].message
    assert imported.panel.items[0].realization == 1.23457


@pytest.mark.parametrize("value", [-999.5, -999.6000001])
def test_excalibur_refuses_a_value_that_it_would_read_as_missing(value):
    with pytest.raises(InvalidInputError, match=r"the realization of item q: .* would be read as no answer"):
        export_panel(panel_of(["A"], ["q"], realization=value), "excalibur")


def test_anduryl_gets_strict_json_with_the_version_that_it_opens():
    content = export_panel(FULL, "anduryl_json").content
    assert json.loads(content.decode("ascii"), parse_constant=pytest.fail)["version"] == "1.2.1"


@pytest.mark.parametrize(("name", "expected"), [('../é "x"\r\n;', "e-x.csv"), ("海", "study.csv"), (None, "study.csv")])
def test_file_names_are_plain(name, expected):
    assert export_panel(PANEL.model_copy(update={"name": name}), "csv").name == expected


# Text that could be taken for a blank, a number, an outcome, a bin, a list or a formula.
TRICKY = [
    "NA",
    "None",
    "yes",
    "no",
    "1",
    "01",
    "0",
    "0-10",
    "10+",
    "a | b",
    "a, b",
    "[x]",
    "=1",
    "open",
    "void",
    "A",
    "a",
]
AMOUNTS = st.floats(-1e6, 1e6)
WORDS = st.sampled_from(["Why?", 'Two\nlines; "quoted"', "=1", "12", "\u6d77", "none"])
LEVELS = st.lists(st.sampled_from([0.01, 0.1, 1 / 3, 0.5, 0.9, 0.975]), min_size=1, max_size=3, unique=True).map(sorted)


def rising(count):
    return st.lists(AMOUNTS, min_size=count, max_size=count, unique=True).map(sorted)


def shares(count):
    """Rounded, so that their sum is only near 1."""
    chips = st.lists(st.integers(0, 7), min_size=count, max_size=count).filter(any)
    return chips.map(lambda counts: [round(one / sum(counts), 3) for one in counts])


def with_blank(answers):
    return answers | answers.filter(lambda values: len(values) > 1).map(lambda values: [None, *values[1:]])


def family(name, **parameters):
    return st.fixed_dictionaries({"family": st.just(name), **parameters})


CURVES = st.one_of(
    family("normal", mean=AMOUNTS, sd=st.floats(1e-3, 9)),
    family("lognormal", mu=st.floats(-9, 9), sigma=st.floats(0.1, 2)),
    family("uniform", lower=st.floats(-9, 0), upper=st.floats(0, 9)),
    family("point", value=AMOUNTS),
    family("quantiles", levels=st.just([0.1, 0.9]), values=rising(2), lower=st.sampled_from([None, -2e6])),
    family("histogram", edges=rising(4), probabilities=shares(3)),
    family("histogram", edges=rising(2).map(lambda edges: [None, *edges, None]), probabilities=shares(3)),
)


@st.composite
def mixed_panels(draw):
    levels, items, experts = draw(LEVELS), [], [{"id": name, "assessments": {}, "rationales": {}} for name in "ABC"]
    experts = experts[: draw(st.integers(0, 3))]
    for index, kind in enumerate(
        draw(st.lists(st.sampled_from(["quantity", "event", "choice"]), min_size=1, max_size=4))
    ):
        closes_at = draw(st.sampled_from([None, "2031-03-01T12:00:00Z", "2031-03-01T12:00:00.25+05:30"]))
        item = {"id": f"i{index}", "kind": kind, "annulled": draw(st.booleans()), "closes_at": closes_at}
        if kind == "quantity":
            item["quantile_levels"] = draw(st.none() | LEVELS)
            truths, answers = AMOUNTS, with_blank(rising(len(item["quantile_levels"] or levels))) | CURVES
        elif kind == "event":
            truths, answers = st.booleans(), st.floats(0, 1)
        else:
            item["choices"] = draw(st.lists(st.sampled_from(TRICKY), min_size=2, max_size=4, unique=True))
            truths, answers = st.sampled_from(item["choices"]), with_blank(shares(len(item["choices"])))
        items.append(item | {"realization": draw(st.none() | truths), "question": draw(st.none() | WORDS)})
        for expert in experts:
            for field, values in (("assessments", answers), ("rationales", WORDS)):
                expert[field] |= {item["id"]: draw(values)} if draw(st.integers(0, 3)) else {}
    return Panel.model_validate({"name": "study", "quantile_levels": levels, "items": items, "experts": experts})


@pytest.mark.slow
@pytest.mark.parametrize("examples", [15, *for_a_release(200)])
@pytest.mark.parametrize("format", ["json", "csv", "xlsx"])
def test_every_kind_and_field_comes_back(format, examples):
    @settings(max_examples=examples, phases=[Phase.generate])
    @given(mixed_panels())
    def check(panel):
        export, imported = round_trip(panel, format)
        assert (imported.panel.model_dump(), export.warnings) == (panel.model_dump(), [])

    check()


MIXED = Panel.model_validate(
    {
        "items": [
            {"id": "flow", "closes_at": "2031-03-01T12:00:00Z"},
            {"id": "cost", "quantile_levels": [0.1, 0.9]},
            {"id": "breach", "kind": "event"},
            {"id": "cause", "kind": "choice", "choices": ["a", "b"]},
            {"id": "depth"},
            {"id": "void", "annulled": True},
        ],
        "experts": [
            {
                "id": "A",
                "assessments": {
                    "flow": [1, 2, 3],
                    "cost": [4, 5],
                    "breach": 0,
                    "depth": {"family": "point", "value": 1},
                },
                "rationales": {"flow": "As last year."},
            }
        ],
    }
)


@pytest.mark.parametrize(("format", "kept"), [("excalibur", ["flow"]), ("anduryl_json", ["flow", "cost"])])
def test_a_format_of_quantiles_names_each_item_that_it_leaves_out(format, kept):
    export, imported = round_trip(MIXED, format)
    assert imported.panel.experts[0].assessments == {item: MIXED.experts[0].assessments[item] for item in kept}
    assert codes(export) == ["items_lost", "fields_lost"]
    assert [item.id for item in MIXED.items if repr(item.id) not in export.warnings[0].message] == kept
    assert "'breach' (event), 'cause' (choice)" in export.warnings[0].message
    assert "closes_at, rationales" in export.warnings[1].message
    with pytest.raises(InvalidInputError, match=r"cannot hold any of the items: breach \(event\)"):
        export_panel(Panel(items=MIXED.items[2:4]), format)
