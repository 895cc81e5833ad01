"""Cases that only `make test-release` runs. For a whole test, the marker `release` is enough."""

import pytest


def for_a_release(*values):
    """Values for `parametrize`, as in `[0, 1, *for_a_release(2, 3, 4)]`."""
    return [pytest.param(value, marks=pytest.mark.release) for value in values]


# For a long test in which the kind of database plays little part.
postgres_for_a_release = pytest.mark.parametrize("database_kind", ["sqlite", *for_a_release("postgres")], indirect=True)
