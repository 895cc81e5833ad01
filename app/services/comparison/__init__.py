"""Compare the tests of statistical accuracy over many studies. `stored` is apart, since it loads the database."""

from app.services.comparison.studies import NamedPanel, compare

__all__ = ["NamedPanel", "compare"]
