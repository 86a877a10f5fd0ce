"""Whether the chains can be trusted, by ArviZ's rank-normalised R-hat and effective sample sizes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.posteriors.packages import package
from stockflow.program.layout import State

if TYPE_CHECKING:
    import pandas as pd

_GREATEST_R_HAT = 1.01
_APART = 1.1  # an R-hat that more draws are unlikely to mend
_LEAST_EFFECTIVE = 400


def diagnostics(names: Sequence[str], draws: State) -> pd.DataFrame:
    """`draws` are by chain, draw and parameter. A single chain is compared with itself, half against half."""
    import pandas as pd

    arviz, half = package("arviz"), draws.shape[1] // 2
    compared = draws if len(draws) > 1 else draws[0, : 2 * half].reshape(2, half, -1)
    with np.errstate(all="ignore"):
        rows = [
            (arviz.rhat(compared[..., at]), *(arviz.ess(draws[..., at], method=kind) for kind in ("bulk", "tail")))
            for at in range(len(names))
        ]
    return pd.DataFrame(rows, pd.Index(names, name="parameter"), ["r_hat", "ess_bulk", "ess_tail"], float)


def doubts(table: pd.DataFrame, draws: State, statistics: Mapping[str, NDArray[Any]]) -> list[str]:
    """Each says what is wrong and what to do."""
    found = []
    r_hats, sizes = table["r_hat"].fillna(np.inf), table[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    if r_hats.max() > _GREATEST_R_HAT:
        cause = f'the chains disagree, as R-hat is {r_hats.max():.3f} for "{r_hats.idxmax()}"'
        advice = "Give more draws"
        if r_hats.max() > _APART and len(draws) > 1:
            medians = ", ".join(f"{median:.3g}" for median in np.median(draws[:8, :, r_hats.argmax()], axis=1))
            advice = (
                f'Its median in each is {medians}. The posterior may have several modes, which plot(kind="chains") '
                "would show. Narrow the priors to one of them, or else give more draws and tune"
            )
        found.append(f"{cause}, where up to {_GREATEST_R_HAT} is safe. {advice}")
    elif sizes.min() < _LEAST_EFFECTIVE:
        cause = f'the draws of "{sizes.idxmin()}" are worth only {sizes.min():.0f} independent ones'
        found.append(f"{cause}, and an interval needs {_LEAST_EFFECTIVE}. Give more draws")
    if (diverging := statistics.get("diverging", np.zeros(0))).any():
        cause = f"{diverging.sum():,} of {diverging.size:,} draws diverged, so part of the posterior may be missed"
        found.append(f"{cause}. Give a higher target_accept, such as 0.95, or priors that keep the run from failing")
    return found
