import io
from pathlib import Path

import pandas as pd
import pytest


def table_of(result):
    status, out, error = result
    assert status == 0, error
    return pd.read_csv(io.StringIO(out), index_col=0)


def test_sweep_writes_a_row_for_each_member(command, epidemic):
    lists = ("--vary", "contact rate=0.2:0.4:3", "--vary", "duration=4,6", "--grid")
    table = table_of(command("sweep", "epidemic", *lists, "--set", "infected=2", "--at", 50, "--out", "-"))
    single = epidemic.run({"contact rate": 0.4, "duration": 4, "infected": 2})["infected"]
    assert len(table) == 6
    assert table.loc[4, ["infected at 50", "final infected"]].tolist() == pytest.approx(single[[400, -1]])


def test_sweep_draws_from_distributions(command):
    spreads = ("duration=lognormal(7, 2)", "contact rate=triangular(0.1,0.2,0.6)", "infected=uniform(5,9)")
    varied = [word for spread in spreads for word in ("--vary", spread)]
    table = table_of(
        command("sweep", "epidemic", *varied, "--members", 512, "--sampling", "sobol", "--seed", 1, "--out", "-")
    )
    assert table[["duration", "contact rate", "infected"]].mean().tolist() == pytest.approx([7, 0.3, 7], rel=0.01)
    assert table["duration"].std() == pytest.approx(2, rel=0.03)


def test_a_comma_in_a_distribution_that_could_mark_thousands_is_refused(command):
    status, _, error = command("sweep", "epidemic", "--vary", "infected=normal(1,000)", "--members", 2)
    assert status != 0
    assert "could be one number or several" in error


def test_sweep_summarises_scenarios_and_counts_failures(command):
    Path("cases.csv").write_text("scenario,duration\nusual,\nbroken,0\n")
    status, out, _ = command("sweep", "epidemic", "--scenarios", "cases.csv", "--members", 15, "--out", "runs.zarr")
    assert status == 0
    assert "30 members, 15 failed" in out
    assert "usual: final recovered" in out


def test_sensitivity_ranks_and_draws(command, epidemic):
    table = table_of(command("sensitivity", "epidemic", "--output", "recovered", "--out", "-", "--plot", "a.svg"))
    assert table.loc["duration", "elasticity"] == pytest.approx(epidemic.sensitivity("recovered")["duration"])
    assert "raised by 1%" in Path("a.svg").read_text()
    ranges = ("--vary", "duration=6:8", "--vary", "contact rate")
    sobol = command(
        "sensitivity", "epidemic", "--output", "recovered", "--sobol", *ranges, "--out", "-", "--plot", "b.svg"
    )
    assert list(table_of(sobol).index) == ["contact rate", "duration"]
    assert "share of the variance" in Path("b.svg").read_text()


def test_fit_reads_a_table_with_gaps(command, epidemic):
    observed = epidemic.run({"duration": 5}).to_pandas("infected", "recovered").iloc[::80].round(1)
    observed.iloc[2, 0] = None
    observed.to_csv("counts.csv")
    options = ("--observed", "counts.csv", "--bootstrap", 10, "--out", "-", "--plot", "fit.svg")
    row = table_of(command("fit", "epidemic", "--vary", "duration=1:", *options)).loc["duration"]
    assert row[["estimate", "bootstrap low", "bootstrap high"]].tolist() == pytest.approx([5, 5, 5], abs=0.01)
    assert "residual" in Path("fit.svg").read_text()


def test_fit_seeks_goals_and_exits_1_when_it_cannot(command):
    status, out, _ = command("fit", "epidemic", "--vary", "duration", "--target", "recovered=500")
    assert (status, "recovered is 500" in out) == (0, True)
    status, out, _ = command("fit", "epidemic", "--vary", "duration", "--target", "recovered=5000")
    assert (status, "did not converge" in out) == (1, True)
    best = command("fit", "epidemic", "--vary", "duration=2:9", "--minimize", "recovered", "--out", "-")
    assert table_of(best).loc["duration", "value"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep epidemic", "say what to sweep"),
        ("sweep epidemic --vary duration", "--vary takes"),
        ("sweep epidemic --vary duration=1:2", "--vary takes"),
        ("sweep epidemic --vary duration=cauchy(1,2) --members 3", "--vary takes"),
        ("sweep epidemic --vary duration=1:2:99999999999", "GB of memory"),
        ("sweep epidemic --vary duration=1,2 --vary infected=1,2,3", "use a grid"),
        ("sweep epidemic --members 2 --out runs.txt", "unknown table format"),
        ("sweep epidemic --members 2 --stop -5", "before the start time"),
        ("sweep epidemic --members 2 --plot nowhere/a.png", "does not exist"),
        ("sensitivity epidemic --output infected --vary duration=1:2", "needs --sobol"),
        ("fit epidemic --vary duration", "give one of"),
        ("fit epidemic --vary duration --target infected=1 --log", "--log does not go with --target"),
        ("fit epidemic --vary duration --observed missing.csv", "no such file"),
    ],
)
def test_mistakes_get_a_short_message(command, line, message):
    status, _, error = command(*line.split())
    assert (status, message in error) == (1, True), error


def test_sweep_keeps_the_charts_in_place_of_many_age_classes(command):
    table = table_of(command("sweep", "weddell_seal", "--vary", "case=1,2", "--out", "-"))
    assert "final seals.total" in table and table.filter(like="population").empty


def test_sweep_sets_a_few_members_with_many_outputs_in_columns(command):
    out = command("sweep", "weddell_seal", "--vary", "case=1,2", "--show", "seals.population")[1]
    assert out.splitlines()[3].split() == ["case", "1", "2"]


def test_loops_shortens_a_long_path_but_writes_it_whole(command):
    out = command("loops", "weddell_seal", "--top", 2, "--out", "a.csv")[1]
    assert " more) ->" in " ".join(out.split()) and " more)" not in Path("a.csv").read_text()
