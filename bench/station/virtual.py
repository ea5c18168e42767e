"""Opens the virtual bench. This is the one place that imports `bench.sim`."""

import math
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from typing import Any

from bench.core.errors import FileError, UsageError
from bench.hardware.instruments.settings import ChamberSettings
from bench.parts.catalog import load_part
from bench.parts.electrical import Led
from bench.parts.limits import Limit
from bench.parts.model import Part
from bench.roms import load_rom
from bench.sim.bench import VirtualBench
from bench.sim.board import BoardSpec
from bench.sim.faults import FAULTS, format_fault, parse_faults
from bench.sim.instruments.catalog import serve_chamber
from bench.sim.instruments.chamber import ChamberServer
from bench.sim.spec import BackpackSpec, BusSpec, GlassSpec, ModuleSpec, RatingSpec
from bench.sim.wiring import Wiring
from bench.station.config import StationConfig, station_from_table
from bench.station.virtual_settings import VirtualSettings

__all__ = ["FAULTS", "VirtualBench", "VirtualStation", "checked_faults", "module_spec"]


class VirtualStation:
    """The virtual bench, and a station file that names its instruments as if they were real."""

    def __init__(self, config: StationConfig, *, realtime: bool) -> None:
        self._settings = settings = config.virtual or VirtualSettings()
        self._config = config
        self._chamber: ChamberServer | None = None
        self._opened = ExitStack()
        try:
            stranger = settings.in_nest not in (None, "empty")
            self._stranger = load_part(str(settings.in_nest)) if stranger else None
            self.bench = VirtualBench(
                realtime=realtime,
                supply_model=settings.supply,
                meter_model=settings.meter or "34461A",
                wiring=_wiring(settings),
                board=_board_spec(config),
                camera_seed=settings.camera_seed,
                ideal=settings.ideal,
            )
        except (UsageError, ValueError, KeyError) as error:
            if not config.path.exists():  # the settings came from the command line
                raise UsageError(str(error)) from None
            raise FileError(config.path, f"cannot be built: {error}", "virtual") from None
        self._opened.callback(self.bench.close)
        self.bench.camera.ignores_exposure = settings.ignores_exposure
        self.hardware = station_from_table(self._hardware_table(config), config.path)

    def close(self) -> None:
        self._opened.close()

    def needs_rewiring_for(self, part: Part) -> bool:
        named = self._config.virtual and self._config.virtual.model_fields_set & {
            "fixture",
            "board",
        }
        return not named and (part.interface == "i2c") != (self._settings.fixture == "i2c")

    def rewire_for(self, part: Part) -> StationConfig:
        """Returns the new `hardware`."""
        fixture = "i2c" if part.interface == "i2c" else "reference"
        self._settings = self._settings.model_copy(update={"fixture": fixture})
        self.bench.rewire(_wiring(self._settings))
        self.hardware = station_from_table(self._hardware_table(self._config), self._config.path)
        return self.hardware

    def seat(
        self,
        part: Part,
        *,
        seed: int,
        faults: tuple[str, ...] = (),
        wear: float = 0.0,
        reference: bool = False,
        attempt: int = 0,
    ) -> None:
        """Put a unit in the nest. Another `attempt` is the same unit, seated afresh."""
        spec = module_spec(self._stranger or part)
        parsed = parse_faults(faults, spec)
        self.bench.insert(
            spec, seed=seed, faults=parsed, wear=wear, reference=reference, attempt=attempt
        )

    def first_violations(self) -> list[str]:
        """The first of each kind that the bench has caused to this unit."""
        first = {found.kind: found for found in reversed(self.bench.violations)}
        return [str(found) for found in sorted(first.values(), key=lambda found: found.at)]

    def chamber(self) -> ChamberServer | None:
        """The chamber's twin, which is started when it is first asked for."""
        if self._chamber is None and self._settings.chamber:
            self._chamber = serve_chamber(self.bench.world, self._settings.chamber)
            self._opened.callback(self._chamber.close)
        return self._chamber

    def chamber_settings(self) -> ChamberSettings | None:
        twin = self.chamber()
        return ChamberSettings(resource=twin.resource) if twin else None

    def _hardware_table(self, config: StationConfig) -> dict[str, Any]:
        settings, bench = self._settings, self.bench
        today = bench.clock.utcnow().date()
        dates = {"calibrated_on": today, "calibration_due": today + timedelta(days=365)}
        table = {key: value for key, value in config.table.items() if key != "virtual"}
        if settings.camera or settings.board:
            table["camera"] = {"device": "/dev/video0"}
        if config.board:
            table["supply"] = {"resource": bench.supply_resource, **dates}
            if config.board.shunt and settings.meter:
                table["meter"] = {"resource": bench.meter_resource, **dates}
        if settings.board:
            return table
        table["ftdi"] = {"url": bench.ftdi_url}
        if settings.fixture in ("direct", "bare", "i2c"):
            table["fixture"] = {**table.get("fixture", {}), "kind": settings.fixture}
        if settings.fixture in ("bare", "i2c"):
            return table
        table["supply"] = {"resource": bench.supply_resource, **_channels(settings), **dates}
        if settings.meter:
            table["meter"] = {"resource": bench.meter_resource, **dates}
        return table


