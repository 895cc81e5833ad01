"""The analyses that can be asked of a study, also by keywords, among which the settings stand beside their fields."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from panelscore.models.accuracy import TestName
from panelscore.models.base import WHOLE, Input, Seed
from panelscore.models.keywords import split_keywords, with_keywords
from panelscore.studies.models.settings import Settings, SettingsOrDefaults

Count = Annotated[int, Field(ge=1, le=1_000_000_000), WHOLE]


class RobustnessRequest(Input):
    """Score the decision maker without each set of up to `max_excluded` calibration items, or experts."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "item_robustness", "max_excluded": 2}]})

    kind: Literal["item_robustness", "expert_robustness"]
    max_excluded: Count = 1
    """The most items or experts that are left out together."""
    settings: SettingsOrDefaults = Field(default_factory=Settings)


class CrossValidationRequest(Input):
    """Train weights on some calibration items, and score the decision maker on the rest against equal weights."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "cross_validation"}]})

    kind: Literal["cross_validation"]
    training_sizes: Annotated[list[Count], Field(min_length=1)] | None = None
    """The numbers of items to train on. By default every size that leaves an item to score."""
    max_splits: Count = 50_000
    """The most splits in all, shared evenly among the sizes. A size with more splits than its share is sampled."""
    evaluation_test: TestName | None = None
    """The test that scores both decision makers on the other items. By default `settings.test`, which makes the
    weights."""
    seed: Seed = 0
    """The seed of a sample of splits."""
    settings: SettingsOrDefaults = Field(default_factory=Settings)


class RandomExpertRequest(Input):
    """Shuffle the answers among the experts within each item, and see whether the real panel stands out."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "random_expert", "shuffles": 1000}]})

    kind: Literal["random_expert"]
    shuffles: Count = 1_000
    """The number of shuffled panels. The smallest p-value is 1 / (shuffles + 1)."""
    seed: Seed = 0
    """The seed of the shuffles."""
    settings: SettingsOrDefaults = Field(default_factory=Settings)


AnalysisRequest = RobustnessRequest | CrossValidationRequest | RandomExpertRequest


class AnalysisKind(NamedTuple):
    """An analysis's name in a menu, the question that it answers, and how it is asked for. Its work has its cost."""

    label: str
    question: str
    request: type[AnalysisRequest]


ANALYSES = {
    "item_robustness": AnalysisKind(
        "Robustness to items", "Does the pooled forecast hang on a few calibration items?", RobustnessRequest
    ),
    "expert_robustness": AnalysisKind(
        "Robustness to experts", "Does the pooled forecast hang on a few experts?", RobustnessRequest
    ),
    "cross_validation": AnalysisKind(
        "Cross-validation",
        "Do the weights beat equal weights on items that they were not trained on?",
        CrossValidationRequest,
    ),
    "random_expert": AnalysisKind("Random experts", "Do the experts differ by more than chance?", RandomExpertRequest),
}


def request_fields(
    model: type[BaseModel], keywords: Mapping[str, Any], base: BaseModel | Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The fields of a request that has `settings`. A keyword that both have, as `seed` is, goes to both."""
    settings, rest = split_keywords(keywords, Settings)
    fields = with_keywords(model, rest | split_keywords(settings, model)[0], base)
    if settings:
        fields["settings"] = with_keywords(Settings, settings, fields.get("settings"))
    return fields


def analysis_fields(keywords: Mapping[str, Any], base: AnalysisRequest | Mapping[str, Any] | None) -> dict[str, Any]:
    kind = str(keywords.get("kind") or dict(base or {}).get("kind"))
    return request_fields(ANALYSES[kind].request if kind in ANALYSES else BaseModel, keywords, base)
