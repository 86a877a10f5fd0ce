"""Modules, and the variables that they hold.

A module makes variables and each variable refers to its module, so the classes are declared together. A module's table
of names is in `contents.py`, and the checks on a variable's options are in `options.py`.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, TypeAlias, TypeVar, Unpack

from stockflow import limits
from stockflow.data.scope import Scope, Target
from stockflow.errors import DuplicateNameError, StockflowError, UnknownNameError, warn
from stockflow.names import canonical, display, suggestion
from stockflow.structure.contents import Contents, module_tree
from stockflow.structure.dimensions import Dimension, Label, axes_of, shape_of
from stockflow.structure.expressions import (
    ByElement,
    Call,
    Dims,
    Expression,
    Lookup,
    Name,
    Operand,
    as_expression,
    rewrite,
    walk,
)
from stockflow.structure.graphical import GraphicalFunction, GraphKind
from stockflow.structure.options import (
    Amounts,
    ContentsLike,
    Details,
    DimsLike,
    Leak,
    Spread,
    checked_contents,
    flags_by_element,
    ordered_pair,
)
from stockflow.structure.unknown_attributes import check_new_attribute, is_method_of

Equation: TypeAlias = Any  # a number, expression or text; or an array, a dict by element, or a time series
Part: TypeAlias = "str | Variable | Module | Dimension"
V = TypeVar("V", bound="Variable")

_PLAIN = (Expression, str, float, int)
_IN_PLACE = {"+": "+=", "-": "-=", "*": "*=", "/": "/="}
_RERUN = "To start afresh, rerun the code that makes the model."


@dataclass
class FormerNames:
    """Full names that a variable had before it was renamed."""

    first_name: str | None = None
    draws_as: str | None = None  # the name that keys its random draws, so that renaming does not change them


class Variable(Expression):
    """A named quantity. Its attributes may be assigned to, and the model recompiles when next it runs."""

    kind: ClassVar[str]
    _equation_fields: ClassVar[tuple[str, ...]] = ("equation",)

    name: str
    module: Module
    equation: Expression | None = None
    units: str = ""
    doc: str = ""
    bounds: tuple[float, float] | None = None
    position: tuple[float, float] | None = None  # pins the symbol in the automatic layout
    is_input: bool = False
    connected_to: Variable | None = None  # an input that is connected takes this value, not its equation's
    _former_names: FormerNames
    _added_at: int  # the revision of its model when it was added

    def __init__(self, module: Module, name: str, dims: Dims) -> None:
        revision = module._contents.root._contents.revision
        vars(self).update(module=module, name=name, dims=dims, _added_at=revision, _former_names=FormerNames())

    def __setattr__(self, attribute: str, value: Any) -> None:
        if attribute in ("name", "module") or not hasattr(type(self), attribute):
            raise StockflowError(
                f'{self._title}: cannot set "{attribute}". {self._instead_of(attribute, value)}'.strip()
            )
        root = self.module._contents.root._contents
        try:
            if root.is_removed:
                raise StockflowError("it has been removed from its model, so a change to it would have no effect")
            if value is not None and attribute in self._equation_fields:
                value = as_expression(value) if isinstance(value, _PLAIN) else self._from_data(attribute, value)
            elif value is not None and attribute == "bounds":
                value = ordered_pair(self._in_own_units(value), "bounds")
            elif attribute == "contents":
                value = checked_contents(value, self.dims)
            elif attribute == "non_negative" and isinstance(value, Iterable) and getattr(value, "shape", None) != ():
                if not (isinstance(self, Stock) and self.dims):
                    raise StockflowError(
                        "non_negative must be True or False. Only an array of stocks takes it by element"
                    )
                value = flags_by_element(value, self.dims)
            if root.has_lost_variables:
                refuse_removed(value if attribute in ("inflows", "outflows") else (value,))
        except StockflowError as error:
            raise StockflowError(f"{self._title}: {error}") from None
        object.__setattr__(self, attribute, value)
        root.revision += 1

    def _from_data(self, field: str, value: Any) -> Expression:
        """Data for one of its equations. A variable that has no units takes those of a quantity."""
        from stockflow.data.objects.columns import kind_of  # these two load NumPy
        from stockflow.structure.data import from_data

        if field == "equation" and not self.units and kind_of(value) == "Quantity" and not value.dimensionless:
            self.units = f"{value.units:C}"
        scope, units = (
            self.module._contents.root._scope(),
            self.units if field in ("equation", "initial", "capacity") else None,
        )
        if field.endswith("_time") and scope.clock is not None:
            units = scope.clock.unit
        return from_data(value, self.dims, Target(self.full_name, axes_of(self.dims), units), scope)

    def _in_own_units(self, numbers: Any) -> Any:
        """Quantities and dates as numbers. Anything else is left as it is."""
        if isinstance(numbers, tuple | list):
            return tuple(map(self._in_own_units, numbers))
        if numbers is None or isinstance(numbers, float | int):
            return numbers
        from stockflow.structure.data import number_for  # it loads NumPy

        return number_for(
            numbers, Target(self.full_name, axes_of(self.dims), self.units), self.module._contents.root._scope()
        )

    def _instead_of(self, attribute: str, value: Any) -> str:
        if attribute == "name":
            return f'Write model.rename("{self.full_name}", "{value!s:.80}").'
        if attribute in ("value", "initial", "initial_value"):
            return 'Did you mean "equation"?'
        return suggestion(attribute, (name for name in dir(type(self)) if not name.startswith("_")))

    @property
    def full_name(self) -> str:
        """The name with its modules before it: `thermal.heat loss`."""
        return self.module._contents.prefix + self.name

    @property
    def _title(self) -> str:
        return f'{self.kind} "{self.full_name}"'

    def _equations(self) -> Iterator[tuple[str, Expression]]:
        for field in self._equation_fields:
            if (equation := getattr(self, field)) is not None:
                yield field, equation

    def __call__(self, input: Operand) -> Expression:
        """This variable's graphical function at another input."""
        return Call("lookup", (self, as_expression(input)))

    def __repr__(self) -> str:
        return f"<{self._title}>"


