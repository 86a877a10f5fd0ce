"""XMILE as tools other than STELLA write it, and run specifications given by variables."""

import pytest

import stockflow as sf

DIMENSIONS = '<dimensions><dim name="d" size="2"/><dim name="e"><elem name="x"/><elem name="y"/></dim></dimensions>'
BOTH = '<dimensions><dim name="d"/><dim name="e"/></dimensions>'


@pytest.mark.parametrize(
    "equations",
    [
        "<eqn>1</eqn><eqn>1 + 1</eqn><eqn>3</eqn><eqn>4</eqn>",
        "<eqn>1, 2; 3, 4;</eqn>",
        "<eqn>1,2,3,4</eqn>",
    ],
)
def test_equations_listed_in_storage_order(xmile, equations):
    model = xmile.load(f'<aux name="v">{BOTH}{equations}</aux>', before=DIMENSIONS)
    assert model.run()["v"][0].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        ("<eqn>1</eqn><eqn>2</eqn>", "2 equations"),
        (f"{BOTH}<eqn>1, 2, 3</eqn>", "3 equations"),
        ("<eqn>1<br/>+ 2</eqn>", "<br> inside <eqn>"),
    ],
)
def test_no_part_of_an_equation_is_dropped(xmile, inside, message):
    with pytest.raises(sf.StockflowError, match=message):
        xmile.load(f'<aux name="v">{inside}</aux>', before=DIMENSIONS).run()


def test_calling_one_of_an_array_of_curves(xmile):
    curves = "".join(
        f'<element subscript="{element}"><gf><xpts>0,4</xpts><ypts>0,{top}</ypts></gf></element>'
        for element, top in (("x", 4), ("y", 8))
    )
    variables = (
        f'<gf name="g"><dimensions><dim name="e"/></dimensions>{curves}</gf><aux name="v"><eqn>g[y](3)</eqn></aux>'
    )
    assert xmile.load(variables, before=DIMENSIONS).run()["v"][0] == 6


@pytest.fixture
def timed(xmile):
    constants = {"first": "1", "span": "2", "last": "first + span", "steps": "1"}
    variables = "".join(f'<aux name="{name}"><eqn>{text}</eqn></aux>' for name, text in constants.items())
    return xmile.load(variables, specs='<start>first</start><stop>last</stop><dt reciprocal="true">steps</dt>')


def test_overriding_a_variable_that_times_the_run_moves_it(timed):
    assert timed.run({"first": 5}).time.tolist() == [5, 6, 7]
    assert timed.run({"span": 1, "steps": 2}).time.tolist() == [1, 1.5, 2]
    assert timed.run({"span": 9}, stop=2).time.tolist() == [1, 2]
    assert timed.run().time.tolist() == [1, 2, 3]
    with pytest.raises(sf.StockflowError, match="not a constant"):
        timed.run({"span": "TIME"})
    timed.stop = 2
    assert timed.run({"span": 9}).time.tolist() == [1, 2]


def test_where_the_link_is_lost_a_warning_says_so(timed, tmp_path):
    with pytest.warns(sf.StockflowWarning, match="members share one"):
        timed.ensemble({"span": [1, 2]})
    with pytest.warns(sf.StockflowWarning, match="written as a number"):
        timed.save(tmp_path / "copy.py")


def test_a_stella_file_keeps_the_variables_that_time_the_run(timed, tmp_path):
    timed.rename("first", "opening day")
    timed.rename("steps", "pieces")
    timed["pieces"].equation, timed["span"].equation = 2, 1
    timed.save(tmp_path / "copy.stmx")
    assert sf.load(tmp_path / "copy.stmx").run({"opening day": 5}).time.tolist() == [5, 5.5, 6]
