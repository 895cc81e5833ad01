"""Events, choices, histograms, distributions and levels by item in the workbench."""

import json

import pytest
from playwright.sync_api import expect

import panelscore
from panelscore.pages import numbers
from tests.support.browser import assert_accessible
from tests.support.jobs import run_jobs
from tests.support.pages import Page
from tests.support.workbench import (
    EXAMPLES,
    PHONE,
    assert_shows,
    choose,
    copied,
    downloaded,
    press,
    rows,
    run_curl,
    run_python,
    settled,
)

pytestmark = pytest.mark.slow

MIXED = {
    "name": "Every kind (synthetic)",
    "items": [
        {"id": "flow", "realization": 12},
        {"id": "depth", "realization": 3},
        {"id": "cost", "quantile_levels": [0.1, 0.5, 0.9]},
        {"id": "breach", "kind": "event", "realization": False},
        {"id": "flood", "kind": "event"},
        {"id": "cause", "kind": "choice", "choices": ["piping", "overflow", "other"]},
        {"id": "void", "annulled": True},
    ],
    "experts": [
        {
            "id": "A",
            "assessments": {
                "flow": [8, 11, 15],
                "depth": [1, 2, 5],
                "cost": [2, 3, 7],
                "breach": 0,
                "flood": 0.3,
                "cause": [0.5, 0.3, 0.2],
            },
            "rationales": {"breach": "The berm was widened."},
        },
        {
            "id": "B",
            "assessments": {
                "flow": {"family": "histogram", "edges": [None, 10, 15, 20], "probabilities": [0.2, 0.7, 0.1]},
                "depth": {"family": "normal", "mean": 4, "sd": 1},
                "cost": {"family": "lognormal", "mu": 1.2, "sigma": 0.4},
                "breach": 0.4,
                "flood": 0.8,
                "cause": [0.1, 0.8, 0.1],
                "void": [1, 2, 3],
            },
        },
    ],
}


@pytest.mark.release
def test_a_study_of_every_kind_is_shown_resolved_saved_and_analysed(page, server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mixed.json").write_text(json.dumps(MIXED))
    choose(page, "mixed.json")
    assert_shows(page, result := panelscore.score(MIXED))
    expect(page.get_by_text("3 calibration items, 3 targets and 1 annulled item. It has 13 answers")).to_be_visible()
    preview, pool = rows(page, "Preview of the answers"), result.decision_maker
    assert preview["breach"] == ["event", "No", "0%", "40%"]
    assert preview["flow"][-1] == "below 10: 20% · 10 to 15: 70% · 15 to 20: 10%"
    assert rows(page, "Pooled forecast")["cost"][:3] == numbers.distinct(pool.quantiles["cost"])
    assert numbers.percent(pool.probabilities["cause"][1], 1) in rows(page, "Pooled probabilities")["cause"][0]
    assert rows(page, "Experts")["B"][-2] == numbers.fixed(result.experts[1].brier, 3)
    page.get_by_text("Reliability on events").click()
    expect(page.get_by_role("img", name="Reliability. 1 event")).to_be_visible()
    expect(page.get_by_role("img", name="Bars for cause").locator("rect")).to_have_count(3)
    expect(page.get_by_role("img", name="Probabilities for")).to_have_count(2)
    depth = page.get_by_role("img", name="Ranges for depth")
    depth.hover(position={"x": 150, "y": depth.bounding_box()["height"] * 0.55})
    expect(page.get_by_text("B: 2.36 (5%) · 4 (50%) · 5.64 (95%)")).to_be_visible()
    expect(page.get_by_role("region", name="Items")).to_contain_text("A: The berm was widened.")

    page.get_by_label("Outcome of cause").select_option("overflow")
    page.get_by_label("Outcome of flood").select_option("Yes")
    page.get_by_label("True value of cost").press_sequentially("4\n")
    resolved = panelscore.read_study("mixed.json")
    for item in resolved.items:
        item.realization = {"cause": "overflow", "flood": True, "cost": 4.0}.get(item.id, item.realization)
    assert_shows(page, result := panelscore.score(resolved))
    assert rows(page, "Pools of probabilities")["The plain mean"][1] == "1.00"
    assert run_python(copied(page, "Python")) == result
    assert run_curl(copied(page, "curl")) == result.model_dump(mode="json")

    press(page, "Run")
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_jobs(server.scope)
    page.reload()
    assert_shows(page, result)
    expect(page.get_by_text("Download every row")).to_be_visible()
    assert "overflow" in Page(downloaded(page, "Report").decode()).text
    (tmp_path / "back.xlsx").write_bytes(downloaded(page, "Study"))
    assert panelscore.score(panelscore.read_study("back.xlsx")).experts == result.experts
    page.get_by_text("Download options").click()
    page.get_by_label("Format of the study").select_option("excalibur")
    press(page, "Study")
    expect(page.get_by_role("region", name="Download")).to_contain_text("breach")
    page.set_viewport_size(PHONE)
    assert_accessible(page)


def test_a_study_with_no_quantity_says_nothing_of_ranges(page):
    choose(page, EXAMPLES / "synthetic_events.csv")
    assert_shows(page, panelscore.score(panelscore.read_study(EXAMPLES / "synthetic_events.csv")))
    settled(page)
    assert list(rows(page, "Pooled probabilities")) == ["first_failure"]
    expect(page.get_by_text("in range")).to_have_count(0)
