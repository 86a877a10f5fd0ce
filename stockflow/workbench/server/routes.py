"""The addresses that the server answers. They are internal, and may change in any release."""

from __future__ import annotations

import asyncio
import json
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from importlib import resources
from importlib.resources.abc import Traversable

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from stockflow.errors import StockflowError
from stockflow.workbench.server.api import Api, Json

MOST_REQUEST_BYTES = 4_000_000
_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)
_FOR_EDITING = {
    b"/main.js": b"/editor/editor.js",
    b"</head>": b'<link rel="stylesheet" href="/TOKEN/editor/editor.css"></head>',
    b"<body>": b'<body class="editing">',
}


def application(api: Api, token: str) -> Starlette:
    """Files are read now and each gets a route, so no request ever names a path on disk."""
    static = resources.files("stockflow.workbench") / "static"
    page = (static / "index.html").read_bytes()
    for old, new in _FOR_EDITING.items() if hasattr(api, "edit") else ():
        page = page.replace(old, new)
    routes = [_static_route("/", page.replace(b"TOKEN", token.encode()), "text/html")]
    for name, file in _files(static):
        if media_type := _MEDIA_TYPES.get(name.rpartition(".")[2]):
            routes.append(_static_route(f"/{token}/{name}", file.read_bytes(), media_type))
    for name in (name for name in dir(type(api)) if not name.startswith("_")):
        routes.append(_api_route(f"/{token}/api/{name}", getattr(api, name)))
    return Starlette(routes=routes)


def _files(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    for file in folder.iterdir():
        yield from _files(file, f"{prefix}{file.name}/") if file.is_dir() else [(prefix + file.name, file)]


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
