"""The method for models that are not stiff: a Runge-Kutta pair of orders 5 and 4, with an interpolant of order 4."""

from __future__ import annotations

from stockflow.program.arithmetic import added, over, sqrt, weighted
from stockflow.program.statements import If, Run, Statement, Store, count_stores, unrolled
from stockflow.program.terms import Term, clamp, maximum, select, term
from stockflow.schedule.continuous.workspace import Workspace, assign

# fmt: off
# Tsitouras (2011), Runge-Kutta pairs of order 5(4) satisfying only the first column simplifying assumption.
# The last stage lies at the result, and so gives the first slope of the next step.
STAGES = (  # the weights on earlier slopes, for each stage after the first
    (0.161,),
    (-0.008480655492356989, 0.335480655492357),
    (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
    (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
    (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383),
    (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774),
)
TIMES = (0.161, 0.327, 0.9, 0.9800255409045097, 1, 1)
ERROR = (-0.0017800110522257771, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
         0.5823571654525552, -0.45808210592918697, 1 / 66)
INTERPOLANT = (  # for the powers 2 to 4, the weights on how far each later slope is from the first
    (0.1317, 3.9302962368947516, -12.411077166933676, 37.50931341651104, -27.896526289197286, 1.5),
    (-0.2234, -5.941033872131505, 30.33818863028232, -88.1789048947664, 65.09189467479366, -4),
    (0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928, -34.87065786149661, 2.5),
)
# fmt: on

_FEW_STORES = 32
_SAFETY, _SHRINK, _GROW = 0.9, 0.2, 8


class Explicit:
    def __init__(self, work: Workspace) -> None:
        self._work = work
        self._slopes = [work.latest_rate, *work.scratch[: len(STAGES) - 1], work.rate]

    def attempt(self, derive: list[Statement]) -> list[Statement]:
        """It leaves the result in the levels and the rates, sets `error`, and changes nothing that is kept."""
        work, h, slopes = self._work, self._work.h, self._slopes
        statements: list[Statement] = []
        for stage, (weights, time) in enumerate(zip(STAGES, TIMES, strict=True)):
            # The newest slope is added last, so that the rest of the sum need not wait for it.
            earlier = work.latest + h * weighted(weights[:-1], slopes[:stage]) if stage else work.latest
            kept = [(slopes[stage], work.rate)] if stage else []
            statements.append(work.each(*kept, (work.level, earlier + h * weights[-1] * slopes[stage])))
            statements += work.derive(work.end + h * time)
        statements += work.measure(work.error, h * weighted(ERROR, slopes)) + work.check_reach
        if count_stores(derive) > _FEW_STORES:
            return statements
        # A small model's stages wait on one another, so they are written as one stretch that keeps to registers.
        in_line = [part for each in statements for part in (derive if isinstance(each, Run) else [each])]
        return [If(term(1), unrolled(in_line))]

    def step(self, if_good: list[Statement]) -> list[Statement]:
        """Run the procedure "explicit", which is `attempt`. Keep a good step, and choose the length of the next."""
        work, h, (first, *later) = self._work, self._work.h, self._slopes
        bends = [h * weighted(row, [slope - first for slope in later]) for row in INTERPOLANT]
        keep = [*work.begin_step(h, [h * first, *bends]), *if_good, *work.go_on()]
        return [Run("explicit"), *self._adapt(), If(work.is_good, keep)]

    def stiffness(self) -> Term:
        """After an attempt: about `h` times the fastest rate constant, from its last two stages, which share a time."""
        work, slopes, (before, last) = self._work, self._slopes, STAGES[-2:]
        apart = weighted([a - b for a, b in zip(last, (*before, 0), strict=True)], slopes[:-1])
        rise, run = (
            over("+", [work.index], added(share**2 for share in work.in_tolerances(part)))
            for part in (slopes[-1] - slopes[-2], apart)
        )
        return sqrt(rise / run)

    def _adapt(self) -> list[Statement]:
        """A step that was cut short to land on a time says little about the next one."""
        work, h, is_good = self._work, self._work.h, self._work.is_good
        root, past, growth = work.cell("root of the error"), work.cell("past", 1), work.cell("growth")
        # A proportional-integral controller, with the exponents -3/16 and 1/32, which need only square roots.
        factor = select(is_good, _SAFETY * past, _SAFETY) / (root * sqrt(root))
        proposed = h * clamp(factor, _SHRINK, maximum(1, growth))
        was_cut = is_good & (h < 0.5 * work.next_h) & (factor > 1)
        return [
            Store(root, sqrt(sqrt(sqrt(select(work.error < 1e10, work.error + 1e-10, 1e10))))),
            Store(work.next_h, select(was_cut & (proposed < work.next_h), work.next_h, proposed)),
            *assign((past, select(is_good, sqrt(sqrt(maximum(0.3, root))), past)), (growth, select(is_good, _GROW, 1))),
        ]
