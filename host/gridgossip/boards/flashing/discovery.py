"""Find boards among this computer's serial ports, and leave other devices alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from gridgossip.boards import serial_ports
from gridgossip.boards.flashing.facts import Facts, ask
from gridgossip.boards.flashing.raw_repl import RawRepl
from gridgossip.boards.serial_ports import BoardError, UsbPort
from gridgossip.errors import Problem

MICROPYTHON_ON_PICO = (0x2E8A, 0x0005)
BOARD_VENDORS = (0xF055, 0x303A)  # MicroPython's own, and Espressif's
# The USB-to-serial chips of ESP32 boards: Silicon Labs' CP210x, WCH's CH34x and FTDI's.
WCH = 0x1A86
BRIDGE_VENDORS = (serial_ports.SILICON_LABS, WCH, 0x0403)
# Such a chip in a finished product, like a Zigbee stick, usually carries that product's name.
BRIDGE_NAMES = re.compile(r"uart|serial|rs232", re.IGNORECASE)
FACTORY_SERIAL_NUMBERS = (None, "", "0", "0001")  # shared by every chip of a kind


@dataclass(frozen=True)
class Found:
    """A port, with either the facts of the board on it or the reason why there are none."""

    port: str
    address: str  # for boards.yaml: by serial number where it has one, as ports get renumbered
    serial_number: str | None
    facts: Facts | None = None
    problem: Problem | None = None


def find_boards(named_ports: Sequence[str] = ()) -> list[Found]:
    """Probe the named ports, or else every USB port that looks like a board's."""
    usb = {port.device: port for port in serial_ports.usb_ports()}
    numbers = [port.serial_number for port in usb.values()]

    def examine(device: str) -> Found:
        number = usb[device].serial_number if device in usb else None
        unique = number not in FACTORY_SERIAL_NUMBERS and numbers.count(number) == 1
        place = (device, f"id:{number}" if unique else device, number)
        if not named_ports and not _looks_like_a_board(usb[device]):
            cause = (
                f"{device} was not opened: {usb[device].description!r} does not look like a board"
            )
            return Found(*place, problem=Problem(cause, f"if it is one, add --port {device}"))
        try:
            return Found(*place, facts=_probe(device))
        except BoardError as error:
            return Found(*place, problem=error.problem)

    return [
        examine(device) for device in dict.fromkeys(map(serial_ports.resolve, named_ports)) or usb
    ]


def _looks_like_a_board(port: UsbPort) -> bool:
    if port.vendor == WCH and port.device.startswith("COM"):
        return True  # Windows' own driver names no product, and speaks the user's language
    if port.vendor in BRIDGE_VENDORS:
        return bool(BRIDGE_NAMES.search(port.description))
    return port.vendor in BOARD_VENDORS or (port.vendor, port.product) == MICROPYTHON_ON_PICO


def _probe(device: str) -> Facts:
    with RawRepl(device) as repl:
        return ask(repl)
