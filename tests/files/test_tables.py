import math
import re

import pytest
from openpyxl import Workbook

import stockflow as sf
from stockflow.formats.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")
CLEAN = "Year,rain,Größe\n0,1.5,1200.25\n2,-2.5,3\n"
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": "Year;rain;Größe\n0;1,5;1.200,25\n2;\u22122,5;3\n".encode(),
    "quoted decimal commas": 'Year,rain,Größe\n0,"1,5","1200,25"\n2,"-2,5",3\n'.encode(),
    "thousands": 'Year,rain,Größe\n0,150%,"1,200.25"\n2,-2.5,3\n'.encode(),
    "units": CLEAN.replace("\n", "\n-,mm/day,(kg)\n", 1).encode(),
    "Excel's hint": b"sep=|\n" + CLEAN.replace(",", "|").encode(),
    "titles and notes": f"Lake; survey\nBy:,us\n\n{CLEAN}\nSource: made up\n".encode(),
    "blank rows and columns": ",,,,\n,Year,rain,Größe,\n\n,0,1.5,1200.25,\n,,,,\n,2,-2.5,3,\n".encode(),
    "case and spaces": " YEAR , Rain_ , GRÖSSE\n0, 1.5, 1200.25\n2, -2.5, 3".encode(),
    "STELLA's quotes": CLEAN.replace("rain", '="rain"').encode(),
}


@pytest.fixture
def model():
    model = sf.Model("Lake", stop=2, time_unit="year")
    sex, age = model.dimension("sex", ["female", "NA"]), model.dimension("age", 3)
    for name in ("rain", "Größe", "Рыба"):
        model.converter(name, 1)
    model.converter("weight", 1, dims=age)
    model.converter("seals", 1, dims=(sex, age))
    model.graphical("effect", "TIME", x=[0, 2], y=[0, 0])
    model.module("shore").stock("sand", 1)
    return model


@pytest.fixture
def file(tmp_path):
    def write(content):
        (path := tmp_path / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path := tmp_path / "data.xlsx")
        return path

    return write


def run(model, path, **options):
    return model.run(model.read_data(path, **options), backend="reference")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_the_clean_file_does(model, file, form):
    results = run(model, file(FORMS[form]))
    assert (list(results["rain"]), results["Größe"][0]) == ([1.5, -0.5, -2.5], 1200.25)
    table = read_table(file(FORMS[form]))
    assert [table.numbers(name) for name in ("year", "rain", "größe")] == [[0, 2], [1.5, -2.5], [1200.25, 3]]


