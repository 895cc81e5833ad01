"""The PANELSCORE_* settings. docs/deployment.md lists them all, and a test keeps the two in step."""

import os
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import Fault, InvalidInputError

MIB = 1024 * 1024


class Config(BaseSettings):
    """Each field is read from the environment variable PANELSCORE_<FIELD>."""

    model_config = SettingsConfigDict(env_prefix="PANELSCORE_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///panelscore.db", repr=False)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    # Access
    auth: Literal["auto", "required", "off"] = "auto"
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()

    # Sizes
    max_body_bytes: PositiveInt = 32 * MIB
    max_upload_bytes: PositiveInt = 256 * MIB
    max_unpacked_bytes: PositiveInt = 128 * MIB
    max_hub_unpacked_bytes: PositiveInt = 1024 * MIB
    max_files: PositiveInt = 5_000
    max_json_depth: PositiveInt = 32
    max_json_values: PositiveInt = 2_000_000
    max_experts: PositiveInt = 2_000
    max_items: PositiveInt = 10_000
    max_levels: PositiveInt = 199
    max_quantiles: PositiveInt = 2_000_000
    max_batch: PositiveInt = 100_000

    # Work. A unit of cost is about 10 ns of one core.
    max_request_cost: PositiveInt = 2_000_000_000
    max_analysis_cost: PositiveInt = 400_000_000_000
    max_analysis_rows: PositiveInt = 2_000_000
    max_queued_analyses: PositiveInt = 20
    max_hub_request_values: PositiveInt = 10_000_000
    max_requests_per_minute: PositiveInt = 6_000
    max_concurrent_requests: PositiveInt = 256

    # Background work
    background_workers: NonNegativeInt = 1
    worker_timeout_seconds: float = Field(10, ge=1)

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return tuple(filter(None, map(str.strip, value.split(",")))) if isinstance(value, str) else value


def use_one_blas_thread() -> None:
    """Call this before numpy is imported. Our matrices are small, and BLAS threads would fight other processes."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")


def load_config() -> Config:
    """Read the environment, naming any variable that is wrong."""
    try:
        return Config()
    except ValidationError as error:
        faults = [Fault(e["msg"], parameter=f"PANELSCORE_{e['loc'][0]}".upper()) for e in error.errors()]
        raise InvalidInputError("A setting is not valid.", faults, code="invalid_setting") from None
