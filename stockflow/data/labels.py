"""The columns that say which element of an array each row is for."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from stockflow.data.cells import Cell, as_text
from stockflow.data.headings import REMARK_WORDS, REPLICATE_WORDS, ROW_NUMBER_WORDS
from stockflow.data.layout import Layout, Slot, dimension_named
from stockflow.data.numerals import read_numeral
from stockflow.data.scope import Axis, occurrences
from stockflow.data.table import Column
from stockflow.data.times import time_word
from stockflow.errors import StockflowError
from stockflow.names import canonical, suggestion

_MOST_LISTED = 10_000
_MOST_UNNAMED = 6  # every way of matching them with dimensions is tried


def claim_named(layout: Layout) -> None:
    """Those named for a dimension. It may share that name with a variable, or with a unit of time."""
    headed = [line.column for line in layout.lines if line.rows is None and line.column.role == "column"]
    named = [c for c in (*layout.spare, *headed) if dimension_named(c.name, layout.scope.dimensions) is not None]
    for column in sorted(named, key=lambda column: canonical(column.name).endswith(" 2")):
        free = layout.free_slots()
        if (dim := dimension_named(column.name, [dim for dim, _ in free])) is None:
            continue
        others = [line.heading.target.dims for line in layout.lines if line.column is not column]
        having = sum(any(dim is other for other in dims) for dims in others)
        if column in headed and not (having and lists_elements(column, dim)):
            continue
        is_only_time = [column] == [other for other in layout.spare if time_word(other.name, layout.scope)]
        if is_only_time and having < len(others) and layout.purpose != "cases":
            continue
        layout.labels[next(slot for slot in free if slot[0] is dim)] = column
        layout.claim(column)


def claim_unnamed(layout: Layout, *, has_time: bool) -> None:
    """Labels under any other heading go to the dimensions that they fit: in order, if they fit several."""
    options = {column: slots for column in layout.spare if (slots := _fitting(layout, column, has_time))}
    options = dict(itertools.islice(options.items(), _MOST_UNNAMED))
    choices = itertools.product(*([*slots, None] for slots in options.values()))
    matches = ([(c, slot) for c, slot in zip(options, choice, strict=True) if slot is not None] for choice in choices)
    best = max(matches, key=_merit)
    layout.table.cautions += _axes_by_order(best)
    for column, slot in best:
        if has_time or not _is_beside_plain_lines(layout, column, slot):
            layout.labels[slot] = column
        layout.claim(column)
    for column in layout.spare:
        if column.role == "elements" or (column.role == "key" and not column.is_numeric and layout.purpose == "inputs"):
            raise _not_elements(column, layout.free_slots())
    if layout.labels and (matrix := next((line for line in layout.lines if line.continued), None)):
        raise StockflowError(f"{matrix.subject} has several lines, so its elements must be in order")


def lists_elements(column: Column, dim: Axis) -> bool:
    found = [dim.find(cell) for cell in column.distinct[0] if cell != ""]
    return bool(found) and None not in found


def lists_own_numbers(column: Column, dim: Axis) -> bool:
    """Named elements also answer to 1, 2, 3..., but such numbers under no heading could be anything."""
    numbers = {read_numeral(str(label), ".") for label in dim.elements}
    return all(cell in numbers for cell in column.distinct[0])


def no_element(dim: Axis, label: Cell) -> str:
    names = [str(element) for element in dim.elements[:_MOST_LISTED]]
    hint = suggestion(as_text(label), names) if isinstance(label, str) else ""
    hint = hint or f"It has {', '.join(names[:8])}{', ...' * (dim.size > 8)}"
    return f'dimension "{dim.name}" has no element "{as_text(label):.60}". {hint}'


def _fitting(layout: Layout, column: Column, has_time: bool) -> list[Slot]:
    free = layout.free_slots()[:_MOST_UNNAMED]
    if not free or canonical(column.name) in REMARK_WORDS | REPLICATE_WORDS:
        return []
    if column.role == "elements" or not column.is_numeric:
        return [slot for slot in free if lists_elements(column, slot[0])]
    is_idle = column.role == "counter" and (has_time or layout.purpose == "cases" or bool(column.name))
    if is_idle:
        return []
    if column.role == "column":  # such as age_class
        named = [slot for slot in free if canonical(column.name).startswith(f"{canonical(slot[0].name)} ")]
        listing = [slot for slot in free if not has_time and len(column.distinct[0]) == slot[0].size > 1]
        is_numbering = canonical(column.name) in ROW_NUMBER_WORDS and column.counts_rows()
        return [] if is_numbering else [slot for slot in named or listing if lists_own_numbers(column, slot[0])]
    may_be_times = not has_time and sum(other.role == "key" for other in layout.spare) <= 1
    fitting = [slot for slot in free if lists_own_numbers(column, slot[0])]
    return [slot for slot in fitting if not may_be_times or len(column.distinct[0]) == slot[0].size]


def _axes_by_order(match: list[tuple[Column, Slot]]) -> Iterator[str]:
    """Rows and columns are a matrix's first and second axes, but the order of a table's columns may mean nothing."""
    for column, (dim, earlier) in match:
        if earlier and column.role == "column":
            advice = f'To say which is which, head them "{dim.name} 1" and "{dim.name} 2"'
            yield f'{column.place}: "{column.name}" comes second, so it is taken as the second axis. {advice}'


def _merit(match: list[tuple[Column, Slot]]) -> tuple[bool, int, int, int]:
    is_one_to_one = len({slot for _, slot in match}) == len(match)
    whole = sum(len(column.distinct[0]) == slot[0].size for column, slot in match)
    return is_one_to_one, sum(column.role == "elements" for column, _ in match), len(match), whole


def _is_beside_plain_lines(layout: Layout, column: Column, slot: Slot) -> bool:
    """In a sheet of constants, labels in the usual order say nothing, and lines without that dimension need none."""
    if not layout.table.is_file or layout.purpose != "inputs" or layout.lines[0].rows is not None:
        return False
    is_lacking = any(slot not in set(occurrences(line.heading.target.dims)) for line in layout.lines)
    if [slot[0].find(cell) for cell in column.cells if cell != ""] == list(range(slot[0].size)):
        return is_lacking or any(line.continued for line in layout.lines)
    if is_lacking:
        raise StockflowError(
            f'{column.place}: these are elements of "{slot[0].name}", which not every variable here has'
        )
    return False


def _not_elements(column: Column, free: list[Slot]) -> StockflowError:
    labels = column.distinct[0]
    for dim, _ in sorted(free, key=lambda slot: sum(slot[0].find(label) is None for label in labels))[:1]:
        for label in (label for label in labels if dim.find(label) is None):
            return StockflowError(f"{column.place}: {no_element(dim, label)}")
    shown = ", ".join(f'"{as_text(label):.30}"' for label in labels[:3])
    return StockflowError(f"{column.place}: its labels ({shown}) are neither times nor the elements of a dimension")
