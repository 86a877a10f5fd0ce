"""Saving a model, loading it again, and comparing the two."""

import warnings

import numpy as np

import stockflow as sf


def saved_again(model, folder, suffix):
    path = folder / f"again.{suffix}"
    with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
        model.save(path)
    with warnings.catch_warnings(action="error", category=sf.StockflowWarning):  # our own file loads without a word
        warnings.filterwarnings("ignore", ".*: saved controls: ")  # but for what it keeps from its source
        return sf.load(path)


def assert_same_numbers(model, copy, *, rtol=0, **options):
    """Every column of the model is in the copy, with the same numbers. The copy may have helpers besides."""
    with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
        first, second = (each.run(seed=1, **options) for each in (model, copy))
    assert second.stop_reason == first.stop_reason
    want, got = first.to_pandas(), second.to_pandas()
    assert list(got.index) == list(want.index)
    assert set(want) <= set(got)
    same = np.isclose(got[want.columns], want, rtol=rtol, atol=0, equal_nan=True).all(axis=0)
    assert list(want.columns[~same]) == []
