"""A printed cutoff can be typed again."""

import pytest

from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import short_cutoff
from panelscore.studies.scoring import score
from tests.support.studies import delft_studies, random_panel


@pytest.mark.usefixtures("shared_data")
@pytest.mark.parametrize("test", ["chi2", "crps"])
def test_the_short_cutoff_gives_the_same_weights_on_the_49_studies(test):
    for name, panel in delft_studies().items():
        best = score(panel, Settings(test=test, cutoff="optimize"))
        again = score(panel, Settings(test=test, cutoff=float(short_cutoff(best))))
        assert [e.weight for e in again.experts] == pytest.approx([e.weight for e in best.experts], abs=1e-12), name
        assert len(short_cutoff(best)) <= 10, name


@pytest.mark.parametrize(
    ("cutoff", "next_sa", "shown"),
    [
        (0.087657, 0.01, "0.08765"),
        (0.087657, 0.087651, "0.087657"),
        (0.99999, 0.5, "0.9999"),
        (1.23456e-30, 0.0, "1.234e-30"),
        (0.05, 0.01, "0.05"),
        (0.0, 0.01, "0"),
        (0.3 + 6e-17, 0.3, "0.30000000000000004"),
    ],
)
def test_it_is_rounded_down_but_not_past_the_next_expert(cutoff, next_sa, shown):
    result = score(random_panel(0, experts=2))
    result.decision_maker.cutoff, result.experts[0].sa, result.experts[1].sa = cutoff, cutoff, next_sa
    assert short_cutoff(result) == shown
