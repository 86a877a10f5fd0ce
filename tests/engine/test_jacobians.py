"""The sparse Jacobian and its factors, against differences and NumPy, on every back end."""

import numpy as np
import pytest

import stockflow as sf
from stockflow.backends.jit import MachineCode
from stockflow.backends.lane_ir import LaneEmitter
from stockflow.backends.native import external_symbols
from stockflow.backends.reference import as_function
from stockflow.backends.selection import make_kernel
from stockflow.network.ordering import dependency_graph, order
from stockflow.program.layout import Layout
from stockflow.program.procedures import Program
from stockflow.schedule import jacobian, sparsity
from stockflow.schedule.elimination import Elimination
from stockflow.schedule.sparse_lu import SparseLU
from stockflow.schedule.sparsity import Pattern, TooDense, colouring
from stockflow.simulation.internal import run_of


def on_lanes(program, names, states):
    emitter = LaneEmitter(program.layout, len(states))
    for name, statements in program.procedures.items():
        emitter.procedure(name, statements)
    symbols, _kept = external_symbols(emitter)
    code, room = MachineCode(emitter.text(), symbols), np.zeros(np.size(states) + 8)
    lanes = room[-room.ctypes.data // 8 % 8 :][: np.size(states)].reshape(-1, len(states))
    lanes[:] = np.transpose(states)
    for name in names:
        code.function(f"sf.{name}", None, np.ctypeslib.ctypes.c_void_p)(lanes.ctypes.data)
    return lanes.T


def on_every_back_end(layout, procedures, names, states):
    """The states after these procedures. All back ends must agree to the last bit."""
    program = Program(layout, {"step": [], **procedures})
    results = on_lanes(program, names, states)
    for backend in ("native", "reference"):
        kernel = make_kernel(program, backend)
        for state, expected in zip(np.array(states), results, strict=True):
            for name in names:
                kernel.procedure(name, state)()
            np.testing.assert_array_equal(state, expected)
    return results


@pytest.mark.parametrize(("size", "density"), [(1, 1), (3, 1), (5, 0.2), (30, 0), (12, 1), (60, 0.03), (40, 0.12)])
def test_factors_solve_as_numpy_does(size, density):
    generator, layout = np.random.default_rng(size), Layout([], [], [], set())
    pattern = Pattern(*np.nonzero(generator.random((size, size)) < density))
    lu = SparseLU(Elimination(pattern, size, 10_000), layout, size)
    states, expected = [], []
    for shift in (15, 40):
        matrix, vector, state = np.zeros((size, size)), generator.normal(size=size), layout.allocate()
        layout.view(state, lu.matrix)[lu.places(pattern)] = matrix[pattern] = generator.normal(size=len(pattern.rows))
        state[layout.span(lu.vector)], state[layout.span(lu.shift.buffer)] = vector, shift
        states.append(state)
        expected.append(np.linalg.solve(shift * np.eye(size) - matrix, vector))
    results = on_every_back_end(layout, {"factor": lu.factor, "solve": lu.solve}, ["factor", "factor", "solve"], states)
    np.testing.assert_allclose(results[:, layout.span(lu.vector)], expected, rtol=1e-11)


def test_a_chain_and_a_star_gain_no_entries_and_a_chain_needs_three_colours():
    chain = Pattern(*np.nonzero(abs(np.subtract.outer(*[np.arange(200)] * 2)) <= 1))
    star = Pattern(np.zeros(199, int), np.arange(1, 200))
    assert [len(Elimination(pattern, 200, 1000).later) for pattern in (chain, star)] == [199, 199]
    assert colouring(chain, 200).max() == 2
    with pytest.raises(TooDense):
        Elimination(chain, 200, 500)


def linearized(model):
    """The model's `Linearized`, its layout, and its state at the start with room for more."""
    run = run_of(model.simulation(method="RK45"))
    network, layout = run.compiled.network, run.compiled.layout
    steps = order(dependency_graph([formula for formula in network.formulas if not formula.held]))
    near = jacobian.Linearized(network, layout, steps, network.rates, lambda equation: equation.value)
    return near, run


def arrayed(rate, size=6, **converters):
    model = sf.Model(start=1, stop=2, dt=1)
    place = model.dimension("place", size)
    x = model.stock("x", np.linspace(1.1, 3.3, size), dims=[place])
    model.converter("k", np.linspace(2, 1, size), dims=[place])
    for name, equation in converters.items():
        model.converter(name, equation, dims=[place])
    model.flow("change", rate, target=x, dims=[place])
    return model


def searching():
    model = arrayed("-found")
    x = model["x"]
    model.converter("found", sf.root(lambda y: y**3 + y - x, 0, 9) + sf.argmax(lambda v: x * sf.log(v) - v**2, 0.1, 9))
    return model


MODELS = {  # each with the number of entries in its Jacobian
    "local": (lambda: arrayed("-k * x^2 * SIN(TIME)"), 6),
    "only time": (lambda: arrayed("EXP(-TIME)"), 0),
    "neighbours": (lambda: arrayed("x[place - 1] * x[place + 1] - x", 20), 20 + 2 * 19),
    "births": (lambda: arrayed("IF place = 1 THEN SUM(k[*] * x[*]^2) ELSE x[place - 1] - x"), 6 + 2 * 5),
    "mirrored": (lambda: arrayed("x[7 - place]^2"), 6),
    "picked by data": (lambda: arrayed("x[INT(k + 1)]^2"), 36),
    "recurrence": (lambda: arrayed("-passed", passed="IF place = 1 THEN x ELSE passed[place - 1] * x / k"), 21),
    "shared": (lambda: arrayed("x * MAX(x[*]) / PROD(x[*])"), 36),
    "allocated": (lambda: arrayed("ALLOCATE(x[1] + 4, place, x[*], k[*], 2, 3)", 32), 33 * 32),
    "searched": (searching, 6),
    "crowded": (lambda: arrayed("x * (1 - SUM(k[*] * x[*]^2) / 99)", 40), 3 * 40),
    "nested sums": (lambda: arrayed("SUM(share[*]) / 9 - x", 40, share="x^2 / SUM(SIN(TIME * x[*]) + 2)"), 5 * 40),
    "smoothed": (lambda: arrayed("SMTH3(x^2, k, 1) - x", 2), 2 * 8),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_jacobian_is_that_of_the_rates(name, monkeypatch):
    monkeypatch.setattr(sparsity, "_SEEDS_AT_ONCE", 5)
    patterns = []
    monkeypatch.setattr(jacobian, "colouring", lambda *given: patterns.append(given[0]) or colouring(*given))
    build, entries = MODELS[name]
    near, run = linearized(build())
    compiled, layout = run.compiled, run.compiled.layout

    def rates(cell, move):
        state = np.concatenate([run.state, np.zeros(layout.size - len(run.state))])
        state[cell] += move
        compiled.call("derive", state)
        return state[compiled.program.rates], state

    cells = range(layout.levels.start, layout.levels.stop)
    slopes = np.transpose([(rates(cell, 1e-5)[0] - rates(cell, -1e-5)[0]) / 2e-5 for cell in cells])
    state, size = rates(0, 0)[1], len(slopes)
    state[layout.span(near.shift.buffer)] = 50
    vectors = np.random.default_rng(0).normal(size=(2, size))
    states = np.array([state, state])
    states[:, layout.span(near.vector)] = (50 * np.eye(size) - slopes).dot(vectors.T).T
    results = on_every_back_end(layout, near.procedures, ["jacobian", "jacobian", "factor", "solve"], states)
    np.testing.assert_allclose(results[:, layout.span(near.vector)], vectors, atol=1e-8)
    assert len(patterns[0].rows) == entries


def test_a_model_that_is_stiff_only_through_a_total_shows_it():
    near, run = linearized(arrayed("1 - 50 * SUM(x[*])", 40))
    layout = run.compiled.layout
    states = [np.concatenate([run.state, np.zeros(layout.size - len(run.state))])] * 2
    state = on_every_back_end(layout, near.procedures, ["jacobian"], states)[0].copy()
    assert as_function(near.fastest, layout)(state.data) == 50 * 40
