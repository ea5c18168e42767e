"""What the plots of the quality reports share."""

from datetime import datetime
from typing import Any

import numpy as np

from bench.core.units import format_quantity
from bench.reporting.html import when
from bench.reporting.plots import RED


def scale(largest: float, unit: str) -> tuple[float, str]:
    """A factor and a unit that make an axis read well: 0.00035 A gives 1e6 and "µA"."""
    if not largest or not unit:
        return 1.0, unit
    number, _, prefixed = format_quantity(abs(largest), unit, 12).partition(" ")
    return float(f"{float(number) / abs(largest):.9g}"), prefixed


def near(limit: float | None, lowest: float, highest: float, spans: float = 4.0) -> bool:
    """Whether a limit can be drawn without squeezing the data into a line."""
    room = spans * (highest - lowest)
    return limit is not None and (not room or lowest - room <= limit <= highest + room)


def limit_line(draw: Any, position: float) -> None:
    """`draw` is an axes' `axhline` or `axvline`."""
    draw(position, color=RED, linewidth=1.2, linestyle="--")


def strip(axes: Any, values: Any, place: float, colour: str, marker: str = "o") -> None:
    """One mark a unit along the x axis, spread about y = `place` so that equal ones show."""
    jitter = (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.45
    size = 3 if marker == "o" else 5
    axes.plot(values, place + jitter, marker, color=colour, markersize=size, alpha=0.8)


def title(axes: Any, text: str) -> None:
    axes.set_title(text if len(text) <= 60 else f"{text[:59]}…", fontsize=9, loc="left")


def moment(written: str) -> str:
    return when(datetime.fromisoformat(written))
