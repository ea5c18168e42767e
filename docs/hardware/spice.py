"""A netlist in ngspice, between an FT232H, a supply, a meter and a module.

Every simulation follows one script. VDD and LED are on throughout, which is the worst case.
"""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from docs.hardware.netlist import HOST_PINS, Netlist, lines

MODELS = Path(__file__).with_name("models.cir")
SIGNALS = ("RS", "RW", "E", *lines("DB"))
_EDGE_S = 4e-9
_CLOSED = dict.fromkeys(HOST_PINS) | {"AD0": 1, "AD2": 1, "AD4": 1}
_WRITING = {"AD6": 0, "AD4": 0, "AD2": 1, **dict.fromkeys(lines("AC"), 1)}
_RELEASED = {"AD5": 0, "AD6": 1, "AD4": None, "AD2": 1, **dict.fromkeys(lines("AC"))}

# Each step's name, its start in ms, and the FT232H's pins that change. None is an input.
SCRIPT = (
    ("no usb", 0, _CLOSED),
    ("closed", 20, {}),
    ("opened", 35, _RELEASED | {"AD1": 0, "AD3": 0, "AD7": 0}),
    ("powering", 45, {"AD7": 1}),
    ("ladder unfed", 55, {"AD2": 0}),
    ("ladder fed", 65, {"AD2": 1}),
    ("led shunt", 75, {"AD1": 1}),
    ("led pins", 85, {"AD3": 1}),
    ("module vdd", 95, {"AD1": 0}),
    ("writing lows", 105, _WRITING | {"AD2": 0} | dict.fromkeys(lines("AC"), 0)),
    ("turning", 106, dict.fromkeys(lines("AC"))),
    ("listening", 106.1, {"AD4": 1}),
    ("reading", 107, {"AD5": 1}),
    ("read", 108, {"AD5": 0}),
    ("turning back", 108.5, {"AD4": 0}),
    ("writing highs", 109, _WRITING),
    ("strobing", 110, {"AD5": 1}),
    ("ending", 111, {}),
    ("dropping", 111.1, {}),
    ("off", 190, {}),
)
STARTS = {name: ms / 1e3 for name, ms, _ in SCRIPT}
END_S = 0.2


@dataclass(frozen=True)
class Scenario:
    """`ending` is "power down" or "unplug", which strikes with every line driven high.

    `threshold` is the power FETs', and `transfer` the optocoupler's current ratio.
    """

    vdd: float = 5.0
    usb: float = 4.75
    ending: str = "power down"
    short: tuple[str, str] | None = None
    module_farads: float = 1e-6
    threshold: float = 2.0
    transfer: float = 0.3


@dataclass(frozen=True)
class Waves:
    time: np.ndarray
    _values: dict[str, np.ndarray]

    def __getitem__(self, net: str) -> np.ndarray:
        return self._values[_node(net)]

    def during(self, first: str, until: str | None = None) -> np.ndarray:
        return (self.time >= STARTS[first]) & (self.time < STARTS.get(until, END_S))

    def settled(self, step: str, wave: np.ndarray) -> float:
        """Its value as the step ends."""
        end = min(start for start in (*STARTS.values(), END_S) if start > STARTS[step])
        return float(np.interp(end - 2e-5, self.time, wave))

    def crossing(self, wave: np.ndarray, level: float, step: str) -> float:
        """When it first passes the level, from the start of a step."""
        later = self.time >= STARTS[step]
        time, wave = self.time[later], wave[later] - level
        after = int(np.flatnonzero(np.sign(wave) != np.sign(wave[0]))[0])
        share = wave[after - 1] / (wave[after - 1] - wave[after])
        return float(time[after - 1] + share * (time[after] - time[after - 1]) - STARTS[step])


def _node(net: str) -> str:
    return "0" if net == "GND" else "n_" + re.sub(r"\W", "_", net.lower())


def _steps(levels: list[tuple[float, float]], edge: float = _EDGE_S) -> str:
    points, before = [(0.0, levels[0][1])], levels[0][1]
    for at, level in levels[1:]:
        if level != before:
            points += [(at, before), (at + edge, before := level)]
    return "PWL(" + " ".join(f"{at:.10f} {level}" for at, level in points) + ")"


def _parts(board: Netlist):
    for ref, part in board.parts.items():
        nodes = " ".join(_node(net or f"{ref}_{number}") for number, _, net in part.pins)
        kind, _, value = part.component.model.partition(" ")
        if kind in ("R", "C"):
            yield f"{ref} {nodes} {value}"
        elif kind:
            yield f"X{ref} {nodes} {kind} {value}"


