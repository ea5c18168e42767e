"""What can be told about a module behind a backpack that does not answer."""

from bench.checks.electrical.function import works_once
from bench.core.errors import BenchError, ModuleFault
from bench.hardware.fixture.backpack import BackpackBus
from bench.hardware.fixture.rig import Rig
from bench.parts.backpack import PORT_MAPS


def hidden_fault(symptom: str) -> ModuleFault:
    """The expander has answered, and the pins behind it cannot be tried one by one."""
    detail = f"{symptom}, but the backpack answers. If other units fail alike, run lcdbench doctor"
    return ModuleFault("controller", detail, candidates=("controller", "pin_open", "pin_short"))


def check_port_map(rig: Rig, bus: BackpackBus) -> None:
    """With a good module, raise BenchError unless the part file has its backpack's pin map.

    Each wrong map makes nonsense of the controller's lines, so no run tries them.
    """
    if works_once(rig):
        return
    told = rig.part.backpack.pins
    for name in (name for name in PORT_MAPS if name != told):
        bus.map = PORT_MAPS[name]
        bus.resume()
        if works_once(rig):
            said = f'this backpack is wired as "{name}", not as "{told}"'
            raise BenchError("fixture", said, f'Put backpack.pins = "{name}" in the part file.')
    raise BenchError(
        "fixture",
        "the backpack answers, but the controller does not under any known pin map",
        "Try another module. A backpack that grounds R/W cannot be tested.",
    )
