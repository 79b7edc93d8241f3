"""A board's start-up under real MicroPython, with real sockets and stand-ins for the hardware."""

import pytest

from gridgossip_agent.protocol.topics import OFFLINE, ONLINE
from rigs.brokers import start_broker
from rigs.links import Board

HURRY = """
from gridgossip_agent.links import mqtt, wifi
mqtt.FIRST_RETRY_MS = mqtt.LAST_RETRY_MS = wifi.FIRST_REST_MS = boot.RESTART_MS = 10
wifi.JOIN_MS = wifi.LAST_REST_MS = 300
wifi.REFUSAL_MS = 150
"""
AIR = {"ssid": "workshop", "password": "open sesame", "up": True}
both_chips = pytest.mark.parametrize("chip", ["esp32", "cyw43"])


def wifi_identity(broker, **more):
    return {
        "link": "wifi",
        "wifi": {"ssid": AIR["ssid"], "password": AIR["password"]},
        "broker": {"servers": broker.login.servers},
        "pins": {"generation": 2},
    } | more


def wifi_board(broker, chip, prelude="", **air):
    board = Board(wifi_identity(broker), ("machine", "network"), HURRY + prelude)
    board.write("air.json", AIR | {"chip": chip} | air)
    return board


def assert_serves(board, watcher, times=1):
    board.wait_for("connected to the broker at 127.0.0.1", times)
    watcher.wait_for("a", ONLINE)
    assert watcher.ask("a", b"echo " + bytes(5000)) == bytes(5000)


@pytest.mark.parametrize(
    ("chip", "air", "reason"),
    [
        ("esp32", {"password": "other"}, "wrong password"),
        ("cyw43", {"password": "other"}, "wrong password"),
        ("esp32", {"password": "other", "vague": True}, "could not join (status 1001); is the pas"),
        ("esp32", {"enterprise": 210}, "its security does not suit (status 210)"),
        ("esp32", {"enterprise": 211}, "its security does not suit (status 211)"),
        ("esp32", {"up": False}, "not found"),
        ("cyw43", {"up": False}, "not found"),
        ("cyw43", {"wpa3": True, "password": "other"}, "wrong password"),
    ],
)
def test_a_failed_join_is_explained_once_and_retried(broker, watcher, chip, air, reason):
    with wifi_board(broker, chip, **air) as board:
        board.wait_for("network: connect, power saving off", times=3)
        assert sum(f"gridgossip: Wi-Fi workshop: {reason}" in line for line in board.lines) == 1
        board.write("air.json", AIR | {"chip": chip})
        assert_serves(board, watcher)
    assert not any(AIR["password"] in line or "radio failed" in line for line in board.lines)


@pytest.mark.parametrize(
    ("chip", "air"),
    [("esp32", {"wpa3": True}), ("cyw43", {"wpa3": True}), ("cyw43", {"hiccup": 1})],
)
def test_a_network_that_can_be_joined_is_blamed_for_nothing(broker, watcher, chip, air):
    patient = "wifi.JOIN_MS = 60_000; wifi.REFUSAL_MS = " + ("60_000" if "hiccup" in air else "150")
    with wifi_board(broker, chip, patient, **air) as board:
        assert_serves(board, watcher)
    assert [line for line in board.lines if "Wi-Fi" in line] == [
        "gridgossip: Wi-Fi workshop: joining"
    ]


def test_a_c3_that_joins_only_at_low_power_joins_and_is_blamed_for_nothing(broker, watcher):
    with wifi_board(broker, "esp32", "wifi._MAY_NEED_WEAK = True", most_dbm=8.5) as board:
        assert_serves(board, watcher)
        assert not any("password" in line for line in board.lines)
        board.write("air.json", AIR | {"chip": "esp32", "up": False})
        board.wait_for("txpower 19.5", times=2)  # for a network that has moved further off
    powers = [line.split()[-1] for line in board.lines if "txpower" in line]
    assert powers[:2] == ["19.5", "8.5"]


