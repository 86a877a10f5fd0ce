import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"
os.environ["STOCKFLOW_CACHE"] = "off"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the other workers' cores
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["native", "reference"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def shared():
    """The folder of STELLA models and papers, which belong to their authors and are not distributed."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "stella").is_dir():
        pytest.skip("needs the STELLA models in ../shared")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `stockflow` in an empty folder; gives the exit code, standard output and standard error."""
    import warnings

    from stockflow.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["stockflow", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        code = stop.value.code
        return (1, out, err + code) if isinstance(code, str) else (code or 0, out, err)

    return run
