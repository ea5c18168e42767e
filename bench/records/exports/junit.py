"""JUnit XML: a suite for each run, a case for each check, and one more for the verdict."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC
from xml.etree.ElementTree import Element, SubElement, tostring

from bench.records import wording
from bench.records.filter import RunFilter
from bench.records.model import Run
from bench.records.store import Store

_TAGS = {"failed": "failure", "broken": "error", "skipped": "skipped"}
_PROPERTIES = ("run_id", "serial", "part", "plan", "verdict", "lot", "rev", "operator", "software")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def chunks(store: Store, which: RunFilter) -> Iterator[bytes]:
    name = "lcdbench SIMULATED" if which.simulated else "lcdbench"
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="{name}">\n'.encode()
    for run in store.runs(which):
        yield _NOT_XML.sub("\ufffd", tostring(_suite(run), encoding="unicode")).encode() + b"\n"
    yield b"</testsuites>\n"


def _suite(run: Run) -> Element:
    name = f"{'SIMULATED ' * run.simulated}{run.part}.{run.plan}.{run.serial}"
    suite = Element("testsuite", name=name, hostname=run.station, time=f"{run.duration_s or 0:.3f}")
    suite.set("timestamp", f"{run.started_at.astimezone(UTC):%Y-%m-%dT%H:%M:%S}")
    properties = SubElement(suite, "properties")
    SubElement(properties, "property", name="bench", value=wording.origin(run))
    for key in _PROPERTIES:
        if value := wording.outcome(run) if key == "verdict" else getattr(run, key):
            SubElement(properties, "property", name=key, value=str(value))
    for remark in wording.remarks(run):
        SubElement(properties, "property", name="correction", value=remark)
    counts: Counter[str] = Counter()

    def case(title: str, seconds: float, standing: str, reasons: list[str]) -> Element:
        element = SubElement(suite, "testcase", classname=name, name=title, time=f"{seconds:.3f}")
        counts[standing] += 1
        if standing != "passed":
            note = SubElement(element, _TAGS[standing], message=reasons[0] if reasons else standing)
            note.text = "\n".join(reasons)
        return element

    for check in run.checks:
        standing = wording.standing(run, check.outcome)
        element = case(check.name, check.duration_s, standing, wording.findings(run, check))
        if readings := [wording.reading(m) for m in run.measurements if m.check == check.name]:
            SubElement(element, "system-out").text = "\n".join(readings)
    reason = f"{wording.outcome(run)}. {wording.explanation(run)}"
    case("verdict", 0.0, wording.verdict_standing(run), [reason])
    suite.set("tests", str(counts.total()))
    for key, counted in (("failures", "failed"), ("errors", "broken"), ("skipped", "skipped")):
        suite.set(key, str(counts[counted]))
    return suite
