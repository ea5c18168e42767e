"""From light to an 8-bit picture, in a webcam's order: optics, mosaic, noise, tone, sharpening."""

from dataclasses import dataclass

import cv2
import numpy as np

from bench.sim.optics import mjpeg
from bench.sim.optics.habits import Habits
from bench.sim.optics.lens import CENTRE, CORNER_PX, HEIGHT, WIDTH
from bench.sim.optics.maths import Floats, Pixels
from bench.sim.optics.scene import Scene
from bench.sim.optics.uvc import FRAME_S, Look

# The square root of (signal + read noise's equivalent) has even noise, so one bank serves all.
_READ_NOISE = 0.001
_NOISE = 0.004  # a full well of 16,000 electrons
_SHARPEN_PX = 1.1
_BANK = HEIGHT * WIDTH // 8
_BAYER = ((0, 0, 0), (1, 1, 0), (1, 0, 1), (2, 1, 1))  # each site's channel, x and y
_GREY = np.array([0.114, 0.587, 0.299])


@dataclass(frozen=True)
class Shot:
    """`gains` multiply each channel's light, and are 1 for a well exposed picture.

    `series` picks the unit's noise. `middle` is the middle of the exposure, on the clock.
    """

    gains: tuple[float, float, float]
    defocus_px: float
    series: int
    middle: float
    look: Look
    compressed: bool


