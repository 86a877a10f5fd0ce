"""No input or protected file is written over, and what is written opens on any system."""

import codecs
import errno
import io
import os
import shutil
import subprocess
import sys
import tomllib
from datetime import UTC, date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from packaging.requirements import Requirement

import stockflow as sf
from stockflow.diagram.folders import pages_of
from stockflow.formats.spreadsheets import write_table

COUNTS = "time,infected\n10,98\n20,180\n30,150\n"
MODEL = 'import stockflow as sf\nmodel = sf.Model(stop=2, dt=1)\nmodel.stock("größe 魚", 1)\n'


@pytest.fixture
def inputs(tmp_path):
    """Checks at the end of a test that no file has changed."""
    files = {
        "counts.csv": COUNTS,
        "data.csv": "time,contact rate\n0,0.2\n100,0.3\n",
        "cases.csv": "scenario,duration\nshort,2\n",
        "map.svg": "<svg/>",
        "own_part.py": "SIZE = 1\n",
        "own.py": f"{MODEL}import own_part, pandas\npandas.read_csv('counts.csv')\nopen('map.svg').close()\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    pd.read_csv(tmp_path / "data.csv").to_excel(tmp_path / "book.xlsx", sheet_name="rates", index=False)
    shutil.copytree(Path(__file__).parent / "samples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "link.csv").symlink_to("counts.csv")
    (tmp_path / "twin.csv").hardlink_to(tmp_path / "counts.csv")
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "causal.svg").symlink_to("../map.svg")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    yield
    sys.modules.pop("own_part", None)
    assert before == {file: file.read_bytes() for file in before}


@pytest.mark.parametrize(
    "line",
    [
        "fit epidemic --vary duration --observed counts.csv --out counts.csv",
        "fit epidemic --vary duration --observed ./counts.csv --out Data/../counts.csv",
        "fit epidemic --vary duration --observed counts.csv --out link.csv",
        "fit epidemic --vary duration --observed link.csv --out twin.csv",
        "run epidemic --data data.csv --out data.csv",
        "run epidemic --data book.xlsx#rates --out book.xlsx",
        "loops epidemic --data data.csv --out data.csv",
        "sensitivity epidemic --output infected --data data.csv --out data.csv",
        "sweep epidemic --scenarios cases.csv --out cases.csv",
        "run harbour.stmx --out Data/prices.csv",
        "run own.py --out counts.csv",
        "run own.py --plot map.svg",
        "diagram own.py --out map.svg",
        "diagram own.py --pages --out own.svg",
        "convert own.py own.py",
        "convert own.py own_part.py",
        "convert harbour.stmx ./harbour.stmx",
    ],
)
def test_a_command_does_not_replace_what_it_reads(command, inputs, line):
    code, out, err = command(*line.split())
    assert (code, out) == (1, "") and "this is the source of the model or its data" in err


def test_a_command_replaces_its_own_earlier_output(command, tmp_path):
    for stop in (2, 3):
        assert command("run", "epidemic", "--stop", stop, "--out", "run.csv")[0] == 0
        assert pd.read_csv(tmp_path / "run.csv")["time"].iloc[-1] == stop


def test_the_stepper_saves_over_no_input_and_loses_no_saved_step(command, inputs, monkeypatch, tmp_path):
    def typed(lines, *options):
        monkeypatch.setattr("sys.stdin", io.StringIO(lines))
        return command("step", "epidemic", *options)[2]

    assert "this is the source" in typed("step 8\nsave data.csv\nsave run.json", "--data", "data.csv")
    assert typed("step 8\nsave run.json", "--resume", "run.json") == ""
    assert "this is the source" in typed("reset\nsave run.json", "--resume", "run.json")
    assert sf.load("epidemic").resume(tmp_path / "run.json").time == 2


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.png", "a.json", "a.stmx", "a.svg"])
def test_a_read_only_file_stays(tmp_path, name):
    model, path = sf.load("epidemic"), tmp_path / name
    path.write_text("old")
    path.chmod(0o444)
    writers = {
        ".csv": model.run().to_csv,
        ".xlsx": model.run().to_excel,
        ".png": lambda path: model.run().plot(path=path),
        ".json": model.simulation().save,
        ".stmx": model.save,
        ".svg": model.diagram().save,
    }
    with pytest.raises(sf.StockflowError, match=f"{name}: cannot write: it is read-only"):
        writers[path.suffix](path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def denying(call, name):
    def denied(*arguments, **options):
        if any(str(argument).endswith(name) for argument in arguments):
            raise PermissionError(errno.EACCES, "Access is denied")
        return call(*arguments, **options)

    return denied


@pytest.mark.parametrize(
    ("owner", "call", "option"), [(os, "open", "--out"), (os, "replace", "--out"), (Path, "read_bytes", "--data")]
)
def test_a_file_that_excel_holds_gets_a_plain_message(command, inputs, monkeypatch, tmp_path, owner, call, option):
    with monkeypatch.context() as patch:
        patch.setattr(owner, call, denying(getattr(owner, call), "data.csv"))
        code, _, err = command("run", "epidemic", option, "data.csv")
    assert code == 1 and "data.csv: cannot" in err and "open in another program, such as Excel. Close it" in err
    assert not list(tmp_path.glob(".stockflow*"))


@pytest.mark.parametrize(("number", "cause"), [(10048, "another program is using it"), (10013, "does not let")])
def test_windows_reasons_for_refusing_a_port_are_put_plainly(command, monkeypatch, number, cause):
    def refuse(_):
        raise OSError(number, "Unknown error")

    monkeypatch.setattr("socket.create_server", refuse)
    code, _, err = command("serve", "epidemic", "--no-browser", "--port", 8123)
    assert code == 1 and cause in err and "Choose another with --port" in err


def test_piped_csv_is_utf8_with_single_line_ends_on_a_windows_console(tmp_path):
    (tmp_path / "model.py").write_text(MODEL, encoding="utf-8")
    script = "import sys, stockflow.cli as c; sys.stdout.reconfigure(encoding='cp1252', newline='\\r\\n'); c.main()"
    out = subprocess.check_output([sys.executable, "-c", script, "run", "model.py", "--out", "-"], cwd=tmp_path)
    assert out == "time,größe 魚\n0.0,1.0\n1.0,1.0\n2.0,1.0\n".encode()


def test_csv_has_the_mark_that_excel_needs_only_where_it_needs_it(command, tmp_path):
    write_table(path := tmp_path / "a.csv", ["scenario", "x"], [["plain", 1]])
    assert path.read_bytes() == b"scenario,x\nplain,1\n"
    write_table(path, ["scenario", "duration"], [["plain", 1], ["été", 2]])
    assert path.read_bytes() == codecs.BOM_UTF8 + "scenario,duration\nplain,1\nété,2\n".encode()
    assert pd.read_csv(path)["scenario"].tolist() == ["plain", "été"]
    assert sf.load("epidemic").ensemble(scenarios=path).scenario.tolist() == ["plain", "été"]
    assert list(tmp_path.iterdir()) == [path]


DATED = [
    [date(2019, 1, 2), pd.Timestamp("2019-01-02"), datetime(2019, 1, 2), datetime(2019, 1, 2, 0, 0, 1, 500_000), 1.5],
    [date(1850, 6, 1), pd.NaT, pd.Timestamp("2019-01-02 06:30"), datetime(2019, 1, 3), 2.5],
]


def test_dates_in_csv_are_iso_and_as_short_as_their_column_allows(tmp_path):
    write_table(tmp_path / "a.csv", list("abcde"), iter(DATED))
    assert (tmp_path / "a.csv").read_text().splitlines()[1:] == [
        "2019-01-02,2019-01-02,2019-01-02 00:00:00,2019-01-02 00:00:01.500000,1.5",
        "1850-06-01,,2019-01-02 06:30:00,2019-01-03 00:00:00.000000,2.5",
    ]


def test_dates_in_xlsx_are_date_cells_in_columns_that_show_them(tmp_path):
    write_table(tmp_path / "a.xlsx", list("abcde"), iter([*DATED, [None, None, datetime(2020, 1, 1, 5, tzinfo=UTC)]]))
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [cell.value for cell in sheet[2]] == [*[datetime(2019, 1, 2)] * 3, *DATED[0][3:]]
    assert [cell.value for cell in sheet[3]][:3] == ["1850-06-01", None, datetime(2019, 1, 2, 6, 30)]
    assert sheet["C4"].value == datetime(2020, 1, 1, 5)
    assert [cell.number_format for cell in sheet[2][1:3]] == ["yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"]
    assert all(sheet.column_dimensions[cell.column_letter].width > len(cell.number_format) for cell in sheet[2][:4])


def test_diagram_pages_can_be_files_on_any_system():
    model = sf.Model()
    model.module("Aux").module("con")
    for name in ("nul", "ilk", "\u0131lk"):
        model.module(name)
    assert list(pages_of(model))[3:] == ["aux~", "aux~.con", "nul~", "ilk", "\u0131lk-2"]


@pytest.mark.parametrize(
    ("system", "machine", "takes_later"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("win32", "AMD64", True)],
)
def test_intel_macs_get_an_llvmlite_that_has_wheels(system, machine, takes_later):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    where = {"sys_platform": system, "platform_machine": machine}
    wanted = [need for need in map(Requirement, project["dependencies"]) if need.name == "llvmlite"]
    ranges = [need.specifier for need in wanted if need.marker is None or need.marker.evaluate(where)]
    assert all("0.45.1" in allowed for allowed in ranges)
    assert all("0.46.0" in allowed for allowed in ranges) == takes_later
