"""Each load of a Python model is fresh, and leaves the program's own imports alone."""

import copy
import importlib
import multiprocessing
import os
import pickle
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import stockflow as sf
from stockflow.structure import internal

MODEL = "import stockflow as sf\n{}\nmodel = sf.Model(stop=1)\nmodel.converter('rate', RATE)\n"
LAYOUTS = {  # the file that is loaded, how it imports, and the file that holds the number
    "module": ("lake.py", "from lake_settings import RATE", "lake_settings.py"),
    "package": ("lake.py", "from lake_parts.rates import RATE", "lake_parts/rates.py"),
    "bare folder": ("lake.py", "from lake_data.rates import RATE", "lake_data/rates.py"),
    "by importlib": (
        "lake.py",
        "import importlib; RATE = importlib.import_module('lake_settings').RATE",
        "lake_settings.py",
    ),
    "added folder": (
        "lake.py",
        "import sys; sys.path.insert(0, __file__[:-7] + 'lib'); from lake_settings import RATE",
        "lib/lake_settings.py",
    ),
    "relative": ("lake/__init__.py", "from .rates import RATE", "lake/rates.py"),
    "absolute": ("lake/__init__.py", "from lake.rates import RATE", "lake/rates.py"),
}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))  # as when edits come within one second
    return path


def lake(folder, rate, layout="module"):
    main, imports, settings = LAYOUTS[layout]
    write(folder / settings, f"RATE = {rate}\n")
    if layout == "package":
        write(folder / "lake_parts/__init__.py", "")
    path = write(folder / main, MODEL.format(imports))
    return path.parent if path.name == "__init__.py" else path


def rate(path):
    return sf.load(path)["rate"].equation.value


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """The program's own `lake_settings`."""
    lake(tmp_path / "own", 5)
    monkeypatch.syspath_prepend(tmp_path / "own")
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield importlib.import_module("lake_settings")
    del sys.modules["lake_settings"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_folder_and_each_edit_is_seen(tmp_path, layout):
    path, finders = list(sys.path), list(sys.meta_path)
    steps = [("wet", 1), ("dry", 2), ("wet", 3)]
    assert [rate(lake(tmp_path / folder, value, layout)) for folder, value in steps] == [1, 2, 3]
    assert (sys.path, sys.meta_path) == (path, finders)
    assert not [name for name in sys.modules if name.startswith(("lake", "_stockflow_model"))]
    assert not list(tmp_path.rglob("__pycache__"))


def test_the_programs_own_import_is_left_alone(tmp_path, imported):
    with warnings.catch_warnings(action="error"):
        assert rate(lake(tmp_path / "dry", 2)) == 2
        (tmp_path / "own/lake_settings.py").write_text("RATE = 7\n")
        assert rate(tmp_path / "own/lake.py") == 7
    assert sys.modules["lake_settings"] is imported and (imported.__name__, imported.RATE) == ("lake_settings", 5)


def test_assigning_to_an_imported_neighbour_gets_a_warning(tmp_path, imported):
    imported.RATE = 9
    with pytest.warns(sf.StockflowWarning, match="lake_settings.RATE = 5, not the 9"):
        assert rate(tmp_path / "own/lake.py") == 5


def test_installed_packages_come_first(tmp_path):
    for name in ("numpy", "colorsys", "stockflow"):
        write(tmp_path / f"{name}.py", "raise RuntimeError")
    assert rate(write(tmp_path / "lake.py", MODEL.format("import colorsys, numpy; RATE = numpy.sqrt(4)"))) == 2


def test_a_model_may_load_another(tmp_path):
    inner = lake(tmp_path / "inner", 2)
    lake(tmp_path, 10)
    code = f"import lake_settings as a; m = sf.load({str(inner)!r}); import lake_settings as b; assert a is b\n"
    assert rate(write(tmp_path / "both.py", MODEL.format(code + "RATE = a.RATE + m['rate'].equation.value"))) == 12


def test_loads_in_threads(tmp_path):
    paths = [lake(tmp_path / str(number), number) for number in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rate, paths)) == list(range(8))


def test_a_fault_in_a_neighbour_names_its_line(tmp_path):
    with pytest.raises(sf.StockflowError, match=r"lake_settings\.py, line 1: ZeroDivisionError"):
        sf.load(lake(tmp_path, "1 / 0"))
    assert rate(lake(tmp_path, 4)) == 4


def test_an_import_inside_a_function(tmp_path, imported):
    lake(tmp_path, 2)
    code = "def f(t):\n    import lake_settings\n    return lake_settings.RATE + t\nRATE = sf.function(f)(sf.TIME)"
    assert sf.load(write(tmp_path / "late.py", MODEL.format(code))).run()["rate"].tolist() == [2, 3]
    assert sys.modules["lake_settings"] is imported


def test_a_neighbours_function_travels(tmp_path, imported):
    lake(tmp_path, 2)
    laws = "import stockflow as sf, lake_settings, lake_laws\ndef law(x): return lake_settings.RATE * x + lake_laws.C\n"
    write(tmp_path / "lake_laws.py", f"{laws}C = 1\nRATE = sf.function(law)('x')\n")
    model = sf.load(write(tmp_path / "lake.py", MODEL.format("from lake_laws import RATE") + "model.converter('x', 3)"))
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert twin.run()["rate"][0] == 7
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert model.ensemble({"x": [1, 2]}, executor=pool)["rate"][:, 0].tolist() == [3, 5]


@pytest.mark.parametrize("layout", ["module", "relative"])
def test_a_store_knows_a_neighbour_from_one_load_to_the_next(tmp_path, layout):
    imports = "import lake_settings as rates" if layout == "module" else "from . import rates"
    code = MODEL.format(f"{imports}\nRATE = sf.function(lambda x: rates.RATE * x)('x')") + "model.converter('x', 1)"

    def stored(value):
        path = lake(tmp_path, value, layout)
        write(tmp_path / LAYOUTS[layout][0], code)
        return sf.load(path).ensemble({"x": [1, 2]}, path=tmp_path / "runs.zarr")["rate"][:, 0].tolist()

    assert stored(2) == stored(2) == [2, 4]
    with pytest.raises(sf.StockflowError, match="function"):
        stored(3)


def test_a_file_that_edits_a_bundled_model(tmp_path):
    from stockflow.models import epidemic

    path = write(tmp_path / "mine.py", "from stockflow.models.epidemic import model\nmodel.converter('rate', 2)\n")
    assert [rate(path), rate(path)] == [2, 2]
    assert "rate" not in epidemic.model
    assert sys.modules["stockflow.models"] is sf.models and sf.models.epidemic is epidemic


@pytest.mark.parametrize("name", sf.bundled_models())
def test_two_loads_of_a_bundled_model_share_nothing_that_can_be_edited(name):
    first, second = sf.load(name), sf.load(name)
    assert {*first.variables, *internal.module_tree(first)}.isdisjoint(
        [*second.variables, *internal.module_tree(second)]
    )
