"""Take in a request's body within the limits, and parse it."""

import io
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from pydantic import TypeAdapter, ValidationError
from starlette.exceptions import HTTPException

from app.api.problems import invalid_request
from app.config import MEMORY_BYTES, Config
from panelscore.errors import InvalidInputError, LimitError, TooLargeError, UnavailableError, UnsupportedMediaTypeError
from panelscore.models.json_document import parse_json
from panelscore.models.problem import validation_faults
from panelscore.studies.limits import check_unvalidated


class ParsedRequest(Request):
    """A request in which FastAPI finds the JSON body already read and validated."""

    def __init__(self, request: Request, value: Any) -> None:
        super().__init__(request.scope, request.receive)
        self.value = value

    async def body(self) -> bytes:
        return b"" if self.value is None else b"parsed"

    async def json(self) -> Any:
        return self.value


async def receive_json(request: Request, config: Config) -> IO[bytes]:
    body = await _receive(request, config, "max_body_bytes")
    if body.tell() and _media_type(request) != "application/json":
        body.close()
        raise UnsupportedMediaTypeError("Send JSON, with the header `Content-Type: application/json`.")
    return body


async def receive_form(request: Request, config: Config) -> IO[bytes]:
    if _media_type(request) != "multipart/form-data":
        raise UnsupportedMediaTypeError("Send the files as multipart/form-data, as `curl -F files=@FILE` does.")
    return await _receive(request, config, "max_upload_bytes")


def _media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def _receive(request: Request, config: Config, setting: str) -> IO[bytes]:
    """The body, with the position at its end. Reading stops at the limit."""
    limit, declared = getattr(config, setting), request.headers.get("content-length", "")
    length = int(declared[:20]) if declared.isdecimal() else 0
    if length > limit:
        raise TooLargeError(f"The body has {length:,} bytes", setting, limit)
    body: IO[bytes] = io.BytesIO() if 0 < length <= MEMORY_BYTES else SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
    size = 0
    try:
        async for chunk in request.stream():
            if (size := size + len(chunk)) > limit:
                raise TooLargeError(f"The body has at least {size:,} bytes", setting, limit)
            if size > MEMORY_BYTES:
                await run_in_threadpool(_write_to_disk, body, chunk)
            else:
                body.write(chunk)
    except BaseException:
        body.close()
        raise
    return body


def _write_to_disk(body: IO[bytes], chunk: bytes) -> None:
    try:
        body.write(chunk)
    except OSError as error:
        raise UnavailableError(f"The service cannot keep the body in a temporary file: {error.strerror}.") from None


def parse_body(content: bytes, config: Config, adapter: TypeAdapter[Any]) -> Any:
    """The validated body, or None if there is none."""
    if not content:
        return None
    document = parse_json(content, config)
    check_unvalidated(document, config)
    try:
        return adapter.validate_python(document)
    except ValidationError as error:
        raise invalid_request(validation_faults(error, document)) from None


async def parse_form(request: Request, config: Config) -> None:
    """Have the request keep its parsed form, where FastAPI finds it."""
    try:
        await request.form(max_files=config.max_files, max_fields=100)
    except HTTPException as error:
        if error.detail.startswith("Too many files"):
            raise LimitError("The upload has too many files", "max_files", config.max_files) from None
        raise InvalidInputError(f"The upload cannot be read: {error.detail}", code="invalid_upload") from None
    except (LookupError, UnicodeError):
        raise InvalidInputError(
            "The upload names a character set that cannot be used.", code="invalid_upload"
        ) from None