def _board_spec(config: StationConfig) -> BoardSpec | None:
    if not (script := config.virtual and config.virtual.board):
        return None
    screens = sorted((screen.at, screen.text) for screen in script.screens)
    spec = BoardSpec(screens, script.glyphs, script.amps)
    if rated := config.board:
        return replace(spec, volts=rated.volts, max_volts=rated.max_volts, shunt=rated.shunt or 0.0)
    return spec


def require_script_fits(config: StationConfig, part: Part) -> None:
    """Raise FileError for a screen of the virtual board that this display cannot show."""
    board, geometry = config.virtual and config.virtual.board, part.geometry
    for number, screen in enumerate(board.screens if board else ()):
        try:
            rows = [load_rom(part.roms[0]).encode(row) for row in screen.text]
            if len(rows) > geometry.rows or any(len(row) > geometry.cols for row in rows):
                raise ValueError(f"the text does not fit a {geometry.cols}x{geometry.rows} display")
        except ValueError as error:
            raise FileError(config.path, str(error), f"virtual.board.screens.{number}") from None


def _channels(settings: VirtualSettings) -> dict[str, int]:
    """As an engineer would assign them: a DP832 has one isolated channel, a Siglent two to set."""
    model = settings.supply.upper()
    if settings.fixture in ("direct", "trimmer") or model.startswith("SPD"):
        return {"vdd": 1, "led": 2}
    return {"vdd": 2, "led": 3, "v0": 1} if model == "DP832" else {"vdd": 1, "led": 2, "v0": 3}


def _wiring(settings: VirtualSettings) -> Wiring:
    channels = _channels(settings)
    wiring = Wiring(
        vdd_channel=channels["vdd"], led_channel=channels["led"], v0_channel=channels.get("v0")
    )
    if settings.fixture == "direct":
        wiring = Wiring.direct()
    if settings.fixture == "bare":
        wiring = Wiring.bare()
    if settings.fixture == "i2c":
        wiring = Wiring.backpack()
    if settings.swap_lines:
        wiring = wiring.swap_lines(*(name.upper() for name in settings.swap_lines))
    if settings.swap_channels:
        wiring = wiring.swap_channels(*settings.swap_channels)
    return replace(wiring, empty_nest=settings.in_nest == "empty")


def checked_faults(part: Part, specs: tuple[str, ...]) -> list[str]:
    """The faults with every key filled in. Raises UsageError for one that the part cannot have."""
    faults = parse_faults(specs, module_spec(part))
    for fault in faults:
        if part.led is None and fault.name.startswith(("led_", "backlight_")):
            raise UsageError(f"{part.id} has no backlight, and so no {fault.name}")
    return [format_fault(fault) for fault in faults]


