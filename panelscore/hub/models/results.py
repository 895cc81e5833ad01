"""What a hub's evaluation, weights, ensemble and back-test give. Rows are flat, and task ids are text."""

from typing import Annotated

from pydantic import ConfigDict, Field

from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.models.analysis import AnalysisResult
from panelscore.models.base import Output

_LABELS = {name: {"label": label} for each in OUTPUT_TYPES.values() for name, label in each.kind.labels.items()}
# Any text, so that a client can read the scores of a later release.
ScoreName = Annotated[str, Field(json_schema_extra={"x-choices": {**_LABELS}})]


def coverage_column(percent: float) -> str:
    return f"interval_coverage_{percent:.15g}"


class TaskRow(Output):
    """A row that also has a field for each task id, or each interval, that applies."""

    model_config = ConfigDict(extra="allow")


class Counts(Output):
    """Where the forecasts of the output type went: `forecasts` is the sum of the four counts after it."""

    files: int
    forecasts: int
    """One model's values for one task are one forecast."""
    filtered_out: int
    """Left out by `where` or `members`, or outside the rounds that were asked for."""
    refused: int
    """Not usable as they are. The warnings name them."""
    without_truth: int
    used: int
    other_output_types: dict[str, int]
    """Rows of the files that are of other output types, by type. They are not scored."""
    files_skipped: int = 0
    """Files that could not be used, and are not among `files`. The warnings name them."""
    rows_skipped: int = 0
    """Rows of model output or target data that could not be used, and are part of no forecast or observation."""


class HubResultData(AnalysisResult):
    """A result has the same form whether it is answered at once or computed in the background."""

    engine_version: str
    revision: int | None = None
    """The revision of the stored hub that was used. Null for a folder."""
    counts: Counts
