"""The fixture's logic between the FT232H's sixteen pins and the module's eleven."""

from typing import NamedTuple

from bench.sim.electronics.boards import BOARDS, FT232H_VOLTS
from bench.sim.electronics.pins import ADDRESS, DATA, PINS, RW, E
from bench.sim.wiring import Wiring

_CHIP_PULL_UPS = 0x7FFF  # AC7 is pulled down


class Routing(NamedTuple):
    """What one state of the FT232H's pins does.

    `mask` and `value` are the module's lines that are driven. `relays` holds the meter's position
    in its two low bits, and above them PWR_EN and whether the trimmer is cut off. `pins` is what
    the FT232H reads on its own, and `listening` which data lines replace that. `clash` is where it
    drives against the read buffer. `written` is the data lines that follow one of its outputs.
    """

    mask: int
    value: int
    relays: int
    pins: int
    listening: int
    clash: int
    written: int


POWER_ENABLED, TRIMMER_CUT = 4, 8


class Buffers:
    def __init__(self, wiring: Wiring) -> None:
        self._bits = bits = wiring.bits
        self.board = board = BOARDS[wiring.kind]
        self.buffered, self.driver = board.buffered, board.driver
        self._lines = [(line, bits[name]) for name, line in PINS.items() if name in bits]
        pulled_down = ["PWR_EN", *["E"] * wiring.e_pull_down]
        data = [f"DB{bit}" for bit in range(8)]
        pulled_down += data if wiring.kind == "direct" else ["SEL0", "SEL1"]
        self._idle = _CHIP_PULL_UPS & ~sum(bits.get(name, 0) for name in pulled_down)
        self._idle |= bits.get("BUS_EN#", 0) | (0x8000 if wiring.kind == "i2c" else 0)
        self.on_clock_pin = next((name for name, bit in bits.items() if bit == 1), None)
        self.to_ft232h = [
            sum(bit for line, bit in self._lines if line & byte) for byte in range(256)
        ]
        self._routings: dict[int, Routing] = {}

    def route(self, value: int, direction: int) -> Routing:
        key = direction << 16 | value
        routing = self._routings.get(key)
        if routing is None:
            if len(self._routings) >= 8192:
                self._routings.clear()
            pins = value & direction | self._idle & ~direction
            route = self._through_buffers if self.buffered else self._straight
            routing = self._routings[key] = route(pins, direction)
        return routing

    def high_volts(self, rail: float) -> float:
        return rail if self.driver.high == 1 else FT232H_VOLTS

    def _at_module(self, pins: int) -> int:
        return sum(line for line, bit in self._lines if pins & bit)

    def _through_buffers(self, pins: int, direction: int) -> Routing:
        def high(name: str, unconnected: bool = False) -> bool:
            return bool(pins & self._bits[name]) if name in self._bits else unconnected

        levels = self._at_module(pins)
        enabled = not high("BUS_EN#", unconnected=True)
        reading = DATA if enabled and levels & RW else 0
        mask = E | (ADDRESS | DATA & ~reading if enabled else 0)
        relays = high("SEL0") | high("SEL1") << 1 | high("PWR_EN") * POWER_ENABLED
        if self.board.rs_switches_v0 and not enabled and not high("RS"):
            relays |= TRIMMER_CUT
        outputs = self._at_module(direction)
        listening, clash, written = reading & ~outputs, reading & outputs, mask & outputs & DATA
        return Routing(mask, levels & mask, relays, pins, listening, clash, written)

    def _straight(self, pins: int, direction: int) -> Routing:
        mask = self._at_module(direction) | E  # a resistor holds E one way or the other
        levels = self._at_module(pins) & mask
        return Routing(mask, levels, POWER_ENABLED, pins, DATA & ~mask, 0, DATA & mask)
