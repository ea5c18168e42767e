"""What MJPEG over USB does to a frame."""

import io

import cv2
import numpy as np

from bench.sim.optics.maths import Pixels

_PACKET_BYTES = 3060  # the payload of one high-speed isochronous microframe
_START_OF_SCAN = b"\xff\xda"


def compressed(picture: Pixels, quality: int) -> Pixels:
    decoded = cv2.imdecode(_encoded(picture, quality, 0), cv2.IMREAD_COLOR)
    assert decoded is not None
    return decoded


def torn(frame: Pixels, quality: int, restart_blocks: int, rng: np.random.Generator) -> Pixels:
    """What libjpeg makes of the frame when one packet of it is lost.

    Pillow decodes it, because through OpenCV libjpeg would complain on standard error.
    """
    from PIL import Image

    whole = _encoded(frame, quality, restart_blocks).tobytes()
    first = whole.index(_START_OF_SCAN) + 16
    cut = int(rng.integers(first, len(whole) - _PACKET_BYTES - 2))
    before, after = whole[:cut].rstrip(b"\xff"), whole[cut + _PACKET_BYTES :]
    with Image.open(io.BytesIO(before + after)) as damaged:
        return cv2.cvtColor(np.asarray(damaged), cv2.COLOR_RGB2BGR)


def _encoded(picture: Pixels, quality: int, restart_blocks: int) -> Pixels:
    options = [
        *(cv2.IMWRITE_JPEG_QUALITY, quality),
        *(cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_422),
        *(cv2.IMWRITE_JPEG_RST_INTERVAL, restart_blocks),
    ]
    return cv2.imencode(".jpg", picture, options)[1]
