"""A gauge study, from a spreadsheet or from the store."""

from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.core.errors import FileError, UsageError
from bench.core.serials import serial_key
from bench.core.tables import ReadOptions, Row, Table
from bench.quality.selection import one_world
from bench.quality.statistics.gauge import Study
from bench.quality.statistics.gauge_forms import Reading, read_form
from bench.records.filter import RunFilter
from bench.records.store import Store

Cells = dict[tuple[str, str], list[float]]


def read_study(path: Path, column: str | None = None, options: ReadOptions | None = None) -> Study:
    """One reading a row under `column`, or a form with parts, trials or operators side by side."""
    table, readings = read_form(path, column, options)
    numbers = table.numbers([(reading.row, reading.column) for reading in readings])
    cells: Cells = defaultdict(list)
    rows: dict[tuple[str, str], Row] = {}
    trials: dict[tuple[str, str, str], Reading] = {}
    for reading, number in zip(readings, numbers, strict=True):
        part, operator = reading.part, reading.operator
        first = trials.setdefault((part, operator, reading.trial), reading)
        if reading.trial and first is not reading:
            which = f"part {part}, operator {operator}, trial {reading.trial}"
            raise table.error(reading.row, f"{which} is already in row {first.row.number}")
        cells[part, operator].append(number)
        rows[part, operator] = reading.row
    _check_balance(table, cells, rows)
    name = table.headings.get("value", "value")
    guessed = table.guessed_encoding and not all((p + o).isascii() for p, o in cells)
    notes = ("The file's code page is unknown, so names may be misspelt; see --encoding.",)
    return replace(_study(cells), name=name, notes=notes if guessed else ())


def _check_balance(table: Table, cells: Cells, rows: dict[tuple[str, str], Row]) -> None:
    usual = Counter(map(len, cells.values())).most_common(1)[0][0]
    for (part, operator), values in sorted(cells.items(), key=lambda cell: len(cell[1])):
        if len(values) != usual:
            cause = f"part {part} has {len(values)} readings by {operator}, where most have {usual}"
            raise table.error(rows[part, operator], cause)
    operators = dict.fromkeys(operator for _, operator in cells)
    for (part, _), row in rows.items():
        for operator in operators:
            if (part, operator) not in cells:
                raise table.error(row, f"part {part} has no readings by {operator}")
    if usual < 2:
        raise FileError(table.path, "each operator must measure each part at least twice")


def _study(cells: Cells) -> Study:
    parts, operators = (tuple(dict.fromkeys(key[axis] for key in cells)) for axis in (0, 1))
    values = np.array([[cells[part, operator] for operator in operators] for part in parts])
    return Study(parts, operators, values)


def study_from_store(store: Store, which: RunFilter, name: str, by: str = "operator") -> Study:
    """From units that every operator, or with `by` every station, has run at least twice."""
    if by not in ("operator", "station"):
        raise UsageError(f"a study compares by operator or by station, not by {by!r}")
    purposes = ("production", "engineering", "reference")  # a stressed unit changes between runs
    which = replace(which, verdict=("PASS", "FAIL", "INCOMPLETE"), purpose=purposes)
    which = one_world(store, which)
    if len(parts := store.counts("part", which)) > 1:
        raise UsageError(f"these runs are of {', '.join(parts)}: choose one with --part")
    spellings: dict[str, str] = {}
    runs = {
        run.run_id: (
            spellings.setdefault(serial_key(run.serial), run.serial),
            getattr(run, by) or "unnamed",
        )
        for run in store.run_rows(which)
    }
    cells: Cells = defaultdict(list)
    last = None
    for last in store.value_rows(which, name):
        if last.run_id in runs:
            cells[runs[last.run_id]].append(last.value)
    balanced = _balanced(cells)
    if last is None or len({serial for serial, _ in balanced}) < 2:
        raise UsageError(
            f"no two units have {name!r} measured at least twice by every {by}; "
            "run the study under one --lot name, and select it with --lot"
        )
    left_out = sum(map(len, cells.values())) - sum(map(len, balanced.values()))
    notes = (f"{left_out} readings were left out to balance the study.",) if left_out else ()
    tolerance = None if last.min is None or last.max is None else last.max - last.min
    return replace(
        _study(balanced),
        name=name,
        unit=last.unit,
        tolerance=tolerance,
        simulated=bool(which.simulated),
        notes=notes,
    )


def _balanced(cells: Cells) -> Cells:
    """The first trials of the units that all who repeat any unit have repeated."""
    repeated = {key: values for key, values in cells.items() if len(values) >= 2}
    operators = {operator for _, operator in repeated}
    times_seen = Counter(serial for serial, _ in repeated)
    whole = {key: v for key, v in repeated.items() if times_seen[key[0]] == len(operators)}
    trials = min(map(len, whole.values()), default=0)
    return {key: values[:trials] for key, values in whole.items()}
