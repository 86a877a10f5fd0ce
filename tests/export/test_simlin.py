"""Another engine opens our files and gets our numbers."""

import numpy as np
import pytest

import stockflow as sf
from stockflow.names import canonical

simlin = pytest.importorskip("simlin", reason="needs pysimlin, from the benchmark extra")


def plain(name):
    return canonical(name.replace("·", "."))


@pytest.mark.parametrize("name", ["epidemic", "age_chain", "sea_lion_population", "sea_lion"])
def test_simlin_gets_our_numbers(name, tmp_path, request):
    if name == "sea_lion":
        request.getfixturevalue("no_layout")
    model = sf.load(name)
    model.save(tmp_path / "model.xmile")
    theirs = simlin.load(tmp_path / "model.xmile").run(analyze_loops=False).results.rename(columns=plain)
    ours = model.run().to_pandas().rename(columns=plain)
    theirs = theirs.iloc[: len(ours)]  # Simlin has no events to stop it early
    assert list(theirs.index) == list(ours.index)
    same = np.isclose(theirs[ours.columns], ours, rtol=1e-9, atol=1e-12).all(axis=0)
    assert list(ours.columns[~same]) == []
