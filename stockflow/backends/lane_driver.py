"""The native loop over the members of an ensemble, which `LaneKernel.run` describes.

A block of members is copied into the lanes, and stepped until the last of them has ended. A lane whose
member has ended goes on computing, but nothing more is read from it. Sets of lanes are bit masks.
"""

from __future__ import annotations

from stockflow.program.clock import GOAL, HALT
from stockflow.program.layout import Layout

_PLAN = "i64 %size, i64* %cells, i64 %width, double* %steps, i64 %times, double %last, i8* %cancel"


def lane_driver(layout: Layout, lanes: int) -> str:
    vector = f"<{lanes} x double>"
    return f"""
declare i64 @llvm.cttz.i64(i64, i1)
{_COPY}
{_keeper(lanes)}
{_loader(lanes)}
{_unloader(lanes, layout.size)}
{_block(lanes, layout.offsets[HALT.buffer], layout.offsets.get(GOAL.buffer))}
define void @sf.members({vector}* %s, double* %states, double* %rows, i64 %members, {_PLAN}) nounwind {{
entry:
  %each = mul i64 %times, %width
  br label %block
block:
  %first = phi i64 [0, %entry], [%next, %block]
  %left = sub i64 %members, %first
  %more = icmp sgt i64 %left, {lanes}
  %count = select i1 %more, i64 {lanes}, i64 %left
  %states.skip = mul i64 %first, %size
  %states.own = getelementptr double, double* %states, i64 %states.skip
  %rows.skip = mul i64 %first, %each
  %rows.own = getelementptr double, double* %rows, i64 %rows.skip
  call void @sf.block({vector}* %s, double* %states.own, double* %rows.own, i64 %count, {_PLAN})
  %next = add i64 %first, {lanes}
  br i1 %more, label %block, label %done
done:
  ret void
}}"""


def _block(lanes: int, halt: int, goal: int | None) -> str:
    vector = f"<{lanes} x double>"
    return f"""
define internal void @sf.block({vector}* %s, double* %states, double* %rows, i64 %count, {_PLAN}) nounwind {{
entry:
  %flat = bitcast {vector}* %s to double*
  %halt.at = getelementptr {vector}, {vector}* %s, i64 {halt}
  %each = mul i64 %times, %width
  %beyond = shl i64 1, %count
  %all = sub i64 %beyond, 1
  call void @sf.load(double* %flat, double* %states, i64 %size, i64 %count)
  call void @sf.start({vector}* %s)
  br label %test
test:
  %step = phi double [0.0, %entry], [%step, %keep], [%reached, %advance]
  %time = phi i64 [0, %entry], [%time.next, %keep], [%time, %advance]
  %live = phi i64 [%all, %entry], [%live, %keep], [%living, %advance]
  %wanted.at = getelementptr double, double* %steps, i64 %time
  %wanted = load double, double* %wanted.at
  %is.due = fcmp oeq double %step, %wanted
  br i1 %is.due, label %keep, label %judge
keep:
  %skip = mul i64 %time, %width
  %row = getelementptr double, double* %rows, i64 %skip
  call void @sf.keep(double* %flat, double* %row, i64 %each, i64* %cells, i64 %width, i64 %live)
  %time.next = add i64 %time, 1
  br label %test
judge:
  %halt = load {vector}, {vector}* %halt.at
  %halting = fcmp une {vector} %halt, zeroinitializer
  %halting.bits = bitcast <{lanes} x i1> %halting to i{lanes}
  %halted = zext i{lanes} %halting.bits to i64
  %is.last = fcmp oeq double %step, %last
  %over = select i1 %is.last, i64 -1, i64 %halted
  %ending = and i64 %live, %over
  %living = xor i64 %live, %ending
  %any.ends = icmp ne i64 %ending, 0
  br i1 %any.ends, label %unload, label %decide
unload:
  call void @sf.unload(double* %flat, double* %states, i64 %size, i64 %ending)
  br label %decide
decide:
  %flag = load volatile i8, i8* %cancel
  %is.wanted = icmp eq i8 %flag, 0
  %any.lives = icmp ne i64 %living, 0
  %go = and i1 %is.wanted, %any.lives
  br i1 %go, label %advance, label %done
advance:
  {_aiming(lanes, goal)}
  call void @sf.step({vector}* %s)
  br label %test
done:
  ret void
}}"""


