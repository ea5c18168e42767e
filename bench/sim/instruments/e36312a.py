"""The Keysight E36312A."""

from collections.abc import Callable, Mapping
from functools import partial

from bench.sim.instruments.scpi import exponent, flag
from bench.sim.instruments.supply import Accuracy, Channel, Rating, SupplyTwin
from bench.sim.instruments.syntax import Call, ScpiError
from bench.sim.ports import SupplyOutput, World

_VOLTS = Accuracy(0.04, 0.005, 0.001)
_READ_AMPS = Accuracy(0.25, 80e-6, 1e-6)
_SIX_AMPS, _25_AMPS = Accuracy(0.04, 0.003, 0.001), Accuracy(0.04, 0.002, 0.001)
_SIX_TRIP, _25_TRIP = Accuracy(0.2, 0.1, 0.001), Accuracy(0.2, 0.4, 0.001)
_SIX = Rating(6.18, 5.15, 6.6, 5.0, _VOLTS, _SIX_AMPS, _VOLTS, _READ_AMPS, _SIX_TRIP)
_25 = Rating(25.75, 1.03, 27.5, 1.0, _VOLTS, _25_AMPS, _VOLTS, _READ_AMPS, _25_TRIP)
_NAMES = {"CH1": 1, "CH2": 2, "CH3": 3, "P6V": 1, "P25V": 2, "N25V": 3}
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_SENSING = ("INTernal", "EXTernal")
_PAIRING = ("OFF", "PARallel", "SERies")
Limits = Callable[[Rating], tuple[float, float]]


