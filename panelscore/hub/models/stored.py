"""A stored hub and its files."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field

from panelscore.hub.models.options import Day, ReadingOptions, Renames
from panelscore.models.base import Id, Input, Name, Notice, Output, same_field

FileKind = Literal["model_output", "target_data"]
TruthRole = Literal["oracle", "time_series", "latest", "other"]


class NewHub(Input):
    """What is fixed when a hub is made."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"name": "Demo hub", "baseline": "demo-baseline"}]})

    name: Name | None = None
    baseline: Id | None = None
    """The model that scales relative skill, unless an evaluation names another."""
    task_ids: Annotated[list[Id], Field(max_length=47)] | None = None
    """The task ids, as in tasks.json. Any other column of a file is then passed over with a warning. By default every
    column but `output_type`, `output_type_id`, `value` and `model_id`."""


class FileChoice(Input):
    """Which of an upload's files are read."""

    leave_out: Annotated[list[str], AfterValidator(lambda texts: "\n".join(texts).splitlines())] = []
    """Files to pass over, also within an archive, named as a refusal names them. A field may have one on each line."""


class ModelOutputUpload(FileChoice):
    """How uploaded model output is read."""

    rename_columns: Renames = same_field(ReadingOptions, "rename_columns")


class TargetDataUpload(ModelOutputUpload):
    """How uploaded target data is read."""

    as_of: Day | None = None
    """The day on which the data was published, if it has no `as_of` column."""
    target: Id | None = None
    """The target that the data is for, if it has no `target` column."""


class HubSummary(Output):
    id: str
    name: str | None
    baseline: str | None
    task_ids: list[str] | None
    revision: int
    """1 for a new hub, and one more for each upload or withdrawal that changed something."""
    created_at: datetime


class Hub(HubSummary):
    """A hub, and what it now holds."""

    models: list[str]
    rounds: list[str]
    truth_versions: list[date]
    n_files: int
    n_forecasts: int
    n_values: int
    """Quantiles and observations."""
    output_types: list[str] = []
    """The output types of the forecasts that it holds."""
    designated: dict[str, bool] = {}
    """Whether each model is designated, as far as uploaded `model-metadata` says."""
    own_models: list[str] = []
    """The baseline, and the models that are named like a baseline or like the hub's own ensemble."""
    targets: dict[str, list[str]] = {}
    """The targets of its files, under the task id that names them."""


class Amount(Output):
    """How much a file has of one output type."""

    forecasts: int
    rows: int


class FileContents(Output):
    """What was read from a file. What is not of its kind is null or empty."""

    kind: FileKind
    name: str
    sha256: str
    model_id: str | None = None
    round_id: str | None = None
    task_ids: list[str] = []
    ignored_columns: list[str] = []
    targets: dict[str, list[str]] = {}
    """Up to 100 targets, under the task id that names them. Empty for a file that release 1.0.0 or 1.1.0 stored."""
    n_forecasts: int = 0
    """Quantile forecasts, the refused ones included."""
    n_refused: int = 0
    other_output_types: dict[str, int] = {}
    """Rows that are not quantiles, by output type."""
    output_types: dict[str, Amount] = {}
    """What is kept of each output type; of target data, an oracle's rows for a pmf or a cdf. Empty for a file that
    release 1.0.0 stored, which kept only quantiles and plain observations."""
    n_values: int
    """Quantiles, or observations."""
    versions: list[date] = []
    """The `as_of` dates of target data."""
    role: TruthRole | None = None
    """What target data is: an oracle, the hub's time series, the `latest` of some snapshots, or `other`. Null for a
    file that release 1.0.0 or 1.1.0 stored, which is told by its name."""
    as_of: date | None = None
    """The `as_of` that was given with target data, or that its name has."""
    target: str | None = None
    """The `target` that was given with target data."""
    rename_columns: list[str] = []
    """As given with the upload."""

    def amount(self, output_type: str | None) -> tuple[int, int]:
        """The forecasts and values that an analysis of this output type reads. None is the default type."""
        if self.kind == "target_data":
            return 0, self.n_values + sum(amount.rows for amount in self.output_types.values())
        if output_type == "quantile" or (output_type is None and self.n_forecasts):
            return self.n_forecasts, self.n_values
        kept = [amount for kind, amount in self.output_types.items() if output_type in (None, kind)]
        return sum(amount.forecasts for amount in kept), sum(amount.rows for amount in kept)


class _Identified(Output):
    id: str


class HubFile(FileContents, _Identified):
    """A file of a hub."""

    added_in: int
    """The hub's revision that brought it."""
    removed_in: int | None
    """The revision in which it was superseded or withdrawn."""
    created_at: datetime


class ReceivedFile(HubFile):
    outcome: Literal["added", "superseding", "unchanged"]
    """`superseding` if it takes the place of an earlier file, and `unchanged` if the hub had these bytes already."""


class Receipt(Output):
    """What an upload did."""

    hub_id: str
    revision: int
    files: list[ReceivedFile]
    warnings: list[Notice]
