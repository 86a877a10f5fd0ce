"""Giving the draft its equations. Text is kept if it means the same in STELLA, and the rest is translated."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from contextlib import contextmanager

from stockflow.errors import EquationError, Finding, ModelError
from stockflow.expand.library import BUILTINS
from stockflow.export.notation import identifier
from stockflow.export.readable import expression_text
from stockflow.export.stella.draft import Draft, Threshold
from stockflow.export.stella.hoisting import Hoisting
from stockflow.export.stella.lowering import Lowering
from stockflow.export.stella.missing_builtins import REPLACEMENTS
from stockflow.formats.equations import CONDITIONS, parsed
from stockflow.formats.references import mentioned, subrange_offsets, variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.arrays import Reduce
from stockflow.structure.blueprint import Blueprint, Macro, StopCondition
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.structure.core import Call, Dimension, Expression, Number, Text, walk
from stockflow.structure.dimensions import positions_of
from stockflow.structure.expressions import ByElement, Name, Values
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Conveyor, Module, Oven, Queue, Stock, Variable

_QUOTED_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*"|(\{[^}]*\})', re.DOTALL)


def translate(model: Blueprint, notes: list[str], from_file: Container[Expression] = ()) -> Draft:
    """A draft whose equations are numbers or text, perhaps by element or as a graphical function's input."""
    draft, faults = Draft(model, notes, from_file), list[Finding]()

    @contextmanager
    def reporting(subject: str) -> Iterator[None]:
        try:
            yield
        except (EquationError, RecursionError) as error:
            cause = error if isinstance(error, EquationError) else "its equation is nested too deeply"
            faults.append(Finding(f"{internal.label(model)}: {subject}: {cause}"))

    for variable, twin in draft.variables.items():
        with reporting(internal.title(variable)):
            for field, equation in internal.equations(variable):
                setattr(twin, field, _field(draft, variable, field, equation))
        for flow in twin.outflows if isinstance(twin, Conveyor | Queue | Oven) else ():
            if flow.leak is None and flow.equation is None:
                flow.equation = Number(0)  # the dummy that STELLA gives an exit
    for macro in internal.settings(model).macros.values():
        with reporting(internal.title(macro)):
            twin_macro = draft.modules[macro]
            assert isinstance(twin_macro, Macro)
            writer = _EquationWriter(draft, macro, macro.name)
            twin_macro.equation = writer.written(macro.equation)
            run, twin_run = internal.own_run(macro), internal.own_run(twin_macro)
            twin_run.method = run.method
            twin_run.timing = {key: writer.written(time) for key, time in run.timing.items()}
    for stop in internal.settings(model).stop_conditions:
        with reporting(f'stop condition "{stop.reason}"'):
            _add_stop(draft, stop)
    if faults:
        raise ModelError(faults)
    return draft


def _field(draft: Draft, variable: Variable, field: str, equation: Expression) -> Expression:
    twin, is_main = draft.variables[variable], field == "equation"
    writer = _EquationWriter(draft, variable.module, variable.name if is_main else f"{variable.name} {field}", variable)
    may_be_graph = is_main and not isinstance(variable, Stock) and getattr(variable, "leak", None) is None
    if field == "distribution":
        is_curve = any(internal.has_graph(internal.origin(read)) for read in mentioned(equation, variable.module))
        writer.kind = "Curve" if is_curve else "Array"
    elif isinstance(equation, Values) and set(equation.dims) <= set(variable.dims):
        equation = ByElement(dict.fromkeys(positions_of(variable.dims), equation), variable.dims)
    if not isinstance(equation, ByElement):
        return writer.written(equation, may_be_graph=may_be_graph)
    parts = {at: writer.written(part, at, may_be_graph=may_be_graph) for at, part in equation.equations.items()}
    if field in ("equation", "initial"):
        return ByElement(parts, twin.dims)
    helper = draft.helper(twin.module, writer.name, ByElement(parts, twin.dims), twin.dims)
    return Text(identifier(helper.name))


