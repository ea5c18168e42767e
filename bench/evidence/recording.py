"""Records what crosses the seams above the hardware during one run."""

import json
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, cast

import cv2

from bench.core.errors import LcdBenchError
from bench.core.files import fold_key
from bench.evidence import format
from bench.evidence.format import Entry
from bench.hardware.camera.settings import CameraSettings
from bench.hardware.fixture.settings import FtdiSettings
from bench.hardware.instruments.settings import InstrumentSettings
from bench.hardware.protocols import Camera, MpssePort, ScpiLink
from bench.parts.model import Part
from bench.records.model import Run
from bench.records.request import Operator
from bench.station.calibration import Calibration, save_calibration
from bench.station.config import StationConfig
from bench.station.links import Links


class Recording:
    """Links that pass every call on and note it. It is also the clock of the code above them."""

    def __init__(self, live: Links) -> None:
        self._live = live
        self._began = live.clock.utcnow()
        self._entries = [Entry("clock", "start", at=live.clock.now())]
        self._folder = tempfile.TemporaryDirectory(prefix="lcdbench-evidence-")
        self._frames: list[Future[Path]] = []
        self._encoder = ThreadPoolExecutor(1, thread_name_prefix="lcdbench-frames")

    @property
    def clock(self) -> "Recording":
        return self

    def now(self) -> float:
        moment = self._live.clock.now()
        self._entries[-1].clock.append(moment)
        return moment

    def sleep(self, seconds: float) -> None:
        self._live.clock.sleep(seconds)

    def utcnow(self) -> datetime:
        return self._live.clock.utcnow()

    def port(self, settings: FtdiSettings) -> MpssePort:
        return cast(MpssePort, self._opened("ft232h", partial(self._live.port, settings)))

    def instrument(self, role: str, settings: InstrumentSettings) -> ScpiLink:
        return cast(ScpiLink, self._opened(role, partial(self._live.instrument, role, settings)))

    def camera(self, settings: CameraSettings) -> Camera:
        return cast(Camera, self._opened("camera", partial(self._live.camera, settings)))

    def operator(self, operator: Operator) -> Operator:
        return cast(Operator, _Tapped(self, "operator", operator))

    def _opened(self, device: str, open_it: Callable[[], object]) -> "_Tapped":
        found: list[object] = []
        self.note(device, "open", lambda: found.append(open_it()))
        return _Tapped(self, device, found[0])

    def note(self, device: str, call: str, function: Callable[..., Any], *arguments: Any) -> Any:
        entry = partial(Entry, device, call, format.encode(arguments, self._keep_image))
        try:
            result = function(*arguments)
        except LcdBenchError as error:
            self._entries.append(entry(error=format.encode_error(error), at=self._live.clock.now()))
            raise
        self._entries.append(
            entry(format.encode(result, self._keep_image), at=self._live.clock.now())
        )
        return result

    def _keep_image(self, image: format.Image) -> str:
        path = Path(self._folder.name) / f"frame-{len(self._frames):04}.png"

        def write() -> Path:
            path.write_bytes(cv2.imencode(".png", image)[1].tobytes())
            return path

        self._frames.append(self._encoder.submit(write))
        return path.name

    def save(
        self,
        path: Path,
        run: Run,
        part: Part,
        station: StationConfig,
        calibration: Calibration | str,
        tests: list[str],
    ) -> None:
        """`calibration` is the one that was used, or the reason that there was none."""
        header = {
            "format": format.FORMAT,
            "began": self._began,
            "run": run.to_json(),
            "part": part.table,
            "station": _without_secrets(station),
            "profiles": _profiles(station),
            "calibration_problem": calibration if isinstance(calibration, str) else None,
            "tests": tests,
        }
        with self._folder as folder, self._encoder, zipfile.ZipFile(path, "w") as archive:
            lines = "".join(json.dumps(vars(entry)) + "\n" for entry in self._entries)
            archive.writestr(format.HEADER, json.dumps(header, default=str), zipfile.ZIP_DEFLATED)
            archive.writestr(format.TAPE, lines, zipfile.ZIP_DEFLATED)
            if not isinstance(calibration, str):
                save_calibration(calibration, Path(folder) / format.CALIBRATION)
                archive.write(Path(folder) / format.CALIBRATION, format.CALIBRATION)
            for frame in self._frames:
                with (
                    frame.result().open("rb") as png,
                    archive.open(frame.result().name, "w") as kept,
                ):
                    shutil.copyfileobj(png, kept)


def _without_secrets(station: StationConfig) -> dict[str, Any]:
    """Evidence is made to be sent away, so no server's, hook's or stream's password goes in."""
    left_out = ("sync", "line", "backup", "tests")
    table = {key: value for key, value in station.table.items() if fold_key(key) not in left_out}
    if station.camera:
        keys = {fold_key(key): value for key, value in table["camera"].items()}
        table["camera"] = keys | {"device": 0, "backend": "auto"}
    return table


def _profiles(station: StationConfig) -> dict[str, Any]:
    roles = {"supply": station.supply, "meter": station.meter}
    return {
        role: format.encode(settings.profile.read_bytes(), str)
        for role, settings in roles.items()
        if settings and settings.profile
    }


class _Tapped:
    def __init__(self, recording: Recording, device: str, target: Any) -> None:
        self._recording, self._device, self._target = recording, device, target

    @property
    def identity(self) -> Any:
        return self._recording.note(self._device, "identity", lambda: self._target.identity)

    def close(self) -> None:
        self._target.close()

    def __getattr__(self, call: str) -> Callable[..., Any]:
        return partial(self._recording.note, self._device, call, getattr(self._target, call))
