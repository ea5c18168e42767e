"""A packing list gives its true size, or is refused with the reason."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

from bench.core.errors import FileError
from bench.quality.lots.packing import read_packing_list
from tests.quality.packing_lists import HEAD, READ, REFUSED, TEN
from tests.support import SHARED, require


def as_csv(text):
    Path("list.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return Path("list.csv")


def as_xlsx(text, change=lambda sheet: None):
    book = openpyxl.Workbook()
    lines = io.StringIO(text.replace("|", "\n"))
    for row in csv.reader(lines, delimiter=";" if "Karton;" in text else ","):
        numbers = (int(c) if c.isdecimal() and c == str(int(c)) else c or None for c in row)
        book.active.append([None, *numbers])
    change(book.active)
    book.save("list.xlsx")
    return Path("list.xlsx")


@pytest.mark.parametrize("saved", [as_csv, as_xlsx])
@pytest.mark.parametrize("name", READ)
def test_the_true_size(name, saved):
    size, text = READ[name]
    listed = read_packing_list(saved(text))
    assert listed.size == size
    assert len(set(listed.serials)) in (0, size)


@pytest.mark.parametrize("name", REFUSED)
def test_a_doubtful_list_is_refused(name):
    said, text = REFUSED[name]
    with pytest.raises(FileError) as caught:
        read_packing_list(as_csv(text))
    assert [words for words in said if words not in str(caught.value)] == [], str(caught.value)


def test_the_shared_lists():
    files = sorted((SHARED / "cases" / "packing-lists").glob("*.csv"))
    require(files, "the shared packing lists are missing")
    for file in files:
        item = "lcd" if "mixed" in file.name else None
        assert read_packing_list(file, item=item).size == int(file.name.split("_")[0]), file.name


def test_a_range_gives_its_serials():
    serials = read_packing_list(as_csv("Serial|L7-098~101|L7-200")).serials
    assert serials == ("L7-098", "L7-099", "L7-100", "L7-101", "L7-200")


def test_it_says_how_the_size_was_reached():
    assert read_packing_list(as_csv(f"{HEAD}|{TEN}|,,500")).how == (
        "list.csv lists 500 units: the sum of 'Qty', in rows 2 to 11.",
        "Checked against the total in row 12 (500).",
        "Not counted: row 12 (500).",
    )


def test_a_size_chooses_between_readings_and_makes_up_none():
    file = as_csv(f"{HEAD}|1-10,LCD,50")
    assert [read_packing_list(file, size=size).size for size in (50, 500)] == [50, 500]
    with pytest.raises(FileError, match="50 units"):
        read_packing_list(file, size=400)


def test_a_size_confirms_a_doubtful_reading_and_no_other():
    file = as_csv("Description,Qty,VPE|LCD,500,50")
    assert read_packing_list(file, size=500).size == 500
    with pytest.raises(FileError, match="'VPE'"):
        read_packing_list(file, size=50)


def test_totals_of_lots_and_of_the_list_are_both_checked():
    text = "Lot,Qty|L1,50|,50|Total,100|L2,30|,40|Total,70|Grand total,{}"
    assert read_packing_list(as_csv(text.format(170)), "L2").size == 70
    with pytest.raises(FileError, match="total is 171"):
        read_packing_list(as_csv(text.format(171)), "L2")


def test_hidden_rows_are_a_second_reading():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    with pytest.raises(FileError, match=r"450 units.*hidden.*500 units"):
        read_packing_list(as_xlsx(f"{HEAD}|{TEN}", hide))


def test_a_formula_over_the_rows_is_a_total():
    assert read_packing_list(as_xlsx("Qty|50|50|=SUM(B2:B3)")).size == 100


@pytest.mark.parametrize("heading", ["Description", "Part No"])
def test_a_second_row_that_names_goods_is_not_taken_for_the_total_of_the_first(heading):
    with pytest.raises(FileError, match=r"250 units.*or 500 units"):
        read_packing_list(as_csv(f"Item,{heading},Qty|A,LCD 1602,250|2,LCD 1602,250"))
