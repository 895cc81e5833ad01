"""The reports in a real browser. `open_report` fails if a page loads anything, logs an error or breaks an image."""

import pytest

from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.comparison import NamedPanel, compare
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import Stored, comparison_report, panel_report
from tests.support.browser import assert_accessible, open_report
from tests.support.pages import Page
from tests.support.reports import MIXED
from tests.support.studies import delft_studies

pytestmark = pytest.mark.slow

NAMES = ["<script>", "$x^$", '"><img src=x>', "_{{7*7}}", "專家 &amp;"]
MARKUP = "</title><script>alert(1)</script><img src=missing.png> $\\frac{$"
A4_TEXT_WIDTH = 688  # 182 mm in CSS pixels


def assert_fits_a_printed_page(page):
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
    assert page.evaluate("Math.max(...[...document.images].map(image => image.height))") < 950
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_users_text_shows_as_that_text(browser, example_panel):
    panel = Panel(**example_panel | {"name": MARKUP, "description": MARKUP + "x" * 300})
    panel.items = panel.items[-4:]
    for item in panel.items:
        item.question, item.unit = MARKUP, "$<m^$"
    for expert, name in zip(panel.experts, NAMES, strict=True):
        expert.id = name
    html = panel_report(panel, Settings(tests=list(SA_TESTS)))
    with open_report(browser, html) as page:
        assert page.inner_text("h1") == MARKUP
        assert page.title().startswith(MARKUP)
        assert set(NAMES) <= set(page.locator("tbody th").all_inner_texts())
        assert page.locator("script").count() == 0
        assert_fits_a_printed_page(page)
    by_expert = [
        texts for alt, texts in Page(html).figures.items() if alt.startswith(("The ranges", "Stat", "PIT histograms"))
    ]
    assert len(by_expert) == 6
    assert all(set(NAMES) <= set(texts) for texts in by_expert)


@pytest.mark.parametrize("name", ["CDC_All", "Hemophilia"], ids=["largest", "log scale"])
def test_real_studies(browser, shared_data, name):
    panel = delft_studies()[name]
    with open_report(browser, panel_report(panel, Settings())) as page:
        assert page.inner_text("h1") == name
        assert page.locator("img[alt^='The ranges of']").count() == len(panel.items)
        assert page.evaluate("[...document.links].filter(link => !document.querySelector(link.hash))") == []
        assert_fits_a_printed_page(page)


@pytest.mark.release
@pytest.mark.parametrize("options", [ReportOptions(analyses=["expert_robustness"]), ReportOptions(feedback_for="C")])
def test_on_a_phone_and_on_paper(browser, example_panel, options):
    settings = Settings(groups={"field": ["A", "B"]}, thresholds={"breach_width": [100]})
    with open_report(browser, panel_report(Panel(**example_panel), settings, options=options), width=400) as page:
        assert_accessible(page)
        assert_fits_a_printed_page(page)


@pytest.mark.parametrize("options", [ReportOptions(), ReportOptions(feedback_for="Okafor")])
def test_every_kind_of_item_on_a_phone_and_on_paper(browser, options):
    panel, settings = Panel(**MIXED), Settings(preset="forecast")
    stored = Stored(rounds=[(number, panel, settings) for number in range(1, 7)])
    with open_report(browser, panel_report(panel, settings, None, options, stored), width=400) as page:
        assert page.evaluate("[...document.links].filter(link => !document.querySelector(link.hash))") == []
        assert_accessible(page)
        assert_fits_a_printed_page(page)


def test_the_comparison(browser, example_panel):
    studies = [NamedPanel(name, Panel(**example_panel)) for name in NAMES]
    with open_report(browser, comparison_report(compare(studies, ComparisonSettings()))) as page:
        assert "5 studies · 25 experts" in page.inner_text("header")
        assert set(NAMES) <= set(page.locator("tbody th").all_inner_texts())
        assert page.locator("img").count() >= 7
        assert_fits_a_printed_page(page)


def test_the_check_notices_a_page_that_loads_something(browser):
    with pytest.raises(AssertionError), open_report(browser, '<link rel="stylesheet" href="missing.css">'):
        pass
