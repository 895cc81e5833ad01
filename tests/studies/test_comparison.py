import numpy as np
import pytest
from scipy import stats

from app.config import Config
from panelscore.errors import InvalidInputError, LimitError
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.comparison import NamedPanel, compare
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.panel import Panel
from panelscore.studies.reports import comparison_report
from panelscore.studies.scoring import score
from tests.support.pages import Page
from tests.support.studies import delft_studies, expected_rows, random_panel


def compared(*panels, config=None, **settings):
    studies = [NamedPanel(f"s{index}", panel) for index, panel in enumerate(panels)]
    return compare(studies, ComparisonSettings(**{"tests": []} | settings), config)


def codes(comparison):
    return {warning.code for warning in comparison.warnings}


def one_item_panel(*answers, **item):
    experts = [{"id": f"e{index}", "assessments": {"q": answer}} for index, answer in enumerate(answers)]
    return Panel(quantile_levels=[0.05, 0.5, 0.95], items=[{"id": "q", "realization": 1} | item], experts=experts)


def test_the_real_studies_against_statistics_of_the_reference_scores(shared_data):
    found = compared(*delft_studies().values())
    rows = [row for row in expected_rows("delft_experts.csv") if row["complete"] == "1"]
    crps, chi2, bias, count, mape = np.array(
        [
            [float(row[name] or "nan") for row in rows]
            for name in ("crps", "chi2", "location_bias", "n_calibration", "mape")
        ]
    )
    ratio, close = np.log10(crps / chi2), mape < 2
    assert sum(found.pit_histogram) == found.counts.forecasts == count.sum()
    assert [size.experts for size in found.sample_sizes] == np.unique(count, return_counts=True)[1].tolist()
    assert found.accuracy.rejected == {"crps": (crps < 0.05).sum(), "chi2": (chi2 < 0.05).sum()}
    assert (found.location_bias.marked, found.location_bias.one_sided) == ((bias >= 0.2).sum(), (bias == 0.5).sum())
    terms = (found.regression.intercept, found.regression.location_bias, found.regression.n_calibration)
    expected = np.linalg.lstsq(np.column_stack((np.ones(len(rows)), bias, count)), ratio)[0]
    assert [term.estimate for term in terms] == pytest.approx(expected)
    assert all(term.estimate > 0 and term.p_value < 0.001 for term in terms[1:])  # as the paper says
    assert found.mape.trend["crps"].slope == pytest.approx(stats.linregress(mape[close], np.log10(crps[close])).slope)
    assert found.mape.largest == pytest.approx(np.nanmax(mape))


def test_each_expert_has_the_scores_that_a_scoring_gives():
    panel = random_panel(1, skip=0.2)
    settings = {"tests": ["ks"], "overshoot": 0.3, "calibration_power": 0.5, "chi2_count": "own", "experts": "all"}
    (study,) = compared(panel, **settings).studies
    for found, expected in zip(
        study.experts, score(panel, ComparisonSettings(**settings).for_scoring()).experts, strict=True
    ):
        assert found.log10_sa == {name: test.log10_p_value for name, test in expected.tests.items()}
        assert (found.id, found.location_bias, found.mape) == (expected.id, expected.location_bias, expected.mape)


def test_experts_who_skipped_an_item_are_counted_out_unless_asked_for():
    panel = random_panel(2)
    del panel.experts[0].assessments["q0"]
    complete, everybody = compared(panel).counts, compared(panel, experts="all").counts
    assert (complete.experts, complete.experts_left_out, complete.forecasts) == (4, 1, 24)
    assert (everybody.experts, everybody.experts_left_out, everybody.forecasts) == (5, 0, 29)


def test_studies_with_nothing_to_give_are_named():
    unusable = [random_panel(0, targets=8), one_item_panel(), random_panel(0, items=40, skip=0.5)]
    messages = [w.message for w in compared(*unusable, random_panel(3)).warnings if w.code == "study_left_out"]
    assert messages == [
        "Study s0 is left out. No item has a realization.",
        "Study s1 is left out. There is nothing to score: the panel has no complete answer.",
        "Study s2 is left out. No expert answered every calibration item.",
    ]
    with pytest.raises(InvalidInputError, match="nothing to compare") as refusal:
        compared(*unusable)
    assert [fault.message for fault in refusal.value.faults] == messages


def test_annulled_items_are_left_out_and_named():
    panel = random_panel(3)
    gone = next(item for item in panel.items if item.realization is not None)
    before, gone.annulled = compared(panel).counts.calibration_items, True
    comparison = compared(panel)
    assert comparison.counts.calibration_items == before - 1
    assert f"without what is annulled: {gone.id}." in comparison_report(comparison)


def test_with_one_number_of_items_the_regression_is_on_bias_alone():
    found = compared(random_panel(4, experts=12))
    assert found.regression.n_calibration.estimate is None
    assert found.regression.r_squared == pytest.approx(found.correlations.ratio_with_bias**2)
    assert "regression_undefined" in codes(found)


@pytest.mark.parametrize(
    ("panel", "settings", "warned"),
    [
        (one_item_panel([0, 2, 3]), {}, {"empty_group", "regression_undefined", "mape_analysis_undefined"}),
        (one_item_panel([-1, 2, 3], realization=0), {}, {"mape_undefined"}),
        (one_item_panel([2, 3, 4], [2, 3, 5]), {"overshoot": 0, "tests": list(SA_TESTS)}, {"empty_group"}),
        (one_item_panel(*([0, 10.0**k, 1e270] for k in (265, 266, 267))), {"mape_limit": 1.7e308}, {"empty_group"}),
        (
            one_item_panel(*([1, 10.0**k, 1e308] for k in (305, 306, 308)), scale="log", upper=1e308),
            {"mape_limit": 1.7e308},
            set(),
        ),
    ],
)
def test_what_is_undefined_is_null_with_a_warning_and_can_be_reported(panel, settings, warned):
    found = compared(panel, **settings)
    assert warned <= codes(found)
    assert all(-np.inf < mean <= 0 for mean in found.accuracy.mean_log10_sa.values())
    page = Page(comparison_report(found))
    assert all(warning.message in page.text for warning in found.warnings)
    assert "None" not in page.text


def test_the_work_of_all_studies_counts_towards_the_limit():
    config = Config(max_request_cost=10_000_000)
    assert compared(random_panel(5), config=config).counts.studies == 1
    with pytest.raises(LimitError, match="panelscore compare"):
        compared(*[random_panel(5)] * 20, config=config)


def test_the_report_of_many_experts_draws_only_some(monkeypatch):
    monkeypatch.setattr("panelscore.studies.reports.comparison_page.MAX_DRAWN_EXPERTS", 20)
    page = Page(comparison_report(compared(random_panel(6, experts=30))))
    assert "The scatter plots show 20 of them" in page.text
    assert "CRPS and chi-square accuracy of 20 experts." in page.figures
