"""The PANELSCORE_* settings. docs/deployment.md lists them all, and a test keeps the two in step."""

import re
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from panelscore.limits import MIB, Limits, invalid_settings

# Letters that need no escaping anywhere. A prefix that began one of our own paths could not be told from that path.
PATH_PREFIX = r"(?!/(v1|v1/(studies|hubs|analyses|score)|assets|docs)$)(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*"
# A longer body waits in a nameless temporary file, so that neither a queue nor a slow reader fills the memory.
MEMORY_BYTES = 4 * MIB


class Config(BaseSettings, Limits):
    """Each field is read from the environment variable PANELSCORE_<FIELD>."""

    model_config = SettingsConfigDict(env_prefix="PANELSCORE_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///panelscore.db", repr=False)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    root_path: str = ""

    # Access
    auth: Literal["auto", "required", "off"] = "auto"
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()

    # Limits that only a service has
    max_body_bytes: PositiveInt = 32 * MIB
    max_upload_bytes: PositiveInt = 256 * MIB
    max_queued_analyses: PositiveInt = 20
    max_requests_per_minute: PositiveInt = 6_000
    max_concurrent_requests: PositiveInt = 256

    # Heavy requests
    request_processes: NonNegativeInt = 4
    max_heavy_requests: PositiveInt = 128
    max_request_seconds: PositiveInt = 600

    # Background work
    background_workers: NonNegativeInt = 1
    worker_timeout_seconds: float = Field(10, ge=1)
    max_chunk_seconds: PositiveInt = 3600

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return tuple(filter(None, map(str.strip, value.split(",")))) if isinstance(value, str) else value

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, value: str) -> str:
        prefix = f"/{value.strip('/')}".rstrip("/")
        if not re.fullmatch(PATH_PREFIX, prefix):
            raise ValueError("give a plain path, such as /tools/panelscore, that is not one of the service's own")
        return prefix


def load_config() -> Config:
    """Read the environment, naming any variable that is wrong."""
    try:
        return Config()
    except ValidationError as error:
        raise invalid_settings(error) from None
