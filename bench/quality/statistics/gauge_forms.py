"""The readings of a gauge study, in whichever layout its form has.

Part, operator and trial each come from a column, from the readings' headings, or from a line such
as "Operator A" above a block of rows.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from bench.core.errors import FileError
from bench.core.tables import Line, NameOf, ReadOptions, Row, Sheet, Table, find_sheet, spelt_as
from bench.quality.statistics.summary_rows import is_summary

OPERATOR = (
    "operator", "appraiser", "inspector", "assessor", "tester", "op", "Prüfer", "Bediener",
    "opérateur", "操作员", "操作者", "评价人", "测量人", "检验员",
)  # fmt: skip
_PART = ("part", "sample", "serial", "piece", "Teil", "pièce", "零件", "样品", "样本")
_TRIAL = (
    "trial", "repeat", "replicate", "run", "try", "Versuch", "Wiederholung", "essai", "次数",
    "试验", "试验次数", "测量次数",
)  # fmt: skip
_VALUE = ("value", "measurement", "reading", "result", "Messwert", "Wert", "valeur", "测量值")
_AXES = {"part": _PART, "operator": OPERATOR, "trial": _TRIAL}
_HEADINGS = {
    axis: [f"{word}{end}" for word in words for end in ("", " no", " number", " id", "号", "编号")]
    for axis, words in _AXES.items()
} | {"both": [f"{one}/{other}" for one in OPERATOR for other in _TRIAL]}
_NEEDED = [
    ("part", "operator", "value"), ("operator", "trial"), ("part", "operator"), ("both",),
    ("part",), ("trial",),
]  # fmt: skip


def _one_of(words: tuple[str, ...]) -> str:
    return f"(?:{'|'.join(sorted(words, key=len, reverse=True))})"


_AN_OPERATOR = rf"{_one_of(OPERATOR)}(?![a-z])[\s:：#-]*(\w.*?)"
_A_TRIAL = (
    rf"(?:{_one_of((*_TRIAL, *_VALUE, 't'))}\W*|第)?(\d{{1,2}})(?:st|nd|rd|th|次)?(?: trial)?"
)
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_A_PART = rf"(?:{_one_of(_PART)}\W*)?(\S*\d\S*)"


@dataclass(frozen=True)
class Reading:
    part: str
    operator: str
    trial: str
    row: Row
    column: str


def read_form(
    path: Path, column: str | None, options: ReadOptions | None
) -> tuple[Table, list[Reading]]:
    name_of = spelt_as({**_HEADINGS, "value": (column,) if column else _VALUE})
    wanted = f"'part', 'operator' and {column or 'value'!r}, or that of a gauge form,"
    sheet = find_sheet(path, name_of, _NEEDED[:1] if column else _NEEDED, wanted, options)
    upper, lower, body = _header(sheet)
    names = [_name(top, below, name_of) for top, below in zip(upper, lower, strict=True)]
    titles = [f"{top} {below}".strip() for top, below in zip(upper, lower, strict=True)]
    table = sheet.table(titles, names, body)
    for name in (*_AXES, "value"):
        table.require_one(name, sheet.header[0])
    given = {axis for axis in _AXES if axis in names or ("both" in names and axis != "part")}
    columns = {"value": {}} if "value" in names else _across(table, upper, lower, given)
    if not columns or "part" not in given.union(*columns.values()):
        cause = f"no header with {wanted[:-1]}; name the readings' column with --column"
        raise FileError(path, cause, f"row {sheet.header[0]}")
    above = sheet.table([], [], sheet.above).rows
    opening = [row for row in above if _block_of(row)]
    found = _readings(table, columns, _block_of(opening[-1]) if opening else "")
    sheet.refuse_stray_cells(table, (reading.row for reading in found))
    if not found:
        raise FileError(path, "there are no readings under the header", f"row {sheet.header[0]}")
    if "value" not in columns:
        _refuse_leftovers(table, above, found, every_column=not given >= {"part", "operator"})
    _refuse_unnumbered(table, found)
    return table, found


def _refuse_leftovers(
    table: Table, above: list[Row], readings: list[Reading], *, every_column: bool
) -> None:
    """A spoilt heading would drop a part or an operator, and the study would still balance."""
    for row in above:
        if sum(bool(_FRACTION.fullmatch(cell.text)) for cell in row.cells.values()) > 2:
            raise table.error(row, "these readings have no header above them")
    keys, used, row = list(table.headings), {r.column for r in readings}, readings[0].row
    first = min(map(keys.index, used))
    for key in keys[max(0, first - 1) :] if every_column else ():
        heading = table.headings[key]
        known = key in used or key[0] != "#" or is_summary(heading.rpartition(" ")[2] or heading)
        if not known and _FRACTION.fullmatch(row[key].text):
            raise table.error(
                row, f"{heading!r} heads no part, operator or trial; rename or delete it"
            )


def _refuse_unnumbered(table: Table, readings: list[Reading]) -> None:
    for axis in ("part", "trial"):
        odd = [r for r in readings if re.fullmatch(r"\D+", getattr(r, axis))]
        if 0 < 2 * len(odd) < len(readings):
            cause = f"it could be a {axis} or a summary; number it like the others, or delete it"
            raise table.error(odd[0].row, f"{cause}: {odd[0].row}")


def _header(sheet: Sheet) -> tuple[list[str], list[str], list[Line]]:
    """An upper and a lower row of headings, of which either may be blank, and the lines below."""
    own, below = sheet.titles, [cell.text for cell in sheet.body[0][1]]
    first = next(index for index, title in enumerate(own) if title)
    filled = [text for text in own if text]
    upper, lower, body = [], own, sheet.body
    if not "".join(below[: first + 1]) and ("" in own[first:] or len(below) > len(own)):
        if not any(re.search(r"\d[.,]\d", text) for text in below):
            upper, lower, body = own, below, sheet.body[1:]
    elif len(set(filled)) < len(filled) and sheet.above:
        upper = [cell.text for cell in sheet.above[-1][1]]
    width = max(len(upper), len(lower))
    return [*upper, *[""] * width][:width], [*lower, *[""] * width][:width], body


def _name(top: str, below: str, name_of: NameOf) -> str | None:
    """ "Part" over 1 heads the first part's readings, and not a column of parts."""
    return name_of(below) if below else name_of(top)


