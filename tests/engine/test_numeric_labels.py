"""Labels that are numbers stand for their values, and a subscript means the same in text as in Python."""

import numpy as np
import pytest
from export.round_trip import assert_same_numbers, saved_again

import stockflow as sf
from stockflow.structure import internal

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")

LABELS = [
    [10, 20, 30],
    range(0, 15, 5),
    [0.5, 1.5, 2.5],
    [3, 1, 2],
    np.array([2.0, 1.0, 0.0]),
    np.array([0.1, 0.2, 0.7], dtype=np.float32),
    np.arange(0.1, 0.35, 0.1),
    [-5, 0, 40],
]


@pytest.fixture(params=["native", "reference", "stmx", "py"])
def run(request, tmp_path):
    def results(model):
        if request.param in ("native", "reference"):
            return model.run(backend=request.param)
        assert_same_numbers(model, copy := saved_again(model, tmp_path, request.param), backend="reference")
        return copy.run(backend="reference")

    return results


@pytest.mark.parametrize("labels", LABELS, ids=str)
def test_classes_stand_for_their_sizes(run, labels):
    model, sizes = sf.Model(stop=0), [round(float(label), 6) for label in labels]
    length = model.dimension("length", labels)
    x = model.converter("x", [7, 9, 8], dims=length)
    model.converter("chosen", sizes[2])
    cases = [
        (0.01 * length**3, "0.01 * length^3", [0.01 * size**3 for size in sizes]),
        (length + 0, "@1", sizes),
        (x[sizes[0]], f"x[{sizes[0]}]", 7),
        (x[sizes[1] : sizes[2]].sum(), f"SUM(x[{sizes[1]}:{sizes[2]}])", 17),
        (x[model["chosen"]], "x[chosen]", 8),
        (x.cumsum(), f"SUM(x[{sizes[0]}:length])", [7, 16, 24]),
        (x.argmax(), "RANK(x, 3)", sizes[1]),
        (x[x.argmin()], "x[RANK(x[*], 1)]", 7),
        (length.max(), "MAX(length)", max(sizes)),
        (sf.builtin("ALLOCATE", 10, length, x, x), "ALLOCATE(10, length, x[*], x[*])", [0, 9, 1]),
    ]
    for number, (python, text, _) in enumerate(cases):
        model.converter(f"text {number}", text, dims=model.converter(f"python {number}", python).dims)
    model.converter("moment", "SUM(x[*] * length)")
    model.converter("shifted", x.shift(length=1, fill=1))
    results = run(model)
    for number, (_, text, expected) in enumerate(cases):
        assert results[f"python {number}"][0] == pytest.approx(expected), text
        assert results[f"text {number}"][0] == pytest.approx(expected), text
    assert results["moment"][0] == pytest.approx(np.dot([7, 9, 8], sizes))
    assert results["shifted"][0].tolist() == [1, 7, 9]
    assert results[f"x[{sizes[1]}]"][0] == 9


def census():
    model = sf.Model(stop=0)
    age = model.dimension("age", range(0, 85, 5))
    return model, age, model.converter("people", 1000 + np.arange(0, 85, 5), dims=age)


def test_a_number_names_the_same_element_everywhere(run):
    model, age, people = census()
    model.converter("in python", people[5])
    model.converter("in text", "people[5]")
    model.converter("before", "people[age - 5]", dims=age)
    model.converter("after", people[age + 10])
    model.converter("alive", "IF age = 0 THEN 1 ELSE SELF[age - 5] / 2", dims=age)
    results = run(model)
    assert results["in text"][0] == results["in python"][0] == results["people[5]"][0] == 1005
    assert results["before"][0].tolist() == [0, *range(1000, 1080, 5)]
    assert results["after"][0].tolist() == [*range(1010, 1085, 5), 0, 0]
    assert results["alive"][0].tolist() == [0.5**n for n in range(17)]


def test_results_are_labelled_with_the_numbers():
    assert census()[0].run().to_xarray()["people"].sel(age=slice(5, 12)).values.tolist() == [[1005, 1010]]


def test_a_computed_subscript_picks_the_class_that_holds_it(run):
    model, _, people = census()
    model.converter(
        "found", people[model.converter("years", [-1, 0, 4.9, 12, 84, 85], dims=model.dimension("case", 6))]
    )
    assert run(model)["found"][0].tolist() == [0, 1000, 1000, 1010, 1080, 0]


def test_an_offset_among_uneven_classes_is_a_value(run):
    model = sf.Model(stop=0)
    length = model.dimension("length", [10, 20, 40])
    model.converter("x", [1, 2, 4], dims=length)
    model.converter("below", "x[length - 10]", dims=length)
    assert run(model)["below"][0].tolist() == [0, 1, 2]


def test_numbers_match_across_dimensions(run):
    model, age, _ = census()
    yearly = model.converter("yearly", 2 * model.dimension("year of age", range(81)))
    model.converter("python", yearly.sel(year_of_age=age))
    model.converter("text", "yearly[age]", dims=age)
    results = run(model)
    assert results["python"][0].tolist() == results["text"][0].tolist() == list(range(0, 170, 10))


