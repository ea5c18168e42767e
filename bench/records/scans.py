"""The serial of a request, read from what was scanned."""

from dataclasses import replace

from bench.core.serials import MAX_SCAN, SerialRule, printable_scan
from bench.parts.catalog import PART_IDS
from bench.parts.model import Part
from bench.records.request import RunRequest, clean_label

SCANNED = "scanned"  # the key in a run's context, where the scan was more than the serial


def read_serial(scanned: str, part: Part | None, station_rule: SerialRule | None = None) -> str:
    """By the part's [serial] table, else the station's. What is no serial is a UsageError."""
    rule = (part and part.serial) or station_rule or SerialRule()
    own = [part.id, *(word for word in part.name.split()[:1] if not word.isalpha())] if part else []
    scan = clean_label("serial", printable_scan(scanned), MAX_SCAN)
    return clean_label("serial", rule.read(scan, (*PART_IDS, *own)))


def read_scan(request: RunRequest, part: Part, station_rule: SerialRule | None) -> RunRequest:
    """The request with its serial read, and the scan kept. A second call changes nothing."""
    if request.serial is None:
        return request
    scanned = printable_scan(request.scanned or request.serial)
    serial = request.serial if request.scanned else read_serial(scanned, part, station_rule)
    context = request.context | ({SCANNED: scanned} if scanned != serial else {})
    return replace(request, serial=serial, scanned=scanned, context=context)
