"""Changing the elements of a dimension that has been through a STELLA file."""

from xml.etree.ElementTree import parse

import pytest

import stockflow as sf


def reopened(model, path):
    model.save(path)
    return sf.load(path)


def numbers(model, name):
    return model.run()[name][0].tolist()


def test_the_helper_that_holds_a_dimensions_numbers_follows_them(tmp_path):
    model = sf.Model(stop=1)
    length = model.dimension("length", [10, 20, 30])
    model.converter("w", "length", dims=length)
    model.converter("by element", {10: "length", 20: "0", 30: "2 * length"}, dims=length)
    model.converter("measured", [10, 20, 30], dims=length)
    model = reopened(model, tmp_path / "a.stmx")
    model.rename("length values", "cm")
    model.set_elements("length", [40, 10, 20], renamed={30: 40})
    for each in (model, reopened(model, tmp_path / "b.stmx")):
        assert [numbers(each, name) for name in ("w", "by element", "measured")] == [
            [40, 10, 20],
            [80, 10, 0],
            [30, 10, 20],
        ]


def test_a_translated_equation_is_right_or_else_stops_the_change(tmp_path):
    model = sf.Model(stop=1)
    model.converter("mass", "10 * age", dims=model.dimension("age", range(3)))
    model.converter("w", "1", dims=model.dimension("length", [10, 20, 30]))
    model.converter("picked", "w[15 + TIME]")
    site = model.dimension("site", ["north", "south"])
    model.converter("next", model.converter("fish", 1, dims=site)[site + 1])
    model = reopened(model, tmp_path / "a.stmx")
    model.set_elements("age", range(4))
    model.set_elements("site", ["upper", "south"], renamed={"north": "upper"})
    assert numbers(model, "mass") == [0, 10, 20, 30]
    for dim, elements, user in [("age", [1, 2, 3], "mass"), ("length", [10, 20, 40], "picked"), ("site", 3, "next")]:
        with pytest.raises(sf.StockflowError, match=f'"{user}" was translated for the old ones'):
            model.set_elements(dim, elements)


def test_numbers_given_to_a_files_dimension_are_saved(tmp_path):
    model = sf.Model(stop=1)
    model.converter("w", "length", dims=model.dimension("length", 2))
    model = reopened(model, tmp_path / "a.stmx")
    model.set_elements("length", [5, 15])
    assert numbers(model, "w") == numbers(reopened(model, tmp_path / "b.stmx"), "w") == [5, 15]


@pytest.mark.parametrize("labels", [["Zala", "Ebro, upper", "2"], ["0,5", "1", "Ebro"], ["a, b", "a", "b, 1", "1"]])
def test_a_label_with_a_comma_never_takes_the_place_of_a_numeral(tmp_path, labels):
    model = sf.Model(stop=1)
    plot, values = model.dimension("plot", labels), list(range(len(labels)))
    row = model.converter("row", values, dims=plot)
    model.converter("grid", [[10 * a + b for b in range(2)] for a in values], dims=[plot, model.dimension("sex", 2)])
    model.converter("picked", sum(10**place * row[label] for place, label in enumerate(labels)))
    model.chart("Last", f"grid[{labels[0]},2]", f"grid[{labels[1]},2]")
    again = reopened(model, tmp_path / "a.stmx")
    assert again.run().to_pandas().equals(model.run().to_pandas())


INTERFACE = """<xmile xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0" xmlns:isee="http://iseesystems.com/XMILE">
<sim_specs><start>0</start><stop>1</stop><dt>1</dt></sim_specs>
<dimensions><dim name="site"><elem name="north"/><elem name="south"/><elem name="east"/></dim></dimensions>
<data><import resource="depth.csv"/><import resource="absent.csv"/></data>
<isee:controls><control name="area[north]" value="7"/></isee:controls>
<model><variables>
<aux name="area"><dimensions><dim name="site"/></dimensions><eqn>1</eqn></aux>
<aux name="depth"><dimensions><dim name="site"/></dimensions><eqn>1</eqn></aux>
</variables><views><view type="interface">
<slider min="0" max="9"><entity name="area[north]"/></slider><knob><entity name="area[east]"/></knob>
<graph title="Areas" width="9"><plot color="red"><entity name="area[1]"/></plot><plot><entity name="area[east]"/></plot>
</graph><table><item><entity name="area[south]"/></item><item><entity name="area[*]"/></item></table>
</view></views></model></xmile>"""


@pytest.mark.filterwarnings("ignore:.*(saved controls|import link|missing data)")
def test_an_interface_follows_its_elements_and_data_links_are_warned_of(tmp_path):
    (file := tmp_path / "a.stmx").write_text(INTERFACE)
    (tmp_path / "depth.csv").write_text("depth[north],depth[south]\n3,4\n")
    model = sf.load(file)
    model.set_elements("site", ["north", "south"], renamed={"north": "south", "south": "north"})
    model.set_elements("site", ["north", "far south"], renamed={"south": "far south"})
    with pytest.warns(sf.StockflowWarning) as caught:
        again = reopened(model, file)
    told = " ".join(str(each.message) for each in caught)
    assert 'depth.csv is switched off, since it sets "depth", and the elements of "site" have changed' in told
    assert "If the linked file absent.csv has values" in told
    root = parse(file).getroot()
    named = [part.get("name") for tag in ("control", "entity") for part in root.iterfind(f".//{{*}}{tag}")]
    assert named == ["area[far_south]"] * 3 + ["area[north]", "area[*]"]
    assert [plot.get("color") for plot in root.iterfind(".//{*}plot")] == ["red"]
    assert (numbers(again, "area"), numbers(again, "depth")) == ([1, 7], [4, 3])
