"""What a store records of its job, so that only the same job resumes it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from stockflow.simulation.compiled import Compiled
from stockflow.simulation.ensembles.design import Members
from stockflow.simulation.ensembles.job import Job
from stockflow.simulation.ensembles.variants import Variants
from stockflow.simulation.fingerprints import digest, functions_digest, network_digest

_SPECS = ("start", "stop", "dt", "method", "save_interval", "rtol", "atol")


class JobDigest(NamedTuple):
    """One digest for each aspect of a job, so that a refusal can say what differs."""

    job: Job
    design: dict[str, str]  # every release must give the same digests of these
    model: dict[str, str]  # these follow how the model is compiled
    functions: str | None


def job_digest(job: Job, members: Members, variants: Variants, seed: int | None) -> JobDigest:
    programs = {compiled: _as_digested(job, compiled) for compiled in dict.fromkeys(v.compiled for v in variants.each)}
    equations = {compiled: network_digest(digested.network) for compiled, digested in programs.items()}
    settings = job.settings._replace(seed=0, member=0, clock_time=0)
    states = (programs[compiled].given_state(settings, overrides) for compiled, overrides in variants.each)
    columns = [part for name, column in members.columns.items() if column.dtype != object for part in (name, column)]
    specs = ", ".join(f"{name}={getattr(settings.specs, name)!r}" for name in _SPECS)
    design = {
        "run settings": digest([_Verbatim(f"Specs({specs})")]),
        "seed": digest([seed]),
        "outputs": digest(entry.columns for entry in job.entries(variants.each[0].compiled)),
        "times": digest([job.steps]),
        "members": digest([*columns, members.streams, variants.of_member]),
    }
    model = {
        "equations": digest(equations[variant.compiled] for variant in variants.each),
        "constants": digest(digest([state]) for state in states),
    }
    return JobDigest(job, design, model, functions_digest(compiled.network for compiled in programs))


def _as_digested(job: Job, compiled: Compiled) -> Compiled:
    """With conveyors that move slat by slat. A ring only speeds that up, and stores that had none must still resume."""
    networks = (compiled.network, *(routine.network for routine in compiled.network.routines))
    if not any(update.only_if is not None for network in networks for update in network.updates):
        return compiled
    return Compiled(job.model, compiled.method, replace(compiled.edits, uses_rings=False), compiled.backend)


class _Verbatim(str):
    def __repr__(self) -> str:
        return str(self)
