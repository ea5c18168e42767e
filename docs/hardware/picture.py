"""The breadboards as seen from above, with every part, wire and lead."""

import math
from html import escape

from docs.hardware.breadboard import Hole, Wire, holes_of, route
from docs.hardware.netlist import Netlist, Placed

STEP = 24
ROWS = {"+^": 0, "-^": 1, "-": 17, "+": 18}
ROWS |= {row: 3.5 + n + (2 if n > 4 else 0) for n, row in enumerate("jihgfedcba")}
BOARD_ROWS, TAG_ROWS = 31, 7
BIT_COLOURS = (
    "#8d5524", "#d81b60", "#ef6c00", "#b59f00", "#2e7d32", "#1565c0", "#7b1fa2", "#607d8b"
)  # fmt: skip
NET_COLOURS = {"GND": "#222222", "VSW": "#d32f2f", "V12": "#ef6c00", "BUS_EN#": "#7b1fa2"}
TAG_COLOURS = {"FT232H": "#d7e8ff", "LCD": "#d9f2d0", "Supply": "#ffd9d4", "Meter": "#fff0b3"}
LEGEND = (
    "A coloured tag is a lead to the FT232H board, the module, the supply or the meter. A wire "
    "touches only where it has a dot. Any hole of the same rail will do.",
    "Chips have the notch to the left. Q1-Q3 and PS1 face you, and a white dot marks pin 1. The "
    "dashed wires are soldered to the leads of R1 and R2.",
)


def xy(hole: Hole) -> tuple[float, float]:
    row = ROWS[hole.row] + TAG_ROWS + hole.board * BOARD_ROWS
    return (hole.column % 100 + 1.5) * STEP, row * STEP


def element(name: str, body: str = "", **attributes: object) -> str:
    def shown(value):
        return f"{value:.1f}" if isinstance(value, float) else value

    given = " ".join(f'{k.replace("_", "-")}="{shown(v)}"' for k, v in attributes.items())
    return f"<{name} {given}>{escape(body)}</{name}>" if body else f"<{name} {given}/>"


def label(x, y, words, size=13, **style):
    return element("text", words, x=x, y=y + size * 0.35, font_size=size, **style)


def box(x, y, width, height, fill, **style):
    place = {"x": x - width / 2, "y": y - height / 2, "width": width, "height": height}
    return element("rect", **place, rx=4, fill=fill, **style)


def dot(at, fill, radius=4.5):
    return element("circle", cx=at[0], cy=at[1], r=radius, fill=fill)


def line(start, end, colour, width=2.0, **style):
    ends = {"x1": start[0], "y1": start[1], "x2": end[0], "y2": end[1]}
    return element("line", **ends, stroke=colour, stroke_width=width, **style)


def draw_board(first: int, name: str):
    left, top = xy(Hole("+^", first))
    right, bottom = xy(Hole("+", first + 62))
    x, y = (left + right) / 2, (top + bottom) / 2
    yield box(x, y, right - left + 3 * STEP, bottom - top + 2 * STEP, "#f4f1ea", stroke="#bbb")
    yield box(x, y, right - left + 3 * STEP, STEP / 2, "#e2ddd0")
    yield label(left - 1.4 * STEP, top - 1.8 * STEP, name, 18, text_anchor="start")
    for row in ROWS:
        start, end = xy(Hole(row, first)), xy(Hole(row, first + 62))
        colour = {"+": "#d32f2f", "-": "#1565c0"}.get(row[0])
        if colour:
            yield line(start, end, colour, 12, opacity=0.15)
        yield line(start, end, "#b5b0a5", 5, stroke_dasharray="0 24", stroke_linecap="round")
        yield label(start[0] - STEP, start[1], row[0], fill=colour or "#777")
    for column in range(first + 4, first + 62, 5):
        for row, shift in (("j", -STEP), ("a", STEP)):
            x, y = xy(Hole(row, column))
            yield label(x + 9, y + 0.8 * shift, str(column % 100), 10, fill="#777")