def test_the_code_page_is_the_one_in_which_the_names_match(model, file):
    assert run(model, file("Рыба;5".encode("cp1251")))["Рыба"][0] == 5


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("rain\n0,5", "rain", [0.5] * 3),
        ("rain,Größe\n7,8", "rain", [7] * 3),
        ("name,value,units\nrain,7,mm\nGröße,8,kg", "rain", [7] * 3),
        ("Run,rain\nRun 1,TRUE", "rain", [1] * 3),
        ("Shore.Sand,4", "shore.sand", [4] * 3),
        ("Years,0,2\nrain,0,4", "rain", [0, 2, 4]),
        ("rain,Time\nmm,years\n4,2\n,1\n0,0", "rain", [0, 2, 4]),
        ("Time,Run 1: rain\n0,0\n2,4", "rain", [0, 2, 4]),
        ("effect,0,8,2", "effect", [0, 8, 2]),
        ("effect:x,effect:y\n0,0\n4,8", "effect", [0, 2, 4]),
    ],
)
def test_layouts_of_scalars(model, file, text, name, expected):
    assert list(run(model, file(text))[name]) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("seals,1,2,3,4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("seals\n9", [[9] * 3] * 2),
        ("seals[*,*],1,2,3\n...,4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("seals,,\n1,2,3\n4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("seals[NA,*],4,5,6", [[1, 1, 1], [4, 5, 6]]),
        ('"seals[female, 2:3]",7,8', [[1, 7, 8], [1, 1, 1]]),
        ("Time,seals[female,1]\n0,0\n2,8", [[8, 1, 1], [1, 1, 1]]),
        ("sex,age,seals\nNA,2,7\nFemale,3,8", [[1, 1, 8], [1, 7, 1]]),
    ],
)
def test_layouts_of_arrays(model, file, text, expected):
    assert run(model, file(text))["seals"][-1].tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rain;1.234", 'row 1, column B: "1.234" is ambiguous'),
        ("rain\t1,234", "Write 1,2340 or 1234"),
        ("rain;1,5\nGröße;2.5", "has a decimal comma"),
        ("rian\n1", 'Did you mean "rain"?'),
        ("rain\n1\n2", "For a time series, add times"),
        ("rain,Größe\n0,5,1,5", "have no name"),
        ("weight,1,2", "expected 3 values, but found 2"),
        ("weight[4],1", 'no element "4"'),
        ("Time,rain\n0,1\n0,2", "twice for time 0"),
        ("Time,rain\n0,1\n,2", "row 3, column A: a value has no time"),
        ("Time,rain\n0,1\n1,#DIV/0!", 'found "#DIV/0!"'),
        ("rain:y,1,2", "not a graphical function"),
        ("effect:x,0,1,2\neffect:y,1,2", "one y to each x"),
        ("rain,1\n2", "cannot tell whether"),
        ('rain,1\n"Größe,2\nweight,3', "row 2: a quotation mark is never closed"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(model, file, text, message):
    with pytest.raises(sf.StockflowError, match=re.escape(message)):
        model.read_data(file(text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [("rain,Größe\nNA,2", "has no value"), ("weight,1,NA,NA", "has gaps"), ("t,shore.sand\n0,1\n1,2", "initial value")],
)
def test_values_that_do_less_than_they_seem_to(model, file, text, warning):
    with pytest.warns(sf.StockflowWarning, match=warning):
        model.read_data(file(text))


def test_workbooks(model, workbook):
    path = workbook(notes=[["About", 2024]], inputs=[["Lake"], [], ["rain", 2.5], ["Größe", "3,5"]])
    results = run(model, path)
    assert (results["rain"][0], results["Größe"][0]) == (2.5, 3.5)
    path = workbook(dry=[["rain", 0]], wet=[["rain", 9]], unsaved=[["rain", "=1+1"]])
    assert run(model, path, sheet="WET")["rain"][0] == run(model, f"{path}#wet")["rain"][0] == 9
    for sheet, message in ((None, "data.xlsx#dry, data.xlsx#wet"), ("damp", "no sheet"), ("unsaved", 'found "=1')):
        with pytest.raises(sf.StockflowError, match=message):
            model.read_data(path, sheet=sheet)


def test_a_table_with_numbers_for_headings_and_gaps(file):
    table = read_table(file("Catch at age\n,1,2\n1970,5,NA\n1971,,8\n"))
    assert (table.header, table.texts(0)) == (["", "1", "2"], ["1970", "1971"])
    assert [math.isnan(value) for value in table.numbers("2")] == [True, False]
    assert table.place(1, 2) == "data.csv, row 4, column C"


@pytest.mark.parametrize(
    ("text", "message"),
    [("a,b\n1,2,3\n4,5,6", "no heading"), ("a,A\n1,2", "second column"), ("a,b", "no rows")],
)
def test_a_table_needs_one_heading_to_each_column(file, text, message):
    with pytest.raises(sf.StockflowError, match=message):
        read_table(file(text))


def test_the_command_takes_files_in_order_and_then_settings(command, tmp_path):
    (tmp_path / "a.csv").write_text("contact rate,0.1\nduration,3\n")
    (tmp_path / "b.csv").write_text("contact rate,0.2\nduration,4\n")
    status, out, _ = command(
        *("run", "epidemic", "--data", "a.csv", "--data", "b.csv", "--set", "Duration=5", "--stop", "0"),
        *("--show", "contact rate", "--show", "duration", "--out", "-"),
    )
    assert (status, out.splitlines()[1].split(",")[1:]) == (0, ["0.2", "5.0"])


@pytest.mark.parametrize(
    "content", [",south,north\nfish,1,2\n", ",fish\nsouth,1\nnorth,2\n", "bank,fish\nsouth,1\nnorth,2\n"]
)
def test_element_names_are_followed_whatever_their_heading(model, file, content):
    model.converter("fish", 0, dims=model.dimension("side", ["north", "south"]))
    assert model.run(model.read_data(file(content)))["fish"][0].tolist() == [2, 1]


@pytest.mark.parametrize("more", ["fish,1,2\nrain,3\n", "catch,1,2\n,3,4\n,5,6\n"])
def test_element_names_that_cannot_be_followed_are_refused(model, file, more):
    side = model.dimension("side", ["north", "south"])
    model.converter("fish", 0, dims=side)
    model.converter("catch", 0, dims=["age", side])
    with pytest.raises(sf.StockflowError, match="elements"):
        model.read_data(file(",south,north\n" + more))


def test_an_element_may_hold_brackets(tmp_path):
    model = sf.Model()
    model.converter("share [%]", 0, dims=model.dimension("age", ["[0, 5)", "[5, 9]"]))
    (tmp_path / "data.csv").write_text('"share [%][[0, 5)]","share [%][[5, 9]]"\n3,4\n')
    assert model.run(model.read_data(tmp_path / "data.csv"))["share [%]"][0].tolist() == [3, 4]
