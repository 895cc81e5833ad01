"""What is said of a hub's files, both when they are sent and when they are analysed."""

from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from panelscore.hub.data.flaws import empty_files, misdated_files
from panelscore.hub.formats.forecasts import Submission
from panelscore.models.base import Notice
from panelscore.wording import listing, quoted, shown


def stray_notices(strays: Sequence[str]) -> list[Notice]:
    if not strays:
        return []
    return [Notice(code="file_ignored", message=f"Only CSV and Parquet are read, so not {listing(strays)}.")]


def column_notices(submissions: Sequence[Submission], others: Sequence[Submission] = ()) -> Iterator[Notice]:
    """`others` are only for the submissions to be compared with."""
    if odd := [submission for submission in submissions if submission.ignored_columns]:
        columns = listing(shown(column) for submission in odd for column in submission.ignored_columns)
        message = (
            f"{columns} is not among the hub's task ids and was passed over, in {listing(each.name for each in odd)}."
        )
        yield Notice(code="column_ignored", message=message)
    first = {other.round_id: other for other in others}
    for submission in submissions:
        other = first.setdefault(submission.round_id, submission)
        if differing := set(other.task_ids) ^ set(submission.task_ids):
            message = (
                f"Only one of {other.name} and {submission.name} has the column {listing(sorted(differing))}. "
                "Forecasts that differ in it count as different tasks, so they are neither compared nor combined."
            )
            yield Notice(code="task_ids_differ", message=message)
            return


def column_causes(submissions: Sequence[Submission]) -> Iterator[tuple[Submission, str, str]]:
    """The same for each file, with a code and a cause. A round's task ids are those that most of its files have."""
    counts = Counter((each.round_id, frozenset(each.task_ids)) for each in submissions)
    usual = dict(pair for pair, _ in reversed(counts.most_common()))
    for each in submissions:
        if each.ignored_columns:
            yield each, "column_ignored", f"{quoted(each.ignored_columns)} is not among the hub's task ids"
        if differing := usual[each.round_id] ^ set(each.task_ids):
            yield (
                each,
                "task_ids_differ",
                f"it differs from most files of its round in the column {listing(sorted(differing))}",
            )


def round_notices(table: pl.DataFrame, submissions: Sequence[Submission]) -> Iterator[Notice]:
    """A file under the wrong name would count as known earlier than it was."""
    column, odd = misdated_files(table, submissions)
    if odd:
        names = listing(each.name for each in odd)
        message = f"The {column} is not the round in the file's name, which is what counts, in {names}."
        yield Notice(code="round_mismatch", message=message)


def empty_file_notices(submissions: Sequence[Submission]) -> Iterator[Notice]:
    if empty := empty_files(submissions):
        yield Notice(
            code="file_empty", message=f"There is a header but no rows in {listing(each.name for each in empty)}."
        )
