"""The local server behind the browser workbench.

It remembers nothing about a tab. Each request names a scenario, and a run is a function of its scenario, so runs
are only cached: tabs cannot disturb one another, and a scenario carries over when the model is edited.
"""

from __future__ import annotations

import errno
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from stockflow.errors import StockflowError
from stockflow.workbench.server.api import Api
from stockflow.workbench.server.guard import LOOPBACK, Guard
from stockflow.workbench.server.notices import routing_warnings
from stockflow.workbench.server.routes import application

_RESERVED = "this system does not let programs use it"
_IN_USE = "another program is using it, perhaps a workbench that is still running"
_PORT_FAULTS = {errno.EADDRINUSE: _IN_USE, errno.EACCES: _RESERVED, 10048: _IN_USE, 10013: _RESERVED}  # and Winsock's


def serve(api: Api, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. Port 0 is any free one. `announce` is given the address once it can be opened."""
    with _listen(port) as listener, routing_warnings(), suppress(KeyboardInterrupt):
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        config = uvicorn.Config(
            Guard(application(api, token), port, token),
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        announce(f"http://{LOOPBACK}:{port}/?token={token}")
        uvicorn.Server(config).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = _PORT_FAULTS.get(error.errno or 0) or error.strerror or error
        raise StockflowError(f"cannot serve on port {port}: {cause}. Choose another with --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each short reply waits 40 ms for an ACK
    return listener
