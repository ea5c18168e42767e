"""The six points on which a customer approves a sample, after the JHB1602I sheet's form."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from bench.core.errors import UsageError
from bench.core.files import fold_key, suggest
from bench.core.serials import serial_key
from bench.quality.lots.model import Lot, record
from bench.records.model import Run
from bench.records.request import MAX_NOTE, clean_label
from bench.records.store import Store

# Each point has its question and the checks that bear on it.
POINTS = {
    "function": (
        "Does the controller do as it is told?",
        ("initialisation", "bus_lines", "busy_flag", "ram", "four_bit", "instructions",
         "power_on_reset", "pull_ups"),
    ),
    "drive_conditions": (
        "Does it work at the stated supply, current and timing?",
        ("power_up", "logic_current", "supply_margins", "oscillator", "execution_times",
         "bus_timing"),
    ),
    "display_mode": (
        "Are contrast, colour, response and cursor as specified?",
        ("contrast", "colour", "response_time", "display_modes"),
    ),
    "viewing_angle": ("Can it be read from the specified direction?", ()),
    "backlight": ("Is it lit evenly at its rated drive?", ("backlight", "backlight_uniformity")),
    "displayed_pattern": (
        "Are the dots and characters whole and unblemished?",
        ("dots", "text", "rom", "appearance"),
    ),
}  # fmt: skip


def sign_off(
    store: Store,
    lot: Lot,
    *,
    operator: str,
    station: str,
    good: Collection[str] = (),
    not_good: Collection[str] = (),
    conclusion: str | None = None,
) -> None:
    """Record a person's answers. They stand beside the sampling decision and never change it."""
    answers = {_point(name): "OK" for name in good}
    for name in map(_point, not_good):
        if answers.setdefault(name, "NG") != "NG":
            raise UsageError(f"{name} is given as both good and not good")
    if not answers and conclusion is None:
        raise UsageError(f"give a conclusion, or an answer for any of {', '.join(POINTS)}")
    data = {
        "operator": clean_label("operator", operator),
        "answers": answers,
        "conclusion": conclusion and clean_label("conclusion", conclusion, MAX_NOTE),
    }
    record(store, lot, "signed", station, data)


def _point(written: str) -> str:
    if fold_key(written) not in POINTS:
        raise UsageError(f"unknown point {written!r}: {suggest(written, POINTS)}")
    return fold_key(written)


def checklist(lot: Lot, runs: Iterable[Run]) -> dict[str, Any]:
    """What the bench found on each point in these runs, and each point's latest sign-off."""
    failed: dict[str, set[str]] = defaultdict(set)
    passed: dict[str, set[str]] = defaultdict(set)
    for run in runs:
        for point, (_, checks) in POINTS.items():
            outcomes = {check.outcome for check in run.checks if check.name in checks}
            if "fail" in outcomes:
                failed[point].add(serial_key(run.serial))
            elif outcomes - {"waived"} == {"pass"}:
                passed[point].add(serial_key(run.serial))
    signed: dict[str, Any] = {}
    conclusion = None
    for event in lot.sign_offs:
        data: dict[str, Any] = event.data
        by = {"operator": data["operator"], "at": event.at.isoformat()}
        signed |= {point: {"answer": answer, **by} for point, answer in data["answers"].items()}
        conclusion = {"text": data["conclusion"], **by} if data["conclusion"] else conclusion
    points = [
        {
            "point": point,
            "question": question,
            "by_bench": bool(checks),
            "passed": len(passed[point] - failed[point]),
            "failed": len(failed[point]),
            "signed": signed.get(point),
        }
        for point, (question, checks) in POINTS.items()
    ]
    return {"points": points, "conclusion": conclusion}
