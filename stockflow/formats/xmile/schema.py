"""What XMILE calls each part of a model. The reader here and the writer in `export/stella` both use these tables."""

from __future__ import annotations

import re
from functools import lru_cache

from stockflow.structure.modules import Conveyor, Flow, Oven, Queue, Stock, Variable
from stockflow.structure.specs import ADAPTIVE_METHODS, FIXED_STEP_METHODS

NAMESPACES = {
    "xmlns": "http://docs.oasis-open.org/xmile/ns/XMILE/v1.0",
    "xmlns:isee": "http://iseesystems.com/XMILE",
    "xmlns:stockflow": "urn:stockflow:xmile:1",
}

# Our own tags and attributes, for what XMILE cannot say.
NESTED_NAMES = "stockflow:nested_names"
DISCRETE = "stockflow:discrete"
START_DATE = "stockflow:start_date"
DRAWS_AS = "stockflow:draws_as"
AT_START = "stockflow:at_start"
SMALL_GRAPH = "stockflow:small_graph"
AS_TABLE = "stockflow:as_table"
TIME_STAMP = "stockflow:time_stamp"
ATTRIBUTE = "stockflow:attribute"
# No STELLA file with these two was at hand, so every likely spelling is read, as a tag or attribute with any prefix.
ANY_TIME_STAMP = re.compile(r"(?:\w+:)?time_?stamp(?:ed)?", re.IGNORECASE)
ANY_ATTRIBUTE = re.compile(r"(?:\w+:)?attr(?:ib|ibute)?(?:_?(?:eqn?|equation|value))?", re.IGNORECASE)

VARIABLE_TAGS = frozenset({"stock", "flow", "aux", "gf", "isee:placeholder"})
SYMBOL_TAGS = ("stock", "flow", "module", "aux")  # in a view, besides "alias" for a ghost
CONTROL_TAGS = ("slider", "knob", "switch", "numeric_input")

CONTAINERS: dict[str, type[Stock]] = {"conveyor": Conveyor, "queue": Queue, "oven": Oven}
SETTINGS = {  # the equations of each container, from tag to field
    "conveyor": {
        "len": "transit_time", "capacity": "capacity", "in_limit": "inflow_limit",
        "sample": "sample", "arrest": "arrest",
    },
    "oven": {field: field for field in ("cook_time", "capacity", "fill_time", "clean_time", "arrest")},
    "queue": {},
}  # fmt: skip
_BATCHING = {"batch_integrity": False, "one_at_a_time": True}
FLAGS = {  # the switches of each container, with their defaults; attribute and field have the same name
    "conveyor": dict.fromkeys(("exponential_leak", "discrete", "fifo", "force_leak_fraction"), False) | _BATCHING,
    "oven": _BATCHING,
    "queue": {},
}

# From our word to XMILE's.
SPREADS = {"entry": "beginning", "even": "even", "destination": "dest", "distribution": "dist", "source": "source"}
STYLES = {"summing": "summing", "delay": "delay_aux"}
STELLA_METHODS = {"euler": "Euler", "rk2": "RK2", "rk4": "RK4"}

# From a method's name in a file, in lower case and without separators, to ours.
METHODS = {method.lower(): method for method in FIXED_STEP_METHODS + ADAPTIVE_METHODS} | {
    "euler's": "euler",
    "cycletime": "euler",  # our Euler method always follows material through non-negative stocks
    "rungekutta2": "rk2",
    "rungekutta4": "rk4",
}
SUBSTITUTE_METHODS = {"gear": "BDF", "rk2auto": "RK23", "rk4auto": "RK45"}


def tag_of(variable: Variable) -> str:
    return "stock" if isinstance(variable, Stock) else "flow" if isinstance(variable, Flow) else "aux"


@lru_cache
def is_mark(name: str) -> bool:
    """Whether a flow's tag or attribute sets a time stamp or an attribute."""
    return bool(ANY_TIME_STAMP.fullmatch(name) or ANY_ATTRIBUTE.fullmatch(name))
