"""A causal diagram of a large model shows the loops that matter."""

import numpy as np
import pytest
from diagram.pictures import arrows, items

import stockflow as sf
from stockflow.analysis.feedback.polarity import CausalLoop, Link
from stockflow.analysis.feedback.written_signs import written_sign
from stockflow.diagram.causal_choice import choose_loops, outline
from stockflow.diagram.causal_links import feedback_of
from stockflow.diagram.layout.costs import CostMap
from stockflow.diagram.rings import Rings


def epidemic_among_drains():
    """Fourteen short loops, and two ways round a long one, of which the shorter is negligible."""
    model = sf.Model(stop=6, dt=0.5)
    sick = model.stock("sick", 1)
    model.converter("rare", "sick * 1e-9")
    model.converter("shedding", "sick * 0.5")
    model.converter("exposure", "shedding * 2")
    model.flow("contagion", "exposure + rare", target=sick)
    for number in range(14):
        model.flow(f"drain {number}", f"pool_{number} / 3", source=model.stock(f"pool {number}", 5))
    return model


def chosen(model):
    feedback = feedback_of(model)
    return feedback, choose_loops(feedback.links, feedback.strengths, is_abridged=True)


def routes(choice):
    return {loop.name: [variable.name for variable in loop.variables] for loop in choice.loops}


def test_the_dominant_loop_is_chosen_before_shorter_ones():
    _, choice = chosen(epidemic_among_drains())
    assert choice.is_by_dominance and routes(choice)["R1"] == ["sick", "shedding", "exposure", "contagion"]
    assert not any("rare" in route for route in routes(choice).values())


def test_a_model_that_does_not_run_keeps_a_reinforcing_loop_and_says_why():
    model = epidemic_among_drains()
    model.converter("unfinished")
    diagram = model.diagram("causal")
    assert {item.name[0] for item in items(diagram, "loop")} == {"R", "B"}
    assert "because the model does not run" in " ".join(items(diagram, "caption")[0].parts[0].text.split())
    colours = {item.name[0]: item.part("name").colour for item in items(diagram, "loop")}
    assert colours == {"R": "#d55e00", "B": "#0072b2"}
    assert all(arrow.part("polarity").text != "?" for arrow in arrows(diagram).values())


def test_what_drives_the_loops_from_another_module_is_shown():
    feedback, choice = chosen(sf.load("prey_switching"))
    causes = {cause.full_name for cause, _ in outline(feedback.links, choice.loops)}
    assert {"bears.need from female seals", "seals.births", "seals.deaths"} <= causes


def test_a_long_chain_of_converters_becomes_arrows_with_its_sign():
    model = sf.Model(stop=3, dt=1)
    model.converter("step 0", "level")
    for number in range(1, 40):
        model.converter(f"step {number}", f"100 - step_{number - 1}")
    model.flow("gain", "step_39 / 10", target=model.stock("level", 1))
    feedback, choice = chosen(model)
    drawn = outline(feedback.links, choice.loops)
    assert len(drawn) == 26 and sum(len(through) for _, through in drawn.values()) == 42 - 26
    assert [link.sign for link, _ in drawn.values()].count("-") % 2 == 1


@pytest.mark.parametrize(
    ("equation", "sign"),
    [
        ("a * x / 2", 1),
        ("a / (1 + x)", -1),
        ("a * (1 - x / a)", -1),
        ("SMTH1(-x, 3)", -1),
        ("x * (1 - x)", None),
        ("x * (a - 1)", None),
        ("IF x > a THEN 1 ELSE 0", None),
        ("x * missing", None),
        ("x * 2 ^ a", 1),
    ],
)
def test_signs_read_from_an_equation(equation, sign):
    model = sf.Model()
    model.converter("a")
    assert written_sign(model.converter("x"), model.converter("y", equation)) == sign


def test_events_have_signs_and_keep_them_in_a_stella_file(tmp_path):
    model = sf.Model(stop=6, dt=1)
    deer, larder = model.stock("deer", 100), model.stock("larder", 0)
    model.flow("births", 0.3 * deer, target=deer)
    quota = model.converter("quota", 0.1 * deer)
    model.event("hunt", sets={deer: deer - quota, larder: larder + quota}, every=2)
    model.event("cull", sets={deer: 100}, when=deer > 150)
    model.save(tmp_path / "deer.stmx")
    for each in (model, sf.load(tmp_path / "deer.stmx")):
        assert {(a.name, b.name, link.sign) for (a, b), link in feedback_of(each).links.items()} == {
            ("deer", "births", "+"), ("births", "deer", "+"), ("deer", "quota", "+"), ("quota", "hunt (event)", "+"),
            ("hunt (event)", "deer", "-"), ("hunt (event)", "larder", "+"),
            ("deer", "cull (event)", "+"), ("cull (event)", "deer", "-"),
        }  # fmt: skip


def test_a_loops_mark_never_lies_in_a_smaller_ring():
    """The long loop's square is cut along a diagonal, and each half is another loop."""
    a, b, c, d = map(sf.Model().converter, "abcd")
    courses = {(a, b): [0, 100], (b, c): [100, 100 + 100j], (c, d): [100 + 100j, 100j], (d, a): [100j, 0]}
    courses |= {(c, a): [100 + 100j, 0], (a, c): [0, 100 + 100j]}
    rings = Rings({ends: np.array(way) for ends, way in courses.items()}, dict.fromkeys(courses, Link("+", False)))
    assert rings.place_for(CausalLoop("R1", (a, b, c, d), "+"), CostMap(), 13) is None
    at = rings.place_for(CausalLoop("R2", (a, b, c), "+"), CostMap(), 13)
    assert 0 < at.imag < at.real < 100


def test_an_outline_has_every_link_among_its_variables_and_shows_where_loops_meet():
    model = sf.Model()
    bears, seals = model.stock("bears", 1), model.stock("seals", 1)
    cubs, pups, ratio = model.flow("cubs"), model.flow("pups"), model.converter("ratio")
    pairs = [(bears, cubs), (cubs, bears), (seals, pups), (pups, seals), (bears, ratio), (seals, ratio), (cubs, ratio)]
    loops = [CausalLoop("R1", (bears, cubs), "+"), CausalLoop("R2", (seals, pups), "+")]
    assert set(outline(dict.fromkeys(pairs, Link("+", False)), loops)) == set(pairs)
