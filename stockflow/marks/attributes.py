"""The builtins that read the attributes of what a stock holds or a flow carries."""

from __future__ import annotations

from collections.abc import Callable

from stockflow.builtins.registry import builtin
from stockflow.marks.material import Material, NamedMaterial
from stockflow.marks.tracers import Between, Statistics
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.arithmetic import added
from stockflow.program.clock import STEP
from stockflow.program.terms import Const, Term, Value, op, select, substitute
from stockflow.stocks.pipes import Pipe


@builtin("attrcount")
def count(site: Site, stock_or_flow: NamedMaterial, low: Term, high: Term | None = None) -> Term:
    """Fixed bounds can be tested as material is marked. Others need the attribute of every cohort."""
    material, high = _material(site, stock_or_flow), low if high is None else high

    def share() -> Term:
        if isinstance(low, Const) and isinstance(high, Const):
            return material.read(f"from {low.value} to {high.value}", lambda _: Between(low.value, high.value))[0]
        return added(_share_from(material, origin, low, high) for origin in material.origins)

    return material.defer(lambda: material.amount * share())


def _share_from(material: Material, origin: Pipe, low: Term, high: Term) -> Term:
    share, indices = material.cohorts(origin)
    *elements, age = indices
    mark, history = material.route.marks[origin], material.route.history(origin)
    own = material.scope.compilation.indices_of(origin.flow.dims)
    attribute = substitute(select(age > 0, history.at(STEP - age), mark), dict(zip(own, elements, strict=True)))
    return Array(select((attribute >= low) & (attribute <= high), share, 0), indices).folded("+")


def _statistic(name: str, pick: Callable[[Statistics], Term]) -> None:
    @builtin(name)
    def statistic(site: Site, stock_or_flow: NamedMaterial, missing: Value = 0) -> Term:
        material = _material(site, stock_or_flow)

        def value() -> Term:
            attributes = material.summary()
            return select(material.amount * attributes.share > 0, pick(attributes), missing)

        return material.defer(value)


_statistic("attrmean", lambda attributes: attributes.mean)
_statistic("attrstddev", lambda attributes: op("sqrt", attributes.variance))
_statistic("attrmin", lambda attributes: attributes.least)
_statistic("attrmax", lambda attributes: attributes.greatest)


def _material(site: Site, named: NamedMaterial) -> Material:
    return Material(site, named, named.tracing.attributes)
