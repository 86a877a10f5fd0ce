"""The method for stiff models: Gear's backward differentiation formulas of orders 1 to 5, in Nordsieck's form.

The last step's polynomial is the method's whole memory. It is carried forward to predict the next step's, and Newton's
method finds the multiple of a fixed polynomial that corrects it. Unlike a Rosenbrock method it keeps its order however
stiff the model is, and one Jacobian serves for many steps.
"""

from __future__ import annotations

import math
from itertools import accumulate
from operator import mul

import numpy as np
from numpy.typing import NDArray

from stockflow.program.arithmetic import added, exp, log
from stockflow.program.statements import If, Run, Statement, Store, While
from stockflow.program.terms import Buffer, Read, Role, Term, clamp, equal, maximum, minimum, select, term
from stockflow.schedule.continuous.workspace import DEGREE, Workspace, assign
from stockflow.schedule.jacobian import Linearized

# For each order q, the coefficients of (1 + x) (1 + x / 2) ... (1 + x / q), which is 0 at the q steps before.
CORRECTORS = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [1, 1, 0, 0, 0, 0],
        [1, 3 / 2, 1 / 2, 0, 0, 0],
        [1, 11 / 6, 1, 1 / 6, 0, 0],
        [1, 25 / 12, 35 / 24, 5 / 12, 1 / 24, 0],
        [1, 137 / 60, 15 / 8, 17 / 24, 1 / 8, 1 / 120],
    ]
)

_MOST_ITERATIONS = 4
_CONVERGED = 0.1  # of the tolerance
_STALE_SHIFT, _STALE_STEPS = 0.3, 20  # after so large a change or so many steps, the Jacobian is worked out again
_CAUTION = 6  # a step aims at an error of one part in this of the tolerance
_WORTH_CHANGING, _GROW = 1.25, 10