def _across(
    table: Table, upper: list[str], lower: list[str], given: set[str]
) -> dict[str, dict[str, str]]:
    """Each column of readings, with what its heading says of part, operator and trial."""
    found: dict[str, dict[str, str]] = {}
    over = ""
    for key, top, below in zip(table.headings, upper, lower, strict=True):
        over = top or over
        if key.startswith("#") and not is_summary(below or top):
            said = _said(over if below else "", below or top, given)
            found |= {key: said} if said else {}
    return found


def _said(top: str, title: str, given: set[str]) -> dict[str, str] | None:
    def read(pattern: str, text: str) -> tuple[str, ...]:
        found = re.fullmatch(pattern, text, re.IGNORECASE)
        return found.groups() if found else ()

    by = read(_AN_OPERATOR, top) or read("([^\\W\\d].*)", top)
    if "part" not in given:
        if part := read(_A_PART, title):
            return {"part": part[0]}
    elif given >= {"part", "trial"}:
        if operator := read(_AN_OPERATOR, title) or read("([a-z])", title):
            return {"operator": operator[0]}
    elif trial := read(_A_TRIAL, title):
        return {"trial": trial[0]} | ({"operator": by[0]} if by and "operator" not in given else {})
    elif both := read(rf"{_AN_OPERATOR}[\W_]*{_A_TRIAL}", title) or read(
        rf"([a-z]|\w+?(?=[\W_]))[\W_]*{_A_TRIAL}", title
    ):
        return None if "operator" in given else {"operator": both[0], "trial": both[1]}
    return None


def _block_of(row: Row) -> str:
    """The operator, if the row is a line such as "Operator A" or "Appraiser:, A"."""
    text = " ".join(cell.text for cell in row.cells.values())
    found = re.fullmatch(_AN_OPERATOR, text, re.IGNORECASE) if len(row.cells) <= 2 else None
    return found[1] if found and not re.search(r"\d[.,]\d", text) else ""


def _readings(table: Table, columns: dict[str, dict[str, str]], operator: str) -> list[Reading]:
    """A blank label is the one above, as merged cells leave it. "a" and "A" are one operator."""
    found, above = [], {"part": "", "operator": operator, "trial": ""}
    spellings: dict[tuple[str, str], str] = {}
    for row in table.rows:
        if "value" not in columns and (block := _block_of(row)):
            above["operator"] = block
        elif _has_readings(row, columns):
            own = _labels(row)
            above |= {axis: text for axis, text in own.items() if text or axis == "trial"}
            for key, said in columns.items():
                labels = above | said
                for axis in ("part", "operator"):
                    if not labels[axis] and (axis in table.headings or "both" in table.headings):
                        raise table.error(row, f"the {axis} is empty")
                    same = axis, labels[axis].casefold()
                    labels[axis] = spellings.setdefault(same, labels[axis] or "unnamed")
                found.append(Reading(labels["part"], labels["operator"], labels["trial"], row, key))
    return [replace(reading, trial=reading.trial.rstrip(".")) for reading in found]


def _labels(row: Row) -> dict[str, str]:
    labels = {axis: row[axis].text for axis in _AXES}
    if both := re.fullmatch(r"(?:\d+\.\s+)?(\D*?)[\W_]*(\d+)", row["both"].text):
        labels |= {"operator": both[1], "trial": both[2]}
    elif row["both"].text:
        labels["operator"] = row["both"].text
    return labels


def _has_readings(row: Row, columns: dict[str, dict[str, str]]) -> bool:
    """An operator may be called Max, so that column marks a summary only if it stands alone."""
    labels = [row[axis].text for axis in ("part", "trial", "both") if row[axis].text]
    others = [cell.text for key, cell in row.cells.items() if key not in columns]
    words = [re.sub(r"^\d+\.\s+", "", text) for text in labels or others[:1]]
    if any(is_summary(word) for word in words if len(word) > 1 or word == row["trial"].text):
        return False
    if any(row[key].summary for key in columns) or (row.signs_off and not labels):
        return False
    figures = any(re.search(r"\d", row[key].text) for key in columns)
    return figures or any(re.fullmatch(r"\S*\d", text) for text in labels)
