"""A virtual camera over a panel that the test drives by hand."""

import numpy as np

from bench.hardware.camera.driver import open_camera
from bench.hardware.camera.settings import CameraSettings
from bench.parts.catalog import load_part
from bench.sim.faults import parse_faults
from bench.sim.optics.capture import VirtualCamera
from bench.sim.optics.panel import Panel
from bench.sim.ports import Drive
from bench.sim.world import SimWorld
from bench.station.virtual import module_spec


class Stage:
    """It is its own DriveSource. `camera` is the real driver, on the virtual camera."""

    def __init__(self, part="jhd659", *faults, camera_seed=0, realtime=False, ideal=True, **unit):
        self.spec = module_spec(load_part(part))
        self.glass = self.spec.glass
        self.shape = (self.glass.rows, self.glass.cols, 8, 5)
        self.world = SimWorld(realtime)
        self.virtual = VirtualCamera(self.world, self, seed=camera_seed, ideal=ideal)
        self.ideal = ideal
        self.insert(*faults, **unit)
        settings = CameraSettings(device="/dev/video0")
        self.camera = open_camera(settings, self.world, self.virtual.open_capture)

    def insert(self, *faults, seed=0, **unit):
        parsed = parse_faults(faults, self.spec)
        self.world.arm(parsed)
        self.panel = Panel(self.glass, seed=seed, faults=parsed, ideal=self.ideal, **unit)
        self.truth = self.panel.truth
        self.history = [Drive(self.world.now(), np.zeros(self.shape, bool), 0.0, 0.0)]
        self.virtual.insert(self.panel)

    def drives(self, start, end):
        first = max((i for i, drive in enumerate(self.history) if drive.at <= start), default=0)
        return [self.history[first], *(d for d in self.history[first + 1 :] if d.at <= end)]

    def show(self, dots, vlcd=None, led=1.0, **more):
        """`dots` is anything that broadcasts to [row, col, y, x]."""
        dots = np.broadcast_to(np.asarray(dots, bool), self.shape)
        vlcd = self.glass.best_vlcd if vlcd is None else vlcd
        self.history.append(Drive(self.world.now(), dots, vlcd, led * self.glass.led_amps, **more))

    def photograph(self, dots, **drive):
        """The settled picture of these dots."""
        self.show(dots, **drive)
        return self.camera.frame_after(self.world.now() + 3).image

    def linear(self, image):
        """Undo the camera's true tone curve."""
        light = np.linspace(0, 1, 4001) ** 2
        return np.interp(np.arange(256), self.virtual.sensor.encode(light), light)[image]

    def dot_light(self, image):
        """Linear BGR at the true centre of each dot."""
        x, y = np.moveaxis(np.rint(self.virtual.dot_pixels(self.panel)).astype(int), -1, 0)
        near = range(-2, 3)
        return self.linear(np.array([image[y + j, x + i] for j in near for i in near])).mean(axis=0)
