"""A ready-made module for populations in age classes."""

from __future__ import annotations

from stockflow.errors import StockflowError
from stockflow.structure.core import Dimension
from stockflow.structure.functions import DT, clip, maximum, where
from stockflow.structure.modules import Module


def ageing_chain(age: Dimension, *groups: Dimension, units: str, time_unit: str, plus_group: bool = False) -> Module:
    """A template for a population in which every survivor moves up one age class at each Euler step.

    Its stock, `population`, runs over `groups` and then `age`. In a step, `removals` come off first, the share
    `survival` of the rest moves up, and `newborns` enter the first class. Those three and `initial population` are
    its inputs. Its flows are `harvest`, `ageing`, `deaths`, `arriving` and `births`, and `total` is the sum of the
    population.

    Args:
        age: The dimension of the age classes, each one DT wide.
        *groups: Further dimensions, such as sex.
        units: The units of the population.
        time_unit: The model's time unit, which the flows are per.
        plus_group: Whether the survivors of the last class stay in it. Otherwise they die.

    Examples:
        >>> model = sf.Model("Herd", stop=2, dt=1, time_unit="year")
        >>> age = model.dimension("age", range(3))
        >>> chain = sf.ageing_chain(age, units="deer", time_unit="year")
        >>> herd = model.module("herd", chain, newborns=100, survival=0.5)
        >>> model.run()["herd.population"].tolist()
        [[0.0, 0.0, 0.0], [100.0, 0.0, 0.0], [100.0, 50.0, 0.0]]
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