def module_spec(part: Part) -> ModuleSpec:
    """The physical module that a part file describes."""
    timing, levels, led = part.timing, part.levels, _led(part)
    idd_amps = _typical(part.idd, 0.35e-3)
    return ModuleSpec(
        glass=_glass_spec(part),
        bus=BusSpec(
            cycle_s=timing.cycle,
            pulse_s=timing.pulse,
            address_setup_s=timing.address_setup,
            address_hold_s=timing.address_hold,
            data_setup_s=timing.data_setup,
            data_hold_s=timing.data_hold,
            read_delay_s=timing.read_delay,
            read_hold_s=timing.read_hold,
            vih=(levels.vih.of_vdd, levels.vih.volts),
            vil=(levels.vil.of_vdd, levels.vil.volts),
        ),
        ratings=RatingSpec(
            vdd=part.ratings.vdd,
            vlcd=part.ratings.vlcd,
            led_amps=led.ratings.current,
            led_volts=led.ratings.voltage,
            led_watts=led.ratings.power,
        ),
        roms=part.roms,
        idd_amps=idd_amps,
        ladder_ohms=_ladder_ohms(part, idd_amps),
        idd_vdd=part.idd.vdd,
        pull_up_amps=_typical(part.pull_up, 125e-6),
        pull_up_vdd=part.pull_up.vdd,
        fosc_hz=part.fosc.typ,
        short_cycles=part.execution.short * part.execution.at,
        long_cycles=part.execution.long * part.execution.at,
        led_amps=led.rated_current,
        led_volts=led.rated_voltage,
        v0_connected=part.v0,
        backpack=_backpack_spec(part) if part.interface == "i2c" else None,
    )


def _backpack_spec(part: Part) -> BackpackSpec:
    """Written out apart from the driver's table, so that each checks the other."""
    data = ("DB4", "DB5", "DB6", "DB7")
    port, lit_when_high, usual = {
        "common": (("RS", "RW", "E", "", *data), True, 0x27),
        "mjkdz": ((*data, "E", "RW", "RS", ""), False, 0x20),
        "low_nibble": ((*data, "RS", "RW", "E", ""), False, 0x3F),
    }[part.backpack.pins]
    return BackpackSpec(part.backpack.address or usual, port, lit_when_high)


def _glass_spec(part: Part) -> GlassSpec:
    geometry, optics = part.geometry, part.optics
    return GlassSpec(
        cols=geometry.cols,
        rows=geometry.rows,
        dot_size_mm=_mm(geometry.dot_size),
        dot_pitch_mm=_mm(geometry.dot_pitch),
        cell_pitch_mm=_mm(geometry.cell_pitch),
        viewing_area_mm=_mm(geometry.viewing_area),
        module_size_mm=_mm(geometry.module_size),
        polarity=optics.polarity,
        led_colour=_led(part).colour,
        led_amps=_led(part).rated_current,
        best_vlcd=part.vlcd.typ,
        contrast=_typical(optics.contrast, 4.0 if optics.polarity == "positive" else 10.0),
        uniformity=_typical(optics.uniformity, 0.9),
        rise_s=optics.rise_time.typ,
        fall_s=optics.fall_time.typ,
        vlcd_tolerance=_tolerance(part.vlcd, 0.04),
        split=bool(geometry.wired_as),
        backlit=part.led is not None,
    )


def _led(part: Part) -> Led:
    """A part without a backlight lies under a white lamp, which is modelled as a lit one."""
    led = part.led or load_part("jda1602").led
    assert led is not None
    return led


def _tolerance(limit: Limit, usual: float) -> float:
    """How far a good unit may lie from the typical figure, as a share of it."""
    typical = _typical(limit, 1.0)
    return min([usual, *(abs(end / typical - 1) for end in (limit.min, limit.max) if end)])


def _typical(limit: Limit, usual: float) -> float:
    """The sheet's typical figure, or that of such modules in general, well inside the limit."""
    if limit.typ is not None:
        return limit.typ
    low, high = 1.25 * (limit.min or 0.0), 0.8 * (limit.max or math.inf)
    return min(max(usual, low), high) if low <= high else (low / 1.25 + high / 0.8) / 2


def _ladder_ohms(part: Part, idd_amps: float) -> float:
    """Five of 2.2 kΩ, unless the sheet's total current says otherwise."""
    ladder_amps = _typical(part.idd_total, idd_amps + part.vlcd.typ / 11e3) - idd_amps
    return part.vlcd.typ / max(ladder_amps, 1e-5)


def _mm(size: tuple[float, float]) -> tuple[float, float]:
    return round(size[0] * 1e3, 6), round(size[1] * 1e3, 6)
