"""CSV that a spreadsheet opens without running anything in it."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Literal

from bench.records import wording
from bench.records.exports.formulas import as_text
from bench.records.filter import RunFilter
from bench.records.model import Run
from bench.records.store import Store

Table = Literal["measurements", "defects", "runs"]

_UNIT = ("run_id", "serial", "part", "plan", "verdict", "started_at")
_RUN = (*_UNIT, "station", "nest", "lot", "rev", "operator", "purpose")
_MEASUREMENT = ("name", "at", "value", "unit", "min", "max", "uncertainty", "outcome", "marginal")
_COLUMNS: dict[Table, tuple[str, ...]] = {
    "measurements": (*_MEASUREMENT, "source", "check", "detail"),
    "defects": ("kind", "defect_class", "where", "candidates", "check", "detail"),
    "runs": ("duration_s", "retest_reason", "context", "part_hash", "software", "explanation"),
}


def chunks(
    store: Store, which: RunFilter, table: Table = "measurements", decimal_comma: bool = False
) -> Iterator[bytes]:
    """UTF-8 with the mark that Excel needs. With `decimal_comma`, semicolons separate."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=";" if decimal_comma else ",")

    def lines(rows: Iterable[Iterable[object]]) -> bytes:
        buffer.seek(0)
        buffer.truncate()
        writer.writerows(rows)
        return buffer.getvalue().encode()

    def cells(values: Iterable[object]) -> list[object]:
        return [_cell(value, decimal_comma) for value in values]

    yield codecs.BOM_UTF8 + lines([("bench", *_RUN, *_COLUMNS[table], "counts", "corrections")])
    for run in store.runs(which):
        shown = vars(run) | {"verdict": wording.outcome(run)}
        head = [wording.origin(run), *cells(shown[name] for name in _RUN)]
        tail = cells((run.counts, " | ".join(wording.remarks(run))))
        yield lines(head + cells(row) + tail for row in _rows(run, table))


def _rows(run: Run, table: Table) -> list[list[object]]:
    names = _COLUMNS[table]
    if table == "runs":
        return [[*(getattr(run, name) for name in names[:-1]), wording.explanation(run)]]
    found = [[getattr(item, name) for name in names] for item in getattr(run, table)]
    if table == "measurements" and not found:  # the run still has to show
        return [[None] * len(names)]
    return found


def _cell(value: object, decimal_comma: bool) -> object:
    match value:
        case str():
            return value and as_text(value)
        case float():
            return repr(value).replace(".", ",") if decimal_comma else value
        case bool():
            return "true" if value else "false"
        case dict():
            return as_text(wording.pairs(value)) if value else ""
        case tuple():
            return as_text(", ".join(value))
        case datetime():
            return value.isoformat(timespec="milliseconds")
    return value
