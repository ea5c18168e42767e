import datetime

import openpyxl
import pytest

from bench.core.errors import FileError
from bench.core.tables import ReadOptions
from bench.quality.lots.packing import read_packing_list
from bench.quality.statistics.series import read_series
from bench.quality.statistics.studies import read_study

SERIALS = ("00123", "00124", "120000000001")
LIST = "carton,serial\n1,00123\n1,00124\n2,120000000001\n"
READINGS = [[[0.5, 0.25], [-1.5, 1.125]], [[2.0, 2.25], [3.5, 1000.5]]]
STUDY = "part,operator,trial,value\n" + "".join(
    f"{p + 1},{'AB'[o]},{t + 1},{READINGS[p][o][t]}\n"
    for p in range(2)
    for o in range(2)
    for t in range(2)
)


def german(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_AS = {
    "clean": str.encode,
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "semicolons": lambda text: german(text).encode(),
    "unicode text": lambda text: german(text).replace(";", "\t").encode("utf-16"),
    "sep line": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "title rows": lambda text: f"Report, 2026;;\n;;\n{german(text)};;\nSumme;3\n".encode(),
    "cp1252 title": lambda text: f"Prüfung für März\n{german(text)}".encode("cp1252"),
    "gbk title": lambda text: f"装箱单\n{text}".encode("gbk"),
    "quoted capitals": lambda text: "".join(
        '"' + line.upper().replace(",", '", "') + '"\n' for line in text.splitlines()
    ).encode(),
    "header on each page": lambda text: (text + text.splitlines()[0]).encode(),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "sheet.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(*sheets):
        book = openpyxl.Workbook()
        for rows in sheets:
            sheet = book.create_sheet()
            for r, row in enumerate(rows, 1):
                for c, cell in enumerate(row, 1):
                    value, number_format = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.cell(r, c, value).number_format = number_format
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(file, form):
    assert read_packing_list(file(SAVED_AS[form](LIST))).serials == SERIALS
    assert read_study(file(SAVED_AS[form](STUDY))).values.tolist() == READINGS


@pytest.mark.parametrize(
    "content",
    [
        'S/N\n="00123"\n\'00124\n 120000000001 \n',
        LIST.replace("serial", "序列号").encode("gbk"),
        LIST.replace("serial", "Numéro de série").encode("cp1252"),
        "Serial numbers\nQty;Serial No.\n1;00123\n1;00124\n1;120000000001\n",
    ],
)
def test_other_ways_to_list_serials(file, content):
    assert read_packing_list(file(content)).serials == SERIALS


def test_a_workbook_keeps_the_zeros_that_it_shows(workbook):
    rows = [["Packing list"], [], [None, "Serial"], [None, (123, "00000")], [None, "00124"]]
    rows += [[None, (1.20000000001e11, "0.00E+00")], [None, (7, '"SN"\\-000')], ["Total", 4]]
    assert read_packing_list(workbook([["Notes"]], rows)).serials == (*SERIALS, "SN-007")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("serial\nA1\nA2\n\na1\n", "row 5: the serial 'a1' is already in row 2"),
        ("serial\nA1\n1.2E+11\n", "row 3: the serial '1.2E+11' was rewritten"),
        ("x;serial\n1;1,2E+11\n", "row 2: the serial '1,2E+11' was rewritten"),
        ("serial\n123.0\n", "row 2: the serial '123.0' was rewritten"),
        ("serial\n00123\n124\n", "row 3: the serial '124' seems to have lost leading zeros"),
        ("carton,serial\n1,A1\n2,\n", "row 3: the serial is empty"),
        ("serial,qty\nA1,50\n", "row 2: one serial cannot have a quantity of 50"),
        ("serial,S/N\nA1,A2\n", "row 1: 'serial' and 'S/N' could each be"),
        ("serial,part\nA1,jhd659\nA2,jhd629\n", "row 3: the list holds several items"),
        ("serial,lot\nA1,L1\nA2,L2\n", "row 3: the list holds the lots"),
        ('serial,note\nA1,"open\nA2,\nA3,\n', "row 2: a quotation mark is never closed"),
        ("serial\nA1\nÄ2\n".encode("cp1252"), "row 3: the serial is in an unknown code page"),
        ("carton;qty\n1;1.000\n", "row 2: 1.000 is ambiguous"),
        ("serial\nA1,B2\n", "row 2: the serial 'A1,B2' looks like several cells"),
        ("serial\n#REF!\n", "row 2: the serial '#REF!' was rewritten"),
        ("serial\n#12\n-\n", "row 3: '-' is not a serial"),
        ("serial\n", "nothing under the header"),
        ("A1\nA2\n", "no header with 'serial'"),
        (b"\xd0\xcf\x11\xe0junk", "save it as .xlsx"),
        (b"PK\x03\x04junk", "cannot be read as an .xlsx"),
        (b"\x89PNG\0\0\0\r" + bytes(range(256)), "sheet.csv"),
    ],
)
def test_a_doubtful_packing_list_is_refused(file, content, said):
    with pytest.raises(FileError) as caught:
        read_packing_list(file(content))
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        (1234567890123456789, "lost its last digits"),
        ((datetime.date(2026, 3, 1), "mmm-yy"), "became a date"),
        ("=A2+1", "formula with no saved result"),
    ],
)
def test_a_cell_that_the_workbook_spoilt_is_refused(workbook, cell, said):
    with pytest.raises(FileError, match=f"row 3: .*{said}"):
        read_packing_list(workbook([["serial"], [1], [cell]]))


