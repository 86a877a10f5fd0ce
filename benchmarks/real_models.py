"""Time real models in stockflow, Simlin (`pip install pysimlin`) and PySD (`pip install pysd`).

    python benchmarks/real_models.py MODEL ...

Each MODEL is a STELLA file, or a bundled name, which is exported for the peers. Each engine has a process of its own,
and imports are not timed. The first result includes reading the file. Up to 99 reruns follow.
"""

from __future__ import annotations

import multiprocessing
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import stockflow as sf
from stockflow.names import canonical

PATIENCE = 90  # seconds for one engine on one model
Finals = dict[str, float]
Run = Callable[[], Callable[[], Finals]]  # runs, and gives a way to read the last values


def in_stockflow(source: str) -> Run:
    model = sf.load(source)

    def run():
        results = model.run()
        return lambda: {v.full_name: results[v][-1] for v in model.variables if v.kind == "stock" and not v.dims}

    return run


def in_simlin(source: str) -> Run:
    import simlin

    simulation = simlin.load(source).simulate()

    def run():
        simulation.reset()
        simulation.run_to_end()
        return lambda: simulation.get_run().results.iloc[-1].to_dict()

    return run


def in_pysd(source: str) -> Run:
    import pysd

    model = pysd.read_xmile(source)

    def run():
        table = model.run()
        return lambda: table.iloc[-1].to_dict()

    return run


def measure(engine: Callable[[str], Run], source: str, small: str) -> tuple[list[float], Finals] | str:
    warnings.simplefilter("ignore")
    try:
        engine(small)()
        began = time.perf_counter()
        run = engine(source)
        finals, seconds = run(), [time.perf_counter() - began]
        finals = {canonical(name.replace("·", ".")): value for name, value in finals().items()}
        while len(seconds) < 2 or (len(seconds) < 100 and sum(seconds[1:]) < 15):
            began = time.perf_counter()
            run()
            seconds.append(time.perf_counter() - began)
    except Exception as error:
        return f"fails: {type(error).__name__}: {' '.join(str(error).split()):.100}"
    return seconds, finals


def copy_for_peers(source: str, folder: Path) -> str:
    """PySD writes beside the file that it reads."""
    if Path(source).is_file():
        shutil.copytree(Path(source).parent, folder)
        return shutil.copy(source, str(folder / "model.xmile"))
    folder.mkdir()
    sf.load(source).save(folder / "model.xmile")
    return str(folder / "model.xmile")


def compare(source: str, folder: Path) -> None:
    print(Path(source).stem)
    copy, small, ours = copy_for_peers(source, folder / "model"), copy_for_peers("epidemic", folder / "small"), {}
    for name, engine in (("stockflow", in_stockflow), ("Simlin", in_simlin), ("PySD", in_pysd)):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                job = pool.apply_async(measure, (engine, source if engine is in_stockflow else copy, small))
                outcome = job.get(PATIENCE)
            except multiprocessing.TimeoutError:
                outcome = f"not done in {PATIENCE} s"
        if not isinstance(outcome, str):
            (first, *reruns), finals = outcome
            ours = finals if engine is in_stockflow else ours
            agree = sum(np.isclose(finals.get(stock, np.nan), value, rtol=1e-6) for stock, value in ours.items())
            outcome = f"first {first * 1e3:.0f} ms, reruns {min(reruns) * 1e3:.3g} to {max(reruns) * 1e3:.4g} ms"
            if engine is not in_stockflow:
                outcome += f"; {agree} of {len(ours)} scalar stocks end as in stockflow"
        print(f"  {name:9} {outcome}", flush=True)


if __name__ == "__main__":
    for source in sys.argv[1:] or ["sea_lion"]:
        with tempfile.TemporaryDirectory() as scratch:
            compare(source, Path(scratch))
