"""Modules, and the variables that they hold.

A module makes variables and each variable refers to its module, so the classes are declared together. A module's table
of names is in `contents.py`, and the checks on a variable's options are in `options.py`.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, TypeAlias, TypeVar, Unpack

from stockflow import limits
from stockflow.data.scope import Scope, Target
from stockflow.errors import DuplicateNameError, StockflowError, UnknownNameError, warn
from stockflow.files import PathLike
from stockflow.names import canonical, display, suggestion
from stockflow.structure import plotting
from stockflow.structure.assignments import Assignment, free_dims, read_key
from stockflow.structure.contents import Contents, module_tree
from stockflow.structure.core import Call, Dimension, Dims, Expression, Operand, as_expression, walk
from stockflow.structure.dimensions import Label, axes_of, shape_of
from stockflow.structure.expressions import ByElement, Name, rewrite
from stockflow.structure.graphical import GraphicalFunction, GraphKind, Lookup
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
from stockflow.structure.triggers import Trigger, read_trigger
from stockflow.structure.unknown_attributes import check_new_attribute, is_method_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Equation: TypeAlias = Any  # a number, expression or text; or an array, a dict by element, or a time series
Part: TypeAlias = "str | Variable | Module | Dimension | Event"
V = TypeVar("V", bound="Variable")

_PLAIN = (Expression, str, float, int)
_IN_PLACE = {"+": "+=", "-": "-=", "*": "*=", "/": "/="}
_RERUN = "To start afresh, rerun the code that makes the model."


class FormerNames:
    """Full names that a variable had before it was renamed."""

    first_name: str | None = None
    draws_as: str | None = None  # the name that keys its random draws, so that renaming does not change them


class Variable(Expression):
    """A named quantity of a model: a stock, a flow or a converter. The methods of a model make them.

    A variable is also an `Expression`, so other equations can use it. Assign to its attributes to change the model.

    Attributes:
        name: Its name within its module. Change it with `model.rename`.
        module: The module or model that holds it.
        kind: "stock", "flow", "converter", "conveyor", "queue" or "oven".
        equation: Its equation, or a stock's initial value. It may be given a number, an expression, text or data.
        dims: Its dimensions, if it is an array. Unless they are given, they are those of its Python expression.
        units: Its units, such as "kg/year".
        doc: What it means, and where its value comes from.
        bounds: The (low, high) range for sliders and experiments. It does not limit the value.
        position: The (x, y) point at which a diagram draws it, or None to leave that to the layout.
        is_input: Whether it is an input of its module.
        connected_to: The variable whose value a connected input takes, in place of its own equation.

    Examples:
        >>> model = sf.Model()
        >>> rate = model.converter("rate", 0.1, units="1/year")
        >>> rate.equation = 0.2
        >>> float(model.run()["rate"][0])
        0.2
    """

    kind: ClassVar[str]
    _equation_fields: ClassVar[tuple[str, ...]] = ("equation",)

    name: str
    module: Module
    equation: Expression | None = None
    units: str = ""
    doc: str = ""
    bounds: tuple[float, float] | None = None
    position: tuple[float, float] | None = None
    is_input: bool = False
    connected_to: Variable | None = None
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
        scope = self.module._contents.root._scope()
        units = self.units if field in ("equation", "initial", "capacity") else None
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

        target = Target(self.full_name, axes_of(self.dims), self.units)
        return number_for(numbers, target, self.module._contents.root._scope())

    def _instead_of(self, attribute: str, value: Any) -> str:
        if attribute == "name":
            return f'Write model.rename("{self.full_name}", "{value!s:.80}").'
        if attribute in ("value", "initial", "initial_value"):
            return 'Did you mean "equation"?'
        return suggestion(attribute, (name for name in dir(self) if not name.startswith("_")))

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

    def plot(
        self,
        *,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: plotting.Log = False,
        observed: Any = None,
    ) -> Figure:
        """Draw the curve of a graphical function or a time series, and return the matplotlib figure.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on.
            log: True puts the values on a logarithmic scale. "x", "y" or "xy" names the axes.
            observed: Points to draw with it: `(x, y)`, `{x: y}`, a Series, or a table whose headings name the two.

        Examples:
            >>> rain = sf.Model().converter("rain", sf.time_series([0, 2, 3], [80, 40, 50]))
            >>> figure = rain.plot(path="rain.png")
        """
        return plotting.plot(self, path, ax, log, observed=observed)

    def __repr__(self) -> str:
        return f"<{self._title}>"


class Converter(Variable):
    """A constant, or a value computed afresh at every step. `model.converter` makes one.

    Attributes:
        initial: What stands in for its equation while initial values are computed, or None.
        reports_as_flow: Whether a model with `mean_flows` reports its mean over each step, as it does for a flow.
        style: How STELLA draws it: "plain", "summing" or "delay".

    Examples:
        >>> sf.Model().converter("capacity", 500)
        <converter "capacity">
    """

    kind = "converter"
    _equation_fields = ("equation", "initial")

    initial: Expression | None = None
    reports_as_flow: bool = False
    style: Literal["plain", "summing", "delay"] = "plain"


class Flow(Variable):
    """A rate that drains one stock and fills another. `model.flow` and `model.leak` make them.

    Attributes:
        leak: The `start` and `end` of a leak's zone and its `whole_units`, or None for any other flow.

    The options of `model.flow`, such as `non_negative` and `multiplier`, are attributes too.

    Examples:
        >>> model = sf.Model()
        >>> rain = model.flow("rain", 5, target=model.stock("water", 0))
        >>> rain.source, rain.target
        (None, <stock "water">)
    """

    kind = "flow"
    _equation_fields = ("equation", "initial", "multiplier", "distribution", "attribute")

    initial: Expression | None = None
    multiplier: Expression | None = None
    non_negative: bool = False
    leak: Leak | None = None
    spread: Spread = "entry"
    distribution: Expression | None = None
    overflow: bool = False
    time_stamp: bool = False
    attribute: Expression | None = None

    @property
    def source(self) -> Stock | None:
        """The stock that it drains, or None if it comes from a cloud. It may be assigned to."""
        return next((stock for stock in stocks(self.module._contents.root) if self in set(stock.outflows)), None)

    @source.setter
    def source(self, stock: Stock | str | None) -> None:
        self._reattach("outflows", self.source, self.module._end(self.name, "source", stock))

    @property
    def target(self) -> Stock | None:
        """The stock that it fills, or None if it ends in a cloud. It may be assigned to."""
        return next((stock for stock in stocks(self.module._contents.root) if self in set(stock.inflows)), None)

    @target.setter
    def target(self, stock: Stock | str | None) -> None:
        self._reattach("inflows", self.target, self.module._end(self.name, "target", stock))

    def _reattach(self, side: str, old: Stock | None, new: Stock | None) -> None:
        if old is new:  # it keeps its place in the order of outflows
            return
        if old is not None:
            setattr(old, side, tuple(flow for flow in getattr(old, side) if flow is not self))
        if new is not None:
            setattr(new, side, (*getattr(new, side), self))


class Stock(Variable):
    """An amount that flows fill and drain. Its `equation` is its initial value. `model.stock` makes one.

    Attributes:
        inflows: The flows that fill it.
        outflows: The flows that drain it, in the order in which they are served.
        non_negative: Whether it limits its outflows so as not to fall below 0. An array may have a dict by element.

    Examples:
        >>> model = sf.Model()
        >>> water = model.stock("water", 100)
        >>> leaving = model.flow("leaving", 0.1 * water, source=water)
        >>> water.outflows
        (<flow "leaving">,)
    """

    kind = "stock"

    inflows: tuple[Flow, ...] = ()
    outflows: tuple[Flow, ...] = ()
    non_negative: bool | Mapping[Label, bool] = False


class Conveyor(Stock):
    """A stock whose contents leave one transit time after they enter. Its attributes are `model.conveyor`'s options.

    Examples:
        >>> eggs = sf.Model().conveyor("eggs", transit_time=4)
        >>> eggs.transit_time = 6
    """

    kind = "conveyor"
    _equation_fields = ("equation", "transit_time", "capacity", "inflow_limit", "sample", "arrest")

    transit_time: Expression | None = None
    capacity: Expression | None = None
    inflow_limit: Expression | None = None
    sample: Expression | None = None
    arrest: Expression | None = None
    contents: Amounts = ()
    exponential_leak: bool = False
    force_leak_fraction: bool = False
    discrete: bool = False
    fifo: bool = False
    batch_integrity: bool = False
    one_at_a_time: bool = False


class Queue(Stock):
    """A stock that holds batches, first in, first out. `model.queue` makes one.

    Attributes:
        contents: The batches at the start, from the front. If there are any, they replace the initial value.

    Examples:
        >>> sf.Model().queue("waiting", contents=[2, 3]).contents
        (2.0, 3.0)
    """

    kind = "queue"

    contents: Amounts = ()


class Oven(Stock):
    """A stock that fills, holds its batch for a time, and releases it whole. Its attributes are `model.oven`'s options.

    Examples:
        >>> tank = sf.Model().oven("tank", cook_time=2)
        >>> tank.capacity = 5
    """

    kind = "oven"
    _equation_fields = ("equation", "cook_time", "capacity", "fill_time", "clean_time", "arrest")

    cook_time: Expression | None = None
    capacity: Expression | None = None
    fill_time: Expression | None = None
    clean_time: Expression | None = None
    arrest: Expression | None = None
    batch_integrity: bool = False
    one_at_a_time: bool = False


class Event:
    """An instant change to some stocks, such as a dose or a harvest. `model.event` makes one.

    To change an event, remove it and add it again. To vary its numbers between runs, make them converters.

    Attributes:
        name: Its name within its module. Change it with `model.rename`.
        module: The module or model that holds it.
        doc: What it represents.

    Examples:
        >>> model = sf.Model()
        >>> model.event("drought", sets={model.stock("water", 100): 0}, at=50)
        <event "drought">
    """

    name: str
    module: Module
    doc: str
    _sets: tuple[Assignment[Variable], ...]
    _trigger: Trigger

    def __init__(
        self, module: Module, name: str, doc: str, sets: Iterable[Assignment[Variable]], trigger: Trigger
    ) -> None:
        vars(self).update(module=module, name=name, doc=doc, _sets=tuple(sets), _trigger=trigger)

    def __setattr__(self, attribute: str, value: Any) -> None:
        if attribute != "doc":
            raise StockflowError(f'{self._title}: cannot set "{attribute}". {_how_to_redefine(self)}')
        object.__setattr__(self, attribute, value)

    @property
    def full_name(self) -> str:
        """The name with its modules before it: `trout.spawning`."""
        return self.module._contents.prefix + self.name

    @property
    def _title(self) -> str:
        return f'event "{self.full_name}"'

    def _equations(self) -> Iterator[tuple[str, Expression]]:
        yield from self._trigger.equations()
        yield from (("sets", assignment.value) for assignment in self._sets)

    def _rewrite(self, change: Callable[[Expression], Expression]) -> None:
        """Change each of its stocks and equations."""
        sets = tuple(Assignment(change(each.stock), each.picks, change(each.value)) for each in self._sets)
        vars(self).update(_sets=sets, _trigger=self._trigger.rewritten(change))

    def __repr__(self) -> str:
        return f"<{self._title}>"


class Editor(Protocol):
    """Renaming and removing need to read equation text, so a higher layer supplies them."""

    def rename(self, module: Module, old: Part, new: str) -> None: ...

    def remove(
        self, module: Module, parts: Iterable[Part | Iterable[Part]], stop_when: str | None, force: bool
    ) -> None: ...

    def duplicate(self, module: Module, variables: Iterable[str | Variable]) -> list[Variable]: ...


class Module:
    """A submodel: a group of variables whose names share a prefix.

    Make one in place with `model.module(name)`, or alone as a template to use many times. `module[name]` finds a
    variable, and assigning to it replaces the equation. Case, spaces and underscores in names do not matter.

    Args:
        name: The module's name.
        doc: What it represents.

    Attributes:
        name: Its name, without those of the modules around it.
        doc: What it represents.

    Examples:
        >>> population = sf.Module("population")
        >>> size = population.stock("size", 100)
        >>> growth = population.flow("growth", population.input("rate", 0.1) * size, target=size)
        >>> model = sf.Model(stop=1)
        >>> trout = model.module("trout", population, rate=0.5)
        >>> model.run()["trout.size"].tolist()
        [100.0, 150.0]
    """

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
        """Add a stock: an amount that flows fill and drain.

        Args:
            name: The stock's name.
            initial: Its value at the start: a number, an expression, equation text or data.
            non_negative: Whether it limits its outflows, in the order they were added, so as not to fall below 0.
                An array may be given a flag for each element.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=2)
            >>> water = model.stock("water", 10, non_negative=True, units="m^3")
            >>> pumping = model.flow("pumping", 8, source=water)
            >>> model.run()["water"].tolist()
            [10.0, 2.0, 0.0]
        """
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
        """Add a flow: a rate, per time unit, that drains one stock and fills another.

        Args:
            name: The flow's name.
            equation: Its rate. The exit of a conveyor, queue or oven needs none.
            source: The stock that it drains, or its name. Without one it comes from a cloud, outside the model.
            target: The stock that it fills, or its name. Without one it ends in a cloud.
            non_negative: Whether it is 0 where its equation is negative, so that it never runs backward.
            initial: What stands in for the equation while initial values are computed.
            multiplier: A factor on what the target receives, as when the two stocks have different units.
            overflow: For a queue's outflow, whether it acts only while an earlier outflow is held back.
            spread: Where it lands on a conveyor: "entry", "even", "destination", "distribution" or "source".
            distribution: For the spread "distribution", a graphical function or an array of one dimension.
            time_stamp: Whether it marks what passes with the time, for the cycle-time builtins.
            attribute: A number that what passes keeps from here on, for the attribute builtins.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=2)
            >>> young, adults = model.stock("young", 100), model.stock("adults", 0)
            >>> maturing = model.flow("maturing", 0.5 * young, source=young, target=adults)
            >>> model.run()["adults"].tolist()
            [0.0, 50.0, 75.0]
        """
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
        """Add a converter: a constant, or a value computed afresh at every step.

        Args:
            name: The converter's name.
            equation: A number, an expression, equation text or data.
            initial: What stands in for the equation while initial values are computed. It breaks a loop among them.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=2)
            >>> slope = model.converter("slope", 0.5, bounds=(0, 1))
            >>> warming = model.converter("warming", slope * sf.TIME)
            >>> model.run()["warming"].tolist()
            [0.0, 0.5, 1.0]
        """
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
        """Add a converter that reads its value from a curve through points.

        Args:
            name: The converter's name.
            input: What the curve is read at. Without one, the converter is a table that other equations call.
            x: The inputs at the points, in rising order.
            y: The values at the points.
            kind: "continuous", "extrapolate" or "discrete", as for `GraphicalFunction`.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=3)
            >>> cover = model.graphical("cover", sf.TIME, x=[0, 2], y=[0, 1])
            >>> model.run()["cover"].tolist()
            [0.0, 0.5, 1.0, 1.0]
        """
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
        """Add a conveyor: a stock whose contents leave one transit time after they enter.

        Its exit is its first outflow that is not a leak. Its times, limits and conditions may be any equation.

        Args:
            name: The conveyor's name.
            initial: What it holds at the start, laid out as a steady inflow would have left it.
            transit_time: The time from entry to exit, fixed for each cohort as it enters.
            capacity: The most that it holds.
            inflow_limit: The most that it takes in a time unit.
            sample: The transit time is read only while this is true.
            arrest: While this is true it stands still, and all its flows are 0.
            contents: In place of `initial`, amounts from the exit end, one for each step or each time unit.
            exponential_leak: Whether a leak's fraction is a rate on what remains, not a share of the whole trip.
            force_leak_fraction: Whether a linear leak takes its share of what entered, whatever earlier zones took.
            discrete: Whether a time unit's whole inflow limit may enter in one step, and `initial` lies in lumps.
            fifo: Whether a new transit time changes the speed of all its contents, so that nothing overtakes.
            batch_integrity: Whether it takes only whole batches from a queue.
            one_at_a_time: Whether it takes at most one batch from a queue in a step.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=3)
            >>> eggs = model.conveyor("eggs", transit_time=2)
            >>> laying, hatching = model.flow("laying", 10, target=eggs), model.flow("hatching", source=eggs)
            >>> model.run()["hatching"].tolist()
            [0.0, 0.0, 10.0, 10.0]
        """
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
        """Add a leak: a flow that takes a fraction of what travels along a conveyor.

        Args:
            name: The flow's name.
            fraction: The share lost over the whole trip, or a rate if the conveyor has `exponential_leak`.
            source: The conveyor, or its name.
            target: The stock that it fills, or its name. Without one it ends in a cloud.
            zone: The part of the conveyor over which it acts, from 0 at the entry to 1 at the exit.
            whole_units: Whether it takes only whole units, and carries the remainder over.
            spread: As for `flow`.
            distribution: As for `flow`.
            time_stamp: As for `flow`.
            attribute: As for `flow`.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=4)
            >>> eggs = model.conveyor("eggs", transit_time=2)
            >>> laying, hatching = model.flow("laying", 10, target=eggs), model.flow("hatching", source=eggs)
            >>> spoiling = model.leak("spoiling", 0.2, source=eggs)
            >>> round(float(model.run()["hatching"][-1]), 6)
            8.0
        """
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
        """Add a queue: a stock that holds batches, first in, first out.

        Its outflows need no equations. Each takes what its target has room for.

        Args:
            name: The queue's name.
            initial: The size of the one batch that it holds at the start.
            contents: In place of `initial`, the sizes of several batches, from the front.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=2)
            >>> waiting = model.queue("waiting", contents=[2, 3, 1])
            >>> ladder = model.conveyor("ladder", transit_time=5, one_at_a_time=True)
            >>> entering, leaving = model.flow("in", source=waiting, target=ladder), model.flow("out", source=ladder)
            >>> model.run()["waiting"].tolist()
            [6.0, 4.0, 1.0]
        """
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
        """Add an oven: a stock that fills, holds its batch for a time, and releases it whole.

        It has one inflow and one outflow. Its times are rounded to whole steps.

        Args:
            name: The oven's name.
            initial: A batch that is already cooking at the start.
            cook_time: The time from the last step of filling to the release.
            capacity: It stops filling when it holds this much.
            fill_time: It stops filling this long after the first material entered.
            clean_time: The time from the release to the next filling.
            arrest: While this is true its clocks stop, and its flows are 0.
            batch_integrity: Whether it takes only whole batches from a queue.
            one_at_a_time: Whether it takes at most one batch from a queue in a step.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model(stop=4)
            >>> tank = model.oven("tank", cook_time=2, capacity=5)
            >>> filling, emptying = model.flow("filling", 5, target=tank), model.flow("emptying", source=tank)
            >>> model.run()["emptying"].tolist()
            [0.0, 0.0, 5.0, 0.0, 5.0]
        """
        times = {"cook_time": cook_time, "fill_time": fill_time, "clean_time": clean_time}
        intake = {"batch_integrity": batch_integrity, "one_at_a_time": one_at_a_time}
        return self._add(Oven, name, initial, details, capacity=capacity, arrest=arrest, **times, **intake)

    def event(
        self,
        name: str,
        *,
        sets: Mapping[Any, Equation],
        at: Any = None,
        every: Any = None,
        first: Any = None,
        last: Any = None,
        when: Operand | None = None,
        doc: str = "",
    ) -> Event:
        """Add an event: an instant change to some stocks, at listed times, at intervals or on a condition.

        All its new values are worked out before any stock is set. It acts at its exact instant under "auto", and
        under any other method at the first step at or after it.

        Args:
            name: The event's name. A variable may have the same one.
            sets: The new value for each stock: a number, an expression, equation text or data. A key is a stock, its
                name, or a part such as `fish[3]` or `"fish[female, *]"`.
            at: A time, or a list of them in any order. Each is a number, a date, a duration or a constant. A dict or
                a Series by element gives each element its own time, here and in `every`, `first` and `last`.
            every: The time between firings: a number, a constant, or a duration such as "8 hours" or "1 year".
            first: With `every`, the time of the first firing. By default it is the start of the run.
            last: With `every`, the time after which it no longer fires.
            when: A condition. The event fires each time that it turns from false to true, element by element.
            doc: What the event represents.

        Examples:
            >>> model = sf.Model(stop=4)
            >>> fish = model.stock("fish", 100)
            >>> harvest = model.event("harvest", sets={fish: 0.5 * fish}, every=2, first=1)
            >>> model.run()["fish"].tolist()
            [100.0, 50.0, 50.0, 25.0, 25.0]
        """
        self._free_key("event", name, {canonical(e.name): e for e in self.events.values() if e.module is self})
        timing = {"at": at, "every": every, "first": first, "last": last, "when": when}
        given = {field: value for field, value in timing.items() if value is not None}
        try:
            assignments = self._assignments(sets)
            trigger = read_trigger(given, self._contents.root._scope().clock, self, [each.dims for each in assignments])
            event = Event(self, display(name), doc, assignments, trigger)
            refuse_removed(equation for _, equation in event._equations())
        except StockflowError as error:
            raise StockflowError(f'event "{self._contents.prefix}{name}": {error}') from None
        self._add_event(event)
        return event

    def input(self, name: str, source: Equation = None, **details: Unpack[Details]) -> Converter:
        """Add an input: a converter that whoever uses the module may connect to something else.

        Args:
            name: The input's name.
            source: A variable to connect it to, or any other equation to serve as its default.
            **details: `dims`, `units`, `doc`, `bounds` and `position`, which `Variable` describes.

        Examples:
            >>> model = sf.Model()
            >>> warmth = model.converter("warmth", 12)
            >>> model.module("lake").input("temperature", warmth).connected_to
            <converter "warmth">
        """
        if not isinstance(source, Variable):
            return self._add(Converter, name, source, details, is_input=True)
        details.setdefault("dims", source.dims)
        details.setdefault("units", source.units)
        return self._add(Converter, name, None, details, is_input=True, connected_to=source)

    def connect(self, inputs: Mapping[str, Equation] | None = None, /, **named: Equation) -> None:
        """Give the module's inputs their sources, which are variables or any other equations.

        Args:
            inputs: The sources, by the names of the inputs.
            **named: The same, as keywords.

        Examples:
            >>> model = sf.Model()
            >>> lake = model.module("lake")
            >>> temperature = lake.input("temperature", 4)
            >>> lake.connect(temperature=model.converter("warmth", 12))
            >>> float(model.run()["lake.temperature"][0])
            12.0
        """
        for name, source in {**(inputs or {}), **named}.items():
            variable = self[name]
            if not variable.is_input:
                raise StockflowError(f"{variable._title} is not an input, so it cannot be connected")
            if isinstance(source, Variable):
                variable.connected_to = source
            else:
                variable.connected_to, variable.equation = None, source

    def module(self, name: str, template: Module | None = None, /, *, doc: str = "", **inputs: Equation) -> Module:
        """Add a submodule, which is either empty or a copy of a template.

        Args:
            name: The submodule's name, with which its variables' full names begin.
            template: A module to copy. Later changes to it do not reach the copy.
            doc: What the submodule represents.
            **inputs: Sources for the template's inputs, as for `connect`.

        Examples:
            >>> sf.Model().module("lake").stock("water", 100)
            <stock "lake.water">
        """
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
        """Add a dimension, along which variables can be arrays. All the modules of a model share it.

        Args:
            name: The dimension's name.
            elements: A count, a list of names, or numbers such as `range(0, 41)`.

        Examples:
            >>> model = sf.Model()
            >>> patch = model.dimension("patch", ["north", "south"])
            >>> fish = model.stock("fish", [30, 70], dims=patch)
            >>> model.run()["fish"][0].tolist()
            [30.0, 70.0]
        """
        self._free_key("dimension", name, self._contents.root._contents.dimensions)
        return self._contents.adopt(Dimension(name, elements))

    def ref(self, name: str, *, dims: DimsLike = ()) -> Expression:
        """Refer, in a Python expression, to a variable that may be defined later.

        Args:
            name: The variable's name.
            dims: Its dimensions, if it will be an array.

        Examples:
            >>> model = sf.Model(stop=3)
            >>> count = model.converter("count", sf.previous(model.ref("count"), 0) + 1)
            >>> model.run()["count"].tolist()
            [1.0, 2.0, 3.0, 4.0]
        """
        if not isinstance(name, str):
            raise StockflowError(f"ref() takes a variable's name, not {name!r:.80}")
        variable = self._contents.find(name)
        return Name(tuple(name.split(".")), scope=self, dims=self._dims(dims)) if variable is None else variable

    def rename(self, old: str | Variable | Module | Event, new: str) -> None:
        """Give a variable, a module or an event another name, in every equation, chart and diagram that mentions it.

        It is an error, and nothing changes, if the name is taken or would alter what some equation means.

        Args:
            old: The variable, module or event, or its name.
            new: Its new name.

        Examples:
            >>> model = sf.Model()
            >>> rate, doubled = model.converter("r", 0.1), model.converter("doubled", "2 * r")
            >>> model.rename("r", "growth rate")
            >>> print(doubled.equation)
            2 * growth_rate
        """
        self._editor.rename(self, old, new)

    def remove(self, *parts: Part | Iterable[Part], stop_when: str | None = None, force: bool = False) -> None:
        """Take parts out of the model.

        It is an error, and nothing changes, if what would remain still uses one of them. A flow may go while its
        stocks stay, and the flows of a removed stock end in clouds.

        Args:
            *parts: Variables, modules, events, macros or dimensions, or their names.
            stop_when: The reason of the stop conditions to remove.
            force: Whether to remove a variable that other variables use. Their equations keep its name, so the model
                runs again once they are changed or the name is defined anew.

        Examples:
            >>> model = sf.Model()
            >>> spare = model.converter("spare", 1)
            >>> model.remove("spare")
            >>> "spare" in model
            False
        """
        self._editor.remove(self, parts, stop_when, force)

    def duplicate(self, *variables: str | Variable) -> list[Variable]:
        """Add a copy of each variable to this module. Where its name is taken, a number follows it.

        The copies use one another where the originals do. A copied flow is attached to copied stocks only.

        Args:
            *variables: Variables of this model, or their names.

        Examples:
            >>> model = sf.Model()
            >>> hares = model.stock("hares", 100)
            >>> births = model.flow("births", "0.1 * hares", target=hares)
            >>> [str(copy.equation) for copy in model.duplicate(hares, births)]
            ['100', '0.1 * hares_2']
        """
        return self._editor.duplicate(self, variables)

    @property
    def variables(self) -> list[Variable]:
        """Every variable here and in the submodules, in the order of definition."""
        return [variable for module in module_tree(self) for variable in module._contents.variables.values()]

    @property
    def modules(self) -> list[Module]:
        """The modules directly inside this one."""
        return list(self._contents.modules.values())

    @property
    def events(self) -> dict[str, Event]:
        """Every event here and in the submodules, by its name from here, in the order of definition."""
        own = self._contents
        inside = {*module_tree(self), *([] if own.path else [own.root])}  # a shallow copy shares its model's parts
        return {e.full_name.removeprefix(own.prefix): e for e in own.root._contents.events if e.module in inside}

    @property
    def dimensions(self) -> list[Dimension]:
        """All the dimensions of the model."""
        return list(self._contents.root._contents.dimensions.values())

    @property
    def full_name(self) -> str:
        """The name with those of its enclosing modules before it: `lake.fish`."""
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
                is_part = isinstance(value, Module | Variable | Dimension | Event)  # which a user may keep at hand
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
        if details or options or equation is not None:
            for attribute, value in {**details, "equation": equation, **options}.items():  # units first, for data
                if value is not None and value is not False:
                    setattr(variable, attribute, value)
        self._contents.variables[key] = variable
        self._contents.note_edit()
        return variable

    def _add_event(self, event: Event) -> None:
        top, root = self, self._contents.root
        while top._contents.parent is not None:
            top = top._contents.parent
        if top._contents.path:  # a model's or a template's is empty
            raise StockflowError(
                f"{event._title}: {top._title} cannot have events, since each call has stocks of its own. "
                "Make it a template with sf.Module instead"
            )
        root._contents.events += (event,)
        self._contents.note_edit()

    def _assignments(self, sets: Mapping[Any, Equation]) -> list[Assignment[Variable]]:
        if not isinstance(sets, Mapping) or not sets:
            raise StockflowError(f'sets= takes a dict of stocks and values, such as {{"fish": 0}}, not {sets!r:.80}')
        found: list[Assignment[Variable]] = []
        for key, value in sets.items():
            stock, picks = read_key(key, self._named)
            if not isinstance(stock, Variable):
                raise StockflowError(
                    f'cannot read the key {key!r:.80}. Give a stock, or name a part as in "fish[female, *]". '
                    "For a range of elements, set the whole stock to sf.where(...)"
                )
            if stock.module._contents.root is not self._contents.root:
                raise StockflowError(f'{stock._title} is not in this model. Give its name instead, as "{stock.name}"')
            if not stock.is_input:  # it may be connected to a stock later
                require_settable(stock)
            new = Assignment(stock, picks, self._new_value(stock, free_dims(stock, picks), value))
            if any(new.overlaps(earlier) for earlier in found):
                raise StockflowError(f'it sets "{stock.full_name}{new.subscript}" twice')
            found.append(new)
        return found

    def _named(self, name: str) -> Variable:
        """As in an equation, a leading dot starts a name from the top of the model."""
        return self._contents.root[name[1:]] if name.startswith(".") and name not in self else self[name]

    def _new_value(self, stock: Variable, dims: Dims, value: Equation) -> Expression:
        if isinstance(value, _PLAIN):
            return as_expression(value)
        from stockflow.structure.data import from_data  # it loads NumPy

        return from_data(value, dims, Target(stock.full_name, axes_of(dims), stock.units), self._contents.root._scope())

    def _free_key(self, kind: str, name: str, taken: Mapping[str, Any]) -> str:
        if not isinstance(name, str) or not (key := canonical(name)):
            raise StockflowError(f"{'an' if kind[0] in 'aeiou' else 'a'} {kind} needs a name, not {name!r}")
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
        if type(given) is tuple and not given:
            return ()
        listed = (given,) if isinstance(given, Dimension | str) or not isinstance(given, Iterable) else given
        return () if given is None else tuple(map(self._contents.adopt, listed))


def stocks(module: Module) -> Iterator[Stock]:
    """The stocks in the module and below it."""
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


def require_settable(variable: Variable) -> None:
    """An event can set only a plain stock."""
    if type(variable) is not Stock:
        advice = (
            "It holds batches, not one amount. Set a plain stock that flows into it"
            if isinstance(variable, Stock)
            else "Connect it to a stock"
            if variable.is_input
            else "To keep a value until an event changes it, make it a stock with no flows"
        )
        raise StockflowError(f"it cannot set {variable._title}, which is not a plain stock. {advice}")


def refuse_removed(values: Iterable[object]) -> None:
    """Refuse an equation that uses a removed variable, for which a notebook may still have a Python name."""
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
    copies: dict[Expression, Expression] = {}
    for event in template.events.values():
        own = Event(modules[event.module], event.name, event.doc, event._sets, event._trigger)
        own._rewrite(lambda equation: rewrite(equation, redirect, copies))
        own.module._add_event(own)


def _mirror(template: Module, target: Module) -> Iterator[tuple[Module, Module]]:
    yield template, target
    for child in template.modules:
        yield from _mirror(child, target.module(child.name))


def _how_to_redefine(part: Variable | Module | Dimension | Event) -> str:
    if isinstance(part, Event):
        return f'To change it, call model.remove(model.events["{part.full_name}"]) and add it again.'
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
