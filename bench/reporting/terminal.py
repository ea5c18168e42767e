"""A run as a table for the terminal."""

import io
from collections import Counter

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from bench.core.units import format_quantity
from bench.records import wording
from bench.records.model import Defect, Measurement, Run, Verdict

OUTCOME_STYLES = {
    "pass": "green",
    "fail": "bold red",
    "error": "bold magenta",
    "not_tested": "yellow",
    "waived": "yellow",
    "info": "dim",
}
_VERDICT_STYLES = {Verdict.PASS: "bold white on green", Verdict.FAIL: "bold white on red"}
_MEANINGS = {
    Verdict.ERROR: "The bench failed. This says nothing about the module.",
    Verdict.ABORTED: "This says nothing about the module.",
    Verdict.INCOMPLETE: "Nothing failed, but not every check was made.",
}
_MAX_DEFECTS = 12


def run_summary(run: Run) -> RenderableType:
    """The measurements, then what went wrong, then the verdict, which stays on the screen."""
    table = _measurements(run)
    lines = [*_defect_lines(run), *_gap_lines(run)]
    if run.error:
        lines.append(Text(f"{run.error.link}: {run.error.message}", style="bold"))
        if run.error.fix:
            lines.append(Text(run.error.fix))
    return Group(*([table] if table.row_count else []), *lines, Text(), *_verdict_lines(run))


def run_as_text(run: Run) -> str:
    buffer = io.StringIO()
    Console(file=buffer, width=120, color_system=None).print(run_summary(run))
    return buffer.getvalue()


def _measurements(run: Run) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Measurement", no_wrap=True)
    for heading in ("Value", "±", "Min", "Max"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("Result", no_wrap=True)
    table.add_column("Origin", max_width=28, overflow="ellipsis")
    taken = [m for m in run.measurements if m.value is not None]
    points = Counter(m.name for m in taken if m.at and m.outcome == "info")
    for m in taken:
        if not (m.at and m.outcome == "info"):
            table.add_row(*_cells(m))
    for name, count in points.items():
        table.add_row(Text(name), f"{count} points", "", "", "", Text("info", style="dim"))
    return table


def _cells(m: Measurement) -> list[Text]:
    def shown(value: float | None, digits: int = 0) -> Text:
        digits = digits or wording.digits(m)
        return Text("" if value is None else format_quantity(value, m.unit, digits))

    at = " ".join(f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in m.at.items())
    result = m.outcome.upper() if m.outcome == "fail" else m.outcome
    return [
        Text(f"{m.name} {at}".rstrip()),
        shown(m.value),
        shown(m.uncertainty or None, 2),
        shown(m.min),
        shown(m.max),
        Text(result + " (marginal)" * m.marginal, style=OUTCOME_STYLES[m.outcome]),
        Text(m.source.split(":")[0].split(";")[0], style="dim", no_wrap=True),
    ]


def _defect_lines(run: Run) -> list[Text]:
    lines = [_defect_line(defect) for defect in run.defects[:_MAX_DEFECTS]]
    if len(run.defects) > _MAX_DEFECTS:
        lines.append(Text(f"and {len(run.defects) - _MAX_DEFECTS} more defects"))
    if lines and wording.says_nothing(run):
        lines.insert(0, Text("Seen in a run that did not end soundly, so not to be trusted:"))
    return lines


def _defect_line(defect: Defect) -> Text:
    place = ", ".join(f"{key} {value}" for key, value in defect.where.items())
    others = [name for name in defect.candidates if name != defect.kind]
    return Text.assemble(
        (defect.kind, "bold red"),
        f" at {place}" if place else "",
        f": {defect.detail}",
        f" (or {', '.join(others)})" if others else "",
    )


def _gap_lines(run: Run) -> list[Text]:
    reasons: dict[str, list[str]] = {}
    for check in run.checks:
        if check.outcome == "not_tested" and not run.error:
            reasons.setdefault(check.detail, []).append(check.name)
    lines = [f"Not tested ({reason}): {', '.join(names)}" for reason, names in reasons.items()]
    lines += [f"Waived: {waiver.name} ({waiver.reason})" for waiver in run.waivers]
    return [Text(line, style="yellow") for line in lines]


def _verdict_lines(run: Run) -> list[Text]:
    passed = sum(check.outcome == "pass" for check in run.checks)
    style = _VERDICT_STYLES.get(run.verdict) if run.counts else None
    verdict = Text.assemble(
        (f" {wording.outcome(run)} ", style or "bold black on yellow"),
        (" SIMULATED" if run.simulated else "", "bold cyan"),
        f"  {run.part}  {run.serial}  {run.plan}: {passed} of {len(run.checks)} checks passed",
        f" in {run.duration_s:.1f} s" if run.duration_s is not None else "",
    )
    note = " ".join(filter(None, (_MEANINGS.get(run.verdict), f"Run {run.run_id}")))
    remarks = [Text(remark, style="bold yellow") for remark in wording.remarks(run)]
    return [verdict, *remarks, Text(note, style="dim")]
