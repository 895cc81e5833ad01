"""The 49 studies of the paper against the reference tables, at the tolerances in ../shared/data/README.md."""

import pytest

from app.schemas.settings import Settings
from app.services.scoring import score
from tests.support.studies import delft_studies, expected_rows

pytestmark = pytest.mark.usefixtures("shared_data")


def decision_maker(row, test):
    cutoff = row["cutoff_setting"] if row["cutoff_setting"] == "optimize" else float(row["cutoff_setting"])
    settings = Settings(test=test, weighting=row["weighting"], cutoff=cutoff)
    return score(delft_studies()[row["study"]], settings).decision_maker


def test_every_expert_matches_the_independent_implementation():
    experts = {(name, e.id): e for name, panel in delft_studies().items() for e in score(panel).experts}
    rows = expected_rows("delft_experts.csv")
    assert len(rows) == len(experts) == 530
    for row in rows:
        expert = experts[row["study"], row["expert"]]
        assert expert.n_calibration == int(row["n_calibration"]), row
        assert expert.bin_counts == [int(count) for count in row["bin_counts"].split()], row
        found = {
            "z_sum": expert.tests["crps"].statistic,
            "crps": expert.tests["crps"].p_value,
            "chi2": expert.tests["chi2"].p_value,
            "information": expert.information,
            "location_bias": expert.location_bias,
            "mape": expert.mape,
        }
        assert (expert.mape is None) == (not row["mape"]), row
        expected = {key: float(row[key]) for key in found if row[key]}
        assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-6, abs=0), row
