"""A new builtin has units, and a way into a STELLA file."""

import pytest

import stockflow as sf
from stockflow.builtins.registry import builtin
from stockflow.errors import EquationError
from stockflow.expand.library import BUILTINS
from stockflow.export.stella.missing_builtins import REPLACEMENTS
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.units.signatures import SIGNATURES

WRITTEN_AS_THEY_ARE = """
abs agecount allocate and arccos arcsin arctan arraymax arraymean arraymin arraystddev arraysum attrcount attrmax
attrmean attrmin attrstddev beta binomial cap capacity cgrowth clocktime combinations cooktime cos coswave counter
ctflow ctmax ctmean ctmin ctstddev cycletime delay delay1 delay3 delayn derivn dt endval exp expbound exprnd factorial
forcst fv gamma gammaln geometric history if if_then_else inf init int interpolate invnorm irr isnan ln log10 logistic
logisticbound logn lognormal lookup lookuparea lookupinv lookupmax lookupmean lookupmin lookuprandom loopscore max
maxsoft mean min minsoft mod montecarlo nan negate negbinomial normal normalcdf normalpink not npv or ostate pareto
pathscore pct percent percentile permutations pi pmt poisson previous proctime prod pulse pv qelem qlen ramp random
rank rework rootn round runcount runcum runcumtarget runmax runmean runmin safediv sensiruncount sensiruntotal sin
sinwave size smth1 smth3 smthn sqrt starttime stddev step stoptime sum switch tan throughput time transtime trend
triangular uniform weibull
"""
WITH_A_CASE_IN_INFERENCE = {"*", "/", "^", "derivn", "pct", "percent", "pi", "prod", "rootn", "safediv", "sqrt"}


def test_stella_has_each_builtin_or_it_is_replaced():
    kept = {
        name.replace(" ", "_")
        for name in BUILTINS.keys() - REPLACEMENTS.keys() - ARITHMETIC.keys()
        if name[0].isalpha()
    }
    assert kept == set(WRITTEN_AS_THEY_ARE.split())


def test_each_builtin_has_a_rule_for_its_units():
    assert BUILTINS.keys() - SIGNATURES.keys() == WITH_A_CASE_IN_INFERENCE
    for signature in SIGNATURES.values():
        assert set(signature.parameters) <= {"x", "t", "1/t", "1", "_", "..."}
        assert signature.result in ("x", "x/t", "x*t", "t", "1/t", "1", "n", "?")


@pytest.fixture
def model():
    def scaled(x: "Term", factor: "Value" = 2):  # noqa: F821
        return x * factor

    builtin("scaled")(scaled)
    model = sf.Model(stop=1)
    model.converter("y", "SCALED(TIME) + SCALED(TIME, 5)")
    yield model
    del BUILTINS["scaled"]


def test_a_replacement_serves_calls_with_optional_arguments(model, monkeypatch, tmp_path):
    monkeypatch.setitem(REPLACEMENTS, "scaled", lambda x, factor=2: x * factor)
    model.save(tmp_path / "a.stmx")
    assert "SCALED" not in (tmp_path / "a.stmx").read_text(encoding="utf-8")
    assert sf.load(tmp_path / "a.stmx").run()["y"][1] == model.run()["y"][1] == 7


def test_a_replacement_that_gives_up_is_a_warning(model, monkeypatch, tmp_path):
    def refuse(*_):
        raise EquationError("STELLA has nothing like SCALED")

    monkeypatch.setitem(REPLACEMENTS, "scaled", refuse)
    with pytest.warns(sf.StockflowWarning, match="untranslated: STELLA has nothing like SCALED"):
        model.save(tmp_path / "a.stmx")