class Converter(Variable):
    """A constant, or a value computed afresh at every step."""

    kind = "converter"
    _equation_fields = ("equation", "initial")

    initial: Expression | None = None  # stands in for the equation while initial values are worked out
    reports_as_flow: bool = False
    style: Literal["plain", "summing", "delay"] = "plain"  # how STELLA draws it


class Flow(Variable):
    """A rate that drains one stock and fills another."""

    kind = "flow"
    _equation_fields = ("equation", "initial", "multiplier", "distribution", "attribute")

    initial: Expression | None = None
    multiplier: Expression | None = None  # scales what the target receives
    non_negative: bool = False
    leak: Leak | None = None
    spread: Spread = "entry"  # where on a conveyor it lands
    distribution: Expression | None = None  # for that spread: a graphical function or a one-dimensional array
    overflow: bool = False  # a queue's outflow that acts only while those before it are blocked
    time_stamp: bool = False  # whether it marks what passes with the time, for the cycle-time builtins
    attribute: Expression | None = None  # a number that what passes keeps from here on

    @property
    def source(self) -> Stock | None:
        return next((stock for stock in stocks(self.module._contents.root) if self in set(stock.outflows)), None)

    @property
    def target(self) -> Stock | None:
        return next((stock for stock in stocks(self.module._contents.root) if self in set(stock.inflows)), None)


class Stock(Variable):
    """An accumulation. Its `equation` is its initial value, and its outflows are served in order."""

    kind = "stock"

    inflows: tuple[Flow, ...] = ()
    outflows: tuple[Flow, ...] = ()
    non_negative: bool | Mapping[Label, bool] = False


