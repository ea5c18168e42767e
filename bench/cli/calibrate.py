"""`lcdbench calibrate`: teach the station its camera, on a reference unit."""

import re
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    OperatorOption,
    PartOption,
    ReportsOption,
    StationOption,
    console,
    new_app,
    print_json,
)
from bench.core.errors import UsageError
from bench.core.units import format_quantity, parse_quantity
from bench.records.request import Question, clean_label

if TYPE_CHECKING:
    from bench.checks.optical.calibrate import Reference
    from bench.parts.model import Part
    from bench.station.calibration import Calibration
    from bench.station.config import StationConfig

app = new_app()

_MOST_STRETCH = 0.2
SEAT = Question(
    "calibrate_seat",
    "Wipe the reference unit, seat it against one corner of the nest, and close the shroud.",
)
RESEAT = Question(
    "calibrate_reseat",
    "The power is off. Take the unit out, and seat it against the opposite corner of the nest.",
)


@app.command()
def calibrate(
    part_name: PartOption = None,
    station: StationOption = None,
    serial: Annotated[
        str | None, typer.Option(metavar="SN", help="The reference unit's serial.")
    ] = None,
    contrast: Annotated[
        str | None, typer.Option(metavar="RATIO", help="Its contrast ratio by photometer.")
    ] = None,
    luminance: Annotated[
        str | None,
        typer.Option(
            metavar='"C TL TR BL BR"',
            help="Its luminance by photometer: centre, top left and right, bottom left and right.",
        ),
    ] = None,
    active_area: Annotated[
        str | None,
        typer.Option(metavar="WxH", help="Millimetres over its outermost dots, as measured."),
    ] = None,
    prompts: Annotated[
        bool,
        typer.Option(help="Ask for the unit to be seated twice, to tell its marks from dust."),
    ] = True,
    operator: OperatorOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Calibrate the camera on a reference unit that is known to be good."""
    from bench.checks.optical.calibrate import Reference
    from bench.station.calibration import calibration_path, save_calibration
    from bench.station.config import load_station

    config = load_station(station)
    part = config.load_part(part_name)
    if not (config.virtual.camera if config.virtual else config.camera):
        raise UsageError(f"{config.path} has no camera to calibrate: add [camera]")
    reference = Reference(
        serial="" if serial is None else clean_label("serial", serial),
        contrast=None if contrast is None else _contrast(contrast),
        luminance=None if luminance is None else _numbers("--luminance", luminance, 5),
        active_area=None if active_area is None else _active_area(active_area, part),
    )
    name = "" if operator is None else clean_label("operator", operator)
    made = _calibrate(config, part, reports, reference, name, prompts)
    # The virtual bench keeps a calibration of its own, so this one never lands on a real one.
    path = reports / "calibration" / f"{part.id}.json"
    path = path if config.simulated else calibration_path(config, part)
    save_calibration(made, path)
    summary = _summary(made, config, reference, path)
    if as_json:
        print_json(summary)
    else:
        _show(summary)


def _numbers(option: str, written: str, count: int) -> list[float]:
    """Commas separate the numbers only where nothing else does. Otherwise they are decimal."""
    words = re.split(r",?[\s;x×]+", written.strip(), flags=re.IGNORECASE)
    words = words[0].split(",") if len(words) == 1 < count else words
    try:
        numbers = [parse_quantity(word, "") for word in words]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(0 < number < 1e6 for number in numbers):
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise UsageError(f"{option} needs {wanted} above zero, not {written!r:.60}")
    return numbers


def _contrast(written: str) -> float:
    (ratio,) = _numbers("--contrast", written.removesuffix(":1"), 1)
    if ratio <= 1:
        raise UsageError("--contrast is the brighter state over the darker one, so it is above 1")
    return ratio


def _active_area(written: str, part: "Part") -> tuple[float, float]:
    width, height = _numbers("--active-area", written.lower().replace("mm", ""), 2)
    stated = [length * 1e3 for length in part.geometry.active_area]
    if max(abs(width / stated[0] - 1), abs(height / stated[1] - 1)) > _MOST_STRETCH:
        sheet = f"{stated[0]:.1f}x{stated[1]:.1f} mm"
        raise UsageError(f"--active-area {written} is far from the {sheet} of {part.id}")
    return width, height


def _calibrate(
    config: "StationConfig",
    part: "Part",
    reports: Path,
    reference: "Reference",
    operator: str,
    prompts: bool,
) -> "Calibration":
    from bench.checks.optical.calibrate import calibrate as run_calibration
    from bench.runner.calibrations import virtual_reference
    from bench.runner.prompts import TerminalOperator
    from bench.station.session import StationSession

    with StationSession(config, reports) as session:
        station = session.open(part)
        assert station.camera is not None

        questions = iter((SEAT, RESEAT))

        def ask() -> None:
            if prompts:
                TerminalOperator().instruct(next(questions))

        seat = virtual_reference(session.virtual, config, part) if session.virtual else ask
        seat()
        rig = station.rig(part)
        try:
            return run_calibration(
                rig,
                station.camera,
                part,
                station.clock,
                config=config,
                reference=reference,
                reseat=seat if prompts else None,
                operator=operator,
            )
        finally:
            rig.power_down()


def _summary(
    made: "Calibration", config: "StationConfig", reference: "Reference", path: Path
) -> dict[str, Any]:
    import numpy as np

    from bench.vision.response import LUMINANCE

    model, registration = made.model, made.model.registration
    days = config.camera.calibration_days if config.camera else None
    return {
        "part": made.part,
        "simulated": made.simulated,
        "file": str(path),
        "made_at": made.made_at.isoformat(),
        "due": days and (made.made_at + timedelta(days)).date().isoformat(),
        "exposure_s": model.exposure_s,
        "curve_error": model.curve_error,
        "mm_per_pixel": registration.to_pixels.mm_per_pixel,
        "distortion_px": registration.to_pixels.distortion_px(registration.layout.dot_centres),
        "blur_mm": model.blur_mm,
        "corner_light": float(np.exp(-LUMINANCE @ model.flat.falloff)),
        "faintest": model.faintest,
        "margin_mm": model.border.margin_mm,
        "dust": [mote.centre.round().tolist() for mote in model.motes],
        "colour": list(model.colour),
        "veil": model.veil if reference.contrast or model.veil else None,
        "controls": model.look,
        "unsupported": model.unsupported,
    }


def _show(summary: dict[str, Any]) -> None:
    veil = summary["veil"]
    lines = {
        "Exposure": format_quantity(summary["exposure_s"], "s"),
        "Response curve": f"fits within {summary['curve_error']:.1%}",
        "Scale": f"{summary['mm_per_pixel']:.4f} mm a pixel",
        "Lens distortion": f"{summary['distortion_px']:.1f} pixels, corrected",
        "Focus": f"edges spread by {summary['blur_mm']:.3f} mm",
        "Flat field": f"{summary['corner_light']:.0%} of the light reaches the frame's corners",
        "Faintest mark": f"{summary['faintest']:.0%} of the background",
        "Not inspected": f"{summary['margin_mm']:g} mm beside the bezel",
        "Dust": f"{len(summary['dust'])} specks, corrected",
        "Reference colour": "r {:.3f}, g {:.3f}".format(*summary["colour"]),
        "Contrast": "reads low without --contrast" if veil is None else f"{veil:.1%} veil removed",
    }
    out = console()
    out.print(f"{'SIMULATED: ' * summary['simulated']}Calibrated for {summary['part']}")
    for label, text in lines.items():
        out.print(f"  {label:17}{text}")
    for check, reason in summary["unsupported"].items():
        out.print(f"{check} will NOT be tested, so no unit can pass a plan with it: {reason}.")
    due = f" It holds until {summary['due']}." if summary["due"] else ""
    out.print(f"Saved as {summary['file']}.{due}", soft_wrap=True)
