"""What a campaign needs of a station."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from bench.core.clock import Clock
from bench.core.errors import BenchError
from bench.hardware.protocols import Chamber, Climate
from bench.quality.reliability.bands import ROOM
from bench.records.model import Run
from bench.records.request import Operator, RunRequest

POLL_S = 60.0
_TRIES_TO_STOP = 3


class Nest(Protocol):
    """It holds one unit. `switch_on` and `probe` raise ModuleFault, and the unit is then off."""

    def test(self, request: RunRequest) -> Run: ...

    def switch_on(self, request: RunRequest) -> None:
        """Run the unit as in use, until `switch_off`."""

    def probe(self) -> float | None:
        """Prove that the unit still works. Returns its supply current, if there is a meter."""

    def switch_off(self) -> None:
        """Raises BenchError unless the outputs are proven off. Harmless if they were."""


@dataclass(frozen=True)
class Equipment:
    """Without `open_chamber`, only campaigns that guide the operator can run."""

    station: str
    clock: Clock
    nest: Nest
    operator: Operator
    open_chamber: Callable[[], Chamber] | None = None
    say: Callable[[str], None] = lambda _: None
    poll_s: float = POLL_S


class ChamberLink:
    """A chamber that may drop out. Back in contact, it is told its target again."""

    def __init__(self, open_chamber: Callable[[], Chamber]) -> None:
        self._open = open_chamber
        self._chamber: Chamber | None = None
        self._target: Climate | None = None

    def connect(self) -> Chamber:
        self._chamber = self._chamber or self._open()
        return self._chamber

    def read(self, target: Climate) -> Climate | BenchError:
        """The climate, or why it is not known. A target that a sound chamber refuses raises."""
        try:
            climate = self.connect().climate()
        except BenchError as error:
            self.close()
            return error
        if target == self._target:
            return climate
        return self._aim(target)

    def _aim(self, target: Climate) -> Climate | BenchError:
        refusal = None
        for _ in range(2):
            try:
                self.connect().set_climate(target)
            except BenchError as error:
                refusal = error
                self.close()
            else:
                refusal, self._target = None, target
            try:
                climate = self.connect().climate()
            except BenchError as error:
                self.close()
                return error
            if refusal is None:
                return climate
        assert refusal is not None
        raise refusal

    def head_for_room(self) -> bool:
        """On a fresh connection, and in spite of another Ctrl-C. False if it did not take."""
        for _ in range(_TRIES_TO_STOP):
            with suppress(BenchError, KeyboardInterrupt):
                self.close()
                self.connect().set_climate(ROOM)
                return True
        return False

    def standby(self) -> None:
        """For a chamber at room temperature, where a failure does no harm."""
        self._target = None
        with suppress(BenchError):
            self.connect().standby()

    def close(self) -> None:
        chamber, self._chamber, self._target = self._chamber, None, None
        if chamber:
            chamber.close()
