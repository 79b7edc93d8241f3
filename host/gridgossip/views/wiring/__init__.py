"""A page to print: one parts list for the table, then a sheet for each board."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from gridgossip.errors import InputError, Problem
from gridgossip.model.scenario import Scenario
from gridgossip.views.wiring.circuit import Circuit
from gridgossip.views.wiring.drawing import draw
from gridgossip.wording import some_of

_ADVICE = (
    "Unplug a board while you wire it. Its pins take 3.3 V: only a strip or a relay module goes to"
    " 5 V. A ground rail is one of the long rows at the edges of a breadboard. Connect nothing here"
    " to the mains."
)
_OTHER_MAKERS = "Other makers put these pins in other places: go by the numbers on your board."


def wiring_page(scenario: Scenario) -> str:
    circuits = {
        name: Circuit(board.hardware, board.device)
        for name, board in scenario.boards.items()
        if board.hardware
    }
    if not circuits:
        fix = "give one a line such as `hardware: {kind: pico, pins: {strip: 18, button: 15}}`"
        cause = "no board has `hardware`, so there is nothing to wire"
        raise InputError(Problem(cause, fix, scenario.path))
    parts: Counter[str] = sum((circuit.parts() for circuit in circuits.values()), Counter())
    if len(circuits) > 1:
        parts[f"USB hub with its own power supply, and {len(circuits)} ports or more"] = 1
    boards = scenario.boards.items()
    if on_wifi := [name for name, b in boards if b.hardware and b.hardware.link == "wifi"]:
        parts[f"2.4 GHz Wi-Fi network with one shared password, for {some_of(on_wifi)}"] = 1
    title = escape(f"Wiring for {scenario.name}")
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    page = [
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>\n{style}</style>\n<h1>{title}</h1>\n<h2>Parts</h2>",
        _table(("count", "part"), ((str(count), part) for part, count in parts.items())),
        _paragraph(_ADVICE),
    ]
    if emulated := [name for name in scenario.boards if name not in circuits]:
        page.append(_paragraph(f"Emulated on the computer, with no parts: {some_of(emulated)}."))
    page += [_sheet(name, circuit) for name, circuit in circuits.items()]
    return "\n".join([*page, "</html>\n"])


def _sheet(name: str, circuit: Circuit) -> str:
    notes = circuit.notes + [_OTHER_MAKERS] * (not circuit.pinout.is_pico)
    wires = circuit.wires()
    checklist = _table(("from", "to"), ((f"☐ {start}", end) for start, end in wires))
    body = [f"<h2>{escape(name)}</h2>", draw(circuit), *map(_paragraph, notes)]
    body.append(checklist if wires else _paragraph("It needs only its USB cable."))
    return "\n".join(["<section>", *body, "</section>"])


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(["<table>", row(headings, "th"), *(row(r, "td") for r in rows), "</table>"])