def _aiming(lanes: int, goal: int | None) -> str:
    """IR that sets `%reached`: the next step, or where the program has a GOAL, the earlier of `%wanted` and `%last`."""
    if goal is None:
        return "%reached = fadd double %step, 1.0"
    vector = f"<{lanes} x double>"
    return f"""%is.sooner = fcmp olt double %wanted, %last
  %reached = select i1 %is.sooner, double %wanted, double %last
  %goal.first = insertelement {vector} undef, double %reached, i32 0
  %goal = shufflevector {vector} %goal.first, {vector} undef, <{lanes} x i32> zeroinitializer
  %goal.at = getelementptr {vector}, {vector}* %s, i64 {goal}
  store {vector} %goal, {vector}* %goal.at"""


_COPY = """
define internal void @sf.copy(double* %from, i64 %from.stride, double* %to, i64 %to.stride, i64 %count) nounwind {
entry:
  br label %copy
copy:
  %left = phi i64 [%count, %entry], [%fewer, %copy]
  %source = phi double* [%from, %entry], [%source.next, %copy]
  %target = phi double* [%to, %entry], [%target.next, %copy]
  %value = load double, double* %source
  store double %value, double* %target
  %source.next = getelementptr double, double* %source, i64 %from.stride
  %target.next = getelementptr double, double* %target, i64 %to.stride
  %fewer = sub i64 %left, 1
  %more = icmp sgt i64 %fewer, 0
  br i1 %more, label %copy, label %done
done:
  ret void
}"""


def _loader(lanes: int) -> str:
    """Lanes that have no member of their own repeat the first."""
    body = f"""
  %has.member = icmp slt i64 %lane, %count
  %from = select i1 %has.member, double* %outside, double* %members
  call void @sf.copy(double* %from, i64 1, double* %inside, i64 {lanes}, i64 %size)"""
    return _for_lanes("load", "i64 %count", str(2**lanes - 1), body)


def _unloader(lanes: int, size: int) -> str:
    body = f"call void @sf.copy(double* %inside, i64 {lanes}, double* %outside, i64 1, i64 {size})"
    return _for_lanes("unload", "i64 %mask", "%mask", body)


def _keeper(lanes: int) -> str:
    body = f"""
  br label %copy
copy:
  %i = phi i64 [0, %each], [%following, %copy]
  %cell.at = getelementptr i64, i64* %cells, i64 %i
  %cell = load i64, i64* %cell.at
  %place = mul i64 %cell, {lanes}
  %source = getelementptr double, double* %inside, i64 %place
  %target = getelementptr double, double* %outside, i64 %i
  %value = load double, double* %source
  store double %value, double* %target
  %following = add i64 %i, 1
  %unfinished = icmp slt i64 %following, %width
  br i1 %unfinished, label %copy, label %copied
copied:"""
    return _for_lanes("keep", "i64* %cells, i64 %width, i64 %mask", "%mask", body)


def _for_lanes(name: str, parameters: str, mask: str, body: str) -> str:
    """`body` sees a lane's first cell as %inside, and its member's part of %members as %outside."""
    return f"""
define internal void @sf.{name}(double* %flat, double* %members, i64 %size, {parameters}) nounwind {{
entry:
  br label %each
each:
  %pending = phi i64 [{mask}, %entry], [%rest, %next]
  %lane = call i64 @llvm.cttz.i64(i64 %pending, i1 true)
  %inside = getelementptr double, double* %flat, i64 %lane
  %skip = mul i64 %lane, %size
  %outside = getelementptr double, double* %members, i64 %skip
  {body}
  br label %next
next:
  %below = sub i64 %pending, 1
  %rest = and i64 %pending, %below
  %more = icmp ne i64 %rest, 0
  br i1 %more, label %each, label %done
done:
  ret void
}}"""
