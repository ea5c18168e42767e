"""Supply current and supply margins.

A supply takes several times longer to fall than to rise. So whatever is needed below the nominal
VDD is taken once, on the way up, and judged later by the check that it belongs to.
"""

from dataclasses import dataclass

from bench.checks.electrical import margin_search as search
from bench.checks.electrical.diagnosis import diagnose, prove_bench
from bench.checks.electrical.function import malfunction
from bench.checks.electrical.pin_currents import lacks_ground
from bench.core.errors import BenchError, ModuleFault, Unavailable
from bench.core.reading import Reading
from bench.hardware.fixture.rig import Rig

_LEAK_AMPS = 2.5e-3
_LEAST_LADDER_AMPS = 30e-6  # 4.7 V across 150 kΩ; the usual ladder is 5 to 25 kΩ


@dataclass(frozen=True)
class Corner:
    """`symptom` is None if the controller worked at this VDD."""

    volts: Reading
    symptom: str | None


class VddRamp:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._done = False
        self._idd: Reading | None = None
        self._low_corner: Corner | None = None
        self._unfed_at_nominal: Reading | None = None

    def climb(self) -> Reading:
        """Power the module, stop where something is needed, and return the nominal VDD."""
        rig, part = self._rig, self._rig.part
        if not rig.vdd.rail:
            rig.power_up()
            return rig.vdd.settle()
        if not self._done:
            # Low by the supply's own error, so that a pass proves the corner.
            low = part.vdd.min - rig.vdd.error
            can_read_idd = rig.probe and "v0" in rig.rails and part.idd.vdd <= part.vdd.typ
            for level in sorted({low, part.vdd.typ, *[part.idd.vdd] * bool(can_read_idd)}):
                volts = rig.set_vdd(level)
                if can_read_idd and level == part.idd.vdd:
                    self._idd = rig.logic_current()
                if level == low:
                    _check_ground(rig)
                    self._low_corner = Corner(volts, malfunction(rig))
                    rig.lcd.initialised = False
            if rig.probe and "v0" in rig.rails and not rig.rails["v0"].on:
                same = self._idd and part.idd.vdd == part.vdd.typ
                self._unfed_at_nominal = self._idd if same else rig.probe.vdd_amps()
            rig.feed_ladder()
            self._done = True
        return rig.set_vdd(part.vdd.typ)

    def idd(self) -> Reading:
        self.climb()
        if self._idd is None:
            with self._rig.ladder_unfed(), self._rig.supply_at(self._rig.part.idd.vdd):
                self._idd = self._rig.logic_current()
        return self._idd

    def check_ladder(self, total: Reading) -> None:
        """Raise ModuleFault if feeding V0 added nothing to the current."""
        rig, unfed = self._rig, self._unfed_at_nominal
        if unfed is None or total.value - unfed.value > 4 * _LEAST_LADDER_AMPS + unfed.uncertainty:
            return
        if rig.total_current().value - rig.logic_current().value > _LEAST_LADDER_AMPS:
            return
        prove_bench(rig, "V0 draws no current")
        rail = rig.rails["v0"]
        rail.wait()
        if abs((volts := rail.channel.state().volts) - rail.volts) > 0.2:
            raise BenchError("supply", f"the V0 output is at {volts:.2f} V", "Check the supply.")
        raise ModuleFault(
            "pin_open",
            "V0 is open: the bias ladder draws no current. If every unit fails so, check the "
            "fixture's V0 relay, and that this part has V0 on its connector",
            {"pin": "V0"},
        )

    def low_corner(self) -> Reading:
        """The VDD, at or below the minimum, at which the controller worked."""
        rig = self._rig
        self.climb()
        if self._low_corner is None:
            raise Unavailable("this station has no supply to move VDD with")
        if self._low_corner.symptom is None:
            return self._low_corner.volts
        prove_bench(rig, self._low_corner.symptom)
        volts = search.hold_at_least(rig, rig.part.vdd.min)
        if malfunction(rig) is None:
            rig.set_vdd(rig.part.vdd.typ)
            return volts
        lowest = search.lowest_working_vdd(rig, rig.part.vdd.min, rig.part.vdd.typ)
        rig.set_vdd(rig.part.vdd.typ)
        raise search.vdd_margin_fault(rig, lowest)


def _check_ground(rig: Rig) -> None:
    if lacks_ground(rig):
        prove_bench(rig, "no current flows")
        detail = "VSS is open: the supply current stops when no bus line is low"
        raise ModuleFault("pin_open", detail, {"pin": "VSS"}, unsafe=True)


def look_alikes(amps: Reading) -> tuple[str, ...]:
    """Several milliamps may as well be a leak across the supply pins as the controller's own."""
    return ("idd_high", "supply_short") if amps.value > _LEAK_AMPS else ()


def high_corner(rig: Rig) -> Reading:
    """The VDD, at the maximum, at which the controller worked."""
    with rig.supply_at(rig.part.vdd.max) as volts:
        symptom = malfunction(rig)
        if symptom:
            prove_bench(rig, symptom)
    if symptom is None:
        return volts
    rig.set_vdd(rig.part.vdd.typ)
    if malfunction(rig):
        raise diagnose(rig, symptom)
    raise ModuleFault(
        "vdd_margin", f"at {volts.value:.2f} V {symptom}", {"max_volts": round(volts.value, 2)}
    )


def lowest_vdd(rig: Rig) -> tuple[Reading, bool]:
    """The lowest VDD that works, and whether that is only as low as this station can look."""
    floor = search.lowest_testable_vdd(rig)
    with rig.supply_at(floor) as volts:
        if malfunction(rig) is None:
            return volts, True
        return search.lowest_working_vdd(rig, floor, rig.part.vdd.typ), False


def vdd_steps(rig: Rig, step: float) -> list[float]:
    """Upward from near the lowest VDD that the station can test, ending at the part's maximum."""
    highest = rig.part.vdd.max
    count = int((highest - search.lowest_testable_vdd(rig)) / step)
    return [round(highest - n * step, 3) for n in range(count, -1, -1)]
