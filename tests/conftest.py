"""Fixtures for the whole suite."""

import pytest
from hypothesis import HealthCheck, settings

from tests.support.environment import SHARED_DATA, require

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real studies and reference results."""
    require(SHARED_DATA.is_dir(), "the reference data is not in ../shared/data")
    return SHARED_DATA
