import polars as pl
import pytest

import panelscore
from tests.support.epidemics import epidemic, mapped

pytestmark = pytest.mark.slow

HUB = epidemic(places=2)


def page_of(hub, name=None, **options):
    result = panelscore.hub.backtest(hub[0], truth=hub[1], lag_days=3, **options)
    return result, result.report(name)


def test_it_shows_the_ratio_with_its_interval_and_draws_ratio_coverage_and_weights():
    result, page = page_of(HUB, scheme="adaptive", reference="d")
    ours = result.summary[1]
    assert f"{ours.relative_wis:.3f} of the WIS of d, on 32 tasks" in page
    assert f"{ours.relative_wis_low:.2f} to {ours.relative_wis_high:.2f}" in page
    assert "The whole interval is below 1" in page
    for title in ("The ratio over time", "Coverage", "The weights of adaptive"):
        assert f"<b>{title}.</b>" in page


def test_users_text_stays_text_and_each_target_has_its_section():
    text = "<script>alert(1)</script>"
    both = [pl.concat([table, table.with_columns(target=pl.lit(text))]) for table in HUB]
    both[0] = both[0].with_columns(pl.col("model_id").replace("a", text))
    page = page_of(both, text, candidates=[{"scheme": "equal", "name": text}, {"scheme": "inverse_wis"}])[1]
    assert "<script>" not in page
    assert page.count("<b>The ratio over time.</b>") == 2


@pytest.mark.parametrize(
    ("hub", "options", "said"),
    [
        (HUB, {"candidates": ["equal"]}, "1 way to build"),
        (HUB, {"last_round": "2025-01-04"}, "too few rounds"),
        (mapped(HUB, lambda x: 0 * x), {}, "relative_wis is null"),
    ],
)
def test_a_backtest_with_little_to_show(hub, options, said):
    assert said in page_of(hub, **options)[1]
