"""A netlist as a schematic. Pins with the same blue name are joined."""

from itertools import groupby, pairwise

import schemdraw
import schemdraw.elements as elm

from docs.hardware.netlist import Netlist, Placed

NET, FAINT = "#0b5cad", "#777777"
PITCH, CELL, COLUMNS = 0.55, 7.4, 5
TWO_LEADS = {"resistor": elm.Resistor, "capacitor": elm.Capacitor, "diode": elm.Diode}


def text(drawing, at, words, align="center", **style):
    label = elm.Label().at(at).right()
    drawing.add(label.label(words, loc="center", ofst=0, halign=align, valign="center", **style))


def wire(drawing, *points):
    for start, end in pairwise(points):
        drawing.add(elm.Line().endpoints(start, end))


def net_name(drawing, at, net, outward):
    x, y = at
    align = "left" if outward > 0 else "right"
    text(drawing, (x + 0.14 * outward - 0.08, y), net or "×", align, color=NET)


def title(part: Placed) -> str:
    return f"{part.ref}  {part.component.value}"


def draw_two_leads(drawing, part, x, y):
    start, end, nets = (x - 1, y - 0.75), (x + 1, y - 0.75), part.nets
    if part.component.shape == "diode":  # its pin 1 is the cathode
        nets = nets[::-1]
    drawing.add(TWO_LEADS[part.component.shape]().endpoints(start, end))
    text(drawing, (x, y - 0.15), title(part))
    net_name(drawing, start, nets[0], -1)
    net_name(drawing, end, nets[1], 1)
    return 1.7


def draw_transistor(drawing, part, x, y):
    if part.component.shape == "nfet":
        symbol = drawing.add(elm.NFet().right().reverse().anchor("drain").at((x + 0.6, y - 0.8)))
        ends = {"G": symbol.gate, "D": symbol.drain, "S": symbol.source}
    else:
        symbol = drawing.add(elm.BjtNpn().right().anchor("collector").at((x + 0.6, y - 0.8)))
        ends = {"B": symbol.base, "C": symbol.collector, "E": symbol.emitter}
    text(drawing, (x, y - 0.15), title(part))
    for number, name, net in part.pins:
        (px, py), control = ends[name], name in "GB"
        net_name(drawing, (px, py), net, -1 if control else 1)
        place = (px + 0.1, py + 0.25) if control else (px - 0.45, py)
        text(drawing, place, f"{number} {name}", fontsize=8, color=FAINT)
    return 3.1


def draw_box(drawing, part, x, y):
    """Dual rows run as on the package. Connectors and single rows have theirs on the right."""
    pins, half = part.pins, len(part.pins) // 2
    dual = part.component.shape == "dip"
    sides = {-1: pins[:half], 1: pins[: half - 1 : -1]} if dual else {1: pins}
    top, reach = y - 0.55, 1.25
    bottom = top - PITCH * (len(sides[1]) + 0.3)
    corners = [(x - reach, top), (x + reach, top), (x + reach, bottom), (x - reach, bottom)]
    wire(drawing, *corners, corners[0])
    text(drawing, (x, y - 0.15), title(part))
    numbered = part.component.number and part.component.shape != "shunt"
    for side, row in sides.items():
        for index, (number, name, net) in enumerate(row):
            level, edge = top - PITCH * (index + 0.7), x + side * reach
            wire(drawing, (edge, level), (edge + side * 0.6, level))
            inward = "right" if side > 0 else "left"
            text(drawing, (edge - 0.14 * side - 0.08, level), name, inward, fontsize=9)
            if numbered:
                place = (edge + side * 0.3 - 0.08, level + 0.17)
                text(drawing, place, str(number), fontsize=8, color=FAINT)
            net_name(drawing, (edge + side * 0.6, level), net, side)
    return y - bottom + 0.7


def schematic(board: Netlist) -> str:
    """Each section fills its columns evenly, a part at a time."""
    drawing = schemdraw.Drawing(canvas="svg", show=False)
    drawing.config(fontsize=11, lw=1.2, font="sans-serif", bgcolor="white", margin=0.6)
    top = 0.0
    for section, parts in groupby(board.parts.values(), lambda part: part.section):
        text(drawing, (-CELL / 2, top), section, "left", fontsize=16)
        levels = [top - 0.7] * COLUMNS
        for part in parts:
            shape, column = part.component.shape, levels.index(max(levels))
            draw = draw_transistor if shape in ("nfet", "npn") else draw_box
            draw = draw_two_leads if shape in TWO_LEADS else draw
            levels[column] -= draw(drawing, part, column * CELL, levels[column])
        top = min(levels) - 0.6
    return drawing.get_imagedata("svg").decode() + "\n"
