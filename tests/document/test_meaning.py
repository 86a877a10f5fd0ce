"""What a document shows, read back from the written file, is what the model computes."""

import itertools
import operator
import random
import warnings

import numpy as np
import pytest
from document.reading import Reader, equations

import stockflow as sf
from stockflow.document.appendix import appendix
from stockflow.document.blocks import Equation
from stockflow.document.line_breaking import WIDTH
from stockflow.document.saving import format_of

FORMATS = [".md", ".html", ".tex", ".docx"]
VALUES = {"a": 1.7, "b": -0.6, "birth rate": 2.3, "share of the day that is spent in water": 0.45, "none": 0.0}
NUMBERS = [2, 3, -1.5, 0.25, 1 / 3, 2e-7, -3e-5]


def random_text(rng, depth):
    """With few brackets, so that the parser's precedence decides."""
    if depth == 0:
        return rng.choice([*(name.replace(" ", "_") for name in VALUES), *map(str, NUMBERS)])
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "({} + {}) * {}", "{} - ({} - {})", "{} / ({} * {})", "-{}"]
    forms += ["({})^2", "ABS({})^({} / 9)", "-({})", "{} // {}", "({} MOD 1.37)", "SQRT(ABS({}))", "SIN({})^2"]
    forms += ["(IF {} > {} THEN {} ELSE {})", "(IF {} THEN {} ELSE IF {} <= b THEN 1 ELSE {})", "MAX({}, {})"]
    forms += ["({} < {})", "({} > 0 AND {} < 1 OR {} = a)", "(({} OR none) AND NOT({} > 1))", "INT({} + 0.123)"]
    form = rng.choice(forms)
    return form.format(*(random_text(rng, rng.randrange(depth // 2, depth)) for _ in range(form.count("{}"))))


def random_python(rng, depth, leaves):
    if depth == 0:
        return rng.choice(leaves)
    left, right = (random_python(rng, depth - 1, leaves) for _ in range(2))
    forms = [operator.add, operator.sub, operator.mul, operator.truediv, sf.safe_divide, sf.minimum]
    forms += [lambda x, y: -x * y, lambda x, y: x * -y, lambda x, y: (-x) ** 2 - y, lambda x, y: (x**2) ** 1.5 + y]
    forms += [lambda x, y: sf.where(x > y, x, -y), lambda x, y: (x > 0) - (y < 0), lambda x, y: x % 0.731 * y]
    if left.dims:
        dim = rng.choice(left.dims)
        forms += 2 * [
            lambda x, y: x.sum(dim) * y, lambda x, y: y * x.sum(dim) * y, lambda x, y: y - x.sum() ** 2,
            lambda x, y: x.cumsum(dim) + y, lambda x, y: x.shift({dim: 1}, fill=2) * y, lambda x, y: x / x.max(dim),
            lambda x, y: x.sel({dim: dim.elements[1]}) - y, lambda x, y: -x.mean(dim) * y.sum() if y.dims else y,
        ]  # fmt: skip
    return rng.choice(forms)(left, right)


def compare(model, folder, suffixes, values=None, dims=None):
    """Reads each variable whose name starts with y, and gives how many finite numbers agreed in each format."""
    with warnings.catch_warnings(action="ignore"):
        results = model.run(backend="reference")
    document = appendix(model, diagrams=False)
    lines = [line for block in document.blocks if isinstance(block, Equation) for line in block.lines]
    assert max(line.indent + line.formula.width for line in lines) <= WIDTH
    values, dims = dict(values or {}), dims or {}

    def reader_of(variable):
        numbers, axes = results[variable][0], [dims[dim.name] for dim in variable.dims]

        def read(*at):
            is_inside = all(index in axis for index, axis in zip(at, axes, strict=True))
            return numbers[tuple(axis.index(index) for index, axis in zip(at, axes, strict=True))] if is_inside else 0

        return read if axes else numbers

    values |= {variable.name: reader_of(variable) for variable in model.variables if variable.name[0] != "y"}
    for suffix in suffixes:
        format_of(path := folder / f"appendix{suffix}").write(document, path)
        agreed = 0
        for equation in (found for found in equations(path) if found[0][0] == "name" and found[0][1][0] == "y"):
            variable = model[equation[0][1]]
            names = [token[1] for token in equation[1][1][::2]] if variable.dims else []
            for at in itertools.product(*(range(dim.size) for dim in variable.dims)):
                if np.isfinite(expected := results[variable][0][at]):
                    indices = {name: dims[dim.name][i] for name, dim, i in zip(names, variable.dims, at, strict=True)}
                    shown = Reader(values, dims).value(equation, **indices)
                    assert shown == pytest.approx(expected, rel=1e-7, abs=1e-9), (suffix, str(variable.equation))
                    agreed += 1
        yield agreed


def test_random_equations_mean_the_same_in_every_format(tmp_path, seed=1):
    rng, model = random.Random(seed), sf.Model(stop=0)
    leaves = [model.converter(name, value) for name, value in VALUES.items()]
    for count in range(40):
        model.converter(f"y{count}", random_text(rng, 1 + count % 5))
        model.converter(f"yy{count}", random_python(rng, 1 + count % 4, leaves))
    assert min(compare(model, tmp_path, FORMATS)) > 60


def arrays():
    model, rng = sf.Model(stop=0), np.random.default_rng(1)
    sex, age = model.dimension("sex", ["female", "male"]), model.dimension("age", range(3))
    size = model.dimension("size", [10, 20, 30])
    shapes = {"number of animals alive": (sex, age), "mass": (age,), "share": (sex,), "m": (age, age), "w": (size,)}
    for name, dims in shapes.items():
        model.converter(name, rng.uniform(0.5, 2, [dim.size for dim in dims]), dims=dims)
    functions = {"female": 1, "male": 2, "wrap": lambda k: k % 3, "position": lambda x: x / 10}
    functions |= {"element": lambda k: 10 * k, "class": lambda x: x // 10 * 10}
    return model, functions, {"sex": [1, 2], "age": [0, 1, 2], "size": [10, 20, 30]}


def test_random_array_equations_mean_the_same(tmp_path, seed=2):
    rng, (model, values, dims) = random.Random(seed), arrays()
    leaves = [model["number of animals alive"], model["mass"], model["share"], model.dimensions[1] + 0.5]
    for count in range(36):
        model.converter(f"y{count}", random_python(rng, 1 + count % 3, leaves))
    assert min(compare(model, tmp_path, [".html", ".tex"], values, dims)) > 80


def test_matrices_and_subscripts_mean_the_same(tmp_path):
    model, values, dims = arrays()
    (sex, age, size), (n, mass, _, m, w) = model.dimensions, model.variables
    python = [m @ mass, mass @ m, m @ m.T, m.T - m, m * mass[:, None], m.sum(axis=0), m[1, :], np.diag(m), n @ mass]
    python += [mass.roll(age=1), mass.argmax(), w.argmin(), n.argmax("age"), mass[2 - age], mass[1:2].sum() * mass[0]]
    python += [w.shift(size=1), w[size - 10], w[mass[0] + 15], w.cumsum() * size, w.diff(prepend=0), n["male"] * age]
    python += [(mass + 1)[age + 1], (mass * age).shift(age=-1), (mass + age).roll(age=2)]
    dims["age 1 to 2"] = [1, 2]
    text = {"SUM(mass)": (), "mass / SUM(mass)": age, "SUM(number_of_animals_alive[sex, *] * mass[*]) * 2": sex}
    text |= {"m[@2, @1]": (age, age), "m'": (age, age), "SUM(m[*, age])": age, "mass[age + 1] - mass[0]": age}
    text |= {"SUM(number_of_animals_alive * mass)": sex, "MAX(mass, 1)": age, "w[size - 1]": size, "w[20]": ()}
    text |= {"MEAN(mass[*] / SUM(m[*, 1]))": (), "number_of_animals_alive[male, age] * PROD(share[*])": age}
    for count, equation in enumerate(python):
        model.converter(f"y{count}", equation)
    for count, (equation, along) in enumerate(text.items()):
        model.converter(f"yy{count}", equation, dims=along)
    cells = sum(int(np.prod([dim.size for dim in each.dims])) for each in model.variables if each.name[0] == "y")
    assert list(compare(model, tmp_path, FORMATS, values, dims)) == [cells] * 4


def test_very_long_and_very_deep_equations_fit_and_mean_the_same(tmp_path):
    model = sf.Model(stop=0)
    a = deep = doubled = model.converter("a", 0.3)
    for _ in range(45):
        deep = sf.sin(deep + a)
    for _ in range(8):
        doubled = doubled * (1 - doubled) * 3
    model.converter("y1", sum(a * count for count in range(1050)))
    model.converter("y2", deep)
    model.converter("y3", doubled)
    model.converter("y4", " ".join(f"IF a > {9 - count / 4} THEN {count} ELSE" for count in range(40)) + " -1")
    model.converter("y5", f"MAX({', '.join(f'a * {count}' for count in range(60))})")
    assert list(compare(model, tmp_path, [".html"])) == [5]
