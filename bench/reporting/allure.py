"""Allure results, written from the record so that they cannot disagree with it.

Each check is a test, and one more test carries the verdict. A test's identity includes the serial,
since Allure folds tests of one identity into retries.
"""

import hashlib
import json
import mimetypes
import shutil
from pathlib import Path
from typing import Any

from allure_commons import model2
from allure_commons.logger import AllureFileLogger

from bench.core.serials import serial_key
from bench.records import folders, wording
from bench.records.model import CheckResult, Measurement, Run

FOLDER = "allure-results"
VERDICT = "verdict"
NOTES = "allure-notes"  # the attachment with the steps and labels of a user's test
_SUITES = ("parentSuite", "suite")
_FAILURES = {
    "electrical": "Module: electrical",
    "contrast": "Module: contrast and backlight",
    "rainbow": "Module: colour",
    "spot|pixel|bubble": "Module: cosmetic",
    "glass|dimension": "Module: mechanical",
}
# The first that matches wins. A failed check's message starts with its first defect's class.
CATEGORIES: list[dict[str, Any]] = [
    {"name": name, "matchedStatuses": [status], "messageRegex": rf"^{start}[\s\S]*"}
    for name, status, start in (
        *((name, "failed", rf"\[({classes})\]") for classes, name in _FAILURES.items()),
        ("Units that failed", "failed", "FAIL"),
        ("Module: other", "failed", r"(?!FAIL|\[)"),
        ("Incomplete runs", "broken", "INCOMPLETE"),
        ("Bench errors and stopped runs", "broken", "(?!INCOMPLETE)"),
        ("Not tested or waived", "skipped", ""),
    )
]


def write_results(run: Run, reports: Path) -> Path:
    """Write the run's own results folder, in place of any earlier one, and return it."""
    folder = folders.run_folder(reports, run.run_id) / FOLDER
    shutil.rmtree(folder, ignore_errors=True)
    write_tests(run, reports, folder)
    write_common(folder, environment(run))
    return folder


def write_tests(run: Run, reports: Path, folder: Path, *, files: bool = True) -> None:
    logger = AllureFileLogger(folder)
    attached = _link_files(run, reports, folder) if files else {}
    notes = {
        a.check: folders.attachment_file(reports, a) for a in run.attachments if a.name == NOTES
    }
    for name, result in results(run).items():
        result.attachments = attached.get(name, [])
        for step in result.steps:  # a measurement has no time of its own
            step.start = step.stop = result.stop
        if file := notes.get(name):
            _add_notes(result, json.loads(file.read_bytes()))
        logger.report_result(result)


def _add_notes(result: Any, notes: dict[str, Any]) -> None:
    """A user's feature takes the place of ours. The suites stay, since they name the unit."""
    own = [label for label in notes.pop("labels", []) if label["name"] not in _SUITES]
    named = {label["name"] for label in own} - {"tag"}
    result.labels = [label for label in result.labels if label.name not in named] + own
    result.steps = notes.pop("steps", []) + result.steps
    result.parameters += notes.pop("parameters", [])
    for key, value in notes.items():
        setattr(result, key, value)


def write_common(folder: Path, properties: dict[str, str]) -> None:
    (folder / "categories.json").write_text(json.dumps(CATEGORIES), encoding="utf-8")
    # A properties file escapes text as JSON does, but for the quotes.
    lines = [f"{key}={json.dumps(text)[1:-1]}\n" for key, text in properties.items()]
    (folder / "environment.properties").write_text("".join(lines), encoding="utf-8")


def environment(run: Run) -> dict[str, str]:
    properties = {
        "Bench": wording.origin(run),
        "Station": f"{run.station}, nest {run.nest}",
        "Part": run.part,
        "Plan": run.plan,
        "Part_file_hash": run.part_hash,
        "Software": run.software,
    }
    for instrument in run.instruments:
        properties[instrument.role.capitalize()] = f"{instrument.model} {instrument.serial}".strip()
    return properties


def results(run: Run) -> dict[str, Any]:
    """The run's tests, by the name of their check."""
    checks = {check.name: _check_result(run, check) for check in run.checks}
    return {VERDICT: _verdict_result(run), **checks}


def _hash(*words: str) -> str:
    text = "\n".join(words).encode("utf-8", "replace")
    return hashlib.md5(text, usedforsecurity=False).hexdigest()


