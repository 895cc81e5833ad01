"""The four analyses of a hub as background work: the same options, and a `kind`."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from panelscore.hub.models.options import BacktestOptions, EnsembleOptions, EvaluationOptions, WeightsOptions


class EvaluationRequest(EvaluationOptions):
    """Score every model."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_evaluation", "by": ["location"]}]})

    kind: Literal["hub_evaluation"]


class WeightsRequest(WeightsOptions):
    """Weigh the models of a round."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_weights", "window": 8}]})

    kind: Literal["hub_weights"]


class EnsembleRequest(EnsembleOptions):
    """Combine the forecasts of a round."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_ensemble", "method": "linear_pool"}]})

    kind: Literal["hub_ensemble"]


class BacktestRequest(BacktestOptions):
    """Compare ways to build the ensemble on past rounds."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_backtest"}]})

    kind: Literal["hub_backtest"]


HubRequest = Annotated[
    EvaluationRequest | WeightsRequest | EnsembleRequest | BacktestRequest, Field(discriminator="kind")
]
