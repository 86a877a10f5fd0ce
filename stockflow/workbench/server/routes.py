"""The addresses that the server answers. They are internal, and may change in any release."""

from __future__ import annotations

import asyncio
import json
import threading
from collections.abc import Callable
from concurrent.futures import Future
from importlib import resources

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from stockflow.errors import StockflowError
from stockflow.workbench.server.api import Api, Json

MOST_REQUEST_BYTES = 4_000_000
_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


def application(api: Api, token: str) -> Starlette:
    """Files are read now and each gets a route, so no request ever names a path on disk."""
    static = resources.files("stockflow.workbench") / "static"
    page = (static / "index.html").read_bytes().replace(b"TOKEN", token.encode())
    routes = [_static_route("/", page, "text/html")]
    for file in static.iterdir():
        if media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]):
            routes.append(_static_route(f"/{token}/{file.name}", file.read_bytes(), media_type))
    for name in (name for name in vars(Api) if not name.startswith("_")):
        routes.append(_api_route(f"/{token}/api/{name}", getattr(api, name)))
    return Starlette(routes=routes)


def _static_route(path: str, content: bytes, media_type: str) -> Route:
    async def endpoint(request: Request) -> Response:
        return Response(content, media_type=media_type)

    return Route(path, endpoint)


def _api_route(path: str, answer: Callable[[Json], Json | bytes]) -> Route:
    async def endpoint(request: Request) -> Response:
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > MOST_REQUEST_BYTES:
                    return _json({"error": f"a request may hold at most {MOST_REQUEST_BYTES:,} bytes"}, 413)
        except ClientDisconnect:
            return Response(status_code=400)
        try:
            return await _in_background(lambda: _respond(answer, body))
        except asyncio.CancelledError:
            return _json({"error": "the server has stopped"}, 503)

    return Route(path, endpoint, methods=["POST"])


async def _in_background(work: Callable[[], Response]) -> Response:
    """In a daemon thread, because at Ctrl-C Python would wait for a pool's threads to finish their runs."""
    future: Future[Response] = Future()
    future.set_running_or_notify_cancel()

    def settle() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=settle, daemon=True).start()
    return await asyncio.wrap_future(future)


def _respond(answer: Callable[[Json], Json | bytes], body: bytearray) -> Response:
    try:
        result = answer(json.loads(body))
    except StockflowError as error:
        return _json({"error": str(error)}, 422)
    except _MALFORMED as error:
        return _json({"error": f"cannot make sense of the request ({type(error).__name__}: {error})"}, 400)
    return Response(result, media_type="application/octet-stream") if isinstance(result, bytes) else _json(result)


def _json(content: Json, status: int = 200) -> Response:
    """In ASCII, since a name may hold half of a surrogate pair, which UTF-8 cannot."""
    return Response(json.dumps(content, separators=(",", ":")), status, media_type="application/json")