def test_options_settle_what_the_file_leaves_open(file, workbook):
    two = workbook([["serial"], ["A"]], [["serial"], ["B"]])
    with pytest.raises(FileError, match="--sheet"):
        read_packing_list(two)
    assert read_packing_list(two, options=ReadOptions(sheet="sheet2")).serials == ("B",)
    cyrillic = file("код\nЖ1\n".encode("cp1251"))
    assert read_packing_list(cyrillic, column="Код", options=ReadOptions("cp1251")).serials == (
        "Ж1",
    )
    lots = read_packing_list(file("lot,supplier,qty\nL1,Acme,5\nL2,Bolt,40\n,,60\n"), "L2")
    assert (lots.lot, lots.supplier, lots.size, lots.serials) == ("L2", "Bolt", 100, ())


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("value\n0,5\n1,25\n", [0.5, 1.25]),
        ("n;value\n1;1,234\n2;2,345\n", [1.234, 2.345]),
        ("n;value\n1;1.234\n2;1.234,5\n", [1234, 1234.5]),
        ("n;value\n1;1.234\n2;0.5\n", [1.234, 0.5]),
        ('n,value\n1,"1,234.5"\n2,−3E-4\n', [1234.5, -3e-4]),
        ("n;value\n1;1\xa0234,5\n2;(2,5)\n", [1234.5, -2.5]),
    ],
)
def test_numbers(file, content, values):
    assert list(read_series(file(content), "value").values) == values


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("n\tvalue\n1\t1,234\n", "row 2: 1,234 could be a fraction or thousands"),
        ("n;value\n1;1.234\n", "row 2: 1.234 could be a fraction or thousands"),
        ("n;value\n1;0,5\n2;0.25\n", "row 3: '0.25' under 'value' is not a number"),
        ("n,value\n1,0,5\n", "row 2: there are more cells than headings"),
        ("n,value\n1,nan\n", "row 2"),
        ("n,value\n1,1e999\n", "row 2"),
        ("n,value\n1,\n", "row 2: the column 'value' is empty"),
    ],
)
def test_doubtful_numbers_are_refused(file, content, said):
    with pytest.raises(FileError, match=said):
        read_series(file(content), "value")


def test_a_study_with_trials_side_by_side_and_merged_cells(workbook):
    rows = [["Part", "Appraiser", "Trial 1", "Trial 2"]]
    rows += [[None if o else p + 1, "AB"[o], *READINGS[p][o]] for p in range(2) for o in range(2)]
    assert read_study(workbook(rows)).values.tolist() == READINGS


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (STUDY + "2,b,2,1\n", "row 10: part 2, operator B, trial 2 is already in row 9"),
        (STUDY.replace("1,B,1,-1.5\n", ""), "row 4: part 1 has 1 readings by B, where most have 2"),
        (STUDY + "3,A,1,1\n3,A,2,1\n", "row 11: part 3 has no readings by B"),
    ],
)
def test_an_unbalanced_study_is_refused(file, content, said):
    with pytest.raises(FileError, match=said):
        read_study(file(content))
