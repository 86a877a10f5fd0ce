"""The derivative of a step through each builtin, against differences. A new builtin is called without being listed."""

import math

import numpy as np
import pytest

import stockflow as sf
from stockflow.expand.library import BUILTINS
from stockflow.program.terms import Role
from stockflow.simulation.internal import run_of

ARGUMENTS = {"Array": "v[*]", "Curve": "curve", "int": "2"}  # numbers are the elements of v in turn
SPECIAL = {
    "allocate": "ALLOCATE(v[1], 2, v[*], w[*], v[2], 3)",
    "binomial": "BINOMIAL(9, v[1])",
    "counter": "COUNTER(v[1], 5)",
    "date": "DATE(2020, 1, 2)",
    "expbound": "EXPBOUND(v[1], v[2], v[3], v[4])",
    "if": "IF v[1] > v[2] THEN v[3] ELSE v[4]^2",
    "if then else": "IF_THEN_ELSE(v[1] < v[2], v[3]^2, v[4])",
    "interpolate": "INTERPOLATE(v[*], 1 + v[1])",
    "irr": "IRR(IF TIME = 0 THEN -0.5 ELSE v[1], 0)",
    "lookupinv": "LOOKUPINV(curve, v[4])",
    "lookuprandom": "LOOKUPRANDOM(curve, 1, v[1], v[4])",
    "mod": "v[4] MOD v[1]",
    "normalpink": "NORMALPINK(v[1], v[2], 3 + v[3])",
    "not": "NOT v[1]",
    "percentile": "PERCENTILE(v[*], 100 * v[1])",
    "pulse": "PULSE(v[1], 1, 9)",
    "runcumtarget": "SAFEDIV(1, RUNCUMTARGET(v[1], 1.1 * v[1]))",
    "runmin": "RUNMIN(-v[1])",
    "time in": "TIME_IN(60)",
    "rank": "RANK(v[*], 2)",
}
# These give whole numbers, or values from before the step.
FLAT = """
< <= <> = > >= and binomial combinations date delay endval factorial geometric history init int isnan montecarlo
negbinomial not or permutations poisson rank round size switch time_in
"""


def call(name):
    if name in SPECIAL:
        return SPECIAL[name]
    if not name[0].isalpha() or name in ("and", "or"):
        return f"v[1] {name} v[2]"
    kinds = BUILTINS[name].kinds[: BUILTINS[name].required or 1]
    if kinds == ("Curve",):
        kinds += ("Term", "Term")
    arguments = [ARGUMENTS.get(kind, f"v[{place % 4 + 1}]") for place, kind in enumerate(kinds)]
    return f"{name.replace(' ', '_')}({', '.join(arguments)})"


# The rest take no numbers, or report on conveyors, marks and loops, which have no derivative.
NAMES = [name for name, each in BUILTINS.items() if each.kinds and not each.kinds[0].startswith("Named")] + ["python"]


def slopes():
    """For each builtin, the exact and the differenced slopes of all that it changes in one step of Heun's method."""
    model = sf.Model(start="2020-01-01", stop="2020-01-03", dt=0.25, method="rk2", time_unit="day")
    place = model.dimension("place", 4)
    v = model.stock("v", [0.31, 0.47, 0.62, 0.83], dims=[place])
    model.converter("w", "v * v", dims=[place])
    model.flow("drift", 0.1 * v * (1 - v), target=v)
    model.graphical("curve", v[1], x=[0, 0.4, 0.7, 1], y=[0, 0.3, 1.1, 1.2])
    owners = {}
    for number, name in enumerate(NAMES):
        equation = sf.function(math.hypot)(v[1], v[2]) if name == "python" else call(name)
        total = model.stock(f"total {number}", 0)
        owners[name] = total, model.flow(f"call {number}", equation, target=total)
    simulation = model.simulation(seed=1)
    simulation.run_to(1)
    compiled, start = run_of(simulation).compiled, run_of(simulation).state
    layout, length = compiled.layout, len(start)
    direction = np.zeros(length)
    direction[layout.levels] = np.random.default_rng(0).uniform(-1, 1, len(direction[layout.levels]))
    for total, _ in owners.values():
        cell = layout.span(compiled.network.values[total])
        start[cell] = direction[cell] = 0

    def stepped(kernel, state):
        with compiled.calling():
            kernel.procedure("refresh", state)()
            kernel.procedure("step", state)()
        return state

    def differenced(step):
        ahead, behind = (stepped(compiled.kernel, start + move * direction) for move in (step, -step))
        with np.errstate(invalid="ignore"):  # some cells hold infinity
            return (ahead - behind) / (2 * step)

    exact = stepped(compiled.tangent_kernel(length), np.concatenate([start, direction]))[length:]
    fine, coarse = differenced(1e-6), differenced(1e-2)
    kept = [b for b in compiled.network.buffers if b.role in (Role.LEVEL, Role.MEMORY) and not b.extents]
    cells = {
        name: np.concatenate([np.arange(length)[layout.span(b)] for b in kept if id(b.owner) in map(id, variables)])
        for name, variables in owners.items()
    }
    return {name: (exact[own], (coarse if name == "irr" else fine)[own]) for name, own in cells.items()}


@pytest.mark.filterwarnings("ignore::stockflow.StockflowWarning")
def test_the_derivative_of_each_builtin_is_that_of_its_values():
    found = slopes()
    wrong = {
        name: (exact, differenced)
        for name, (exact, differenced) in found.items()
        if not np.allclose(exact, differenced, rtol=1e-3 if name == "irr" else 1e-6)  # IRR stops at six digits
    }
    assert not wrong
    flat = {name.replace(" ", "_") for name, (exact, _) in found.items() if not exact.any()}
    assert not flat ^ set(FLAT.split())
