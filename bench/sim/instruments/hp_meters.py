"""The HP 34401A and the meters that took up its dialect: 34461A, 34465A and SDM3055."""

from functools import partial

from bench.sim.instruments.meter import FUNCTIONS, MAINS_HZ, Function, MeterModel, MeterTwin
from bench.sim.instruments.scpi import exponent, flag
from bench.sim.instruments.syntax import Call, ScpiError
from bench.sim.ports import MeterInput, World

_NPLCS = (0.02, 0.2, 1, 10, 100)
_VOLTS = {0.1: (50, 35), 1: (40, 7), 10: (35, 5), 100: (45, 6), 1000: (45, 10)}
HP_34401A = MeterModel("HEWLETT-PACKARD,34401A,0,11-5-2", _VOLTS, (0.01, 0.1, 1, 3), _NPLCS, 10, 4)
KEYSIGHT_34461A = MeterModel(
    "Keysight Technologies,34461A,MY00000002,A.02.14-02.40-02.14-00.49-01-01",
    _VOLTS,
    (1e-4, 1e-3, 0.01, 0.1, 1, 3),
    _NPLCS,
    default_nplc=10,
    noise_ppm=4,
)
KEYSIGHT_34465A = MeterModel(
    "Keysight Technologies,34465A,MY00000003,A.02.14-02.40-02.14-00.49-02-01",
    {0.1: (50, 35), 1: (35, 4), 10: (30, 4), 100: (40, 6), 1000: (40, 6)},
    (1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 3),
    (0.02, 0.06, 0.2, 1, 10, 100),
    default_nplc=10,
    noise_ppm=1,
)
SIGLENT_SDM3055 = MeterModel(
    "Siglent Technologies,SDM3055,SDM35000000001,1.02.01.28",
    {0.2: (150, 40), 2: (150, 30), 20: (150, 40), 200: (150, 30), 1000: (150, 30)},
    (2e-4, 2e-3, 0.02, 0.2, 2, 10),
    (0.3, 1, 10),
    default_nplc=10,
    noise_ppm=8,
    autozero=False,
)
# Resolution as a share of the range, by NPLC.
_RESOLUTIONS = {0.02: 1e-4, 0.06: 3e-5, 0.2: 1e-5, 0.3: 1e-5, 1: 3e-6, 10: 1e-6, 100: 3e-7}
_MAX_SAMPLES = 10_000
_SOURCES = ("IMMediate", "BUS", "EXTernal")


class HpDialect(MeterTwin):
    """`CONF` and `MEAS?` put the integration time and the trigger system back to their defaults."""

    def __init__(self, world: World, model: MeterModel, probe: MeterInput) -> None:
        super().__init__(world, model, probe)
        self._memory: list[float] = []
        self._armed = False
        self.add_sense_commands("RANGe")
        self.on("[SENSe:]FUNCtion[:ON]?", lambda _: f'"{self.function}"')
        for name, stem in FUNCTIONS.items():
            self.on(f"CONFigure:{stem}", partial(self._configure, name))
            self.on(f"MEASure:{stem}?", partial(self._configure_and_read, name))
        self._add_triggering()

    def add_panel(self) -> None:
        self.keep_flag("display", "DISPlay[:WINDow][:STATe]", True)
        self.keep("text", "DISPlay[:WINDow]:TEXT[:DATA]", "", Call.text, '"{}"'.format)
        self.on("DISPlay[:WINDow]:TEXT:CLEar", lambda _: self.stored.update(text=""))
        self.on("SYSTem:BEEPer[:IMMediate]", lambda _: None)
        self.keep_flag("beeper", "SYSTem:BEEPer:STATe", True)
        self.per_function("RESolution", self._choose_resolution, self._resolution)

    def choose_autozero(self, setting: Function, call: Call) -> None:
        setting.autozero = not call.offers("ONCE") and call.boolean()

    def read(self, call: Call) -> str:
        if self.stored["source"] == "BUS":
            raise ScpiError(-214)
        self._initiate(call)
        return self._fetch(call)

    def _add_triggering(self) -> None:
        def count(call: Call) -> int:
            return round(call.number(1, _MAX_SAMPLES, 1))

        self.keep("samples", "SAMPle:COUNt", 1, count, "{:+d}".format)
        self.keep("triggers", "TRIGger:COUNt", 1, count, exponent)
        self.keep("source", "TRIGger:SOURce", "IMM", partial(Call.choice, mnemonics=_SOURCES))
        self.keep("delay", "TRIGger:DELay", 0.0, lambda call: call.number(0, 3600, 0), exponent)
        self.keep_flag("auto_delay", "TRIGger:DELay:AUTO", True)
        self.on("READ?", self.read)
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("*TRG", self._trigger)
        self.on("ABORt", lambda _: setattr(self, "_armed", False))
        self.on("FETCh?", self._fetch)
        self.on("DATA:POINts?", lambda _: f"{len(self._memory):+d}")

    def _configure(self, name: str, call: Call) -> None:
        setting = self.default_function(name)
        if call.parameters and not (call.offers("AUTO") or call.offers("DEFault")):
            self.choose_range(setting, call)
        if call.parameters and not call.offers("DEFault"):
            self._choose_resolution(setting, call)
        self.function, self.functions[name] = name, setting
        self.stored.update(samples=1, triggers=1, source="IMM", delay=0.0)

    def _configure_and_read(self, name: str, call: Call) -> str:
        self._configure(name, call)
        return self.read(call)

    def _resolution(self, setting: Function) -> str:
        return exponent(_RESOLUTIONS[setting.nplc] * setting.range)

    def _choose_resolution(self, setting: Function, call: Call) -> None:
        share = call.number(0, setting.range, unit=setting.unit) / setting.range * (1 + 1e-6)
        nplcs = self.model.nplcs
        setting.nplc = next((nplc for nplc in nplcs if _RESOLUTIONS[nplc] <= share), nplcs[-1])

    def _initiate(self, call: Call) -> None:
        self._memory, self._armed = [], True
        if self.stored["source"] == "IMM":
            self._trigger(call)

    def _trigger(self, _: Call) -> None:
        if not self._armed:
            raise ScpiError(-211)
        self._armed = False
        self.world.sleep(self.stored["delay"])
        count = min(self.stored["samples"] * self.stored["triggers"], _MAX_SAMPLES)
        self._memory = [self.measure() for _ in range(count)]

    def _fetch(self, _: Call) -> str:
        if not self._memory:
            raise ScpiError(-230)
        return ",".join(map(exponent, self._memory))


