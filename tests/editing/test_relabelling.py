"""Changing the elements of a dimension that is in use."""

import itertools

import pytest

import stockflow as sf
from stockflow.structure import internal

SITES = ["north", "south", "east"]


def lake():
    model = sf.Model(stop=3, dt=1)
    site, age = model.dimension("site", SITES), model.dimension("age", 2)
    rate = model.converter("rate", [0.1, 0.2, 0.3], dims=site)
    fish = model.stock("fish", [[1, 2], [3, 4], [5, 6]], dims=(site, age))
    model.flow("growth", rate * fish, target=fish)
    model.converter("mixing", [[1, 2, 3], [4, 5, 6], [7, 8, 9]], dims=(site, site))
    model.converter("own", {"north": "rate[south]", "south": rate["east"], "east": 7}, dims=site)
    model.converter("total", fish.sum("age") * 2)
    model.converter("picked", "fish[north, 2] + rate[site.north]")
    model.converter("elders", fish["north", 2])
    nursery = model.conveyor("nursery", 0, dims=site, transit_time=2, contents={"north": [1, 2]})
    model.flow("leaving", source=nursery, dims=site)
    model.event("stocking", sets={fish["south", 1]: 50}, at=1)
    model.chart("Some", "rate[north]", "rate[east]")
    return model


@pytest.mark.parametrize("order", list(itertools.permutations(SITES))[1::2])
def test_every_number_stays_with_its_label(order):
    model = lake()
    before = model.run()
    model.set_elements("site", [each.replace("north", "far end") for each in order], renamed={"north": "far end"})
    after = model.run().to_pandas().rename(columns=lambda name: name.replace("far end", "north"))
    assert after[before.to_pandas().columns].equals(before.to_pandas())
    assert internal.settings(model).charts[0].names == ("rate[far end]", "rate[east]")
    assert before["rate[north]"][0] == 0.1


def test_a_new_element_has_no_value_and_a_removed_one_is_an_error():
    model = lake()
    model.set_elements("site", ["west", *SITES])
    missing = {each.variable for each in model.check() if "for element [west" in each.message}
    assert missing == {"rate", "fish", "mixing", "own"}
    model.set_elements("site", ["south", "east"])
    assert {each.variable for each in model.check() if "north" in each.message} == {"picked", "elders"}
    model.remove("picked", "elders")
    assert model.run()["own"][0].tolist() == [0.3, 7]


def test_numbered_elements_keep_their_numbers():
    model = sf.Model()
    mass = model.converter("mass", [5, 6, 7], dims=model.dimension("age", range(3)))
    model.converter("oldest", mass[2])
    model.converter("typed", "mass[1]")
    model.set_elements("age", range(1, 3))
    assert [model.run()[name][0].tolist() for name in ("mass", "oldest", "typed")] == [[6, 7], 7, 6]


@pytest.mark.parametrize(
    ("equation", "elements", "cause"),
    [
        (lambda rate: "rate[1]", SITES[::-1], "picks north by the number 1"),
        (lambda rate: "rate[other]", [*SITES, "other"], 'confuse the element "other"'),
        (lambda rate: rate * [1, 2, 3], [*SITES, "west"], "lack one for west"),
        (lambda rate: rate["south":"east"].sum(), SITES[::-1], "positions of the old"),
        (lambda rate: 1, ["north", "east"], r"stocking.*south"),
    ],
)
def test_what_would_change_its_meaning_is_refused_and_nothing_changes(equation, elements, cause):
    model = lake()
    model.converter("other", 1)
    model.converter("awkward", equation(model["rate"]))
    before = [(str(each.equation), each.dims) for each in model.variables]
    with pytest.raises(sf.StockflowError, match=cause):
        model.set_elements("site", elements)
    assert repr([(str(each.equation), each.dims) for each in model.variables]) == repr(before)
    assert list(model.dimensions[0].elements) == SITES
