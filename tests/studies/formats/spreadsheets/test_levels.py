import pytest

from panelscore.studies.formats.spreadsheets.levels import read_levels
from panelscore.tables.numbers import CellError


@pytest.mark.parametrize(
    ("labels", "levels"),
    [
        ("0.05|.5|0,95", [0.05, 0.5, 0.95]),
        ("5 %|50%ile|95th percentile", [0.05, 0.5, 0.95]),
        ("5|50|95", [0.05, 0.5, 0.95]),
        ("q_0.05|quantile 0.5|Q0.95 [m]", [0.05, 0.5, 0.95]),
        ("q.5|q.05|q.95", [0.5, 0.05, 0.95]),
        ("low_5|Median (50%)|95% (high)", [0.05, 0.5, 0.95]),
        ("Q(0.05)|Quantile (50%)|Upper bound [95th percentile]", [0.05, 0.5, 0.95]),
        ("5th %ile|Median estimate|95th Percentile Estimate", [0.05, 0.5, 0.95]),
        ("Lower limit 5%|50% best guess|95% upper bound", [0.05, 0.5, 0.95]),
        ("P5|median|95%", [0.05, 0.5, 0.95]),
        ("0.05|25%|median|q75|P95", [0.05, 0.25, 0.5, 0.75, 0.95]),
        ("q005|q050|q095", [0.05, 0.5, 0.95]),
        ("q025|q50|q975", [0.025, 0.5, 0.975]),
        ("p2.5|p50|p97.5", [0.025, 0.5, 0.975]),
        ("0.5|50|99.5", [0.005, 0.5, 0.995]),
        ("0.5|50%|99.5%", [0.005, 0.5, 0.995]),
        ("P10|P50|P80", [0.1, 0.5, 0.8]),
        ("0.1|0.5|0.8", [0.1, 0.5, 0.8]),
        ("33.3%|0.7%", [0.333, 0.007]),
    ],
)
def test_labels(labels, levels):
    assert read_levels(labels.split("|"), None) == levels


@pytest.mark.parametrize(
    "labels",
    ["Q1|Q2|Q3", "Q1|median|Q3", "low|50%|high", "X1|q05|q50|q95", "0.5|20|70", "5|50|2020", "5%|Value (10)|95%"],
)
def test_unclear_labels_are_not_guessed(labels):
    with pytest.raises(CellError, match="option levels"):
        read_levels(labels.split("|"), None)


def test_the_option_needs_a_level_for_each_label():
    with pytest.raises(CellError, match="has 2 levels, but the file has 3"):
        read_levels(["low", "best", "high"], [0.05, 0.95])
