"""One board and its parts as an SVG picture.

Each part has a lane of its own beside the board, in the order of the pins, so that no wires cross.
A lane runs outwards from its pin to the ground rail. Power is named and not drawn, for that reason.
"""

from itertools import pairwise

from schemdraw import Drawing, SegmentText, elements
from schemdraw.elements import Element
from schemdraw.types import Halign

from gridgossip.model.pinouts import HeaderPin
from gridgossip.views.wiring.circuit import Circuit, Connection

_PITCH = 0.6  # between two pins
# Distances from the middle of the board.
_EDGE, _BEND, _LANE, _PART, _PART_END, _RAIL = 2.8, 3.4, 4.6, 6.4, 10.2, 10.7
_ROOM = {"led": 1.7, "button": 1.4, "box": 2.4, "wire": 0.8, "ground": 0.8}  # that a lane needs
_SYMBOLS: dict[str, type[elements.Element2Term]] = {"led": elements.LED, "button": elements.Button}
_BOX_HEIGHT = 1.2
_INK, _FAINT, _BOARD = "#1c2330", "#747d8b", "#e3f1e6"
_SIGNAL, _POWER = "#1259c3", "#c81e00"


def draw(circuit: Circuit) -> str:
    sheet = _Sheet()
    colours = {each.power: _POWER for each in circuit.connections}
    colours |= {each.pin: _SIGNAL for each in circuit.connections}
    colours |= {circuit.ground(side): _INK for side in (-1, 1)}
    _draw_board(sheet, circuit, colours)
    for side in (-1, 1):
        _draw_side(sheet, circuit, side)
    return sheet.svg()


class _Sheet:
    """schemdraw, with every element at a place of its own and y counted downwards."""

    def __init__(self) -> None:
        self._drawing = Drawing(
            canvas="svg", show=False, color=_INK, bgcolor="white", margin=0.4, font="sans-serif"
        )

    def between(self, symbol: elements.Element2Term, start: float, end: float, y: float) -> None:
        self._drawing.add(symbol.endpoints((start, -y), (end, -y)))

    def put(self, symbol: Element, x: float, y: float) -> None:
        self._drawing.add(symbol.at((x, -y)).theta(0))

    def wire(self, colour: str, *points: tuple[float, float], width: float = 2) -> None:
        for (x, y), (to_x, to_y) in pairwise(points):
            self._drawing.add(
                elements.Line(color=colour, lw=width).endpoints((x, -y), (to_x, -to_y))
            )

    def box(self, x: float, y: float, to_x: float, to_y: float, fill: str) -> None:
        self.put(elements.Rect((x, -y), (to_x, -to_y), fill=fill, lw=1.2).zorder(0), 0, 0)

    def text(
        self, words: str, x: float, y: float, runs: int = 0, size: int = 13, colour: str = _INK
    ) -> None:
        """It runs to the left of x if `runs` is -1, and to the right if it is 1."""
        align: Halign = "center" if not runs else "left" if runs > 0 else "right"
        label = Element()
        label.segments.append(
            SegmentText((0, 0), words, (align, "center"), fontsize=size, color=colour)
        )
        self.put(label, x, y)

    def svg(self) -> str:
        return self._drawing.get_imagedata("svg").decode()


def _draw_board(sheet: _Sheet, circuit: Circuit, colours: dict[HeaderPin | None, str]) -> None:
    pinout = circuit.pinout
    top, bottom = -0.9, _PITCH * max(pin.row for pin in pinout.pins) + 0.9
    sheet.box(-_EDGE - 0.3, top, _EDGE + 0.3, bottom, _BOARD)
    socket = top if pinout.is_pico else bottom
    sheet.box(-0.8, socket - 0.4, 0.8, socket + 0.4, "#d5d9e0")
    sheet.text("USB", 0, socket)
    sheet.text(f"{pinout.product}, chip side up", 0, bottom + 0.9)
    for pin in pinout.pins:
        y, colour = _PITCH * pin.row, colours.get(pin, _FAINT)
        dot = elements.Dot(radius=0.16, open=pin not in colours, color=colour, lw=1)
        sheet.put(dot, pin.side * _EDGE, y)
        inset = 0.3
        if pin.number:
            sheet.text(str(pin.number), pin.side * (_EDGE - 0.55), y, colour=colour)
            inset = 0.95
        sheet.text(pin.label, pin.side * (_EDGE - inset), y, -pin.side, 12, colour)