class Stiff:
    def __init__(self, work: Workspace, system: Linearized) -> None:
        self._work, self._system = work, system
        if work.tangents is not None:  # the tangents converge under the same factors as the levels
            work.tangents.fixed.add(system.matrix)
        self._table = self._data("correctors", CORRECTORS)
        self._factorials = self._data("factorials", np.cumprod([1.0, *range(1, DEGREE + 1)]))
        self.order, self._wait, self._failures, self._age = (work.cell(n) for n in ("order", "wait", "failures", "age"))
        self._predicted, self._correction, self._earlier = (
            work.scratch[:2],
            work.array("correction"),
            work.array("earlier"),
        )
        self._has_converged, self._contraction = work.cell("has converged"), work.cell("contraction")

    def begin(self) -> list[Statement]:
        """With no memory, at order 1."""
        return assign((self.order, 0), (self._age, math.inf))

    def step(self, if_good: list[Statement]) -> list[Statement]:
        """Try a step, keep it if it is good, and choose the length and order of the next."""
        work, order = self._work, self.order
        forget = work.begin_step(work.h, [work.h * work.latest_rate]) + assign((order, 1), (self._wait, 2))
        predicted = [*self._predicted, *map(self._carried, range(2, DEGREE + 1))]
        corrected = [part + self._corrector(order, j) * self._correction for j, part in enumerate(predicted)]
        keep = [
            work.each(*zip(work.powers, corrected, strict=True), (work.rate, work.powers[1] * (1 / work.h))),
            *assign((work.origin, work.landing), (work.length, work.h), (self._failures, 0)),
            *self._adapt(),
            *if_good,
            *work.go_on(),
        ]
        return [
            If(~order, forget),
            *self._predict(),
            *self._correct(),
            Store(work.error, select(self._has_converged, work.error / (order + 1), math.inf)),
            *(work.derive(work.landing) + work.check_reach if work.check_reach else []),
            If(work.is_good, keep),
            If(~work.is_good, self._retreat()),
        ]

    def _carried(self, power: int) -> Term:
        """A coefficient of the polynomial, once it is stretched to the new length and its origin is one step on."""
        work = self._work
        stretches = accumulate([work.h / work.length] * DEGREE, mul, initial=term(1))
        parts = zip(work.powers, stretches, strict=True)
        return added(part * (stretch * math.comb(k, power)) for k, (part, stretch) in enumerate(parts) if k >= power)

    def _predict(self) -> list[Statement]:
        """Newton's method needs only the value and the slope."""
        work, (value, slope) = self._work, self._predicted
        predict = work.each(
            (value, self._carried(0)), (slope, self._carried(1)), (work.level, value), (self._correction, 0)
        )
        return [predict, Store(self._wait, select(abs(work.h / work.length - 1) > 1e-3, self.order + 1, self._wait))]

    def _correct(self) -> list[Statement]:
        """Newton's method, with factors that may be some steps old. It leaves the correction's size in `error`."""
        work, system, contraction = self._work, self._system, self._contraction
        iterations, change, last_change = (work.cell(name) for name in ("iterations", "change", "last change"))
        shift, vector = self._corrector(self.order, 1) / work.h, system.vector[work.index,]
        is_stale = (self._age > _STALE_STEPS) | ~(abs(system.shift / shift - 1) < _STALE_SHIFT)
        refresh = [*system.procedures["jacobian"], Store(system.shift, shift), *system.procedures["factor"]]
        residual = work.rate - self._predicted[1] * (1 / work.h) - self._correction * shift
        damped = vector * (2 / (1 + system.shift / shift))  # halfway between what is right for slow and for fast levels
        iterate = [
            *work.derive(work.landing),
            If(is_stale, [*refresh, *assign((self._age, 0), (contraction, 1))]),
            work.each((vector, residual)),
            Run("solve"),
            work.each(
                (self._correction, self._correction + damped), (work.level, self._predicted[0] + self._correction)
            ),
            Store(last_change, change),
            *work.measure(change, vector),
            Store(contraction, select(iterations, maximum(0.3 * contraction, change / last_change), contraction)),
            Store(self._has_converged, change * minimum(1, contraction) <= _CONVERGED),
            Store(iterations, select(change < 2 * last_change, iterations + 1, _MOST_ITERATIONS)),
        ]
        return [
            *assign((iterations, 0), (change, math.inf), (self._has_converged, 0), (self._age, self._age + 1)),
            While(~self._has_converged & (iterations < _MOST_ITERATIONS), iterate),
            Store(work.error, change),
            If(iterations > 1, work.measure(work.error, self._correction)),
        ]

    def _adapt(self) -> list[Statement]:
        """Once the length has stood for a step more than the order, take the order that allows the longest step."""
        work, order, top = self._work, self.order, self._work.array("top")
        lower, higher, best = (work.cell(f"{name} growth") for name in ("lower", "higher", "best"))
        highest: Term = work.powers[DEGREE]
        for power in range(1, DEGREE):
            highest = select(equal(order, power), work.powers[power], highest)
        same = _growth(work.error, order)
        choose = [
            work.each((top, highest * self._factorials[order - 1,])),
            *work.measure(lower, top),
            *work.measure(higher, self._correction - self._earlier),
            Store(lower, select(order > 1, _growth(lower, order - 1), 0)),
            Store(higher, select(order < DEGREE, _growth(1.5 * higher / (order + 2), order + 1), 0)),
            *assign((best, maximum(same, maximum(lower, higher))), (self._wait, 2)),
            If(
                (best > _WORTH_CHANGING) | (best < 0.9),
                [
                    If(equal(best, lower), self._change_order(order - 1, order - 1, -top)),
                    If(
                        equal(best, higher) & (higher > lower),
                        self._change_order(order + 1, order, self._correction / (order + 1)),
                    ),
                    Store(work.next_h, work.h * minimum(best, _GROW)),
                ],
            ),
        ]
        return [
            *assign((self._wait, self._wait - 1), (work.next_h, minimum(work.next_h, _GROW * work.h))),
            If(self._wait <= 0, choose),
            If(equal(self._wait, 1), [work.each((self._earlier, self._correction))]),
        ]

    def _change_order(self, new: Term, basis: Term, amount: Term) -> list[Statement]:
        """Make the polynomial pass through one more or one fewer of the steps before, and still through the rest."""
        powers = self._work.powers[1:]
        changed = [
            (part, select(j < new, part + amount * self._corrector(basis, j), 0)) for j, part in enumerate(powers)
        ]
        return [self._work.each(*changed), *assign((self.order, new), (self._wait, self.order + 1))]

    def _retreat(self) -> list[Statement]:
        """A fresh Jacobian may be all that Newton's method lacks. After repeated failures the memory is suspect."""
        work, order = self._work, self.order
        shrink = clamp(_growth(work.error, order), select(order > 1, 0.1, 1e-3), 0.9)
        factor = select(work.error < math.inf, shrink, select(self._age, 0.99, 0.25))
        return assign(
            (work.next_h, work.h * factor),
            (self._age, select(self._has_converged, self._age, math.inf)),
            (self._failures, self._failures + 1),
            (order, select(self._failures > 3, 0, order)),
        )

    def _corrector(self, order: Term, power: int) -> Read:
        return self._table[order, term(power)]

    def _data(self, name: str, values: NDArray[np.float64]) -> Buffer:
        self._work.layout.place([buffer := Buffer(f":solver {name}", Role.CLOCK, values.shape)])
        buffer.data = values
        return buffer


def _growth(error: Term, order: Term) -> Term:
    """How much longer a step of this order could have been."""
    return exp(log(_CAUTION * error + 1e-12) / -(order + 1))
