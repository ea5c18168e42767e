"""What one webcam does to a picture, beyond what a perfect camera would."""

import math
from dataclasses import dataclass

import numpy as np

# A Logitech C930e's exposures, in units of 100 µs.
EXPOSURE_STEPS = (3, 5, 10, 20, 39, 78, 156, 312, 625, 1250, 2047)


@dataclass(frozen=True)
class Mote:
    """Dust on the camera. It stops `opacity` of the light at its centre and scatters `glow`."""

    x: float
    y: float
    sigma_px: float
    opacity: float
    glow: float


@dataclass(frozen=True)
class Habits:
    """The defaults are those of the ideal camera. Light is in shares of the sensor's full scale."""

    aperture: float = 1.0
    room_light: float = 0.0  # reflected by the glass
    room_tint: tuple[float, float, float] = (1.0, 1.0, 1.0)
    shake_px: float = 0.0  # rms, on each axis
    shake_hz: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    fringe_px: float = 0.0  # red outward and blue inward, in the frame's corners
    soft_corners: float = 0.0  # the share of the light there that is out of focus
    dust: tuple[Mote, ...] = ()
    hot_pixels: tuple[tuple[int, int, float], ...] = ()  # x, y and the light that each adds
    readout_s: float = 0.0  # from the first row to the last
    bayer: bool = False
    noise: float = 1.0
    frame_memory: float = 0.0  # the share of the last frame that noise reduction keeps
    sharpening: float = 0.35
    jpeg_quality: int | None = None
    torn_share: float = 0.0
    restart_blocks: int = 0  # between a JPEG's restart markers, which confine a tear
    stepped_exposure: bool = False
    echoes_exposure: bool = False

    def exposure_taken(self, units: int) -> int:
        if not self.stepped_exposure:
            return units
        return min(EXPOSURE_STEPS, key=lambda step: abs(math.log(step / units)))

    def shake_at(self, moment: float) -> tuple[float, float]:
        """The stand sways in two modes on each axis."""
        waves = [math.sin(2 * math.pi * hertz * moment) for hertz in self.shake_hz]
        return self.shake_px * (waves[0] + waves[1]), self.shake_px * (waves[2] + waves[3])


def draw_habits(seed: int, ideal: bool) -> Habits:
    """Each strength is drawn evenly from its whole range. The ideal camera has only dust."""
    rng, of_lens = (np.random.default_rng([seed, stream]) for stream in (0x4AB175, 0x1E45))
    of_lens.random(10)  # `Lens` draws these. A stored calibration knows the specks that follow.
    specks = tuple(_speck(of_lens, lit) for lit in (False, False, False, True, True))
    if ideal:
        return Habits(dust=specks)
    warmth, stepped = rng.uniform(-0.2, 0.4), bool(rng.random() < 0.5)
    return Habits(
        aperture=math.exp(rng.uniform(-0.35, 0.5)),
        room_light=rng.uniform(0, 0.01),
        room_tint=(1 - warmth, 1.0, 1 + warmth),
        shake_px=rng.uniform(0, 0.7),
        shake_hz=tuple(rng.uniform(1, 6, 4).tolist()),
        fringe_px=rng.uniform(0, 1.0),
        soft_corners=rng.uniform(0, 0.6),
        dust=specks + tuple(_shadow(rng) for _ in range(rng.integers(3))),
        hot_pixels=tuple(
            (int(rng.integers(1920)), int(rng.integers(1080)), rng.uniform(0.05, 0.6))
            for _ in range(rng.integers(25))
        ),
        readout_s=rng.uniform(0.01, 0.032),
        bayer=True,
        noise=rng.uniform(1, 2),
        frame_memory=rng.uniform(0, 0.5),
        sharpening=rng.uniform(0.2, 0.9),
        jpeg_quality=int(rng.integers(84, 93)),
        torn_share=rng.uniform(0, 0.02),
        restart_blocks=int(rng.choice([0, 0, 30, 120])),
        stepped_exposure=stepped,
        echoes_exposure=stepped and bool(rng.random() < 0.5),
    )


def _speck(rng: np.random.Generator, lit: bool) -> Mote:
    """On the fixture's window, and so nearly in focus."""
    return Mote(
        x=rng.uniform(250, 1670),
        y=rng.uniform(400, 680),
        sigma_px=rng.uniform(1.5, 3.0),
        opacity=0.2 if lit else rng.uniform(0.35, 0.6),
        glow=rng.uniform(0.25, 0.4) if lit else 0.0,
    )


def _shadow(rng: np.random.Generator) -> Mote:
    """On the sensor's cover glass, and so wide and faint."""
    x, y, sigma_px, opacity = rng.uniform((250, 400, 4, 0.05), (1670, 680, 12, 0.25)).tolist()
    return Mote(x, y, sigma_px, opacity, glow=0.0)