def _result(run: Run, name: str, title: str, started_s: float, duration_s: float) -> Any:
    start = round((run.started_at.timestamp() + started_s) * 1000)
    mark = "SIMULATED " if run.simulated else ""
    suites = (f"{mark}{run.part} {run.plan}", f"{mark}{run.serial}")
    case = _hash(suites[0], name)
    particulars = {"run": run.run_id, "lot": run.lot, "rev": run.rev, "operator": run.operator}
    labels = {"parentSuite": suites[0], "suite": suites[1], "host": run.station}
    labels |= {"thread": f"nest {run.nest}", "framework": "pytest", "feature": title}
    return model2.TestResult(
        uuid=_hash(run.run_id, name),
        name=title,
        fullName=f"{run.part}.{run.plan}.{name}",
        testCaseId=case,
        historyId=_hash(case, serial_key(run.serial)),
        titlePath=list(suites),
        stage="finished",
        start=start,
        stop=start + round(duration_s * 1000),
        labels=[model2.Label(*pair) for pair in labels.items()]
        + [model2.Label("tag", "SIMULATED")] * run.simulated,
        parameters=[model2.Parameter("serial", run.serial)]
        + [model2.Parameter(key, text, excluded=True) for key, text in particulars.items() if text],
    )


def _verdict_result(run: Run) -> Any:
    elapsed = max((check.started_s + check.duration_s for check in run.checks), default=0.0)
    title = f"Verdict: {wording.outcome(run)}"
    result = _result(run, VERDICT, title, -0.001, elapsed)  # listed first
    result.status = wording.verdict_standing(run)
    fix = f"\n{run.error.fix}" if run.error and run.error.fix else ""
    message = f"{wording.outcome(run)}. {wording.explanation(run)}{fix}"
    message = "\n".join([message, *wording.remarks(run)])
    result.statusDetails = model2.StatusDetails(message=message)
    names = {check.name for check in run.checks}
    result.steps = [
        *(_step(wording.defect(found), wording.standing(run, "fail")) for found in run.defects),
        *(_step(f"Waived {waiver.name}: {waiver.reason}", "skipped") for waiver in run.waivers),
        *(_measurement_step(run, m) for m in run.measurements if m.check not in names),
    ]
    return result


def _check_result(run: Run, check: CheckResult) -> Any:
    result = _result(run, check.name, check.title or check.name, check.started_s, check.duration_s)
    result.status = wording.standing(run, check.outcome)
    result.steps = [_measurement_step(run, m) for m in run.measurements if m.check == check.name]
    if check.outcome != "pass":
        message = "\n".join(wording.findings(run, check)) or check.outcome.replace("_", " ")
        found = next((defect for defect in run.defects if defect.check == check.name), None)
        if result.status == "failed" and found:
            message = f"[{found.defect_class}] {message}"
        elif result.status == "broken" and check.outcome == "fail":
            message = f"Not charged to the module, since the run ended {run.verdict}: {message}"
        result.statusDetails = model2.StatusDetails(message=message)
    return result


def _step(name: str, status: str) -> Any:
    return model2.TestStepResult(name=name, status=status, stage="finished")


def _measurement_step(run: Run, measurement: Measurement) -> Any:
    step = _step(wording.reading(measurement), wording.standing(run, measurement.outcome))
    figures = {key: getattr(measurement, key) for key in ("value", "min", "max", "uncertainty")}
    shown = {k: f"{v:.9g} {measurement.unit}".strip() for k, v in figures.items() if v is not None}
    shown |= {"origin": measurement.source, "detail": measurement.detail}
    step.parameters = [model2.Parameter(key, text) for key, text in shown.items() if text]
    return step


def _link_files(run: Run, reports: Path, folder: Path) -> dict[str, list[Any]]:
    """Attachments by test. Hard links cost no disk. The verdict shows the defects' pictures too."""
    attached: dict[str, list[Any]] = {}
    names = {check.name for check in run.checks}
    for attachment in run.attachments:
        file = folders.attachment_file(reports, attachment)
        if file is None or attachment.kind == "evidence" or attachment.name == NOTES:
            continue
        suffix = file.suffix or mimetypes.guess_extension(attachment.media_type) or ""
        tests = {attachment.check if attachment.check in names else VERDICT}
        for test in tests | ({VERDICT} if attachment.kind == "defect" else set()):
            source = f"{_hash(run.run_id, test, attachment.path)}-attachment{suffix}"
            try:
                (folder / source).hardlink_to(file)
            except OSError:  # FAT, or another disk
                shutil.copyfile(file, folder / source)
            link = model2.Attachment(attachment.name, source, attachment.media_type)
            attached.setdefault(test, []).append(link)
    return attached