def _add_stop(draft: Draft, stop: StopCondition) -> None:
    """A condition that is not already a threshold becomes a converter that turns from 0 to 1."""
    model, test = draft.source, parsed(stop.condition)
    if isinstance(stop.condition, Text) and (crossing := _as_threshold(test, model, stop.reason)) is not None:
        draft.thresholds.setdefault(draft.twin(crossing[0]), []).append(crossing[1])
        return
    if not (isinstance(test, Call) and test.function in CONDITIONS):
        test = abs(test) > 0
    if test.dims:
        test = Reduce("max", test, test.dims)
    elif any(isinstance(node, Text | Name) for node in walk(test)) and any(v.dims for v in mentioned(test, model)):
        test = Call("max", (test,))
    equation = _EquationWriter(draft, model, "stop").written(test)
    converter = draft.helper(draft.model, f"stop when {stop.reason}"[:60], equation)
    draft.thresholds[converter] = [Threshold(0.5, True, stop.reason)]


def _as_threshold(test: Expression, model: Module, reason: str) -> tuple[Variable, Threshold] | None:
    """`x > 5`, perhaps followed by `AND NOT (PREVIOUS(x, x) > 5)` as when it was read from a STELLA file."""
    first = test.arguments[0] if isinstance(test, Call) and test.function == "and" else test
    match first:
        case Call(function=">" | "<" as sign, arguments=(Name() as name, Number(value=level) as number)):
            before = Call(sign, (Call("previous", (name, name)), number))
            is_crossing = expression_text(test, model) == expression_text(first & ~before, model)
            if (variable := variable_of(name, model)) is not None and (first is test or is_crossing):
                return variable, Threshold(level, sign == ">", reason, at_start=first is test)
    return None


class _EquationWriter:
    def __init__(self, draft: Draft, module: Module, name: str, owner: Variable | None = None) -> None:
        self.draft, self.module, self.name, self.owner = draft, module, name.replace("_", " "), owner
        self.kind = "Term"  # how the value is taken, as for an argument of a builtin

    def written(
        self, equation: Expression, element: tuple[int, ...] | None = None, *, may_be_graph: bool = False
    ) -> Expression:
        if isinstance(equation, Number) or (isinstance(equation, Text) and self._can_keep_text(equation)):
            return equation
        if isinstance(equation, Lookup) and may_be_graph:
            return Lookup(equation.graph, None if equation.input is None else self.written(equation.input, element))
        lowering = Lowering(self.draft, self.module, self.owner, element)
        try:
            result = Hoisting(lowering, self.name).equation(lowering.argument(equation, self.kind, lowering.frame))
        except EquationError as error:
            if not isinstance(equation, Text):
                raise
            subject = f'macro "{self.name}"' if self.owner is None else internal.title(self.owner)
            self.draft.notes.append(f"{subject} is written as it stands, untranslated: {error.cause}")
            return equation
        comments = _QUOTED_OR_COMMENT.findall(equation.source) if isinstance(equation, Text) else []
        return Text(" ".join([result.source, *filter(None, comments), *sorted(lowering.marks.difference(comments))]))

    def _can_keep_text(self, text: Text) -> bool:
        if text in self.draft.from_file:
            return True
        try:
            tree = parsed(text)
        except EquationError:
            return True  # an unfinished model is saved unfinished
        own = () if self.owner is None else self.owner.dims
        return isinstance(tree, Number) or (
            all(map(self._is_unchanged, own)) and all(map(self._means_the_same, walk(tree)))
        )

    def _means_the_same(self, node: Expression) -> bool:
        if (variable := variable_of(node, self.module)) is not None:
            key = canonical(variable.name)
            is_reserved = key in BUILTINS and not BUILTINS[key].required and key not in ARITHMETIC
            return variable.module is self.module and not is_reserved and all(map(self._is_unchanged, variable.dims))
        if isinstance(node, Name):
            dim = internal.contents(self.draft.source).dimensions.get(canonical(node.path[0]))
            return canonical(str(node)) not in ARITHMETIC if dim is None else self._is_unchanged(dim)
        if isinstance(node, Call):
            is_bare_pulse = node.function == "pulse" and len(node.arguments) < 3
            return not (is_bare_pulse or node.function == "mod" or node.function in REPLACEMENTS | ARITHMETIC)
        return all(internal.elements(dim).is_from_stella for dim, _ in subrange_offsets(node, self.module))

    def _is_unchanged(self, dim: Dimension) -> bool:
        return (
            internal.elements(dim).counts_from_one and dim.parent is None and self.draft.dimension(dim).name == dim.name
        )
