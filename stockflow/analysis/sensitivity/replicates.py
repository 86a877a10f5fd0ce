"""How much of a sensitivity is chance, when the output is the mean of a random model's replicates.

Replicates lie along the last axis. Every point has the same ones, so their errors largely cancel in a difference.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stockflow.errors import warn
from stockflow.program.layout import State

_BATCHES = 32


def mean_title(title: str, replicates: int) -> str:
    return title if replicates == 1 else f"the mean of {title} over {replicates:,} replicates"


def elasticity_errors(each: State, spans: Sequence[float]) -> State | None:
    """Standard errors, by the delta method for a ratio. The rows are the base, those lowered, and those raised."""
    if (replicates := each.shape[-1]) == 1:
        return None
    base, (lowered, raised) = each[0], each[1:].reshape(2, -1, replicates)
    with np.errstate(all="ignore"):
        ratios = (raised - lowered).mean(axis=-1, keepdims=True) / base.mean()
        spreads = (raised - lowered - ratios * base).std(axis=-1, ddof=1)
        return np.asarray(spreads / np.sqrt(replicates) / abs(base.mean() * np.array(spans)))


def warn_of_noise(label: str, elasticities: Sequence[float], errors: State, each: State) -> None:
    largest, advice = np.abs(elasticities).max(), "Give more replicates, or a larger change"
    if np.ptp(each[0]) and (each == each[0]).all():
        warn(f"{label}: no move changed the output of any replicate, so every elasticity is 0. {advice}")
    elif errors.max() > largest / 5:
        sizes = f"the largest is {largest:.2g}, and standard errors reach {errors.max():.2g}"
        warn(f"{label}: the elasticities owe much to chance, as {sizes}. {advice}")


def in_batches(each: State) -> State:
    """The means of a few groups of replicates, which are quicker to resample than the replicates are."""
    groups = np.array_split(each, min(_BATCHES, each.shape[-1]), axis=-1)
    return np.stack([group.mean(axis=-1) for group in groups], axis=-1)


def resampled_mean(batches: State, generator: np.random.Generator) -> State:
    if (count := batches.shape[-1]) == 1:
        return batches[..., 0]
    return np.asarray(batches @ (generator.multinomial(count, np.full(count, 1 / count)) / count))


def warn_of_shared_noise(label: str, title: str, batches: State) -> None:
    """Noise that differs from point to point passes for an effect of the parameters."""
    if (count := batches.shape[-1]) == 1:
        return
    deviations = batches - batches.mean(axis=(0, 1))
    noise, total = deviations.var(axis=-1, ddof=1).mean() / count, batches.mean(axis=-1).var()
    if noise > total / 10:
        share = f"about {min(noise / total, 1):.0%} of the variance of {title} is chance"
        warn(f"{label}: {share}, which the indices put down to the parameters. Give more replicates")
