"""Drawn displays with the troubles of real ones: odd glass, odd screens and poor cameras."""

from dataclasses import dataclass

import cv2
import numpy as np

from tests.reading import scenes
from tests.reading.photos import UNKNOWN
from tests.reading.scenes import dots_of

_SIZES = [(16, 2)] * 8 + [(20, 4)] * 5 + list(scenes.GEOMETRY)
_FINE = 8  # pixels across a dot, before the camera
_PRINTABLE = [chr(code) for code in range(0x21, 0x7B) if code != 0x5C]


def _screen(lines, cols):
    text = [line[:cols].ljust(cols) for line in lines]
    return text, dots_of([line.replace(UNKNOWN, " ") for line in text])


def text(rng, cols, rows):
    return _screen(scenes.random_screen(rng, cols, rows), cols)


def symbols(rng, cols, rows):
    return _screen(["".join(rng.choice(_PRINTABLE, cols)) for _ in range(rows)], cols)


def few_letters(rng, cols, rows):
    word = rng.choice(["Hi", "OK", "42", "0", "1.5V", "On", "Test", "10 11", "A:1"])
    return _screen([word] + [""] * (rows - 1), cols)


def dashes(rng, cols, rows):
    lines = [rng.choice(list("---=*.")) * cols] * rows
    if rng.random() < 0.4:
        lines[rng.integers(rows)] = "--" + scenes.words(rng, 1).ljust(cols, "-")
    return _screen(lines, cols)


def bars(rng, cols, rows):
    lines = ["█" * rng.integers(2, cols + 1) for _ in range(rows)]
    lines[0] = rng.choice([lines[0], scenes.words(rng, 2)])
    return _screen(lines, cols)


def uninitialised(rng, cols, rows):
    return _screen(["█" * cols * (row % 2 == 0) for row in range(rows)], cols)


def icons(rng, cols, rows):
    """Text with custom characters in up to half of the cells."""
    lines, dots = text(rng, cols, rows)
    shapes = [cv2.resize(rng.random((4, 3)), (5, 8)) > 0.5 for _ in range(8)]
    custom = rng.random((rows, cols)) < rng.uniform(0.1, 0.5)
    dots[custom] = np.array(shapes)[rng.integers(8, size=custom.sum())]
    letters = np.where(custom, UNKNOWN, [list(line) for line in lines])
    return ["".join(line) for line in letters], dots


SCREENS = {
    each.__name__: each for each in (text, symbols, few_letters, dashes, bars, uninitialised, icons)
}


@dataclass
class Setting:
    """Lengths are in dots. Levels are shares of the step from the glass to a lit dot."""

    dot_height: float = 1.15
    margin: float = 6.0
    unlit: float = 0.05
    shadow: float = 0.0
    fade: float = 0.1
    contrast: float = 1.0
    hot_spot: float = 0.1
    glare: float = 0.0
    specks: int = 0
    bezel: float = 0.06
    tilt: float = 0.05
    pixels: float = 5.0
    blur: float = 0.2
    shake: float = 0.0
    exposure: float = 1.0
    noise: float = 3.0
    quality: int = 85
    cut: bool = False


# Each trouble draws one or two of the settings from a range.
TROUBLES = {
    "none": {},
    "tall dots": {"dot_height": (1.35, 1.9)},
    "narrow window": {"margin": (1.5, 3.5)},
    "wide window": {"margin": (9, 13)},
    "strong unlit dots": {"unlit": (0.25, 0.55)},
    "inverse unlit dots": {"unlit": (-0.3, -0.1)},
    "shadows": {"shadow": (0.25, 0.5)},
    "fading": {"fade": (0.5, 0.8)},
    "faint": {"contrast": (0.15, 0.3)},
    "hot spot": {"hot_spot": (0.6, 1.5)},
    "glare": {"glare": (0.4, 0.75)},
    "dust": {"specks": (10, 40)},
    "pale bezel": {"bezel": (0.4, 0.9)},
    "tilted": {"tilt": (0.2, 0.4)},
    "small": {"pixels": (1.6, 2.4)},
    "blurred": {"blur": (0.45, 0.65)},
    "shaken": {"shake": (1.0, 1.8)},
    "overexposed": {"exposure": (1.6, 2.6), "blur": (0.3, 0.45)},
    "noisy": {"noise": (12, 22)},
    "compressed": {"quality": (12, 30), "pixels": (2.5, 3.5)},
    "cut by the frame": {"cut": (1, 1)},
}


def hard_display(rng, screen="text", troubles=(), size=None):
    """A label, as the photos have, and a picture."""
    cols, rows = size or _SIZES[rng.integers(len(_SIZES))]
    lines, dots = SCREENS[screen](rng, cols, rows)
    setting = Setting(
        dot_height=rng.uniform(1, 1.2),
        margin=rng.uniform(4, 8),
        unlit=rng.uniform(0, 0.12),
        pixels=rng.uniform(3, 6),
        blur=rng.uniform(0.15, 0.33),
    )
    for trouble in troubles:
        for name, limits in TROUBLES[trouble].items():
            setattr(setting, name, rng.uniform(*limits))
    module, grid = _module(dots, setting, rng)
    return {"text": lines, "cols": cols, "rows": rows}, _photograph(module, grid, setting, rng)


