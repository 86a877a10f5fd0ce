"""A large model's first run is interpreted, and gives the same bits as any other code."""

import gc
import itertools
import math

import numpy as np
import pytest

import stockflow as sf
from stockflow.backends import native

pytestmark = pytest.mark.filterwarnings("ignore::stockflow.StockflowWarning")

NUMBERS = [0.0, -0.0, 1.0, -2.5, math.inf, math.nan]
FORMS = [f"{{a}} {sign} {{b}}" for sign in ["+", "-", "*", "/", "<", "<=", ">", ">=", "=", "<>", "AND", "OR"]]
FORMS += ["MIN({a}, {b})", "MAX({a}, {b})", "-{a}", "ABS({a})", "SQRT({a})", "INT({a})", "NOT {a}", "{a}"]
FORMS += ["IF {a} THEN {b} ELSE 7", "({a} < {b}) * ({a} < {b}) + 3"]


def plain_code(model, **options):
    return model.simulation(**options)._run.compiled.kernel._plain


def assert_same_bits(model, **options):
    ours, reference = (model.run(backend=name, **options).to_pandas().to_numpy() for name in ("native", "reference"))
    np.testing.assert_array_equal(ours, reference)
    np.testing.assert_array_equal(np.signbit(ours[ours == 0]), np.signbit(reference[ours == 0]))


def test_every_operation_on_awkward_numbers():
    model = sf.Model(stop=1, dt=1)
    for place, number in enumerate(NUMBERS):
        model.stock(f"x{place}", number)
    pairs = itertools.product(range(len(NUMBERS)), repeat=2)
    for place, (form, (a, b)) in enumerate(itertools.product(FORMS, pairs)):
        model.converter(f"y{place}", form.format(a=f"x{a}", b=f"x{b}"))
    assert_same_bits(model)
    assert isinstance(plain_code(sf.Model(stop=1)), native._Code)  # a small model does not wait for the interpreter
    assert isinstance(plain_code(model), native._Interpreted)


def chain(*extras):
    model = sf.Model(stop=2, dt=0.5)
    age = model.dimension("age", 4)
    model.converter("later", "IF age = 4 THEN TIME ELSE later[age + 1] * 2 + age", dims=age)
    for place in range(12):
        stock = model.stock(f"s{place}", place + 1, non_negative=True)
        model.flow(f"f{place}", f"s{(place + 1) % 12} / 3 + later[2] / 50", source=stock)
        for part in range(4):
            model.converter(f"shown{place}_{part}", f"f{place} * {part + 2}")
    for place, extra in enumerate(extras):
        model.converter(f"extra{place}", extra)
    return model


@pytest.mark.parametrize("method", ["euler", "rk4"])
@pytest.mark.parametrize("extras", [(), ("EXP(s1)", "SUM(later[*])", "DELAY(s2, 1)", " + ".join(["s3"] * 1500))])
def test_loops_stages_and_statements_that_need_machine_code(method, extras):
    assert_same_bits(chain(*extras), method=method)


@pytest.mark.parametrize("extras", [(), ("EXP(s1)",)])
def test_a_stepper_keeps_its_bytecode_alive(extras):
    run = chain(*extras).simulation()._run
    state, expected = run.state.copy(), chain(*extras).run()["s0"][-1]
    offset, start = run.compiled.catalog.find("s0").offset, run.compiled.kernel.procedure("step", state)
    del run
    gc.collect()
    litter = [bytes(size) for size in range(8, 20_000, 8)]
    for _ in range(4):
        start()
    assert state[offset] == expected
    del litter
