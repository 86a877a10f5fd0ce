import pytest

import stockflow as sf


@pytest.fixture
def file(tmp_path):
    def write(content, name="table.csv"):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def pond():
    model = sf.Model("Pond", stop=10, dt=0.25, time_unit="year")
    fish = model.stock("fish", 1200, units="fish")
    rate, capacity = model.converter("growth rate", 0.3, units="1/year"), model.converter("capacity", 5000)
    model.flow("growth", rate * fish * (1 - fish / capacity), target=fish)
    model.flow("catch", model.converter("harvest", 10), source=fish)
    return model


@pytest.fixture
def stages():
    """Each stage's count is its gain times the time."""
    model = sf.Model("Stages", stop=4, time_unit="day")
    stage = model.dimension("stage", ["pup", "juvenile", "adult"])
    count = model.stock("count", 0, dims=stage, units="kg")
    model.flow("growing", model.converter("gain", [7, 8, 9], dims=stage, units="kg/day"), target=count)
    model.converter("total", count.sum(), units="kg")
    return model
