"""What ngspice says of each fixture. `python -m docs.hardware.figures` prints it."""

import numpy as np

from docs.hardware import direct, reference
from docs.hardware.netlist import Netlist, lines
from docs.hardware.spice import SIGNALS, Scenario, Waves, simulate

SCENARIOS = {
    "top corner, fast parts": Scenario(5.5, usb=5.25, threshold=1.0, transfer=3.0),
    "low corner, slow parts": Scenario(4.5, module_farads=10e-6),
    "unplugged": Scenario(5.5, ending="unplug", module_farads=10e-6),
    "3 V": Scenario(3.0),
    "E shorted to VSS": Scenario(5.5, short=("E", "VSS")),
    "DB2 shorted to VDD": Scenario(5.5, short=("DB2", "VDD")),
}


def _most_series_amps(waves: Waves) -> float:
    """Through any series resistor to the module, once the edges are over."""
    steps = ("ladder fed", "writing lows", "reading", "writing highs", "strobing")
    return max(
        abs(waves.settled(step, waves[f"W_{pin}"] - waves[pin])) / (220 if pin == "E" else 470)
        for step in steps
        for pin in SIGNALS
    )


def figures(board: Netlist, scenario: Scenario) -> dict[str, float]:
    """In volts, amps and seconds. Those that a short makes meaningless are left out for one."""
    waves = simulate(board, scenario)
    settled, vdd = waves.settled, waves["VDD"]
    meter = waves["METER_HI"] - waves["METER_LO"]
    pins, host = np.array([waves[pin] for pin in SIGNALS]), [waves[n] for n in lines("F_DB")]
    unpowered = waves.during("no usb", "powering") | waves.during("off")
    found = {
        "pin over VDD": float((pins - vdd).max()),
        "VDD while off": float(vdd[unpowered].max()),
        "VLCD at the end": settled("off", abs(vdd - waves["V0"])),
        "LED at the end": settled("off", waves["LEDA"]),
        "most at the FT232H": float(np.max(host)),
        "most series current": _most_series_amps(waves),
    }
    if scenario.short:
        return found
    rise = [waves.crossing(vdd, volts, "powering") for volts in (0.2, 0.9 * scenario.vdd)]
    edge = [waves.crossing(waves["E"], k * scenario.vdd, "strobing") for k in (0.1, 0.9)]
    highs = [settled("reading" if pin == "RW" else "strobing", waves[pin]) for pin in SIGNALS]
    return found | {
        "VDD rise": rise[1] - rise[0],
        "VDD ready": waves.crossing(vdd, scenario.vdd - 0.02, "powering"),
        "VDD fall": waves.crossing(vdd, 0.2, "ending"),
        "E rise": edge[1] - edge[0],
        "high as a share of VDD": min(highs) / settled("strobing", vdd),
        "low": max(settled("writing lows", pin) for pin in pins),
        "read high": settled("reading", host[0]),
        "read low": settled("reading", host[1]),
        "idd error": settled("ladder unfed", meter / 10 - vdd / 14e3),
        "ladder current": (settled("ladder fed", meter) - settled("ladder unfed", meter)) / 10,
        "LED current": settled("led shunt", meter),
        "LED volts error": settled("led pins", meter - waves["LEDA"]),
        "VDD error": settled("module vdd", meter - vdd),
    }


if __name__ == "__main__":
    for fixture in (direct.build(), reference.build()):
        for name, case in SCENARIOS.items():
            said = ", ".join(
                f"{what} {value:.3g}" for what, value in figures(fixture, case).items()
            )
            print(f"{fixture.name}, {name}: {said}")
