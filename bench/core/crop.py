"""The part of a picture that the user asked for."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import FileError

# Left, top, right and bottom, in pixels. The last two are just outside it.
Box = tuple[int, int, int, int]


def cut_out(image: NDArray[np.uint8], box: Box | None, path: Path) -> NDArray[np.uint8]:
    if box is None:
        return image
    (left, top, right, bottom), (height, width) = box, image.shape[:2]
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        wanted = ",".join(map(str, box))
        raise FileError(path, f"the crop {wanted} is not within its {width} x {height} pixels")
    return np.ascontiguousarray(image[top:bottom, left:right])
