"""Studies as they are laid out on the usual forms give the same readings as a plain list."""

from pathlib import Path

import numpy as np
import pytest

from bench.core.errors import FileError
from bench.quality.statistics.series import read_series
from bench.quality.statistics.studies import read_study
from tests.quality.support import command
from tests.quality.test_packing_lists import as_csv, as_xlsx
from tests.support import SHARED, require

# By part, operator and trial.
VALUES = np.arange(24).reshape(4, 2, 3) + 0.5
PARTS, OPERATORS, TRIALS = range(4), range(2), range(3)


def cells(values):
    return ",".join(map(str, np.ravel(values)))


def by_trial(first, summaries=""):
    """Parts across. `first` gives a row's labels from its operator's name and its trial."""
    return "|".join(
        "|".join(f"{first('AB'[o], t + 1)},{cells(VALUES[:, o, t])},9" for t in TRIALS) + summaries
        for o in OPERATORS
    )


def merged(name, trial):
    return f"{name * (trial == 1)},{trial}"


BY_PART = "|".join(f"{p + 1},{cells(VALUES[p])}" for p in PARTS)
SIDE_BY_SIDE = "|".join(
    f"{p + 1},{'AB'[o]},{cells(VALUES[p, o])},9,2" for o in OPERATORS for p in PARTS
)
FORMS = {
    "plural headings": "Parts,Operators,Measurement|"
    + "|".join(f"{p + 1},{'AB'[o]},{v}" for p in PARTS for o in OPERATORS for v in VALUES[p, o])
    + "|Average,,9|,Range,9",
    "parts across": "Appraiser,Trial,1,2,3,4,Average|"
    + by_trial(merged, "|,Average,9,9,9,9,9|,Range,2,2,2,2,2")
    + "|Part average,,9,9,9,9,9",
    "parts under one heading": "Gauge:,DMM|Appraiser,Trial #,PART,,,,AVERAGE|,,1,2,3,4,|"
    + by_trial(merged),
    "parts by name": "Operator,Run,Part 1,Part 2,Part 3,Part 4,Mean|" + by_trial(merged),
    "in Chinese": "评价人,试验次数,零件1,零件2,零件3,零件4,平均值|"
    + by_trial(merged, "|,均值,9,9,9,9,9|,极差,2,2,2,2,2"),
    "appraiser and trial in one column": "Appraiser/Trial #,1,2,3,4,Average|"
    + by_trial(lambda name, t: f"{name * (t == 1)} {t}", "|Average,9,9,9,9,9"),
    "a block for each operator": "|".join(
        f"Operator {'AB'[o]}|Trial,1,2,3,4|"
        + "|".join(f"{t + 1},{cells(VALUES[:, o, t])}" for t in TRIALS)
        for o in OPERATORS
    ),
    "blocks of parts": "|".join(
        f"Appraiser:,{'AB'[o]}|Part,Trial 1,Trial 2,Trial 3|"
        + "|".join(f"{p + 1},{cells(VALUES[p, o])}" for p in PARTS)
        for o in OPERATORS
    ),
    "trials across": "Part,Operator,Trial 1,Trial 2,Trial 3,Average,Range|" + SIDE_BY_SIDE,
    "trials by number": "Sample No.,Inspector,1st,2nd,3rd,Mean,R|" + SIDE_BY_SIDE,
    "operators over trials": "Part,Operator A,,,Operator B,,|,1,2,3,1,2,3|" + BY_PART,
    "operators above the header": ",A,,,B,,|Part," + "Trial 1,Trial 2,Trial 3," * 2 + "|" + BY_PART,
    "operator and trial in a heading": "Part,A1,A2,A3,B1,B2,B3|" + BY_PART + "|Mean" + ",9" * 6,
    "spelt out in a heading": "Part,"
    + ",".join(f"Operator {o} Trial {t}" for o in "AB" for t in "123")
    + "|"
    + BY_PART,
    "operators across": "Part,Trial,Operator A,Operator B|"
    + "|".join(f"{p + 1},{t + 1},{cells(VALUES[p, :, t])}" for p in PARTS for t in TRIALS),
}


@pytest.mark.parametrize("saved", [as_csv, as_xlsx])
@pytest.mark.parametrize("form", FORMS)
def test_a_gauge_form(form, saved):
    study = read_study(saved(FORMS[form]))
    assert (study.parts, study.operators) == (("1", "2", "3", "4"), ("A", "B"))
    assert study.values.tolist() == VALUES.tolist()


