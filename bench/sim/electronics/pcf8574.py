"""A PCF8574 between the FT232H and the module, at the level of SCL and SDA (NXP's data sheet).

SCL is AD0. AD1 drives SDA, and AD2 reads it.
"""

import math
from collections.abc import Callable

from bench.sim.electronics.mpsse import Board
from bench.sim.spec import BackpackSpec
from bench.sim.wiring import Wiring
from bench.sim.world import SimWorld

_SCL, _SDA_OUT, _SDA_IN = 1, 2, 4
_SHORTEST_CLOCK_S = 10e-6 - 1e-9


class Pcf8574:
    """`behind` is the module, wired as `Wiring.backpack` says. Without a spec, nothing answers."""

    def __init__(
        self,
        world: SimWorld,
        spec: BackpackSpec | None,
        behind: Board,
        light: Callable[[float, bool], None],
        t: float,
    ) -> None:
        self._world, self._spec, self._behind, self._light = world, spec, behind, light
        bits = Wiring.backpack().bits
        self._lines = {
            1 << n: bits[line] for n, line in enumerate(spec.port if spec else ()) if line
        }
        self._scl = self._master_sda = self._own_sda = True
        self._state, self._count, self._byte = "idle", 0, 0
        self._clocked_at = -math.inf
        self._lit: bool | None = None
        self._write_port(0xFF, t)

    def set_pins(self, value: int, direction: int, t: float, sure: float) -> None:
        levels = value | ~direction
        scl, sda = bool(levels & _SCL), bool(levels & _SDA_OUT)
        if sda != self._master_sda and scl and self._scl and self._own_sda:
            self._state, self._count, self._byte = "idle" if sda else "address", 0, 0
        self._master_sda = sda
        if scl != self._scl:
            self._scl = scl
            self._rise() if scl else self._fall(t)

    def get_pins(self, t: float, sure: float, wanted: int) -> int:
        sda = self._master_sda and self._own_sda
        return (0xFFF8 | self._scl * _SCL | sda * (_SDA_OUT | _SDA_IN)) & wanted

    def clocked(self, t: float) -> None:
        if self._state != "idle" and t - self._clocked_at < _SHORTEST_CLOCK_S:
            self._world.violation("i2c_clock", "SCL is faster than 100 kHz", at=t)
        self._clocked_at = t
        self._rise()
        self._fall(t)

    def _rise(self) -> None:
        self._count += 1
        if self._state in ("address", "write") and self._count <= 8:
            self._byte = self._byte << 1 | self._master_sda
        elif self._state == "read" and self._count == 9 and self._master_sda:
            self._state = "idle"

    def _fall(self, t: float) -> None:
        if self._count == 8 and self._state == "address":
            if not self._spec or self._byte >> 1 != self._spec.address:
                self._state = "idle"
        elif self._count == 9 and self._state != "idle":
            if self._state == "write":
                self._write_port(self._byte, t)
            reading = self._state == "read" or (self._state == "address" and self._byte & 1)
            self._state, self._count = "read" if reading else "write", 0
            self._byte = self._read_port(t) if reading else 0
        if self._state == "read":
            self._own_sda = self._count == 8 or bool(self._byte << self._count & 0x80)
        else:
            self._own_sda = self._state == "idle" or self._count != 8

    def _write_port(self, port: int, t: float) -> None:
        """A 0 pulls its pin down. A 1 leaves it to a weak pull-up."""
        self._port = port
        if self._spec:
            self._behind.set_pins(
                0, sum(pin for bit, pin in self._lines.items() if ~port & bit), t, t
            )
            lit = bool(port >> self._spec.port.index("") & 1) == self._spec.lit_when_high
            if lit != self._lit:
                self._light(t, lit)
            self._lit = lit

    def _read_port(self, t: float) -> int:
        """The backlight's pin reads low when it is high: it feeds a transistor's base."""
        assert self._spec is not None
        pins = self._behind.get_pins(t, t, 0xFFFE)
        port = sum(bit for bit, pin in self._lines.items() if pins & pin)
        light = 0 if self._spec.lit_when_high else 1 << self._spec.port.index("")
        return (port | light) & self._port