class Conveyor(Stock):
    """A belt: what enters leaves one transit time later."""

    kind = "conveyor"
    _equation_fields = ("equation", "transit_time", "capacity", "inflow_limit", "sample", "arrest")

    transit_time: Expression | None = None
    capacity: Expression | None = None
    inflow_limit: Expression | None = None
    sample: Expression | None = None
    arrest: Expression | None = None
    contents: Amounts = ()  # initial contents from the exit end, in place of the equation
    exponential_leak: bool = False
    force_leak_fraction: bool = False  # a linear leak takes its share of what entered, not of what reaches its zone
    discrete: bool = False
    fifo: bool = False
    batch_integrity: bool = False
    one_at_a_time: bool = False


class Queue(Stock):
    """A line of batches, first in, first out."""

    kind = "queue"

    contents: Amounts = ()  # initial batches from the front, in place of the equation


class Oven(Stock):
    """Fills, cooks, then releases its whole batch."""

    kind = "oven"
    _equation_fields = ("equation", "cook_time", "capacity", "fill_time", "clean_time", "arrest")

    cook_time: Expression | None = None
    capacity: Expression | None = None
    fill_time: Expression | None = None
    clean_time: Expression | None = None
    arrest: Expression | None = None
    batch_integrity: bool = False
    one_at_a_time: bool = False


class Editor(Protocol):
    """Renaming and removing need to read equation text, so a later layer supplies them."""

    def rename(self, module: Module, old: Part, new: str) -> None: ...

    def remove(self, module: Module, parts: Iterable[Part | Iterable[Part]], stop_when: str | None) -> None: ...


