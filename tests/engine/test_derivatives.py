"""The derivative of every operation, against differences."""

import math

import numpy as np
import pytest

from stockflow.backends.reference import as_function
from stockflow.program.derivatives import ZERO, derivative, implicit_derivative
from stockflow.program.layout import Layout
from stockflow.program.operations import OPERATIONS
from stockflow.program.terms import Buffer, Fold, Index, Invoke, Read, Role, maximum, minimum, op, select, term

POINT, SPEEDS = Buffer("point", Role.INPUT, (3,)), Buffer("speeds", Role.INPUT, (3,))
X, Y, Z = (POINT[term(place),] for place in range(3))
LAYOUT = Layout([POINT, SPEEDS], [], [], set())

BINARY = {"+", "-", "*", "/", "scale", "min", "max", "hash", "<", "<=", ">", ">=", "==", "!=", "and", "or", "fmod"}
BINARY |= {"atan2", "pow", "gammainc", "gammaincinv", "pdtr", "binom", "poch"}
ARGUMENTS = dict.fromkeys(OPERATIONS, (0.6,)) | dict.fromkeys(BINARY, (2.3, 0.7)) | {"pdtrik": (0.4, 3.1)}
ARGUMENTS |= dict.fromkeys(("select", "betainc", "betaincinv"), (2.3, 1.7, 0.4))
ARGUMENTS |= dict.fromkeys(("bdtrik", "nbdtrik"), (0.4, 9.3, 0.35))
del ARGUMENTS["hash"]


def tangent(value):
    return derivative(value, lambda node: SPEEDS[node.operands] if getattr(node, "buffer", None) is POINT else None)


def at(value, point, speeds=(1, 0, 0)):
    state = LAYOUT.allocate()
    state[LAYOUT.span(POINT)][: len(point)], state[LAYOUT.span(SPEEDS)] = point, speeds
    return as_function(value, LAYOUT)(state.data)


def assert_matches_differences(value, point):
    speeds, step = np.array([0.7, -0.4, 0.2]), 1e-4
    behind, here, ahead = (at(value, point + side * step * speeds[: len(point)]) for side in (-1, 0, 1))
    assert at(tangent(value), point, speeds) == pytest.approx((ahead - behind) / (2 * step), rel=1e-6, abs=1e-8)
    bend = (ahead - 2 * here + behind) / step**2
    assert at(tangent(tangent(value)), point, speeds) == pytest.approx(bend, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_every_operation_has_a_first_and_a_second_derivative(name):
    point = ARGUMENTS[name]
    assert_matches_differences(op(name, *(X, Y, Z)[: len(point)]), point)


@pytest.mark.parametrize("name", ["+", "*", "min", "max"])
@pytest.mark.parametrize("point", [(0.5, 2, -1), (0, 2, -1)])
def test_reductions(name, point):
    cell = POINT[(index := Index(3)),]
    assert_matches_differences(Fold(name, index, cell + cell**3), point)


@pytest.mark.parametrize(
    ("value", "point", "speeds", "slope"),
    [
        (X**2.5, (0,), (1, 0, 0), 0),
        (X**Y, (0, 0), (1, 0, 0), 0),
        (X**Y, (0, 2), (1, 1, 0), 0),
        (X**Y, (-2, 3), (1, 0, 0), 12),
        (op("sqrt", X), (0,), (1, 0, 0), math.inf),
        (op("sqrt", X) + Y, (0, 1), (0, 1, 0), 1),
        (op("sqrt", X) * Y, (0, 0), (0, 1, 0), 0),
        (1 / (1 + op("exp", X)), (1000,), (1, 0, 0), 0),
        (select(X > 0, op("log", X), 3 * X), (-1,), (1, 0, 0), 3),
        (minimum(2 * X, Y / 0.0), (1, 1), (1, 0, 0), 2),
        (maximum(0, X), (0,), (1, 0, 0), 1),
        (maximum(0, X), (0,), (-1, 0, 0), 0),
        (minimum(2 * X, 5 * X), (0,), (1, 0, 0), 2),
        (abs(X), (0,), (-1, 0, 0), 1),
    ],
)
def test_slopes_at_kinks_zeros_and_infinities(value, point, speeds, slope):
    assert at(tangent(value), point, speeds) == slope


def test_a_zero_tangent_still_has_a_second_derivative():
    assert at(tangent(tangent(op("sqrt", 1 + X * X))), (0,)) == 1


def test_what_cannot_move_is_folded_away():
    fixed = Read(SPEEDS, (X,))
    assert tangent(select(X > 0, fixed, 2) * (X // 2) + op("hash", X, Y)) is ZERO


@pytest.mark.parametrize(("x", "slope"), [(2.0, 4), (1e-20, 0), (0.0, 0)])
def test_a_python_function_is_differenced_from_inside_its_domain(x, slope):
    value = Invoke(lambda x: 1 + 3 * x + x * x if x >= 0 else math.nan, (X,))
    assert at(tangent(value), (x,)) == pytest.approx(3 + slope, rel=1e-6)


def test_a_solution_moves_so_as_to_keep_its_residual_at_zero():
    cube_root = SPEEDS[term(2),]
    slope = implicit_derivative(cube_root**3 - X, cube_root, lambda node: term(1) if node is X else None)
    assert at(slope, (8,), (0, 0, 2)) == pytest.approx(1 / 12)
