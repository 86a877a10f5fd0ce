"""What release 9caf9bf wrote opens whole, with the same numbers and no warning. `make.py` made the files."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from released import jobs

import stockflow as sf
from stockflow.simulation.ensembles import scheduling

FOLDER = Path(__file__).parent / "9caf9bf"
NUMBERS = json.loads((FOLDER / "numbers.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


@pytest.fixture
def stores(tmp_path):
    with tarfile.open(FOLDER / "stores.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def assert_same_columns(results, file):
    table = results.to_pandas().iloc[[0, 3, 7, -1]]
    assert list(table) == list(NUMBERS[file])
    for name, values in NUMBERS[file].items():
        assert_allclose(table[name], values, rtol=1e-12, err_msg=name)


def assert_same_members(runs, name):
    expected = NUMBERS[name]
    assert runs.names == list(expected["series"])
    for output in runs.names:
        assert_allclose(runs[output], expected["series"][output], rtol=1e-12)
        assert_allclose(runs.final(output), expected["finals"][output], rtol=1e-12)
    assert_allclose(runs.stop_time, expected["stop time"], rtol=1e-12)
    assert runs.stop_reason.tolist() == expected["stop reason"]
    assert not runs.failed.any()


def test_a_saved_run_goes_on_as_it_would_have():
    simulation = jobs.lake().resume(FOLDER / "run.json")
    assert simulation.time == pytest.approx(1.2)
    assert [change.name for change in simulation.changes] == ["fish[pike]", "effort", "rate"]
    assert_same_columns(simulation.run(), "run.json")


@pytest.mark.parametrize("file", [f"{name}{suffix}" for name in jobs.EXPORTED for suffix in (".stmx", ".py")])
def test_an_exported_model_gives_its_numbers(file):
    assert_same_columns(sf.load(FOLDER / file).run(seed=1), file)


@pytest.mark.parametrize("name", jobs.ENSEMBLES)
def test_seeded_members_are_the_same(name):
    assert_same_members(jobs.ENSEMBLES[name](), name)


@pytest.mark.parametrize(("state", "finished"), [("finished", 6), ("half", 4)])
@pytest.mark.parametrize("name", jobs.ENSEMBLES)
def test_a_store_keeps_its_members_and_gains_the_rest(stores, name, state, finished):
    path = stores / f"{name}-{state}.zarr"
    assert xr.open_zarr(path, chunks=None)["finished"].sum() == finished
    written = {file: file.stat().st_mtime_ns for file in (path / "fish" / "c").rglob("*") if file.is_file()}
    assert_same_members(jobs.ENSEMBLES[name](path=path), name)
    assert written == {file: file.stat().st_mtime_ns for file in written}
    stored = xr.open_zarr(path, chunks=None)
    assert np.all(stored["finished"])
    assert_allclose(stored["fish"], NUMBERS[name]["series"]["fish"], rtol=1e-12)


def test_a_store_of_conveyors_is_known_as_the_same_job(stores, monkeypatch):
    """Were its digests to differ, all its finished members would be run again to compare them."""
    ran, run_chunk = [], scheduling.run_chunk
    monkeypatch.setattr(scheduling, "run_chunk", lambda *given: ran.append(len(given[1])) or run_chunk(*given))
    jobs.hatchery(path=stores / "hatchery-half.zarr")
    assert sum(ran) == 2
