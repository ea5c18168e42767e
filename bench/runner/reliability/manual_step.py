"""One step that the operator gives: vibration, or an oven that the bench cannot read.

The bench times it, and credits a stretch only once the operator has vouched for it.
"""

from dataclasses import replace

from bench.core.units import format_quantity
from bench.quality.reliability.bands import band_of
from bench.quality.reliability.model import Exposure
from bench.records.request import Question
from bench.runner.reliability.campaign_log import ENTRY_S, CampaignLog, Entry, Monitor

STRETCH_S = 24 * 3600.0


def guide(log: CampaignLog, monitor: Monitor, exposure: Exposure, place: tuple[int, int]) -> None:
    operator, credited = log.equipment.operator, log.campaign.credited
    start, held = _wording(log, monitor, exposure)
    while (left := exposure.seconds - credited[place]) > 0 and not monitor.failed:
        stretch = min(left, STRETCH_S)
        span = format_quantity(stretch, "s")
        operator.instruct(Question("stress_start", f"{start} The bench then times {span}."))
        entries = _wait(log, monitor, stretch, exposure.celsius)
        question = Question("stress_held", f"{held} for the whole of that time?")
        if not all(operator.checklist(f"The {span} are over", [question])):
            log.excursion("not_vouched_for", entries[0].since, "the operator said it did not hold")
            continue
        for entry in entries:
            _enter(log, place, monitor.serial, entry)


def rest(log: CampaignLog, place: tuple[int, int]) -> None:
    """Recovery in the room, which needs nobody's word."""
    text = "Take the units out of the stress, and leave them in the room."
    log.equipment.operator.instruct(Question("stress_rest", text))
    while (left := log.campaign.terms.recovery_s - log.campaign.credited[place]) > 0:
        [entry] = _wait(log, Monitor(log, None), min(left, ENTRY_S))
        _enter(log, place, None, entry)


def _enter(log: CampaignLog, place: tuple[int, int], serial: str | None, entry: Entry) -> None:
    until = entry.since + entry.credited_s
    log.write("logged", t=until, turn=place[0], step=place[1], serial=serial, **entry.to_json())


def _wording(log: CampaignLog, monitor: Monitor, exposure: Exposure) -> tuple[str, str]:
    if exposure.celsius is None:
        return f"{exposure.instruction} Start that now.", "Did it run as asked"
    band = band_of(exposure, log.campaign.terms, log.campaign.part)
    band = replace(band, celsius=band.powered or band.celsius)
    start = f"Bring the units to {band}, and wait until they are there."
    if monitor.serial:
        start += f" Set the oven's own cut-out: the bench will power {monitor.serial} on your word."
    return start, f"Does the oven's record show {band}"


def _wait(
    log: CampaignLog, monitor: Monitor, seconds: float, celsius: float | None = None
) -> list[Entry]:
    """The unit is off again before anyone is asked anything."""
    entries: list[Entry] = []
    monitor.switch_on(celsius)
    while not entries or (seconds > 0 and not monitor.failed):
        entry, part = Entry(log.now()), min(seconds, ENTRY_S)
        if not monitor.failed:
            log.equipment.clock.sleep(part)
            entry.credited_s, entry.powered_s = part, part * monitor.on
            entry.amps = monitor.probe()
        entries.append(entry)
        seconds -= part
    monitor.switch_off()
    return entries
