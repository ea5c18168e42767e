"""Faults of the bench's USB link, supply and meter."""

from bench.sim.fault_kinds.common import AT, FaultKind

KINDS = (
    FaultKind("usb_unplug", "bench", "The FT232H is unplugged.", AT),
    FaultKind("meter_timeout", "bench", "The meter stops answering.", AT),
    FaultKind("supply_disconnect", "bench", "The supply drops off the network.", AT),
)  # fmt: skip
