"""The pages that describe the language stay true."""

import csv
import re
import runpy
from pathlib import Path

import pytest

from stockflow.expand.library import BUILTINS, REFUSED

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def failing_columns(tool, case, scratch):
    model = next(path for path in sorted(case.iterdir()) if path.suffix.lower() in tool["MODEL_SUFFIXES"])
    table = tool["simulate"](model, "stockflow", None)
    if tool["first_difference"](case / "expected.csv", table) is None:
        return set()
    header, rows = tool["read_expected"](case / "expected.csv")
    failing = set()
    for place, name in enumerate(header[1:], 1):
        with scratch.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([row[0], *row[place : place + 1]] for row in [header, *rows])
        if tool["first_difference"](scratch, table) is not None:
            failing.add(name)
    return failing


@pytest.mark.filterwarnings("ignore::stockflow.errors.StockflowWarning")
def test_the_columns_that_differ_from_stella_are_those_listed(shared, tmp_path):
    tool = runpy.run_path(str(ROOT / "benchmarks" / "compare_stella.py"))
    section = page("differences.md").split("## Exports that do not match")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.+?) \| \S.* \|$", section, re.MULTILINE)
    listed = {case: set(re.findall("`(.+?)`", columns)) for case, columns in rows}
    cases = sorted(path for path in (shared / "stella" / "cases").iterdir() if path.is_dir())
    found = {case.name: failing_columns(tool, case, tmp_path / "column.csv") for case in cases}
    assert {case: columns for case, columns in found.items() if columns} == listed
    assert f"runs {len(cases)} public models" in section


def named_in(text):
    return {name.lower().replace("_", " ") for name in re.findall(r"`([A-Z][A-Z_0-9]+)[`( ]", text)}


def test_the_reference_lists_every_builtin_and_no_other():
    supported, refused = page("builtins.md").split("## Refused")
    assert named_in(supported) - {"self"} == {name for name in BUILTINS if name[0].isalpha()}
    assert named_in(refused) == set(REFUSED)
