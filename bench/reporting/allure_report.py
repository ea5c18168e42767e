"""The Allure report as one HTML file, built by the `allure` command (version 2 or 3).

It shows each unit's latest run. The unit's earlier runs, from the store, are its history.
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.core.errors import BenchError, UsageError
from bench.core.serials import serial_key
from bench.records.filter import RunFilter
from bench.records.model import Run, Verdict
from bench.records.store import Store
from bench.reporting import allure, html

TIMEOUT_SECONDS = 900
EARLIER_RUNS = 10  # of each unit
FRAMES_OF_PASSES_UP_TO = 5  # units; a larger report keeps only the pictures of the others
_SCRIPT = re.compile(r"<script\b[^>]*>.*?</script>", re.DOTALL)
_TRACKER = re.compile(r"googletagmanager\.com|google-analytics\.com|\bgtag\(")


def latest_runs(store: Store, which: RunFilter, units: int) -> list[Run]:
    """The latest matching run of each of the most recently tested units."""
    latest: dict[tuple[str, str, str], str] = {}
    offset = 0
    while len(latest) < units and (page := store.summaries(which, 500, offset)):
        for run in page:
            latest.setdefault((run.part, run.plan, serial_key(run.serial)), run.run_id)
        offset += len(page)
    return [store.get(run_id) for run_id in list(latest.values())[:units]]


def build(store: Store, runs: Sequence[Run], output: Path) -> Path:
    """`runs` are all real or all simulated, and of different units."""
    command = shutil.which("allure")
    if command is None:
        raise UsageError(
            "`allure` is not on PATH. Install it with `npm install -g allure`, "
            "or leave out --allure for a certificate, which needs nothing"
        )
    title = "SIMULATED: lcdbench" if runs[0].simulated else "lcdbench"
    earlier = [old for run in runs for old in _earlier(store, run)]
    earlier.sort(key=lambda run: run.started_at, reverse=True)
    with tempfile.TemporaryDirectory(prefix="lcdbench-allure-") as name:
        work = Path(name)
        _write_results(store, runs, work / "results")
        if _call(command, work, "--version").strip().startswith("2."):
            options = _prepare_version_2(work, title, earlier)
        else:
            options = _prepare_version_3(work, title, earlier)
        _call(command, work, "generate", "results", "--output", "report", *options)
        page = work / "report" / "index.html"
        if not page.is_file():
            raise BenchError(
                "station", "allure made no report", "Check that `allure --version` works."
            )
        return html.write(output, without_tracker(page.read_text(encoding="utf-8")))


def without_tracker(page: str) -> str:
    """Allure's page reports each viewing to Google Analytics."""

    def unless_tracking(script: re.Match[str]) -> str:
        # A long script is the application or its data, where such words could be a serial.
        return "" if len(script[0]) < 2000 and _TRACKER.search(script[0]) else script[0]

    return _SCRIPT.sub(unless_tracking, page)


def _write_results(store: Store, runs: Sequence[Run], folder: Path) -> None:
    seen: dict[str, dict[str, None]] = {}
    for run in runs:
        files = run.verdict is not Verdict.PASS or len(runs) <= FRAMES_OF_PASSES_UP_TO
        allure.write_tests(run, store.reports, folder, files=files)
        for key, text in allure.environment(run).items():
            seen.setdefault(key, {})[text] = None
    allure.write_common(folder, {key: "; ".join(texts) for key, texts in seen.items()})


def _earlier(store: Store, run: Run) -> list[Run]:
    same_unit = RunFilter(
        serial=run.serial,
        part=run.part,
        plan=run.plan,
        simulated=run.simulated,
        until=run.started_at,
    )
    return [store.get(old.run_id) for old in store.summaries(same_unit, EARLIER_RUNS)]


def _call(command: str, work: Path, *arguments: str) -> str:
    try:
        done = subprocess.run(
            [command, *arguments],
            cwd=work,
            env=os.environ | {"ALLURE_NO_ANALYTICS": "true", "NO_COLOR": "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        message = f"allure did not finish in {TIMEOUT_SECONDS} s"
        raise BenchError("station", message, "Try a smaller --limit.") from None
    if done.returncode:
        message = f"allure failed: {(done.stderr or done.stdout).strip()[-600:]}"
        raise BenchError("station", message, "Check that `allure --version` works.")
    return done.stdout


def _times(result: Any) -> dict[str, int]:
    return {"start": result.start, "stop": result.stop, "duration": result.stop - result.start}


def _prepare_version_2(work: Path, title: str, earlier: Sequence[Run]) -> list[str]:
    history: dict[str, dict[str, Any]] = {}
    for run in earlier:
        for result in allure.results(run).values():
            past = history.setdefault(result.historyId, {"statistic": Counter(), "items": []})
            past["statistic"].update((result.status, "total"))
            item = {"uid": result.uuid, "status": result.status, "time": _times(result)}
            message = result.statusDetails and result.statusDetails.message
            past["items"].append(item | {"statusDetails": message})
    (work / "results" / "history").mkdir()
    (work / "results" / "history" / "history.json").write_text(json.dumps(history), "utf-8")
    (work / "results" / "executor.json").write_text(json.dumps({"reportName": title}), "utf-8")
    return ["--single-file"]


def _prepare_version_3(work: Path, title: str, earlier: Sequence[Run]) -> list[str]:
    """Version 3 takes categories from its configuration, not from the results."""
    points = [json.dumps(_history_point(run)) + "\n" for run in reversed(earlier)]
    (work / "history.jsonl").write_text("".join(points), "utf-8")
    configuration = {
        "name": title,
        "historyPath": "history.jsonl",
        "categories": {"rules": allure.CATEGORIES},
        "plugins": {"awesome": {"options": {"singleFile": True, "reportLanguage": "en"}}},
    }
    (work / "allurerc.json").write_text(json.dumps(configuration), "utf-8")
    return ["--config", "allurerc.json"]


def _history_point(run: Run) -> dict[str, Any]:
    """Version 3 ignores a result's historyId, and derives its own from the case and parameters."""

    def md5(text: str) -> str:
        return hashlib.md5(text.encode("utf-8"), usedforsecurity=False).hexdigest()

    tests = {}
    for result in allure.results(run).values():
        key = f"{md5(result.testCaseId)}.{md5(f'serial:{run.serial}')}"
        tests[key] = _times(result) | {
            "id": result.uuid,
            "historyId": key,
            "name": result.name,
            "fullName": result.fullName,
            "environment": "default",
            "status": result.status,
            "error": {"message": result.statusDetails.message} if result.statusDetails else {},
            "labels": [{"name": label.name, "value": label.value} for label in result.labels],
            "url": "",
        }
    return {
        "uuid": run.run_id,
        "name": f"{run.serial} {run.verdict}",
        "timestamp": round(run.started_at.timestamp() * 1000),
        "knownTestCaseIds": [key.partition(".")[0] for key in tests],
        "testResults": tests,
        "metrics": {},
        "url": "",
    }
