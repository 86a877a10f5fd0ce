"""Writes the files that a release would leave with its users, and the numbers that it got from them.

Run it with that release on the path, and name a new folder: `PYTHONPATH=RELEASE python make.py FOLDER`.
"""

import json
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import jobs

import stockflow as sf


def interrupt(fraction):
    if fraction > 0.5:
        raise KeyboardInterrupt


def columns(results):
    return {name: values.tolist() for name, values in results.to_pandas().iloc[[0, 3, 7, -1]].items()}


folder, numbers = Path(sys.argv[1]), {}
folder.mkdir()
(simulation := jobs.changed_run()).save(folder / "run.json")
numbers["run.json"] = columns(simulation.run())
for name, build in jobs.EXPORTED.items():
    for file in (f"{name}.stmx", f"{name}.py"):
        build().save(folder / file)
        numbers[file] = columns(sf.load(folder / file).run(seed=1))
with tempfile.TemporaryDirectory() as stores:
    for name, job in jobs.ENSEMBLES.items():
        runs = job(path=Path(stores, f"{name}-finished.zarr"), chunk_size=2)
        numbers[name] = {
            "series": {output: runs[output].tolist() for output in runs.names},
            "finals": {output: runs.final(output).tolist() for output in runs.names},
            "stop time": runs.stop_time.tolist(),
            "stop reason": runs.stop_reason.tolist(),
        }
        with suppress(KeyboardInterrupt):
            job(path=Path(stores, f"{name}-half.zarr"), chunk_size=2, progress=interrupt)
    shutil.make_archive(str(folder / "stores"), "gztar", stores)
(folder / "numbers.json").write_text(json.dumps(numbers) + "\n", encoding="utf-8")
