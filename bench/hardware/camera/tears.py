"""Recognises a JPEG frame that lost a USB packet. It still decodes, and the back end says nothing.

The decoder goes on with the wrong blocks, or with grey ones. That leaves a seam: a step from one
row to the next, where a lens would have spread any edge over several.
"""

from collections import deque

import cv2
import numpy as np
from numpy.typing import NDArray

Steps = NDArray[np.uint8]

_RUN_PX = 32  # averaging along a row takes out noise and the JPEG's own blocks
_LEAST_STEP = 20  # levels; a lost packet always leaves grey blocks, which step by 90 or more
_ABRUPT = 2.5  # times the steps in the three rows above and the three below
_AROUND = np.array([1, 1, 1, 0, 1, 1, 1], np.uint8)[:, None]


class TearWatch:
    """A step that the last frames all had is part of the scene, since no two tears are alike."""

    def __init__(self) -> None:
        self._before: deque[Steps] = deque(maxlen=2)

    def torn(self, image: NDArray[np.uint8]) -> bool:
        height, runs = image.shape[0], image.shape[1] // _RUN_PX
        narrow = cv2.resize(
            image[:, : runs * _RUN_PX], (runs, height), interpolation=cv2.INTER_AREA
        )
        steps = np.asarray(cv2.absdiff(narrow[1:], narrow[:-1]), np.uint8).reshape(height - 1, -1)
        explained = cv2.convertScaleAbs(cv2.dilate(steps, _AROUND), alpha=_ABRUPT)
        if len(self._before) == self._before.maxlen:
            explained = cv2.max(explained, cv2.convertScaleAbs(cv2.min(*self._before), alpha=1.5))
        self._before.append(np.asarray(cv2.dilate(steps, np.ones_like(_AROUND)), np.uint8))  # sway
        return bool(cv2.subtract(steps, explained).max() > _LEAST_STEP + 2 * cv2.mean(steps)[0])