class Module:
    """A submodel. Make one in place with `model.module(name)`, or alone as a template to use many times."""

    name: str
    doc: str
    _contents: Contents[Module, Variable]
    _editor: ClassVar[Editor]

    def __init__(self, name: str, *, doc: str = "") -> None:
        if not isinstance(name, str):
            raise StockflowError(f"a name must be text, not {name!r}")
        vars(self).update(name=display(name), doc=doc, _contents=Contents(self))

    def stock(
        self,
        name: str,
        initial: Equation = None,
        *,
        non_negative: bool | Iterable[Any] = False,
        **details: Unpack[Details],
    ) -> Stock:
        """Add a stock. A non-negative one limits its outflows, in the order they were added."""
        return self._add(Stock, name, initial, details, non_negative=non_negative)

    def flow(
        self,
        name: str,
        equation: Equation = None,
        *,
        source: Stock | str | None = None,
        target: Stock | str | None = None,
        non_negative: bool = False,
        initial: Equation = None,
        multiplier: Equation = None,
        overflow: bool = False,
        spread: Spread = "entry",
        distribution: Equation = None,
        time_stamp: bool = False,
        attribute: Equation = None,
        **details: Unpack[Details],
    ) -> Flow:
        """Add a flow. A missing end is a cloud. The exit of a conveyor, queue or oven needs no equation."""
        drained, filled = self._end(name, "source", source), self._end(name, "target", target)
        for end in (drained, filled):
            if end is not None:
                own = equation.dims if isinstance(equation, Expression) else ()
                is_between = len(own) > len(end.dims) and set(own) == set(end.dims)  # from one element to another
                details.setdefault("dims", own if is_between else end.dims)
        options = {"non_negative": non_negative, "initial": initial, "multiplier": multiplier, "overflow": overflow}
        options |= {"time_stamp": time_stamp, "attribute": attribute}
        flow = self._add(Flow, name, equation, details, spread=spread, distribution=distribution, **options)
        if drained is not None:
            drained.outflows += (flow,)
        if filled is not None:
            filled.inflows += (flow,)
        return flow

    def converter(
        self, name: str, equation: Equation = None, *, initial: Equation = None, **details: Unpack[Details]
    ) -> Converter:
        """Add a constant or a computed value. `initial` stands in for it while stocks get their first values."""
        return self._add(Converter, name, equation, details, initial=initial)

    def graphical(
        self,
        name: str,
        input: Operand | None = None,
        *,
        x: Iterable[float],
        y: Iterable[float],
        kind: GraphKind = "continuous",
        **details: Unpack[Details],
    ) -> Converter:
        """Add a converter that passes `input` through a curve. With no input it is a table for others to call."""
        try:
            curve = Lookup(GraphicalFunction(x, y, kind), None if input is None else as_expression(input))
        except StockflowError as error:
            raise StockflowError(f'converter "{self._contents.prefix}{name}": {error}') from None
        return self._add(Converter, name, curve, details)

    def conveyor(
        self,
        name: str,
        initial: Equation = 0,
        *,
        transit_time: Equation,
        capacity: Equation = None,
        inflow_limit: Equation = None,
        sample: Equation = None,
        arrest: Equation = None,
        contents: ContentsLike = (),
        exponential_leak: bool = False,
        force_leak_fraction: bool = False,
        discrete: bool = False,
        fifo: bool = False,
        batch_integrity: bool = False,
        one_at_a_time: bool = False,
        **details: Unpack[Details],
    ) -> Conveyor:
        """Add a conveyor. Its first outflow that is not a leak is its exit."""
        return self._add(
            Conveyor, name, initial, details,
            transit_time=transit_time, capacity=capacity, inflow_limit=inflow_limit, sample=sample, arrest=arrest,
            contents=contents, exponential_leak=exponential_leak, discrete=discrete, fifo=fifo,
            batch_integrity=batch_integrity, one_at_a_time=one_at_a_time, force_leak_fraction=force_leak_fraction,
        )  # fmt: skip

    def leak(
        self,
        name: str,
        fraction: Equation,
        *,
        source: Conveyor | str,
        target: Stock | str | None = None,
        zone: tuple[float, float] = (0, 1),
        whole_units: bool = False,
        spread: Spread = "entry",
        distribution: Equation = None,
        time_stamp: bool = False,
        attribute: Equation = None,
        **details: Unpack[Details],
    ) -> Flow:
        """Add a leak from a conveyor, acting over `zone` of its length from the entry."""
        leak = Leak(*ordered_pair(zone, f'the zone of flow "{self._contents.prefix}{name}"'), whole_units)
        flow = self.flow(
            name,
            fraction,
            source=source,
            target=target,
            non_negative=True,
            spread=spread,
            distribution=distribution,
            time_stamp=time_stamp,
            attribute=attribute,
            **details,
        )
        flow.leak = leak
        return flow

    def queue(
        self, name: str, initial: Equation = 0, *, contents: ContentsLike = (), **details: Unpack[Details]
    ) -> Queue:
        """Add a queue. Its outflows take what their targets have room for."""
        return self._add(Queue, name, initial, details, contents=contents)

    def oven(
        self,
        name: str,
        initial: Equation = 0,
        *,
        cook_time: Equation,
        capacity: Equation = None,
        fill_time: Equation = None,
        clean_time: Equation = None,
        arrest: Equation = None,
        batch_integrity: bool = False,
        one_at_a_time: bool = False,
        **details: Unpack[Details],
    ) -> Oven:
        """Add an oven, which has one inflow and one outflow."""
        times = {"cook_time": cook_time, "fill_time": fill_time, "clean_time": clean_time}
        intake = {"batch_integrity": batch_integrity, "one_at_a_time": one_at_a_time}
        return self._add(Oven, name, initial, details, capacity=capacity, arrest=arrest, **times, **intake)

    def input(self, name: str, source: Equation = None, **details: Unpack[Details]) -> Converter:
        """Add an input: connected if `source` is a variable, and otherwise with `source` as its default."""
        if not isinstance(source, Variable):
            return self._add(Converter, name, source, details, is_input=True)
        details.setdefault("dims", source.dims)
        details.setdefault("units", source.units)
        return self._add(Converter, name, None, details, is_input=True, connected_to=source)

    def connect(self, inputs: Mapping[str, Equation] | None = None, /, **named: Equation) -> None:
        """Give inputs their sources: variables, or any other equations."""
        for name, source in {**(inputs or {}), **named}.items():
            variable = self[name]
            if not variable.is_input:
                raise StockflowError(f"{variable._title} is not an input, so it cannot be connected")
            if isinstance(source, Variable):
                variable.connected_to = source
            else:
                variable.connected_to, variable.equation = None, source

    def module(self, name: str, template: Module | None = None, /, *, doc: str = "", **inputs: Equation) -> Module:
        """Add a submodule: empty, or a copy of `template` with its inputs connected."""
        key = self._free_key("module", name, self._contents.modules)
        limits.MODULE_NESTING.enforce(self._contents.depth + 1, f'module "{name}"')
        child = Module(name, doc=doc)
        self._contents.attach(child, self)
        if template is not None:
            _copy_into(child, template)
        child.connect(inputs)
        self._contents.modules[key] = child
        self._contents.note_edit()
        return child

    def dimension(self, name: str, elements: int | Iterable[str | int]) -> Dimension:
        """Add a dimension: a count, a range such as `range(0, 41)`, or a list of names. All modules share it."""
        self._free_key("dimension", name, self._contents.root._contents.dimensions)
        return self._contents.adopt(Dimension(name, elements))

    def ref(self, name: str, *, dims: DimsLike = ()) -> Expression:
        """A variable that may be defined later, for use in a Python expression."""
        if not isinstance(name, str):
            raise StockflowError(f"ref() takes a variable's name, not {name!r:.80}")
        variable = self._contents.find(name)
        return Name(tuple(name.split(".")), scope=self, dims=self._dims(dims)) if variable is None else variable

    def rename(self, old: str | Variable | Module, new: str) -> None:
        """Give a variable or a module another name, in every equation, chart and diagram that mentions it.

        Nothing changes if the name is taken, or would alter what some equation means.
        """
        self._editor.rename(self, old, new)

    def remove(self, *parts: Part | Iterable[Part], stop_when: str | None = None) -> None:
        """Take out variables, modules, macros or dimensions, and the stop conditions whose reason is `stop_when`.

        Nothing changes if what would remain still uses one of them. A stock does not hold back its flows.
        """
        self._editor.remove(self, parts, stop_when)

    @property
    def variables(self) -> list[Variable]:
        """Every variable here and in the submodules, in the order of definition."""
        return [variable for module in module_tree(self) for variable in module._contents.variables.values()]

    @property
    def modules(self) -> list[Module]:
        """The modules directly inside this one."""
        return list(self._contents.modules.values())

    @property
    def dimensions(self) -> list[Dimension]:
        return list(self._contents.root._contents.dimensions.values())

    @property
    def full_name(self) -> str:
        return self._contents.prefix.removesuffix(".") or self.name

    @property
    def _title(self) -> str:
        return f'{"model" if self._contents.root is self and type(self) is not Module else "module"} "{self.full_name}"'

    def __getitem__(self, name: str) -> Variable:
        variable = self._contents.find(name) if isinstance(name, str) else None
        if variable is None:
            raise UnknownNameError(f'{self.full_name} has no variable "{name}". {self._hint(str(name))}'.strip())
        return variable

    def __setitem__(self, name: str, equation: Equation) -> None:
        """Give a variable another equation: for a stock its initial value, and for an input its source."""
        if name not in self:
            missing = f'{self.full_name} has no variable "{name}". {self._hint(str(name))}'.strip()
            raise UnknownNameError(f'{missing} To add one, write model.converter("{name}", ...).')
        variable = self[name]
        if isinstance(variable, Flow) and driver(variable) is not None:
            raise StockflowError(f"{variable._title}: its rate is set by the stock that it leaves")
        if isinstance(equation, Call) and equation.function in _IN_PLACE and equation.arguments[0] is variable:
            raise StockflowError(
                f'{variable._title} cannot be computed from itself. Write a new equation, or model["{name}"].equation '
                f"{_IN_PLACE[equation.function]} ... to change the one it has"
            )
        if variable.is_input:
            self.connect({name: equation})
        else:
            variable.equation = equation

    def __delitem__(self, name: str) -> None:
        self.remove(self[name])

    if not TYPE_CHECKING:  # or type checkers would accept any attribute

        def __setattr__(self, attribute: str, value: Any) -> None:
            if attribute[0] != "_" and not is_method_of(self, sys._getframe(1).f_code):
                is_part = isinstance(value, Module | Variable | Dimension)  # which a user may keep at hand
                if attribute == "name" and self._contents.parent is not None:
                    advice = f'Write model.rename("{self.full_name}", "{value}")'
                    warn(f"{self._title}: setting its name does not rename its variables. {advice}")
                elif not (attribute in vars(self) or hasattr(type(self), attribute) or is_part):
                    namesake = self[attribute].full_name if attribute in self else None
                    check_new_attribute(type(self), self._title, attribute, value, namesake)
            object.__setattr__(self, attribute, value)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._contents.find(name) is not None

    def __iter__(self) -> Iterator[Variable]:
        return iter(self.variables)

    def __repr__(self) -> str:
        return f'<{type(self).__name__.lower()} "{self.full_name}" of {len(self.variables)} variables>'

    def _add(self, kind: type[V], name: str, equation: Equation, details: Details, **options: Any) -> V:
        key = self._free_key(kind.kind, name, self._contents.variables)
        inferred = equation.dims if isinstance(equation, Expression) else ()
        dims = self._dims(details.pop("dims", inferred))
        variable = kind(self, display(name), dims)
        if dims:
            limits.ARRAY_CELLS.enforce(math.prod(shape_of(dims)), variable._title)
        for attribute, value in {**details, "equation": equation, **options}.items():  # data need the units
            if value is not None and value is not False:
                setattr(variable, attribute, value)
        self._contents.variables[key] = variable
        self._contents.note_edit()
        return variable

    def _free_key(self, kind: str, name: str, taken: Mapping[str, Any]) -> str:
        if not isinstance(name, str) or not (key := canonical(name)):
            raise StockflowError(f"a {kind} needs a name, not {name!r}")
        if self._contents.root._contents.is_removed:
            raise StockflowError(f'{kind} "{self._contents.prefix}{name}": its module has been removed from the model')
        if key in taken:
            raise DuplicateNameError(
                f'{kind} "{self._contents.prefix}{name}": duplicate name; there is already a "{taken[key].name}" '
                "(case, spaces and underscores do not matter)",
                f"{_how_to_redefine(taken[key])} {_RERUN}",
            )
        return key

    def _hint(self, missing: str) -> str:
        known = (variable.full_name.removeprefix(self._contents.prefix) for variable in self.variables)
        fate = self._contents.root._contents.fates.get(canonical(self._contents.prefix + missing))
        return fate or suggestion(missing, known)

    def _scope(self) -> Scope:
        """What data are matched against, for a root. A template has neither a clock nor units of its own."""
        return Scope(
            self.name, names=lambda: (v.full_name for v in self.variables), dimensions=axes_of(self.dimensions)
        )

    def _end(self, flow: str, end: str, stock: Stock | str | None) -> Stock | None:
        found = self[stock] if isinstance(stock, str) else stock
        if found is not None and not (isinstance(found, Stock) and found.module._contents.root is self._contents.root):
            cause = f"its {end} must be a stock of this model, not {found!r}"
            if isinstance(found, Stock):
                is_removed = found.module._contents.root._contents.is_removed
                fate = "has been removed" if is_removed else "belongs to another or earlier model"
                cause += f', which {fate}. Write {end}=model["{found.full_name}"], or rerun the code that adds it'
            raise StockflowError(f'flow "{self._contents.prefix}{flow}": {cause}')
        return found

    def _dims(self, given: DimsLike) -> Dims:
        listed = (given,) if isinstance(given, Dimension | str) or not isinstance(given, Iterable) else given
        return () if given is None else tuple(map(self._contents.adopt, listed))


