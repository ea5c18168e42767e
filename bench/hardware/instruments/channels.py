"""Whether a supply's channels can do the jobs that the station file gives them."""

from bench.core.errors import UsageError
from bench.hardware.instruments.settings import SupplySettings
from bench.hardware.instruments.supply import ScpiSupply
from bench.hardware.protocols import Supply
from bench.parts.model import Part


def check_assignment(supply: Supply, settings: SupplySettings, part: Part) -> None:
    """Raise UsageError if this part cannot be tested on these channels. Nothing is sent."""
    numbers = list(settings.assigned.values())
    model, needs = supply.identity.model, _volts_needed(part)
    for rail, number in settings.assigned.items():
        place = f"supply.{rail} = {number}"
        if numbers.count(number) > 1:
            raise UsageError(f"{place}: another rail is on the same channel")
        try:
            spec = supply.channel(number).spec
        except UsageError as error:
            raise UsageError(f"{place}: {error}") from None
        if needs[rail] > spec.max_volts:
            raise UsageError(
                f"{place}: {part.id} needs {needs[rail]:g} V here, and channel {number} of the "
                f"{model} gives at most {spec.max_volts:g} V"
            )
    if isinstance(supply, ScpiSupply):
        _check_led_current(supply, settings, part)
        _check_isolation(supply, settings)


def _volts_needed(part: Part) -> dict[str, float]:
    led_volts = 0.0
    if led := part.led:
        forward = min(led.forward_voltage.max or led.rated_voltage, led.ratings.voltage)
        led_volts = max(led.rated_voltage, forward)
    return {
        "vdd": max(part.vdd.max, part.idd.vdd, part.idd_total.vdd, part.pull_up.vdd),
        "led": led_volts,
        "v0": part.vlcd.max,
    }


def _check_led_current(supply: ScpiSupply, settings: SupplySettings, part: Part) -> None:
    if settings.led is None or part.led is None:
        return
    limits, led = supply.channel(settings.led).limits, part.led
    if limits.max_amps < led.rated_current or limits.min_amps > led.ratings.current:
        raise UsageError(
            f"supply.led = {settings.led}: the backlight of {part.id} needs "
            f"{led.rated_current:g} A and survives {led.ratings.current:g} A, and this channel's "
            f"limit goes from {limits.min_amps:g} to {limits.max_amps:g} A"
        )


def _check_isolation(supply: ScpiSupply, settings: SupplySettings) -> None:
    """The V0 channel hangs from VDD, so its minus terminal must not be tied to anything."""
    if settings.v0 is None:
        return
    channels = dict(enumerate(supply.profile.channels, 1))
    limits = channels[settings.v0]
    tied = [
        f"channel {number} ({rail})"
        for rail, number in settings.assigned.items()
        if rail != "v0"
        and (number in limits.shares_ground or settings.v0 in channels[number].shares_ground)
    ]
    if tied or not limits.floating:
        free = [n for n, other in channels.items() if other.floating and not other.shares_ground]
        advice = f"put v0 on channel {free[0]}" if free else "leave v0 out and use a trimmer"
        raise UsageError(
            f"supply.v0 = {settings.v0}: V0 needs an isolated channel, and this one of the "
            f"{supply.identity.model} shares its ground with {tied[0] if tied else 'earth'}: "
            f"{advice}"
        )