class E36312A(SupplyTwin):
    """Over-voltage protection is always armed. Over-current trips on time spent in CC."""

    identity = "Keysight Technologies,E36312A,MY00000001,2.1.0-1.0.4-1.12"

    def __init__(self, world: World, outputs: Mapping[int, SupplyOutput]) -> None:
        super().__init__(world, (_SIX, _25, _25), outputs)
        self.add_common_commands()
        self._add_levels()
        self._add_protection()
        self._add_outputs()
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._coupled: list[str] = []
        for channel in self.channels.values():
            channel.ovp_armed = True

    def regulate(self) -> None:
        if self.stored["tracking"] or self.stored["pair"] != "OFF":
            self.channels[3].volts = self.channels[2].volts
        super().regulate()

    def over_current(self, channel: Channel) -> bool:
        now = self.world.now()
        if not channel.limiting:
            channel.limiting_since = None
            return False
        if channel.limiting_since is None:
            channel.limiting_since = now
        return now - channel.limiting_since >= channel.ocp_delay_s

    def after_trip(self, channel: Channel) -> None:
        """The switch stays on, so clearing the trip brings the output back."""
        channel.limiting_since = None

    def _add_levels(self) -> None:
        self._level(f"[SOURce:]VOLTage{_LEVEL}", "volts", "V", lambda r: (0, r.volts))
        self._level(f"[SOURce:]CURRent{_LEVEL}", "amps", "A", lambda r: (0.001, r.amps))
        self._query("MEASure[:SCALar]:VOLTage[:DC]?", lambda c: exponent(c.read_volts()))
        self._query("MEASure[:SCALar]:CURRent[:DC]?", lambda c: exponent(c.read_amps()))
        sense = "[SOURce:]VOLTage:SENSe[:SOURce]"
        self._each(sense, lambda c, call: setattr(c, "sensing", call.choice(_SENSING)))
        self._query(f"{sense}?", lambda c: c.sensing)
        self.on("INSTrument[:SELect]", lambda call: self._select(_NAMES[call.choice(_NAMES)]))
        self.on("INSTrument:NSELect", lambda call: self._select(round(call.number(1, 3))))
        self.on("INSTrument:NSELect?", lambda _: f"{self.selected:+d}")
        self.on("STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?", self._condition)

    def _add_protection(self) -> None:
        ovp, ocp = "[SOURce:]VOLTage:PROTection", "[SOURce:]CURRent:PROTection"
        self._level(f"{ovp}[:LEVel][:AMPLitude]", "over_volts", "V", lambda r: (0.5, r.over_volts))
        self._level(f"{ocp}:DELay[:TIME]", "ocp_delay_s", "S", lambda _: (0, 3600))
        self._each(f"{ocp}:STATe", lambda c, call: setattr(c, "ocp_armed", call.boolean()))
        self._query(f"{ocp}:STATe?", lambda c: flag(c.ocp_armed))
        self._query(f"{ovp}:TRIPped?", lambda c: flag(c.ovp_tripped))
        self._query(f"{ocp}:TRIPped?", lambda c: flag(c.ocp_tripped))
        self._each(f"{ovp}:CLEar", lambda c, _: setattr(c, "ovp_tripped", False))
        self._each(f"{ocp}:CLEar", lambda c, _: setattr(c, "ocp_tripped", False))

    def _add_outputs(self) -> None:
        self._each("OUTPut[:STATe]", self._switch)
        self._query("OUTPut[:STATe]?", lambda c: flag(c.on))
        for edge in ("RISE", "FALL"):
            self._each(f"OUTPut[:STATe]:DELay:{edge}", lambda _, call: call.number(0, 3600, 0, "S"))
        self.keep("pair", "OUTPut:PAIR", "OFF", partial(Call.choice, mnemonics=_PAIRING))
        self.keep_flag("tracking", "OUTPut:TRACk[:STATe]", False)
        self.on("OUTPut[:STATe]:COUPle:CHANnel", self._couple)
        self.on("OUTPut[:STATe]:COUPle:CHANnel?", lambda _: ",".join(self._coupled) or "NONE")

    def _listed(self, call: Call) -> list[Channel]:
        return [self.channels[number] for number in call.channel_list(3) or [self.selected]]

    def _each(self, pattern: str, act: Callable[[Channel, Call], object]) -> None:
        def handler(call: Call) -> None:
            channels = self._listed(call)
            written = list(call.parameters)
            for channel in channels:
                call.parameters = list(written)
                act(channel, call)

        self.on(pattern, handler)

    def _query(self, pattern: str, show: Callable[[Channel], str]) -> None:
        self.on(pattern, lambda call: ",".join(map(show, self._listed(call))))

    def _level(self, pattern: str, name: str, unit: str, limits: Limits) -> None:
        def change(channel: Channel, call: Call) -> None:
            setattr(channel, name, call.number(*limits(channel.rating), unit=unit))

        def show(call: Call) -> str:
            channels = self._listed(call)
            written, values = list(call.parameters), []
            for channel in channels:
                call.parameters = list(written)
                limit = call.limit(*limits(channel.rating))
                values.append(getattr(channel, name) if limit is None else limit)
            return ",".join(map(exponent, values))

        self._each(pattern, change)
        self.on(pattern + "?", show)

    def _select(self, number: int) -> None:
        self.selected = number

    def _switch(self, channel: Channel, call: Call) -> None:
        on = call.boolean()
        if on and (channel.ovp_tripped or channel.ocp_tripped):
            raise ScpiError(729, "Not allow to enable output")
        coupled = [self.channels[_NAMES[name]] for name in self._coupled]
        for each in coupled if channel in coupled else [channel]:
            each.enabled = on

    def _couple(self, call: Call) -> None:
        if call.offers("ALL"):
            self._coupled = ["CH1", "CH2", "CH3"]
        elif call.offers("NONE"):
            self._coupled = []
        else:
            self._coupled = [call.choice(("CH1", "CH2", "CH3")) for _ in list(call.parameters)]

    def _condition(self, call: Call) -> str:
        channel = self.channels.get(call.suffixes[0] if call.suffixes else 1)
        if channel is None:
            raise ScpiError(-114)
        return "+1" if channel.limiting else "+2" if channel.on else "+0"
