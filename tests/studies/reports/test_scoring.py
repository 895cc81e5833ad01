import pytest
from markupsafe import Markup

from panelscore.errors import LimitError
from panelscore.limits import Limits
from panelscore.pages import render
from panelscore.pages.numbers import num, percent, probability
from panelscore.pages.render import Section
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.panel import EXAMPLE_PANEL, Panel
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import panel_report
from panelscore.studies.reports import scoring_page as layout
from panelscore.studies.reports.scoring_page import scoring_report
from panelscore.studies.results.score_tables import short_cutoff
from panelscore.studies.scoring import score
from panelscore.studies.weighting_comparison import compare_weightings, weightings_cost
from tests.support.pages import Page
from tests.support.studies import random_panel


def reported(panel, **settings):
    result = score(panel, Settings(detail=True, **settings))
    page = Page(scoring_report(panel, result))
    assert not {"None", "nan", "inf"} & {*page.text.split(), *(t for texts in page.figures.values() for t in texts)}
    return result, page


def figure(page, start):
    (texts,) = [texts for alt, texts in page.figures.items() if alt.startswith(start)]
    return texts


def panel_of(answers, levels=(0.05, 0.5, 0.95), **item):
    """The same answers on a calibration item and on a target."""
    experts = [{"id": f"e{i}", "assessments": {"known": answer, "open": answer}} for i, answer in enumerate(answers)]
    items = [{"id": "known", **item}, {"id": "open", "scale": item.get("scale", "uniform")}]
    return Panel(quantile_levels=list(levels), items=items, experts=experts)


def test_the_report_shows_the_results_own_numbers(example_panel):
    panel = Panel(**example_panel)
    result, page = reported(panel, tests=list(SA_TESTS))
    best = max(result.experts, key=lambda expert: expert.weight)
    weights, tests = page.rows_of(best.id)
    assert weights[:3] == [percent(best.weight, 1), probability(best.sa), f"{best.information:.2f}"]
    assert tests[:6] == [probability(test.p_value) for test in best.tests.values()]
    outcomes = [test for row in (result.decision_maker, *result.experts) for test in row.tests.values()]
    assert scoring_report(panel, result).count('class="approximate"') == sum(not test.exact for test in outcomes)
    assert f"goes to expert {best.id} ({percent(best.weight)})" in page.text

    (row,) = [row for row in page.rows if row[0].startswith("breach_width")]
    pool = result.decision_maker
    assert row[1:] == list(map(num, [*pool.quantiles["breach_width"], *dict(pool.moments["breach_width"]).values()]))
    for item in panel.items:
        assert {"Decision maker", *(e.id for e in panel.experts)} <= {
            *figure(page, f"The ranges of 5 experts for {item.id}.")
        }
    assert sum(alt.startswith("The decision maker's CDF") for alt in page.figures) == 2


@pytest.mark.parametrize(
    ("settings", "row"),
    [({}, "global"), ({"weighting": "skill", "cutoff": 0.1}, "skill"), ({"weighting": "item", "cutoff": 0.5}, "own")],
)
def test_it_leads_with_the_forecast_the_weights_and_whether_they_beat_equal_ones(example_panel, settings, row):
    panel = Panel(**example_panel)
    result, page = reported(panel, **settings)
    compared = compare_weightings(panel, Settings(**settings), with_own=True)
    own, lead = next(found for found in compared.weightings if found.name == row), page.text.partition("Terms")[0]
    low, middle, high = map(num, result.decision_maker.quantiles["breach_width"])
    assert f"Final width of a breach: {middle} m, with a chance of 90% between {low} and {high}." in lead
    change = f"{percent(abs(own.loss_ratio - 1))} {'lower' if own.loss_ratio < 1 else 'higher'}"
    assert f"forecast error is {change} than that of equal weights" in lead
    assert own.combined_score == pytest.approx(result.decision_maker.combined_score)
    assert f"is {probability(own.combined_score)} against their" in lead
    assert f"did not set the weights, they held {percent(own.coverage)}." in lead
    assert page.rows_of(own.label)[-1][3] == f"{own.loss_ratio:.2f}"


def test_weights_that_clearly_beat_equal_ones_are_said_to():
    items = [{"id": f"q{index}", "realization": 10 + index % 5} for index in range(12)]
    answers = {"near": [9, 12, 15], "far": [40, 50, 60], "farther": [70, 80, 90]}
    experts = [{"id": who, "assessments": {item["id"]: a for item in items}} for who, a in answers.items()]
    _, page = reported(Panel(quantile_levels=[0.05, 0.5, 0.95], items=items, experts=experts))
    assert "Against equal weights Better." in page.text


