"""Reports of events, choices and whole distributions, and what they say of rationales, far answers and the preset."""

import copy
import re

import numpy as np
import pytest

import panelscore
from panelscore.pages.numbers import num, percent
from panelscore.studies.models.items import Item
from panelscore.studies.reports import comparison_report
from panelscore.studies.results.reliability import reliability
from tests.support.pages import Page
from tests.support.reports import MIXED

OF_QUANTITIES = re.compile(r"\branges?\b|quantile|PIT hist|MAPE|Location bias", re.IGNORECASE)


def reported(panel, **options):
    page = Page(panelscore.report(panel, **options))
    words = " ".join([page.text, *(text or "" for texts in page.figures.values() for text in texts)])
    assert not re.findall(r"\b(?:None(?! of)|nan|inf)\b|[a-z]\.[A-Z]", words)
    return page


def crowd(experts, items=12):
    rng = np.random.default_rng(0)
    chances = rng.random(items)
    asked = [{"id": f"q{i}", "kind": "event", "realization": bool(rng.random() < p)} for i, p in enumerate(chances)]
    answers = (chances + rng.normal(0, 0.2, (experts, items))).clip(0, 1).round(1).tolist()
    people = [
        {"id": f"u{who}", "assessments": {f"q{i}": p for i, p in enumerate(row)}, "rationales": {"q0": "A hunch."}}
        for who, row in enumerate(answers)
    ]
    return {"items": asked, "experts": people}


def test_every_kind_has_its_forecast_its_figure_and_its_scores():
    result, page = panelscore.score(MIXED), reported(MIXED)
    pool = result.decision_maker
    assert page.rows_of("breachWill the dike breach?") == [[percent(pool.probabilities["breach"], 1)]]
    assert page.rows_of("south") == [[percent(pool.probabilities["place"][1], 1)]]
    low, middle, high = map(num, pool.quantiles["cost"])
    assert f"cost: {middle}, with a chance of 80% between {low} and {high}." in page.text
    assert page.rows_of("cost")[0][-2:] == [num(pool.moments["cost"].mean), num(pool.moments["cost"].sd)]
    assert f"Pool: mean {num(pool.moments['flow'].mean)}, SD {num(pool.moments['flow'].sd)}" in page.text
    assert page.rows_of("Okafor")[0][4:6] == ["0.095", "1 of 1"]
    assert "ranges held 1 of the 1 true value." in page.text
    assert "Annulled, and so neither scored nor pooled: void." in page.text

    drawn = {
        found[1]: texts for alt, texts in page.figures.items() if (found := re.match(r"The \w+ of .*? (\w+)\.", alt))
    }
    assert set(drawn) == {"flow", "cost", "boil", "breach", "cause", "place"}
    assert "piping \N{CHECK MARK}" in drawn["cause"]
    assert drawn["breach"].count("no answer") == 1  # a probability of 0 is an answer
    assert sum(alt.startswith("Reliability diagram") for alt in page.figures) == 2


@pytest.mark.parametrize("ids", [["boil"], ["breach"], ["cause"], ["place"], ["flow", "breach"], ["cost", "cause"]])
@pytest.mark.parametrize("options", [{"weighting": "equal"}, {"weighting": "equal", "feedback_for": "Brandt"}])
def test_any_kind_alone_or_with_another(ids, options):
    experts = [
        {"id": expert["id"], "assessments": {item: a for item, a in expert["assessments"].items() if item in ids}}
        for expert in MIXED["experts"]
    ]
    page = reported({"items": [item for item in MIXED["items"] if item["id"] in ids], "experts": experts}, **options)
    assert bool(OF_QUANTITIES.search(page.text)) <= (len(ids) > 1)
    assert "feedback_for" in options or all(any(item in alt for alt in page.figures) for item in ids)


@pytest.mark.parametrize("options", [{}, {"feedback_for": MIXED["experts"][0]["id"]}])
def test_a_file_called_answers_gives_no_title(options):
    assert "<h1>Untitled study</h1>" in panelscore.report(MIXED | {"name": "answers"}, **options)