def test_an_esp32s_radio_that_outlasted_a_soft_reset_gives_its_memory_back(broker, watcher):
    with wifi_board(broker, "esp32", left_on=True) as board:
        assert_serves(board, watcher)
    assert next(line for line in board.lines if "network:" in line) == "network: off"


def test_firmware_that_lacks_wpa3_says_so(broker):
    with wifi_board(broker, "cyw43", wpa3=True, old=True) as board:
        board.wait_for("a WPA3 network needs MicroPython 1.25")


def test_a_nameless_fault_of_the_radio_is_waited_out(broker, watcher):
    with wifi_board(broker, "esp32", faulty=True) as board:
        board.wait_for("the radio failed (Wifi Unknown Error")
        board.write("air.json", AIR | {"chip": "esp32"})
        assert_serves(board, watcher)


ALWAYS_WRITABLE = """
from gridgossip_agent.links import tcp
tcp.TcpStream.ready = lambda self: True
"""


def test_a_refusal_is_named_where_polling_does_not_show_it(broker):
    broker.stop()
    with wifi_board(broker, "esp32", ALWAYS_WRITABLE) as board:
        board.wait_for("the broker at")
    assert "is the broker running?" in next(line for line in board.lines if "broker at" in line)


@both_chips
def test_a_lost_link_is_noticed_and_mended(broker, watcher, chip):
    with wifi_board(broker, chip) as board:
        assert_serves(board, watcher)
        board.write("air.json", AIR | {"chip": chip, "up": False})
        board.wait_for("Wi-Fi workshop: lost")
        watcher.wait_for("a", OFFLINE)
        board.write("air.json", AIR | {"chip": chip})
        assert_serves(board, watcher, times=2)
    assert not any("radio failed" in line for line in board.lines)


SPY = """
from gridgossip_agent.links import tcp
class Spy:
    def __getattr__(self, name):
        return getattr(socket, name)
    def getaddrinfo(self, *arguments):
        print("socket: look-up")
        return socket.getaddrinfo(*arguments)
    def socket(self, *arguments):
        print("socket: new")
        return socket.socket(*arguments)
import socket
tcp.socket = Spy()
tcp._ATTEMPTS_PER_LOOKUP = 1 << 20
"""


def test_the_broker_is_looked_up_once_and_may_start_late():
    with start_broker() as broker:
        broker.stop()
        with wifi_board(broker, "cyw43", SPY) as board:
            board.wait_for("is the broker running?")
            board.wait_for("socket: new", times=3)
            broker.start()
            board.wait_for("connected to the broker")
    assert board.lines.count("socket: look-up") == 1


def test_ctrl_c_gets_through_and_turns_the_outputs_off(broker, watcher):
    with wifi_board(broker, "cyw43") as board:
        assert_serves(board, watcher)
        board.interrupt()
        board.wait_for("KeyboardInterrupt")
        watcher.wait_for("a", OFFLINE)
    outputs = [line for line in board.lines if line.startswith("machine:")]
    assert outputs == ["machine: pwm 2 32767", "machine: pwm 2 0"]


def test_a_crash_turns_the_outputs_off_is_printed_and_restarts(broker, watcher):
    with wifi_board(broker, "esp32") as board:
        assert_serves(board, watcher)
        watcher.tell("a", b"crash")
        board.wait_for("machine: reset")
    assert board.lines.index("machine: pwm 2 0") < board.lines.index("ValueError: told to crash")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({}, "this board has no Wi-Fi"),
        ({"version": 2}, "the identity has no usable version"),
        ({"link": "usb", "pins": {"knob": 5}}, "pin 5 cannot be the knob pin"),
    ],
)
def test_a_board_that_was_set_up_wrongly_says_so_and_does_not_restart(broker, change, reason):
    with Board(wifi_identity(broker, **change)) as board:
        board.wait_for(f"gridgossip: cannot start: {reason}")
        assert board.process.wait(60) == 0
    assert "machine: reset" not in board.lines
