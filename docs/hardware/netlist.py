"""A circuit as parts and the nets on their pins."""

from collections import defaultdict
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Component:
    """Something to order. `pins` are its pins' names, from pin 1 on.

    `symbol` and `footprint` are KiCad's. `model` is an ngspice subcircuit with the same pins, or
    a plain element such as "R 470". `shape` says how it is drawn.
    """

    value: str
    maker: str
    number: str
    pins: tuple[str, ...]
    shape: str
    model: str = ""
    symbol: str = ""
    footprint: str = ""
    note: str = ""


@dataclass(frozen=True)
class Placed:
    """`nets` is in the order of the pins, with None for one that is left open.

    `holes` is its place on a breadboard: that of pin 1, or of both leads.
    """

    ref: str
    component: Component
    nets: tuple[str | None, ...]
    section: str
    holes: tuple[str, ...] = ()

    @property
    def pins(self) -> list[tuple[int, str, str | None]]:
        """Each pin's number, name and net."""
        named = zip(self.component.pins, self.nets, strict=True)
        return [(number, name, net) for number, (name, net) in enumerate(named, 1)]

    def net(self, pin: str) -> str | None:
        return self.nets[self.component.pins.index(pin)]


@dataclass
class Netlist:
    """`extras` are rows of the bill of materials that have no pins: count, what, note."""

    name: str
    extras: tuple[tuple[int, str, str], ...] = ()
    parts: dict[str, Placed] = field(default_factory=dict)
    section: str = ""

    def add(self, ref: str, component: Component, nets: dict | tuple, at: str = "") -> None:
        """`nets` names every pin, or is a tuple in the pins' order."""
        if isinstance(nets, dict):
            if set(nets) != set(component.pins):
                raise ValueError(f"{ref}: check {sorted(set(nets) ^ set(component.pins))}")
            nets = tuple(nets[pin] for pin in component.pins)
        if ref in self.parts or len(nets) != len(component.pins):
            raise ValueError(f"{ref} is given twice, or with the wrong number of pins")
        self.parts[ref] = Placed(ref, component, nets, self.section, tuple(at.split()))

    @property
    def nets(self) -> dict[str, list[tuple[Placed, int]]]:
        """The part and the number of each pin on each net."""
        found = defaultdict(list)
        for part in self.parts.values():
            for number, _, net in part.pins:
                if net:
                    found[net].append((part, number))
        return dict(found)


def lines(prefix: str, first: int = 0, count: int = 8) -> tuple[str, ...]:
    return tuple(f"{prefix}{n}" for n in range(first, first + count))


def bus(pins: tuple[str, ...], nets: tuple[str | None, ...]) -> dict[str, str | None]:
    return dict(zip(pins, nets, strict=True))


# What both fixtures meet: the FT232H board and the module.
HOST_PINS = (*lines("AD"), *lines("AC"))
HOST_NETS = bus(
    HOST_PINS, (None, "SEL0", "F_RS", "SEL1", "F_RW", "F_E", "BUS_EN#", "PWR_EN", *lines("F_DB"))
)
MODULE_PINS = ("VSS", "VDD", "V0", "RS", "RW", "E", *lines("DB"), "A", "K")
SENSE_PINS = ("VSS sense", "VDD sense", "A sense", "K sense")
MODULE_NETS = (
    *("GND", "VDD", "V0", "RS", "RW", "E", *lines("DB"), "LEDA", "GND"),
    *("S_VSS", "S_VDD", "S_A", "S_K"),
)
PINS_245 = ("DIR", *lines("A", 1), "GND", *reversed(lines("B", 1)), "OE#", "VCC")