@pytest.mark.parametrize(("test", "too_good"), [("crps", True), ("chi2", False)])
def test_an_accuracy_near_one_is_read_as_ranges_that_are_too_wide(example_panel, test, too_good):
    result, page = reported(Panel(**example_panel), test=test)
    assert (result.decision_maker.sa > 0.999) == too_good
    assert ("may be under-confident" in page.text) == too_good


def test_the_optimal_cutoff_can_be_typed_again(example_panel):
    result, page = reported(Panel(**example_panel), test="chi2", cutoff="optimize")
    assert f"below the cutoff, {short_cutoff(result)}, get no weight" in page.text
    assert f"Cutoff {short_cutoff(result)}, optimised" in page.text
    weakest = min((expert for expert in result.experts if expert.weight), key=lambda expert: expert.sa)
    assert f"the accuracy of expert {weakest.id}, who just stays in" in page.text
    assert "just stays in" not in reported(Panel(**example_panel), weighting="equal", cutoff="optimize")[1].text


def test_groups_thresholds_and_the_way_of_pooling_are_shown(example_panel):
    asked = {"groups": {"field": ["A", "C"]}, "thresholds": {"breach_width": [100]}}
    result, page = reported(Panel(**example_panel), recalibrate=True, interpolation="metalog", **asked)
    pools = [result.decision_maker, result.groups[0].decision_maker]
    assert page.rows_of("field")[1][:3] == [num(value) for value in pools[1].quantiles["breach_width"]]
    assert page.rows_of("field")[2][1] == probability(pools[1].sa)
    assert ["100", *(percent(pool.exceedance["breach_width"][0], 1) for pool in pools)] in [r[1:] for r in page.rows]
    assert "Recalibrate yes" in page.text
    assert "Interpolation Metalog: Keelin's smooth curve" in page.text


def test_a_group_without_weight_is_said_to_have_none(example_panel):
    _, page = reported(Panel(**example_panel), cutoff=0.05, groups={"bold": ["C"]}, thresholds={"breach_width": [100]})
    assert page.rows_of("bold")[1:] == [["Nobody with weight answered."], ["No member has weight."]]


