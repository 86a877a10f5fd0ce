"""Running chains side by side. A sampler calls Python, which holds the GIL, so that takes processes.

A helper is a new interpreter that reads its work from a pipe. Unlike those of `multiprocessing`, it never imports the
user's script, which so needs no `__main__` guard. It takes seconds to start, so brief work gets none. This process runs
chains too, and a helper takes one only when it is ready. A chain's draws do not depend on who runs it.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Generic, TypeAlias, TypeVar

from stockflow.errors import StockflowError, warn
from stockflow.simulation.ensembles.running import Progress
from stockflow.simulation.serialization import pack, unpack

T = TypeVar("T")
Task: TypeAlias = Callable[[int, Progress], T]  # takes the number of a chain

_SERVE = f"from {__name__} import serve; serve()"
_POLL = 0.1  # these are in seconds
_TRIAL = 0.5  # long enough to judge how much work is left
_WORTH_HELP = 5


def run_chains(label: str, task: Task[T], count: int, processes: int, progress: Progress) -> list[T]:
    team, helpers, began = _Team[T](count), min(processes, count) - 1, time.monotonic()

    def report(chain: int, fraction: float) -> None:
        nonlocal helpers
        progress(done := team.done(chain, fraction))
        if helpers and (spent := time.monotonic() - began) > _TRIAL and spent * (1 - done) > _WORTH_HELP * done:
            team.hire(helpers, task, label)
            helpers = 0

    try:
        while len(team.results) < count:
            if (chain := team.take()) is None:
                team.changed.wait(_POLL)
                team.changed.clear()
            else:
                team.results[chain] = task(chain, partial(report, chain))
            progress(team.done())
    finally:
        team.dismiss()
    if team.faults:
        warn(f"{label}: fewer chains ran at once than could have, which cost only time, as {team.faults[0]}")
    return [team.results[chain] for chain in range(count)]


class _Team(Generic[T]):
    """What is shared with the threads that each look after one helper."""

    def __init__(self, count: int) -> None:
        self.results: dict[int, T] = {}
        self.faults: list[str] = []
        self.changed = threading.Event()
        self._waiting, self._fractions = deque(range(count)), [0.0] * count
        self._helpers: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []
        self._is_dismissed = False

    def take(self) -> int | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def done(self, chain: int | None = None, fraction: float = 0) -> float:
        """The fraction of all the work, after noting that of a chain."""
        if chain is not None:
            self._fractions[chain] = fraction
        return sum(1 if at in self.results else own for at, own in enumerate(self._fractions)) / len(self._fractions)

    def hire(self, count: int, task: Task[T], label: str) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        try:
            packed = pack(task, label)
            for _ in range(count):
                # In a session of its own it misses Ctrl-C, which this process answers by dismissing it.
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SERVE], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                    env=environment, start_new_session=True,
                )  # fmt: skip
                self._helpers.append((process, threading.Thread(target=self._attend, args=(process, packed))))
                self._helpers[-1][1].start()
        except (StockflowError, OSError) as error:
            self.faults.append(f"the model could not be sent to another process: {error.__cause__ or error}")

    def dismiss(self) -> None:
        self._is_dismissed = True
        for process, _ in self._helpers:
            process.kill()
        for process, thread in self._helpers:
            thread.join()
            with suppress(OSError), process:  # closes its pipes, and waits for it
                pass

    def _attend(self, process: subprocess.Popen[bytes], packed: bytes) -> None:
        """A chain that a helper fails is run again by this process, where its error can be raised."""
        assert process.stdin is not None and process.stdout is not None
        chain = None
        try:
            _send(process.stdin, packed)
            while True:
                match pickle.load(process.stdout):
                    case "ready", _:
                        if (chain := self.take()) is None:
                            return
                        _send(process.stdin, chain)
                    case "progress", fraction:
                        self.done(chain, fraction)
                    case "result", result if chain is not None:
                        self.results[chain], chain = result, None
                        self.changed.set()
                    case _, error:
                        raise ChildProcessError(error)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            if not self._is_dismissed:
                cause = f"failed: {error}" if isinstance(error, ChildProcessError) else "died"
                self.faults.append(f"another process {cause}")
            if chain is not None:
                self._waiting.append(chain)


def serve() -> None:
    """The life of a helper. It ends when it is killed, or finds its pipes closed."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a wrapped function may print
    warnings.simplefilter("ignore")  # the user's own process has run the same model, and has given them
    try:
        task = unpack(pickle.load(sys.stdin.buffer))
        while True:
            _send(replies, ("ready", None))
            chain = pickle.load(sys.stdin.buffer)
            _send(replies, ("result", task(chain, lambda fraction: _send(replies, ("progress", fraction)))))
    except Exception as error:
        with suppress(OSError):
            _send(replies, ("error", str(error)))
    os._exit(1)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
