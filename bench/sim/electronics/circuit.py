"""The whole circuit, as the supply, the meter, the camera and pyftdi each meet it."""

from collections.abc import Sequence

import numpy as np

from bench.sim.electronics import usb_backend
from bench.sim.electronics.contacts import Contacts
from bench.sim.electronics.fixture import Fixture
from bench.sim.electronics.ft232h import Ft232h
from bench.sim.electronics.mpsse import Board
from bench.sim.electronics.pcf8574 import Pcf8574
from bench.sim.electronics.power import Role, reprogrammed
from bench.sim.electronics.rails import Point, Source, Terminals
from bench.sim.electronics.unit import Unit
from bench.sim.ports import Drive, SupplyOutput
from bench.sim.wiring import Wiring
from bench.sim.world import SimWorld


class Circuit:
    """A `MeterInput` and a `DriveSource`. `joined` channels share their negative terminals."""

    def __init__(self, world: SimWorld, wiring: Wiring, joined: Sequence[int] = ()) -> None:
        self.world = world
        self._joined = joined
        self._fit(wiring)
        self.chip = Ft232h(world, self.fixture, self._mute)
        roles: dict[int | None, Role] = {
            wiring.vdd_channel: "vdd", wiring.led_channel: "led", wiring.v0_channel: "v0"
        }  # fmt: skip
        self.outputs: dict[int, SupplyOutput] = {
            n: _Wired(self, roles[n]) if n in roles else _Unwired(world, wiring)
            for n in sorted({1, 2, 3, *wiring.channels})
        }
        self._shape = (2, 16, 8, 5)
        self.contacts: Contacts | None = None
        self._attached = True
        usb_backend.attach(self.chip)

    def rewire(self, wiring: Wiring) -> None:
        """The supply's channels keep their roles."""
        with self.world.lock:
            celsius = self.fixture.power.rails.celsius
            self._fit(wiring)
            self.set_temperature(celsius)
            self.seat(None)

    def _fit(self, wiring: Wiring) -> None:
        joined, self._wiring = self._joined, wiring
        grounded = wiring.v0_channel in joined and len(set(joined) & set(wiring.channels)) > 1
        self.fixture = Fixture(self.world, wiring, grounded)

    def _light(self, t: float, on: bool) -> None:
        self.fixture.power.change(t, led_switch=on)

    @property
    def ftdi_url(self) -> str:
        return f"ftdi://ftdi:232h:{self.chip.serial}/1"

    def close(self) -> None:
        if self._attached:
            self._attached = False
            usb_backend.detach(self.chip)

    def sync(self) -> float:
        """Bring everything up to now, which is returned."""
        with self.world.lock:
            now, power = self.chip.sync(), self.fixture.power
            if self.chip.connected != power.rails.usb:
                pulled = None if self.chip.connected else self.world.strikes_at("usb_unplug")
                power.advance(pulled or now)
                power.change(pulled or now, usb=self.chip.connected)
            if self.contacts:
                self.contacts.advance(now)
            power.advance(now)
            return now

    def seat(self, unit: Unit | None, good: Unit | None = None) -> None:
        """Put a unit in the nest, or none. `good` is the same unit without its faults."""
        with self.world.lock:
            now = self.sync()
            self.fixture.seat(now, unit, good)
            self.contacts = Contacts(self.fixture, unit, now) if unit and unit.upsets else None
            board: Board = self.contacts or self.fixture
            if self._wiring.kind == "i2c":
                self._mute(True)  # its pins and the module's power come up together
                backpack = unit.spec.backpack if unit else None
                board = Pcf8574(self.world, backpack, board, self._light, now)
                self._mute(False)
            self.chip.wire_to(board)
            if unit:
                self._shape = (unit.spec.glass.rows, unit.spec.glass.cols, 8, 5)

    def set_temperature(self, celsius: float) -> None:
        with self.world.lock:
            self.fixture.power.change(self.sync(), celsius=celsius)

    def point(self) -> Point:
        """The true voltages and currents now."""
        with self.world.lock:
            return self.fixture.point(self.sync())

    def mean_volts(self, start: float, end: float) -> float:
        with self.world.lock:
            self.sync()
            return self.fixture.mean_volts(start, end)

    def drives(self, start: float, end: float) -> Sequence[Drive]:
        with self.world.lock:
            self.sync()
            if self.fixture.module is None:
                return [Drive(start, np.zeros(self._shape, np.bool_), 0.0, 0.0)]
            return self.fixture.module.screen.drives(start, end)

    def _mute(self, muted: bool) -> None:
        if self.fixture.module:
            self.fixture.module.muted = muted


class _Wired:
    def __init__(self, circuit: Circuit, role: Role) -> None:
        self._circuit, self._role = circuit, role

    def program(self, on: bool, volts: float, amps: float) -> None:
        circuit = self._circuit
        with circuit.world.lock:
            circuit.fixture.power.program(circuit.sync(), self._role, on, volts, amps)

    def actual(self) -> tuple[float, float, bool]:
        terminals: Terminals = getattr(self._circuit.point(), f"{self._role}_source")
        return terminals


class _Unwired:
    def __init__(self, world: SimWorld, wiring: Wiring) -> None:
        self._world, self._wiring, self._source = world, wiring, Source()

    def program(self, on: bool, volts: float, amps: float) -> None:
        self._source = reprogrammed(self._source, self._world.now(), on, volts, amps, self._wiring)

    def actual(self) -> tuple[float, float, bool]:
        return Terminals(self._source.volts.at(self._world.now()))
