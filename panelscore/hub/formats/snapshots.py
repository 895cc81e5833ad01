"""Versions of the truth that are files named by date, such as `snapshots/2025-01-24-admissions.csv`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from panelscore.hub.formats.columns import AS_OF, LINE, OBSERVED
from panelscore.hub.formats.truth import Truth
from panelscore.hub.rounds import as_day

_DATE = re.compile(r"(?<![\d=])\d{4}-\d\d-\d\d(?!\d)")


def series_of(name: str) -> str:
    """What the versions of a file have in common: its name with no folder, date, ending or `latest`."""
    stem = name.replace("\\", "/").rpartition("/")[2].rpartition(".")[0]
    return re.sub(r"latest|[\W_]", "", _DATE.sub("", stem).lower())


def snapshot_days(names: Iterable[str]) -> dict[str, date]:
    """The day of each file that has one in its name or as its folder, and has another version with another day."""
    series: dict[str, dict[str, date]] = defaultdict(dict)
    for name in names:
        *folders, file_name = name.replace("\\", "/").split("/")
        found = _DATE.findall(file_name) or folders[-1:]
        if len(found) == 1 and (day := as_day(found[0])):
            series[series_of(name)][name] = day
    return {name: day for days in series.values() if len(set(days.values())) > 1 for name, day in days.items()}


def dated(truth: Truth, day: date | None) -> Truth:
    """A file's own `as_of` goes before the date in its name."""
    return replace(truth, table=truth.table.with_columns(pl.col(AS_OF).fill_null(pl.lit(day, pl.Date))))


def changes_only(snapshots: Iterable[Truth]) -> Iterator[Truth]:
    """Snapshots of one series, oldest first, without the rows that repeat the snapshot before: nearly all of them."""
    earlier = None
    for truth in snapshots:
        table = truth.table
        keys = table.drop(LINE, AS_OF, OBSERVED).columns
        if not keys or len(truth.versions) != 1:
            earlier = None
            yield truth
            continue
        # A row that conflicts with another is kept on both sides, so that the conflict neither vanishes nor lasts.
        sole = table.select(keys).is_unique()
        news = table
        if earlier is not None and earlier.schema == table.schema and earlier[AS_OF][0] < table[AS_OF][0]:
            # Some rows stay in any case, to show that the version exists.
            changed = table.filter(sole).slice(1).join(earlier, [*keys, OBSERVED], "anti", nulls_equal=True)
            news = pl.concat([table.filter(sole).head(1), changed, table.filter(~sole)])
        earlier = table.filter(sole) if sole.any() else None
        yield replace(truth, table=news)