def _module(dots, setting, rng):
    """The glass in its bezel, and the corners of its grid."""
    rows, cols = dots.shape[:2]
    dot = np.array([1, setting.dot_height]) * _FINE
    cell = dot * (rng.uniform(5.6, 6.2), rng.uniform(8.4, 9.3))
    active = cell * (cols - 1, rows - 1) + dot * (5, 8)
    margin = dot * (setting.margin, rng.uniform(2, 4))
    width, height = (active + 2 * margin).astype(int).tolist()
    origin = margin * (1 + rng.uniform(-0.2, 0.2, 2))
    level = np.zeros((height, width), np.float32)
    for row, col, y, x in np.ndindex(dots.shape):
        first = origin + cell * (col, row) + dot * (x, y)
        (left, top), (right, bottom) = np.rint([first, first + dot - 1]).astype(int)
        level[top:bottom, left:right] = 1 if dots[row, col, y, x] else setting.unlit
    slide = np.float32([[1, 0, rng.uniform(-0.7, 0.7) * _FINE], [0, 1, rng.random() * _FINE]])
    shadow = cv2.GaussianBlur(cv2.warpAffine(level, slide, (width, height)), (0, 0), 2)
    level += (1 - level) * shadow * setting.shadow
    for place in rng.integers(0, (width, height), (int(setting.specks), 2)).tolist():
        cv2.circle(level, place, int(rng.integers(1, 5)), rng.uniform(0.3, 1), -1)

    across = np.linspace(0, 1, width, dtype=np.float32)[:: rng.choice([1, -1])]
    down = np.linspace(-1, 1, height, dtype=np.float32)[:, None]
    level *= setting.contrast * (1 - setting.fade * across)
    ground, lit = np.float32(list(scenes.LOOKS.values())[rng.choice([0, 0, 1, 1, 2, 3, 4, 5])])
    glass = ground + level[..., None] * (lit - ground)
    glass *= (0.9 + setting.hot_spot * np.exp(-across / 0.12 - down**2))[..., None]
    streak = (across - rng.random() + rng.uniform(-0.1, 0.1) * down) / rng.uniform(0.03, 0.15)
    glass += (255 - glass) * (setting.glare * np.exp(-(streak**2)))[..., None]
    rim = 7 * _FINE
    module = cv2.copyMakeBorder(
        glass, *[rim] * 4, cv2.BORDER_CONSTANT, value=[255 * setting.bezel] * 3
    )
    return module, rim + origin + active * [(0, 0), (1, 0), (1, 1), (0, 1)]


def _photograph(module, grid, setting, rng):
    module = cv2.GaussianBlur(module, (0, 0), setting.blur * _FINE)
    if setting.shake:
        streak = np.zeros((17, 17), np.float32)
        end = 0.5 * _FINE * setting.shake * np.exp(1j * rng.uniform(0, np.pi))
        step = np.rint([end.real, end.imag]).astype(int)
        cv2.line(streak, (8 - step).tolist(), (8 + step).tolist(), 1)
        module = cv2.filter2D(module, -1, streak / streak.sum())
    scale = setting.pixels / _FINE
    module = cv2.resize(module, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    height, width = module.shape[:2]
    corners = np.float32([[0, 0], [width, 0], [width, height], [0, height]])
    angle = rng.normal(0, 1 if setting.cut else 8)
    placed = corners + rng.uniform(-1, 1, (4, 2)) * setting.tilt * height
    placed = placed @ cv2.getRotationMatrix2D((0, 0), angle, 1)[:, :2].T
    placed += rng.uniform(20, 200, 2) - placed.min(axis=0)
    size = (placed.max(axis=0) + rng.uniform(20, 200, 2)).astype(int).tolist()
    frame = cv2.resize(scenes.clutter(rng), size).astype(np.float32) / setting.exposure
    homography = cv2.getPerspectiveTransform(corners, np.float32(placed))
    cv2.warpPerspective(module, homography, size, frame, borderMode=cv2.BORDER_TRANSPARENT)
    if setting.cut:
        seen = cv2.perspectiveTransform(grid[None] * scale, homography)[0]
        spare = rng.choice([0.5, 2, 4, 12], (2, 2)) * setting.pixels
        left, top = (seen.min(axis=0) - spare[0]).clip(0).astype(int)
        right, bottom = (seen.max(axis=0) + spare[1]).astype(int)
        frame = frame[top:bottom, left:right]
    grain = setting.noise * rng.standard_normal(frame.shape, dtype=np.float32)
    frame = np.clip(frame * setting.exposure + grain, 0, 255).astype(np.uint8)
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(setting.quality)]
    return cv2.imdecode(cv2.imencode(".jpg", frame, quality)[1], cv2.IMREAD_COLOR)
