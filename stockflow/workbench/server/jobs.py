"""Analyses run in a process of their own, since only a process can be stopped in the middle of a run."""

from __future__ import annotations

import os
import pickle
import secrets
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from stockflow.errors import StockflowError

Json = dict[str, Any]
Worker = subprocess.Popen[bytes]
_POLL_SECONDS, _ABANDONED_SECONDS = 0.15, 120


class Job:
    def __init__(self, worker: Worker) -> None:
        self.worker, self.ended = worker, threading.Event()
        self.news: Json = {"progress": 0.0}  # and in the end a result with its notices, or an error
        self.asked_at = time.monotonic()


class Jobs:
    """A worker that has finished waits for the next job, which saves its start-up. It ends when the server does."""

    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._idle: list[Worker] = []
        self._lock = threading.Lock()

    def prepare(self) -> None:
        """Start a worker, so that it is ready by the time that the user is."""
        with self._lock:
            self._idle = [worker for worker in self._idle if worker.poll() is None] or [_new_worker()]

    def start(self, request: bytes) -> str:
        with self._lock:
            job = Job(self._idle.pop() if self._idle and self._idle[-1].poll() is None else _new_worker())
            self._jobs[key := secrets.token_hex(8)] = job
        threading.Thread(target=self._attend, args=[job, request], daemon=True).start()
        threading.Thread(target=self._cancel_if_abandoned, args=[key, job], daemon=True).start()
        return key

    def news(self, key: str) -> Json:
        if (job := self._jobs.get(key)) is None:
            raise StockflowError("that analysis was cancelled")
        job.asked_at = time.monotonic()
        if job.ended.wait(_POLL_SECONDS):
            self._jobs.pop(key, None)
        return job.news

    def cancel(self, key: str) -> None:
        """The work has stopped when this returns."""
        with self._lock:
            if (job := self._jobs.pop(key, None)) is not None and not job.ended.is_set():
                job.worker.kill()
                job.worker.wait()

    def _attend(self, job: Job, request: bytes) -> None:
        worker = job.worker
        assert worker.stdin and worker.stdout
        try:
            pickle.dump(request, worker.stdin)
            worker.stdin.flush()
            while "progress" in job.news:
                job.news = pickle.load(worker.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            job.news = {"error": "the analysis ended before it was done. The server's terminal may say why"}
            worker.kill()
            worker.wait()
        with self._lock:
            job.ended.set()
            if worker.poll() is None and not self._idle:
                self._idle.append(worker)
                return
        with suppress(OSError), worker:  # closing its pipes ends it
            pass

    def _cancel_if_abandoned(self, key: str, job: Job) -> None:
        """A tab that was closed no longer asks for news."""
        while not job.ended.wait(_ABANDONED_SECONDS / 10):
            if time.monotonic() - job.asked_at > _ABANDONED_SECONDS:
                self.cancel(key)


def _new_worker() -> Worker:
    command = [sys.executable, "-P", "-m", "stockflow.workbench.server.worker"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
