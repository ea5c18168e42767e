"""What a profile file says about a model of supply or meter."""

from functools import partial
from string import Formatter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bench.core.files import Section
from bench.core.units import Amps, Ratio, Seconds, Volts


def _template(text: str, *, query: bool, needs: str = "", may: str = "") -> str:
    if not text or not (text.isascii() and text.isprintable()):
        raise ValueError(f"{text!r:.60} is not one line of ASCII text")
    if text.count("?") != query:
        raise ValueError(f"{text!r} must be " + ("one query" if query else "free of queries"))
    fields = [part[1:] for part in Formatter().parse(text) if part[1] is not None]
    for name, form, conversion in fields:
        if not name or name not in (needs, may) or form or conversion:
            known = " and ".join(f"{{{word}}}" for word in (may, needs) if word) or "no {field}"
            raise ValueError(f"{text!r} may hold {known}")
    if needs and needs not in [name for name, _, _ in fields]:
        raise ValueError(f"{text!r} needs {{{needs}}}")
    return text


def _checked(*, query: bool = False, needs: str = "", may: str = "") -> AfterValidator:
    return AfterValidator(partial(_template, query=query, needs=needs, may=may))


def _one_or_more(written: Any) -> Any:
    """A reply that is a whole number may be written without quotes."""
    words = written if isinstance(written, list | tuple) else [written]
    return [str(word) if type(word) is int else word for word in words]


def _percentage(written: Any) -> Any:
    if not str(written).strip().endswith("%") and written != 0:
        raise ValueError(f'{written!r} needs a percent sign: write it like "0.005 %"')
    return written


Command = Annotated[str, _checked()]
Query = Annotated[str, _checked(query=True)]
ChannelCommand = Annotated[str, _checked(may="channel")]
ChannelQuery = Annotated[str, _checked(query=True, may="channel")]
Text = Annotated[str, Field(min_length=1)]
Words = Annotated[tuple[Text, ...], BeforeValidator(_one_or_more)]
Pause = Annotated[Seconds, Field(ge=0, le=10)]
Share = Annotated[Ratio, BeforeValidator(_percentage), Field(ge=0, le=0.1)]
PositiveVolts = Annotated[Volts, Field(gt=0)]
PositiveAmps = Annotated[Amps, Field(gt=0)]


class Condition(Section):
    """A question with a yes or a no for an answer: either words, or bits of a status register.

    Bits say yes when `reply & mask == equals`. With `per_channel`, both move up one bit a channel.
    """

    query: ChannelQuery
    yes: Words = ()
    no: Words = ()
    mask: int = Field(0, ge=0)
    equals: int = Field(0, ge=0)
    base: Literal[10, 16] = 10
    per_channel: bool = False

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.yes) == bool(self.mask):
            raise ValueError("give either yes, or mask and equals")
        if self.equals & ~self.mask:
            raise ValueError("equals has bits outside mask")
        return self

    def judge(self, reply: str, channel: int = 1) -> bool | None:
        """None if the reply is neither. With no words for `no`, all but `yes` mean no."""
        if self.mask:
            try:
                bits = int(reply, self.base)
            except ValueError:
                return None
            return (bits >> (channel - 1 if self.per_channel else 0)) & self.mask == self.equals
        word = reply.strip("\"' ").upper()
        if word in map(str.upper, self.yes):
            return True
        return False if not self.no or word in map(str.upper, self.no) else None


class Requirement(Condition):
    """A state that the instrument must be in. `problem` follows the words "the meter at ..."."""

    query: Query
    problem: Text
    fix: Text


class Pacing(Section):
    """`before_read` applies to all but raw sockets, where a read simply waits."""

    after_write: Pause = 0.0
    after_reply: Pause = 0.0
    before_read: Pause = 0.0


class Profile(Section):
    """On each connection: `language` is checked, `wake` is sent, errors are dropped, and `setup`
    must then give no error. `requires` is checked for each unit.
    """

    kind: Literal["supply", "meter"]
    makers: Words = Field(min_length=1)
    models: Words = Field(min_length=1)
    next_error: Query = "SYST:ERR?"
    language: Requirement | None = None
    wake: tuple[Command, ...] = ()
    setup: tuple[Command, ...] = ()
    requires: tuple[Requirement, ...] = ()
    pacing: Pacing = Field(default_factory=Pacing)
    unverified: Words = ()

    def without_readback(self) -> list[str]:
        """The keys that it would need to read its settings back."""
        return []


