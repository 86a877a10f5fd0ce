"""From the arguments of `model.ensemble` to its results."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.simulation.catalog import Key
from stockflow.simulation.ensembles.data import EnsembleData
from stockflow.simulation.ensembles.design import Members, Sampling, design, positive_whole, with_set_elements
from stockflow.simulation.ensembles.in_memory import InMemory
from stockflow.simulation.ensembles.job import ERROR, Job, kept_steps
from stockflow.simulation.ensembles.member_warnings import warn_of_failed_search, warn_of_members
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.simulation.ensembles.scenarios import read_scenarios
from stockflow.simulation.ensembles.scheduling import Scheduler
from stockflow.simulation.ensembles.variants import variants_of
from stockflow.simulation.options import RunOptions, settings_for
from stockflow.simulation.output_selection import output_names
from stockflow.simulation.overrides import Overrides, layered, resolved
from stockflow.simulation.series_coverage import warn_of_missed_series
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from stockflow.simulation.ensembles.store import OnDisk

Progress = Callable[[float], object]


def ensemble(
    model: Blueprint,
    parameters: Overrides | None,
    options: RunOptions,
    *,
    members: int | None,
    grid: bool,
    sampling: Sampling,
    scenarios: Mapping[str, Overrides] | None,
    overrides: Overrides | None,
    outputs: Key | Iterable[Key] | None,
    times: ArrayLike | None,
    path: PathLike | None,
    **placement: Any,
) -> Ensemble:
    if not isinstance(path, str | os.PathLike | None):
        raise StockflowError(f"path must be the name of a folder to write, not {path!r:.80}")
    if path is not None and options.get("seed") is None:
        from stockflow.simulation.ensembles.store import stored_seed

        options = options | {"seed": stored_seed(path)}
    settings = settings_for(model, options)
    standing = resolved(model, overrides)
    plan = design(model, parameters, standing, members, grid, sampling, settings.seed)
    common = layered(standing, resolved(model, plan.common))
    cases = read_scenarios(model, scenarios, plan.members.columns)
    settled = [layered(common, case) for case in cases.values()] or [common]
    everyone = plan.members.in_scenarios(len(cases)) if cases else plan.members
    everyone = with_set_elements(model, everyone, settled)
    if options.get("member") is not None:
        everyone = replace(everyone, streams=np.broadcast_to(np.int64(settings.member), len(everyone)))
    settings = settings._replace(ensemble_size=len(everyone))
    untimed = Job(model, settings, settled, output_names(model, outputs), np.zeros(0))

    def reads_between_steps() -> bool:
        return all(variant.compiled.reads_between_steps for variant in variants_of(untimed, everyone).each)

    steps = kept_steps(internal.label(model), settings.specs, times, internal.clock(model), reads_between_steps)
    job = replace(untimed, steps=steps)
    shape = (len(cases), *(() if plan.shape == (1,) else plan.shape)) if cases else plan.shape
    runs = execute(
        job,
        everyone,
        path=path,
        names=list(cases),
        shape=shape,
        is_sampled=plan.is_sampled,
        warns_of_members=True,
        **placement,
    )
    require_some_ran(runs)
    if runs.failed.any():
        warn_of_failed_search(job, everyone, int(np.argmax(runs.failed)))
        warn(f"{internal.label(model)}: {runs._data.failure_report()}")
    return runs


def execute(
    job: Job,
    members: Members,
    *,
    executor: Any = None,
    threads: int | None = None,
    chunk_size: int | None = None,
    progress: Progress | None = None,
    path: PathLike | None = None,
    names: Iterable[str] = (),
    shape: tuple[int, ...] = (),
    is_sampled: bool = False,
    warns_of_members: bool = False,
) -> Ensemble:
    """Everything that can be refused is refused before the first member runs."""
    progress = reporter(progress)
    variants = variants_of(job, members)
    first = variants.each[0].compiled
    if not first.catalog.entries:
        raise StockflowError(f"{internal.label(job.model)}: the model has no variables to keep")
    first.give_warnings()
    for compiled in dict.fromkeys(variant.compiled for variant in variants.each):
        warn_of_missed_series(job.model, compiled, job.settings.specs)
    if warns_of_members:
        warn_of_members(job, members, variants)
    is_random = any(variant.compiled.network.is_random for variant in variants.each)
    scheduler = Scheduler(job, first, executor, threads)
    count = len(members)
    size = scheduler.chunk_size(count) if chunk_size is None else positive_whole("chunk_size", chunk_size)
    runs = EnsembleData(job, members, first, list(names), is_random or is_sampled)
    keeper: InMemory | OnDisk
    if path is None:
        keeper = InMemory(runs, size)
    else:
        from stockflow.simulation.ensembles.job_digest import job_digest
        from stockflow.simulation.ensembles.store import OnDisk

        keeper = OnDisk(runs, size, path, job_digest(job, members, variants, runs.seed))
    chunks = [slice(start, min(start + keeper.chunk_size, count)) for start in keeper.missing()]
    left = sum(chunk.stop - chunk.start for chunk in chunks)
    with closing(scheduler.run(members, chunks)) as finished:
        for chunk, outcome in finished:
            keeper.put(chunk, outcome)
            left -= chunk.stop - chunk.start
            progress(1 - left / count)
    runs.kept = keeper.kept()
    return Ensemble(runs, shape or (count,))


def reporter(progress: Progress | None) -> Progress:
    if not (progress is None or callable(progress)):
        raise StockflowError(f"progress must be a function that takes the fraction done, not {progress!r:.80}")
    return progress or (lambda _: None)


def require_some_ran(runs: Ensemble) -> None:
    """An error that every member raises lies in the model or the call, so it is raised again."""
    kept = runs._data.kept
    if kept.errors and (kept.halt == ERROR).all():
        raise StockflowError(kept.errors[0])
