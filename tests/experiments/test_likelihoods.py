"""Fits by likelihood, against SciPy's distributions written out by hand."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import stockflow as sf
from stockflow.analysis.fitting.problem import Problem

TIMES = np.arange(1.0, 13)
DROP = stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture(scope="module")
def decay():
    model = sf.Model("Decay", stop=12, dt=1, time_unit="day")
    size, rate = model.converter("size", 50), model.converter("rate", 0.1)
    left = model.stock("left", size, units="fish")
    model.flow("loss", rate * left, source=left, units="fish/day")
    model.converter("share", left / 200)
    model.converter("effort", 20 + sf.TIME)
    model.converter("late", sf.where(sf.TIME > 3, left, 0))
    return model


def left(size, rate, times=TIMES):
    return size * (1 - rate) ** times


def nbinom(mean, dispersion):
    return stats.nbinom(dispersion, dispersion / (dispersion + mean))


BY_HAND = {
    "normal": (lambda m, s: stats.norm(m, s), [4.0]),
    "lognormal": (lambda m, s: stats.lognorm(s, scale=m), [0.3]),
    "student": (lambda m, s: stats.t(4, m, s), [4.0]),
    "poisson": (stats.poisson, []),
    "negative binomial": (nbinom, [3.0]),
    "binomial": (lambda m: stats.binom(30, m / 200), []),
}


def density(distribution, values):
    return (distribution.logpmf if hasattr(distribution.dist, "pmf") else distribution.logpdf)(values)


def slopes_of(function, point):
    """By the logarithm of each parameter."""
    moves = 1e-5 * np.diag(point)
    return np.array([function(point + move) - function(point - move) for move in moves]) / 2e-5


def arguments(kind, values):
    if kind == "binomial":
        return {"share": (TIMES, values)}, sf.Likelihood(kind, trials=30)
    return {"left": (TIMES, values)}, kind


@pytest.mark.parametrize("kind", BY_HAND)
def test_a_fit_is_at_the_maximum_of_the_likelihood(decay, kind):
    make, noise = BY_HAND[kind]
    values = make(left(120, 0.2), *noise).rvs(random_state=3)
    observed, likelihood = arguments(kind, values)
    fit = decay.fit(["size", "rate"], observed, likelihood=likelihood)

    def by_hand(point):
        return density(make(left(*point[:2]), *point[2:]), values).sum()

    best = np.array(list(fit.parameters.values()))
    assert fit.message == "the fit converged"
    assert fit.log_likelihood == pytest.approx(by_hand(best), abs=1e-9)
    assert fit.aic == pytest.approx(2 * (2 + len(noise)) - 2 * by_hand(best))
    assert slopes_of(by_hand, best) == pytest.approx(0, abs=1e-3)
    assert decay.run(fit.parameters)["size"][0] == fit.parameters["size"]


@pytest.mark.parametrize("kind", BY_HAND)
def test_limits_of_detection_have_the_probability_of_their_tail(decay, kind):
    make, noise = BY_HAND[kind]
    observed, likelihood = arguments(kind, [">12", ">=11", *[9] * 7, None, "<8", "≤ 7"])
    problem = Problem.of(decay, ["size", "rate"], observed, likelihood, {})

    def by_hand(point):
        each, step = make(left(*point[:2]), *point[2:]), kind in ("poisson", "negative binomial", "binomial")
        tails = each.logsf(12)[0], each.logsf(11 - step)[1], each.logcdf(8 - step)[10], each.logcdf(7)[11]
        return sum(tails) + density(each, 9)[2:9].sum()

    point = np.array([20, 0.08, *noise])
    total, gradient = pickle.loads(pickle.dumps(problem)).with_gradient(point)
    assert [total, *problem.log_likelihood(point[None])] == pytest.approx([by_hand(point)] * 2)
    assert gradient * point == pytest.approx(slopes_of(by_hand, point), rel=1e-5)


@pytest.mark.parametrize("scale", [1, 1e7])
def test_profile_intervals_and_standard_errors(decay, scale):
    values = nbinom(left(120 * scale, 0.2), 3).rvs(random_state=3)
    fit = decay.fit(["size", "rate"], {"left": (TIMES, values)}, likelihood="negative binomial")
    table, best = fit.to_pandas(), np.array(list(fit.parameters.values()))

    def cost(point):
        return -stats.nbinom.logpmf(values, point[2], point[2] / (point[2] + left(*point[:2]))).sum()

    def profile(place, value):
        def others(logs):
            return cost(np.insert(np.delete(best, place) * np.exp(logs), place, value))

        return -optimize.minimize(others, [0, 0], method="SLSQP", bounds=[(-1.5, 1.2)] * 2, options={"eps": 1e-3}).fun

    heights = [profile(place, end) for place, ends in enumerate(table[["low", "high"]].to_numpy()) for end in ends]
    assert heights == pytest.approx([fit.log_likelihood - DROP] * 6, abs=1e-3)
    if scale == 1:
        curvature = slopes_of(lambda point: slopes_of(cost, point), best)
        assert list(table["standard error"]) == pytest.approx(best * np.diag(np.linalg.inv(curvature)) ** 0.5, rel=0.01)


def test_a_negative_binomial_reaches_the_poisson(decay):
    counts = {"left": (TIMES, left(120, 0.2).round())}
    poisson, fit = (decay.fit("rate", counts, likelihood=kind, overrides={"size": 120}) for kind in list(BY_HAND)[3:5])
    low, high = fit.profile("dispersion left")
    assert fit.parameters == pytest.approx(poisson.parameters | {"dispersion left": np.inf})
    assert (fit.aic, high) == (pytest.approx(poisson.aic + 2), np.inf)
    height = nbinom(left(120, fit.parameters["rate"]), low).logpmf(counts["left"][1]).sum()
    assert height == pytest.approx(fit.log_likelihood - DROP, abs=0.01)


def test_zeros_where_the_model_gives_zero(decay):
    counts = np.array([0, 0, 0, 9, 4, 0, 6, 2, 0, 3, 0, 1])
    fit = decay.fit("size", {"late": (TIMES, counts)}, likelihood="poisson")
    assert fit.parameters["size"] == pytest.approx(counts.sum() / left(1, 0.1)[3:].sum())
    none = decay.fit({"size": (0, None)}, {"late": (TIMES, 0 * counts)}, likelihood="poisson")
    assert list(none.profile("size")) == pytest.approx([0, DROP / left(1, 0.1)[3:].sum()], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("kind", ["poisson", "negative binomial", "binomial"])
def test_intervals_cover_the_truth(decay, kind):
    """`benchmarks/coverage_of_intervals.py` has the full test."""
    make, noise = BY_HAND[kind]
    intervals = []
    for values in make(left(120, 0.1), *noise).rvs((12, len(TIMES)), random_state=1):
        observed, likelihood = arguments(kind, values)
        intervals.append(list(decay.fit("size", observed, likelihood=likelihood).profile("size")))
    low, high = np.transpose(intervals)
    assert ((low < 120) & (high > 120)).sum() >= 10
    assert (high - low).mean() == pytest.approx(2 * 1.96 * np.std((low + high) / 2), rel=0.5)


def test_totals_run_from_the_previous_row(decay, tmp_path):
    (path := tmp_path / "trap.csv").write_text("day,loss (fish)\n9,12\n2,20\n4,\n6,11\n")
    fit = decay.fit("size", path, likelihood=sf.Likelihood("poisson", total=True))
    shares = left(1, 0.1, np.array([6, 0, 4])) - left(1, 0.1, np.array([9, 2, 6]))
    assert list(fit.residuals["fitted"]) == pytest.approx(shares * 43 / shares.sum())
    assert len(decay.variables) == 7 and decay["loss"].units == "fish/day"


def test_the_periods_of_totals(decay):
    def totals(observed, total=True):
        problem = Problem.of(decay, "size", observed, sf.Likelihood("poisson", total=total), {})
        return list(problem.expected(problem.start[None])[0])

    def lost(*periods):
        return pytest.approx([left(50, 0.1, start) - left(50, 0.1, end) for start, end in periods])

    traps = pd.DataFrame({"day": [2, 4, 4], "replicate": list("aab"), "loss": [5, 4, 9]})
    assert totals(traps) == lost((0, 2), (2, 4), (0, 4))
    assert totals({"loss": {0: 0, 3: 9}}) == lost((0, 3))
    assert totals({"loss": {5: 4, 9: 2}}, total=2) == lost((3, 5), (7, 9))
    assert totals({"loss": {7: None, 8: 2, 9: 2, 10: 1}}) == lost((7, 8), (8, 9), (9, 10))
    with pytest.warns(sf.StockflowWarning, match="the first total covers all 8 time units"):
        totals({"loss": {8: 2, 9: 2, 10: 1}})
    with pytest.warns(sf.StockflowWarning, match="an empty cell ends a period"):
        totals({"loss": {3: 9, 5: None, 6: 8, 9: 5}})


@pytest.mark.parametrize("trials", ["tested", "effort", [21, 22, 23], {3: 23, 2: 22, 1: 21}])
def test_trials_are_a_column_a_variable_or_data(decay, trials):
    table = pd.DataFrame({"day": [1, 2, 3], "share": [5, 0, 4]})
    table = table.assign(tested=[21, 22, 23]) if trials == "tested" else table
    problem = Problem.of(decay, "size", table, sf.Likelihood("binomial", trials=trials), {})
    expected = stats.binom.logpmf([5, 0, 4], [21, 22, 23], left(50, 0.1)[:3] / 200)
    assert problem.pointwise(problem.start[None])[0] == pytest.approx(expected)


def test_noise_can_be_fixed_shared_or_known(decay):
    observed = {"left": {1: 40, 2: 44}, "loss": {1: 4, 2: 5}}

    def names(likelihood, parameters="size", **options):
        return Problem.of(decay, parameters, observed, likelihood, {}, **options).names[1:]

    assert names("normal") == ["sigma left", "sigma loss"]
    assert names(sf.Likelihood("lognormal", sigma="error")) == ["error"]
    assert names({"left": sf.Likelihood("normal", sigma=2), "loss": "negative binomial"}) == ["dispersion loss"]
    assert names("student", ["size", "df loss"], sigma={"left": [1, 2]}) == ["sigma loss", "df loss"]


def test_a_stated_limit_reads_zeros_and_words(decay, tmp_path):
    (path := tmp_path / "assay.csv").write_text("day;left\n1;40,5\n9;<20,5\n10;ND\n11;0\n")
    problem = Problem.of(decay, "size", path, sf.Likelihood("lognormal", detection_limit=18), {})
    assert problem.table()[["observed", "censored"]].to_numpy().T.tolist() == [
        [40.5, 20.5, 18, 18],
        ["", *["below"] * 3],
    ]


@pytest.mark.parametrize(
    ("observed", "likelihood", "message"),
    [
        ({"left": {1: 4, 2: -1}}, "poisson", '"left" is -1 at .*2.*cannot be negative'),
        ({"left": {1: 4.5}}, "negative binomial", '"left" is 4.5 .*whole number'),
        ({"late": {2: 3, 5: 4}}, "poisson", 'likelihood of "late" is not finite: the model gives 0 at .*2, where 3'),
        ({"left": {1: 0}}, "lognormal", '"left" is 0 .*detection_limit'),
        ({"left": {1: "ND"}}, "normal", '"left" is not detected .*no limit is stated'),
        ({"share": {1: 4}}, "binomial", 'trials of "share" is needed'),
        ({"share": {1: 4}}, sf.Likelihood("binomial", trials=3), "more than its 3 trials"),
        ({"share": {0: 4}}, sf.Likelihood("binomial", trials="left"), 'must be known, but it depends on "size"'),
        ({"left": {1: 4}}, sf.Likelihood("binomial", trials=9), "is a probability"),
        ({"left": {1: 4}}, sf.Likelihood("poisson", total=True), '"left" is a stock'),
        ({"loss": {0: 4}}, sf.Likelihood("poisson", total=True), "covers no time"),
        ({"left": {1: 4}, "loss": {1: 4}}, {"left": "poisson"}, '"loss" is observed, but has no likelihood'),
        ({"left": {1: 4}}, {"left": "poisson", "loss": "poisson"}, '"loss", which is not observed'),
        ({"left": {1: 4}}, "gamma", 'unknown likelihood "gamma"'),
    ],
)
def test_errors_name_the_series(decay, observed, likelihood, message):
    with pytest.raises(sf.StockflowError, match=message):
        decay.fit("size", observed, likelihood=likelihood)


def test_least_squares_warns_only_if_the_spread_grows(decay):
    times, generator = TIMES.repeat(4), np.random.default_rng(1)
    mean = left(500, 0.3, times)
    with pytest.warns(sf.StockflowWarning, match='residuals of "left" grow with its fitted value'):
        decay.fit(["size", "rate"], {"left": (times, generator.poisson(mean))})
    with warnings.catch_warnings(action="error"):
        fit = decay.fit(["size", "rate"], {"left": (times, generator.normal(mean, 3))})
    spread = np.sqrt(fit.sum_of_squares / len(times))
    assert fit.log_likelihood == pytest.approx(stats.norm.logpdf(fit.residuals.residual, 0, spread).sum())


@pytest.mark.parametrize("likelihood", [None, "poisson"])
def test_experiments_share_some_parameters(decay, likelihood):
    def counts(size, rate):
        return {"left": (TIMES, left(size, rate).round())}

    experiments = [
        sf.Experiment(counts(1e6, 0.2), name="warm"),
        sf.Experiment(counts(3e6, 0.2)),
        sf.Experiment({"left": {14: round(left(2e6, 0.05, 14))}}, {"rate": 0.05}, name="control", stop=14),
    ]
    fit = decay.fit(["size", "rate"], experiments, separate="size", likelihood=likelihood, guess={"size (2)": 1e5})
    fit = pickle.loads(pickle.dumps(fit))
    expected = {"size (warm)": 1e6, "size (2)": 3e6, "size (control)": 2e6, "rate": 0.2}
    assert fit.parameters == pytest.approx(expected, rel=1e-5)
    assert fit.run("control")["left"][-1] == pytest.approx(fit.residuals.set_index("experiment").fitted["control"])
    assert fit.bootstrap(2).mean().to_dict() == pytest.approx(expected, rel=0.01)
    with pytest.raises(sf.StockflowError, match='one of "warm", "2", "control"'):
        fit.run()


def test_plots_show_shares_limits_and_experiments(decay, tmp_path):
    experiments = [sf.Experiment({"share": {1: 9, 2: "<4", 3: 6}}, {"rate": rate}) for rate in (0.1, 0.2)]
    fit = decay.fit("size", experiments, likelihood=sf.Likelihood("binomial", trials=30))
    axes = fit.plot(path=tmp_path / "fit.svg").axes
    assert [each.get_title("left") for each in axes[::2]] == ["share (1)", "share (2)"]
    assert {line.get_marker(): list(line.get_ydata()) for line in axes[0].lines[1:]} == {"v": [0.1], "o": [0.3, 0.2]}
    _, cutoff = fit.profile("size").plot(path=tmp_path / "profile.svg").axes[0].lines
    assert cutoff.get_ydata()[0] == pytest.approx(fit.log_likelihood - DROP)


def test_the_command_takes_likelihoods_and_experiments(command, epidemic, tmp_path):
    files = [tmp_path / "town.csv", tmp_path / "city.csv"]
    files[0].write_text("day,prevalence,tested\n10,3,40\n20,9,55\n30,<9,38\n")
    files[1].write_text("day,prevalence,tested\n10,12,40\n20,15,55\n")
    words = ["--observed", files[0], "--observed", files[1], "--set-in", "city:contact rate=0.5", "--out", "-"]
    status, out, error = command(
        "fit", "epidemic", "--vary", "duration", "--likelihood", "binomial, trials=tested", *words
    )
    experiments = [sf.Experiment(files[0]), sf.Experiment(files[1], {"contact rate": 0.5})]
    fit = epidemic.fit("duration", experiments, likelihood=sf.Likelihood("binomial", trials="tested"))
    assert status == 0, error
    assert pd.read_csv(io.StringIO(out), index_col=0).to_numpy() == pytest.approx(fit.to_pandas().to_numpy())


def assay(units, scale):
    model = sf.Model(stop=30, dt=1, time_unit="day")
    left = model.stock("left", 80, units="ug/L")
    model.flow("decay", model.converter("rate", 0.1) * left, source=left)
    values = scale * np.array([85, 47, 30, 9, 3.6])
    return model, pd.DataFrame({"day": [0, 3, 7, 14, 21], f"left ({units})": values})


@pytest.mark.parametrize("how", [{"likelihood": "lognormal"}, {"log": True}])
def test_the_sigma_of_a_logarithm_has_no_units(how):
    (model, own), (_, other) = assay("ug/L", 1), assay("mg/L", 1e-3)
    wanted = model.fit("rate", own, sigma={"left": 0.1}, **how).sum_of_squares
    beside = model.fit("rate", other.assign(spread=0.1), sigma={"left": "spread"}, **how)
    alike = model.fit("rate", other, sigma=other.assign(**{"left (mg/L)": 0.1}), **how)
    assert [beside.sum_of_squares, alike.sum_of_squares] == pytest.approx([wanted, wanted])


def test_a_detection_limit_beside_other_units_states_its_own():
    def fitted(model, table, limit):
        return model.fit("rate", table, likelihood=sf.Likelihood("lognormal", detection_limit=limit)).parameters

    assert fitted(*assay("mg/L", 1e-3), "5000 ng/L") == pytest.approx(fitted(*assay("ug/L", 1), 5))
    with pytest.raises(sf.StockflowError, match='limit of "left" could be in ug/L'):
        fitted(*assay("mg/L", 1e-3), 0.005)


def test_the_bootstrap_of_one_experiment_has_the_models_names(decay):
    ponds = [sf.Experiment({"left": {2: count, 5: count // 2}}, name=name) for name, count in (("a", 40), ("b", 90))]
    fit = decay.fit("size", ponds, likelihood="poisson", separate=["size"])
    assert fit.bootstrap(2, experiment="b")["size"].tolist() == fit.bootstrap(2)["size (b)"].tolist()
