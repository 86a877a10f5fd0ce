"""The building blocks of a model. A `Module` makes them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

from stockflow.errors import StockflowError
from stockflow.names import suggestion
from stockflow.structure.dimensions import Label, label_of, position_in, positions_of
from stockflow.structure.expressions import (
    ByElement,
    Call,
    Dims,
    Expression,
    Lookup,
    Operand,
    Values,
    as_expression,
    walk,
)

if TYPE_CHECKING:
    from stockflow.structure.modules import Module

Spread = Literal["entry", "even", "destination", "distribution", "source"]
Contents = tuple[float, ...] | Mapping[Label, tuple[float, ...]]
T = TypeVar("T")
_PLAIN = (Expression, str, float, int)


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
                value = self._by_label(value, _amounts) if isinstance(value, Mapping) else _amounts(value)
            elif attribute == "non_negative" and isinstance(value, Iterable) and getattr(value, "shape", None) != ():
                value = self._signs_by_element(value)
            if root.has_lost_variables:
                refuse_removed(value if attribute in ("inflows", "outflows") else (value,))
        except StockflowError as error:
            raise StockflowError(f"{self._title}: {error}") from None
        object.__setattr__(self, attribute, value)
        root.revision += 1

    def _from_data(self, field: str, value: Any) -> Expression:
        from stockflow.structure.data import equation_for

        return equation_for(self, field, value)

    def _in_own_units(self, numbers: Any) -> Any:
        """Quantities and dates as numbers. Anything else is left as it is."""
        if isinstance(numbers, tuple | list):
            return tuple(map(self._in_own_units, numbers))
        if numbers is None or isinstance(numbers, float | int):
            return numbers
        from stockflow.structure.data import number_for

        return number_for(self, numbers)

    def _instead_of(self, attribute: str, value: Any) -> str:
        if attribute == "name":
            return f'Write model.rename("{self.full_name}", "{value!s:.80}").'
        if attribute in ("value", "initial", "initial_value"):
            return 'Did you mean "equation"?'
        return suggestion(attribute, (name for name in dir(type(self)) if not name.startswith("_")))

    def _signs_by_element(self, given: Iterable[Any]) -> dict[Label, bool] | bool:
        if not (isinstance(self, Stock) and self.dims):
            raise StockflowError("non_negative must be True or False. Only an array of stocks takes it by element")
        if not isinstance(given, Mapping):
            if not isinstance(flags := as_expression(given, self.dims), Values):
                raise StockflowError(f"non_negative must be True or False for each element, not {given!r:.80}")
            given = {label_of(self.dims, position): flags.array[position] for position in positions_of(self.dims)}
        return self._by_label(given, bool) or False

    def _by_label(self, given: Mapping[Any, Any], convert: Callable[[Any], T]) -> dict[Label, T]:
        """An option that some elements have. Those without it are left out."""
        converted = {position_in(self.dims, element): convert(value) for element, value in given.items()}
        return {label_of(self.dims, position): value for position, value in sorted(converted.items()) if value}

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


@dataclass(frozen=True)
class Leak:
    """Marks a flow as a conveyor's leak; the flow's equation is then the leak fraction."""

    start: float = 0.0
    end: float = 1.0
    whole_units: bool = False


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
    contents: Contents = ()  # initial contents from the exit end, in place of the equation
    exponential_leak: bool = False
    force_leak_fraction: bool = False  # a linear leak takes its share of what entered, not of what reaches its zone
    discrete: bool = False
    fifo: bool = False
    batch_integrity: bool = False
    one_at_a_time: bool = False


class Queue(Stock):
    """A line of batches, first in, first out."""

    kind = "queue"

    contents: Contents = ()  # initial batches from the front, in place of the equation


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


def definition(variable: Variable) -> Expression | None:
    """What gives its value: the source of a connected input, or else its equation."""
    return variable.equation if variable.connected_to is None else variable.connected_to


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


def ordered_pair(pair: Any, subject: str) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        raise StockflowError(f"{subject} must be two numbers, not {pair!r}") from None
    if not low <= high:
        raise StockflowError(f"{subject} must be (low, high), not {pair!r}")
    return low, high


def _amounts(contents: Any) -> tuple[float, ...]:
    try:
        return tuple(map(float, contents))
    except (TypeError, ValueError):
        raise StockflowError(f"contents must be a list of numbers, not {contents!r:.80}") from None
