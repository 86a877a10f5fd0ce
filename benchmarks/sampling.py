"""The lynx and hare posterior: how near it is to Stan's, and effective draws a second beside NumPyro with diffrax.

    pip install ".[benchmark]"
    python benchmarks/sampling.py [FOLDER]

FOLDER has pelts.csv (year, hares, lynx) and posterior.csv (a summary of Stan's reference draws), both from
posteriordb's hudson_lynx_hare-lotka_volterra. It is ../shared/data/lynx_hare by default. The status is 1 if a mean is
more than 0.1 SD from Stan's, or an SD more than 10% from it.

All samplers run their chains one after another, and are timed in processor seconds, with tuning and without compiling.
Our time includes the search for starts and the diagnostics. NumPyro is handed starts at the posterior's mean, to keep
it out of false modes, and it adapts a dense mass matrix. Its derivatives are forward ones, which
are the quickest that diffrax has for this model.
"""

import runpy
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

with warnings.catch_warnings(action="ignore"):
    import arviz

ROOT = Path(__file__).parents[1]
EXAMPLE = runpy.run_path(str(ROOT / "examples" / "lynx_hare.py"))
MODEL, PRIORS = EXAMPLE["model"], EXAMPLE["PRIORS"]
CHAINS, TUNE, DRAWS = 4, 500, 1000
TOLERANCE = 1e-6  # relative and absolute, for both adaptive solvers


def ours(pelts, **options):
    """The draws by chain, draw and parameter, and the seconds that they took."""
    options |= {"likelihood": "lognormal", "threads": 1, "seed": 1}
    with warnings.catch_warnings(action="ignore"):
        MODEL.sample(PRIORS, pelts, chains=1, tune=50, draws=50, **options)  # compiles
    began = time.process_time()
    posterior = MODEL.sample(PRIORS, pelts, chains=CHAINS, tune=TUNE, draws=DRAWS, **options)
    return posterior.to_pandas().to_numpy().reshape(CHAINS, DRAWS, -1), time.process_time() - began


def numpyro_with_diffrax(pelts, start):
    import diffrax
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist
    from numpyro.infer import util
    from numpyro.infer.hmc import hmc

    numpyro.enable_x64()
    years, counts = jnp.array(pelts["year"] - 1900.0), jnp.array(pelts[["hares", "lynx"]].to_numpy())

    def rates(_, animals, p):
        return animals * jnp.array([p[0] - p[1] * animals[1], p[3] * animals[0] - p[2]])

    def model():
        means, sds = jnp.array([1, 0.05, 1, 0.05]), jnp.array([0.5, 0.05, 0.5, 0.05])
        p = numpyro.sample("rates", dist.TruncatedNormal(means, sds, low=0))
        initial = numpyro.sample("initial", dist.LogNormal(jnp.log(10), 1).expand([2]))
        sigma = numpyro.sample("sigma", dist.LogNormal(-1, 1).expand([2]))
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(rates), diffrax.Tsit5(), 0, years[-1], None, initial, p, saveat=diffrax.SaveAt(ts=years),
            stepsize_controller=diffrax.PIDController(TOLERANCE, TOLERANCE), adjoint=diffrax.ForwardMode(),
            max_steps=1000, throw=False,
        )  # fmt: skip
        numpyro.sample("counts", dist.LogNormal(jnp.log(solution.ys), sigma), obs=counts)

    # MCMC.run would compile again at each call, so the same kernel is driven by one compiled function.
    sites = dict(zip(("rates", "initial", "sigma"), np.split(start, [4, 6]), strict=True))
    found = util.initialize_model(
        jax.random.key(0),
        model,
        init_strategy=numpyro.infer.init_to_value(values=sites),
        forward_mode_differentiation=True,
    )
    first, step = hmc(found.potential_fn, algo="NUTS")

    def chain(key):
        state = first(found.param_info.z, TUNE, dense_mass=True, forward_mode_differentiation=True, rng_key=key)
        _, path = jax.lax.scan(lambda state, _: (after := step(state), after.z), state, length=TUNE + DRAWS)
        return jnp.exp(jnp.hstack([path[site] for site in sites]))[TUNE:]

    keys = jax.random.split(jax.random.key(1), CHAINS)
    compiled = jax.jit(chain).lower(keys[0]).compile()
    began = time.process_time()
    return np.array([compiled(key) for key in keys]), time.process_time() - began


def row(draws, seconds, reference):
    """The worst parameter in each column."""
    each, pooled = np.moveaxis(draws, -1, 0), np.vstack(draws)
    effective = min(arviz.ess(own) for own in each)
    return {
        "mean off by (SD)": abs((pooled.mean(axis=0) - reference["mean"]) / reference["sd"]).max(),
        "SD off by": abs(pooled.std(axis=0, ddof=1) / reference["sd"] - 1).max(),
        "R-hat": max(arviz.rhat(own) for own in each),
        "effective draws": round(effective),
        "seconds": seconds,
        "per second": effective / seconds,
    }


def main(folder):
    pelts, reference = pd.read_csv(folder / "pelts.csv"), pd.read_csv(folder / "posterior.csv")
    rows = {
        "stockflow, auto": row(*ours(pelts, method="auto", rtol=TOLERANCE, atol=TOLERANCE, dt=1), reference),
        "stockflow, RK4 with DT 1/8": row(*ours(pelts), reference),
    }
    agrees = all(own["mean off by (SD)"] < 0.1 and own["SD off by"] < 0.1 for own in rows.values())
    try:
        theirs = row(*numpyro_with_diffrax(pelts, reference["mean"].to_numpy()), reference)
    except ImportError as error:
        print(f"NumPyro is left out: {error}")
    else:
        rows["NumPyro, diffrax's Tsit5"] = theirs
        for own in rows.values():
            own["times NumPyro"] = own["per second"] / theirs["per second"]
    print(f"{CHAINS} chains, each of {TUNE:,} steps of tuning and {DRAWS:,} draws")
    print(pd.DataFrame(rows.values(), rows).round(3).to_string())
    return 0 if agrees else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "data" / "lynx_hare"))
