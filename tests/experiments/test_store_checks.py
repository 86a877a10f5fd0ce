"""A store never gives back what is damaged, or what belongs to other data."""

import os
import shutil
import subprocess
import sys
import tarfile
import textwrap
import unicodedata
from contextlib import nullcontext
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from released import jobs

import stockflow as sf
from stockflow.simulation.ensembles import scheduling, store, store_files

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


@pytest.fixture
def rerun(monkeypatch):
    """The members that run in whole chunks."""
    members, run_chunk = [], scheduling.run_chunk
    monkeypatch.setattr(
        scheduling, "run_chunk", lambda job, some, *rest: members.extend(some.streams) or run_chunk(job, some, *rest)
    )
    return members


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(jobs.__file__).parent / "9caf9bf" / "stores.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def flip(file):
    data = bytearray(file.read_bytes())
    data[len(data) * 2 // 3] ^= 1
    file.write_bytes(data)


HARMS = {
    "lost": Path.unlink,
    "emptied": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-3]),
    "overwritten": lambda file: file.write_bytes(b"not a chunk"),
    "one bit": flip,
}


@pytest.fixture(scope="module")
def lake():
    return jobs.lake()


def sweep(lake, path=None):
    return lake.ensemble({"rate": np.linspace(0.2, 1.5, 5)}, outputs=["fish"], seed=1, chunk_size=2, path=path)


@pytest.mark.parametrize("harm", HARMS)
def test_a_harmed_chunk_is_run_again(lake, tmp_path, rerun, harm):
    right = sweep(lake, tmp_path).to_xarray()
    for file, members in [
        ("fish/c/1/0/0", [2, 3]),
        ("final fish/c/2/0", [4]),
        ("stop reason/c/1", [2, 3]),
        ("stop time/c/0", [0, 1]),
        ("failed/c/2", [4]),
    ]:
        HARMS[harm](tmp_path / file)
        rerun.clear()
        with pytest.warns(sf.StockflowWarning, match=f"a chunk is missing or damaged.* member {members[0]}"):
            assert sweep(lake, tmp_path).to_xarray().identical(right)
        assert rerun == members
    rerun.clear()
    assert sweep(lake, tmp_path).to_xarray().identical(right) and not rerun


def test_lost_folders_and_coordinates_are_made_again(lake, tmp_path):
    sweep(lake, tmp_path)
    whole = xr.open_zarr(tmp_path, chunks=None).load()
    for folder in ("fish", "time", "kind"):
        shutil.rmtree(tmp_path / folder)
    flip(tmp_path / "rate/c/0")
    with pytest.warns(sf.StockflowWarning, match="3 chunks are missing or damaged"):
        sweep(lake, tmp_path)
    assert xr.open_zarr(tmp_path, chunks=None, consolidated=False).load().identical(whole)


def test_a_chunk_of_blanks_is_no_damage(tmp_path, rerun):
    model = sf.Model(stop=1)
    model.converter("unknown", np.nan)
    model.converter("k", 1)
    for _ in range(2):
        assert np.isnan(model.ensemble({"k": [0, 0]}, path=tmp_path)["unknown"]).all()
    assert rerun == [0, 1]


