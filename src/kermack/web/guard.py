"""What every request must pass, and what every answer carries."""

from __future__ import annotations

from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD_BYTES = 100_000_000
MAX_REQUEST_BYTES = 2_000_000
UPLOADS = "/api/files"
_NAMES = ("127.0.0.1", "localhost")
_POLICY = (
    "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'self'; base-uri 'none'; form-action 'none'"
)


class Guard:
    """Answers only this computer's own page, and only requests of a stated, bounded size.

    The check of Host stops a site that has pointed its own name at this computer. That of Origin
    stops any other page open in the browser, one on another local port included.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(
                    {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"}
                )
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        refusal = _refusal(scope) if scope["type"] == "http" else None
        app: Any = JSONResponse({"error": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, receive, marked)


def _refusal(scope: Scope) -> tuple[int, str] | None:
    headers = Headers(scope=scope)
    host = headers.get("host", "")
    name, _, port = host.partition(":")
    if name not in _NAMES or not (port or "80").isdecimal():
        return 403, "open this page as 127.0.0.1 or localhost"
    is_foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
    if headers.get("origin", f"http://{host}") != f"http://{host}" or (
        is_foreign and scope["path"] != "/"
    ):
        return 403, "requests from other pages are not answered"
    size = headers.get("content-length", "0")
    if "transfer-encoding" in headers or not size.isdecimal():
        return 411, "a request must state its length"
    limit = MAX_UPLOAD_BYTES if scope["path"] == UPLOADS else MAX_REQUEST_BYTES
    if int(size) > limit:
        return (
            413,
            f"this is larger than the page's limit of {limit / 1e6:g} MB; use the command line",
        )
    return None
