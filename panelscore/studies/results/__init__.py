"""The results of a study as callers get them: the data of `models`, with its tables."""

from collections.abc import Iterable
from functools import partial

from panelscore.tables.records import JsonRow, records_table
from panelscore.tables.tabular import TableMakers
from panelscore.tables.writer import Table


def record_tables(**records: Iterable[JsonRow]) -> TableMakers:
    """A table for each keyword, with a column for each value in its records."""

    def make(name: str) -> Table:
        return records_table(records[name])._replace(name=name)

    return {name: partial(make, name) for name in records}
