"""What the fixture's nest switch says: a judged module must come out before the next is tested."""

from typing import Literal

from bench.core.serials import same_serial
from bench.line.job import Refused
from bench.records.model import Run

NestState = Literal["empty", "seated", "tested"]


class Nest:
    """`state` is None where nothing senses the module."""

    def __init__(self) -> None:
        self.state: NestState | None = None
        self._tested = ""
        self._last_reading: bool | None = None
        self._watched = False

    def sense(self, seated: bool | None) -> None:
        """It takes two like readings to change the state, since a switch bounces."""
        steady, self._last_reading = seated == self._last_reading, seated
        self._watched = True
        if seated is None:
            self.state = None
        elif steady and not seated:
            self.state = "empty"
        elif steady and self.state != "tested":
            self.state = "seated"

    def note(self, run: Run) -> None:
        if self._watched and run.verdict.judges_the_unit:
            self.state, self._tested, self._last_reading = "tested", run.serial, True

    def require_removed(self, serial: str) -> None:
        if self.state == "tested" and not same_serial(serial, self._tested):
            message = f"{self._tested} is still in the nest: take it out, or test it again"
            raise Refused("remove_first", message, serial=self._tested)
