"""Judging the oscillator and the execution times, with one defect for one cause."""

from bench.checks.electrical import timing
from bench.checks.electrical.diagnosis import confirmed
from bench.checks.measure import Measure
from bench.core.units import format_quantity
from bench.hardware.fixture.rig import Rig
from bench.parts.model import Part


def judge_oscillator(rig: Rig, part: Part, measure: Measure) -> bool:
    """Record `fosc`, and return False if it fails."""
    found = confirmed(
        rig, lambda: timing.oscillator(rig.ready_lcd(), part), lambda found: found.symptom(part)
    )
    if not found.trusted:
        detail = "not judged: this controller does not count the datasheet's cycles"
        return measure("fosc", found.by_short, unit="Hz", detail=detail)
    where = {"khz": round(found.by_clear.value / 1e3, 1)}
    return measure("fosc", found.by_clear, part.fosc, defect="oscillator", where=where)


def judge_execution_times(rig: Rig, part: Part, measure: Measure) -> None:
    """Record each `execution_time`. Those over their maxima make one defect."""
    times = confirmed(
        rig,
        lambda: timing.execution_times(rig.ready_lcd()),
        lambda times: timing.too_slow(rig.lcd, part, times),
    )
    slow = {}
    for name, transfer in timing.timed_transfers(rig.lcd).items():
        limit = timing.execution_limit(part, transfer)
        if not measure("execution_time", times[name], limit, at={"instruction": name}, defect=None):
            took, most = (format_quantity(s or 0.0, "s") for s in (times[name].value, limit.max))
            slow[name] = f"{name} takes {took}, and may take {most}"
    if slow:
        *others, last = slow
        also = f"; also too slow: {', '.join(others)}" if others else ""
        measure.defect("execution_time", slow[last] + also, {"instruction": last})
