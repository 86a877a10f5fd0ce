"""Signs in the residuals that the errors are not what a fit assumed."""

from __future__ import annotations

import numpy as np
from scipy import special

from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.fitting.study import Study
from stockflow.program.layout import State

_FEWEST = 10  # observations in a series
_CHANCE = 0.005  # of a false alarm, were the errors normal
_CLEAR = 2.0  # a ratio of spreads, or of variances, that matters to an interval


def growing_spread(study: Study, fitted: State, residuals: State, scores: State) -> str:
    """A warning if the residuals of a series are clearly wider in the top third of its fitted values than the bottom.

    That is Goldfeld and Quandt's test. The ranks must agree, so that one outlier cannot raise it.
    """
    series = _columns_by_name(study)
    for name, columns in series.items():
        order = columns[np.argsort(abs(fitted[columns]), kind="stable")]
        count, sizes = len(order), abs(residuals[order])
        if count < _FEWEST or sizes.max() <= 1e-3 * np.ptp(scores[order]) or not np.ptp(fitted[order]) > 0:
            continue
        third = round(count / 3)
        low, high = np.mean(sizes[:third] ** 2), np.mean(sizes[-third:] ** 2)
        ratio = high / low if low else np.inf if high else 1.0
        agreement = np.corrcoef(np.arange(count), sizes.argsort().argsort())[0, 1] * np.sqrt(count - 1)
        is_rare = special.fdtrc(third, third, ratio) < _CHANCE / len(series)
        if ratio > _CLEAR**2 and is_rare and agreement > 2 and sizes.max() > 1e-6 * abs(scores[order]).max():
            factor = f"{np.sqrt(ratio):.0f} times as wide" if ratio < 1e4 else "far wider"
            return (
                f'the residuals of "{name}" grow with its fitted value: they are {factor} where it is high, so the '
                'intervals of least squares may be too narrow. Give likelihood="poisson" or "negative binomial" for '
                'counts, or "lognormal" for errors in proportion'
            )
    return ""


def overdispersion(problem: Problem, point: State) -> str:
    """A note if counts scatter clearly more than a likelihood with no noise parameter allows."""
    study, noise = problem.study, point[problem.count :]
    modelled = study.modelled(point[None, : problem.count])[0]
    residuals = problem.scatter.residuals(modelled, noise)
    for name, columns in _columns_by_name(study).items():
        likelihood = next(series.likelihood for series in study.series if series.name == name)
        freedom = len(columns) * (1 - problem.count / len(residuals))
        if likelihood is not None and likelihood.distribution in ("poisson", "binomial") and freedom >= 2:
            deviance = residuals[columns] @ residuals[columns]
            if deviance > _CLEAR * freedom and special.chdtrc(freedom, deviance) < _CHANCE:
                advice = '. Try "negative binomial"' * (likelihood.distribution == "poisson")
                return (
                    f'"{name}" scatters more than a {likelihood.distribution} likelihood allows (deviance '
                    f"{deviance:.4g} on {freedom:.0f} degrees of freedom), so the intervals are too narrow{advice}"
                )
    return ""


def _columns_by_name(study: Study) -> dict[str, np.ndarray]:
    """A variable's observations in all the experiments."""
    names = np.repeat([series.name for series in study.series], [len(series.values) for series in study.series])
    return {series.name: np.flatnonzero(names == series.name) for series in study.series}
