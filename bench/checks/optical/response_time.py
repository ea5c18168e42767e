"""Rise and fall time, sampled four times as finely as the camera's frames.

The cells show four custom characters in turn, which are rewritten a quarter of a frame apart. Each
frame then catches four different moments of the same transition.
"""

import numpy as np

from bench.checks.electrical.diagnosis import verify_screen
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.registered_camera import Shot
from bench.core.errors import BenchError
from bench.core.reading import Reading
from bench.vision.arrays import Floats
from bench.vision.transitions import ten_to_ninety

_GROUPS = 4
_TRIES = 4
_AT_REST = 3.0  # times the patterns' wait, which leaves less than a thousandth of a step
_NEARLY_THERE = 0.93
_RELATIVE_ERROR = 0.03


def response_times(inspection: Inspection) -> tuple[Reading, Reading]:
    """10-90% of the light, as the dots turn on and as they turn off."""
    geometry, screens = inspection.part.geometry, inspection.screens
    _, captures = inspection.model, inspection.captures  # a wrong response curve bends the times
    row = bytes(col % _GROUPS for col in range(geometry.cols))
    for _try in range(_TRIES):
        screens.show_codes([row] * geometry.rows, [bytes(8)] * _GROUPS)
        rest = captures.registered.look(screens.photograph(_AT_REST * captures.settle_s))
        rise, rest = _transition(inspection, rest, on=True)
        if rise and (fall := _transition(inspection, rest, on=False)[0]):
            return rise, fall
    message = "frames were lost while the response time was measured"
    raise BenchError("camera", message, "Give the camera a USB port of its own, and try again.")


def _transition(inspection: Inspection, start: Shot, *, on: bool) -> tuple[Reading | None, Shot]:
    """No reading if frames were lost."""
    screens, captures = inspection.screens, inspection.captures
    clock, camera, lcd = screens.clock, screens.camera, screens.rig.ready_lcd()
    # The exposure may be far shorter than a frame. Of two intervals, one may hold a torn frame.
    idle = [camera.frame_after(clock.now()), camera.next_frame(), camera.next_frame()]
    before, period = idle[-1], float(np.diff([frame.taken_at for frame in idle]).min())
    began, switched = clock.now(), []
    for group in range(_GROUPS):
        clock.sleep(began + group * period / _GROUPS - clock.now())
        lcd.write_ram("cgram", 8 * group, bytes([0x1F * on] * 8))
        switched.append(clock.now())
    screens.changed()
    verify_screen(screens.rig, [], [bytes([0x1F * on] * 8)] * _GROUPS)
    shots = [captures.registered.look(before)]
    while clock.now() < screens.changed_at + _AT_REST * captures.settle_s:
        # A slow transition needs no more than a few dozen frames.
        frame = camera.frame_after(began + 1.1 * (shots[-1].taken_at - began) - period)
        shots.append(captures.registered.look(frame))
        level = _by_group(inspection, inspection.levels(shots[-1]))
        if (level if on else 1 - level).min() > _NEARLY_THERE:
            break
    shots.append(captures.registered.look(screens.photograph(_AT_REST * captures.settle_s)))
    light = np.array([_by_group(inspection, shot.light.middle) for shot in (start, *shots)])
    progress = (light[1:] - light[0]) / (light[-1] - light[0])
    times = np.array([shot.taken_at for shot in shots])[:, None] - switched
    seconds = ten_to_ninety(times.ravel(), progress.ravel(), before.exposure_s)
    # The start is the steepest part, and one frame lost there reads 15% slow.
    if (
        seconds is None
        or _longest_gap(times[:, 0], 2 * period) > 1.5 * period
        or _longest_gap(times, seconds) > max(2.5 * period, seconds / 4)
    ):
        return None, shots[-1]
    return Reading(seconds, _RELATIVE_ERROR * seconds + before.exposure_s / 20), shots[-1]


def _longest_gap(times: Floats, until: float) -> float:
    ordered = np.sort(times.ravel())
    return float(np.diff(ordered)[(ordered[1:] > 0) & (ordered[:-1] < until)].max(initial=0))


def _by_group(inspection: Inspection, values: Floats) -> Floats:
    groups = [(slice(None), slice(group, None, _GROUPS)) for group in range(_GROUPS)]
    return np.array([values[group][inspection.sound[group]].mean() for group in groups])
