"""The virtual bench: one circuit, with a supply, a meter and a camera around it."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

from bench.sim.board import BoardCircuit, BoardSpec
from bench.sim.electronics.circuit import Circuit
from bench.sim.electronics.unit import Unit, good_unit, with_faults
from bench.sim.electronics.usb_backend import virtual_usb_installed
from bench.sim.instruments.catalog import serve_meter, serve_supply
from bench.sim.optics.capture import VirtualCamera
from bench.sim.optics.panel import Panel, PanelTruth
from bench.sim.ports import Fault
from bench.sim.spec import ModuleSpec
from bench.sim.wiring import Wiring
from bench.sim.world import SimWorld, Violation

__all__ = ["Truth", "VirtualBench", "Wiring", "virtual_usb_installed"]

_JOINED_CHANNELS = {"DP832": (2, 3)}


@dataclass(frozen=True)
class Truth:
    """What the unit in the nest really is, for benchmarks to compare their findings with."""

    unit: Unit
    panel: Panel
    faults: tuple[Fault, ...]

    @property
    def optics(self) -> PanelTruth:
        return self.panel.truth


class VirtualBench:
    """While it is open, pyftdi sees virtual FT232Hs and no real ones.

    An `ideal` bench has nearly even glass and a camera without a webcam's habits.
    """

    def __init__(
        self,
        *,
        realtime: bool = False,
        supply_model: str = "E36312A",
        meter_model: str = "34461A",
        wiring: Wiring | None = None,
        board: BoardSpec | None = None,
        camera_seed: int = 0,
        ideal: bool = False,
    ) -> None:
        self.ideal = ideal
        self.wiring = wiring or Wiring()
        self.clock = self.world = world = SimWorld(realtime)
        self.truth: Truth | None = None
        with ExitStack() as opened:
            joined = _JOINED_CHANNELS.get(supply_model.upper(), ())
            self.circuit = (
                BoardCircuit(world, board) if board else Circuit(world, self.wiring, joined)
            )
            opened.callback(self.circuit.close)
            self.supply = serve_supply(world, supply_model, self.circuit.outputs)
            opened.callback(self.supply.close)
            self.meter = serve_meter(world, meter_model, self.circuit)
            opened.callback(self.meter.close)
            self.camera = VirtualCamera(world, self.circuit, seed=camera_seed)
            self.camera.ideal = ideal
            self._opened = opened.pop_all()
        self.ftdi_url = self.circuit.ftdi_url
        self.supply_resource: str = self.supply.resource
        self.meter_resource: str = self.meter.resource
        self.open_capture = self.camera.open_capture

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    @property
    def violations(self) -> list[Violation]:
        """Those that the bench caused, since it was opened. The list may be cleared."""
        self._catch_up()
        return self.world.violations

    @property
    def unavoidable(self) -> list[Violation]:
        """Those that the faults of the unit in the nest forced."""
        self._catch_up()
        return self.world.unavoidable

    def insert(
        self,
        module_spec: ModuleSpec,
        *,
        seed: int,
        faults: Iterable[Fault] = (),
        wear: float = 0.0,
        reference: bool = False,
        attempt: int = 0,
    ) -> None:
        """Seat a new unit. The last one's bench faults are mended, and `at=` counts from now.

        Another `attempt` is the same unit seated again, with other noise.
        """
        faults = tuple(faults)
        good = good_unit(module_spec, seed, wear, reference)
        unit = with_faults(good, faults)
        panel = Panel(
            module_spec.glass,
            seed=seed,
            faults=faults,
            wear=wear,
            reference=reference,
            attempt=attempt,
            ideal=self.ideal,
        )
        self.remove()
        self.supply.reseed(seed + (attempt << 64))
        self.meter.reseed(seed + (attempt << 64))
        if isinstance(self.circuit, BoardCircuit):
            self.circuit.vary(seed)
        with self.world.lock:
            if not self.wiring.empty_nest:
                self.circuit.seat(unit, good)
                self.camera.insert(panel)
                self.truth = Truth(unit, panel, faults)
            self.world.arm(faults)

    def remove(self) -> None:
        """Empty the nest, and mend any bench fault."""
        self._catch_up()
        with self.world.lock:
            self.circuit.seat(None)
            self.camera.insert(None)
            self.truth = None
            self.world.arm(())
            self.world.unavoidable.clear()
            self.circuit.chip.plug_in()

    def rewire(self, wiring: Wiring) -> None:
        """Change between a fixture and a backpack's four wires, with the nest empty."""
        assert isinstance(self.circuit, Circuit)
        self.wiring = wiring
        self.circuit.rewire(wiring)

    def set_temperature(self, celsius: float) -> None:
        """Of the module and the air around it. It holds for later units too."""
        self.circuit.set_temperature(celsius)

    def _catch_up(self) -> None:
        self.world.catch_up()
        self.circuit.sync()
