"""How a panel is scored."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from panelscore.models.accuracy import InterpolationName, TestName
from panelscore.models.base import PRESENTATION, WHOLE, Flag, Id, Input, Levels, Number, Seed, one_of, refuse
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.models.panel import EXAMPLE_PANEL, Panel


class Choice(NamedTuple):
    """A name in a menu, a phrase on what it is, and the settings that it stands for."""

    label: str
    description: str
    settings: dict[str, Any] = {}


POOL_NAMES = {
    "mixture": Choice("Mixture", "the weighted mean of the experts' probabilities"),
    "robust": Choice("Robust", "a mixture with far answers moved to a fence; for events, the mean of the log odds"),
    "median": Choice("Median", "the weighted median of each quantile or probability"),
}
PRESETS = {
    "forecast": Choice(
        "Forecast",
        "the settings that forecast best, which are skill weights and a robust, recalibrated pool",
        {"weighting": "skill", "pool": "robust", "recalibrate": True},
    ),
    "classical": Choice(
        "Classical",
        "Cooke's Classical Model, with the chi2 test, global weights and an optimised cutoff",
        {"test": "chi2", "weighting": "global", "cutoff": "optimize"},
    ),
}

if TYPE_CHECKING:
    WeightingName = str
    PoolName = str
    PresetName = str
else:
    PoolName = one_of(POOL_NAMES, "description")
    PresetName = one_of(PRESETS, "description", "settings")
    WeightingName = one_of(WEIGHTINGS, "description", "has_cutoff")


class Settings(Input):
    """How a panel is scored. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"test": "crps", "cutoff": "optimize"}]})

    preset: PresetName | None = None
    """One word for several settings. A setting that is given beside it wins."""
    test: TestName = "crps"
    """The test behind `sa` and the weights."""
    tests: Annotated[list[TestName], PRESENTATION] = ["crps", "chi2"]
    """The tests reported. `test` is always among them."""
    weighting: WeightingName = "global"
    """How the experts are weighted in the pooled forecast."""
    cutoff: Annotated[Number, Field(ge=0, le=1)] | Literal["optimize"] = 0.0
    """Experts with a lower SA get no weight, under a weighting that has a cutoff. `optimize` tries each expert's SA
    and keeps the decision maker with the best combined score."""
    pool: PoolName = "mixture"
    """How the weighted answers become one forecast."""
    recalibrate: Flag = False
    """Narrow a quantity's pool about its median, since a mixture of honest forecasts is too wide. Move the pool of
    an event or a choice away from even odds, or towards them, as far as the calibration items show."""
    interpolation: InterpolationName = "linear"
    """An expert's distribution between and beyond the quantiles."""
    overshoot: Annotated[Number, Field(ge=0, le=100)] = 0.1
    """How far an item's range reaches past the lowest and highest value, as a share of the distance between them."""
    calibration_power: Annotated[Number, Field(gt=0, le=100)] = 1.0
    """A factor on the `chi2` statistic."""
    chi2_count: Literal["smallest", "own"] = "smallest"
    """The N of the `chi2` statistic: the fewest calibration items that any scored expert answered, as in Excalibur,
    or each expert's own count."""
    user_weights: dict[Id, Annotated[Number, Field(ge=0)]] | None = None
    """For `user` weighting, a weight for every expert. They need not sum to 1. By default each expert's
    `user_weight`."""
    default_weight: Annotated[Number, Field(ge=0)] | None = None
    """The weight, under `user` weighting, of an expert who has none. With it, `user_weights` may also name people
    who are not in the panel, as a track record's do."""
    exclude_experts: list[Id] = []
    """Experts to score the panel without. Their answers do not shape the ranges either."""
    exclude_items: list[Id] = []
    """Items to score the panel without."""
    extra_levels: Annotated[Levels, PRESENTATION] = []
    """More levels at which to give the decision maker's quantiles, in `extra_quantiles`."""
    thresholds: Annotated[dict[Id, Annotated[list[Number], Field(min_length=1)]], PRESENTATION] = {}
    """For any item, values whose chance of being exceeded is wanted. The decision maker's `exceedance` has them."""
    samples: Annotated[int, Field(ge=0, le=1_000_000), WHOLE, PRESENTATION] = 0
    """The number of random draws from the pooled forecast of each item. The decision maker's `samples` has them."""
    groups: Annotated[dict[Id, Annotated[list[Id], Field(min_length=1)]], PRESENTATION] = {}
    """Named groups of experts, each to be pooled on its own beside the whole panel. Groups may overlap."""
    point_mass: Literal["middle", "random"] = "middle"
    """The PIT of a realization that falls on equal quantiles: the middle of the jump, or a random point on it."""
    seed: Seed = 0
    """The seed of `samples` and of `point_mass: random`."""
    detail: Annotated[Flag, PRESENTATION] = False
    """Add `items` to the result: each answer's PIT, z, information, weight and raw scores, and the decision
    maker's whole CDF."""

    @field_validator("cutoff", mode="wrap")
    @classmethod
    def _one_message(cls, value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError('the cutoff is a number from 0 to 1, or "optimize"') from None

    @field_validator("overshoot")
    @classmethod
    def _above_rounding(cls, value: float) -> float:
        if 0 < value < 1e-6:
            raise ValueError("the overshoot is 0, or at least 0.000001")
        return value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        vars(self).update(self.implied)  # they do not count as given, so another preset can still replace them
        vars(self)["tests"] = list(dict.fromkeys([*self.tests, self.test]))
        if self.user_weights is not None and self.weighting != "user":
            refuse(self, [(("user_weights",), f'user_weights need the weighting "user", not "{self.weighting}"')])
        return self

    @property
    def implied(self) -> dict[str, Any]:
        """The settings that come from the preset."""
        settings = PRESETS[self.preset].settings if self.preset else {}
        return {name: value for name, value in settings.items() if name not in self.model_fields_set}

    @property
    def has_cutoff(self) -> bool:
        """Whether the weighting heeds `cutoff`."""
        return WEIGHTINGS[self.weighting].has_cutoff


SettingsOrDefaults = Annotated[Settings, BeforeValidator(lambda given: {} if given is None else given)]


class ScoreRequest(Input):
    """A panel and how to score it."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"panel": EXAMPLE_PANEL, "settings": {"test": "crps"}}]})

    panel: Panel
    settings: SettingsOrDefaults = Field(default_factory=Settings)
