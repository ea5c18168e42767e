"""`lcdbench run --loop`: the operator's job in a terminal, one serial a line."""

import sys
from collections import Counter
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from typing import Any

from rich.text import Text

from bench.cli.common import console, print_json
from bench.cli.keyboard import Input, ScanProofOperator, typed_ahead
from bench.core.console import is_terminal
from bench.core.errors import BenchError, UsageError
from bench.core.units import parse_quantity
from bench.line.job import Job, Refused, Scan, cause_of
from bench.line.line import Line
from bench.records import wording
from bench.records.model import Run, RunSummary, Verdict
from bench.records.request import RunRequest
from bench.runner.gates import run_at_gate
from bench.runner.runner import Runner

HELP = "Scan a serial. Commands: /retest REASON, /at CELSIUS, /ack, /quit."
_HINTS = {
    "needs_reason": "Type /retest and the reason.",
    "needs_temperature": "Type /at and its temperature in °C.",
    "alarm": "Type /ack.",
}
_BANNERS = {
    Verdict.PASS: "bold black on green",
    Verdict.FAIL: "bold white on red",
}
_ATTENTION = "bold black on yellow"
_REFUSED = 2
# The exit code is that of the gravest thing that happened.
_GRAVEST_FIRST = (3, 1, _REFUSED, 4)


def run_loop(runner: Runner, template: RunRequest, gate: str | None, as_json: bool) -> int:
    """`template` holds the command's options. Returns the exit code."""
    if template.serial is not None:
        raise UsageError("--loop reads its serials from standard input: leave out --serial")
    if is_terminal(sys.stdin) and not runner.simulated:
        runner.operator = ScanProofOperator()
    with redirect_stdout(sys.stderr), runner:  # a user's test may print
        loop = _Loop(runner, template, gate, keep=as_json)
        try:
            loop.work()
        except KeyboardInterrupt:
            loop.interrupted()
        document = loop.document() if as_json else None
    if document:
        print_json(document)
    return loop.exit_code


def _say(*parts: str | tuple[str, str]) -> None:
    console(stderr=True).print(Text.assemble(*parts), soft_wrap=True)