def stocks(module: Module) -> Iterator[Stock]:
    """Those in the module and below it."""
    return (variable for variable in module.variables if isinstance(variable, Stock))


def driven_flows(stock: Stock) -> list[Flow]:
    """The outflows whose rates a conveyor, queue or oven sets."""
    return [] if type(stock) is Stock else [flow for flow in stock.outflows if flow.leak is None]


def driver(flow: Flow) -> Stock | None:
    """The conveyor, queue or oven that sets the flow's rate. Any equation that such a flow has is ignored."""
    source = flow.source
    return source if source is not None and flow in set(driven_flows(source)) else None


def has_graph(variable: Variable) -> bool:
    """Whether the variable is a graphical function, or an array of them."""
    parts = variable.equation._children() if isinstance(variable.equation, ByElement) else (variable.equation,)
    return bool(parts) and all(isinstance(part, Lookup) for part in parts)


def refuse_removed(values: Iterable[object]) -> None:
    """A notebook keeps its Python names for variables that the model has lost."""
    for node in (node for value in values if isinstance(value, Expression) for node in walk(value)):
        if isinstance(node, Variable) and node.module._contents.root._contents.is_removed:
            raise StockflowError(
                f"it uses {node._title}, which has been removed. "
                f'If another has been added in its place, write model["{node.full_name}"]'
            )


