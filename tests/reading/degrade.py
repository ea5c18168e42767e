"""Ways to make a photograph worse. Each takes the image, its label and a random generator."""

import cv2
import numpy as np

from tests.reading.photos import glass
from tests.reading.scenes import clutter


def _bytes(values):
    return np.clip(values, 0, 255).astype(np.uint8)


def _warped(image, homography):
    height, width = image.shape[:2]
    frame = np.float32([[[0, 0], [width, 0], [width, height], [0, height]]])
    left, top, wide, high = cv2.boundingRect(cv2.perspectiveTransform(frame, homography))
    shift = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]])
    return cv2.warpPerspective(
        image, shift @ homography, (wide, high), flags=cv2.INTER_CUBIC, borderValue=(90, 100, 110)
    )


def small(image, label, rng):
    """Two pixels to a dot."""
    scale = 2.0 / label["dot_pitch_px"]
    return cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def large(image, label, rng):
    return cv2.resize(image, None, fx=2.3, fy=2.3, interpolation=cv2.INTER_CUBIC)


def blur(image, label, rng):
    """A Gaussian of 0.4 dots."""
    return cv2.GaussianBlur(image, (0, 0), 0.4 * label["dot_pitch_px"])


def noise(image, label, rng):
    return _bytes(image + 12 * rng.standard_normal(image.shape, dtype=np.float32))


def jpeg(image, label, rng):
    return cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 25])[1], 1)


def rotation(image, label, rng):
    turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 360), 1)
    return _warped(image, np.vstack([turn, (0, 0, 1)]))


def upside_down(image, label, rng):
    return cv2.rotate(image, cv2.ROTATE_180)


def perspective(image, label, rng):
    """Each corner of the frame moves by up to 15% of its size."""
    height, width = image.shape[:2]
    frame = np.float32([[0, 0], [width, 0], [width, height], [0, height]])
    moved = frame + rng.uniform(-0.15, 0.15, (4, 2)) * (width, height)
    return _warped(image, cv2.getPerspectiveTransform(frame, np.float32(moved)))


def crop(image, label, rng):
    """To the box around the glass, give or take a dot."""
    slack = rng.uniform(-1, 1, (2, 2)) * label["dot_pitch_px"]
    left, top = (glass(label).min(axis=0) + slack[0]).clip(0).astype(int)
    right, bottom = (glass(label).max(axis=0) + slack[1]).astype(int)
    return image[top:bottom, left:right].copy()


def cluttered(image, label, rng):
    """Somewhere in a busy frame of four times the area."""
    height, width = image.shape[:2]
    frame = cv2.resize(clutter(rng), (2 * width, 2 * height))
    top, left = rng.integers(height), rng.integers(width)
    frame[top : top + height, left : left + width] = image
    return frame


def gamma(image, label, rng):
    return cv2.LUT(image, _bytes(255 * np.linspace(0, 1, 256) ** rng.choice([0.5, 2.0])))


def colour_cast(image, label, rng):
    return cv2.transform(image, np.diag(rng.permutation([0.6, 0.9, 1.2])))


def grey(image, label, rng):
    return cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


def glare(image, label, rng):
    """A soft reflection that falls across an edge of the window."""
    corners = glass(label)
    side = rng.integers(4)
    centre = corners[side] + rng.random() * (corners[side - 1] - corners[side])
    reach = 0.6 * np.linalg.norm(corners[3] - corners[0])
    down, across = (
        np.exp(-(((np.arange(count) - at) / reach) ** 2), dtype=np.float32)
        for count, at in zip(image.shape[:2], centre[::-1], strict=True)
    )
    return _bytes(image + (255 - image) * (0.65 * np.outer(down, across))[..., None])


def barrel(image, label, rng):
    """A wide lens, which pulls the frame's corners in by about 6%."""
    height, width = image.shape[:2]
    reach = np.hypot(width, height) / 2
    camera = np.array([[reach, 0, width / 2], [0, reach, height / 2], [0, 0, 1]])
    return cv2.undistort(image, camera, np.array([0.07, 0, 0, 0]))


def cut(image, label, rng):
    """The frame cuts into the window, up to three dots deep, on one to four sides."""
    inset = np.where(rng.permutation([0, *rng.integers(0, 2, 3)]), -12, rng.uniform(0, 3, 4))
    inset = inset.reshape(2, 2) * (1, 0.5) * label["dot_pitch_px"]
    left, top = (glass(label).min(axis=0) + inset[0]).clip(0).astype(int)
    right, bottom = (glass(label).max(axis=0) - inset[1]).astype(int)
    return image[top:bottom, left:right].copy()


def overexposed(image, label, rng):
    return _bytes(cv2.GaussianBlur(image, (0, 0), 0.25 * label["dot_pitch_px"]) * 1.5)


def video_still(image, label, rng):
    """Soft, 2.5 pixels to a dot, sharpened and much compressed."""
    scale = 2.5 / label["dot_pitch_px"]
    image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    near, far = (cv2.GaussianBlur(image, (0, 0), sigma) for sigma in (0.8, 2.5))
    return jpeg(cv2.addWeighted(near, 1.5, far, -0.5, 0), label, rng)


DEGRADATIONS = {
    each.__name__: each
    for each in (
        *(small, large, blur, noise, jpeg, rotation, upside_down, perspective),
        *(crop, cluttered, gamma, colour_cast, grey, glare, barrel),
        *(cut, overexposed, video_still),
    )
}
