"""predevals-config.yml, which says what the hubverse's evaluation dashboard shows."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, StrictInt, model_validator

from panelscore.hub.models.options import ReadingOptions
from panelscore.models.base import WHOLE, Flag, Id, Input, Location, Number, Text, refuse

SCORES_FILE = "scores.csv"


def _folder_name(name: str) -> str:
    if "\\" in name or len(name.encode()) > 200 or {part.strip(". ") for part in name.split("/")} & {"", SCORES_FILE}:
        raise ValueError("this names a folder, so it must be short, with no \\, no .. and no / at either end")
    return name


_AS_LIST = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
_FolderName = Annotated[Id, AfterValidator(_folder_name)]
_Metrics = Annotated[list[Id], Field(max_length=50), _AS_LIST]


class TransformArguments(Input):
    offset: Annotated[Number, Field(ge=0, le=1e100)] = 0
    """Of `log_shift`: what is added before the logarithm is taken."""
    base: Annotated[Number, Field(gt=1, le=1e100)] | None = None
    """Of `log_shift` and `log`. By default e."""


class Transform(Input):
    """A scale on which forecasts and observations are scored too."""

    fun: Literal["log_shift", "sqrt", "log1p", "log", "log10", "log2"]
    args: TransformArguments = TransformArguments()
    label: Annotated[Id, Field(pattern=r"^\w[\w .()+-]*$")] | None = None
    """Its columns are `<column>__<label>`. By default `fun`."""
    append: Flag = True
    """Whether they stand beside those of the natural scale, or in their place."""

    @model_validator(mode="after")
    def _arguments_fit(self) -> Self:
        others = self.args.model_fields_set - {"log_shift": {"offset", "base"}, "log": {"base"}}.get(self.fun, set())
        refuse(self, ((("args", name), f"{self.fun} has no {name}") for name in sorted(others)))
        return self


class DashboardTarget(Input):
    target_id: _FolderName
    """As in the `target_metadata` of tasks.json."""
    metrics: Annotated[_Metrics, Field(min_length=1)]
    """Such as `wis`, `ae_median`, `interval_coverage_95` or `log_score`. Each picks the output type that has it."""
    relative_metrics: _Metrics = []
    """Those of the metrics that also get a relative skill, scaled by the `baseline`."""
    baseline: Id | None = None
    disaggregate_by: Annotated[list[_FolderName], Field(max_length=50), _AS_LIST] = []
    """Task ids, each of which gets a table."""
    transform: Transform | Literal[False] | None = None
    """By default `transform_defaults`, of which false opts out."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = [
            (("relative_metrics",), f"{m} is not among the metrics")
            for m in self.relative_metrics
            if m not in self.metrics
        ]
        refuse(
            self,
            faults
            + [(("relative_metrics",), "these need a baseline")] * bool(self.relative_metrics and not self.baseline),
        )
        return self


class RoundFilters(Input):
    min: Id | None = None
    """The first round."""
    n_last: Annotated[int, Field(ge=1, le=100_000), WHOLE] | None = None
    """Only this many of the configured rounds, up to the newest that has a forecast in the set."""


class EvalSet(Input):
    eval_set_name: _FolderName
    task_filters: dict[Id, Annotated[list[StrictInt | Number | Id], Field(min_length=1), _AS_LIST]] = {}
    """Task ids, with the values that count."""
    round_filters: RoundFilters = RoundFilters()


class DashboardConfig(Input):
    """The content of predevals-config.yml."""

    schema_version: Text | None = None
    rounds_idx: Annotated[int, Field(ge=0, le=100_000), WHOLE] | None = None
    """The entry of `rounds` in tasks.json, from 0, that has the targets. By default any."""
    transform_defaults: Transform | None = None
    targets: Annotated[list[DashboardTarget], Field(min_length=1, max_length=100)]
    eval_sets: Annotated[list[EvalSet], Field(min_length=1, max_length=100)]
    task_id_text: dict[Id, dict[Id, Text]] = {}
    """For the dashboard: what to show for each value of a task id."""
    initial_sort_column: Id | None = None
    """For the dashboard."""

    @model_validator(mode="after")
    def _own_folders(self) -> Self:
        refuse(self, self._shared_folders())
        return self

    def _shared_folders(self) -> Iterator[tuple[Location, str]]:
        taken = set()
        for at, target in enumerate(self.targets):
            for eval_set in self.eval_sets:
                for by in ("", *target.disaggregate_by):
                    if (path := scores_path(target, eval_set, by)).casefold() in taken:
                        yield ("targets", at), f"two tables would be written to {path}"
                    taken.add(path.casefold())


class DashboardOptions(ReadingOptions):
    """What the dashboard shows, and how the hub is read."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "config": {
                        "targets": [{"target_id": "wk inc hosp", "metrics": ["wis"]}],
                        "eval_sets": [{"eval_set_name": "All"}],
                    }
                }
            ]
        }
    )

    config: DashboardConfig | Annotated[str, Field(max_length=100_000)]
    """predevals-config.yml, as an object or as its text."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_the_config(cls, given: Any) -> Any:
        return {"config": given} if isinstance(given, dict) and "targets" in given else given


def scores_path(target: DashboardTarget, eval_set: EvalSet, by: str) -> str:
    return "/".join(filter(None, ("scores", target.target_id, eval_set.eval_set_name, by, SCORES_FILE)))
