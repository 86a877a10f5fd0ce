"""Problems with known answers and awkward scales, for fit, goal_seek, optimize, sensitivity and equilibrium.

    python benchmarks/searches.py [WORD]

An answer is right, flagged (wrong, with a warning, an error or `converged` false) or silently wrong. SciPy gets the
same model as a function, with the same start and bounds and its default settings, but for
`x_scale="jac"` in least squares.
"""

import sys
import time
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import optimize

import stockflow as sf


class Case(NamedTuple):
    name: str
    kind: str
    model: sf.Model
    answer: dict | None  # None if there is none, so that a flag is the right response
    aim: object = None
    options: dict = {}  # noqa: RUF012


def build(equations, flows=None, **specs):
    """A tuple is a value with its bounds. Each name in `flows` is a stock, with that net flow."""
    model, flows = sf.Model(**{"stop": 20} | specs), flows or {}
    for name, given in equations.items():
        value, *bounds = given if isinstance(given, tuple) else (given,)
        (model.stock if name in flows else model.converter)(name, value, bounds=bounds or None)
    for name, equation in flows.items():
        model.flow(f"net {name}", equation, target=name)
    return model


def fit(name, model, truth, outputs="y", **options):
    table = model.run(truth).to_pandas(*outputs.split()).iloc[:: max(1, round(1 / model.dt))]
    return Case(name, "fit", model, truth, table, options)


def belt(transit):
    model = build({"transit": transit, "laying": 50}, stop=30, dt=0.25)
    model.flow("in", "laying", target=model.conveyor("y", transit_time="transit"))
    model.flow("out", source="y")
    return model


def stopping(model, condition):
    model.stop_when(condition, "death")
    return model


