"""Which container a video file is, and whether all of it is there.

A decoder takes the end of a truncated file for the end of the video, and says nothing.
"""

import os
from pathlib import Path
from typing import BinaryIO

from bench.core.errors import FileError

KINDS = "MP4, MOV, AVI, WebM, MKV or GIF"
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
_STILL_BRANDS = (b"heic", b"heix", b"mif1", b"avif")


def container_of(path: Path) -> str | None:
    """MOV counts as MP4, and MKV as WebM."""
    try:
        with path.open("rb") as file:
            head = file.read(12)
    except OSError as error:
        raise FileError(path, error.strerror or str(error)) from None
    if head[:6] in (b"GIF87a", b"GIF89a"):
        return "GIF"
    if head[:4] == b"RIFF" and head[8:] == b"AVI ":
        return "AVI"
    if head[:4] == b"\x1a\x45\xdf\xa3":
        return "WebM"
    return "MP4" if head[4:8] in _FIRST_BOXES and head[8:] not in _STILL_BRANDS else None


def check_complete(path: Path, kind: str) -> None:
    """Raises FileError if the file is shorter than its own structure says."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if kind == "GIF":
            frames, whole = _walk_gif(file, size)
            if not whole:
                raise FileError(path, "the video is truncated", f"frame {max(frames - 1, 0)}")
            return
        needed = {"MP4": _mp4_size, "AVI": _avi_size, "WebM": _webm_size}[kind](file)
    if needed > size:
        raise FileError(path, f"the video is truncated: it has {size:,} bytes of {needed:,}")


def gif_frames(path: Path, most: int) -> int:
    with path.open("rb") as file:
        return _walk_gif(file, most)[0]


def _mp4_size(file: BinaryIO) -> int:
    end = 0
    while len(head := file.read(16)) >= 8 and head[4:8].isalnum():  # phones append other data
        length = int.from_bytes(head[:4], "big")
        length = int.from_bytes(head[8:], "big") if length == 1 else length
        if length < 8 or (end := end + length) > os.fstat(file.fileno()).st_size:
            break
        file.seek(end)
    return end


def _avi_size(file: BinaryIO) -> int:
    end = 0
    while (head := file.read(8))[:4] == b"RIFF" and head[4:] != b"\xff" * 4:  # unset in a stream
        end = file.seek(end + end % 2 + 8 + int.from_bytes(head[4:], "little"))
        file.seek(end + end % 2)
    return end


def _webm_size(file: BinaryIO) -> int:
    """The header, then the segment, whose length a live recorder leaves as all ones."""
    end = 0
    for _ in range(2):
        file.seek(end)
        head = file.read(12).ljust(12, b"\0")
        width = min(9 - head[4].bit_length(), 8)
        unknown = (1 << 7 * width) - 1
        length = int.from_bytes(head[4 : 4 + width], "big") & unknown
        if length == unknown:
            break
        end += 4 + width + length
        if end > os.fstat(file.fileno()).st_size:
            break
    return end


def _walk_gif(file: BinaryIO, most: int) -> tuple[int, bool]:
    """How many frames begin, up to `most`, and whether the last block is whole."""

    def skip_header(length: int, flags_at: int) -> None:
        flags = file.read(length).ljust(length, b"\0")[flags_at]
        file.read(6 << (flags & 7) if flags & 0x80 else 0)  # the palette

    frames = 0
    skip_header(13, 10)
    while frames < most and (block := file.read(1)) in (b",", b"!"):
        if block == b",":
            frames += 1
            skip_header(9, 8)
        file.read(1)
        while (length := file.read(1)) != b"\0":
            if not length:
                return frames, False
            file.read(length[0])
    return frames, True
