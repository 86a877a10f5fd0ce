"""The native loop over steps, which `Kernel.stepper` describes."""

from __future__ import annotations

from stockflow.backends.jit import MachineCode
from stockflow.program.clock import GOAL, HALT
from stockflow.program.layout import Layout

_WIDTH = 8
_AHEAD = 256  # cells of the results are fetched this early, as they seldom lie in the cache
_RECORDERS: dict[int, MachineCode] = {}


def driver(layout: Layout) -> str:
    row, halt, goal = layout.row, layout.offsets[HALT.buffer], layout.offsets.get(GOAL.buffer)
    watched = None if layout.watched == row else layout.watched
    return stepping_loop("", "@sf.step(double* %s)", row.start, row.stop - row.start, halt, goal, watched)


def _aiming(goal: int | None) -> str:
    """IR that sets `%reached`: the next step, or where the program has a GOAL, the earlier of `%wanted` and `%last`."""
    if goal is None:
        return "%reached = add i64 %step, 1"
    return f"""%is.sooner = icmp ult i64 %wanted, %last
  %reached = select i1 %is.sooner, i64 %wanted, i64 %last
  %goal = sitofp i64 %reached to double
  %goal.at = getelementptr double, double* %s, i64 {goal}
  store double %goal, double* %goal.at"""


def stepping_loop(
    parameters: str,
    step: str,
    row_start: int | str,
    width: int | str,
    halt: int | str,
    goal: int | None = None,
    watched: slice | None = None,
) -> str:
    """`%rows` points to where row 0 would be. `parameters` go first, and the other arguments may name them.

    Steps are passed in 32 bits, which hold the limit on them. So ctypes needs no argument types, which treble its time.
    """
    return f"""
declare i64 @sf.record(double*, double*, i64)
define i64 @sf.advance({parameters}double* %s, double* %rows, i32 %from, i32 %until, i32 %each, i32 %watch) nounwind {{
entry:
  %first = sext i32 %from to i64
  %last = sext i32 %until to i64
  %every = sext i32 %each to i64
  %row = getelementptr double, double* %s, i64 {row_start}
  %halt.at = getelementptr double, double* %s, i64 {halt}
  %watching = icmp ne i32 %watch, 0
  %saved.before = sdiv i64 %first, %every
  br label %test
test:
  %step = phi i64 [%first, %entry], [%reached, %judge]
  %saved = phi i64 [%saved.before, %entry], [%saved.now, %judge]
  %more = icmp slt i64 %step, %last
  br i1 %more, label %advance, label %done
advance:
  %next = add i64 %saved, 1
  %wanted = mul i64 %next, %every
  {_aiming(goal)}
  call void {step}
  %due = icmp eq i64 %reached, %wanted
  br i1 %due, label %save, label %judge
save:
  %offset = mul i64 %next, {width}
  %to = getelementptr double, double* %rows, i64 %offset
  %faults = call i64 @sf.record(double* %row, double* %to, i64 {width})
  {_watching(watched)}
  %alarm = and i1 %broken, %watching
  br label %judge
judge:
  %saved.now = phi i64 [%saved, %advance], [%next, %save]
  %alarmed = phi i1 [false, %advance], [%alarm, %save]
  %halt = load double, double* %halt.at
  %halted = fcmp une double %halt, 0.0
  %attention = or i1 %halted, %alarmed
  br i1 %attention, label %pause, label %test
pause:
  %flagged = xor i64 %reached, -1
  ret i64 %flagged
done:
  ret i64 %step
}}"""


def _watching(watched: slice | None) -> str:
    """IR that sets `%broken`. Cells outside the row are tested by copying them onto themselves."""
    if watched is None:
        return "%broken = icmp ne i64 %faults, 0"
    return f"""%watched = getelementptr double, double* %s, i64 {watched.start}
  %all.faults = call i64 @sf.record(double* %watched, double* %watched, i64 {watched.stop - watched.start})
  %broken = icmp ne i64 %all.faults, 0"""


def recorder(layout: Layout) -> dict[str, int]:
    """The symbol that the driver calls. All programs share a few of these, so they are always optimised."""
    width = layout.row.stop - layout.row.start
    lanes = 1 << (min(width, _WIDTH).bit_length() - 1)
    code = _RECORDERS.get(lanes) or _RECORDERS.setdefault(lanes, _recorder(lanes))  # of rival threads, the first wins
    return {"sf.record": code.address("sf.copy")}


def _recorder(lanes: int) -> MachineCode:
    """Copy a row, and say whether any of it is NaN or infinite. The last block overlaps the one before."""
    block, flags = f"<{lanes} x double>", f"<{lanes} x i1>"
    text = f"""
declare void @llvm.prefetch.p0i8(i8*, i32, i32, i32)
define i64 @sf.copy(double* %from, double* %to, i64 %width) nounwind {{
entry:
  %last = sub i64 %width, {lanes}
  br label %copy
copy:
  %i = phi i64 [0, %entry], [%following, %copy]
  %bad = phi {flags} [zeroinitializer, %entry], [%bad.now, %copy]
  %inside = icmp slt i64 %i, %last
  %at = select i1 %inside, i64 %i, i64 %last
  %source = getelementptr double, double* %from, i64 %at
  %target = getelementptr double, double* %to, i64 %at
  %source.block = bitcast double* %source to {block}*
  %target.block = bitcast double* %target to {block}*
  %values = load {block}, {block}* %source.block, align 8
  store {block} %values, {block}* %target.block, align 8
  %ahead = getelementptr double, double* %target, i64 {_AHEAD}
  %ahead.byte = bitcast double* %ahead to i8*
  call void @llvm.prefetch.p0i8(i8* %ahead.byte, i32 1, i32 3, i32 1)
  %nothing = fsub {block} %values, %values
  %bad.here = fcmp uno {block} %nothing, %nothing
  %bad.now = or {flags} %bad, %bad.here
  %following = add i64 %i, {lanes}
  br i1 %inside, label %copy, label %done
done:
  %bits = bitcast {flags} %bad.now to i{lanes}
  %faults = zext i{lanes} %bits to i64
  ret i64 %faults
}}"""
    return MachineCode(text, {})
