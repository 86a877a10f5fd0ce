"""Differentiating statements. Each buffer that moves gets a twin, which holds the tangents of its cells."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace

from stockflow.network.equations import Network
from stockflow.program.arithmetic import all_of
from stockflow.program.clock import HALT, ON_GRID, STEP, TIME
from stockflow.program.derivatives import ZERO, derivative, implicit_derivative
from stockflow.program.procedures import Program
from stockflow.program.statements import If, Loop, Run, Statement, Store, nested
from stockflow.program.terms import Buffer, Fold, Index, Read, Role, Term, equal, substitute, term
from stockflow.schedule.long_sums import LongSums


def with_tangents(program: Program, network: Network, length: int) -> Program:
    """A program that also works out tangents, for a state in which each cell's tangent lies `length` cells further on.

    The caller seeds those of levels and memories. Buffers with extents have none.
    """
    procedures = program.needed_by("refresh", "derive", "step")
    fixed = set(_targets(procedures["constants"])).difference(_targets(procedures["evaluate"]))
    fixed |= {cell.buffer for cell in (TIME, STEP, ON_GRID, HALT)}
    layout = copy.copy(program.layout)
    layout.offsets = dict(layout.offsets)
    twins = {
        buffer: layout.overlay(twin_of(buffer), length + offset)
        for buffer, offset in program.layout.offsets.items()
        if not (buffer.role is Role.INPUT or buffer.extents or buffer in fixed)
    }
    tangents = Tangents(network, twins)
    return Program(layout, {name: tangents.alongside(statements) for name, statements in procedures.items()})


def _targets(statements: Iterable[Statement]) -> list[Buffer]:
    return [statement.target.buffer for statement in nested(statements) if isinstance(statement, Store)]


def twin_of(buffer: Buffer) -> Buffer:
    return Buffer(f"{buffer.name}:tangent", Role.CLOCK, buffer.shape, buffer.owner)


class Tangents:
    def __init__(self, network: Network, twins: dict[Buffer, Buffer], sums: LongSums | None = None) -> None:
        """`twins` has the buffers that are known to move. The caller places all twins, and seeds those of causes."""
        self.twins, self._sums = twins, sums
        self._opaque = network.opaque
        self._implicit = {each.solution.buffer: each for each in network.implicit}

    def after(self, statements: Iterable[Statement]) -> list[Statement]:
        """The tangents of formulas that have already run, each cell once. What they move gains a twin.

        Tangents that are always 0 are never stored, so the twins must start at 0.
        """
        result: list[Statement] = []
        for statement in statements:
            assert isinstance(statement, Store | Loop)
            # A recurrence reads a buffer before it is known whether that moves.
            assumed = {target: twin_of(target) for target in _targets([statement]) if target not in self.twins}
            self.twins |= assumed
            sums = self._sums_found()
            if isinstance(statement, Loop):
                found: list[Statement] = [replace(statement, body=body)] if (body := self.after(statement.body)) else []
            elif statement.target.buffer in self._opaque:
                found = self._of_search(statement.target)
            else:
                found = [store] if (store := self._of_store(statement)).value is not ZERO else []
            result += found
            for target in () if found or self._sums_found() > sums else assumed:
                del self.twins[target]
        return result

    def alongside(self, statements: Iterable[Statement]) -> list[Statement]:
        """Any statements, with the tangents of the buffers that have twins worked out as they go."""
        result: list[Statement] = []
        for statement in statements:
            if not isinstance(statement, Store | Run):
                result.append(replace(statement, body=self.alongside(statement.body)))
            elif isinstance(statement, Run) or statement.target.buffer not in self.twins:
                result.append(statement)
            elif statement.target.buffer in self._implicit:
                result += [statement, *self._of_search(statement.target)]
            else:
                result += [self._of_store(statement), statement]  # a store may overwrite what its tangent reads
        return result

    def _sums_found(self) -> int:
        return 0 if self._sums is None else len(self._sums.found)

    def _given(self, node: Term) -> Term | None:
        if type(node) is Fold and self._sums is not None:
            return self._sums.set_apart(node, lambda body: derivative(body, self._given))
        return self._of_read(node)

    def _of_read(self, node: Term) -> Term | None:
        return self.twins[node.buffer][node.operands] if type(node) is Read and node.buffer in self.twins else None

    def _of_store(self, store: Store) -> Store:
        return Store(self.twins[store.target.buffer][store.target.operands], derivative(store.value, self._given))

    def _of_search(self, written: Read) -> list[Statement]:
        """The tangent of a solution, to be stored when the search writes that very cell."""
        if (implicit := self._implicit.get(written.buffer)) is None:
            return []
        if (tangent := implicit_derivative(implicit.residual, implicit.solution, self._of_read)) is ZERO:
            return []
        pairs = list(zip(implicit.solution.operands, written.operands, strict=True))
        element = {own: at for own, at in pairs if isinstance(own, Index) and own is not at}
        is_solution = all_of([term(1), *(equal(own, at) for own, at in pairs if not isinstance(own, Index))])
        target = self.twins[written.buffer][tuple(element.get(own, own) for own, _ in pairs)]  # type: ignore[call-overload]
        return [If(is_solution, [Store(target, substitute(tangent, element))])]