def test_an_operator_may_be_called_max():
    text = FORMS["plural headings"].replace(",B,", ",Max,")
    assert read_study(as_csv(text)).operators == ("A", "Max")


def test_measurements_side_by_side_are_not_taken_for_operators():
    with pytest.raises(FileError, match="--column"):
        read_study(as_csv("Part,Trial,idd,vdd|1,1,3,5|1,2,3,5|2,1,4,5|2,2,4,5"))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("Trial,1,", "Trial,?,", "heads no part"), ("|,Average", "|,Keskiarvo", "trial or a summary")],
)
def test_no_column_or_row_of_a_form_is_dropped_or_added_unseen(old, new, said):
    with pytest.raises(FileError, match=said):
        read_study(as_csv(FORMS["parts across"].replace(old, new)))


UNITS = "SN1,1.5|SN2,2.5|SN3,3.5|SN4,4.5"


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        (f"Unit,idd|{UNITS}|Average,3|Std. dev.,1.3|Min,1.5|Max,4.5|Cpk,1|n,4", (None, None)),
        (f"Unit,idd|USL,9|Nominal,3|Lower limit,0.5|{UNITS}", (0.5, 9)),
        (f"编号,idd|单位,mA|规格上限,9|{UNITS}|平均值 Mean,3|标准差,1.3|检验员：王五", (None, 9)),
        (f"Unit,idd|,(mA)|{UNITS}||Measured at 25 degrees by QC,", (None, None)),
        ("Operator,idd|Max,1.5|Min,2.5|Max,3.5|Min,4.5", (None, None)),
        ("idd,Note|1.5,|2.5,retested|3.5,|4.5,|3,Average", (None, None)),
    ],
)
def test_summaries_and_limits_are_not_units(text, limits):
    column = read_series(as_csv(text), "idd")
    assert (list(column.values), (column.low, column.high)) == ([1.5, 2.5, 3.5, 4.5], limits)


@pytest.mark.parametrize(
    ("text", "high"),
    [
        (f"Unit,idd|{UNITS}|count,4|25%,2|50%,3|75%,4|max,4.5", None),
        (f"Unit,idd|{UNITS}|Q1,2|Q3,4|P95,4.4", None),
        ("Unit,idd|P3,1.5|P4,2.5|P5,3.5|P6,4.5", None),
        ("Lot,Unit,idd|L7,1,1.5|L7,2,2.5|L7,3,3.5|L7,4,4.5|L7,Average,3|L7,USL,6", 6),
    ],
)
def test_quantiles_and_summaries_beside_a_lot_are_not_units(text, high):
    column = read_series(as_csv(text), "idd")
    assert (list(column.values), column.high) == ([1.5, 2.5, 3.5, 4.5], high)


def test_a_formula_over_the_units_is_not_one():
    assert list(read_series(as_xlsx("idd|1|3|=AVERAGE(B2:B3)"), "idd").values) == [1, 3]


@pytest.mark.parametrize("row", ["Keskiarvo,3", ",3", "Mean of 4,3", "Avg lot 1,3|U9,5"])
def test_a_row_that_may_be_a_summary_is_refused(row):
    with pytest.raises(FileError, match="row 6: it could be a unit or a summary"):
        read_series(as_csv(f"Unit,idd|{UNITS}|{row}"), "idd")


def test_a_figure_set_apart_below_a_bare_column_is_refused():
    with pytest.raises(FileError, match="row 23: it stands apart"):
        read_series(as_csv("idd|" + "1|3|" * 10 + "|2"), "idd")


def test_the_shared_studies():
    folder = Path(SHARED, "cases", "studies")
    require(folder.is_dir(), "the shared studies are missing")
    for name, high in (("footer_rows.csv", None), ("limit_rows.csv", 450)):
        [found] = command("stats", "capability", folder / name, "--column", "idd")[1][
            "measurements"
        ]
        assert (found["n"], found["max"]) == (30, high)
    form, plain = (read_study(folder / f"grr_{n}.csv") for n in ("aiag_form", "plural_headings"))
    assert form.values.shape == (5, 3, 3)
    assert form.values.tolist() == plain.values.tolist()