def _copy_into(target: Module, template: Module) -> None:
    """Fill a module from a template, so that the two share nothing that can change."""
    if not isinstance(template, Module):
        raise StockflowError(f'module "{target.full_name}": a template must be an sf.Module, not {template!r}')
    for dim in template.dimensions:
        target._contents.adopt(dim)
    modules = dict(_mirror(template, target))
    twins: dict[Expression, Variable] = {}
    for original, module in modules.items():
        module.doc, module._contents.view = module.doc or original.doc, original._contents.view
        for key, variable in original._contents.variables.items():
            twin = twins[variable] = module._contents.variables[key] = type(variable)(
                module, variable.name, variable.dims
            )
            vars(twin).update(vars(variable), module=module, _former_names=twin._former_names, _added_at=twin._added_at)

    def redirect(node: Expression) -> Expression:
        if isinstance(node, Name) and isinstance(node.scope, Module) and node.scope in modules:
            return Name(node.path, node.span, modules[node.scope], node.dims)
        return twins.get(node, node)

    for twin in twins.values():
        for field, equation in twin._equations():
            setattr(twin, field, rewrite(equation, redirect))
        if twin.connected_to is not None:
            twin.connected_to = twins.get(twin.connected_to, twin.connected_to)
        if isinstance(twin, Stock):
            for side in ("inflows", "outflows"):
                setattr(twin, side, tuple(twins[flow] for flow in getattr(twin, side) if flow in twins))


def _mirror(template: Module, target: Module) -> Iterator[tuple[Module, Module]]:
    yield template, target
    for child in template.modules:
        yield from _mirror(child, target.module(child.name))


def _how_to_redefine(part: Variable | Module | Dimension) -> str:
    if isinstance(part, Variable):
        found, removal = f'model["{part.full_name}"]', f'model.remove("{part.full_name}")'
        value = "sf.GraphicalFunction(x, y)(input)" if has_graph(part) else "..."
        change = f"{found} = ..." if part.is_input else f"{found}.equation = {value}"
        return f"To change it, write {change}, or call {removal} before adding it again."
    if isinstance(part, Dimension):
        return (
            f'To use it, write dims="{part.name}". To change it, first call model.remove("{part.name}", ...) '
            "with the variables that have it."
        )
    return f'To replace it, first call model.remove("{part.full_name}").'
