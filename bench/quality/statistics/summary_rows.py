"""The rows of a study's sheet that are not units: limits, summaries and notes."""

import re
from collections import Counter
from collections.abc import Sequence

from bench.core.tables import TOTAL, Row, Table, fold_heading, languages, shape

_LIMITS = {
    "low": r"lsl|ltl|ugw|lower(?:spec\w*|tol\w*)?(?:limit)?|(?:spec|limit)min|min(?:spec|limit)"
    r"|(?:规格|公差)?下限值?",
    "high": r"usl|utl|ogw|upper(?:spec\w*|tol\w*)?(?:limit)?|(?:spec|limit)max|max(?:spec|limit)"
    r"|(?:规格|公差)?上限值?",
}
_SUMMARY = re.compile(
    r"(?:part|grand|overall|sample|process)?(?:average|avg|ave|mean|median|range|xbar|rbar|x|r"
    r"|std?dev\w*|standarddeviation|std|sd|s|σ|[36]?sigma|[36]σ|var(?:iance)?|cv"
    r"|m(?:in|ax)(?:imum)?|count|n|size|[cp]p[klum]?|[ul]cl|nominal|target|typ(?:ical)?"
    r"|spec\w*|limits?|tol(?:erance)?|units?|result|judge?ment)(?:value)?"
    r"|mittel(?:wert)?|standardabweichung|spannweite|soll(?:wert)?|moyenne"
    r"|总?(?:平均|均)值?|标准[偏]?差|最[大小]值?|极差|中位数|(?:标称|目标|中心|规格)值?|公差|单位|判定"
    f"|{_LIMITS['low']}|{_LIMITS['high']}"
)


def is_summary(label: str) -> bool:
    return any(_SUMMARY.fullmatch(word) for word in _words(label)) or bool(TOTAL.search(label))


def limit_named(label: str) -> str | None:
    """ "low" or "high". A row headed Min or Max could as well be the least value, so it is not."""
    sides = (s for s, words in _LIMITS.items() for w in _words(label) if re.fullmatch(words, w))
    return next(sides, None)


def _words(label: str) -> list[str]:
    return [fold_heading(piece) for piece in (label, *languages(label))]


def label_of(row: Row, values: Sequence[str]) -> str:
    """The first cell that is neither a reading nor the operator, who may well be called Max."""
    keys = (key for key in row.cells if key not in values and key != "operator")
    return row[next(keys, "")].text


def unit_rows(table: Table, values: Sequence[str]) -> list[Row]:
    """A row at the head or the foot that is unlike the units, and is no known summary, is refused.

    `values` are the columns of readings.
    """

    def figures(row: Row) -> bool:
        return any(re.search(r"\d", row[column].text) for column in values)

    rows = [
        row
        for row in table.rows
        if not (row.signs_off and not re.fullmatch(r"[\d\W]+", row.first))
        and not any(row[column].summary for column in values)
        and not _named_summary(row, values, table)
    ]
    while rows and not figures(rows[-1]) and _is_note(rows[-1]):
        rows.pop()
    if rows and not figures(rows[0]) and _is_note(rows[0]):  # such as the unit, under the heading
        rows.pop(0)
    _refuse_strangers(table, rows, values)
    return rows


def _named_summary(row: Row, values: Sequence[str], table: Table) -> bool:
    """A single letter, such as N or R, may name a unit among A, B and C."""
    label = label_of(row, values) or row["operator"].text * ("part" in table.headings)
    if len(label) == 1 and label.isascii():
        return is_summary(label) and any(re.search(r"\d", r.first) for r in table.rows[:3])
    return is_summary(label) and not (label == row["operator"].text and row["part"].text)


def _is_note(row: Row) -> bool:
    """Not a unit's number, nor what a spreadsheet leaves of a lost reading."""
    return not re.fullmatch(r"\S*\d|nan|inf|#\S*", row.first, re.IGNORECASE)


def _refuse_strangers(table: Table, rows: list[Row], values: Sequence[str]) -> None:
    """Where the units are numbered, a row at either end that is not may be a summary."""
    labels = [label_of(row, values) for row in rows]
    shapes = Counter(map(shape, labels))

    def is_numbered(label: str) -> bool:
        word = re.split(r"[\W\d]", label)[0]  # as in "Mean of 30" or "Mean + 3 s"
        summary = len(word) > 2 and is_summary(word) and 2 * shapes[shape(label)] < len(labels)
        return "9" in shape(label) and not summary

    numbered = list(map(is_numbered, labels))
    if sum(numbered) < max(3, len(rows) / 2):
        return
    first, last = numbered.index(True), len(rows) - numbered[::-1].index(True)
    if all(numbered[first:last]):
        for row in (*rows[:first], *rows[last:]):
            cause = "it could be a unit or a summary; number it like the units, or delete it"
            raise table.error(row, f"{cause}: {row}")
