import os
import socket

import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from gridgossip.boards.serial_ports import (
    BoardError,
    UsbPort,
    close_port,
    explain,
    open_port,
    resolve,
    usb_ports,
)
from rigs.unix_board import Terminal

NOBODY = 65534


@pytest.mark.parametrize(
    ("port", "device"),
    [
        ("COM3", "COM3"),
        ("c3", "COM3"),
        ("a1", "/dev/ttyACM1"),
        ("u0", "/dev/ttyUSB0"),
        ("port:auto", "auto"),
        ("socket://127.0.0.1:4000", "socket://127.0.0.1:4000"),
        ("id:e660", "first"),
        ("id:E660", "first"),
        ("auto", "first"),
    ],
)
def test_a_port_is_written_as_for_mpremote(usb, port, device):
    usb.append(UsbPort("first", 0x2E8A, 5, "e660", "Board in FS mode"))
    assert resolve(port) == device


@pytest.mark.parametrize(
    ("port", "message"),
    [("auto", "several ports: a, b"), ("id:0001", "several ports"), ("id:7", "no USB serial port")],
)
def test_a_port_is_never_guessed(usb, port, message):
    usb += [UsbPort(device, 0x10C4, 0xEA60, "0001", "CP2102") for device in "ab"]
    with pytest.raises(BoardError, match=message):
        resolve(port)


def test_a_port_has_one_user_until_it_is_closed():
    with Terminal("device") as device:
        line = open_port(device.port)
        with pytest.raises(BoardError, match="in use by another program"):
            open_port(device.port)
        close_port(line)
        close_port(open_port(device.port))


def test_a_permission_error_names_the_group_to_join():
    with Terminal("device") as device:
        os.fchmod(device.user_end, 0)
        user = os.geteuid()
        pytest.importorskip("grp")  # while it can still be read
        os.seteuid(user or NOBODY)  # root may open anything
        try:
            with pytest.raises(BoardError, match=r"no permission(.|\n)*usermod -aG dialout"):
                open_port(os.ttyname(device.user_end))
        finally:
            os.seteuid(user)


@pytest.mark.parametrize(
    ("cause", "message"),
    [
        (("PermissionError", 13, "Access is denied.", None, 5), "in use by another program"),
        (("PermissionError", 13, "A device is not functioning.", None, 31), "the driver of"),
        (("FileNotFoundError", 2, "cannot find the file", None, 2), "there is no port"),
    ],
)
def test_errors_as_pyserial_words_them_on_windows(cause, message):
    # Only on Windows does an OSError keep the system's own code, which its repr then shows.
    kind, *arguments = cause
    error = serial.SerialException(f"could not open port 'COM3': {kind}{tuple(arguments)!r}")
    assert message in str(explain("COM3", error))


def test_what_is_not_a_port_is_named(tmp_path):
    (tmp_path / "notes").write_text("")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for port in ("notes", "sock://", f"socket://127.0.0.1:{deaf.getsockname()[1]}"):
            with pytest.raises(BoardError, match=f"cannot open {port}"):
                open_port(port)


def test_a_serial_number_that_windows_gives_in_capitals_matches(usb):
    usb.append(UsbPort("COM4", 0x2E8A, 5, "E6614C31", "USB Serial Device (COM4)"))
    assert resolve("id:e6614c31") == "COM4"


def test_a_chip_that_macos_lists_under_two_drivers_is_one_port(monkeypatch):
    def listed(name, vendor, location):
        port = ListPortInfo(f"/dev/cu.{name}", skip_link_detection=True)
        port.vid, port.pid, port.location = vendor, 1, location
        return port

    twice = [listed("usbserial-0001", 0x10C4, "20-1"), listed("usbmodem5434", 0x1A86, "20-2")]
    once = [
        listed("SLAB_USBtoUART", 0x10C4, "20-1"),
        listed("wchusbserial5434", 0x1A86, "20-2"),
        listed("usbserial-3", 0x10C4, "20-3"),
        listed("usbserial-1440", 0x0403, "20-4"),  # the two channels of one chip
        listed("usbserial-1441", 0x0403, "20-4"),
    ]
    monkeypatch.setattr(list_ports, "comports", lambda: twice + once)
    assert {port.device for port in usb_ports()} == {port.device for port in once}
