"""`lcdbench read`: find the display in photographs and videos, and read it."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich import progress

from bench.cli.common import JsonOption, console, new_app, print_json
from bench.core.crop import Box, cut_out
from bench.core.errors import FileError, UsageError
from bench.core.images import check_image_name, read_image, write_image
from bench.core.video import is_video, video_frames
from bench.vision.reading.annotate import annotate
from bench.vision.reading.glyphs import Cell
from bench.vision.reading.reader import DisplayReading, read_display
from bench.vision.video.frames import Progress
from bench.vision.video.reader import VideoReading, read_video
from bench.vision.video.screens import Screen

NOT_FOUND = 4
app = new_app()


@dataclass(frozen=True)
class _Request:
    size: tuple[int, int] | None
    crop: Box | None
    annotated: Path | None


@dataclass(frozen=True)
class _Result:
    """One file's JSON and its lines for the terminal."""

    document: dict[str, object]
    lines: list[str]
    exit_code: int = 0


@app.command()
def read(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Photographs or videos of a display.")
    ],
    size: Annotated[
        str | None,
        typer.Option("--size", metavar="16x2", help="Columns x rows. Else it is inferred."),
    ] = None,
    crop: Annotated[
        str | None,
        typer.Option("--crop", metavar="L,T,R,B", help="Look only between these edges, in pixels."),
    ] = None,
    annotated: Annotated[
        Path | None, typer.Option("--annotate", metavar="OUT.png", help="Draw what was seen.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Read the character display in a photograph, or each of its screens in a video.

    Exit 4 means that none was found.
    """
    cells = None if size is None else _parse_size(size)
    request = _Request(cells, None if crop is None else _parse_crop(crop), annotated)
    if annotated:
        if len(files) > 1:
            raise UsageError("--annotate draws one file: give one at a time")
        check_image_name(annotated)
        if annotated.exists() and files[0].exists() and annotated.samefile(files[0]):
            raise FileError(annotated, "--annotate would overwrite the photograph")
    if len(files) > 1:
        raise typer.Exit(_read_several(files, request, as_json))
    result = _read_file(files[0], request)
    if as_json:
        print_json(result.document)
    elif result.lines:
        console().print("\n".join(result.lines), soft_wrap=True)
    raise typer.Exit(result.exit_code)


def _read_several(files: list[Path], request: _Request, as_json: bool) -> int:
    """A bad file does not stop the rest. It outranks a file with no display in the exit code."""
    documents, codes = [], set()
    for path in files:
        try:
            result = _read_file(path, request)
        except FileError as error:
            _complain(str(error))
            failure = {"found": False, "error": {"message": str(error), "fix": ""}}
            result = _Result(failure, [], error.exit_code)
        codes.add(result.exit_code)
        if as_json:
            documents.append({"file": str(path), **result.document, "exit_code": result.exit_code})
        elif result.lines:
            console().print("\n".join([f"{path}:", *result.lines, ""]), soft_wrap=True)
    if as_json:
        print_json({"files": documents})
    return min(codes - {0}, default=0)


def _read_file(path: Path, request: _Request) -> _Result:
    if is_video(path):
        return _read_video(path, request)
    pixels = read_image(path)
    reading = read_display(cut_out(pixels, request.crop, path), request.size)
    if reading and request.crop:
        origin = np.array(request.crop[:2], dtype=np.float32)
        corners, centres = reading.corners + origin, reading.centres + origin
        reading = replace(reading, corners=corners, centres=centres)
    if request.annotated:
        write_image(request.annotated, annotate(pixels, reading))
    return _Result(_document(reading), _report(reading)) if reading else _not_found(path)


def _read_video(path: Path, request: _Request) -> _Result:
    with _progress(path) as show:
        video = read_video(path, request.size, crop=request.crop, progress=show)
    if request.annotated:
        with closing(video_frames(path)) as frames:
            _, pixels = next(islice(frames, video.display_frame if video else 0, None))
        write_image(request.annotated, annotate(pixels, video.display if video else None))
    if video is None:
        nothing = _not_found(path)
        return replace(nothing, document={**nothing.document, "screens": []})
    return _Result({**_document(video.display), **_video_document(video)}, _video_report(video))


def _not_found(path: Path) -> _Result:
    message = f"{path}: no character display found"
    _complain(message)
    nothing: dict[str, object] = {"cols": None, "rows": None, "polarity": None, "text": []}
    return _Result({"found": False, **nothing, "message": message}, [], NOT_FOUND)


def _complain(message: str) -> None:
    console(stderr=True).print(f"lcdbench: {message}", soft_wrap=True)


@contextmanager
def _progress(path: Path) -> Iterator[Progress]:
    """On stderr: a bar in a terminal, and a line every thousand frames in a log."""
    stderr = console(stderr=True)
    label = progress.TextColumn("{task.description}", markup=False)
    columns = label, progress.BarColumn(), progress.MofNCompleteColumn()
    with progress.Progress(
        *columns, console=stderr, transient=True, disable=not stderr.is_terminal
    ) as bar:
        task = bar.add_task(path.name, total=None)

        def show(stage: str, done: int, total: int | None) -> None:
            bar.update(task, description=f"{path.name}: {stage}", completed=done, total=total)
            if not stderr.is_terminal and done % 1000 == 1:
                stderr.print(
                    f"{path.name}: {stage}, frame {done} of {total or '?'}", soft_wrap=True
                )

        yield show


def _parse_crop(text: str) -> Box:
    found = re.fullmatch(",".join([r"\s*(\d{1,6})\s*"] * 4), text)
    if not found:
        raise UsageError(f"--crop {text!r}: give left,top,right,bottom, such as 0,480,866,774")
    return int(found[1]), int(found[2]), int(found[3]), int(found[4])


def _parse_size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,2})\s*[xX×*]\s*(\d{1,2})\s*", text)
    if not found or not 8 <= int(found[1]) <= 40 or int(found[2]) not in (1, 2, 4):
        raise UsageError(
            f"--size {text!r}: give columns x rows, such as 16x2, "
            "with 8 to 40 columns and 1, 2 or 4 rows"
        )
    return int(found[1]), int(found[2])


def _picture(cell: Cell) -> list[str]:
    return ["".join("#" if dot else "." for dot in line) for line in cell.dots]


def _document(reading: DisplayReading) -> dict[str, object]:
    return {
        "found": True,
        "cols": reading.cols,
        "rows": reading.rows,
        "polarity": reading.polarity,
        "text": reading.text,
        "rom": reading.decoding.rom or "undetermined",
        "rom_candidates": reading.decoding.rom_candidates,
        "corners": reading.corners.astype(float).round(1).tolist(),
        "window_seen": reading.window_seen,
        "sure": reading.sure,
        "size_sure": reading.size_sure,
        "position_sure": reading.position_sure,
        "doubts": reading.doubts,
        "cells": [
            [
                {
                    "code": cell.code,
                    "character": cell.character,
                    "confidence": round(cell.confidence, 2),
                    "sure": cell.sure,
                    "custom": cell.custom,
                    "cursor": cell.cursor,
                    "dots": _picture(cell),
                    "wrong_dots": [{"x": x, "y": y} for x, y in cell.wrong_dots],
                }
                for cell in row
            ]
            for row in reading.decoding.cells
        ],
    }


def _report(reading: DisplayReading) -> list[str]:
    decoding = reading.decoding
    rom = decoding.rom or f"undetermined ({' or '.join(decoding.rom_candidates)})"
    lines = [f"{reading.cols}x{reading.rows}, {reading.polarity}, ROM {rom}"]
    lines += [*_boxed(reading.text), *reading.doubts]
    custom: dict[tuple[int, ...], tuple[str, Cell]] = {}
    for row, cells in enumerate(decoding.cells):
        for col, cell in enumerate(cells):
            if cell.custom:
                custom.setdefault(cell.bitmap, (f"{row},{col}", cell))
            lines += [f"row {row}, col {col}: {remark}" for remark in _remarks(cell)]
    if custom:
        lines.append("Custom characters, with the row,col where each first appears:")
    drawn = [[place, *_picture(cell)] for place, cell in custom.values()]
    for start in range(0, len(drawn), 10):
        for parts in zip(*drawn[start : start + 10], strict=True):
            lines.append("  ".join(f"{part:<5}" for part in parts).rstrip())
    return lines


def _remarks(cell: Cell) -> list[str]:
    remarks = [
        f"dot x={x}, y={y} is {'lit' if cell.dots[y, x] else 'missing'} in {cell.character!r}"
        for x, y in cell.wrong_dots
    ]
    if not cell.sure:
        remarks.append(f"{cell.character!r} is doubtful (confidence {cell.confidence:.2f})")
    return remarks + ["underline cursor"] * cell.cursor


def _video_document(video: VideoReading) -> dict[str, object]:
    return {
        "frame": video.display_frame,
        "frames": video.frames,
        "seconds": round(video.seconds, 3),
        "screens": [
            {
                "from_frame": screen.from_frame,
                "to_frame": screen.to_frame,
                "from_s": round(screen.from_s, 3),
                "to_s": round(screen.to_s, 3),
                "seconds": round(screen.seconds, 3),
                "text": screen.text,
                "cursor": screen.cursor and _place(*screen.cursor),
                "unsure": [_place(*each) for each in screen.unsure],
                "dimmed": screen.dimmed,
            }
            for screen in video.screens
        ],
        "unseen": [{"from_frame": first, "to_frame": last} for first, last in video.unseen],
        "other_display": video.other_display,
    }


def _place(row: int, col: int) -> dict[str, int]:
    return {"row": row, "col": col}


def _video_report(video: VideoReading) -> list[str]:
    display, count = video.display, len(video.screens)
    lines = [
        f"{display.cols}x{display.rows}, {display.polarity}: {count} screen{'s' * (count != 1)} "
        f"in {video.frames} frames, {video.seconds:.2f} s",
        *display.doubts,
    ]
    if video.other_display:
        edges = ",".join(map(str, video.other_display))
        lines.append(f"There is another display. Read it with --crop {edges}")
    parts = [(screen.from_frame, _screen_report(screen)) for screen in video.screens]
    parts += [(a, [f"frames {a}-{b}: the display was not seen"]) for a, b in video.unseen]
    return lines + [line for _, part in sorted(parts) for line in ("", *part)]


def _screen_report(screen: Screen) -> list[str]:
    frames = f"frames {screen.from_frame}-{screen.to_frame}"
    lines = [f"{frames}, {screen.from_s:.2f}-{screen.to_s:.2f} s", *_boxed(screen.text)]
    if screen.cursor:
        lines.append("row {}, col {}: cursor".format(*screen.cursor))
    lines += [
        f"row {row}, col {col}: {screen.text[row][col]!r} is doubtful" for row, col in screen.unsure
    ]
    return lines + ["The glass is dim here, so text may have gone unseen."] * screen.dimmed


def _boxed(text: list[str]) -> list[str]:
    rule = f"+{'-' * len(text[0])}+"
    return [rule, *(f"|{row}|" for row in text), rule]
