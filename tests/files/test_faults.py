"""Any input gives a model or a StockflowError, and input built to exhaust the machine is refused by name."""

import contextlib
import runpy
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockflow as sf
from stockflow.formats.equations import parse, quoted, unquoted
from stockflow.formats.tables import read_table
from stockflow.names import display

FUZZ = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "fuzz.py"))
NESTED = "(" * 100_000 + "1" + ")" * 100_000


@pytest.mark.parametrize("target", FUZZ["TARGETS"])
def test_damaged_input(target, tmp_path):
    taken = [FUZZ["play"](target, seed, tmp_path) for seed in range(100)]
    assert sum(taken) > 10  # so that the damage is not always stopped at the door


@given(st.text() | st.lists(st.sampled_from(FUZZ["SYMBOLS"] + FUZZ["NAMES"] + FUZZ["NUMBERS"])).map("".join))
def test_any_text_parses_or_is_refused(text):
    with contextlib.suppress(sf.StockflowError):
        parse(text)


@given(st.text())
def test_any_name_survives_quoting(name):
    assert parse(quoted(name)).path == (display(name),)
    assert unquoted(quoted(name)) == display(name)


@pytest.mark.parametrize("read", [sf.load, read_table])
@given(start=st.sampled_from([b"", b"<xmile>", b"\xff\xfe", b"PK\x03\x04", b"a,b\n"]), rest=st.binary())
def test_any_bytes_are_read_or_refused(tmp_path, read, start, rest):
    (path := tmp_path / "file.stmx").write_bytes(start + rest)
    with contextlib.suppress(sf.StockflowError):
        read(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("doctype", ['[<!ENTITY a "aa"><!ENTITY b "&a;&a;">]', 'SYSTEM "beside.dtd"'])
def test_entities_are_never_expanded(xmile, doctype, encoding):
    text = f"<!DOCTYPE xmile {doctype}>" + xmile.text('<aux name="&b;"/>')
    with pytest.raises(sf.StockflowError, match="entities"):
        sf.load(xmile.write("m.stmx", text.encode(encoding)))


def chain(length, copies):
    """Models that each hold so many of the next."""

    def modules(level):
        return "".join(f'<module name="m{copy}" model_name="level {level}"/>' for copy in range(copies))

    models = "".join(f'<model name="level {level}">{modules(level + 1)}</model>' for level in range(length))
    return {"variables": modules(0), "after": f'{models}<model name="level {length}"/>'}


def array(size, more=""):
    return {
        "variables": f'<aux name="x"><dimensions><dim name="d"/><dim name="d"/></dimensions><eqn>1</eqn>{more}</aux>',
        "before": f'<dimensions><dim name="d" size="{size}"/></dimensions>',
    }


BOMBS = {
    "limit on expression nesting": {"variables": f'<aux name="x"><eqn>{NESTED}</eqn></aux>'},
    "name is past the limit": {"variables": f'<aux name="x"><eqn>{"a." * 50_000}a</eqn></aux>'},
    "contains itself": {"variables": '<module name="m" url="model.stmx"/>'},
    "limit on module nesting": chain(2000, 1),
    "limit on variables": chain(30, 10),
    "limit on file size": {
        "variables": "".join(f'<module name="m{copy}" model_name="big"/>' for copy in range(1000)),
        "after": f'<model name="big"><gf name="g"><ypts>{"1," * 100_000}</ypts></gf></model>',
    },
    "limit on array cells: 1,000,000,000,": array(10**9),
    "limit on array cells: 10,000,000,000,": array(10**5),
    "limit on array elements": array(3000, '<element subscript="1,1"><eqn>2</eqn></element>'),
    "limit on steps": {"variables": "", "specs": "<start>0</start><stop>1</stop><dt>1e-12</dt>"},
    "or itself": {"variables": '<aux name="x"><eqn>x</eqn></aux>', "specs": "<start>0</start><stop>x</stop>"},
    "chain of references": {
        "variables": "".join(f'<aux name="x{n}"><eqn>x{n + 1}</eqn></aux>' for n in range(1000)),
        "specs": "<start>0</start><stop>x0</stop>",
    },
    "calls itself": {
        "variables": '<aux name="x"><eqn>F(1)</eqn></aux>',
        "before": '<macro name="F"><parm>n</parm><eqn>F(n + 1)</eqn></macro>',
    },
}


@pytest.mark.parametrize("cause", BOMBS)
def test_a_bomb_is_refused_by_name(xmile, cause):
    with pytest.raises(sf.StockflowError, match=cause):
        xmile.load(**BOMBS[cause]).run()


def test_deep_xml_does_no_harm(xmile):
    deep = "<element>" * 100_000 + "</element>" * 100_000
    assert "<element> inside <element>" in xmile.problems(xmile.load(f'<aux name="x">{deep}</aux>'))


@pytest.mark.parametrize(
    ("content", "count", "cause"),
    [(b" " * 2**20, 100, "limit on file size"), (b'<!ENTITY a "a">', 1, "entities")],
    ids=["size", "entity"],
)
def test_a_workbook_bomb_is_refused(tmp_path, content, count, cause):
    path = tmp_path / "bomb.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book, book.open("xl/a.xml", "w") as part:
        for _ in range(count):
            part.write(content)
    with pytest.raises(sf.StockflowError, match=cause):
        read_table(path)


def test_a_sparse_table_is_not_padded_past_the_limit(tmp_path):
    (path := tmp_path / "wide.csv").write_text("a," * 5000 + "\n1" * 5000)
    with pytest.raises(sf.StockflowError, match="limit on table cells"):
        read_table(path)
