"""The checks that `make lint` runs on the architecture find what they are meant to."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

CI = Path(__file__).parents[1] / ".ci"
LOW = "class Box:\n    _lid = 1\n\n    def _open(self) -> None: ...\n"


def package(root, **files):
    for name, text in {"__init__": "", "low/__init__": "", "high/__init__": "", **files}.items():
        (file := root / f"{name}.py").parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)


@pytest.fixture
def checks():
    pytest.importorskip("grimp", reason="needs the lint extra")
    return runpy.run_path(str(CI / "imports.py"))


@pytest.mark.parametrize("back", ["if TYPE_CHECKING:\n    import knot.low.a", "def f():\n    import knot.low.a"])
def test_a_hidden_circle_is_found(checks, tmp_path, monkeypatch, back):
    package(tmp_path / "knot", **{"low/a": "import knot.low.b", "low/b": back})
    monkeypatch.syspath_prepend(tmp_path)
    assert [fault.partition(",")[0] for fault in checks["circles"]("knot")] == ["2 files import one another"]


def test_a_private_name_is_found_only_outside_its_package(checks, tmp_path):
    use = "def f(box):\n    return box._lid, getattr(box, '_open')\n"
    package(tmp_path, **{"low/box": LOW, "low/user": use, "high/user": use})
    assert sorted(fault.partition("user.py:2: ")[2] for fault in checks["private_uses"](tmp_path)) == [
        "_lid is private to low",
        "_open is private to low",
    ]


def test_a_private_member_is_found_by_its_class(tmp_path):
    pytest.importorskip("mypy", reason="needs the lint extra")
    use = "from stockflow.low.box import Box\n\nBox()._open()\nprint(Box()._lid)\n"
    package(tmp_path / "stockflow", **{"low/box": LOW, "low/user": use, "high/user": use})
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nplugins = {CI / 'private_members.py'}\n")
    report = subprocess.run([sys.executable, "-m", "mypy", "stockflow"], cwd=tmp_path, capture_output=True, text=True)
    faults = [line for line in report.stdout.splitlines() if "is private to stockflow.low" in line]
    assert [Path(fault.partition(":")[0]).parent.name for fault in faults] == ["high", "high"]


def test_the_architecture_page_names_real_files():
    root = CI.parent
    named = re.findall(r"`([\w/]+/\w+\.py)`", (root / "docs" / "architecture.md").read_text(encoding="utf-8"))
    assert named
    assert [name for name in named if not (root / "stockflow" / name).is_file() and not (root / name).is_file()] == []
