"""The report of a comparison across studies."""

from panelscore.pages.labels import label_of
from panelscore.pages.numbers import SA_LEVEL
from panelscore.pages.pit import pit_histogram
from panelscore.pages.render import MAX_TABLE_ROWS, render_page
from panelscore.studies.report.comparison import charts
from panelscore.studies.results.comparison_tables import Comparison

__all__ = ["comparison_report"]


def comparison_report(comparison: Comparison) -> str:
    """One self-contained page."""
    points = charts.Points.of(comparison)
    return render_page(
        "studies:comparison.html",
        **dict(comparison),
        drawn=len(points.rank),
        charts={
            "sizes": charts.sample_sizes(comparison),
            "pit": pit_histogram(comparison.pit_histogram, subject="all experts"),
            "ranked": charts.ranked(points),
            "biased": charts.ranked_with_bias(points),
            "unbiased": charts.ranked_without_bias(points),
            "ratio_by_bias": charts.ratio(points, points.bias, "Location bias"),
            "ratio_by_size": charts.ratio(points, points.count, "Calibration items"),
            "mape": charts.mape(points, comparison),
        },
        max_rows=MAX_TABLE_ROWS,
        sa_level=SA_LEVEL,
        label_of=label_of,
    )