def _host(board: Netlist, scenario: Scenario):
    header, unplug = board.parts["J2"], scenario.ending == "unplug"
    endings = {} if unplug else {"ending": _RELEASED, "dropping": {"AD7": 0, "AD3": 0}}
    cable = [(0, 0), (STARTS["closed"], 1), (STARTS["ending"], int(not unplug))]
    five = _node(header.net("5V"))
    three = _node(header.net("3V3") if "3V3" in header.component.pins else "3V3")
    yield f"Vcable cable 0 {_steps(cable, 1e-5)}"
    yield f"Busb 0 {five} I=V(cable) * ({scenario.usb} - V({five})) / 0.3"
    yield f"Cusb {five} 0 10u\nRusb {five} 0 200"
    yield f"Bregulator 0 {three} I=(min(3.3, 0.95 * V({five})) - V({three})) / 0.5"
    yield f"Cregulator {three} 0 1u"
    for pin in HOST_PINS:
        states, state = [], None
        for name, _, changes in SCRIPT:
            state = endings.get(name, changes).get(pin, state)
            states.append((STARTS[name], state))
        yield f"Vl{pin} l{pin} 0 {_steps([(at, int(bool(s))) for at, s in states])}"
        yield f"Vo{pin} o{pin} 0 {_steps([(at, int(s is not None)) for at, s in states])}"
        yield f"X{pin} l{pin} o{pin} {_node(header.net(pin) or pin)} {three} host_pin"


def _instruments(board: Netlist, scenario: Scenario):
    supply, meter = board.parts["J3"], board.parts["J4"]
    for rail, volts, on in (("VDD", scenario.vdd, 0), ("LED", 5.0, 0), ("V0", 4.7, 0.065)):
        if f"{rail}+" in supply.component.pins:
            ends = " ".join(_node(supply.net(rail + sign)) for sign in "+-")
            stays_on = not on or scenario.ending == "unplug"
            levels = [(0, 0), (on + 1e-4, volts), (STARTS["ending"], volts * stays_on)]
            yield f"Vset{rail} set{rail} 0 {_steps(levels, 1e-3)}"
            yield f"X{rail} {ends} set{rail} channel amps={0.2 if on else 0.05}"
    yield f"Rmeter {_node(meter.net('HI'))} {_node(meter.net('LO'))} 10Meg"


def _module(board: Netlist, scenario: Scenario):
    """It answers a read with the worst levels that the sheets allow: 2.4 V on DB0, 0.4 V on DB1."""
    at = {pin: _node(net) for _, pin, net in board.parts["J1"].pins}
    vdd = at["VDD"]
    yield f"Rlogic {vdd} 0 14k\nCmodule {vdd} 0 {scenario.module_farads}"
    yield f"Rladder {vdd} {at['V0']} 11k"
    yield f"Rlight {at['A']} die 150\nDlight die {at['K']} die"
    for pin in ("VSS", "VDD", "A", "K"):
        yield f"Rsense{pin} {at[pin]} {at[f'{pin} sense']} 0.1"
    for pin in SIGNALS:
        yield f"X{pin} {at[pin]} {vdd} module_pin pull_up={'1e12' if pin == 'E' else '40k'}"
    asked = f"above(V({vdd}), 2.4) * above(V({at['E']}), 2) * above(V({at['RW']}), 2)"
    for pin, volts in (("DB0", 2.4), ("DB1", 0.4)):
        yield f"Banswer{pin} {at[pin]} 0 I={asked} * (V({at[pin]}) - {volts}) / 10"
    if scenario.short:
        yield f"Rshort {' '.join(at[pin] for pin in scenario.short)} 0.5"


def deck(board: Netlist, scenario: Scenario) -> str:
    circuit = [
        f"* The {board.name} fixture: {scenario}",
        f".param threshold={scenario.threshold} transfer={scenario.transfer}",
        MODELS.read_text(encoding="utf-8").replace("Ω", "ohm"),
        *_parts(board),
        *(line for side in (_host, _instruments, _module) for line in side(board, scenario)),
        ".options rshunt=1e10 cshunt=1e-13 method=gear abstol=1e-9",
        ".save " + " ".join(f"v({_node(net)})" for net in board.nets if net != "GND"),
        f".tran 0.2m {END_S} uic",
        ".end",
    ]
    return "\n".join(circuit) + "\n"


def simulate(board: Netlist, scenario: Scenario) -> Waves:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck(board, scenario), encoding="utf-8")
        command = ["ngspice", "-n", "-b", "-r", "waves.raw", "deck.cir"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"ngspice failed: {done.stdout[-500:]}{done.stderr[-1500:]}")
        head, _, data = Path(folder, "waves.raw").read_bytes().partition(b"Binary:\n")
    names = re.findall(r"^\t\d+\t(?:v\()?(\w+)", head.decode(), re.MULTILINE)
    columns = np.frombuffer(data, np.float64).reshape(-1, len(names)).T
    if columns[0][-1] < 0.999 * END_S:
        raise RuntimeError(f"ngspice stopped at {columns[0][-1]:g} s")
    return Waves(columns[0], dict(zip(names, columns, strict=True)))
