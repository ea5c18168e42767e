"""Carries out the set-up page's controls, on the one thread that talks to devices."""

import logging
import threading
import time
from collections.abc import Callable

from bench.checks.optical.screens import Screens
from bench.core.errors import BenchError, LcdBenchError, UsageError
from bench.hardware.fixture.rig import Rig
from bench.parts.model import Part
from bench.records.model import Problem
from bench.station.open import Station
from bench.station.session import StationSession
from bench.web.changes import Changes
from bench.web.live.advice import framing, read_text, with_grid
from bench.web.live.documents import Controls, LiveState, Output, OutputName, View
from bench.web.live.viewer import Viewer, encode

LONGEST_WAIT_S = 1.0
PAGE_GONE_S = 3.0
_BETWEEN_FRAMES_S, _RETRY_S = 0.1, 2.0
_MAY_BE_ON = "The outputs may still be on: switch the supply off before you touch the nest."
_RAILS: dict[OutputName, str] = {"vlcd": "v0", "backlight": "led"}
_log = logging.getLogger(__name__)


class LiveSession:
    """`work` runs in the thread that entered `devices`. The other methods are for any thread.

    `faults` and `seed` pick the virtual bench's unit.
    """

    def __init__(
        self,
        devices: StationSession,
        part: Part,
        faults: tuple[str, ...] = (),
        seed: int | None = None,
        seconds: Callable[[], float] = time.monotonic,
    ) -> None:
        self.config, self.part, self.changes = devices.config, part, Changes()
        self._require_usable(faults, seed)
        self._devices, self._faults, self._seed, self._seconds = devices, faults, seed, seconds
        self._lock, self._woken = threading.Lock(), threading.Event()
        self._controls = self._applied = Controls()
        self._seen_at = -PAGE_GONE_S + seconds()
        self._watched = self._closed = False
        self._powered: tuple[Rig, Viewer] | None = None
        self._outputs: dict[OutputName, Output] = {}
        self._view = View()
        self._problem: Problem | None = None
        self.picture: bytes | None = None

    def _require_usable(self, faults: tuple[str, ...], seed: int | None) -> None:
        config = self.config
        if not (config.virtual.camera if config.virtual else config.camera):
            raise UsageError(f"there is nothing to show: {config.path} has no camera")
        if config.simulated:
            from bench.station.virtual import checked_faults

            checked_faults(self.part, faults)
        elif faults or seed is not None:
            message = f"faults and seeds are for the virtual bench, and {config.path} is real"
            raise UsageError(message)

    def state(self) -> LiveState:
        return LiveState(
            version=self.changes.version,
            part=self.part.id,
            controls=self._controls,
            powered=self._powered is not None,
            outputs=self._outputs,
            view=self._view,
            problem=self._problem,
        )

    def note_viewer(self) -> None:
        self._seen_at = self._seconds()

    def set_controls(self, change: Controls) -> None:
        """Raises UsageError, and changes nothing, for a voltage that is out of range."""
        encode(change.text, self.part)
        for name in _RAILS:
            volts, output = getattr(change, name), self._outputs.get(name)
            if volts is not None and output is None:
                raise UsageError(f"{name} can be set only while the station's supply feeds it")
            if volts is not None and output and not 0 <= volts <= output.most:
                raise UsageError(f"{name} may be from 0 to {output.most:g} V, not {volts:g} V")
        self.note_viewer()
        with self._lock:
            controls = self._controls.model_copy(update=change.model_dump(exclude_unset=True))
            self._controls = controls if controls.on else _switched_off(controls)
            if change.on:
                self._problem = None
        self._woken.set()
        self.changes.announce()

    def close(self) -> None:
        self._closed = True
        self._woken.set()

    def work(self) -> None:
        """Until `close` or a signal. However it ends, the outputs go off."""
        try:
            while not self._closed:
                self._woken.clear()
                self._woken.wait(_BETWEEN_FRAMES_S if self.step() else _RETRY_S)
        finally:
            self.changes.close()
            self._power_down()

    def step(self) -> bool:
        """Apply the controls and take a frame, if a page is open. False if something failed."""
        was_watched, self._watched = self._watched, self._seconds() - self._seen_at < PAGE_GONE_S
        try:
            if not self._watched:
                self._switch_off()
            if not (controls := self._controls).on:
                self._power_down()
            station = self._devices.station
            if station is None or (self._watched and not was_watched):
                station = self._open()
            if self._watched:
                self._take_frame(station, controls)
        except LcdBenchError as error:
            self._give_up(error)
            return False
        return True

    def _open(self) -> Station:
        """Opening turns off whatever is on, so it is tried even with no page open."""
        station = self._devices.open(self.part)
        if virtual := self._devices.virtual:
            virtual.seat(self.part, seed=self._seed or 0, faults=self._faults)
        return station

    def _take_frame(self, station: Station, controls: Controls) -> None:
        assert station.camera is not None
        grid = None
        if controls.on:
            rig, viewer = self._powered or self._power_up(station)
            if controls != self._applied:
                self._set_voltages(rig, controls)
                viewer.restart()
            self._applied = controls
            frame, view = viewer.take(controls)
            grid = viewer.grid
            self._read_back(rig)
        else:
            frame, view = station.camera.frame_after(station.clock.now()), View()
            if station.port is None:  # something else drives the display
                text, grid = read_text(frame.image, self.part)
                view = View(
                    text=text, advice={"framing": framing(frame.image, grid)} if grid else {}
                )
        self.picture = with_grid(frame.image, grid)
        taken = {"frame": self._view.frame + 1, "exposure_s": frame.exposure_s}
        self._view = view.model_copy(update=taken)
        self.changes.announce()

    def _power_up(self, station: Station) -> tuple[Rig, Viewer]:
        assert station.camera is not None
        assert station.config.camera is not None
        _log.info("switching the module on")
        rig = station.rig(self.part)
        screens = Screens(rig, station.camera, self.part, station.clock)
        self._powered = rig, Viewer(screens, station.config.camera.exposure)
        screens.changed(rig.light())
        outputs: dict[OutputName, Output] = {}
        if v0 := rig.rails.get("v0"):
            outputs["vlcd"] = Output(usual=v0.volts, most=round(v0.ceiling, 3), volts=0, amps=0)
        if led := rig.rails.get("led"):
            # The rig has found the rated operating point. Below it, no rating can be broken.
            outputs["backlight"] = Output(usual=led.volts, most=led.volts, volts=0, amps=0)
        self._outputs = outputs
        return self._powered

    def _set_voltages(self, rig: Rig, controls: Controls) -> None:
        if vlcd := self._outputs.get("vlcd"):
            rig.set_vlcd(vlcd.usual if controls.vlcd is None else controls.vlcd)
        if led := self._outputs.get("backlight"):
            asked = led.usual if controls.backlight is None else controls.backlight
            rig.rails["led"].set(min(asked, led.most))
            rig.rails["led"].wait()

    def _read_back(self, rig: Rig) -> None:
        rig.verify()
        states = {name: rig.rails[_RAILS[name]].channel.state() for name in self._outputs}
        self._outputs = {
            name: output.model_copy(update={"volts": states[name].volts, "amps": states[name].amps})
            for name, output in self._outputs.items()
        }

    def _switch_off(self) -> None:
        with self._lock:
            self._controls = _switched_off(self._controls)

    def _power_down(self) -> None:
        if self._powered:
            _log.info("switching the module off")
            try:
                self._powered[0].power_down()
            except BenchError as error:
                raise BenchError(error.link, error.message, f"{error.fix} {_MAY_BE_ON}") from error
            finally:
                self._powered, self._outputs = None, {}
                self.changes.announce()

    def _give_up(self, error: LcdBenchError) -> None:
        """Nothing comes on again until somebody asks."""
        self._switch_off()
        try:
            self._power_down()
        except BenchError as graver:
            error = graver
        if isinstance(error, BenchError):
            self._devices.disconnect()
            self._problem = Problem(link=error.link, message=error.message, fix=error.fix)
        else:
            link = "station" if isinstance(error, UsageError) else "fixture"
            self._problem = Problem(link=link, message=str(error))
        self.picture, self._view = None, View(frame=self._view.frame + 1)
        self.changes.announce()


def _switched_off(controls: Controls) -> Controls:
    """The next module starts from the usual voltages."""
    return controls.model_copy(update={"on": False, "vlcd": None, "backlight": None})
