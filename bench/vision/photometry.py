"""Contrast, evenness and colour, from linear light."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bench.vision.arrays import Floats, Image, Mask, sample, spread
from bench.vision.layout import Layout, lattice
from bench.vision.registration import Registration
from bench.vision.response import LUMINANCE, chromaticity

# The centre, then top left, top right, bottom left and bottom right, in sizes of the active area.
FIVE_POINTS = np.array([(0, 0), (-1 / 3, -1 / 4), (1 / 3, -1 / 4), (-1 / 3, 1 / 4), (1 / 3, 1 / 4)])
_PREFERENCE = (0.7, 1.0, 0.7)
APERTURE_MM, _SAMPLES = 5.0, 27  # JDA1602 §9


@dataclass(frozen=True)
class FlatField:
    """The lens's fall-off: exp(-k r²) for each channel, with r = 1 in the frame's corner."""

    falloff: tuple[float, float, float]
    frame: tuple[int, int]

    def gain(self, pixels: Floats) -> Floats:
        """The share of blue, green and red that reaches each (x, y) pixel."""
        return np.asarray(np.exp(-_radius_squared(pixels, self.frame)[..., None] * self.falloff))


def _radius_squared(pixels: Floats, frame: tuple[int, int]) -> Floats:
    half = np.array(frame) / 2
    squared: Floats = ((pixels - half) ** 2).sum(axis=-1) / (half**2).sum()
    return squared


def fit_flat_field(bright: Floats, pixels: Floats, frame: tuple[int, int]) -> FlatField:
    """Shading that is round about the frame's centre is the lens's. A slope is the unit's own."""
    points, logs = pixels.reshape(-1, 2), np.log(np.maximum(bright.reshape(-1, 3), 1e-4))
    design = np.column_stack(
        [-_radius_squared(points, frame), points / frame, np.ones(len(points))]
    )
    kept = np.ones(len(points), np.bool_)
    for _ in range(3):  # the hot spot at the LED drops out
        fit = np.linalg.lstsq(design[kept], logs[kept])[0]
        misses = (logs - design @ fit) @ LUMINANCE
        kept = np.abs(misses - np.median(misses)) <= 2 * spread(misses)
    blue, green, red = (fit[0] - min(fit[0] @ LUMINANCE, 0)).tolist()
    return FlatField((blue, green, red), frame)


def main_channel(light: Floats) -> int:
    """The strongest of some BGR. Of white that is green, which is the least noisy and changes
    least with the viewing angle.
    """
    return int((light.reshape(-1, 3).mean(axis=0) * _PREFERENCE).argmax())


def veil_for(camera_contrast: float, true_contrast: float) -> float:
    """The share of the swing that bloom and glare add to the darker state."""
    return (1 / camera_contrast - 1 / true_contrast) / (1 - 1 / true_contrast)


def unveiled(camera_contrast: Floats | float, veil: float) -> Floats:
    """What a photometer would read. A plain factor would flatter a unit with little contrast."""
    return np.asarray(1 / np.maximum((1 / np.asarray(camera_contrast) - veil) / (1 - veil), 1e-3))


def cell_contrasts(bright: Floats, dark: Floats, sound: Mask) -> Floats:
    """The brighter state's luminance over the darker one's, for each cell that is mostly sound."""
    ratios = np.where(sound, bright / np.maximum(dark, 1e-5), np.inf).reshape(-1, 40)
    counts = sound.reshape(-1, 40).sum(axis=1)
    middles = np.take_along_axis(np.sort(ratios, axis=1), counts[:, None] // 2, axis=1)[:, 0]
    contrasts: Floats = middles[counts >= 8]
    return contrasts


def mean_contrast(cells: Floats) -> float:
    return 1 / float(np.mean(1 / cells))


def five_points(
    blank: Image,
    registration: Registration,
    curve: Floats,
    flat: FlatField,
    hidden: Callable[[Floats], Mask] | None = None,
    unlit: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """The mean light in a photometer's aperture at each point, in the backlight's main colour.

    Of places on the glass, `unlit` gives the share that faint dots let through, which is made up
    for, and `hidden` those to leave out.
    """
    disc = lattice(_SAMPLES, _SAMPLES, (APERTURE_MM / _SAMPLES,) * 2).reshape(-1, 2)
    disc = disc[np.hypot(*disc.T) <= APERTURE_MM / 2]
    active = np.array(registration.layout.active_area)
    places = np.clip((FIVE_POINTS * active)[:, None] + disc, -active / 2, active / 2)
    pixels = registration.to_pixels(places)
    light = curve[sample(blank, pixels).astype(np.uint8)] / flat.gain(pixels)
    light = light[..., main_channel(light)] / (unlit(places) if unlit else 1)
    seen = ~hidden(places) if hidden else np.ones(light.shape, np.bool_)
    seen[~seen.any(axis=1)] = True
    return np.asarray(light.mean(axis=1, where=seen))


def between_cells(layout: Layout) -> Floats:
    """For each dot, a place in the nearer gap beside its cell, where no drive changes the light."""
    places = layout.dot_centres.copy()
    sides = np.array([-1, -1, -1, 1, 1]) * layout.cell_pitch[0] / 2
    places[..., 0] = layout.cell_centres[:, :, None, None, 0] + sides
    places[..., 1] += np.array([-1, 0, 1, -1, 1]) * layout.dot_pitch[1] / 4
    return places


def patch_colours(bright: Floats, sound: Mask) -> Floats:
    """The rg chromaticity of the upper and the lower half of each cell that is mostly sound."""
    colours = np.where(sound[..., None], chromaticity(bright), np.inf).reshape(-1, 20, 2)
    counts = sound.reshape(-1, 20).sum(axis=1)
    middles = np.take_along_axis(np.sort(colours, axis=1), counts[:, None, None] // 2, axis=1)
    patches: Floats = middles[counts >= 12, 0]
    return patches


def colour_spread(colours: Floats) -> float:
    """The greatest distance between two patches."""
    return float(np.linalg.norm(colours[:, None] - colours, axis=-1).max())