def draw_part(part: Placed):
    """Its body, and then its name, which goes above the wires."""
    points, c = [xy(hole) for hole in holes_of(part)], part.component
    xs, ys = zip(*points, strict=True)
    x, y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    words, dark = f"{part.ref} {c.value}", "#2b2b2b"
    if len(points) == 2:
        fill = "#f3c98b" if c.shape == "capacitor" else "#bfe0f0"
        body = line(*points, "#8a8a8a", 3) + "".join(dot(point, "#8a8a8a") for point in points)
        if c.shape == "capacitor" or xs[0] == xs[1]:
            name = label(x, y - 6, part.ref, 11) + label(x, y + 6, c.value, 10)
            return body, box(x, y, 38, 28, fill, stroke="#777") + name
        return body, box(x, y, 7 * len(words), 17, fill, stroke="#777") + label(x, y, words, 11)
    width = max(xs) - min(xs) + 0.8 * STEP
    if c.shape == "dip":
        body = box(x, y, width, 2.5 * STEP, dark) + dot((x - width / 2, y), "#f4f1ea", 6)
        body += "".join(box(*point, 9, 12, "#9e9e9e") for point in points)
        name = label(x, y - 8, part.ref, fill="white") + label(x, y + 8, c.value, 10, fill="white")
        return body + dot((xs[0], ys[0] - 14), "white", 3), name
    body = box(x, y, width, 0.8 * STEP, dark) + dot((xs[0] - 5, y + 5), "white", 2)
    if c.shape in ("nfet", "npn"):
        body += "".join(label(*p, n, 11, fill="white") for p, n in zip(points, c.pins, strict=True))
    elif len(points) > 4:
        return body, label(x, y, words, 11, fill="white")
    else:
        body += "".join(dot(point, "#9e9e9e", 3) for point in points)
    y += STEP * {"d": -2, "f": 1, "i": -1.9}[part.holes[0][0]]
    return body, box(x, y, 6.5 * len(words), 16, "white", opacity=0.9) + label(x, y, words, 11)


def draw_wire(wire: Wire):
    bit = wire.net[-1] if "DB" in wire.net else None
    colour = BIT_COLOURS[int(bit)] if bit else NET_COLOURS.get(wire.net, "#00838f")
    end, style = xy(wire.end), {}
    if isinstance(wire.start, Hole):
        start = xy(wire.start)
    elif (part := wire.start[0]).component.shape == "shunt":
        which = wire.start[1] - 3
        x, y = xy(holes_of(part)[which])
        start, style = (x + (18, -18)[which], y), {"stroke_dasharray": "7 3"}
    else:
        return draw_lead(wire, TAG_COLOURS[part.component.value])
    (x1, y1), (x2, y2) = start, end
    bow = min(0.22 * abs(x2 - x1), 2.6 * STEP) * (-1 if wire.end.upper else 1)
    path = f"M{x1:.0f} {y1:.0f} Q{(x1 + x2) / 2:.0f} {(y1 + y2) / 2 + bow:.0f} {x2:.0f} {y2:.0f}"
    edge = element("path", d=path, fill="none", stroke="white", stroke_width=5)
    core = element("path", d=path, fill="none", stroke=colour, stroke_width=3, **style)
    return edge + core + dot(start, colour) + dot(end, colour)


def draw_lead(wire: Wire, fill: str):
    (x, y), upper = xy(wire.end), wire.end.upper
    edge = xy(Hole("+^" if upper else "+", wire.end.column))[1]
    length = math.ceil(7 * len(wire.origin)) + 12
    middle = edge + (-1 if upper else 1) * (1.1 * STEP + length / 2)
    aside = x + 7  # so that it is seen to pass the other holes
    path = f"M{x:.0f} {y:.0f} L{aside:.0f} {y + (-9 if upper else 9):.0f} V{middle:.0f}"
    return (
        element("path", d=path, fill="none", stroke="#555", stroke_width=1.5)
        + dot((x, y), "#555", 6) + dot((x, y), fill, 4)
        + box(aside, middle, 19, length, fill, stroke="#777")
        + label(aside, middle, wire.origin, 12, transform=f"rotate(-90 {aside} {middle})")
    )  # fmt: skip


def picture(board: Netlist) -> str:
    bodies, names = zip(*(draw_part(p) for p in board.parts.values() if p.holes), strict=True)
    width, height = 67 * STEP, 66 * STEP
    layers = [
        element("rect", width=width, height=height, fill="white"),
        *draw_board(1, "A: bus"),
        *draw_board(101, "B: power and meter"),
        *bodies,
        *map(draw_wire, route(board)),
        *names,
        *(label(width / 2, height - 50 + 24 * n, words, 15) for n, words in enumerate(LEGEND)),
    ]
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
        'font-family="sans-serif" text-anchor="middle">'
    )
    return "\n".join([head, *layers, "</svg>", ""])
