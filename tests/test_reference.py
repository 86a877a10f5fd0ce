"""docs/reference.md names the whole public interface, and nothing else."""

import re
from pathlib import Path

import numpy as np
import pytest
import typer

import stockflow as sf
from stockflow.cli import _application

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")


def rows(heading):
    """The cells of each row, for each table under a heading. A cell is the first words of its code spans."""
    section = PAGE.partition(f"# {heading}\n")[2].partition("\n#")[0]
    return [
        [[re.findall(r"`([^` ]+)[^`]*`", cell) for cell in line.split("|")[1:-1]] for line in block.splitlines()[2:]]
        for block in section.strip().split("\n\n")
        if block.startswith("|")
    ]


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")} - set(dir(dict) * isinstance(thing, dict))


def test_every_command_and_option_is_listed():
    own, shared = rows("Commands")
    shared = {flag for flags, *_ in shared for flag in flags}
    options = {
        name: {
            flag
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("--")
        }
        for name, command in typer.main.get_command(_application()).commands.items()
    }
    assert {name: set(flags) for (name,), _, flags in own} == {name: flags - shared for name, flags in options.items()}
    assert shared <= set().union(*options.values())


def test_every_name_of_the_package_is_listed():
    listed = [name for _, names in rows("Python")[0] for name in names]
    assert {*listed, *(name for _, (name,), _ in rows("A model")[1])} == set(sf.__all__)


def test_every_member_of_a_model_is_listed():
    members, calls = rows("A model")
    listed = {name for _, names in members for name in names} | {name for names, *_ in calls for name in names}
    assert listed - {"sf.reproduce"} == public(sf.Model())


@pytest.fixture(scope="module")
def results():
    model, paper = sf.load("epidemic"), sf.reproduce("weddell_seal")
    loops, target = model.loops(), {"recovered": 500}
    lake = sf.Model()
    lake.flow("change", lake.converter("inflow", 1) - (water := lake.stock("water", 1)) / 4, target=water)
    return [
        *(model.run(), model.simulation(), model.explore(), model.diagram(), model.ensemble(members=2)),
        *(model.sensitivity("recovered"), model.sobol("recovered", samples=64), model.gradient("recovered")),
        *(fit := model.fit("duration", target), fit.profile("duration"), model.goal_seek("duration", target)),
        model.sample({"duration": (3, 14)}, target, sigma={"recovered": 10}, draws=10, tune=10, chains=1),
        *(model.linearize(), model.equilibrium(), sf.load("age_chain").projection({"capacity": np.inf})),
        *(loops, loops[0], loops.partitions[0], paper, paper["m0"]),
        lake.bifurcation("inflow", [1, 2], "water", cycles=False),
    ]


def test_every_member_of_a_result_is_listed(results):
    listed = {name: set(members) for _, (name,), members in rows("A model")[1]}
    assert listed == {type(result).__name__: public(result) for result in results}


def test_results_show_themselves_in_a_notebook(results):
    plain = {type(result).__name__ for result in results if not any(n.startswith("_repr_") for n in dir(result))}
    assert plain == {"Simulation", "Loop", "Partition", "Comparison"}
    assert all("<table" in result._repr_html_() for result in results if hasattr(result, "_repr_html_"))
