"""What native code is handed, and what it needs of llvmlite."""

import ctypes
import subprocess
import sys

import numpy as np
import pytest

import stockflow as sf
from stockflow.backends.lanes import lane_kernel


def tank():
    model = sf.Model(stop=10)
    model.flow("rain", 2, target=model.stock("tank", 0))
    return model.simulation()


def misaligned(like):
    raw = np.zeros(like.nbytes + 1, np.uint8)
    return raw[1:].view(np.float64).reshape(like.shape)


def read_only(like):
    copy = like.copy()
    copy.flags.writeable = False
    return copy


SPOILERS = [
    ("float64", lambda like: like.astype(np.float32)),
    ("float64", lambda like: like.astype(like.dtype.newbyteorder())),
    ("contiguous", lambda like: np.repeat(like, 2, axis=-1)[..., ::2]),
    ("aligned", misaligned),
    ("writable", read_only),
]


def on_lanes(steps, cells=lambda cells: cells, states=np.copy, rows=np.copy):
    simulation = tank()
    compiled = simulation._run.compiled
    blank = states(np.array([compiled.blank_state(simulation._run.settings)] * 3))
    wanted = np.array([compiled.catalog.find(name).offset for name in ("tank", "rain")])
    kept = rows(np.full((3, len(steps), 2), np.nan))
    lane_kernel(compiled.program).run(blank, kept, cells(wanted), steps, np.int32(10), ctypes.c_bool())
    return kept


@pytest.mark.parametrize("kind", ["int32", "uint32", "int16", ">i8"])
def test_steps_and_cells_may_be_integers_of_any_width(kind):
    kept = on_lanes(np.array([0, 3, 4, 10], kind), cells=lambda cells: np.repeat(cells.astype(kind), 2)[::2])
    assert kept.tolist() == [[[0, 2], [6, 2], [8, 2], [20, 2]]] * 3


def test_steps_that_are_not_whole_are_refused():
    with pytest.raises(TypeError, match="float64"):
        on_lanes(np.array([0, 2.5]))


@pytest.mark.parametrize(("lacking", "spoil"), SPOILERS)
def test_an_array_that_native_code_cannot_write_is_refused(lacking, spoil):
    simulation = tank()
    kernel, state, rows = simulation._run.compiled.kernel, simulation._run.state, simulation._run.rows
    for attempt in (
        lambda: kernel.procedure("refresh", spoil(state)),
        lambda: kernel.stepper(spoil(state), rows, 0),
        lambda: kernel.stepper(state, spoil(rows), 0),
        lambda: on_lanes(np.arange(3), states=spoil),
        lambda: on_lanes(np.arange(3), rows=spoil),
    ):
        with pytest.raises(TypeError, match=f"is not {lacking}$"):
            attempt()


def test_native_code_needs_no_initialize_in_llvmlite(tmp_path):
    script = """
import llvmlite.binding as llvm, stockflow as sf
try:
    llvm.initialize()
except (RuntimeError, AttributeError):
    pass
vars(llvm).pop("initialize", None)
print(type(sf.load("epidemic").simulation()._run.compiled.kernel).__name__)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == "NativeKernel", done.stderr
