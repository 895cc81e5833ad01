import json
import re

import pytest

from panelscore.hub.results import Evaluation
from tests.compatibility.record import RELEASES
from tests.support.browser import assert_accessible, chromium, open_report
from tests.support.hubs import EXAMPLE_HUB, evaluate, forecast, write_hub
from tests.support.pages import Page


def test_the_page_of_the_example_hub():
    result = evaluate(EXAMPLE_HUB, baseline="demo-baseline")
    page = Page(result.leaderboard("Demo"))
    assert [row[:3] for row in page.rows[2:6]] == [
        ["1", "demo-sound", "0.34"],
        ["2", "demo-bold", "0.76"],
        ["3", "demo-high", "0.79"],
        ["4", "demo-baseline", "1.00"],
    ]
    best = result.rows[-1]
    assert page.rows[2][3] == f"{best.scaled_relative_skill_lower:.2f}\N{EN DASH}{best.scaled_relative_skill_upper:.2f}"
    assert page.rows[0][-3:] == ["Coverage", "Robust SA", "Bias"]
    assert page.rows[1] == ["50%", "80%", "90%", "95%"]
    assert (
        "demo-sound leads, with a relative WIS of 0.34. Of the 3 models ranked against the baseline, all" in page.text
    )
    assert page.rows[2][-2] == f"{best.sa_robust:.3f}"
    for words in ("wk inc hosp", "5 rounds 2025-01-04 to 2025-02-01", f"Version of the truth {result.truth_as_of}"):
        assert words in page.text
    by_horizon = evaluate(EXAMPLE_HUB, baseline="demo-baseline", by=["horizon"], where=["horizon=0"]).rows[-1]
    assert page.rows_of("demo-sound")[0][0] == f"{by_horizon.wis_scaled_relative_skill:.2f}"
    assert sum("and the observations" in alt for alt in page.figures) == 3
    assert "10^" not in page.text


def test_the_intervals_fill_their_axis():
    html = evaluate(EXAMPLE_HUB).leaderboard()
    ends = re.findall(r'style="left:([\d.]+)%;right:([\d.]+)%"', html)
    assert [min(map(float, side)) for side in zip(*ends, strict=True)] == [0, 0]


def test_each_target_has_its_own_ranking_and_models_with_few_tasks_are_apart(tmp_path):
    def rows(errors, places):
        pairs = [(target, error, place) for target, error in errors.items() for place in places]
        return [
            row for target, error, place in pairs for row in forecast([error], [0.5], target=target, location=place)
        ]

    models = {"a": rows({"cases": 1, "rate": 4}, "xyz"), "b": rows({"cases": 4, "rate": 1}, "xyz")}
    truth = [{"target": target, "location": place, "observation": 0} for target in ("cases", "rate") for place in "xyz"]
    page = Page(evaluate(write_hub(tmp_path, models | {"rare": rows({"cases": 0.1}, "x")}, truth)).leaderboard())
    listed = [row[:2] for row in page.rows if row and row[0] != "Rank"]
    assert listed == [["1", "a"], ["2", "b"], ["\N{EN DASH}", "rare"], ["1", "b"], ["2", "a"]]
    assert page.text.index("Not ranked") < page.text.index("rare") < page.text.rindex("Tasks scored")


def test_a_tiny_skill_is_not_shown_as_0(tmp_path):
    write_hub(tmp_path, {"a": forecast([1], [0.5]), "wild": forecast([4000], [0.5])}, {"01": 0})
    assert Page(evaluate(tmp_path, baseline="wild").leaderboard()).rows[2][1:4] == ["a", "0.00025", "1"]


def test_undefined_scores_are_shown_as_such(tmp_path):
    write_hub(tmp_path, {"perfect": forecast([2], [0.1]), "b": forecast([1], [0.1])}, {"01": 2})
    page = Page(evaluate(tmp_path, baseline="perfect").leaderboard())
    assert [row[1] for row in page.rows[2:4]] == ["perfect", "b"]
    assert not {"nan", "none", "inf"} & set(page.text.lower().split())


def test_a_result_that_the_first_release_stored_has_a_page_and_a_table():
    stored = Evaluation(**json.loads((RELEASES / "1.0.0" / "stored.json").read_text())["hub_scores"])
    best = min(stored.rows, key=lambda row: row.wis_relative_skill)
    assert Page(stored.leaderboard()).rows[2][:2] == ["1", best.model_id]
    assert stored.table()["sa_robust"].is_null().all()


@pytest.mark.slow
def test_in_a_browser_text_stays_text(tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    write_hub(tmp_path, {"a": forecast([1, 2, 3], location=markup, target=markup)}, {markup: 2})
    html = evaluate(tmp_path, by=["location"]).leaderboard(markup)
    with chromium() as browser, open_report(browser, html, width=400) as page:
        assert page.inner_text("h1") == page.inner_text("h2") == markup
        assert page.inner_text("h3") == f"location {markup}"
        assert page.evaluate("document.documentElement.scrollWidth") <= 400


@pytest.mark.slow
def test_the_page_is_accessible_on_a_phone():
    html = evaluate(EXAMPLE_HUB, baseline="demo-baseline").leaderboard()
    with chromium() as browser, open_report(browser, html, width=360) as page:
        assert_accessible(page)
        assert page.locator(".ranking td.aside").first.bounding_box()["x"] < 300  # the interval is in view
