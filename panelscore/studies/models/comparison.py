"""A comparison of the tests of statistical accuracy (SA) over the experts of many studies."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from panelscore.models.accuracy import InterpolationName, TestName
from panelscore.models.base import Id, Input, Notice, Number, Output, refuse, same_field
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.settings import Settings

ByTest = dict[str, float | None]

# A bias of 0.2 counts, and in floats 0.7 - 0.5 is just under it.
MARKED_BIAS = 0.2 - 1e-12


class ComparisonSettings(Input):
    """How the studies are compared. The defaults are the paper's."""

    tests: list[TestName] = [name for name, test in SA_TESTS.items() if test.compared]
    """The tests compared. `crps` and `chi2` are always among them."""
    experts: Literal["complete", "all"] = "complete"
    """Only the experts who answered every calibration item of their study, or all who answered any. Either way every
    expert's answers shape the ranges and the N of `chi2`."""
    mape_limit: Annotated[Number, Field(gt=0)] = 2.0
    """The MAPE analysis takes the experts below this, since a realization near 0 makes MAPE explode."""
    interpolation: InterpolationName = same_field(Settings, "interpolation")
    overshoot: float = same_field(Settings, "overshoot")
    calibration_power: float = same_field(Settings, "calibration_power")
    chi2_count: Literal["smallest", "own"] = same_field(Settings, "chi2_count")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.tests = list(dict.fromkeys(["crps", "chi2", *self.tests]))
        self.for_scoring()
        return self

    def for_scoring(self) -> Settings:
        """The settings of each study's scoring. Equal weights work on every panel, and no expert's score uses them."""
        return Settings(weighting="equal", **self.model_dump(exclude={"experts", "mape_limit"}))


class ComparisonRequest(Input):
    """Which stored studies to compare, and how."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"settings": {"tests": ["crps", "chi2", "ks"]}}]})

    study_ids: Annotated[list[Id], Field(min_length=1)] | None = None
    """By default every study in the workspace. Each is taken at its latest revision."""
    settings: ComparisonSettings = Field(default_factory=ComparisonSettings)

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        first: dict[str, int] = {}
        repeated = [(i, name) for i, name in enumerate(self.study_ids or ()) if first.setdefault(name, i) != i]
        refuse(self, ((("study_ids", index), f"study {name} is listed twice") for index, name in repeated))
        return self


class ComparisonCounts(Output):
    studies: int
    calibration_items: int
    experts: int
    """Those compared."""
    experts_left_out: int
    """The other experts of the compared studies; see the setting `experts`."""
    forecasts: int
    """The compared experts' answers to calibration items."""


class SampleSizeCount(Output):
    """The experts who answered one number of calibration items."""

    n_calibration: int
    experts: int
    studies: int
    """The studies that they come from."""


class GroupAccuracy(Output):
    """The SA of a group of experts, for each test."""

    experts: int
    mean_log10_sa: ByTest
    """Null if the group is empty."""
    rejected: dict[str, int]
    """How many experts have an SA below 0.05."""


class BiasCounts(Output):
    """Experts by location bias."""

    none: int
    """Exactly half of the realizations are above the median."""
    marked: int
    """A bias of 0.2 or more: at least 70% are on one side."""
    one_sided: int
    """A bias of 0.5: all are on one side. These also count as marked."""


class Coefficient(Output):
    estimate: float | None
    standard_error: float | None
    p_value: float | None
    """The two-sided t-test, which treats the experts of one study as independent."""


class RatioRegression(Output):
    """Least squares of log10(crps SA / chi2 SA). A predictor that does not vary is left out, and is null."""

    intercept: Coefficient
    location_bias: Coefficient
    n_calibration: Coefficient
    r_squared: float
    adjusted_r_squared: float


class RatioCorrelations(Output):
    """Pearson correlations among log10(crps SA / chi2 SA), location bias and the number of calibration items."""

    ratio_with_bias: float | None
    ratio_with_n: float | None
    bias_with_n: float | None


class TrendLine(Output):
    intercept: float
    slope: float


class MapeAnalysis(Output):
    """Whether a test favours experts whose medians are close to the realizations."""

    experts: int
    """Those with a MAPE below the setting `mape_limit`."""
    largest: float | None
    """The largest MAPE of any compared expert."""
    spearman: ByTest
    """The rank correlation of MAPE with SA."""
    trend: dict[str, TrendLine | None]
    """Least squares of log10 SA on MAPE."""


class ComparedExpert(Output):
    id: str
    n_calibration: int
    log10_sa: dict[str, float | None]
    """Null under `crps` if the SA is 0, and under another test if the expert answered no quantity."""
    location_bias: float | None
    mape: float | None

    @property
    def has_every_score(self) -> bool:
        return None not in self.log10_sa.values()


class ComparedStudy(Output):
    id: str | None
    """Null for a study that was read from files."""
    revision: int | None
    name: str
    n_calibration: int
    accuracy: GroupAccuracy
    experts: list[ComparedExpert]


class ComparisonData(Output):
    """The fields of a `Comparison`."""

    engine_version: str
    settings: ComparisonSettings
    counts: ComparisonCounts
    sample_sizes: list[SampleSizeCount]
    pit_histogram: list[int]
    """Forecasts in 20 equal bins of PIT from 0 to 1. A PIT on an edge is in the bin below it."""
    accuracy: GroupAccuracy
    """Of all compared experts."""
    location_bias: BiasCounts
    without_location_bias: GroupAccuracy
    regression: RatioRegression | None
    correlations: RatioCorrelations
    mape: MapeAnalysis
    studies: list[ComparedStudy]
    warnings: list[Notice]
