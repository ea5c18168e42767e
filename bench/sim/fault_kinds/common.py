"""What describes a kind of fault, and the keys that several kinds share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bench.sim.fault_keys import Key, Number, Whole
from bench.sim.spec import ModuleSpec

Keys = Mapping[str, Key]


@dataclass(frozen=True)
class FaultKind:
    name: str
    group: str
    description: str
    keys: Callable[[ModuleSpec], Keys] = lambda _: {}

    @property
    def of_bench(self) -> bool:
        return self.group == "bench"


def number(default: float, low: float, high: float, *usual: float, unit: str = "") -> Number:
    return Number(default, low, high, tuple(zip(usual[::2], usual[1::2], strict=True)), unit)


def dot_keys(spec: ModuleSpec, *names: str) -> dict[str, Key]:
    keys = {
        "row": Whole(0, range(spec.glass.rows)),
        "col": Whole(3, range(spec.glass.cols)),
        "x": Whole(2, range(5)),
        "y": Whole(5, range(8)),
    }
    return {name: keys[name] for name in names or keys}


def place_keys(spec: ModuleSpec, margin: float) -> dict[str, Key]:
    width, height = spec.glass.viewing_area_mm
    return {
        "x_mm": number(min(20.0, width / 2), 0, width, margin, width - margin),
        "y_mm": number(min(5.0, height / 2), 0, height, margin, height - margin),
    }


def fixed(**keys: Key) -> Callable[[ModuleSpec], Keys]:
    return lambda _: keys


STRENGTH = fixed(strength=number(1.0, 0, 3, 1, 1.5))
AT = fixed(at=number(0.0, 0, 1e7, 0, 1.5, unit="s"))