def test_results_outlive_a_change_of_folder_and_notice_a_later_loss(lake, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = sweep(lake, "runs.zarr")
    monkeypatch.chdir(tmp_path.parent)
    assert_array_equal(runs["fish"], sweep(lake)["fish"])
    for harm in (flip, Path.unlink):
        harm(tmp_path / "runs.zarr/fish/c/0/0/0")
        with pytest.raises(sf.StockflowError, match='part of "fish" is missing or damaged'):
            runs["fish"]


def test_a_read_only_store_is_read_and_not_written(lake, tmp_path):
    right = sweep(lake, tmp_path)["fish"]
    for file in contents(tmp_path):
        file.chmod(0o444)
    assert_array_equal(sweep(lake, tmp_path)["fish"], right)
    (tmp_path / "finished/c/1").unlink()
    before = contents(tmp_path)
    with pytest.raises(sf.StockflowError, match="read-only"):
        sweep(lake, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("harm", ["lost", "cut short"])
@pytest.mark.parametrize("file", ["fish/c/1/0/0", "stop reason/c/1", "final weather/c/2"])
def test_a_store_without_checksums_is_mended_too(released, file, harm):
    HARMS[harm](released / "drawn-finished.zarr" / file)
    with nullcontext() if harm == "lost" else pytest.warns(sf.StockflowWarning, match="missing or damaged"):
        runs, right = jobs.drawn(path=released / "drawn-finished.zarr"), jobs.drawn()
    assert_allclose(runs["fish"], right["fish"], rtol=1e-12)
    assert_array_equal(runs.final("weather"), right.final("weather"))
    assert_array_equal(runs.stop_reason, right.stop_reason)


def test_an_earlier_releases_store_notices_edits(released, monkeypatch):
    before, lake = contents(released), jobs.lake()
    monkeypatch.setattr(jobs, "RESPONSE", [0.5, 0.3])
    with pytest.raises(sf.StockflowError, match="holds another job"):
        jobs.wrapped(path=released / "wrapped-half.zarr")
    lake["effort"].equation = 0.11
    monkeypatch.setattr(jobs, "lake", lambda: lake)
    with pytest.raises(sf.StockflowError, match="equations or constants"):
        jobs.drawn(path=released / "drawn-half.zarr", threads=2)
    assert contents(released) == before


def test_a_store_that_was_compiled_otherwise_is_compared_once(lake, tmp_path, rerun):
    right = sweep(lake, tmp_path)["fish"]
    record = store_files.read_record(tmp_path)
    store_files.write_record(tmp_path, record | {"engine": "other", "job": record["job"] | {"equations": "other"}})
    for expected in ([0, 1, 2, 3, 4], []):
        rerun.clear()
        assert_array_equal(sweep(lake, tmp_path)["fish"], right)
        assert sorted(rerun) == expected


def test_numbers_that_another_release_got_otherwise_are_kept_with_a_warning(lake, tmp_path, monkeypatch):
    sweep(lake, tmp_path)
    store_files.open_arrays(tmp_path)["final fish"][:] = 7
    monkeypatch.setattr(store, "engine_digest", lambda: "later")
    with pytest.warns(sf.StockflowWarning, match="another version of stockflow, and this one gives other numbers"):
        assert (sweep(lake, tmp_path).final("fish") == 7).all()


# Each defines `weight`, whose result is the number put in place of VALUE.
SOURCES = {
    "comprehension": "W = [VALUE]\ndef weight(): return sum(W[i] for i in range(1))",
    "inner function": "W = VALUE\ndef weight(): return (lambda: (lambda: W)())()",
    "closure": "weight = (lambda w: lambda: w)(VALUE)",
    "default": "def weight(w=VALUE): return w",
    "keyword default": "def weight(*, w=VALUE): return w",
    "function attribute": "def weight(): return weight.w\nweight.w = VALUE",
    "array": "W = np.zeros(5000); W[2500] = VALUE\ndef weight(): return W.sum()",
    "shape": "W = np.zeros(6).reshape(VALUE, -1)\ndef weight(): return len(W)",
    "masked": "W = np.ma.array([1, 1], mask=[0, 2 - VALUE])\ndef weight(): return W.sum()",
    "objects": "W = np.array(['a', VALUE], dtype=object)\ndef weight(): return W[1]",
    "numpy number": "W = np.int32(VALUE)\ndef weight(): return W",
    "set": "W = {'a', 'b', VALUE}\ndef weight(): return 1 + (2 in W)",
    "frame": "W = pd.DataFrame({'w': [VALUE], 's': ['x']}, pd.to_datetime(['2020']))\ndef weight(): return W.w.iloc[0]",
    "data array": "W = xr.DataArray([VALUE], {'x': ['a']})\ndef weight(): return W.values[0]",
    "spline": "from scipy.interpolate import CubicSpline as C\nW = C([0, 1], [VALUE, 0])\ndef weight(): return W(0)",
    "attribute": "import types\nW = types.SimpleNamespace(w=VALUE)\ndef weight(): return W.w",
    "class attribute": "class A: w = VALUE\nclass B(A): pass\nb = B()\ndef weight(): return b.w",
    "slots": "class A: __slots__ = ['w']\na = A(); a.w = VALUE\ndef weight(): return a.w",
    "property": "class A:\n  @property\n  def w(self): return VALUE\na = A()\ndef weight(): return a.w",
    "method": "class A:\n  def get(self): return self.w\na = A(); a.w = VALUE; weight = a.get",
    "dataclass": "from dataclasses import dataclass\n@dataclass\nclass A: w: float\na = A(VALUE)\nweight = lambda: a.w",
    "locked": "import threading\nclass A: pass\nweight = lambda: a.w\na = A(); a.l = threading.Lock(); a.w = VALUE",
    "partial": "import functools\nweight = functools.partial(max, 0, VALUE)",
    "cached": "import functools\nW = VALUE\n@functools.cache\ndef weight(): return W",
    "vectorized": "W = VALUE\nv = np.vectorize(lambda x: W, otypes=[float])\ndef weight(): return v(0)",
    "module": "import types\nm = types.ModuleType('m'); m.w = VALUE\ndef weight(): return m.w",
    "helper": "import types\nm = types.ModuleType('m'); exec('W = VALUE\\nf = lambda: W', vars(m)); weight = m.f",
    "file": "FILE.write_text('VALUE')\ndef weight(): return float(FILE.read_text())",
}


def weighted(source, value, folder):
    """Only the member with k = 1 depends on the weight, and it is neither the first, the middle nor the last."""
    space = {"np": np, "pd": pd, "xr": xr, "FILE": folder / "weight.txt"}
    exec(source.replace("VALUE", str(value)) + "\ndef gain(k): return weight() if k == 1 else 0", space)
    model = sf.Model(stop=4, dt=1)
    model.flow("gain", sf.function(space["gain"])(model.converter("k", 0)), target=model.stock("s", 0))
    return lambda path: model.ensemble({"k": range(6)}, outputs="s", times=[], chunk_size=3, path=path).final("s")[1]


@pytest.mark.parametrize("kind", SOURCES)
def test_changed_data_behind_a_function_is_refused(tmp_path, kind, rerun):
    path = tmp_path / "runs.zarr"
    assert weighted(SOURCES[kind], 1, tmp_path)(path) == 4
    before = contents(path)
    assert weighted(SOURCES[kind], 1, tmp_path)(path) == 4
    assert len(rerun) == 6
    with pytest.raises(sf.StockflowError, match="data behind a Python function"):
        weighted(SOURCES[kind], 2, tmp_path)(path)
    assert contents(path) == before


def test_a_function_has_the_same_digest_in_every_process(tmp_path):
    script = f"""
        import pathlib, numpy as np, pandas as pd, xarray as xr
        from stockflow.simulation.fingerprints import contents_of, digest
        for source in {list(SOURCES.values())!r}:
            space = {{"np": np, "pd": pd, "xr": xr, "FILE": pathlib.Path("weight.txt")}}
            exec(source.replace("VALUE", "1"), space)
            print(digest(contents_of([space["weight"]])))
    """
    call = [sys.executable, "-c", textwrap.dedent(script)]
    first, second = (subprocess.check_output(call, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": n}) for n in "12")
    assert first.split() == second.split() and len(set(first.split())) == len(SOURCES)


def test_a_function_that_counts_and_remembers_still_resumes(tmp_path):
    source = "seen = []\ndef weight():\n  seen.append(0)\n  return VALUE"
    run = weighted(source, 1, tmp_path)
    assert run(tmp_path / "runs.zarr") == run(tmp_path / "runs.zarr") == 4


def test_data_that_no_digest_sees_is_caught_by_running_members_again(tmp_path, monkeypatch):
    model = sf.Model(stop=1)
    model.converter("y", sf.function(lambda k: k * float(os.environ["FACTOR"]))(model.converter("k", 0)))
    monkeypatch.setenv("FACTOR", "1")
    model.ensemble({"k": [1, 2]}, path=tmp_path)
    monkeypatch.setenv("FACTOR", "2")
    with pytest.raises(sf.StockflowError, match="data behind a Python function"):
        model.ensemble({"k": [1, 2]}, path=tmp_path)


def test_every_folder_can_exist_on_windows_and_macos(tmp_path):
    model = sf.Model(stop=1)
    names = ["aux", "NUL", "con", "com1", "LPT²", "a*b", "a|b", "ilk", "\u0131lk"]
    for number, name in enumerate(names):
        model.converter(name, number)
    model.module("prn").converter("x", [11, 12], dims=model.dimension("com2", 2))
    for _ in range(2):
        runs = model.ensemble({"aux": [0, 0]}, path=tmp_path)
        assert [runs[name][0, 0] for name in names] == list(range(9))
        assert runs.final("prn.x")[0].tolist() == [11, 12]
    folders = [path.name for path in tmp_path.iterdir()]
    assert not [name for name in folders if PureWindowsPath(name).is_reserved() or set(name) & set('*|<>:"?')]
    assert len({unicodedata.normalize("NFD", name).upper() for name in folders}) == len(folders)
    assert xr.open_zarr(tmp_path, chunks=None)["con~"][0, 0] == 2


def test_dates_are_stored_as_dates_and_belong_to_the_job(lake, tmp_path, monkeypatch):
    undated, days = store.ensemble_dataset, pd.date_range("2019-01-01", periods=21, freq="36h")
    monkeypatch.setattr(store, "ensemble_dataset", lambda *given: undated(*given).assign_coords(time=days))
    for _ in range(2):
        sweep(lake, tmp_path)
    assert_array_equal(xr.open_zarr(tmp_path, chunks=None)["time"], days)
    days += pd.Timedelta(days=365)
    with pytest.raises(sf.StockflowError, match="differs in its dates"):
        sweep(lake, tmp_path)


def test_results_do_not_read_another_job_that_took_their_place(tmp_path):
    model = sf.Model(stop=1)
    model.converter("k", 1)
    old = model.ensemble({"k": [1, 2]}, path=tmp_path / "runs.zarr")
    shutil.rmtree(tmp_path / "runs.zarr")
    model.ensemble({"k": [7, 8]}, path=tmp_path / "runs.zarr")
    with pytest.raises(sf.StockflowError, match="holds another job"):
        old.summary()
