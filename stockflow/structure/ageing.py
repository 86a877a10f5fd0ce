"""A ready-made module for populations in age classes."""

from __future__ import annotations

from stockflow.errors import StockflowError
from stockflow.structure.dimensions import Dimension
from stockflow.structure.functions import DT, clip, maximum, where
from stockflow.structure.modules import Module


def ageing_chain(age: Dimension, *groups: Dimension, units: str, time_unit: str, plus_group: bool = False) -> Module:
    """A template for a population in which every survivor moves up one class at each Euler step.

    Its stock, `population`, runs over `groups` (such as sex) and then `age`. In a step, `removals` come off
    first, the share `survival` of the rest moves up, and `newborns` enter the first class. The survivors of
    the last class die, or stay there with `plus_group`.
    """
    dims, rate = (*groups, age), f"{units}/{time_unit}"
    if not all(isinstance(dim, Dimension) for dim in dims):
        raise StockflowError("an ageing chain takes dimensions, as made by model.dimension")
    chain = Module("ageing chain", doc="Age classes, each one step wide.")
    initial = chain.input("initial population", 0, dims=dims, units=units)
    newborns = chain.input("newborns", 0, dims=groups, units=units, doc="Enter the first class in this step.")
    removals = chain.input("removals", 0, dims=dims, units=units, doc="Sought by harvest or cull in this step.")
    survival = chain.input("survival", 1, dims=dims, units="dimensionless", doc="Share that lives through this step.")

    population = chain.stock("population", initial, units=units)
    taken = clip(removals, 0, maximum(population, 0))
    harvest = chain.flow("harvest", taken / DT, source=population, units=rate, doc="Never more than a class holds.")
    remaining = chain.converter("remaining", population - harvest * DT, units=units, doc="After the harvest.")
    is_last = age == age._elements.number(age.size - 1)
    living = survival if plus_group else where(is_last, 0, survival)
    ageing = chain.flow("ageing", living * remaining / DT, source=population, units=rate)
    chain.flow("deaths", remaining / DT - ageing, source=population, units=rate)

    arriving = ageing.shift({age: 1})
    chain.flow(
        "arriving", arriving + where(is_last, ageing, 0) if plus_group else arriving, target=population, units=rate
    )
    chain.flow("births", where(age == age.first, newborns / DT, 0), target=population, units=rate)
    chain.converter("total", population.sum(), units=units)
    return chain
