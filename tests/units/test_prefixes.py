"""Every SI prefix on every common symbol is read as pint reads it, or else not at all."""

import itertools
from types import SimpleNamespace

import numpy as np
import pint
import pytest

import stockflow as sf
from stockflow.data.units.conversion import converted

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")

SCOPE = SimpleNamespace(converts=True, unit_definitions=())
SYMBOLS = ["g", "t", "m", "L", "l", "mol", "s", "ha", "J", "cal", "W", "Wh", "N", "Pa", "Hz", "V", "Bq", "Ci"]
SPELLED = {"kt": "kilotonne", "Tt": "teratonne"}  # a knot and a tex to pint


def factor(given, wanted):
    return converted(np.ones(1), given, wanted, SCOPE, "x")[0]


def test_no_prefix_is_mistaken_for_another():
    registry, known = pint.get_application_registry(), set()
    for prefix, symbol in itertools.product("yzafpnµ\N{GREEK SMALL LETTER MU}umcdhkMGTPEZY", SYMBOLS):
        given = prefix + symbol
        for wanted in {symbol, prefix.swapcase() + symbol} if prefix in "yzpmYZPM" else {symbol}:
            try:
                found = factor(given, wanted)
            except (sf.StockflowError, sf.StockflowWarning):
                continue
            expected = registry.Quantity(1, SPELLED.get(given, given)).m_as(wanted)
            assert found == pytest.approx(expected, rel=1e-12, abs=0), (given, wanted)
            known.add(given)
    assert known >= {"fg", "pg", "Pg", "Mg", "Tg", "Gt", "fmol", "pmol", "Pmol", "pm", "nL", "ML", "PJ", "mBq", "MBq"}


@pytest.mark.parametrize(
    ("given", "wanted", "expected"),
    [
        ("pg/L", "ng/L", 1e-3), ("pg/l", "Pg/L", 1e-27), ("pmol/L", "nmol/L", 1e-3), ("Pg C", "Gt C", 1),
        ("ueq/L", "meq/L", 1e-3), ("mEq/L", "eq/m3", 1), ("nM", "umol/L", 1e-3), ("M", "mM", 1e3), ("M", "km", 1e-3),
        ("uS/cm", "dS/m", 1e-3), ("S/m", "mS/cm", 10), ("MgC/ha", "g C/m2", 100), ("MgC", "mgC", 1e9),
        ("Mgs", "kg", 1e3), ("KG", "g", 1e3), ("picograms", "fg", 1e3), ("t CO2 eq", "kgCO2 eq", 1e3),
    ],
)  # fmt: skip
def test_everyday_units_convert(given, wanted, expected):
    assert factor(given, wanted) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("given", "wanted"), [("PG/L", "ng/L"), ("MG/L", "Mg/m3"), ("mPa", "Pa"), ("mM", "mm"), ("meq/L", "mmol/L")]
)
def test_doubtful_units_are_refused(given, wanted):
    with pytest.raises(sf.StockflowError):
        factor(given, wanted)


@pytest.mark.parametrize(("given", "wanted"), [("ug PM/m3", "ug/m3"), ("US gallons", "gal"), ("kg CO2-eq", "kg")])
def test_ordinary_words_are_not_symbols(given, wanted):
    with pytest.warns(sf.StockflowWarning, match="same things"):
        assert factor(given, wanted) == pytest.approx(1)


def test_the_check_tells_pico_from_peta():
    model = sf.Model()
    copy = model.converter("copy", model.converter("PCB", 1, units="ng/L"), units="pg/L")
    assert "Multiply by a constant of 1000 in pg/ng" in str(model.check()[0])
    copy.equation = "PCB * 1000"
    assert model.check() == []
