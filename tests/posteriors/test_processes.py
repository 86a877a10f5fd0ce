"""Chains in other processes."""

import os
import threading
import time

import numpy as np
import psutil
import pytest

import stockflow as sf
from stockflow.analysis.posteriors import processes, sampling
from stockflow.analysis.posteriors.processes import run_chains


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(processes, "_TRIAL", -1)


def shared(task, folder):
    """A task in which this process waits until a helper has taken a chain."""
    parent = os.getpid()

    def run(number, progress):
        if os.getpid() != parent:
            (folder / "taken").touch()
            return task(number, progress)
        deadline = time.monotonic() + 120
        while not (folder / "taken").exists():
            assert time.monotonic() < deadline
            time.sleep(0.02)
            progress(0)
        return task(number, progress)

    return run


@pytest.mark.filterwarnings("ignore:.*(chains disagree|are worth only)", "error:.*fewer chains")
def test_a_seed_gives_the_same_draws_in_any_number_of_processes(tmp_path, monkeypatch):
    model, fractions = sf.load("epidemic"), []

    def draws(**options):
        counts = {"infected": {10: 5, 20: 21, 30: 85}}
        return model.sample({"duration": (3, 14)}, counts, draws=20, tune=20, chains=2, **options).to_pandas()

    alone = draws(seed=1, threads=1)
    assert not np.isin(draws(seed=2, threads=1), alone).any() and not np.isin(alone[:20], alone[20:]).any()
    monkeypatch.setattr(
        sampling, "run_chains", lambda name, task, *rest: run_chains(name, shared(task, tmp_path), *rest)
    )
    assert draws(seed=1, threads=2, progress=fractions.append).equals(alone)
    assert fractions == sorted(fractions) and fractions[-1] == 1


def test_the_chain_of_a_helper_that_dies_is_run_again(tmp_path):
    parent = os.getpid()
    task = shared(lambda number, _: number if os.getpid() == parent else os._exit(1), tmp_path)
    with pytest.warns(sf.StockflowWarning, match="another process died"):
        assert run_chains("Model", task, 3, 2, lambda _: None) == [0, 1, 2]


def test_an_interruption_leaves_no_helper():
    def interrupted(number, progress):
        progress(0)
        assert len(psutil.Process().children()) == len(before) + 2
        raise KeyboardInterrupt

    before = {child.pid for child in psutil.Process().children()}  # a Process could not be sent with the task
    with pytest.raises(KeyboardInterrupt):
        run_chains("Model", interrupted, 4, 3, lambda _: None)
    assert {child.pid for child in psutil.Process().children()} <= before


def test_a_model_that_cannot_be_sent_runs_here():
    lock = threading.Lock()
    with pytest.warns(sf.StockflowWarning, match="could not be sent"):
        assert run_chains("Model", lambda _, progress: progress(0) or lock, 2, 2, lambda _: None) == [lock, lock]