def test_the_pages_of_events_say_nothing_of_quantities():
    panel = crowd(20)
    assert not OF_QUANTITIES.findall(reported(panel, preset="forecast").text)
    compared = Page(comparison_report(panelscore.compare({"events": panel}))).text
    assert "Each expert gave probabilities" in compared
    assert not re.findall("chi-square|location bias", compared, re.IGNORECASE)
    both = Page(comparison_report(panelscore.compare({"events": panel, "dike": "examples/panel.json"}))).text
    assert "of the 25 experts and the Classical Model's chi-square test rejects 2 of the 5 who answered a" in both


def test_a_reliability_diagram_counts_events_and_each_outcome_of_a_choice():
    items = [Item(**item) for item in MIXED["items"] if item["id"] != "void"]
    points = reliability(
        items, [{"boil": 0, "breach": 1, "cause": [0.5, 0.3, 0.2]}, {"boil": 0.6, "cause": [1, None, 0]}]
    )
    assert [(point.probability, point.frequency, point.n) for point in points] == [
        (0, 0, 1),
        (0.25, 0, 2),
        (0.55, 0.5, 2),
    ]


def test_a_crowds_report_does_not_grow_with_it():
    small, large = (panelscore.report(crowd(count), weighting="skill") for count in (120, 480))
    assert len(large) < 1.05 * len(small)
    for note in ("24 of the 480 experts are shown", "30 of the 480 rationales are shown", "more like these"):
        assert note in Page(large).text
    assert any(alt.startswith("The probabilities of 480 experts for q0") for alt in Page(large).figures)


def test_robustness_shows_how_probabilities_move():
    found = panelscore.analyze(MIXED, "item_robustness")
    (breach,) = (target for target in found.targets if target.id == "breach")
    page = reported(MIXED, analyses=["item_robustness"])
    moves = [percent(values[0]) for values in (breach.baseline, breach.lowest, breach.highest)]
    assert page.rows_of("breach")[0][0] == "yes {} ({} to {})".format(*moves)


def test_rationales_are_text_and_go_with_the_names():
    html = panelscore.report(MIXED)
    assert "Okafor0% As Tanaka says, the <b>berm</b> is new." in Page(html).text
    assert "The clay is thin." in html
    assert not re.findall("berm|clay|Rationales", panelscore.report(MIXED, anonymize=True))


def test_wild_and_moved_answers_are_shown(example_panel):
    assert "Wild and moved" not in reported(example_panel).text
    slipped = copy.deepcopy(example_panel)
    slipped["experts"][3]["assessments"]["breach_width"] = [50_000, 80_000, 160_000]
    mixture, robust = reported(slipped), reported(slipped, preset="forecast")
    for page in (mixture, robust):
        assert "Some answers look like slips" in page.text
        assert page.text.count("Expert D answered [50000, 80000, 160000] on item breach_width") == 1
    assert mixture.rows_of("breach_width (target)") == []
    assert robust.rows_of("breach_width (target)")[0][:2] == ["D", "80,000 (50,000 to 160,000)"]
    assert sum("D (moved)" in texts for texts in robust.figures.values()) == 1


@pytest.mark.parametrize("settings", [{}, {"preset": "forecast"}, {"weighting": "equal", "pool": "median"}])
def test_the_advice_leads_with_the_preset_and_the_plain_median(example_panel, settings):
    (contest,) = panelscore.compare_weightings(example_panel).contests
    page = reported(example_panel, **settings)
    advice = page.text.partition("Which weighting should I use? ")[2]
    assert advice.startswith("As a rule, preset: forecast forecasts best")
    assert ("This report uses it" in advice) == ("preset" in settings)
    assert ("This pool is the plain median" in page.text) == ("pool" in settings)
    for words in ("silence a lone expert", "not known to reward honest", contest.verdict.message, "panelscore power"):
        assert words in advice
    for pool in contest.pools:
        assert page.rows_of(pool.label)[0][::2] == [f"{pool.loss_ratio:.2f}", percent(pool.coverage)]
