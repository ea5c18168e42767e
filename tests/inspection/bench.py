"""A unit on the virtual bench, with a camera whose frames a test may tamper with."""

from contextlib import contextmanager
from dataclasses import replace

from bench.checks.optical.inspection import Inspection
from bench.checks.optical.screens import Screens
from bench.parts.catalog import load_part
from bench.records.request import RunRequest
from bench.runner.calibrations import with_calibration


class TamperedCamera:
    """`tamper(image, number)` gives each frame's image. Frames count from 0."""

    def __init__(self, camera, tamper):
        self._camera, self._tamper, self.frames = camera, tamper, 0
        self.set_exposure, self.verify = camera.set_exposure, camera.verify

    def frame_after(self, moment):
        return self._tampered(self._camera.frame_after(moment))

    def next_frame(self):
        return self._tampered(self._camera.next_frame())

    def _tampered(self, frame):
        self.frames += 1
        return replace(frame, image=self._tamper(frame.image, self.frames - 1))


@contextmanager
def inspecting(runner, part_id, *faults, seed=1, calibrated=True, tamper=lambda image, _: image):
    part = load_part(part_id)
    with runner.hold(RunRequest(part=part_id, seed=seed, faults=faults)) as rig:
        station = with_calibration(runner.station, runner.session, part)
        screens = Screens(rig, TamperedCamera(station.camera, tamper), part, station.clock)
        yield Inspection(screens, station.calibration.model if calibrated else None, "none made")


def run(runner, part, *faults, seed=1, plan="acceptance"):
    return runner.run(RunRequest(plan=plan, part=part, seed=seed, faults=faults))


def found(done):
    return [(defect.kind, defect.where) for defect in done.defects]