class _Loop:
    def __init__(self, runner: Runner, template: RunRequest, gate: str | None, keep: bool) -> None:
        self._runner, self._template, self._keep = runner, template, keep
        part = runner.config.load_part(template.part)
        self._input = Input()
        self._line = Line(runner.store, runner.config, part, runner.check, self._input.waited)
        job = Job(part.id, template.plan, template.lot, template.rev, template.operator, gate)
        self._job = self._line.set_up(job)
        self._first = replace(template, part=part, plan=self._job.plan)
        runner.check(self._first)
        self._last: Scan | None = None
        self._runs: list[dict[str, Any]] = []
        self._refusals: list[dict[str, str]] = []
        self._exit_codes: set[int] = set()
        self._untested: set[str] = set()
        self._mark = ("SIMULATED " if runner.simulated else "", "bold cyan")

    def work(self) -> None:
        described = ", ".join(f"{key} {value}" for key, value in vars(self._job).items() if value)
        _say(self._mark, f"{described}. {HELP}")
        try:
            self._runner.warm_up(self._first)
        except BenchError as error:
            _say((" NOT READY ", _ATTENTION), f" {error.message} {error.fix}")
        self._show_standing()
        for text in self._input.lines():
            if text.lower() == "/quit":
                return
            self._obey(text)
            if self._runner.interrupted:
                raise KeyboardInterrupt

    def interrupted(self) -> None:
        """Ctrl-C is how a person leaves, but it cuts a list short."""
        if not is_terminal(sys.stdin):
            self._exit_codes.add(Verdict.ABORTED.exit_code)

    @property
    def exit_code(self) -> int:
        met = self._exit_codes | ({_REFUSED} if self._untested else set())
        return next((code for code in _GRAVEST_FIRST if code in met), 0)

    def document(self) -> dict[str, Any]:
        shift, alarm = self._line.shift(), self._line.watch.alarm
        return {
            "format": 1,
            "simulated": self._runner.simulated,
            "verdicts": Counter(run["verdict"] for run in self._runs),
            "runs": self._runs,
            "refused": self._refusals,
            "shift": shift | {"since": shift["since"].isoformat()},
            "alarm": alarm and alarm.to_json(),
        }

    def _obey(self, text: str) -> None:
        word, _, rest = text.partition(" ")
        if word.lower() == "/ack":
            self._line.watch.acknowledge(self._job.operator)
            _say("The alarm is acknowledged.")
            return
        try:
            if scan := self._scan(text, word.lower(), rest.strip()):
                self._test(scan)
        except UsageError as error:
            self._refuse(text if self._last is None else self._last.serial, error)

    def _scan(self, text: str, word: str, rest: str) -> Scan | None:
        """What a line asks for. A command adds to the last scan."""
        template, last = self._template, self._last
        if not word.startswith("/"):
            serial, _, reason = text.partition("\t")
            self._last = Scan(
                serial.strip(),
                reason.strip() or template.retest_reason,
                wedged=not reason.strip(),
                reference=template.purpose == "reference",
                faults=template.faults,
                seed=template.seed,
            )
            if not self._line.is_echo(self._last):
                return self._last
            _say(f"{self._last.serial} was scanned twice, and is tested once.")
            return None
        if last is None or not rest or word not in ("/retest", "/at"):
            self._last = None if word not in ("/retest", "/at") else last
            raise UsageError(f"{text!r} cannot be done. {HELP}")
        if word == "/retest":
            return replace(last, retest_reason=rest)
        try:
            return replace(last, celsius=parse_quantity(f"{rest.rstrip('°Cc ')} °C", "°C"))
        except ValueError:
            raise Refused("needs_temperature", f"{rest!r} is not a temperature") from None

    def _test(self, scan: Scan) -> None:
        request = self._line.admit(self._job, scan)
        request = replace(request, record_evidence=self._template.record_evidence)
        run = run_at_gate(self._runner, request)
        unheard = [text for text in dict.fromkeys(typed_ahead()) if text != run.serial]
        self._line.note(run)
        self._exit_codes.add(run.verdict.exit_code)
        self._untested.discard(scan.serial)
        if self._keep:
            self._runs.append(_in_brief(run))
        banner = (f"  {run.verdict}  ", _BANNERS.get(run.verdict, _ATTENTION))
        _say(self._mark, banner, (f" {run.serial} ", "bold"), wording.explanation(run))
        for defect in run.defects[:5] if run.verdict is Verdict.FAIL else ():
            _say(f"    {wording.defect(defect)}")
        if run.error and run.error.fix:
            _say(f"    {run.error.fix}")
        self._show_standing()
        for early in unheard:
            self._last = None  # it may no longer be the unit in the nest
            self._refuse(early, Refused("busy", f"it came during the run of {run.serial}"))

    def _refuse(self, serial: str, error: UsageError) -> None:
        cause = cause_of(error)
        self._untested.add(serial)
        if self._keep:
            self._refusals.append({"serial": serial, "code": cause, "message": str(error)})
        shown = "".join(c if c.isprintable() else "?" for c in serial[:100])
        said = f" {shown}: {str(error).rstrip('.')}. {_HINTS.get(cause, '')}"
        _say(self._mark, (" NOT TESTED ", _ATTENTION), said.rstrip())

    def _show_standing(self) -> None:
        with suppress(BenchError):  # the run that follows says what is wrong with the store
            shift, lot = self._line.shift(), self._line.lot_standing(self._job)
            if shift["units"]:
                share = f"{shift['first_pass_yield']:.1%}"
                _say(f"Shift: {shift['first_pass']} of {shift['units']} passed first time, {share}")
            if lot:
                unnamed = lot["next_position"] and f"the unit at position {lot['next_position']}"
                fetch = " or ".join(filter(None, (lot["next_serial"], unnamed)))
                then = f"; next, {fetch}" if fetch else ""
                _say(f"Lot: {lot['tested']} of {lot['sample_size']}, {lot['decision']}{then}")
        if alarm := self._line.watch.alarm:
            _say(
                (" ALARM ", "bold white on red"), f" {alarm}. Call the line's engineer, then /ack."
            )


def _in_brief(run: Run) -> dict[str, Any]:
    """Without its measurements, so that a shift's document stays small."""
    wanted = {*RunSummary.model_fields, "defects", "error"}
    return run.model_dump(mode="json", by_alias=True, include=wanted)
