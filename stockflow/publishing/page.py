"""Writing the page: the workbench's markup, styles and modules, with a model, all in one file."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import posixpath
import re
import string
from importlib import resources
from typing import Any
from urllib.parse import quote

from stockflow.errors import StockflowError
from stockflow.files import PathLike, as_path, require_writable, write_text
from stockflow.publishing.choices import Choices
from stockflow.publishing.contents import contents_of
from stockflow.simulation.stepping import Simulation

_STATIC = resources.files("stockflow") / "workbench" / "static"
_ENTRY, _PROGRAM = "published/main.js", "published/program.js"
_IMPORT = re.compile(r'(?<=\bfrom ")\.[^"]+(?=";)|(?<=^import ")\.[^"]+(?=";)', re.MULTILINE)
_PLAIN_IN_ADDRESS = " " + string.punctuation.translate(str.maketrans("", "", "%#?"))


def require_page_path(path: PathLike) -> None:
    if as_path(path).suffix.lower() not in (".html", ".htm"):
        raise StockflowError(f"{path}: a published page is written as .html")
    require_writable(path)


def write_page(path: PathLike, simulation: Simulation, choices: Choices) -> None:
    contents, program = contents_of(simulation, choices)
    markup = _static("index.html")
    styles = "".join(map(_static, [*re.findall(r'href="/TOKEN/(.+\.css)"', markup), "published/published.css"]))
    modules = {name: _address("text/javascript", text) for name, text in _modules(program).items()}
    import_map, start = _script_json({"imports": modules}), f'import "{_ENTRY}";'
    policy = (
        f"default-src 'none'; script-src data: {_digest(import_map)} {_digest(start)}; style-src {_digest(styles)}; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    head = (
        f'<meta http-equiv="content-security-policy" content="{policy}">',
        f"<title>{html.escape(choices.title)}</title>",
        f'<link rel="icon" href="{html.escape(_address("image/svg+xml", _static("icon.svg")))}">',
        f"<style>{styles}</style>",
        f'<script type="importmap">{import_map}</script>',
        f'<script type="application/json" id="model">{_script_json(contents)}</script>',
        f'<script type="module">{start}</script>',
    )
    before, after = markup[: markup.index("<title>")], markup[markup.index("</head>") :]
    write_text(path, before + "\n".join(head).encode(errors="replace").decode() + after)


def _modules(program: str) -> dict[str, str]:
    """The entry and all that it imports. A module with a data: address has no folder, so each goes by its full name."""
    modules: dict[str, str] = {}
    pending = [_ENTRY]
    while pending:
        if (name := pending.pop()) not in modules:
            text = program if name == _PROGRAM else _static(name)
            full = {path: posixpath.normpath(f"{name}/../{path}") for path in _IMPORT.findall(text)}
            modules[name] = _IMPORT.sub(lambda path, full=full: full[path[0]], text)  # type: ignore[misc]
            pending += full.values()
    return modules


def _static(name: str) -> str:
    return _STATIC.joinpath(*name.split("/")).read_text("utf-8")


def _address(media_type: str, text: str) -> str:
    return f"data:{media_type};charset=utf-8,{quote(text, safe=_PLAIN_IN_ADDRESS)}"


def _script_json(value: Any) -> str:
    """Text in it cannot end the script element, or begin a comment there."""
    return re.sub("<(?=[/!sS])", r"\\u003c", json.dumps(value, separators=(",", ":"), allow_nan=False))


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
