"""The Rigol DM3058."""

import math
from functools import partial

from bench.sim.instruments.meter import MAINS_HZ, MeterModel, MeterTwin
from bench.sim.instruments.syntax import Call, ScpiError
from bench.sim.ports import MeterInput, World

RIGOL_DM3058 = MeterModel(
    "Rigol Technologies,DM3058,DM3L000000001,01.01.00.02.03.01",
    {0.2: (150, 40), 2: (150, 30), 20: (150, 40), 200: (150, 30), 1000: (150, 30)},
    (2e-4, 2e-3, 0.02, 0.2, 2, 10),
    (0.2, 1, 10),
    default_nplc=10,
    noise_ppm=8,
)
_RATES = {"F": 0.2, "M": 1, "S": 10}
_RATE_NAMES = {0.2: "FAST", 1: "MEDIUM", 10: "SLOW"}
_READINGS_PER_SECOND = {0.2: 123, 1: 20, 10: 2.5}
_FUNCTIONS = {
    "VOLT": ("VOLTage:DC", "DCV"),
    "CURR": ("CURRent:DC", "DCI"),
    "VOLT:AC": ("VOLTage:AC", "ACV"),
    "RES": ("RESistance", "2WR"),
}
_MATH = ("NONE", "REL", "DB", "DBM", "MIN", "MAX", "AVERAGE", "TOTAL", "PF")
_TRIGGERS = ("AUTO", "SINGLE", "EXT")


class Dm3058(MeterTwin):
    """It converts all the time, and answers with the conversion that is under way.

    A range is an index. Under another `CMDSET` it knows none of its own commands. Some units
    put an IEEE 488.2 block header before a reading (`block_header`), and some name a rate by its
    first letter alone (`terse`).
    """

    overload = 9e15
    error_form = '{code:d},"{text}"'
    no_error = '0,"No error"'

    def __init__(self, world: World, model: MeterModel, probe: MeterInput) -> None:
        super().__init__(world, model, probe)
        self.command_set = "RIGOL"
        self.block_header = self.terse = False
        self._restarted_at = world.now()
        self.on("CMDSET", self._choose_command_set)
        self.on("CMDSET?", lambda _: self.command_set)
        self.on("FUNCtion?", lambda _: _FUNCTIONS[self.function][1])
        self.keep("math", "CALCulate:FUNCtion", "NONE", partial(Call.choice, mnemonics=_MATH))
        self.keep("trigger", "TRIGger:SOURce", "AUTO", partial(Call.choice, mnemonics=_TRIGGERS))
        for name in _FUNCTIONS:
            self._add_function(name)

    def execute(self, header: str, parameters: list[str]) -> str | None:
        if self.command_set != "RIGOL" and not header.startswith(("*", "CMDSET", "SYST")):
            raise ScpiError(-113)
        if not header.endswith("?"):
            self._restarted_at = self.world.now()
        return super().execute(header, parameters)

    def _add_function(self, name: str) -> None:
        def choose_range(call: Call) -> None:
            setting = self.functions[name]
            index = call.number(0, len(setting.ranges) - 1, 2)
            if index != int(index):
                raise ScpiError(-224)
            setting.range, setting.autorange = setting.ranges[int(index)], False

        def range_index(_: Call) -> str:
            return str(self.functions[name].ranges.index(self.functions[name].range))

        def choose_rate(call: Call) -> None:
            self.functions[name].nplc = _RATES[call.choice(_RATES)]

        def rate(_: Call) -> str:
            word = _RATE_NAMES[self.functions[name].nplc]
            return word[0] if self.terse else word

        stem = _FUNCTIONS[name][0]
        self.on(f"FUNCtion:{stem}", lambda _: setattr(self, "function", name))
        self.on(f"MEASure:{stem}", choose_range)
        self.on(f"MEASure:{stem}:RANGe?", range_index)
        self.on(f"MEASure:{stem}?", partial(self._read, name))
        self.on(f"RATE:{stem}", choose_rate)
        self.on(f"RATE:{stem}?", rate)

    def _choose_command_set(self, call: Call) -> None:
        self.command_set = call.choice(("RIGOL", "AGILENT", "FLUKE"))

    def _read(self, name: str, _: Call) -> str:
        now = self.world.now()
        if name != self.function:
            self.function, self._restarted_at = name, now
        nplc = self.functions[name].nplc
        period = 1 / _READINGS_PER_SECOND[nplc]
        start = self._restarted_at + math.floor((now - self._restarted_at) / period) * period
        self.world.sleep(start + period - now)
        volts = self.convert(start, start + nplc / MAINS_HZ)
        return f"#9000000015{volts: .8e}" if self.block_header else f"{volts:.6E}"