@pytest.mark.parametrize("spelling", [10, 10.0, "10", "10.0", " 1e1 ", np.int32(10), np.float32(10), '"10"'])
@pytest.mark.parametrize("labels", [[5, 10, 1], [5.0, 10.0, 1.0], range(9, 12), ["5", "10", "1"]], ids=str)
def test_every_spelling_of_a_number_finds_its_label(labels, spelling):
    dim = sf.Dimension("size", labels)
    assert internal.elements(dim).find(spelling) == 1
    assert [internal.elements(dim).find(other) for other in (2, "2", 10.5, "ten", None, np.nan, np.inf)] == [None] * 7


def test_a_number_that_is_no_label_is_refused():
    model, _, people = census()
    for mistake in (lambda: people[3], lambda: model.run({"people[3]": 0}), lambda: model.run()["people[3]"]):
        with pytest.raises(sf.StockflowError, match=r'no element "3"\. A subscript is one of its numbers: 0, 5, 10'):
            mistake()
    model.converter("y", "people[42]")
    with pytest.raises(sf.StockflowError, match='no element "42"'):
        model.run()


@pytest.mark.parametrize("labels", [[1, 5, 1.0], [1, np.nan]])
def test_labels_are_distinct_numbers(labels):
    with pytest.raises(sf.StockflowError, match=r"twice|NaN"):
        sf.Dimension("size", labels)


@pytest.mark.parametrize(
    ("text", "expected", "told"),
    [("people[3]", 1010, "Write 10 for it"), ("people[age + 1]", 1005, "taken to count elements")],
)
def test_text_that_can_only_be_counting_is_told(text, expected, told):
    model, age, _ = census()
    model.converter("y", text, dims=age)
    with pytest.warns(sf.StockflowWarning, match=told):
        assert model.run()["y[0]"][0] == expected


def test_labels_given_as_text_are_names():
    model = sf.Model(stop=0)
    size = model.dimension("size", ["2", "4", "6"])
    model.converter("x", 10 * size)
    model.converter("y", 'x[2] + x["2"] / 10')
    with pytest.warns(sf.StockflowWarning, match="Put it in quotes"):
        assert model.run()["y"][0] == 21


def test_allocate_over_ages_from_zero(run):
    model = sf.Model(stop=1)
    age = model.dimension("age", range(4))
    model.converter("need", [30, 20, 10, 40], dims=age)
    model.converter("share", "ALLOCATE(45, age, need[*], need[*])", dims=age)
    model.converter("first", "ALLOCATE(45, 0, need, need)")
    results = run(model)
    assert results["share"][0].tolist() == [5, 0, 0, 40]
    assert results["first"][0] == 5


def test_an_ageing_chain_over_five_year_classes(run):
    model = sf.Model(stop=10, dt=5, discrete=True)
    age = model.dimension("age", [0, 5, 10])
    chain = sf.ageing_chain(age, units="people", time_unit="year", plus_group=True)
    model.module("town", chain, initial_population=[1, 2, 4], newborns=8)
    assert run(model)["town.population"][1] == pytest.approx([8, 1, 6])


def test_an_offset_from_a_subrange_counts_in_the_whole_dimension(run):
    model = sf.Model(stop=0)
    people = model.converter("people", [100, 200, 300, 400], dims=model.dimension("age", ["a", "b", "c", "d"]))
    older, some = model.dimension("older", ["b", "c", "d"]), model.dimension("some", ["d", "b"])
    model.converter("lag", 1)
    cases = [
        ("people[older]", older, [200, 300, 400]),
        ("people[older - 1]", older, [100, 200, 300]),
        ("people[1 + older]", older, [300, 400, 0]),
        ("people[MAX(older - lag - 1, 1)]", older, [100, 100, 200]),
        ("SUM(people[a:older])", older, [300, 600, 1000]),
        ("people[some - 1]", some, [300, 100]),
        (people.sel(age=older - 1), older, [100, 200, 300]),
    ]
    for number, (equation, dim, _) in enumerate(cases):
        model.converter(f"y{number}", equation, dims=dim)
    results = run(model)
    assert [results[f"y{number}"][0].tolist() for number in range(len(cases))] == [case[2] for case in cases]


def test_a_stella_file_counts_as_stella_does(run, tmp_path):
    def aux(name, equation, *dims):
        listed = "".join(f'<dim name="{dim}"/>' for dim in dims)
        return f'<aux name="{name}"><dimensions>{listed}</dimensions><eqn>{equation}</eqn></aux>'

    def dim(name, *labels):
        return f'<dim name="{name}">' + "".join(f'<elem name="{label}"/>' for label in labels) + "</dim>"

    path = tmp_path / "model.stmx"
    path.write_text(
        '<xmile version="1.0" xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0"><header/>'
        "<sim_specs><start>0</start><stop>1</stop><dt>1</dt></sim_specs>"
        f"<dimensions>{dim('age', 0, 2, 4)}{dim('older', 2, 4)}</dimensions><model><variables>"
        f"{aux('x', '10 * age', 'age')}{aux('second', 'x[2] + x[3]', 'older')}{aux('next', 'x[older + 1]', 'older')}"
        "</variables></model></xmile>"
    )
    results = run(sf.load(path))
    assert results["x"][0].tolist() == [10, 20, 30]
    assert results["second"][0].tolist() == [50, 50]
    assert results["next"][0].tolist() == [20, 30]
