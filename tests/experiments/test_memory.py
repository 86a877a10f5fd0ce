import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import stockflow as sf
from stockflow.simulation.ensembles import job, memory

DURATIONS = {"duration": np.linspace(2, 3, 20_000)}  # about 1 GB


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these caps")
@pytest.mark.parametrize("cap", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_an_ensemble_too_large_for_a_cap_is_refused_and_a_smaller_one_runs(cap):
    script = f"""
import os, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.{cap}, (3_000_000_000, 3_000_000_000))
import numpy as np, stockflow as sf
for count in (1000, 100_000):
    print(len(sf.load("epidemic").ensemble({{"duration": np.linspace(2, 3, count)}}, threads=2)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["1000"]
    assert "StockflowError" in done.stderr and "GB of memory, past the limit of" in done.stderr


def test_the_machine_is_asked_through_psutil(epidemic, monkeypatch):
    monkeypatch.delattr("os.sysconf", raising=False)
    monkeypatch.delattr(psutil.Process, "rlimit", raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=800_000_000))
    with pytest.raises(sf.StockflowError, match=r"past the limit of 0\.6 GB. Keep less"):
        epidemic.ensemble(DURATIONS)


@pytest.mark.parametrize("file", ["memory.max", "memory/memory.limit_in_bytes"])
def test_a_containers_share_counts(epidemic, monkeypatch, tmp_path, file):
    (tmp_path / "memory").mkdir()
    (tmp_path / file).write_text("400000000\n")
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path)
    with pytest.raises(sf.StockflowError, match=r"past the limit of 0\.3 GB"):
        epidemic.ensemble(DURATIONS)


@pytest.mark.parametrize("chunk_size", [1, 2])
def test_a_failed_allocation_is_explained(epidemic, monkeypatch, chunk_size):
    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr(job.Outcome, "blank", refuse)
    with pytest.raises(sf.StockflowError, match="does not fit in the memory that is free"):
        epidemic.ensemble({"duration": [2, 3]}, chunk_size=chunk_size)
