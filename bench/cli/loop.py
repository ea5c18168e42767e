"""`lcdbench run --loop`: the operator's job in a terminal, one serial a line."""

import sys
import time
from collections import Counter
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from typing import Any

from rich.text import Text

from bench.cli.common import console, print_json
from bench.cli.keyboard import Input, ScanProofOperator, ask_secret, typed_ahead
from bench.core.console import is_terminal
from bench.core.errors import BenchError, UsageError
from bench.core.serials import same_serial
from bench.core.units import parse_quantity
from bench.line.job import Job, Refused, Scan, User, cause_of
from bench.records import wording
from bench.records.model import Run, RunSummary, Verdict
from bench.records.request import RunRequest
from bench.runner.gates import run_at_gate
from bench.runner.nest_switch import sense_module
from bench.runner.runner import Runner

HELP = (
    "Scan a serial. Commands: /next for a unit that has none, /retest REASON, /at CELSIUS, "
    "/another, /ack, /user NAME, /quit."
)
_SIGN_IN = "Scan a badge, or type /user and a name."
_HINTS = {
    "needs_reason": "Type /retest and the reason.",
    "needs_temperature": "Type /at and its temperature in °C.",
    "alarm": "Type /ack.",
    "sign_in": _SIGN_IN,
    "needs_role": _SIGN_IN,
}
_BELLS = {Verdict.PASS: 1, Verdict.FAIL: 3}  # and 2 for no verdict
_BELL_GAP_S = 0.2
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
        self._input = Input(self._sense_nest if runner.config.fixture.nest_switch else None)
        self._line = runner.line
        self._line.add_part(part)
        self._line.seconds = self._input.waited
        job = Job(part.id, template.plan, template.lot, template.rev, template.operator, gate)
        job = replace(job, unlabelled=runner.config.line.unlabelled)
        if self._line.roles.accounts:
            job = replace(job, operator=None)
        self._job = self._line.set_up(job)
        self._first = replace(template, part=part, plan=self._job.plan)
        runner.check(self._first)
        self._last: Scan | None = None
        self._users: tuple[User, ...] = ()
        self._held: Run | None = None
        self._runs: list[dict[str, Any]] = []
        self._refusals: list[dict[str, str]] = []
        self._exit_codes: set[int] = set()
        self._untested: set[str] = set()
        self._mark = ("SIMULATED " if runner.simulated else "", "bold cyan")

    def work(self) -> None:
        named = (f"{key} {text}" for key, text in vars(self._job).items() if isinstance(text, str))
        start = " Enter alone tests the next unit." * self._job.unlabelled
        _say(self._mark, f"{', '.join(named)}. {HELP}{start}")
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
        word, rest = word.lower(), rest.strip()
        actions = {"/ack": self._acknowledge, "/another": self._confirm, "/user": self._ask_for_pin}
        try:
            if word in actions:
                actions[word](rest)
            elif text and text[0] != "/" and (user := self._line.roles.badge_holder(text)):
                self._sign_in(user)
            elif scan := self._scan(text, word, rest):
                self._test(replace(scan, users=self._users))
        except UsageError as error:
            if word in actions:
                _say((" REFUSED ", _ATTENTION), f" {_advice(error)}")
            elif cause_of(error) == "sign_in":  # what was scanned may be a badge that was misread
                self._refuse("", error)
            else:
                self._refuse(text if self._last is None else self._last.serial or "", error)

    def _acknowledge(self, _: str) -> None:
        self._line.acknowledge(self._job.operator, self._users)
        _say("The alarm is acknowledged.")

    def _confirm(self, _: str) -> None:
        if self._held is None:
            raise UsageError("the last run was not taken for another unit's module")
        self._line.confirm_another_module(self._held.run_id, self._job.operator, self._users)
        run, self._held = self._runner.store.get(self._held.run_id), None
        self._untested.discard(run.serial)
        if self._keep:
            self._runs[-1] = _in_brief(run)
        self._show_verdict(run)

    def _ask_for_pin(self, name: str) -> None:
        """With no name, it signs out."""
        self._sign_in(self._line.roles.identify(name, ask_secret("PIN:")) if name else None)

    def _sign_in(self, user: User | None) -> None:
        for earlier in self._users:
            self._line.record_sign_in(earlier, "signed_out")
        self._users = (user,) if user else ()
        if user:
            self._line.record_sign_in(user)
            self._job = replace(self._job, operator=user.name)
        elif self._line.roles.accounts:
            self._job = replace(self._job, operator=None)
        _say(f"{user.name} is signed in, as an {user.role}." if user else "Nobody is signed in.")

    def _sense_nest(self) -> None:
        nest, before = self._line.nest, self._line.nest.state
        sense_module(self._runner, self._line.part(self._job.part))
        if nest.state == "seated" != before:
            _say("A module is seated. ", "Press Enter." if self._job.unlabelled else "Scan it.")

    def _scan(self, text: str, word: str, rest: str) -> Scan | None:
        """What a line asks for. /retest and /at add to the last scan."""
        template, last = self._template, self._last
        if not (text or self._job.unlabelled):
            return None
        if word == "/next" or not word.startswith("/"):
            serial, _, reason = ("" if word == "/next" else text).partition("\t")
            self._last = Scan(
                serial.strip() or None,
                reason.strip() or (template.retest_reason if serial else None),
                wedged=not reason.strip() and word != "/next",
                reference=template.purpose == "reference",
                faults=template.faults,
                seed=template.seed,
            )
            if not self._line.is_echo(self._last):
                return self._last
            _say(f"{serial or 'The start'} came twice, and the unit is tested once.")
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
        numbered = replace(self._job, unlabelled=True)  # /next asks for a number outright
        request = self._line.admit(numbered, scan)
        request = replace(request, record_evidence=self._template.record_evidence)
        run = run_at_gate(self._runner, request)
        unheard = [
            text
            for text in dict.fromkeys(typed_ahead())
            if not (same_serial(text, scan.serial or "") or self._line.roles.badge_holder(text))
        ]
        self._exit_codes.add(run.verdict.exit_code)
        self._untested -= {scan.serial or "", run.serial}
        self._held = run if run.same_module_as else None
        if self._held:
            self._untested.add(run.serial)
        if self._keep:
            self._runs.append(_in_brief(run))
        self._show_verdict(run)
        self._show_standing()
        for early in unheard:
            self._last = None  # it may no longer be the unit in the nest
            self._refuse(early, Refused("busy", f"it came during the run of {run.serial}"))

    def _show_verdict(self, run: Run) -> None:
        serial = (f" {run.serial} ", "bold")
        self._ring(2 if run.same_module_as else _BELLS.get(run.verdict, 2))
        if run.same_module_as:
            said = f"measures as {run.same_module_as} did. Swap the module, or type /another."
            _say(self._mark, (" SAME MODULE ", _ATTENTION), serial, said)
            return
        banner = (f"  {run.verdict}  ", _BANNERS.get(run.verdict, _ATTENTION))
        _say(self._mark, banner, serial, wording.explanation(run))
        for defect in run.defects[:5] if run.verdict is Verdict.FAIL else ():
            _say(f"    {wording.defect(defect)}")
        if run.error and run.error.fix:
            _say(f"    {run.error.fix}")

    def _ring(self, times: int) -> None:
        if self._runner.config.line.sounds and is_terminal(sys.stderr):
            for stroke in range(times):
                time.sleep(_BELL_GAP_S if stroke else 0)
                print("\a", end="", file=sys.stderr, flush=True)

    def _refuse(self, serial: str, error: UsageError) -> None:
        cause = cause_of(error)
        self._untested.add(serial)
        if self._keep:
            self._refusals.append({"serial": serial, "code": cause, "message": str(error)})
        shown = "".join(c if c.isprintable() else "?" for c in serial[:100])
        _say(
            self._mark,
            (" NOT TESTED ", _ATTENTION),
            f" {shown}:" * bool(shown),
            f" {_advice(error)}",
        )
        self._ring(2)

    def _show_standing(self) -> None:
        with suppress(BenchError):  # the run that follows says what is wrong with the store
            shift, lot = self._line.shift(), self._line.lot_progress(self._job)
            if shift["units"]:
                share = f"{shift['first_pass_yield']:.1%}"
                _say(f"Shift: {shift['first_pass']} of {shift['units']} passed first time, {share}")
            if lot:
                unnamed = lot["next_position"] and f"the unit at position {lot['next_position']}"
                fetch = " or ".join(filter(None, (lot["next_serial"], unnamed)))
                then = f"; next, {fetch}" if fetch else ""
                _say(f"Lot: {lot['tested']} of {lot['sample_size']}, {lot['decision']}{then}")
                for hold in lot["holds"]:
                    _say((" HELD ", _ATTENTION), f" {hold}")
            if due := self._line.known_units.due(self._job.part or ""):
                _say(f"Shift check: test the known unit {due.serial}, which must {due.verdict}.")
        for backlog in self._line.hooks.backlogs:
            if backlog.message:
                _say(f"Hook {backlog.hook}: {backlog.waiting} waiting; {backlog.message}")
        if alarm := self._line.watch.alarm:
            _say(
                (" ALARM ", "bold white on red"), f" {alarm}. Call the line's engineer, then /ack."
            )


def _advice(error: UsageError) -> str:
    return f"{str(error).rstrip('.')}. {_HINTS.get(cause_of(error), '')}".rstrip()


def _in_brief(run: Run) -> dict[str, Any]:
    """Without its measurements, so that a shift's document stays small."""
    wanted = {*RunSummary.model_fields, "defects", "error"}
    return run.model_dump(mode="json", by_alias=True, include=wanted)
