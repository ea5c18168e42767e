"""The rows of a study's sheet that are not units: limits, summaries and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, pairwise, takewhile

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
_QUANTILE = re.compile(r"\d\d?(?:\.\d+)? ?%|Q[1-3]|P(?:0?[15]|[27]5|[159]0|9[59])|n ?= ?\d+", re.I)


def is_summary(label: str) -> bool:
    return any(_SUMMARY.fullmatch(word) for word in _words(label)) or bool(TOTAL.search(label))


def limit_named(label: str) -> str | None:
    """ "low" or "high". A row headed Min or Max could as well be the least value, so it is not."""
    sides = (s for s, words in _LIMITS.items() for w in _words(label) if re.fullmatch(words, w))
    return next(sides, None)


def _words(label: str) -> list[str]:
    return [fold_heading(piece) for piece in (label, *languages(label))]


def labels_of(table: Table, values: Sequence[str]) -> list[str]:
    """Each row's first cell that is neither a reading nor the operator, who may be called Max.

    A lot or a date may stand before it, so a summary's name in a column of numbers comes first.
    """
    numbered = [
        key
        for key in takewhile(lambda key: key not in values, table.headings)
        if key != "operator"
        and 2 * sum("9" in shape(row[key].text) for row in table.rows) > len(table.rows)
    ]

    def label(row: Row) -> str:
        named = (key for key in numbered[1:] if is_summary(row[key].text))
        keys = (key for key in row.cells if key not in values and key != "operator")
        return row[next(chain(named, keys), "")].text

    return list(map(label, table.rows))


def unit_rows(table: Table, values: Sequence[str]) -> list[Row]:
    """A row at the head or the foot that is unlike the units, and is no known summary, is refused.

    `values` are the columns of readings.
    """

    def figures(row: Row) -> bool:
        return any(re.search(r"\d", row[column].text) for column in values)

    labels = dict(zip(map(id, table.rows), labels_of(table, values), strict=True))
    shapes = Counter(map(shape, labels.values()))
    quantiles = Counter(shape(label) for label in labels.values() if _QUANTILE.fullmatch(label))

    def is_quantile(label: str) -> bool:
        """Units may be called P1, P2 and so on, and then P5 is one of them."""
        return 0 < quantiles[shape(label)] == shapes[shape(label)] < len(labels) / 2

    rows = [
        row
        for row in table.rows
        if not (row.signs_off and not re.fullmatch(r"[\d\W]+", row.first))
        and not any(row[column].summary for column in values)
        and not _named_summary(row, labels[id(row)], table)
        and not is_quantile(labels[id(row)])
    ]
    while rows and not figures(rows[-1]) and _is_note(rows[-1]):
        rows.pop()
    if rows and not figures(rows[0]) and _is_note(rows[0]):  # such as the unit, under the heading
        rows.pop(0)
    _refuse_strangers(table, rows, [labels[id(row)] for row in rows])
    return rows


def _named_summary(row: Row, label: str, table: Table) -> bool:
    """A single letter, such as N or R, may name a unit among A, B and C."""
    label = label or row["operator"].text * ("part" in table.headings)
    if len(label) == 1 and label.isascii():
        return is_summary(label) and any(re.search(r"\d", r.first) for r in table.rows[:3])
    return is_summary(label) and not (label == row["operator"].text and row["part"].text)


def _is_note(row: Row) -> bool:
    """Not a unit's number, nor what a spreadsheet leaves of a lost reading."""
    return not re.fullmatch(r"\S*\d|nan|inf|#\S*", row.first, re.IGNORECASE)


def _refuse_strangers(table: Table, rows: list[Row], labels: list[str]) -> None:
    """Where the units are numbered, a row at either end that is not may be a summary."""
    shapes = Counter(map(shape, labels))

    def starts_as_summary(label: str) -> bool:
        word = re.split(r"[\W\d]", label)[0]  # as in "Mean of 30" or "Mean + 3 s"
        return len(word) > 2 and is_summary(word) and 2 * shapes[shape(label)] < len(labels)

    gaps = [row for above, row in pairwise(rows) if row.number > above.number + 1]
    if not any(labels) and len(gaps) == 1 and len(rows) > 12 and gaps[0] in rows[-4:]:
        raise table.error(gaps[0], "it stands apart, and could be a summary; name it, or delete it")
    numbered = ["9" in shape(label) and not starts_as_summary(label) for label in labels]
    if sum(numbered) < max(3, len(rows) / 2):
        return
    first, last = numbered.index(True), len(rows) - numbered[::-1].index(True)
    at_the_ends = all(numbered[first:last])
    for index, row in enumerate(rows):
        if starts_as_summary(labels[index]) or (at_the_ends and not first <= index < last):
            cause = "it could be a unit or a summary; number it like the units, or delete it"
            raise table.error(row, f"{cause}: {row}")
