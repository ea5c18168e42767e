"""The narrowest seam above the hardware, where traffic can be recorded or played back."""

from pathlib import Path
from typing import Protocol

from bench.core.clock import Clock
from bench.hardware.camera.backends import CaptureFactory
from bench.hardware.camera.driver import open_camera
from bench.hardware.camera.settings import CameraSettings
from bench.hardware.camera.video_file import VideoCamera, VideoClock
from bench.hardware.fixture.port import open_port
from bench.hardware.fixture.settings import FtdiSettings
from bench.hardware.instruments.link import VisaLink
from bench.hardware.instruments.settings import InstrumentSettings
from bench.hardware.protocols import Camera, MpssePort, ScpiLink


class Links(Protocol):
    @property
    def clock(self) -> Clock: ...

    def port(self, settings: FtdiSettings) -> MpssePort: ...

    def instrument(self, role: str, settings: InstrumentSettings) -> ScpiLink: ...

    def camera(self, settings: CameraSettings) -> Camera: ...


class LiveLinks:
    """pyftdi, pyvisa and OpenCV, with real hardware or the virtual bench below them."""

    def __init__(self, clock: Clock, capture: CaptureFactory) -> None:
        self.clock, self._capture = clock, capture

    def port(self, settings: FtdiSettings) -> MpssePort:
        return open_port(settings, self.clock)

    def instrument(self, role: str, settings: InstrumentSettings) -> ScpiLink:
        return VisaLink(role, settings, self.clock)

    def camera(self, settings: CameraSettings) -> Camera:
        return open_camera(settings, self.clock, self._capture)


class VideoLinks(LiveLinks):
    """A station whose camera is a video file, and which has nothing else."""

    def __init__(self) -> None:
        self.clock = self._video_clock = VideoClock()

    def camera(self, settings: CameraSettings) -> Camera:
        return VideoCamera(Path(str(settings.device)), self._video_clock)
