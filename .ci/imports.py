"""Refuses import circles between files, and private names of another package.

Imports for types and inside functions count. The mypy plugin beside this file knows the class of each private member;
this check catches those whose class mypy cannot see, since their names are defined only elsewhere.
"""

from __future__ import annotations

import ast
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import grimp
import networkx as nx


def circles(package: str) -> Iterator[str]:
    graph = grimp.build_graph(package, cache_dir=None)
    imports = nx.DiGraph(
        (file, other) for file in graph.modules for other in graph.find_modules_directly_imported_by(file)
    )
    for knot in nx.strongly_connected_components(imports):
        if len(knot) > 1:
            path = [file for file, _ in nx.find_cycle(imports.subgraph(knot))]
            yield f"{len(knot)} files import one another, as in {' -> '.join([*path, path[0]])}"


def private_uses(root: Path) -> Iterator[str]:
    trees = {file: ast.parse(file.read_bytes()) for file in sorted(root.rglob("*.py"))}
    homes = defaultdict(set)
    for file, tree in trees.items():
        for name in _defined(tree):
            homes[name].add(_package(file, root))
    for file, tree in trees.items():
        for line, name in _used(tree):
            is_private = name.startswith("_") and not name.endswith("_")
            if is_private and name != "_replace" and name in homes and _package(file, root) not in homes[name]:
                yield f"{file}:{line}: {name} is private to {' or '.join(sorted(homes[name]))}"


def _package(file: Path, root: Path) -> str:
    return file.relative_to(root).with_suffix("").parts[0]


def _defined(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name


def _used(tree: ast.AST) -> Iterator[tuple[int, str]]:
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(attr=name):
                yield node.lineno, name
            case ast.ImportFrom(names=names):
                yield from ((node.lineno, alias.name) for alias in names)
            case ast.Call(
                func=ast.Name(id="getattr" | "setattr" | "hasattr"), args=[_, ast.Constant(value=str(name)), *_]
            ):
                yield node.lineno, name


if __name__ == "__main__":
    faults = [*circles("stockflow"), *private_uses(Path("stockflow"))]
    print("\n".join(faults) or "No import circles, and no private names of another package.")
    sys.exit(bool(faults))
