"""One output of a bench supply."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from bench.core.errors import BenchError
from bench.hardware.instruments.instrument import RETRY_PAUSE_S, ScpiInstrument, Setting
from bench.hardware.instruments.profile import ChannelProfile, Condition, SupplyProfile
from bench.hardware.instruments.session import as_number
from bench.hardware.protocols import ChannelSpec, ChannelState

_log = logging.getLogger(__name__)

_TRIP_STEP = 0.02  # volts: the protection is set more coarsely than the output
Mode = Literal["off", "cv", "cc", "tripped"]
_WENT_OFF_FIX = (
    "Check that nobody pressed its output key, that its mains did not fail, and that the fixture "
    "does not feed one channel from another."
)


class ScpiChannel:
    """`meant_on` is what the bench asked for last, which the supply may since have undone.

    A channel is `touched` from the first attempt to switch it on until it is proven off.
    """

    def __init__(
        self,
        supply: ScpiInstrument[SupplyProfile],
        number: int,
        limits: ChannelProfile,
        before_on: Callable[[], None],
    ) -> None:
        self.number, self.limits = number, limits
        self.meant_on = self.touched = False
        self._supply, self._session = supply, supply.session
        self._before_on = before_on
        self._commands = supply.profile.commands
        self._prepared_on_connection = 0
        self._proven: dict[str, str] = {}
        self._volts = self._over_volts = self._trip_level = 0.0
        self._falling_from, self._fallen_at = 0.0, -math.inf

    @property
    def spec(self) -> ChannelSpec:
        limits = self.limits
        return ChannelSpec(
            max_volts=limits.max_volts,
            volts_step=limits.volts_step,
            volts_error=limits.volts_error,
            min_amps=limits.min_amps,
            amps_error=limits.amps_error,
            rise_s=limits.rise,
            fall_s=limits.fall,
        )

    def switch_on(self, volts: float, amps: float, over_volts: float) -> None:
        limits, commands = self.limits, self._commands
        volts = self._settable(volts, limits.volts_step, 0, min(over_volts, limits.max_volts), "V")
        amps = self._settable(amps, limits.amps_step, limits.min_amps, limits.max_amps, "A")
        self._before_on()
        self.require_still_on()
        self.touched = True
        if not self.meant_on:
            self._proven.clear()  # someone may have used the front panel since the last unit
        self._prepare()
        self._get_below(over_volts, volts)
        self._set_number("amps", commands.set_amps, commands.get_amps, amps, limits.amps_step)
        self._over_volts = over_volts
        self._protect(min(over_volts, max(volts, self._volts, self._still_falling_from)))
        self._program(volts)
        if not self.meant_on:
            self._enable()

    def set_volts(self, volts: float) -> None:
        if not self._over_volts:
            raise self._session.error(
                f"was asked for a voltage on channel {self.number} before its limits were set",
                "Call switch_on first.",
            )
        most = min(self._over_volts, self.limits.max_volts)
        volts = self._settable(volts, self.limits.volts_step, 0, most, "V")
        if self._trip_level_for(volts) > self._trip_level:
            self._protect(volts)
        self._program(volts)

    def switch_off(self) -> None:
        """Raises too if the output had gone off by itself: what was measured since is void."""
        self._note_fall()
        try:
            dropped = self.meant_on and not self._delivering()
        except BenchError:
            dropped = None
        try:
            if dropped is None:
                dropped = self._dropped_after_reconnecting()
            self._disable()
            self.touched = False
        except BenchError as error:
            raise BenchError(
                "supply",
                f"channel {self.number} may still be on: {error.message}",
                f"Switch its outputs off by hand before you touch the module. {error.fix}".strip(),
            ) from error
        finally:
            self.meant_on, self._volts = False, 0.0
        if dropped:
            raise self._went_off()

    def mode(self) -> Mode:
        replies: dict[str, str] = {}
        if not self._delivering(replies):
            return "tripped" if self._tripped(replies) else "off"
        return "cc" if self._holds(self._commands.in_cc, replies) else "cv"

    def state(self) -> ChannelState:
        mode = self.mode()
        volts = self._session.ask_number(self._text(self._commands.read_volts))
        amps = self._session.ask_number(self._text(self._commands.read_amps))
        return ChannelState(mode, volts, amps)

    def require_still_on(self) -> None:
        if self.meant_on and not self._delivering():
            self.meant_on = False
            raise self._went_off()

    def _prepare(self) -> None:
        self._session.connect()
        if self._prepared_on_connection != self._session.connections:
            self._proven.clear()
            self._send_preparation()
            if not (self._commands.prepared and self._is_prepared()):
                self._send_preparation()
                self._supply.confirm(f"while channel {self.number} was being prepared")
                if not self._is_prepared():
                    self._session.fail(
                        f"did not take the preparation of channel {self.number}, twice",
                        "Turn its over-current protection and remote sensing off on its panel.",
                    )
            self._prepared_on_connection = self._session.connections

    def _send_preparation(self) -> None:
        for command in self._commands.prepare:
            self._write(command)

    def _is_prepared(self) -> bool:
        return all(map(self._holds, self._commands.prepared))

    def _get_below(self, over_volts: float, volts: float) -> None:
        """A limit that is lowered under the present output would trip."""
        if self._volts > over_volts:
            self._program(volts)
        if self._falling_from > over_volts:
            self._session.clock.sleep(self._fallen_at - self._session.clock.now())

    def _trip_level_for(self, volts: float) -> float:
        """The protection is coarse, and set too near the output it would trip by itself."""
        return max(self._over_volts, volts + self.limits.over_volts_error)

    def _protect(self, volts: float) -> None:
        """Set the over-voltage protection for an output that may be as high as this."""
        limits, commands = self.limits, self._commands
        most = limits.max_over_volts or limits.max_volts
        self._trip_level = self._trip_level_for(volts)
        if commands.set_over_volts:
            level = max(limits.min_over_volts, min(self._trip_level, most))
            set_level, get_level = commands.set_over_volts, commands.get_over_volts
            self._set_number("over_volts", set_level, get_level, round(level, 3), _TRIP_STEP)
        if commands.disarm_over_volts and volts + limits.over_volts_error > most:
            self._arm(commands.disarm_over_volts, False)  # the channel can give little more anyway
        elif commands.arm_over_volts:
            self._arm(commands.arm_over_volts, True)

    def _arm(self, template: str, armed: bool) -> None:
        state = self._commands.over_volts_armed

        def took(reply: str) -> bool:
            return state is not None and state.judge(reply, self.number) is armed

        query = self._text(state.query) if state else None
        self._set("armed", Setting(self._text(template), query, took))

    def _set_number(
        self, name: str, template: str, query: str | None, value: float, step: float
    ) -> None:
        def took(reply: str) -> bool:
            number = as_number(reply)
            return number is not None and abs(number - value) <= 0.6 * step

        command = self._text(template, volts=value, amps=value)
        self._set(name, Setting(command, query and self._text(query), took))

    def _set(self, name: str, setting: Setting) -> None:
        """A setting that has been read back since the output went on is not sent again."""
        if self._proven.pop(name, None) != setting.command:
            self._supply.apply(f"{name} of channel {self.number}", setting)
        self._proven[name] = setting.command

    def _program(self, volts: float) -> None:
        commands, step = self._commands, self.limits.volts_step
        self._set_number("volts", commands.set_volts, commands.get_volts, volts, step)
        if volts < self._volts:
            self._note_fall()
        self._volts = volts

    @property
    def _still_falling_from(self) -> float:
        return self._falling_from if self._session.clock.now() < self._fallen_at else 0.0

    def _note_fall(self) -> None:
        if self.meant_on:
            self._falling_from = max(self._volts, self._still_falling_from)
            self._fallen_at = self._session.clock.now() + self.limits.fall

    def _enable(self) -> None:
        commands = self._commands
        self._write(commands.on)
        if not self._delivering():
            if self._tripped():
                # An old trip. Clearing it may restore the output, but the limits are set by now.
                for command in commands.clear_trips:
                    self._write(command)
                self._supply.take_errors()
            _log.info("channel %d of the supply did not go on: trying again", self.number)
            self._write(commands.on)
            self._session.clock.sleep(RETRY_PAUSE_S)
            if not self._delivering():
                self._session.fail(
                    f"would not switch channel {self.number} on",
                    "Check its display for a protection or inhibit message, and the fixture's "
                    "wiring.",
                )
        self.meant_on = True

    def _dropped_after_reconnecting(self) -> bool:
        """A lost connection may mean that the supply restarted."""
        self._session.connect()
        with suppress(BenchError):
            return not self._delivering()
        return False

    def _disable(self) -> None:
        with suppress(BenchError):
            self._write(self._commands.off)
            if not self._holds(self._commands.is_on):
                return
        _log.info("channel %d of the supply is not proven off: trying again", self.number)
        self._write(self._commands.off)
        self._session.clock.sleep(RETRY_PAUSE_S)
        if self._holds(self._commands.is_on):
            self._session.fail("reports that the output is on", "")

    def _went_off(self) -> BenchError:
        what = f"had switched channel {self.number} off by itself"
        with suppress(BenchError):
            what += ": its protection tripped" if self._tripped() else ""
        return self._session.error(what, _WENT_OFF_FIX)

    def _delivering(self, replies: dict[str, str] | None = None) -> bool:
        """Some supplies call an output on while a trip holds it off. Regulation tells the truth."""
        commands, replies = self._commands, {} if replies is None else replies
        if commands.in_cv is None:
            return self._holds(commands.is_on, replies)
        if self._holds(commands.in_cv, replies) or self._holds(commands.in_cc, replies):
            return True
        return self._holds(commands.is_on, replies) and not self._tripped(replies)

    def _tripped(self, replies: dict[str, str] | None = None) -> bool:
        return any(self._holds(condition, replies) for condition in self._commands.tripped)

    def _holds(self, condition: Condition, replies: dict[str, str] | None = None) -> bool:
        """`replies` spares a second query where two conditions read one register."""
        replies = {} if replies is None else replies
        query = self._text(condition.query)
        if query not in replies:
            replies[query] = self._session.ask(query)
        answer = condition.judge(replies[query], self.number)
        if answer is None:
            self._session.garbled(query, replies[query])
        return answer

    def _settable(self, value: float, step: float, least: float, most: float, unit: str) -> float:
        """The nearest step that is not above `most`."""
        if not least - 1e-9 <= value <= most + 1e-9:
            raise self._session.error(
                f"cannot set channel {self.number} to {value:g} {unit}: "
                f"{least:g} to {most:g} {unit} is allowed",
                "Check the channels in the station file, and the figures in the part file.",
            )
        return round(min(round(value / step), math.floor(most / step + 1e-6)) * step, 6)

    def _write(self, template: str, **numbers: float) -> None:
        self._session.write(self._text(template, **numbers))

    def _text(self, template: str, **numbers: float) -> str:
        """Only numbers are ever put into a command."""
        decimals = {key: f"{value:.6f}".rstrip("0").rstrip(".") for key, value in numbers.items()}
        return template.format(channel=self.number, **decimals)
