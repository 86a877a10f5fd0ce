"""MkDocs hooks that add the pages which are not in docs/, and read the navigation from the README.

The Markdown is written for GitHub, where a link may lead anywhere in the repository. Whatever it reaches outside docs/
is brought into the site: a picture as it is, and a source file or a folder as a page.
"""

import inspect
import json
import posixpath
import re
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, InclusionLevel

import stockflow as sf

ROOT = Path(__file__).parents[2]
MADE_BY_USERS = (sf.Model, sf.Module, sf.Dimension, sf.GraphicalFunction)  # other constructors are internal
PICTURES = (".png", ".svg")
CODE_OR_LINK = re.compile(r"^```.*?^```|`[^`\n]*`|\]\((?!\w+:|#)([^)#\s]+)", re.M | re.S)
PAGE_LINK = re.compile(r"\[([^]]+)\]\(([^)#]+\.md)\)")
UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"


def on_config(config):
    table = read("README.md").partition("\n## Manual\n")[2]
    rows = {row.split("|")[1].strip(): PAGE_LINK.findall(row) for row in table.splitlines() if row.startswith("|")}
    listed = {site_path(path) for links in rows.values() for _, path in links}
    if not listed:
        raise PluginError("README.md has no table of pages under '## Manual'")

    gallery = [{title: f"gallery/{path}"} for title, path in PAGE_LINK.findall(read("docs/gallery/index.md"))]
    below = {
        "gallery/index.md": [page for page in gallery if not any(".." in p or p in listed for p in page.values())],
        "api/index.md": [{title: api_path(title)} for title in api_pages()],
    }
    config.nav = [{"Home": "index.md"}]
    for section, links in rows.items():
        pages = []
        for title, path in ((title, site_path(path)) for title, path in links):
            pages.append({title: [{"Overview": path}, *below[path]] if below.get(path) else path})
        if pages:
            config.nav.append({section: pages})


def on_files(files, config):
    def add(path, content, inclusion=InclusionLevel.INCLUDED):
        if existing := files.get_file_from_path(path):
            files.remove(existing)
        files.append(File.generated(config, path, content=content, inclusion=inclusion))

    waiting = ["README.md", *(f"docs/{file.src_uri}" for file in files.documentation_pages())]
    seen = set(waiting)
    while waiting:
        path = waiting.pop()
        if path.endswith(PICTURES):
            add(site_path(path), (ROOT / path).read_bytes())
            continue
        text, reached = relink(as_markdown(path), path)
        in_manual = path == "README.md" or (path.startswith("docs/") and path.endswith(".md"))
        add(site_path(path), text, InclusionLevel.INCLUDED if in_manual else InclusionLevel.NOT_IN_NAV)
        waiting += reached - seen
        seen |= reached

    index = files.get_file_from_path("api/index.md").content_string + "\n| Page | Describes |\n|---|---|\n"
    for title, (summary, text) in api_pages().items():
        add(api_path(title), text)
        index += f"| [{title}]({posixpath.basename(api_path(title))}) | {summary} |\n"
    add("api/index.md", index)


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def site_path(path):
    """Where a file or folder of the repository lies in the site."""
    if path == "README.md":
        return "index.md"
    if path.endswith((".md", *PICTURES)):
        return path.removeprefix("docs/") if path.startswith("docs/") else f"repository/{path}"
    return f"repository/{path.lstrip('.')}.md"  # web servers hide a name that begins with a dot


def relink(text, path):
    """The text with its links made to work in the site, and the paths in the repository that they lead to."""
    reached = set()

    def replace(match):
        if match[1] is None:
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), match[1]))
        if target.startswith("..") or not (ROOT / target).exists():
            raise PluginError(f"{path} links to {match[1]}, which is not in the repository")
        reached.add(target)
        return "](" + posixpath.relpath(site_path(target), posixpath.dirname(site_path(path)) or ".")

    return CODE_OR_LINK.sub(replace, text), reached


def as_markdown(path):
    file = ROOT / path
    if file.suffix == ".md":
        return read(path)
    if file.is_dir():
        names = sorted(child.name for child in file.iterdir() if not child.name.startswith((".", "__pycache__")))
        body = "\n".join(f"- [`{name}`]({file.name}/{name})" for name in names)
    elif file.suffix == ".ipynb":
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(read(path))["cells"]]
        body = "\n\n".join(f"```python\n{text}\n```" if kind == "code" else text for kind, text in cells)
    else:
        body = f"``````{'python' if file.suffix == '.py' else 'text'}\n{read(path).rstrip()}\n``````"
    return f"{UNSEARCHED}# `{path}`\n\n{body}\n"


def api_path(title):
    return f"api/{title.lower()}.md"


def api_pages():
    """The summary and the Markdown of each page by its title: one for each class, one of functions, one of the rest."""
    things = {name: getattr(sf, name) for name in sorted(sf.__all__)}
    things["Macro"] = type(sf.Model().macro("m", [], 0))  # not in the package, but Model.macro returns one
    classes = [name for name in things if inspect.isclass(things[name])]
    functions = [name for name in things if inspect.isfunction(things[name])]
    constants = [name for name in things if name not in classes + functions]

    def together(title, names):
        return f"# {title}\n\n" + "".join(f"::: stockflow.{name}\n" for name in names)

    pages = {
        "Functions": ("The functions that open models, and those used in equations.", together("Functions", functions)),
        "Constants": ("Time, DT and the calendar, for use in equations.", together("Constants", constants)),
    }
    for name in sorted(classes, key=lambda name: (name != "Model", name)):
        summary = " ".join((things[name].__doc__ or "").strip().partition("\n\n")[0].split())
        pages[name] = summary, class_page(things[name])
    return pages


def class_page(kind):
    """Model's page has all that it inherits. Another links to its public base, and does not repeat that page."""
    bases = [base for base in kind.__mro__[1:] if base.__name__ in sf.__all__ and kind is not sf.Model]
    inherited = [name for name in dir(kind) if not name.startswith("_") and not any(hasattr(b, name) for b in bases)]
    options = {"heading_level": 1, "inherited_members": inherited, "merge_init_into_class": kind in MADE_BY_USERS}
    text = f"::: stockflow.{kind.__name__}\n    options: {json.dumps(options)}\n"
    if bases:
        links = ", ".join(f"[{base.__name__}][stockflow.{base.__name__}]" for base in bases)
        text += f"\nIts other members are inherited from: {links}.\n"
    return text
