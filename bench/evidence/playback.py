"""Stands in for a station's hardware, its clock and its operator, from a recording."""

from collections import defaultdict, deque
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any, cast

from bench.core.errors import BenchError
from bench.evidence import format
from bench.evidence.archive import Evidence
from bench.hardware.camera.settings import CameraSettings
from bench.hardware.fixture.settings import FtdiSettings
from bench.hardware.instruments.settings import InstrumentSettings
from bench.hardware.protocols import Camera, MpssePort, ScpiLink
from bench.records.request import Operator

_FIX = (
    "--frames and --vcd still give its pictures and its bus. To judge it, use the release and the"
    " part that made it, or record the unit again."
)


class Playback:
    """Each device answers from its own queue, and only to what it was really sent.

    A reply to a different command would be a guess, and could pass or fail a module on it.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        start, *calls = evidence.entries
        self._queues: dict[str, deque[format.Entry]] = defaultdict(deque)
        for entry in calls:
            self._queues[entry.device].append(entry)
        self._origin = self._now = start.at
        self._readings = deque(start.clock)

    @property
    def clock(self) -> "Playback":
        return self

    def now(self) -> float:
        """The times that the run read, so that it takes the same turns; after those, a count."""
        if self._readings:
            self._now = self._readings.popleft()
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(0.0, seconds)

    def utcnow(self) -> datetime:
        return self._evidence.began + timedelta(seconds=self._now - self._origin)

    def port(self, settings: FtdiSettings) -> MpssePort:
        return cast(MpssePort, self._opened("ft232h"))

    def instrument(self, role: str, settings: InstrumentSettings) -> ScpiLink:
        return cast(ScpiLink, self._opened(role))

    def camera(self, settings: CameraSettings) -> Camera:
        return cast(Camera, self._opened("camera"))

    def operator(self) -> Operator:
        return cast(Operator, _Played(self, "operator"))

    def _opened(self, device: str) -> "_Played":
        self.answer(device, "open")
        return _Played(self, device)

    def answer(self, device: str, call: str, *arguments: Any) -> Any:
        if not self._queues[device]:
            raise BenchError(
                "replay", f"the recording of the {device} ends before this {call}", _FIX
            )
        entry = self._queues[device].popleft()
        asked = format.encode(arguments, str)
        # The camera's arguments are times, which need not match to the last digit.
        if entry.call != call or (device != "camera" and asked != entry.arguments):
            now, then = f"{call}{asked!r:.70}", f"{entry.call}{entry.arguments!r:.70}"
            message = f"the {device} is now sent {now}, and the recording has {then}"
            raise BenchError("replay", message, _FIX)
        self._now, self._readings = entry.at, deque(entry.clock)
        if entry.error:
            raise format.decode_error(entry.error)
        return format.decode(entry.result, self._evidence.image)


class _Played:
    def __init__(self, playback: Playback, device: str) -> None:
        self._playback, self._device = playback, device

    @property
    def identity(self) -> Any:
        return self._playback.answer(self._device, "identity")

    def close(self) -> None:
        """Nothing is open."""

    def __getattr__(self, call: str) -> Callable[..., Any]:
        return partial(self._playback.answer, self._device, call)
