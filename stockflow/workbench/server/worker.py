"""The process that `jobs` starts. It reads requests from the server, and writes back progress and results."""

from __future__ import annotations

import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from typing import Any, BinaryIO

from stockflow.errors import StockflowError
from stockflow.simulation.serialization import unpack
from stockflow.workbench.server.analyses import analyse
from stockflow.workbench.server.notices import gathering, routing_warnings


def main() -> None:
    """The work goes on in a thread, so that this one notices at once when the server is gone."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a model prints must not mix with the replies
    with routing_warnings(), suppress(EOFError, KeyboardInterrupt):
        while True:
            threading.Thread(target=_answer, args=[pickle.load(sys.stdin.buffer), replies], daemon=True).start()
    os._exit(0)


def _answer(request: bytes, replies: BinaryIO) -> None:
    def send(**news: Any) -> None:
        pickle.dump(news, replies)
        replies.flush()

    try:
        model, asked, upload = unpack(request)
        with gathering([]) as notices:
            result = analyse(model, asked, upload, lambda fraction: send(progress=float(fraction)))
        send(result=result, notices=notices)
    except StockflowError as error:
        send(error=str(error))
    except BaseException as error:
        traceback.print_exc()
        send(error=f"the analysis failed ({type(error).__name__}: {error})")


if __name__ == "__main__":
    main()
