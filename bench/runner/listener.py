"""How a front end follows a run."""

from collections.abc import Mapping, Sequence

from bench.hardware.protocols import Camera, Frame, Identity
from bench.records.model import CheckResult, Defect, Measurement, Run
from bench.runner.plans import Check


class Listener:
    """Override what you need. Calls come from the run's thread, so they must return quickly."""

    def run_started(self, run: Run, checks: Sequence[Check]) -> None:
        """The run is on the record, and nothing is powered yet."""

    def check_started(self, check: Check) -> None:
        """Its result follows through `saved`."""

    def saved(self, item: Measurement | Defect | CheckResult) -> None:
        """The item is in the store."""

    def frame_taken(self, frame: Frame) -> None:
        """The image is shared with the check: do not draw on it."""

    def warned(self, message: str) -> None:
        """The operator must act at once, before the run ends. This may come from any thread."""

    def run_finished(self, run: Run) -> None:
        """The outputs are off and the verdict is saved."""


class WatchedCamera:
    """A camera that shows each frame to a listener."""

    def __init__(self, camera: Camera, listener: Listener) -> None:
        self._camera, self._listener = camera, listener
        self.used = False

    @property
    def identity(self) -> Identity:
        return self._camera.identity

    def frame_after(self, moment: float) -> Frame:
        return self._shown(self._camera.frame_after(moment))

    def next_frame(self) -> Frame:
        return self._shown(self._camera.next_frame())

    def set_exposure(self, seconds: float) -> float:
        return self._camera.set_exposure(seconds)

    def look(self) -> dict[str, float]:
        return self._camera.look()

    def hold_look(self, look: Mapping[str, float]) -> None:
        self._camera.hold_look(look)

    def verify(self) -> None:
        self._camera.verify()

    def close(self) -> None:
        self._camera.close()

    def _shown(self, frame: Frame) -> Frame:
        self.used = True
        self._listener.frame_taken(frame)
        return frame