class Sensor:
    """Its tone curve is a parabola in the root of the light: like sRGB, but not the same."""

    def __init__(self, seed: int, habits: Habits) -> None:
        self._seed, self._habits = seed, habits
        rng = np.random.default_rng([seed, 0x5E45])
        self._shoulder = rng.uniform(0.12, 0.22)
        self._black, self._white = _READ_NOISE**0.5, (1 + _READ_NOISE) ** 0.5
        noise = rng.standard_normal(_BANK, dtype=np.float32) * np.float32(_NOISE)
        self._noise = np.resize(noise, _BANK + HEIGHT * WIDTH)
        grain = np.rint(noise * 300 + 8).clip(0, 16).astype(np.uint8)
        self._grain = np.resize(grain, _BANK + HEIGHT * WIDTH * 3)
        self._backdrop: tuple[Pixels, tuple[object, ...], Pixels] | None = None
        y, x = np.ogrid[0:HEIGHT:2, 0:WIDTH:2]
        corner = ((x - CENTRE[0]) ** 2 + (y - CENTRE[1]) ** 2) / CORNER_PX**2
        self._softness = (habits.soft_corners * corner).astype(np.float32)

    def encode(self, light: Floats) -> Floats:
        """The level, from 0 to 255, that this light gives on average."""
        root = np.sqrt(np.clip(light, 0, 1) + _READ_NOISE)
        share = (root - self._black) / (self._white - self._black)
        return np.asarray(255 * share * (1 + self._shoulder * (1 - share)))

    def picture_of(self, outside: Pixels, shot: Shot) -> Pixels:
        """A whole frame of something dim and smooth, given in linear light at any size."""
        kept, settings = self._backdrop, (shot.gains, shot.look)
        if kept is None or kept[0] is not outside or kept[1] != settings:
            levels = self.encode(outside * np.array(shot.gains, dtype=np.float32))
            small = _styled(np.rint(levels).astype(np.uint8), shot.look)
            small = np.maximum(small, 8) - 8  # the grain's mean is 8
            kept = self._backdrop = outside, settings, cv2.resize(small, (WIDTH, HEIGHT))
        start = self._rng(shot, shot.middle, 0).integers(_BANK)
        return cv2.add(kept[2], self._grain[start : start + kept[2].size].reshape(kept[2].shape))

    def picture(self, scene: Scene, planes: list[Pixels], white: Floats, shot: Shot) -> Pixels:
        """A frame with this light in the scene's box. Dust scatters light of the colour `white`."""
        habits = self._habits
        if shot.defocus_px:
            planes = [cv2.GaussianBlur(plane, (0, 0), shot.defocus_px) for plane in planes]
        step, sites = (2, _BAYER) if habits.bayer else (1, ((0, 0, 0), (1, 0, 0), (2, 0, 0)))
        corner = scene.box[1].start, scene.box[0].start
        levels = []
        for site, (channel, x, y) in enumerate(sites):
            light = planes[channel]
            if habits.bayer:
                light = self._gathered(light, corner, (x, y), channel, shot.middle)
            self._soil(light, (corner[0] + x, corner[1] + y), step, float(white[channel]))
            light *= np.float32(shot.gains[channel])
            levels.append(self._develop(light, shot, site))
        window = _demosaiced(levels) if habits.bayer else cv2.merge(levels)
        amount = habits.sharpening * shot.look.sharpness
        soft = cv2.GaussianBlur(window, (5, 5), _SHARPEN_PX)
        window = _styled(cv2.addWeighted(window, 1 + amount, soft, -amount, 0, dst=soft), shot.look)
        if habits.jpeg_quality and shot.compressed:
            window = mjpeg.compressed(window, habits.jpeg_quality)
        frame = self.picture_of(scene.outside, shot)
        frame[scene.box] = window
        return frame

    def _gathered(
        self, plane: Pixels, corner: tuple[int, int], site: tuple[int, int], channel: int, at: float
    ) -> Pixels:
        """The light on one of the mosaic's four sites, through the shake and the lens's faults."""
        habits, (height, width) = self._habits, plane.shape
        rows = np.array([corner[1], corner[1] + height]) / HEIGHT
        top, bottom = (np.array(habits.shake_at(at + habits.readout_s * (r - 0.5))) for r in rows)
        scale = (1 - channel) * habits.fringe_px / CORNER_PX
        slopes = (1 + scale) * np.eye(2) + np.outer((bottom - top) / height, (0, 1))
        origin = slopes @ site + top + scale * (corner - CENTRE)
        light = cv2.warpAffine(
            plane,
            np.column_stack([2 * slopes, origin]),
            (width // 2, height // 2),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        spilt: Pixels = cv2.GaussianBlur(light, (3, 3), 0.8)
        spilt -= light
        spilt *= self._softness[corner[1] // 2 :, corner[0] // 2 :][: height // 2, : width // 2]
        return cv2.add(light, spilt, dst=light)

    def _soil(self, light: Pixels, first: tuple[int, int], step: int, white: float) -> None:
        """Add what keeps to its pixels however the picture shakes. `first` is light[0, 0]'s."""
        xs, ys = (first[axis] + step * np.arange(light.shape[1 - axis]) for axis in (0, 1))
        for mote in self._habits.dust:
            across, down = ((xs - mote.x) / mote.sigma_px, (ys - mote.y) / mote.sigma_px)
            columns, rows = (slice(*np.searchsorted(each, (-4, 4))) for each in (across, down))
            shape = np.exp(-0.5 * (across[columns] ** 2 + down[rows, None] ** 2))
            light[rows, columns] += shape * (
                mote.glow * white - mote.opacity * light[rows, columns]
            )
        for x, y, leak in self._habits.hot_pixels:
            (column, off_x), (row, off_y) = divmod(x - first[0], step), divmod(y - first[1], step)
            if off_x == off_y == 0 and 0 <= column < len(xs) and 0 <= row < len(ys):
                light[row, column] += leak

    def _develop(self, light: Pixels, shot: Shot, site: int) -> Pixels:
        """`encode` with noise, in place. Noise reduction leaves some of the last frame's noise."""
        np.clip(light, 0, 2, out=light)
        light += np.float32(_READ_NOISE)
        np.sqrt(light, out=light)
        memory = self._habits.frame_memory
        for moment, share in ((shot.middle, 1 - memory), (shot.middle - FRAME_S, memory)):
            if share:
                start = self._rng(shot, moment, 1 + site).integers(_BANK)
                noise = self._noise[start : start + light.size].reshape(light.shape)
                cv2.scaleAdd(noise, share * self._habits.noise, light, dst=light)
        span, shoulder = self._white - self._black, self._shoulder
        peak = (1 + shoulder) / (2 * shoulder)
        light -= np.float32(self._black + peak * span)
        light *= light
        return cv2.convertScaleAbs(
            light, alpha=-255 * shoulder / span**2, beta=255 * shoulder * peak**2
        )

    def _rng(self, shot: Shot, moment: float, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, shot.series, abs(round(moment * 1e4)), stream])


def _demosaiced(sites: list[Pixels]) -> Pixels:
    mosaic = np.empty([2 * side for side in sites[0].shape], np.uint8)
    for levels, (_, x, y) in zip(sites, _BAYER, strict=True):
        mosaic[y::2, x::2] = levels
    return cv2.cvtColor(mosaic, cv2.COLOR_BayerBGGR2BGR)


def _styled(picture: Pixels, look: Look) -> Pixels:
    """The controls that a user can turn, but for sharpness."""
    if (look.gamma, look.contrast, look.brightness) != (1, 1, 0):
        levels = 255 * (np.arange(256) / 255) ** (1 / look.gamma)
        levels = 128 + look.contrast * (levels - 128) + look.brightness
        picture = cv2.LUT(picture, np.rint(levels).clip(0, 255).astype(np.uint8))
    if look.saturation != 1:
        picture = cv2.transform(picture, look.saturation * (np.eye(3) - _GREY) + _GREY)
    return picture
