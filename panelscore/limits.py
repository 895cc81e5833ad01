"""Limits on sizes and on work, which the library, the commands and the service share."""

import os

from pydantic import BaseModel, ConfigDict, PositiveInt, ValidationError

from panelscore.errors import Fault, InvalidInputError, LimitError

MIB = 1024 * 1024


class Limits(BaseModel):
    """Each field is read from the environment variable PANELSCORE_<FIELD>. docs/deployment.md explains them."""

    model_config = ConfigDict(frozen=True)

    # Sizes
    max_unpacked_bytes: PositiveInt = 128 * MIB
    max_hub_unpacked_bytes: PositiveInt = 1024 * MIB
    max_files: PositiveInt = 5_000
    max_json_depth: PositiveInt = 32
    max_json_values: PositiveInt = 3_000_000
    max_experts: PositiveInt = 20_000
    max_items: PositiveInt = 10_000
    max_levels: PositiveInt = 199
    max_quantiles: PositiveInt = 2_000_000
    max_batch: PositiveInt = 100_000

    # Work. A unit of cost is about 10 ns of one core.
    max_request_cost: PositiveInt = 2_000_000_000
    max_analysis_cost: PositiveInt = 400_000_000_000
    max_analysis_rows: PositiveInt = 2_000_000
    max_hub_request_values: PositiveInt = 10_000_000


def load_limits() -> Limits:
    """Read the environment, naming any variable that is wrong."""
    given = {name: value for name in Limits.model_fields if (value := os.environ.get(f"PANELSCORE_{name.upper()}"))}
    try:
        return Limits.model_validate(given)
    except ValidationError as error:
        raise invalid_settings(error) from None


def invalid_settings(error: ValidationError) -> InvalidInputError:
    faults = [Fault(e["msg"], parameter=f"PANELSCORE_{e['loc'][0]}".upper()) for e in error.errors()]
    return InvalidInputError("A setting is not valid.", faults, code="invalid_setting")


def check_levels(count: int, limits: Limits) -> None:
    if count > limits.max_levels:
        raise LimitError(f"The request has {count:,} quantile levels", "max_levels", limits.max_levels)


def check_cost(cost: float, limits: Limits, advice: str = "") -> None:
    if cost > limits.max_request_cost:
        raise LimitError(f"The request would cost {cost:,.0f}", "max_request_cost", limits.max_request_cost, advice)
