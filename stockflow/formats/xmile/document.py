"""From bytes to an element tree. Prefixes stay part of tag names, since many files use `isee:` undeclared."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from stockflow import limits
from stockflow.data.decoding import decode
from stockflow.errors import StockflowError
from stockflow.files import read_bytes
from stockflow.formats.equations import is_blank, unquoted
from stockflow.structure.core import Text

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_NOT_XML = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]")  # usually pasted into a documentation field


class Document(NamedTuple):
    path: Path
    root: Element
    is_guessed: bool  # whether its encoding had to be guessed


def read_document(path: Path) -> Document:
    text, is_guessed = _decoded(read_bytes(path), path)
    if not (text := text.strip()).startswith("<"):
        cause = "the file is empty" if not text else "not XML. A .stm or .itm model must first be saved as .stmx"
        raise StockflowError(f"{path}: {cause}")
    limits.XML_ELEMENTS.enforce(text.count("<") - text.count("</"), str(path))
    try:
        try:
            root = _parse(text)
        except expat.ExpatError:
            root = _parse(_NOT_XML.sub(" ", text))
    except (expat.ExpatError, ValueError) as error:
        raise StockflowError(f"{path}: not well-formed XML: {error}") from None
    except StockflowError as error:
        raise StockflowError(f"{path}: {error}") from None
    _standardise_prefixes(root)
    if root.tag != "xmile":
        raise StockflowError(f"{path}: not a STELLA or XMILE file: it begins with <{root.tag:.40}>")
    return Document(path, root, is_guessed)


def comments_in(data: bytes, path: Path) -> dict[int, list[str]]:
    """The comments of a file that has been read, by the number of elements that begin before them."""
    found: dict[int, list[str]] = {}
    if "<!--" in (text := _decoded(data, path)[0].strip()):
        begun: list[str] = []
        parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler = lambda tag, _: begun.append(tag)
        parser.CommentHandler = lambda comment: found.setdefault(len(begun), []).append(comment)
        parser.Parse(_NOT_XML.sub(" ", text).encode(), True)
    return found


def _decoded(data: bytes, path: Path) -> tuple[str, bool]:
    declared = _DECLARED.match(data[:200])
    return decode(data, str(path), declared=declared[1].decode() if declared else None)


def _parse(text: str) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = _refuse_definitions
    parser.Parse(text.encode(), True)
    return builder.close()


def _refuse_definitions(_name: str, system: str | None, _public: str | None, has_subset: bool) -> None:
    if system or has_subset:
        raise StockflowError("its DOCTYPE can declare XML entities, which are never expanded. Remove the DOCTYPE")


def _standardise_prefixes(root: Element) -> None:
    """A file that went through another XML tool may call the two namespaces anything."""
    wanted = {
        key.removeprefix("xmlns:"): "isee:" if "iseesystems" in uri.lower() else ""
        for key, uri in root.attrib.items()
        if key.startswith("xmlns:") and re.search(r"iseesystems|oasis-open.*xmile|systemdynamics.org", uri, re.I)
    }
    if root.tag.endswith(":xmile"):
        wanted[root.tag.removesuffix(":xmile")] = ""
    if all(f"{prefix}:" == standard for prefix, standard in wanted.items()):
        return

    def renamed(name: str) -> str:
        prefix, colon, local = name.partition(":")
        return wanted[prefix] + local if colon and prefix in wanted else name

    for element in root.iter():
        element.tag, element.attrib = renamed(element.tag), {renamed(k): v for k, v in element.attrib.items()}


def members(model: Element) -> list[Element]:
    """What a <model> or <macro> holds. STELLA 10 has no <variables> around them."""
    return [member for child in model for member in (child if child.tag == "variables" else (child,))]


def name_of(element: Element) -> str:
    return unquoted(element.get("name", ""))


def child(element: Element, tag: str) -> Element | None:
    """STELLA moves tags in and out of its own namespace between versions."""
    found = element.find(tag)
    return next((other for other in element if other.tag == f"isee:{tag}"), None) if found is None else found


def attribute(element: Element, name: str) -> str | None:
    return element.get(name, element.get(f"isee:{name}"))


def text_of(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def equation_in(element: Element | None) -> Text | None:
    source = "" if element is None else (element.text or "").strip()
    return None if not source or (source[0] == "{" and is_blank(source)) else Text(source)


def is_true(text: str | None) -> bool:
    return (text or "").strip().lower() in ("true", "1")


def is_set(flag: Element) -> bool:
    """An empty flag element means true."""
    return (flag.text or "").strip().lower() not in ("false", "0")


def number(text: str | None, what: str) -> float:
    try:
        return float(text or "")
    except ValueError:
        raise StockflowError(f'{what} must be a number, not "{(text or "").strip():.60}"') from None
