"""Every fault that the virtual bench can have, with its keys.

Defaults and random values are gross enough to break a datasheet's limits. The allowed ranges are
wider, so that a fault can also set a value that should pass.
"""

from collections.abc import Mapping

from bench.sim.fault_kinds import camera, cosmetic, electrical, glass, links
from bench.sim.fault_kinds.common import FaultKind, Keys
from bench.sim.fault_kinds.electrical import DDRAM_ADDRESSES, SIGNAL_PINS

__all__ = [
    "BENCH_FAULTS",
    "DDRAM_ADDRESSES",
    "FAULTS",
    "MODULE_FAULTS",
    "SIGNAL_PINS",
    "FaultKind",
    "Keys",
]

_KINDS = (*electrical.KINDS, *glass.KINDS, *cosmetic.KINDS, *links.KINDS, *camera.KINDS)

FAULTS: Mapping[str, FaultKind] = {kind.name: kind for kind in _KINDS}
MODULE_FAULTS = tuple(kind.name for kind in _KINDS if kind.group not in ("bench", "dirt"))
BENCH_FAULTS = tuple(kind.name for kind in _KINDS if kind.of_bench)