def fits():
    def growth(y, r):
        return build({"y": y, "r": r}, {"y": "r * y"})

    for start in (0, 1e-8, 1):
        yield fit(f"1e12 cells from {start}", growth(start, 0.1), {"y": 1e12, "r": 0.05})
        yield fit(f"slope of 1e12 from {start}", build({"a": start, "y": "5 + a * TIME"}), {"a": 1e12})
    yield fit("1e12 cells from 0, in logs", growth(0, 0.1), {"y": 1e12, "r": 0.05}, log=True)
    yield fit("1e-12 grams from 1", growth(1, 0.1), {"y": 1e-12, "r": -0.05})
    yield fit("rate from 1e-8", growth(100, 1e-8), {"r": 0.2})
    yield fit("rate from 1e-14", growth(100, 1e-14), {"r": 0.2})
    yield fit("tiny rate from 1", build({"k": 1, "y": "EXP(-k * TIME * 1e9)"}), {"k": 2e-10})
    yield fit("tiny rate from 0", build({"k": 0, "y": "EXP(-k * TIME * 1e12)"}), {"k": 2e-13})
    logistic = {"y": "r * y * (1 - y / K)"}
    yield fit("capacity of 1e9", build({"y": 1e7, "r": 0.1, "K": 1e8}, logistic), {"r": 0.5, "K": 1e9})
    yield fit("logistic from ones", build({"y": 1, "r": 1, "K": 1}, logistic), {"y": 2e4, "r": 0.5, "K": 1e6})
    uptake = build({"v": 1, "k": 1, "y": "v * TIME * 1e-9 / (k + TIME * 1e-9)"})
    yield fit("uptake from ones", uptake, {"v": 3e6, "k": 4e-9})
    sir = build({"s": 1e8, "y": 100, "b": 5e-9, "g": 0.1}, {"s": "-b*s*y", "y": "b*s*y - g*y"}, stop=60, dt=0.25)
    yield fit("mass action", sir, {"b": 7e-9, "g": 0.25})
    two = build({"y": 1e12, "z": 5, "a": 0.1, "b": 0.1}, {"y": "a * y", "z": "b * z"})
    yield fit("series of 1e12 and 5", two, {"a": 0.03, "b": -0.2}, "y z")
    yield fit("offset of 1e9", build({"a": 0, "b": 0, "y": "1e9 + a * TIME + b"}), {"a": 0.5, "b": 3})
    yield fit("wide bounds", growth((1, 1e-3, 1e15), (0.1, -1, 1)), {"y": 300, "r": 0.05}, search="global")
    season = build({"mid": 1, "y": "1 / (1 + EXP(-(TIME - mid)))"}, start=2000, stop=2020)
    yield fit("midpoint far off", season, {"mid": 2008.3})
    yield fit("adaptive solver", build({"y": 1, "r": 0.1}, {"y": "r * y"}, method="RK45"), {"y": 1e6, "r": -0.1})

    def timed(flow, **values):
        return build({"y": 0} | values, {"y": flow}, stop=30, dt=0.25)

    lagged = "k * DELAY(TIME, lag, 0)"
    yield fit("lag", timed(lagged, lag=(2, 0.5, 10), k=(0.5, 0, 2)), {"lag": 6, "k": 0.8})
    yield fit("lag without bounds", timed(lagged, lag=1, k=1), {"lag": 11.25, "k": 300})
    yield fit("lag in days", timed("k * DELAY(TIME, lag / 360, 0)", lag=400, k=1), {"lag": 1800, "k": 2})
    yield fit("lag with survival", timed("EXP(-0.1 * lag) * DELAY(TIME, lag, 0)", lag=2), {"lag": 6.1})
    yield fit("step", timed("STEP(k, t)", t=(10, 0, 30), k=(1, 0, 5)), {"t": 15, "k": 2})
    yield fit("step from zeros", timed("STEP(k, t)", t=0, k=0), {"t": 15, "k": 2})
    yield fit("step after the run", timed("STEP(k, t)", t=50, k=1), {"t": 15, "k": 2})
    pulsed = timed("PULSE(k, t, 0) - 0.002 * y * y", t=3, k=40)
    yield fit("pulse", pulsed, {"t": 17})
    # Between two counts, a later and smaller pulse leaves just as many.
    yield fit("pulse of unknown size", pulsed, {"t": 17, "k": 9}, names=["t", "k"])._replace(answer=None)
    yield fit(
        "closed season", timed("IF TIME >= a AND TIME < b THEN k ELSE 0", a=2, b=5, k=1), {"a": 12, "b": 21, "k": 3}
    )
    yield fit("whole boats", timed("ROUND(n) * 2 - g * y", n=3, g=0.1), {"n": 17, "g": 0.3})
    yield fit("transit time", belt(2), {"transit": 7.5, "laying": 120})
    calendar = build({"y": 0, "t": 1995, "k": 1}, {"y": "STEP(k, t)"}, start=1990, stop=2020, dt=1 / 12)
    yield fit("step in a calendar", calendar, {"t": 2007.5, "k": 4})
    flies = build({"y": 100, "lag": 8, "p": 5}, {"y": "p * DELAY(y * EXP(-y / 400), lag) - 0.2 * y"}, stop=120, dt=0.5)
    yield fit("blowflies", flies, {"lag": 14, "p": 7})
    times = np.arange(21.0)
    dying = stopping(build({"y": 100, "r": 0.05}, {"y": "-r * y"}, dt=0.25), "y < 20")
    yield Case("held by a stop", "fit", dying, None, {"y": (times, 150 * np.exp(-0.2 * times))}, {"names": ["y", "r"]})
    yield fit("beside a stop", stopping(build({"y": 25, "r": 0.01}, {"y": "-r * y"}), "y < 20"), {"y": 400, "r": 0.139})


def goals():
    def seek(name, model, answer, targets, **options):
        return Case(name, "goal_seek", model, answer, targets, options)

    pests = build({"n": 100, "cull": (0.01, 0, 1), "y": "n - 100"}, {"n": "(0.3 - cull) * n"}, stop=100)
    yield seek("no gain", pests, {"cull": 0.3}, {"y": 0})
    for start in (0, 1e-8, 1):
        yield seek(f"root of 1e12 from {start}", build({"a": start, "y": "a - 1e12"}), {"a": 1e12}, {"y": 0})
    yield seek("target of 1e12", build({"a": 1e-8, "y": "100 + a ^ 3"}), {"a": 1e4}, {"y": 1e12 + 100})
    yield seek("root of 1e-12", build({"a": 1, "y": "LN(a * 1e12)"}), {"a": 1e-12}, {"y": 0})
    yield seek("steep start", build({"a": 40, "y": "EXP(a) - 2"}), {"a": np.log(2)}, {"y": 0})
    yield seek("tiny output", build({"a": 1, "y": "1e-15 * (a - 7)"}), {"a": 7}, {"y": 0})
    yield seek("no root", build({"a": 30, "y": "EXP(a) + EXP(-a)"}), None, {"y": 0}, names=["a"])
    pair = build({"a": 30, "b": 1, "y": "EXP(a) - b * 1e-9", "z": "b - 5e9"})
    yield seek("two zeros", pair, {"a": np.log(5), "b": 5e9}, {"y": 0, "z": 0})
    step = build({"y": 0, "t": 3}, {"y": "STEP(2, t)"}, stop=30, dt=0.25)
    yield seek("time of a step", step, {"t": 15}, {"y": 30})
    yield seek("between steps", step, None, {"y": 30.2}, names=["t"])


