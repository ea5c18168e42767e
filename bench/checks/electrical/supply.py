"""Supply current and supply margins.

A supply takes several times longer to fall than to rise. So whatever is needed below the nominal
VDD is taken once, on the way up, and judged later by the check that it belongs to.
"""

from contextlib import nullcontext
from dataclasses import dataclass

from bench.checks.electrical import margin_search as search
from bench.checks.electrical.contacts import Unconfirmed, start_again
from bench.checks.electrical.diagnosis import diagnose, prove_bench
from bench.checks.electrical.function import malfunction, works_once
from bench.checks.electrical.pin_currents import lacks_ground
from bench.core.errors import BenchError, ModuleFault, Unavailable
from bench.core.reading import Reading
from bench.core.units import format_quantity
from bench.hardware.fixture.rig import Rig
from bench.parts.limits import Limit
from bench.parts.model import Part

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
            readable = rig.bias.separable or not part.v0
            can_read_idd = rig.probe and readable and part.idd.vdd <= part.vdd.typ
            for level in sorted({low, part.vdd.typ, *[part.idd.vdd] * bool(can_read_idd)}):
                volts = rig.set_vdd(level)
                if can_read_idd and level == part.idd.vdd:
                    self._idd = _supply_current(rig)
                if level == low:
                    _check_ground(rig)
                    self._low_corner = Corner(volts, malfunction(rig))
                    rig.lcd.initialised = False
            if rig.probe and rig.bias.separable:
                same = self._idd and part.idd.vdd == part.vdd.typ
                self._unfed_at_nominal = self._idd if same else rig.logic_current(precise=False)
            rig.feed_ladder()
            self._done = True
        return rig.set_vdd(part.vdd.typ)

    def idd(self) -> Reading:
        """To be judged against `idd_limit`."""
        rig = self._rig
        self.climb()
        if self._idd is None:
            unfed = rig.ladder_unfed() if rig.part.v0 else nullcontext()
            with unfed, rig.supply_at(rig.part.idd.vdd):
                self._idd = _supply_current(rig)
        return self._idd

    def check_ladder(self, total: Reading) -> None:
        """Raise ModuleFault if feeding V0 added nothing to the current."""
        rig, unfed = self._rig, self._unfed_at_nominal
        if unfed is None or total.value - unfed.value > 4 * _LEAST_LADDER_AMPS + unfed.uncertainty:
            return
        if rig.total_current().value - rig.logic_current().value > _LEAST_LADDER_AMPS:
            return
        prove_bench(rig, "V0 draws no current")
        if rail := rig.rails.get("v0"):
            rail.wait()
            if abs((volts := rail.channel.state().volts) - rail.volts) > 0.2:
                said = f"the V0 output is at {volts:.2f} V"
                raise BenchError("supply", said, "Check the supply.")
        feed = "V0 relay" if rail else "trimmer and the transistor under it"
        raise ModuleFault(
            "pin_open",
            "V0 is open: the bias ladder draws no current. If this part leaves pin 3 unconnected, "
            f"put v0 = false in its part file. If other parts fail so too, check the {feed}",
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


def _supply_current(rig: Rig) -> Reading:
    return rig.logic_current() if rig.part.v0 else rig.total_current()


def idd_limit(part: Part) -> Limit:
    """The sheet's limit is the controller's own. A module with no V0 pin adds its ladder's."""
    if part.v0 or part.idd.max is None:
        return part.idd
    ladder = format_quantity(part.bias_ladder, "Ω")
    most = part.idd.max + part.idd.vdd / part.bias_ladder
    source = f"derived: {part.idd.source}, plus a bias_ladder of {ladder} that is always fed"
    return part.idd.model_copy(update={"typ": None, "max": most, "source": source})


def idd_curve(rig: Rig) -> list[tuple[float, Reading, Reading]]:
    """The VDD asked for, the VDD reached and the supply current, in steps of 0.5 V."""
    levels = vdd_steps(rig, 0.5)
    with rig.ladder_unfed() if rig.part.v0 else nullcontext(), rig.supply_at(levels[0]):
        return [(level, rig.set_vdd(level), _supply_current(rig)) for level in levels]


def _check_ground(rig: Rig) -> None:
    if lacks_ground(rig):
        prove_bench(rig, symptom := "no current flowed with the bus lines high")
        start_again(rig, symptom)
        if not lacks_ground(rig):
            raise Unconfirmed(symptom, ["VSS", "VDD"])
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
        if works_once(rig):
            return volts, True
        return search.lowest_working_vdd(rig, floor, rig.part.vdd.typ), False


def vdd_steps(rig: Rig, step: float) -> list[float]:
    """Upward from near the lowest VDD that the station can test, ending at the part's maximum."""
    highest = rig.part.vdd.max
    count = int((highest - search.lowest_testable_vdd(rig)) / step)
    return [round(highest - n * step, 3) for n in range(count, -1, -1)]
