"""What becomes of a rejected lot, as it has been signed for."""

from bench.core.serials import serial_key
from bench.quality.lots.sample import Sample
from bench.records.model import Json

ACTIONS = {
    "return": "Return to the supplier",
    "sort": "Sort: test every unit, and use only those that pass",
    "concession": "Use under a concession",
}


def disposition(sample: Sample) -> Json | None:
    """`lapsed` says why it does not apply now. The goods are then held."""
    signed = sample.lot.standing("disposed")
    if not signed:
        return None
    data: Json = signed[-1].data
    found = {
        **{key: data[key] for key in ("action", "operator", "reason", "reference")},
        "text": ACTIONS[data["action"]],
        "at": signed[-1].at.isoformat(),
        "lapsed": _lapsed(sample, [event.data for event in signed]),
    }
    if data["action"] == "sort":
        failed = len(sample.failed_units)
        passed = sum(unit.judged and not unit.defective for unit in sample.units.values())
        left = max(sample.lot.terms.size - passed - failed, 0)
        found["sorted"] = {"passed": passed, "failed": failed, "left": left}
    return found


def _lapsed(sample: Sample, signed: list[Json]) -> str | None:
    actions = sorted({each["action"] for each in signed})
    again = "Sign one again with `lcdbench lot dispose`."
    if not sample.rejected_at:
        return (
            f"The lot was to be disposed of ({actions[0]}), but is no longer rejected. See where "
            "the goods are, and take that back with `lcdbench lot withdraw LOT disposition`."
        )
    if len(actions) > 1:
        return f"Two stations signed different dispositions: {' and '.join(actions)}. {again}"
    known = {serial_key(serial) for each in signed for serial in each["failed_units"]}
    new = [serial for serial in sample.failed_units if serial_key(serial) not in known]
    if new and actions == ["concession"]:
        return f"The concession was signed without knowing that {new[0]} had failed. {again}"
    return None
