import functools
import os
import random
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from diagram.pictures import arrows, blemishes, center, course, items, symbol

import stockflow as sf
from stockflow.diagram import automatic_view
from stockflow.diagram.canvas import Canvas
from stockflow.diagram.geometry import Box
from stockflow.diagram.layout import formulas, machine, parts
from stockflow.diagram.layout.costs import CostMap
from stockflow.diagram.quality import find_faults
from stockflow.formats.references import causes


def tangle(seed, stocks=5, flows=8, converters=10):
    dice, model = random.Random(seed), sf.Model("Tangle")
    words = ["rate", "adult survival", "k", "effect of crowding on fertility", "prey"]
    levels = [model.stock(f"{dice.choice(words)} s{n}", 1) for n in range(stocks)]
    known = list(levels)
    for n in range(converters):
        known.append(model.converter(f"{dice.choice(words)} c{n}", sum(dice.sample(known, dice.randrange(3)))))
    for n in range(flows):
        source, target = dice.sample([*levels, None], 2)
        model.flow(f"{dice.choice(words)} f{n}", sum(dice.sample(known, 2)), source=source, target=target)
    return model


def test_a_chain_runs_straight_from_left_to_right_with_no_ghosts_or_crossings():
    diagram = sf.load("epidemic").diagram()
    places = [center(diagram, name) for name in ("susceptible", "infection", "infected", "recovery", "recovered")]
    assert all(a.real < b.real and a.imag == pytest.approx(b.imag) for a, b in pairwise(places))
    assert abs(center(diagram, "duration") - center(diagram, "recovery")) < 120
    assert not any(item.ghost for item in diagram._scene.items)
    assert find_faults(diagram._scene).crossings == []


@pytest.mark.parametrize("seed", range(3))
def test_a_random_model_is_drawn_whole_and_clean(seed):
    model = tangle(seed)
    diagram = model.diagram()
    assert blemishes(diagram) == []
    assert set(arrows(diagram)) == {(cause.name, effect.name) for effect in model for cause in causes(effect)}
    for flow in items(diagram, "flow"):
        if not flow.ghost:
            pipe = course(flow, "pipe")
            assert all(min(abs((b - a).real), abs((b - a).imag)) < 1e-6 for a, b in pairwise(pipe))
            for stock, end in ((model[flow.name].source, pipe[0]), (model[flow.name].target, pipe[-1])):
                assert stock is None or symbol(diagram, stock.name).part("stock").box.padded(11).holds(end)


def test_a_stock_has_room_for_many_pipes_and_for_one_to_itself():
    model = sf.Model()
    energy = model.stock("energy", 1)
    for n in range(9):
        model.flow(f"use number {n}", 1, **{"target" if n < 3 else "source": energy})
    model.flow("recycling", 1, source=energy, target=energy)
    assert blemishes(model.diagram()) == []


def test_the_layout_is_the_same_in_another_process():
    script = "import stockflow as sf; print(sf.load('predator_prey').diagram().to_svg(), end='')"
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    other = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert other.stdout == sf.load("predator_prey").diagram().to_svg()


def test_a_ghost_replaces_a_long_connector():
    model = sf.Model()
    stocks, rate = [model.stock(f"stage {n}", 1) for n in range(8)], model.converter("rate", 1)
    for n, (source, target) in enumerate(pairwise(stocks)):
        model.flow(f"step {n}", rate if n in (0, 6) else 1, source=source, target=target)
    diagram = model.diagram()
    assert [item.ghost for item in items(diagram, "converter")].count(True) == 1
    assert all(abs(arrow.part("connector").box.half) < 80 for arrow in items(diagram, "connector"))


@pytest.mark.parametrize("count", [7, 30])
def test_a_sum_of_many_terms_is_a_clean_fan(count):
    model = sf.Model()
    model.converter("the grand total", sum(model.converter(f"term number {n}", n) for n in range(count)))
    assert blemishes(model.diagram()) == []


def test_a_variable_with_very_many_uses_is_shared_out_among_ghosts():
    model = sf.Model()
    rate = model.converter("rate", 1)
    for n in range(20):
        model.converter(f"use {n}", rate * n)
    diagram = model.diagram()
    assert (len(arrows(diagram)), blemishes(diagram), find_faults(diagram._scene).crossings) == (20, [], [])


