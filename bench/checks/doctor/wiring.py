"""Which supply channel arrives where, found at voltages that can harm nothing."""

from collections.abc import Mapping

from bench.core.errors import BenchError
from bench.hardware.fixture.probe import Probe
from bench.hardware.fixture.rail import Rail
from bench.hardware.fixture.rig import Rig
from bench.hardware.fixture.safety import attempt_all

# Below the knee of any LED, and far enough apart for any supply to tell.
_MARKS = {"vdd": 0.9, "led": 1.3, "v0": 0.5}
_NEAR = 0.15
_MARK_AMPS = 0.005
_PLACES = {"vdd": "the module's VDD", "led": "the backlight"}


def check_channels(rig: Rig, probe: Probe, channels: Mapping[str, int]) -> str:
    """Give each channel its own voltage, and look for it through the meter's selector."""
    try:
        for name, rail in rig.rails.items():
            rail.switch_on(_MARKS[name], _MARK_AMPS + rail.spec.amps_error)
        rig.bus.switch_power(True)
        rig.clock.sleep(max(_settling(rail) for rail in rig.rails.values()))
        seen = {"vdd": probe.vdd_volts().value, "led": probe.led_volts().value}
        drops = (
            probe.vdd_amps().value * rig.fixture.vdd_shunt,
            probe.led_amps().value * rig.fixture.led_shunt,
        )
        limited = [name for name, rail in rig.rails.items() if rail.verify()]
    finally:
        probe.forget()
        attempt_all([rig.bus.all_off, *(rail.switch_off for rail in rig.rails.values())])
    seen = {name: volts for name, volts in seen.items() if name in rig.rails}
    if limited:
        raise _broken(
            f"channel {channels[limited[0]]} is at its current limit with under 1.5 V on it",
            "Take the module out and try again. If it persists, look for a short in the fixture, "
            "and check that V0 is on an isolated channel.",
        )
    if max(map(abs, drops)) > 2 * _NEAR:
        raise _broken("the meter finds volts where a shunt should be", rig.kind.selector_fix)
    _judge(seen, channels, rig.kind.selector_fix)
    return ", ".join(f"channel {channels[name]} reaches {_PLACES[name]}" for name in seen)


def _settling(rail: Rail) -> float:
    return max(rail.spec.rise_s, rail.spec.fall_s)  # it may still hold the last run's voltage


def _judge(seen: Mapping[str, float], channels: Mapping[str, int], selector_fix: str) -> None:
    sources = {
        place: next((name for name in channels if abs(volts - _MARKS[name]) < _NEAR), None)
        for place, volts in seen.items()
    }
    if all(place == source for place, source in sources.items()):
        return
    if min(seen.values()) < -_NEAR:
        raise _broken("the meter finds a negative voltage", "Exchange its leads, or the supply's.")
    if len(seen) > 1 and len(set(sources.values())) == 1:
        volts = max(seen.values())
        raise _broken(f"the meter finds {volts:.2f} V at both VDD and the backlight", selector_fix)
    for place, source in sources.items():
        if source is None:
            raise _broken(
                f"channel {channels[place]} does not reach {_PLACES[place]}, which is at "
                f"{seen[place]:.2f} V",
                f"Check supply.{place} in the station file and that channel's leads"
                f"{', PWR_EN and the load switch' if place == 'vdd' else ''}. {selector_fix}",
            )
    wired = {place: channels[source] for place, source in sources.items() if source}
    spare = set(channels.values()) - set(wired.values())
    wired |= {name: spare.pop() for name in channels if name not in wired}
    moved = [name for name in channels if wired[name] != channels[name]]
    raise _broken(
        "the supply's channels are swapped: "
        + ", ".join(f"channel {wired[name]} is wired to {name.upper()}" for name in moved),
        "Move the leads, or write in [supply]: " + ", ".join(f"{n} = {wired[n]}" for n in moved),
    )


def _broken(message: str, fix: str) -> BenchError:
    return BenchError("fixture", message, fix)
