"""The open run: each item goes to the store as it comes, and files are written on the side."""

import logging
import mimetypes
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from pathlib import Path

from pydantic import JsonValue

from bench.core.errors import BenchError
from bench.records.folders import file_name
from bench.records.model import (
    Attachment,
    AttachmentKind,
    CheckResult,
    Defect,
    Instrument,
    Measurement,
    Problem,
    Run,
)
from bench.records.store import Store
from bench.runner.attribution import problem_from, stopped_by
from bench.runner.listener import Listener
from bench.runner.stopping import Stop
from bench.runner.verdict import decide

_SUFFIXES = {"image/jpeg": ".jpg", "image/svg+xml": ".svg", "application/zip": ".zip"}
_log = logging.getLogger(__name__)


class Recorder:
    """`problem` is the first thing that went wrong with the bench. It ends the plan.

    `cases` has the parameters of each of the user's tests. Where measurements of different tests
    share a name, those are added to `at`, or else the test's name is.
    """

    def __init__(
        self, run: Run, store: Store, listener: Listener, stop: Stop, writer: Executor
    ) -> None:
        self.run, self.store, self._listener = run, store, listener
        self._stop, self._writer = stop, writer
        self.measurements: list[Measurement] = []
        self.defects: list[Defect] = []
        self.checks: list[CheckResult] = []
        self.facts = dict(run.facts)
        self.problem: Problem | None = None
        self.cases: dict[str, Mapping[str, float | str]] = {}
        self._shared_names: set[str] = set()
        self._files: list[Future[Attachment]] = []
        self._attachments: list[Attachment] = []

    def begin(self, instruments: tuple[Instrument, ...]) -> None:
        self.run = self.run.model_copy(update={"instruments": instruments})
        self.store.begin(self.run)

    def note_problem(self, problem: Problem) -> Problem:
        _log.info("problem with the %s: %s", problem.link, problem.message)
        self.problem = self.problem or problem
        return problem

    def note_stop(self) -> Problem | None:
        """A stop that was asked for counts, whether or not any check took it up."""
        if (reason := self._stop.reason) is None:
            return None
        timed_out = Problem(link="software", message=reason, fix="Mend the test or its time-out.")
        problem = timed_out if self._stop.timed_out else stopped_by(reason)
        return problem if problem == self.problem else self.note_problem(problem)

    def note_error(self, error: BaseException) -> Problem:
        _log.debug("%s", type(error).__name__, exc_info=error)
        return self.note_stop() or self.note_problem(problem_from(error))

    def add(self, item: Measurement | Defect | CheckResult) -> None:
        if isinstance(item, Measurement):
            item = self._told_apart(item)
            _log.info(
                "%s %s= %s %s: %s", item.name, item.at or "", item.value, item.unit, item.outcome
            )
            self.measurements.append(item)
        elif isinstance(item, CheckResult):
            self.checks.append(item)
        elif any(_same_defect(item, known) for known in self.defects):
            return
        else:
            self.defects.append(item)
        self.store.add(self.run.run_id, item)
        self._listener.saved(item)
        self._stop.take_up()

    def _told_apart(self, new: Measurement) -> Measurement:
        for position, first in enumerate(self.measurements):
            if (first.name, first.at) != (new.name, new.at):
                continue
            if first.check == new.check or new.check not in self.cases:
                fix = "Give each measurement its own name, or its conditions in at=."
                raise BenchError("station", f"{new.name} was measured twice in one run", fix)
            self._shared_names.add(new.name)
            if (labelled := self._with_case(first)) != first:
                self.measurements[position] = labelled
                self.store.set_conditions(self.run.run_id, position, labelled.at)
            if self._with_case(new) == new:
                new = new.model_copy(update={"at": {**new.at, "test": new.check}})
                return self._told_apart(new)
        labelled = self._with_case(new) if new.name in self._shared_names else new
        return new if labelled == new else self._told_apart(labelled)

    def _with_case(self, measurement: Measurement) -> Measurement:
        at = {**self.cases.get(measurement.check, {}), **measurement.at}
        return measurement.model_copy(update={"at": at})

    def fact(self, key: str, value: JsonValue) -> None:
        self.facts[key] = value

    def attach(
        self, check: str, name: str, content: Callable[[], bytes], media: str, kind: AttachmentKind
    ) -> None:
        def write(path: Path) -> None:
            path.write_bytes(content())

        self.attach_file(check, name, write, media, kind)

    def attach_file(
        self, check: str, name: str, write: Callable[[Path], None], media: str, kind: AttachmentKind
    ) -> None:
        suffix = _SUFFIXES.get(media) or mimetypes.guess_extension(media) or ".bin"
        folder = self.store.folder(self.run.run_id)
        path = folder / f"{len(self._files) + 1:02}-{file_name(name)}{suffix}"
        relative = path.relative_to(self.store.reports).as_posix()
        attachment = Attachment(name=name, kind=kind, path=relative, media_type=media, check=check)

        def keep() -> Attachment:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                write(path)
            except OSError as error:
                fix = "Check the free space and permissions of the reports folder."
                raise BenchError("store", f"cannot write {path}: {error.strerror}", fix) from None
            self.store.add(self.run.run_id, attachment)
            return attachment

        self._files.append(self._writer.submit(keep))

    def wait_for_files(self) -> None:
        """Keep those that were written, and raise for the first that was not."""
        errors = [error for file in self._files if (error := file.exception())]
        self._attachments = [file.result() for file in self._files if not file.exception()]
        if errors:
            raise errors[0]

    def as_run(self, **ending: object) -> Run:
        """The record so far, with the verdict that follows from it."""
        items = {
            "error": self.problem,
            "measurements": tuple(self.measurements),
            "defects": tuple(self.defects),
            "checks": tuple(self.checks),
            "attachments": tuple(self._attachments),
            "facts": self.facts,
        }
        run = self.run.model_copy(update=items | ending)
        return run.model_copy(update={"verdict": decide(run)})


def _same_defect(one: Defect, other: Defect) -> bool:
    return (one.kind, one.where) == (other.kind, other.where)