class Truevolt(HpDialect):
    def __init__(self, world: World, model: MeterModel, probe: MeterInput) -> None:
        super().__init__(world, model, probe)
        self.add_panel()
        self.add_null("NULL[:STATe]", "NULL:VALue")
        self.per_function("ZERO:AUTO", self.choose_autozero, lambda s: flag(s.autozero))
        self.keep_flag("scaling", "CALCulate:SCALe[:STATe]", False)
        self.keep("slope", "TRIGger:SLOPe", "NEG", lambda c: c.choice(("POSitive", "NEGative")))
        self.on("SYSTem:LICense:CATalog?", lambda _: '""')
        if model is KEYSIGHT_34465A:
            self._add_aperture_and_timer()

    def _add_aperture_and_timer(self) -> None:
        def stays_off(_: Function, call: Call) -> None:
            if call.boolean():
                raise ScpiError(-221, "Settings conflict; the twin integrates by NPLC only")

        def timer(call: Call) -> str:
            shortest = 2 * self.functions[self.function].nplc / MAINS_HZ
            return exponent(call.limit(shortest, 3600) or self.stored["timer"])

        self.per_function("APERture:ENABled", stays_off, lambda _: "0")
        self.per_function("APERture", stays_off, lambda setting: exponent(setting.nplc / MAINS_HZ))
        self.keep("sampling", "SAMPle:SOURce", "IMM", lambda c: c.choice(("IMMediate", "TIMer")))
        self.keep("timer", "SAMPle:TIMer", 1.0, lambda call: call.number(0, 3600, 1))
        self.on("SAMPle:TIMer?", timer)


class Hp34401A(HpDialect):
    """Its RS-232 port behind a serial bridge: replies end in CR LF, and it starts in local mode."""

    reply_end = b"\r\n"

    def __init__(self, world: World, model: MeterModel, probe: MeterInput) -> None:
        super().__init__(world, model, probe)
        self.remote = False
        self.add_panel()
        for mode, remote in (("REMote", True), ("RWLock", True), ("LOCal", False)):
            self.on(f"SYSTem:{mode}", partial(self._set_remote, remote))
        self.on("[SENSe:]ZERO:AUTO", lambda c: self.choose_autozero(self._present, c))
        self.on("[SENSe:]ZERO:AUTO?", lambda _: flag(self._present.autozero))
        self.on("CALCulate:STATe", lambda c: setattr(self._present, "null_on", c.boolean()))
        self.on("CALCulate:STATe?", lambda _: flag(self._present.null_on))
        self.keep_flag("high_impedance", "INPut:IMPedance:AUTO", False)

    @property
    def _present(self) -> Function:
        return self.functions[self.function]

    def read(self, call: Call) -> str:
        if not self.remote:
            raise ScpiError(550, "Command not allowed in local")
        return super().read(call)

    def _set_remote(self, remote: bool, _: Call) -> None:
        self.remote = remote


class Sdm3055(HpDialect):
    """With `needs_units` it ignores a range that is not written like 200mV, as one user found."""

    needs_units = False
    error_form = '{code:d},"{text}"'
    no_error = '0,"No error"'

    def __init__(self, world: World, model: MeterModel, probe: MeterInput) -> None:
        super().__init__(world, model, probe)
        self.add_null("NULL[:STATe]", "NULL:VALue")

    def choose_range(self, setting: Function, call: Call) -> None:
        if self.needs_units and not call.parameters[0].upper().endswith(setting.unit):
            call.word()
        else:
            super().choose_range(setting, call)
