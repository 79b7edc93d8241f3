"""Serial ports: find them, open them as mpremote does, and name the fix when that fails."""

import errno
import os
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass

import serial
from serial.tools import list_ports

from gridgossip.errors import GridGossipError, Problem

BAUD_RATE = 115200
SILICON_LABS = 0x10C4
_MAKERS_DRIVERS = ("/dev/cu.SLAB_USBtoUART", "/dev/cu.wchusbserial")
# mpremote's shortcuts: a0 is /dev/ttyACM0, u1 is /dev/ttyUSB1 and c3 is COM3.
SHORTCUTS = {
    f"{letter}{number}": f"{device}{number}"
    for letter, device in (("a", "/dev/ttyACM"), ("u", "/dev/ttyUSB"), ("c", "COM"))
    for number in range(4)
}
PLUG_IN = (
    "plug the board in with a cable that carries data; `gridgossip boards` lists what is there"
)


class BoardError(GridGossipError):
    """A board cannot be reached, or does not do as it is asked."""

    def __init__(self, cause: str, fix: str) -> None:
        self.problem = Problem(cause, fix)
        super().__init__(str(self.problem))


@dataclass(frozen=True)
class UsbPort:
    device: str
    vendor: int
    product: int
    serial_number: str | None
    description: str


def usb_ports() -> list[UsbPort]:
    """This computer's USB serial ports. None of them is opened."""
    ports = [port for port in sorted(list_ports.comports()) if None not in (port.vid, port.pid)]
    # macOS lists a chip twice once its maker's driver is installed beside Apple's own.
    makers = [port for port in ports if port.device.startswith(_MAKERS_DRIVERS)]
    served = {(port.vid, port.pid, port.location) for port in makers if port.location}
    return [
        UsbPort(port.device, port.vid or 0, port.pid or 0, port.serial_number, port.description)
        for port in ports
        if port in makers or (port.vid, port.pid, port.location) not in served
    ]


def resolve(port: str) -> str:
    """The device or pyserial URL behind anything that `mpremote connect` takes."""
    if port != "auto" and not port.startswith("id:"):
        return SHORTCUTS.get(port, port.removeprefix("port:"))
    wanted = port.lower()  # Windows may give a serial number in capitals
    found = [usb for usb in usb_ports() if wanted in ("auto", f"id:{usb.serial_number}".lower())]
    if not found:
        raise BoardError(f"no USB serial port matches {port}", PLUG_IN)
    # mpremote would take the first. In a fleet, that gives a board another board's identity.
    if len(found) > 1:
        raise BoardError(
            f"{port} matches several ports: {', '.join(usb.device for usb in found)}",
            "set `port` to the one that is meant; `gridgossip boards` lists them",
        )
    return found[0].device


def open_port(port: str, timeout: float | None = 0.1) -> serial.Serial:
    """Open a port for this process alone, or raise BoardError. Close it with `close_port`."""
    device = resolve(port)
    try:
        line: serial.Serial = serial.serial_for_url(
            device, baudrate=BAUD_RATE, timeout=timeout, exclusive=True, do_not_open=True
        )
        if os.name == "nt" and _vendor(device) == SILICON_LABS:
            # This driver raises DTR and RTS at different times, which resets an ESP32.
            line.dtr = line.rts = False
            line.open()
            line.dtr = True
            line.rts = True
        else:
            line.open()
    except (OSError, ValueError) as error:
        raise explain(device, error) from error
    # pyserial leaves Nagle's algorithm on for socket://, which adds 40 ms to many writes.
    if connection := getattr(line, "_socket", None):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return line


def close_port(line: serial.Serial) -> None:
    """Close a port, also one that has been unplugged, without resetting the board."""
    with suppress(OSError):
        # Windows would clear DTR first, which resets an ESP32.
        line.rts = False
        line.dtr = False
    with suppress(OSError):
        line.close()


def explain(device: str, error: Exception) -> BoardError:
    """Why a port did not open. pyserial gives an errno on POSIX, and only text elsewhere."""
    code, text = getattr(error, "errno", None), str(error)
    if text.endswith(", None, 31)"):  # Windows' ERROR_GEN_FAILURE, worded as a PermissionError
        return BoardError(
            f"the driver of {device} has failed",
            "plug the board in again; if it repeats, install another version of the driver of its"
            " USB chip (CH340 or CP210x)",
        )
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in text:
        return BoardError(
            f"{device} is in use by another program",
            "close whatever holds it: Thonny, mpremote, a serial monitor, `gridgossip run`"
            " or `gridgossip logs`",
        )
    if code in (errno.EACCES, errno.EPERM):
        return BoardError(f"you have no permission to open {device}", _permission_fix(device))
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return BoardError(f"there is no port {device}", PLUG_IN)
    if "://" in device:
        # Only a network error is worth quoting: pyserial garbles its words for a bad address.
        cause = error.__context__
        reason = cause if isinstance(cause, OSError) else "it is not a known kind of address"
        return BoardError(
            f"cannot open {device}: {reason}",
            "start the serial server there, or correct the address, as in socket://HOST:PORT",
        )
    return BoardError(
        f"cannot open {device} as a serial port: {text}",
        "set `port` to one of those that `gridgossip boards` lists",
    )


def _vendor(device: str) -> int | None:
    return next((usb.vendor for usb in usb_ports() if usb.device == device.upper()), None)


def _permission_fix(device: str) -> str:
    group = "dialout"
    if sys.platform != "win32":
        import grp

        with suppress(OSError, KeyError):
            owner = grp.getgrgid(os.stat(device).st_gid).gr_name
            group = owner if owner in ("uucp", "plugdev") else group
    return f"run `sudo usermod -aG {group} $USER`, then log out and in again"