def optima():
    def best(name, equations, answer, search="local", flows=None, **options):
        return Case(name, "optimize", build(equations, flows), answer, "y", options | {"search": search})

    for start in (0, 1e-8, 1e-14):
        yield best(f"hill from {start}", {"a": (start, 0, 1), "y": "100 + a * (1 - a)"}, {"a": 0.5})
        yield best(f"peak at 1e12 from {start}", {"a": start, "y": "a * (1 - a / 2e12)"}, {"a": 1e12})
    yield best("peak at 1e-12", {"a": 1, "y": "a * EXP(-a * 1e12)"}, {"a": 1e-12})
    yield best("large constant", {"a": 0.1, "y": "1e7 + a * (1 - a)"}, {"a": 0.5})
    valley = "-100 * (b / 1e9 - (a * 1e6) ^ 2) ^ 2 - (1 - a * 1e6) ^ 2"
    yield best("scaled valley", {"a": -1.2e-6, "b": 1e9, "y": valley}, {"a": 1e-6, "b": 1e9})
    yield best("from a minimum", {"a": (0, 0, 2), "y": "a ^ 2 - a ^ 4 / 2"}, {"a": 1})
    yield best("kinked ridge", {"a": 0, "b": 0, "y": "-10 * ABS(a - b) - (a + b - 6) ^ 2"}, {"a": 3, "b": 3})
    yield best("no maximum", {"a": 1, "y": "LN(a)"}, None, names=["a"])
    bumps = "COS(20 * (a - 3)) + COS(20 * (b - 7)) - 0.05 * ((a - 3) ^ 2 + (b - 7) ^ 2)"
    box = {"a": (1, 0, 10), "b": (1, 0, 10)}
    yield best("tiny bumps", box | {"y": f"1e-15 * ({bumps})"}, {"a": 3, "b": 7}, "global")
    yield best("bumps on 1e7", box | {"y": f"1e7 + {bumps}"}, {"a": 3, "b": 7}, "global")
    yield best("opening day", {"y": 0, "t": 3}, {"t": 12}, flows={"y": "STEP(TIME - 11.5, t)"})


def elasticities():
    yield Case("transit time", "sensitivity", belt(4), {"transit": 1})
    yield Case("transit of one step", "sensitivity", belt(0.25), {"transit": 1})
    yield Case("lag", "sensitivity", build({"lag": 5, "y": "DELAY(TIME, lag, 0)"}), {"lag": -1 / 3})
    yield Case("lag in days", "sensitivity", build({"lag": 35, "y": "DELAY(TIME, lag / 7, 0)"}), {"lag": -1 / 3})
    yield Case("lag and factor", "sensitivity", build({"lag": 5, "y": "lag * DELAY(TIME, lag, 0)"}), {"lag": 2 / 3})
    yield Case("step time", "sensitivity", build({"t": 10, "y": 0}, {"y": "STEP(1, t)"}), {"t": -1})
    yield Case("a switch", "sensitivity", build({"on": 1, "y": "IF on > 0.5 THEN 3 ELSE 1"}), {"on": 0})


