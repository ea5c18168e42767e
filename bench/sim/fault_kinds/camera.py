"""Faults of the bench's camera."""

from bench.sim.fault_kinds.common import AT, FaultKind

KINDS = (
    FaultKind("camera_frozen", "bench", "The camera repeats one frame.", AT),
    FaultKind("camera_unplug", "bench", "The camera is unplugged.", AT),
    FaultKind("camera_blur", "bench", "The camera loses focus.", AT),
    FaultKind("camera_overexposed", "bench", "The camera's picture is clipped.", AT),
    FaultKind("camera_control", "bench", "Another program takes over a camera control.", AT),
)  # fmt: skip
