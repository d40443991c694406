"""The application, and the server that runs it on this computer alone."""

from __future__ import annotations

import contextlib
import re
import socket
import threading
import webbrowser
from importlib import resources
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.staticfiles import StaticFiles

from kermack.support.errors import InputError, KermackError
from kermack.web import explore, fitting
from kermack.web.guard import Guard

DEFAULT_PORT = 8027
_STATIC = Path(__file__).with_name("static")


class _Static(StaticFiles):
    """Windows may hold a wrong type for scripts, which browsers would then refuse."""

    async def get_response(self, path: str, scope: dict[str, object]) -> Response:  # type: ignore[override]
        response = await super().get_response(path, scope)
        if path.endswith(".js"):
            response.headers["content-type"] = "text/javascript"
        return response


def _refused(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        return JSONResponse({"error": f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"}, 400)
    if not isinstance(error, KermackError):
        return JSONResponse({"error": f"Kermack itself failed ({type(error).__name__})"}, 500)
    line = re.match(r"the model, line (\d+)", str(error))
    content = {"error": str(error), "line": line and int(line[1])}
    return JSONResponse(content, 400 if isinstance(error, InputError) else 422)


def create_app() -> Guard:
    """The page and its routes, behind their guard."""
    app = FastAPI(openapi_url=None)
    plotly = Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))

    @app.get("/")
    async def page() -> Response:
        return FileResponse(_STATIC / "index.html")

    @app.get("/plotly.js")
    async def charts() -> Response:
        kept = {"Cache-Control": "max-age=86400"}
        return FileResponse(plotly, media_type="text/javascript", headers=kept)

    @app.get("/api/ping")
    async def ping() -> Response:
        return Response(b"{}", media_type="application/json")

    app.mount("/static", _Static(directory=_STATIC))
    app.include_router(explore.router)
    app.include_router(fitting.router)
    for kind in (KermackError, RequestValidationError, Exception):
        app.add_exception_handler(kind, _refused)
    return Guard(app)


def _listen(port: int | None) -> socket.socket:
    """A socket on loopback. If no port is asked for and the usual one is taken, any will do."""
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"a port is a number from 0 to 65535, not {port}")
    try:
        listener = socket.create_server(("127.0.0.1", DEFAULT_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        raise InputError(f"port {port} cannot be used ({error.strerror}); try another") from None
    # Without this, each answer would wait 40 ms for the browser to acknowledge its header.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(port: int | None, open_browser: bool) -> None:
    """Serve the page until Ctrl-C."""
    config = uvicorn.Config(
        create_app(), log_level="error", proxy_headers=False, ws="none", timeout_graceful_shutdown=1
    )
    with _listen(port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        print(f"Kermack is at {address} (Ctrl-C stops it)", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