def test_past_the_limits_analyses_are_refused_and_the_comparison_is_left_out():
    panel = random_panel(0, items=200)
    limits = Limits(max_request_cost=int(weightings_cost(panel)) - 1)
    assert "without optimised global weights" in Page(panel_report(panel, Settings(), limits)).text
    limits = Limits(max_request_cost=limits.max_request_cost // 3)
    assert "too large to compare the weightings" in Page(panel_report(panel, Settings(), limits)).text
    with pytest.raises(LimitError, match="on the stored study"):
        panel_report(panel, Settings(), limits, ReportOptions(analyses=["cross_validation"]))


@pytest.mark.parametrize(
    ("extra", "heads"),
    [([0.01, 0.5, 0.75], "1% 5% 50% 75% 95%"), ([n / 100 for n in range(1, 100)], "1% 5% 50% 95% 99%")],
)
def test_the_forecast_has_the_extra_levels_that_fit(extra, heads):
    result, page = reported(panel_of([[10, 20, 30], [15, 25, 60]]), weighting="equal", extra_levels=extra)
    pooled = result.decision_maker
    assert page.rows_of("Target") == [[*heads.split(), "Mean", "SD"]]
    assert page.rows_of("open")[0][:2] == [num(pooled.extra_quantiles["open"][0]), num(pooled.quantiles["open"][0])]
    assert ("5 of the 99 quantile levels are shown" in page.text) == (len(extra) > 3)


def test_every_warning_is_on_the_page():
    answers = [[0, 9, 18], [1.9, 1.95, 1.98], [-50, 2, 50], [2, 2, 3]]
    items = [{"id": f"q{index}", "realization": 2} for index in range(40)]
    experts = [{"id": f"e{i}", "assessments": {item["id"]: a for item in items}} for i, a in enumerate(answers)]
    result, page = reported(Panel(quantile_levels=[0.05, 0.5, 0.95], items=items, experts=experts))
    signs = {expert: page.rows_of(expert)[0][-1] for expert in ("e0", "e1", "e2")}
    assert signs == {"e0": "under-confident aims high", "e1": "over-confident aims low", "e2": "under-confident"}
    assert "Over-confident: expert e1." in page.text
    assert next(warning.message for warning in result.warnings if warning.code == "tied_quantiles") in page.text


def test_a_decision_maker_that_fails_is_said_to_and_its_minute_accuracy_is_shown(monkeypatch):
    monkeypatch.setattr(layout, "MAX_DRAWN_ITEMS", 2)
    items = [{"id": f"q{index}", "realization": 1e6} for index in range(400)]
    expert = {"id": "A", "assessments": {item["id"]: [0, 1, 2] for item in items}}
    result, page = reported(Panel(quantile_levels=[0.05, 0.5, 0.95], items=items, experts=[expert]))
    assert result.experts[0].sa == 0
    assert "fails the CRPS test" in page.text
    assert "log10_p_value" not in page.text
    exponent = -int(result.experts[0].tests["crps"].log10_p_value // 1)
    assert page.rows_of("A")[0][1].endswith(f"10^\N{MINUS SIGN}{exponent}")


def test_a_panel_with_no_realizations_is_reported_as_unchecked():
    _, page = reported(random_panel(1, items=2, targets=2), weighting="equal")
    assert "could not be checked against any true value" in page.text
    assert not any("PIT" in alt for alt in page.figures)


def test_what_is_left_out_is_named_and_not_drawn():
    _, page = reported(random_panel(2, items=4), exclude_experts=["e1"], exclude_items=["q0"], cutoff="optimize")
    assert "Experts left out e1 " in page.text
    assert "Items left out q0 " in page.text
    assert "The analyst left out 1 expert and 1 item" in page.text
    assert not page.rows_of("e1")
    assert not any("q0" in alt or "e1" in texts for alt, texts in page.figures.items())


def test_skipped_and_unpooled_items():
    panel = random_panel(3, experts=2, items=5, targets=3)
    first, second = (expert.assessments for expert in panel.experts)
    first["q3"] = [1, None, 3]
    del first["q4"], second["q4"], second["q0"], second["q1"]
    _, page = reported(panel)
    assert page.rows_of("q3") == page.rows_of("q4") == [["Nobody with weight answered."]]
    assert figure(page, "The ranges of 1 expert for q3").count("no answer") == 2
    assert not any("q4" in alt for alt in page.figures)


def test_one_wild_answer_does_not_squash_the_others():
    _, page = reported(
        panel_of([[1, 2, 3], [2, 3, 4], [1, 3, 5], [0, 2, 4], [9e5, 1e6, 2e6]], realization=2), cutoff=0.3
    )
    assert {"0", "2", "4"} <= set(figure(page, "The ranges of 5 experts for known"))


@pytest.mark.parametrize(
    ("panel", "settings"),
    [
        (panel_of([[7, 7, 7]], realization=7), {"weighting": "equal"}),
        (panel_of([[1], [2]], levels=[0.3], realization=0), {"weighting": "item"}),
        (panel_of([[-1e308, 0, 1e308], [1e299, 2e299, 3e299]], realization=1e300), {"weighting": "equal"}),
        (panel_of([[0, 5e-324, 1e-323]], realization=5e-324), {"weighting": "user", "user_weights": {"e0": 1}}),
        (panel_of([[1e-250, 1, 1e250], [1, 1, 1 + 2**-52]], realization=1, scale="log"), {"point_mass": "random"}),
        (panel_of([[1, 2, 3]], realization=9), {"weighting": "equal", "overshoot": 0, "tests": list(SA_TESTS)}),
        (panel_of([[5e-324], [1]], levels=[0.5], realization=1, scale="log"), {}),
        (panel_of([list(range(99))], levels=[n / 100 for n in range(1, 100)], realization=3), {}),
    ],
    ids=["no spread", "one level", "vast", "minute", "wide log", "impossible", "underflow", "99 levels"],
)
def test_awkward_panels_are_drawn(panel, settings):
    _, page = reported(panel, **settings)
    assert figure(page, "The decision maker's CDF of open")
    assert max(map(len, page.rows)) <= 9


def test_a_large_panel_gives_a_bounded_report_that_says_what_it_leaves_out(monkeypatch):
    limits = {"MAX_DRAWN_EXPERTS": 4, "MAX_DRAWN_RANGES": 16, "MAX_TABLE_ROWS": 6}
    for name, value in limits.items():
        monkeypatch.setattr(layout, name, value)
    monkeypatch.setitem(render._ENVIRONMENT.globals, "max_rows", 6)
    (_, small), (_, large) = (reported(random_panel(4, experts=n, items=2 * n, targets=n)) for n in (8, 40))
    assert (len(large.figures), len(large.rows)) == (len(small.figures), len(small.rows))
    for note in ("6 of the 40 experts", "6 of the 40 targets", "2 of the 40 calibration items", "the 4 experts with"):
        assert note in large.text


def test_sections_from_other_analyses_are_taken_in():
    panel = Panel(**EXAMPLE_PANEL)
    sections = [Section("A <b> title", Markup("<p>Their findings.</p>"))]
    page = Page(scoring_report(panel, score(panel, Settings(detail=True)), sections=sections))
    assert "A <b> title Their findings." in page.text
    assert page.text.count("A <b> title") == 2  # also in the contents