def test_a_large_tangle_is_cut_into_parts_and_loses_no_link(monkeypatch):
    monkeypatch.setattr(parts, "_LARGEST_PART", 10)
    model = sf.Model()
    for n in range(24):
        model.converter(f"c{n}", f"c{n - 1}" if n else 1)
    diagram = model.diagram()
    assert set(arrows(diagram)) == {(f"c{n}", f"c{n + 1}") for n in range(23)}
    assert any(item.ghost for item in items(diagram, "converter"))


@pytest.mark.parametrize(
    "pins",
    [
        {"prevalence": (400, 50)},
        {"infection": (305, 207)},
        {"susceptible": (100, 100), "infected": (400, 300), "contact rate": (50, 250)},
        {"susceptible": (100, 100), "infected": (500, 100), "infection": (300, 200), "recovery": (640, 100)},
    ],
)
def test_pins_are_kept(pins):
    model = sf.load("epidemic")
    for name, position in pins.items():
        model[name].position = position
    diagram = model.diagram()
    assert [center(diagram, name) for name in pins] == pytest.approx([complex(*pin) for pin in pins.values()])
    assert blemishes(diagram) == []


@pytest.mark.parametrize("position", ["left", (1, 2, 3), (float("nan"), 0)])
def test_a_bad_pin_is_named(position):
    model = sf.Model()
    model.converter("rate", 1).position = position
    with pytest.raises(sf.StockflowError, match=r'converter "rate": its position must be two numbers'):
        model.diagram()


def test_the_layout_follows_changes_to_the_model():
    model = sf.Model()
    model.converter("a", 1)
    assert arrows(model.diagram()) == {}
    model.converter("b", "a")
    assert set(arrows(model.diagram())) == {("a", "b")}
    view = automatic_view(model)
    assert [(view.symbols[c.source].name, view.symbols[c.target].name) for c in view.connectors] == [("a", "b")]


def test_without_native_code_the_layout_is_the_same(monkeypatch):
    def refuse(*_):
        raise OSError("no executable memory")

    def drawn():
        model = sf.Model()
        model.flow("births", model.stock("fish", 1) * model.converter("rate", 1), target="fish")
        return [(symbol.center, symbol.label_side) for symbol in automatic_view(model).symbols]

    native = drawn()
    monkeypatch.setattr(machine, "MachineCode", refuse)
    monkeypatch.setattr(formulas, "code", functools.cache(formulas.code.__wrapped__))
    assert drawn() == native


def test_costs_count_every_box_and_link_however_many_there_are():
    cost_map = CostMap()
    for n in range(400):
        cost_map.put_box(n, Box(100 * n, 10 + 10j))
        cost_map.put_link(n, np.array([100 * n + 200j, 100 * n + 300j]))
    cost_map.lift_link(1)
    spots = np.array([0, 100, 150, 39900], dtype=complex)
    assert (cost_map.crowding(spots, 5 + 5j) > formulas.OVERLAP).tolist() == [True, True, False, True]
    assert cost_map.blocking(spots + 250j, 5 + 5j, 2).tolist() == [2, 0, 0, 2]


def test_a_mesh_of_stocks_is_spread_out_so_that_its_pipes_do_not_cross():
    model = sf.Model()
    patches = {(x, y): model.stock(f"patch {x} {y}", 1) for x in range(3) for y in range(3)}
    for (x, y), patch in patches.items():
        for other in (patches[key] for key in ((x + 1, y), (x, y + 1)) if key in patches):
            ends = (patch, other) if (x + y) % 2 else (other, patch)
            model.flow(f"{patch.name} and {other.name}", 1, source=ends[0], target=ends[1])
    diagram = model.diagram()
    assert (blemishes(diagram), find_faults(diagram._scene).pipe_crossings) == ([], [])


def test_a_long_chain_is_folded_to_fit_a_page():
    model = sf.Model()
    stocks = [model.stock(f"age {n}", 1) for n in range(20)]
    for source, target in pairwise(stocks):
        model.flow(f"leaving {source.name}", 1, source=source, target=target)
    diagram = model.diagram()
    size = diagram._scene.frame.half
    assert size.real < 3 * size.imag
    assert all(len(course(flow, "pipe")) == 2 for flow in items(diagram, "flow"))
    assert blemishes(diagram) == []


def test_a_sketch_keeps_its_connectors_when_laid_out_automatically():
    model = sf.Model()
    cause, effect = model.converter("seeds"), model.converter("trees")
    canvas = Canvas(model)
    canvas.connect(canvas.number(cause), canvas.number(effect))
    assert set(arrows(model.diagram(automatic=True))) == {("seeds", "trees")}
