"""The site builds with no warning, covers the public interface and no more, and needs no network."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

import stockflow as sf

pytest.importorskip("mkdocs", reason="needs the docs extra, which `make docs` installs")
ROOT = Path(__file__).parents[1]


def test_the_site(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    pages = {path: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html") if path.name != "404.html"}

    # Every link and picture is in the site, and nothing is fetched from elsewhere.
    for path, html in pages.items():
        assert not re.search(r'<(script|link|img)\b[^>]*(src|href)="(https?:)?//', html), path
        targets = re.findall(r'(?:src|href)="(?!\w+:)([^"#]+)', html)
        assert [target for target in targets if not (path.parent / unquote(target)).exists()] == [], path

    # The search finds each public name, and each method and property of Model.
    index = json.loads((tmp_path / "search" / "search_index.json").read_text(encoding="utf-8"))
    found = {entry["location"].partition("#stockflow.")[2] for entry in index["docs"]} - {""}
    found |= {name for name in sf.__all__ if any(e["location"] == f"api/{name.lower()}.html" for e in index["docs"])}
    members = inspect.getmembers(sf.Model, lambda member: inspect.isfunction(member) or isinstance(member, property))
    assert {*sf.__all__, *(f"Model.{name}" for name, _ in members if not name.startswith("_"))} - found == set()

    # No page of the API names a private member or a submodule.
    assert [name for name in found if "._" in name] == []
    api = "".join(html for path, html in pages.items() if path.parent.name == "api")
    assert set(re.findall(r"(?<![\w/])stockflow\.(\w+)", api)) - set(sf.__all__) == {"Macro"}
