"""What a commissioning must bring to the engineer's notice, in words."""

from collections.abc import Iterable

from bench.core.units import format_quantity
from bench.parts.model import Part
from bench.quality.commissioning.units import KnownUnits
from bench.records.model import Json
from bench.records.request import UNLABELLED

# A limit that stays is worth a warning when it would reject more good units than this.
_COSTLY = 0.01


def warnings(result: Json) -> list[str]:
    found = [_escape(unit) for unit in result["bad_units"] if not unit["rejected_for"]]
    if unlike := result["reference"]["unlike"]:
        name = " ".join(filter(None, ("The reference unit", result["reference"]["serial"])))
        found.append(
            f"{name} is unlike the rest: {_differences(unlike)}. Calibrate on a more typical "
            "unit, and run the units again."
        )
    for m in result["measurements"]:
        found += _of_limit(m, result["good_units"])
        if m["outliers"] and m["proposed"]["margin"] is not None:
            found.append(
                f"Unlike the other good units in {m['name']}: {_listed(m['outliers'])}. No limit "
                "was loosened for that. Name a unit that is not good with --bad."
            )
    if failing := result["good_units_failing"]:
        units = _listed(f"{u['serial']} ({', '.join(u['rejected_for'])})" for u in failing)
        found.append(f"Good units that would still fail: {units}.")
    return found


def _escape(unit: Json) -> str:
    said = f"Known-bad unit {unit['serial']} WOULD NOT FAIL {unit['plan']} with these limits."
    if unit["unlike"]:
        return f"{said} It differs from the good units: {_differences(unit['unlike'])}."
    return f"{said} No measurement of that plan sets it apart from the good units."


def _of_limit(m: Json, units: int) -> list[str]:
    limit = m["proposed"]
    share, outside = limit["false_rejects"] or 0, limit["outside"]
    if not outside and share <= _COSTLY:
        return []
    said = f"{m['name']} is close to its limit of {bounds(limit, m['unit'])}"
    if outside:
        broken = f"{len(outside)} of {units} good units break the limit"
        said = f"{broken} on {m['name']} of {bounds(limit, m['unit'])}"
    if m["source"].lower().startswith("assumed"):
        return [f"{said}; expect {share:.1%} false rejects."]
    return [
        f"{said} ({m['source']}); expect {share:.1%} false rejects. The limit is not assumed, so "
        "it was not changed: check the bench, and take it up with the supplier."
    ]


def notes(part: Part, units: KnownUnits) -> list[str]:
    """What these runs cannot show."""
    runs = [*units.good, *units.bad]
    said = {
        "There is no known-bad unit, so nothing shows that the limits catch one.": not units.bad,
        "The reference unit has no run, so only its brightness and colour were compared. Run it "
        "with `lcdbench run --reference`.": units.reference is None,
        "The good units were run under one lot name. If they came in one delivery, the next may "
        "differ by more: commission again with it.": len({run.lot for run in units.good}) == 1,
        "Some runs were made with another part file. Their values were judged by this one.": any(
            run.part_hash != part.digest for run in runs
        ),
        "The runs come from several stations, whose differences are in the spread.": (
            len({run.station for run in runs}) > 1
        ),
        "Runs with no serial each count as a unit, even if they were of the same one.": any(
            run.serial.startswith(UNLABELLED) for run in units.good
        ),
    }
    return [text for text, applies in said.items() if applies]


def bounds(limit: Json, unit: str) -> str:
    low, high = (
        None if limit[side] is None else format_quantity(limit[side], unit, 6)
        for side in ("min", "max")
    )
    if low and high:
        return f"{low} to {high}"
    return f"≥ {low}" if low else f"≤ {high}" if high else ""


def _differences(unlike: list[Json]) -> str:
    return "; ".join(
        f"{m['name']} is {format_quantity(m['value'], m['unit'], 3)} against "
        f"{format_quantity(m['others'], m['unit'], 3)}"
        for m in unlike
    )


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(every[:8]) + (f" and {len(every) - 8} more" if len(every) > 8 else "")