def equilibria():
    def steady(name, start, flow, answer, **specs):
        return Case(name, "equilibrium", build({"y": start}, {"y": flow}, **specs), answer and {"y": answer})

    yield steady("whales by the day", 50, "0.03 * y * (1 - y / 2e4)", 2e4, stop=300, dt=1 / 365)
    yield steady("short run", 50, "0.03 * y * (1 - y / 2e4)", 2e4, stop=1, dt=0.001, method="rk4")
    yield steady("daily map", 1, "1e-5 * y * (1 - y / 1e12)", 1e12)
    yield steady("slow and adaptive", 1, "1e-4 * y * (1 - y / 1e6)", 1e6, method="LSODA")
    yield steady("very slow", 1, "1e-10 * y * (1 - y / 1e3)", 1e3, dt=0.5)
    yield steady("just past a threshold", 201, "0.01 * y * (y / 200 - 1) * (1 - y / 1000)", 1000, dt=0.01)
    yield steady("down from 1e12", 1e12, "y * LN(100 / y)", 100, dt=0.01)
    yield steady("down to a threshold", 1e6, "0.01 * y * (y - 200) * (1000 - y) / (1e4 + y * y)", 1000, dt=0.01)
    yield steady("endless growth", 50, "0.03 * y", None, dt=0.25)


def ours(case, names):
    """The answer, and whether it is claimed to be one."""
    options = {key: value for key, value in case.options.items() if key != "names"}
    if case.kind == "sensitivity":
        return case.model.sensitivity("y", names), True
    if case.kind == "equilibrium":
        return case.model.equilibrium(), True
    if case.kind == "optimize":
        result = case.model.optimize(names, maximize=case.aim, **options)
    else:
        result = getattr(case.model, case.kind)(names, case.aim, **options)
    return result.parameters, result.converged


def scipys(case, names):
    model, simulation = case.model, case.model.simulation()
    start = np.array([simulation[name] for name in names])
    box = optimize.Bounds(*np.transpose([model[name].bounds or (-np.inf, np.inf) for name in names]))

    def run(x):
        return model.run(dict(zip(names, x, strict=True)))

    def residuals(x):
        results = run(x)
        if case.kind == "goal_seek":
            return [results[name][-1] - goal for name, goal in case.aim.items()]
        scale = np.log if case.options.get("log") else np.asarray
        series = {key: data if isinstance(data, tuple) else (data.index, data) for key, data in case.aim.items()}
        return np.concatenate(
            [scale(np.interp(t, results.time, results[key], right=np.nan)) - scale(y) for key, (t, y) in series.items()]
        )

    if case.kind != "optimize":
        found = optimize.least_squares(residuals, start, bounds=box, x_scale="jac")
    elif case.options["search"] == "local":
        found = optimize.minimize(lambda x: -run(x)["y"][-1], start, bounds=box)
    else:
        found = optimize.differential_evolution(lambda x: -run(x)["y"][-1], box, seed=0)
    return dict(zip(names, found.x, strict=True)), found.success


def verdict(solver, case):
    names = case.options.get("names") or list(case.answer or ())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found, is_claimed = solver(case, names)
        except (sf.StockflowError, ValueError):
            return "right" if case.answer is None else "flagged"
    if solver is ours and any(issubclass(warning.category, sf.StockflowWarning) for warning in caught):
        is_claimed = False
    if case.answer is None:
        return "silent" if is_claimed else "right"
    is_right = all(abs(found[name] - value) <= 1e-3 * abs(value) for name, value in case.answer.items())
    if not is_right and case.kind == "fit":  # any value within one step of a lag is as good as another
        runs = [case.model.run(values).to_pandas(*case.aim) for values in (found, case.answer)]
        is_right = runs[0].shape == runs[1].shape and np.allclose(*runs, rtol=1e-12, atol=0)
    return "flagged" if not is_claimed else "right" if is_right else "silent"


def main(word=""):
    tallies = Counter()
    for case in (case for cases in (fits, goals, optima, elasticities, equilibria) for case in cases()):
        if word in f"{case.kind} {case.name}":
            began, row = time.process_time(), {"stockflow": verdict(ours, case)}
            seconds = time.process_time() - began
            if case.kind in ("fit", "goal_seek", "optimize"):
                row["SciPy"] = verdict(scipys, case)
            tallies.update((who, kind, result) for who, result in row.items() for kind in (case.kind, "all"))
            print(
                f"{case.kind:12} {case.name:28} {row['stockflow']:8} {seconds:5.2f} s   SciPy: {row.get('SciPy', '-')}"
            )
    for who, kind in sorted({key[:2] for key in tallies}):
        counts = ", ".join(f"{tallies[who, kind, result]} {result}" for result in ("right", "flagged", "silent"))
        print(f"{who:10} {kind:12} {counts}")


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main(*sys.argv[1:])
