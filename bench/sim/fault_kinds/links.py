"""Faults of the bench's USB link, supply, meter and nest."""

from bench.sim.fault_keys import Whole, Word
from bench.sim.fault_kinds.common import AT, FaultKind, Keys, number
from bench.sim.fault_kinds.electrical import SIGNAL_PINS
from bench.sim.spec import ModuleSpec

# These pass by themselves, and a run that they do not disturb may pass too.
TRANSIENT_FAULTS = ("contact_bounce", "stray_pulse")


def _moment(spec: ModuleSpec) -> Keys:
    """`after` bus changes from the time `at`."""
    return {**AT(spec), "after": Whole(0, range(10**6), range(4000))}


def _contact_bounce(spec: ModuleSpec) -> Keys:
    return {
        **_moment(spec),
        "pin": Word("DB3", (*SIGNAL_PINS, "VSS", "VDD", "V0", "A"), SIGNAL_PINS),
        "changes": Whole(40, range(10**6), range(1, 200)),
        "ms": number(0.0, 0, 1e6, 0, 5),
    }


KINDS = (
    FaultKind("usb_unplug", "bench", "The FT232H is unplugged.", AT),
    FaultKind("meter_timeout", "bench", "The meter stops answering.", AT),
    FaultKind("supply_disconnect", "bench", "The supply drops off the network.", AT),
    FaultKind(
        "contact_bounce", "bench",
        "A contact lifts for some changes of the bus, and at least some time.", _contact_bounce,
    ),
    FaultKind("stray_pulse", "bench", "Interference strobes E once.", _moment),
)  # fmt: skip