def _draw_side(sheet: _Sheet, circuit: Circuit, side: int) -> None:
    lanes: list[tuple[HeaderPin, Connection | None]] = [*circuit.on_side(side)]
    if ground := circuit.ground(side):
        lanes = sorted([*lanes, (ground, None)], key=lambda lane: lane[0].row)
    rooms = [_ROOM[each.part.symbol if each else "ground"] for _, each in lanes]
    heights = _spread([_PITCH * pin.row for pin, _ in lanes], rooms)
    on_rail = []
    for (pin, each), y in zip(lanes, heights, strict=True):
        start = [(side * x, _PITCH * pin.row) for x in (_EDGE, _BEND)]
        sheet.wire(_SIGNAL if each else _INK, *start, (side * _LANE, y))
        if each:
            _draw_part(sheet, each, side, y)
        else:
            sheet.text("ground rail", side * (_RAIL - 0.3), y - 0.25, -side, 11)
        if not each or each.part.ground:
            sheet.wire(_INK, (side * (_PART_END if each else _LANE), y), (side * _RAIL, y))
            sheet.put(elements.Dot(radius=0.11), side * _RAIL, y)
            on_rail.append(y)
    if on_rail:
        ends = (side * _RAIL, on_rail[0] - 0.4), (side * _RAIL, on_rail[-1] + 0.4)
        sheet.wire(_INK, *ends, width=4)


def _spread(wanted: list[float], rooms: list[float]) -> list[float]:
    """Heights in the same order, each with its room, and on average where they were wanted."""
    heights = wanted[:1]
    for index in range(1, len(wanted)):
        heights.append(max(wanted[index], heights[-1] + (rooms[index - 1] + rooms[index]) / 2))
    return [height - (sum(heights) - sum(wanted)) / len(wanted) for height in heights]


def _draw_part(sheet: _Sheet, connection: Connection, side: int, y: float) -> None:
    part = connection.part
    lane, start, end = side * _LANE, side * _PART, side * _PART_END
    middle = (start + end) / 2
    sheet.between(
        (elements.ResistorIEC if part.has_resistor else elements.Line)(color=_SIGNAL),
        lane,
        start,
        y,
    )
    if part.has_resistor:
        sheet.text("330 Ω", (lane + start) / 2, y + 0.45, size=11)
    if part.symbol == "wire":
        sheet.text(f"{part.signal} of {part.title}", start + side * 0.15, y, side, 11)
    elif part.symbol == "box":
        top = y - _BOX_HEIGHT / 2
        sheet.box(start, top, end, top + _BOX_HEIGHT, "#fff6dc")
        sheet.text(part.signal, start + side * 0.1, y, side, 10)
        sheet.text(part.ground, end - side * 0.1, y, -side, 10)
        sheet.text(part.power, middle, top + 0.2, size=10)
        sheet.text(part.title, middle, y + 0.35)
        sheet.wire(_POWER, (middle, top), (middle, top - 0.25))
        sheet.text(f"to {connection.power}", middle, top - 0.48, size=11, colour=_POWER)
    else:
        symbol = _SYMBOLS[part.symbol]()
        if side < 0:  # or it would be upside down
            symbol.flip()
        sheet.between(symbol, start, end, y)
        sheet.text(part.title, middle, y + 0.55)
        if part.symbol == "led":
            sheet.text(part.signal, start, y - 0.25, side, 10)
