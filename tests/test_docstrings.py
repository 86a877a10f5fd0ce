"""Every public name says what it is for, describes its parameters, and has an example that runs."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import stockflow as sf


def public_names():
    """Classes and functions, then the members of those classes. An inherited member counts once."""
    things = {name: getattr(sf, name) for name in sf.__all__}
    things = {name: thing for name, thing in things.items() if inspect.isclass(thing) or inspect.isfunction(thing)}
    things["Macro"] = type(sf.Model().macro("m", [], 0))
    members = {}
    for name, kind in things.items():
        for base in (base for base in getattr(kind, "__mro__", ()) if base.__module__.startswith("stockflow")):
            for key in (key for key in vars(base) if not key.startswith("_")):
                member = inspect.getattr_static(kind, key)
                if inspect.isfunction(member) or isinstance(member, property):
                    members.setdefault(member, f"{base.__name__ if base.__name__ in things else name}.{key}")
    return things | {name: member for member, name in members.items()}


NAMES = public_names()
MADE_BY_USERS = ("Model", "Module", "Dimension", "GraphicalFunction")


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_is_documented(name, tmp_path, monkeypatch):
    thing = NAMES[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    assert text, "it has no docstring"
    if inspect.isfunction(thing) or name in MADE_BY_USERS:
        parameters = [parameter for parameter in inspect.signature(thing).parameters if parameter != "self"]
        described = re.findall(r"^ {4}\**(\w+):", text.partition("Args:")[2], re.MULTILINE)
        assert [parameter for parameter in parameters if parameter not in described] == []
    examples = doctest.DocTestParser().get_doctest(text, {"sf": sf, "np": np}, name, None, 0)
    assert examples.examples or isinstance(thing, property), "it has no example"
    monkeypatch.chdir(tmp_path)
    report = []
    failed, _ = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples, out=report.append)
    plt.close("all")
    assert not failed, "".join(report)