class ChannelProfile(Section):
    """The errors are the worst below 6 V and 200 mA. `shares_ground` lists other channels."""

    max_volts: PositiveVolts
    volts_step: PositiveVolts
    volts_error: PositiveVolts
    min_amps: PositiveAmps
    max_amps: PositiveAmps
    amps_step: PositiveAmps
    amps_error: PositiveAmps
    min_over_volts: Volts = 0.0
    max_over_volts: PositiveVolts | None = None
    over_volts_error: Volts = 0.0
    rise: Pause
    fall: Pause
    shares_ground: tuple[int, ...] = ()
    floating: bool = True


# Each key that reads back, after the key whose commands it reads.
READBACKS = {
    "prepare": "prepared",
    "set_amps": "get_amps",
    "set_volts": "get_volts",
    "set_over_volts": "get_over_volts",
    "arm_over_volts": "over_volts_armed",
    "ranges": "range_query",
    "speeds": "speed_query",
}


def _without_readback(section: Section) -> list[str]:
    return [
        query
        for key, query in READBACKS.items()
        if getattr(section, key, None) and not getattr(section, query)
    ]


class SupplyCommands(Section):
    """`prepare` is sent before a channel's first use, and all of `prepared` must then hold.

    With `in_cv`, either mode means on.
    """

    prepare: tuple[ChannelCommand, ...] = ()
    prepared: tuple[Condition, ...] = ()
    get_amps: ChannelQuery | None = None
    get_volts: ChannelQuery | None = None
    get_over_volts: ChannelQuery | None = None
    over_volts_armed: Condition | None = None
    set_amps: Annotated[str, _checked(needs="amps", may="channel")]
    set_volts: Annotated[str, _checked(needs="volts", may="channel")]
    set_over_volts: Annotated[str, _checked(needs="volts", may="channel")] | None = None
    arm_over_volts: ChannelCommand | None = None
    disarm_over_volts: ChannelCommand | None = None
    on: ChannelCommand
    off: ChannelCommand
    clear_trips: tuple[ChannelCommand, ...] = ()
    read_volts: ChannelQuery
    read_amps: ChannelQuery
    is_on: Condition
    in_cc: Condition
    in_cv: Condition | None = None
    tripped: tuple[Condition, ...] = ()

    @model_validator(mode="after")
    def _off_is_proven(self) -> Self:
        if not (self.is_on.no or self.is_on.mask):
            raise ValueError("is_on needs the words for no, or any reply would pass for off")
        return self


class SupplyProfile(Profile):
    """`channels` are those that can be programmed, numbered from 1."""

    channels: tuple[ChannelProfile, ...] = Field(min_length=1, max_length=16)
    commands: SupplyCommands

    def without_readback(self) -> list[str]:
        return _without_readback(self.commands)

    @model_validator(mode="after")
    def _channels_are_told_apart(self) -> Self:
        count = len(self.channels)
        for channel in self.channels:
            if not all(1 <= other <= count for other in channel.shares_ground):
                raise ValueError(f"shares_ground names a channel outside 1 to {count}")
        for key in ("set_amps", "set_volts", "on", "off") if count > 1 else ():
            if "{channel}" not in getattr(self.commands, key):
                raise ValueError(f"commands.{key} needs {{channel}}")
        return self


class MeterRange(Section):
    """One-year accuracy. `select` is the command that chooses the range.

    `reads` is what the meter's `range_query` then gives, if that is not the range in volts.
    """

    volts: PositiveVolts
    select: Command
    reads: Words = ()
    of_reading: Share
    of_range: Share


class MeterSpeed(Section):
    """The two noise figures add up to one standard deviation. `takes` overrides twice the NPLC.

    `reads` is what the meter's `speed_query` gives after `select`, if that is not the NPLC.
    """

    nplc: float = Field(gt=0, le=1000)
    select: Command
    reads: Words = ()
    noise_of_range: Share = 0.0
    noise: Annotated[Volts, Field(ge=0)] = 0.0
    takes: Pause | None = None


class MeterProfile(Profile):
    """A `free_running` meter may answer with a conversion that began before it was asked."""

    read: Query
    free_running: bool = False
    ranges: tuple[MeterRange, ...] = Field(min_length=1)
    speeds: tuple[MeterSpeed, ...] = Field(min_length=1)
    range_query: Query | None = None
    speed_query: Query | None = None

    def without_readback(self) -> list[str]:
        return _without_readback(self)
