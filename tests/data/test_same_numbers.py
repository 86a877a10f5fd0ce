"""The same data, shuffled and respelled, give the same numbers through every call that takes data."""

import warnings
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stockflow as sf

ELEMENTS = ["pup", "juvenile", "old adult"]
START = pd.Timestamp("2019-12-20")
TIMES = {
    "time": lambda days: days,
    "Hours": lambda days: 24 * days,
    "time (h)": lambda days: 24 * days,
    "Date": lambda days: START + pd.Timedelta(days=days),
    "date (dd/mm/yyyy)": lambda days: f"{START + pd.Timedelta(days=days):%d/%m/%Y}",
    "sampled": lambda days: f"{START + pd.Timedelta(days=days):%d %b %Y}",
}
UNITS = {"": 1, "kg": 1, "g": 1000, "tonnes": 0.001}
SPELLINGS = (str, str.upper, str.title, lambda name: name.replace(" ", "_"))


def herd():
    model = sf.Model("Herd", start=START, stop=30, time_unit="day")
    stage = model.dimension("stage", ELEMENTS)
    model.converter("daily food", 0, dims=stage, units="kg")
    model.converter("level", 1, dims=stage, units="kg")
    model.converter("body mass", "level", dims=stage, units="kg")
    return model


MODEL = herd()


def respelled(values, name, random, folder, *, row="time"):
    """`values` has a row for each time or case, and a column for each element. NaN is a gap."""
    spell, units = random.choice(SPELLINGS), random.choice(list(UNITS))
    table = (values * UNITS[units]).rename(columns=spell).rename_axis(columns="stage")
    if row == "time":
        row = random.choice(list(TIMES))
        table = table.rename(index=TIMES[row])
    table = table.rename_axis(row).sample(frac=1, random_state=random.randrange(99))
    table = table.sample(frac=1, axis=1, random_state=random.randrange(99))
    name, suffix = spell(name), f" ({units})" * bool(units)
    form = random.choice(["wide", "long", "longest", "pivot", "xarray"])
    if form == "pivot":
        return {name: table.add_suffix(suffix)}
    if form == "xarray":
        array = table.stack().to_xarray().T.assign_attrs(units=units)
        return random.choice([{name: array}, array.to_dataset(name=name)])
    if form == "wide":
        frame = table.rename(columns=lambda element: f"{name}[{element}]{suffix}").reset_index()
    else:
        frame = table.reset_index().melt(row, value_name=name + suffix)
        if form == "longest":
            frame = frame.rename(columns={name + suffix: "value"}).assign(variable=name, units=units)
    frame = frame.assign(notes="calm").sample(frac=1, axis=1, random_state=random.randrange(99))
    frame = frame.sample(frac=1, random_state=random.randrange(99)).rename_axis(columns=None)
    medium, path = random.choice(["frame", "csv", "R", "European", "xlsx"]), folder / f"{random.getrandbits(60)}"
    if medium == "xlsx":
        frame.to_excel(path := path.with_suffix(".xlsx"), index=random.random() < 0.5)
    elif medium != "frame":
        options = {"R": {"quoting": 2, "na_rep": "NA"}, "European": {"sep": ";", "decimal": ",", "encoding": "utf-16"}}
        frame.to_csv(path, float_format="%.10f", **options.get(medium, {"index": False}))
    return frame if medium == "frame" else path


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_every_call_reads_the_same(tmp_path_factory, seed):
    random, generator, folder = Random(seed), np.random.default_rng(seed), tmp_path_factory.mktemp("data")
    days = [0, *sorted(random.sample(range(1, 30), 4)), 30]
    values, errors = (pd.DataFrame(generator.uniform(1, 9, (6, 3)).round(3), days, ELEMENTS) for _ in range(2))
    values.iloc[random.randrange(1, 5), random.randrange(3)] = np.nan
    series = np.transpose([np.interp(range(31), own.dropna().index, own.dropna()) for _, own in values.items()])

    def data(table, name, **options):
        return respelled(table, name, random, folder, **options)

    def as_overrides(given):
        return given if isinstance(given, dict) else MODEL.read_data(given)

    with warnings.catch_warnings(action="error", category=sf.StockflowWarning):
        food, options = "daily food", {"backend": "reference"}
        simulation, edited = MODEL.simulation(**options), herd()
        for name, value in as_overrides(data(values, food)).items():
            simulation[name] = value
        for name, value in as_overrides(data(values, food)).items():
            edited[name].equation = value
        for found in (
            MODEL.run(data(values, food), **options)[food],
            simulation.run()[food],
            edited.run(**options)[food],
            MODEL.ensemble(members=1, overrides=data(values, food), **options)[food][0],
            MODEL.ensemble(scenarios={"only": data(values, food)}, **options)[food][0],
        ):
            assert found == pytest.approx(series)

        cases = errors.set_axis(list("abcdef"))
        scenarios = data(cases, "level", row="scenario")
        if not isinstance(scenarios, dict):
            runs = MODEL.ensemble(scenarios=scenarios, times=[], **options)
            assert runs.final("level")[np.argsort(runs.scenario)] == pytest.approx(cases.to_numpy())
        members = MODEL.ensemble(data(cases, "level", row="member"), times=[], **options).final("level")
        assert np.array(sorted(members.tolist())) == pytest.approx(np.array(sorted(cases.to_numpy().tolist())))

        fit = MODEL.fit("level", data(values, "body mass"), sigma=data(errors, "body mass"))
        weights = values.notna() / errors**2
        assert list(fit.parameters.values()) == pytest.approx(list((values * weights).sum() / weights.sum()))
