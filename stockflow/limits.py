"""The sizes past which a model or a file is refused, before anything is allocated. Real models need far less."""

from __future__ import annotations

from dataclasses import dataclass

from stockflow.errors import StockflowError


@dataclass(frozen=True)
class Limit:
    name: str
    most: int

    def enforce(self, amount: float, subject: str) -> None:
        if not amount <= self.most:
            raise StockflowError(f"{subject} is past the limit on {self.name}: {amount:,.0f}, at most {self.most:,}")


FILE_BYTES = Limit("file size in bytes", 100_000_000)
XML_ELEMENTS = Limit("XML tags", 5_000_000)
TABLE_CELLS = Limit("table cells", 5_000_000)
EQUATION_LENGTH = Limit("characters in an equation", 1_000_000)
EXPRESSION_NESTING = Limit("expression nesting", 150)
MODULE_NESTING = Limit("module nesting", 50)
VARIABLES = Limit("variables", 200_000)
MACRO_CALLS = Limit("macro calls", 10_000)
MACRO_OPERATIONS = Limit("operations in macro calls", 200_000)
MACRO_ARGUMENTS = Limit("numbers given to a macro that runs apart", 1_000)  # ctypes passes at most 1,024
RECURSIVE_CALLS = Limit("calls in one recursion", 10_000)
HIDDEN_VARIABLES = Limit("hidden variables", 300_000)
REDUCED_TERMS = Limit("terms of a reduction", 10_000_000_000)
ARRAY_CELLS = Limit("array cells", 10_000_000)
UNROLLED_EQUATIONS = Limit("array elements ordered one by one", 50_000)
DELAY_ORDER = Limit("stages of a delay", 1_000)
RATIONED_FLOWS = Limit("flows out of a non-negative stock", 300)
PORTS = Limit("elements of a flow that one stock serves in turn", 300)
TRACED_PAIRS = Limit("inflows times outflows of a stock that keeps marks", 10_000)
STEPS = Limit("steps", 1_000_000_000)
SOLVER_STEPS = Limit("adaptive steps within one DT", 100_000)
AUTO_STEPS = Limit("steps of the auto method within one DT", 5_000_000)
EVENTS_AT_ONCE = Limit("events at one time", 10_000)
STATE_CELLS = Limit("values held at one time", 100_000_000)
PAGE_VALUES = Limit("results in a published page", 30_000_000)
RESULT_BYTES = Limit("result size in bytes", 8_000_000_000)
