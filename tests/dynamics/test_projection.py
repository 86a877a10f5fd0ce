import numpy as np
import pytest

import stockflow as sf
from stockflow.structure import internal

FERTILITY, SURVIVAL = [0, 1, 5], [0.3, 0.5, 0]
LESLIE = np.array([FERTILITY, [0.3, 0, 0], [0, 0.5, 0]])


def chain(dt=1, fertility=FERTILITY):
    model = sf.Model("Leslie", stop=300, dt=dt)
    age = model.dimension("age", range(3))
    animals = model.stock("animals", [10, 0, 0], dims=age, non_negative=True)
    births = (model.converter("fertility", fertility, dims=age) * animals).sum() * model.converter("season", 1) / sf.DT
    deaths = model.flow(
        "deaths", (1 - model.converter("survival", SURVIVAL, dims=age)) * animals / sf.DT, source=animals
    )
    ageing = model.flow("ageing", animals / sf.DT - deaths, source=animals)
    model.flow("entering", ageing.shift(age=1, fill=births), target=animals)
    model.flow("dying", deaths.sum(), target=model.stock("dead", 0))
    return model


def dominant(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def test_a_leslie_matrix_is_recovered(backend):
    projection = chain().projection(backend=backend)
    assert projection.matrix.to_numpy() == pytest.approx(LESLIE)
    assert projection.labels == ["animals[0]", "animals[1]", "animals[2]"]
    growth = projection.eigenvalue
    assert growth**3 == pytest.approx(0.3 * growth + 0.75, rel=1e-13)  # Euler and Lotka's equation
    shares = np.array([1, 0.3 / growth, 0.15 / growth**2])
    assert projection.stable_distribution.to_numpy() == pytest.approx(shares / shares.sum())
    assert projection.reproductive_value.to_numpy() == pytest.approx([1, growth / 0.3, 5 / growth])


def test_growth_is_that_of_a_long_run():
    model = chain()
    projection, totals = model.projection(), model.run()["animals"].sum(axis=1)
    assert projection.growth_rate == pytest.approx(np.log(totals[-1] / totals[-2]))
    first = model.run(projection.stable_stocks(100), stop=1)["animals"]
    assert first[1] == pytest.approx(first[0] * projection.eigenvalue)
    assert first[0].sum() == pytest.approx(100)


def test_several_steps_to_a_projection():
    projection = chain(dt=0.25).projection(interval=1)
    assert projection.matrix.to_numpy() == pytest.approx(np.linalg.matrix_power(LESLIE, 4))
    assert projection.growth_rate == pytest.approx(4 * np.log(dominant(LESLIE)))


def test_each_phase_of_a_cycle_has_its_own_sensitivities():
    projection = chain().projection({"season": "IF TIME MOD 6 = 4 THEN 0.2 ELSE 1"}, phases=6)
    matrices = [LESLIE * [[0.2 if year == 4 else 1], [1], [1]] for year in range(6)]
    growth = dominant(np.linalg.multi_dot(matrices[::-1]))
    assert projection.growth_rate == pytest.approx(np.log(growth) / 6)
    for year, phase in enumerate(projection.phases):
        nudged = [matrix.copy() for matrix in matrices]
        nudged[year][0, 2] += 1e-7
        slope = (dominant(np.linalg.multi_dot(nudged[::-1])) - growth) / 1e-7
        assert phase.matrix.to_numpy() == pytest.approx(matrices[year])
        assert phase.sensitivities.loc["animals[0]", "animals[2]"] == pytest.approx(slope, rel=1e-5)
        assert phase.elasticities.to_numpy().sum() == pytest.approx(1)
        assert phase.growth_rate == pytest.approx(projection.growth_rate)


def test_breeding_at_one_age_still_has_a_growth_rate():
    projection = chain(fertility=[0, 0, 8]).projection()
    assert projection.eigenvalue == pytest.approx(1.2 ** (1 / 3))
    assert projection.damping_ratio == pytest.approx(1)


def test_a_tally_does_not_mask_a_decline():
    assert chain().projection({"season": 0.5}).eigenvalue == pytest.approx(dominant(LESLIE * [[0.5], [1], [1]]))


def test_new_numbers_do_not_recompile():
    model = chain()
    for season in (0.5, 0.6, 0.7):
        model.projection({"season": season})
    assert len(internal.caches(model).compiled.compiled) == 1


def test_one_sex_can_be_chosen():
    model = sf.Model("Sexes", stop=5, dt=1)
    bears = model.stock("bears", 5, dims=[model.dimension("sex", ["female", "male"]), model.dimension("place", 1)])
    model.flow("change", "0.3 * bears[female, place] - 0.1 * bears", target=bears, dims=bears.dims)
    projection = model.projection(stocks="bears[female, *]")
    assert (projection.labels, projection.eigenvalue) == (["bears[female,1]"], pytest.approx(1.2))


def test_a_memory_joins_the_matrix():
    model = sf.Model("Fibonacci", stop=5, dt=1)
    model.flow("births", "PREVIOUS(rabbits, 0)", target=model.stock("rabbits", 1))
    assert model.projection().eigenvalue == pytest.approx((1 + 5**0.5) / 2)


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        ({"season": "1 - SUM(animals) / 1e6"}, {}, r'not linear.*"animals\[0\]" reaches'),
        ({"season": "IF SUM(animals) > 500 THEN 0.5 ELSE 1"}, {}, "not linear"),
        ({"entering": 2}, {}, "even when the stocks are empty"),
        ({}, {"stocks": ["animals[0]", "animals[1]"]}, 'stock "animals" is fed by the chosen stocks'),
        ({}, {"interval": 1.5}, "whole number of steps"),
        ({}, {"phases": 0}, "phases must be"),
        ({}, {"method": "RK45"}, "no fixed steps"),
    ],
)
def test_refusals(overrides, options, message):
    with pytest.raises(sf.StockflowError, match=message):
        chain().projection(overrides, **options)
