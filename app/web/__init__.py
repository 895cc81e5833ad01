"""The workbench: one page and its files. It calls the public routes like any other client.

The files hold no data, so they need no key. Every address in them is relative, so they work behind a path prefix.
"""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

router = APIRouter(include_in_schema=False)

_ASSETS = Path(__file__).with_name("assets")
# Not from `mimetypes`, which on Windows can call a script plain text, and then the browser does not run it.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
# With Trusted Types required and no policy allowed, the browser itself refuses to turn any string into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
)


@router.api_route("/", methods=["GET", "HEAD"])
async def workbench(request: Request) -> Response:
    """A browser gets the page, and a program is sent to the API's documentation."""
    wants_page = "text/html" in request.headers.get("accept", "")
    response = await asset("index.html", request) if wants_page else RedirectResponse("docs")
    response.headers["Vary"] = "Accept"
    return response


@router.api_route("/assets/{name:path}", methods=["GET", "HEAD"])
async def asset(name: str, request: Request) -> Response:
    """The browser asks again on each visit, so that after an upgrade it never mixes old and new modules.

    It may keep the icon, which it would otherwise ask for at each change of the address, and so of a setting.
    """
    if (content := _contents().get(name)) is None:
        raise HTTPException(404)
    etag = f'"{hashlib.sha256(content).hexdigest()[:20]}"'
    headers = {
        "ETag": etag,
        "Cache-Control": "max-age=86400" if name == "icon.svg" else "no-cache",
        "Content-Security-Policy": _POLICY,
        "Referrer-Policy": "same-origin",
    }
    if etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, media_type=_MEDIA_TYPES[Path(name).suffix], headers=headers)


@cache
def _contents() -> dict[str, bytes]:
    """A request picks a name from these, so it can reach no other file."""
    paths = (path for path in _ASSETS.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(_ASSETS).as_posix(): path.read_bytes() for path in paths}
