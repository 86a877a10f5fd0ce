"""Dates, in a model that has a calendar."""

from __future__ import annotations

from functools import partial

from stockflow.builtins.registry import builtin
from stockflow.network.site import Site
from stockflow.program.clock import TIME
from stockflow.program.terms import Const, Term, term
from stockflow.structure.calendar_functions import ARITHMETIC


def _expand(name: str, site: Site, *arguments: Term) -> Term:
    given = (argument.value if isinstance(argument, Const) else argument for argument in arguments)
    return term(ARITHMETIC[name](site.network.clock, TIME, *given))


def _of_now(name: str, site: Site) -> Term:
    return _expand(name, site)


for _name in ("day of year", "calendar month", "calendar year", "calendar seconds"):
    builtin(_name)(partial(_of_now, _name))


@builtin("date")
def date(site: Site, year: Term, month: Term, day: Term) -> Term:
    return _expand("date", site, year, month, day)


@builtin("time in")
def time_in(site: Site, seconds: Term) -> Term:
    return _expand("time in", site, seconds)
