"""Refusing a job that would not fit in memory, before any of it is allocated."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stockflow import limits
from stockflow.errors import StockflowError

_ALWAYS_FITS = 20_000_000  # asking the system would take longer than a job this small
_CONTROL_GROUPS = Path("/sys/fs/cgroup")


def require_memory(size: float, subject: str, advice: str = "") -> None:
    most = limits.RESULT_BYTES.most if size <= _ALWAYS_FITS else min(limits.RESULT_BYTES.most, 0.75 * min(_caps()))
    if size > most:
        cause = f"{subject} would take {size / 1e9:,.1f} GB of memory, past the limit of {most / 1e9:.1f} GB"
        raise StockflowError(f"{cause}. {advice}" if advice else cause)


@contextmanager
def explaining_lack_of_memory(label: str) -> Iterator[None]:
    """For the caps that cannot be asked about, such as Windows' on all programs together."""
    try:
        yield
    except MemoryError:
        advice = "Keep less with outputs and times, or write to disk with path and a small chunk_size"
        raise StockflowError(f"{label}: the ensemble does not fit in the memory that is free. {advice}") from None


def _caps() -> Iterator[float]:
    """The machine's memory, a container's or a batch job's share of it, and what `ulimit` leaves to this process."""
    import psutil

    yield psutil.virtual_memory().total
    for file in _control_group_files():
        with suppress(OSError, ValueError):
            yield int(file.read_bytes())
    for name, use in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")):
        with suppress(AttributeError, OSError, psutil.Error):  # Windows and macOS have neither
            process = psutil.Process()
            cap = getattr(process, "rlimit")(getattr(psutil, name))[0]  # noqa: B009
            if cap >= 0:
                yield max(0, cap - getattr(process.memory_info(), use))


def _control_group_files() -> Iterator[Path]:
    """Where Linux states the limits of this process's control group and of those above it, in versions 2 and 1."""
    groups = {Path()}
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text(encoding="utf-8", errors="replace").splitlines():
            controllers, _, group = line.partition(":")[2].partition(":/")
            if controllers in ("", "memory"):
                groups |= {Path(group), *Path(group).parents}
    for folder in groups:
        yield _CONTROL_GROUPS / folder / "memory.max"
        yield _CONTROL_GROUPS / "memory" / folder / "memory.limit_in_bytes"
