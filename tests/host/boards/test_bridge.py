"""The USB tunnel: the real firmware under MicroPython, the real bridge and a real broker."""

import io
import os
import random
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st
from serial.urlhandler import protocol_socket

from gridgossip.boards.bridge import SerialBridge, serial_bridge
from gridgossip.boards.bridge.relay import with_login
from gridgossip.boards.console import LONGEST_LINE, ConsoleSplitter
from gridgossip_agent.links import frames, mqtt_packets
from gridgossip_agent.protocol.topics import OFFLINE, ONLINE, PRESENCE
from gridgossip_broker.access import FleetAccess
from rigs.brokers import Nats
from rigs.links import FLEET, Board, Cable, Watcher, until

HURRY = "from gridgossip_agent.links import frames, mqtt_packets; frames.HEARTBEAT_MS = 20"
DATA = random.Random(1).randbytes(8000)


@pytest.fixture(autouse=True)
def hurry(monkeypatch):
    monkeypatch.setattr(frames, "HEARTBEAT_MS", 20)
    monkeypatch.setattr(serial_bridge, "REOPEN_SECONDS", 0.02)


@pytest.fixture
def cable():
    with Board({"link": "usb"}, prelude=HURRY, tunnelled=True) as board, Cable(board) as cable:
        yield cable


@contextmanager
def bridged(cable, login, watcher):
    with SerialBridge("a", cable.port, login, fleet=FLEET) as bridge:
        assert_serves(bridge, watcher)
        yield bridge


def assert_serves(bridge, watcher):
    watcher.wait_for("a", ONLINE, lambda: (bridge.status, bridge.console))
    assert watcher.ask("a", b"echo " + DATA) == DATA
    assert bridge.status == ""


def test_the_bridge_logs_in_for_the_board_and_no_password_crosses_the_line(cable):
    access = FleetAccess(FLEET, "key")
    account = access.board("a")
    with (
        Nats(access.accounts(["a"])) as broker,
        Watcher(broker.login.as_account(access.host())) as watcher,
    ):
        with SerialBridge("a", cable.port, broker.login) as bridge:
            until(lambda: "refused the user name or password" in bridge.status)
        with bridged(cable, broker.login.as_account(account), watcher) as bridge:
            assert watcher.ask("a", b"echo " + DATA * 2).startswith(b"oversized ")
            assert bridge.console[-1] == "gridgossip: connected to the bridge on USB"
        watcher.wait_for("a", OFFLINE)
    carried = b"".join(
        frames.decode(line[2:])[4] for line in cable.seen.split(b"\n") if b"#" in line
    )
    assert b"MQTT" in carried
    assert account.password.encode() not in carried


def test_stray_text_and_damaged_or_lost_frames_do_not_break_the_connection(cable, broker, watcher):
    dice = random.Random(2)
    faults = []

    def spoil(line):
        if len(line) < 100 or dice.random() > 0.15:
            return line
        at = dice.randrange(len(line))
        faults.append(line[:2])
        return dice.choice(
            [b"", line[:at], line[:at] + b"!" + line[at + 1 :], b"E (9) \xff\x1b[0mnoise" + line]
        )

    with bridged(cable, broker.login, watcher) as bridge:
        cable.spoil = spoil
        while min(faults.count(frames.TO_BOARD), faults.count(frames.TO_HOST)) < 6:
            assert_serves(bridge, watcher)
        assert watcher.said("a", PRESENCE) == [ONLINE]


def test_unplugging_a_reset_and_a_broker_restart_are_survived(cable, broker):
    with Watcher(broker.login) as watcher, bridged(cable, broker.login, watcher) as bridge:
        cable.unplug()
        watcher.wait_for("a", OFFLINE)
        until(lambda: "cannot open" in bridge.status)
        cable.plug()
        assert_serves(bridge, watcher)

        # As on an ESP32, whose port stays open while the chip resets.
        presence = watcher.said("a", PRESENCE)
        presence.clear()
        cable.board.__exit__()
        cable.board.__enter__()
        cable.attach()
        assert_serves(bridge, watcher)

        broker.stop()
        until(lambda: any("is the broker running?" in line for line in bridge.console))
        assert "is the broker running?" in bridge.status
        broker.start()
        with Watcher(broker.login) as watcher:
            assert_serves(bridge, watcher)


def test_a_terminal_device_carries_the_tunnel_and_may_vanish(broker, watcher):
    tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
    device, port = os.openpty()
    tty.setraw(port)
    os.symlink(os.ttyname(port), "ttyACM0")
    with SerialBridge("a", "./ttyACM0", broker.login) as bridge:
        with Board({"link": "usb"}, prelude=HURRY, tunnelled=True, device=device):
            assert_serves(bridge, watcher)
        os.remove("ttyACM0")
        os.close(device)
        os.close(port)
        until(lambda: "there is no port" in bridge.status, lambda: bridge.status)
        watcher.wait_for("a", OFFLINE)


def test_a_port_that_cannot_be_waited_on_is_polled_as_on_windows(
    cable, broker, watcher, monkeypatch
):
    monkeypatch.setattr(protocol_socket.Serial, "fileno", io.RawIOBase.fileno)
    with bridged(cable, broker.login, watcher):
        assert watcher.ask("a", b"echo hi") == b"hi"


@pytest.mark.parametrize(
    ("name", "fleet", "cause"),
    [("b", FLEET, "flashed as 'a', not 'b'"), ("a", "Hütte", "fleet 'bench', not 'Hütte'")],
)
def test_the_wrong_board_is_turned_away(cable, broker, watcher, name, fleet, cause):
    with SerialBridge(name, cable.port, broker.login, fleet=fleet) as bridge:
        until(lambda: any("this board was flashed" in line for line in bridge.console))
        assert cause in bridge.status
    assert not watcher.said("a", PRESENCE)


def test_a_missing_port_and_a_silent_board_are_named(cable, broker, monkeypatch):
    with SerialBridge("a", "no-such-port", broker.login) as bridge:
        until(lambda: "there is no port no-such-port; plug" in bridge.status, lambda: bridge.status)
    monkeypatch.setattr(serial_bridge, "QUIET_SECONDS", 0.01)
    cable.board.process.kill()
    cable.spoil = lambda line: b""
    with SerialBridge("a", cable.port, broker.login) as bridge:
        until(lambda: cable.seen.count(b"\r\x02") >= serial_bridge.KNOCKS - 1)
        assert "no agent with a USB link answers" in bridge.status
    assert b"\x03" not in cable.seen


@given(st.text(min_size=1), st.none() | st.text(max_size=300), st.integers(0, 300))
def test_the_login_is_added_as_the_client_would_have(username, password, length):
    fields = "x" * length, 5, ("w", b"")
    anonymous = mqtt_packets.connect(*fields, None, None)
    expected = mqtt_packets.connect(*fields, username, password)
    assert with_login(anonymous + b"next", username, password) == expected + b"next"
    assert with_login(anonymous, None, None) == anonymous
    assert all(with_login(anonymous[:end], username, password) is None for end in (0, 1, 2, -1))


@given(st.lists(st.tuples(st.binary(), st.binary(max_size=400))), st.integers(1, 500))
def test_frames_are_found_among_any_noise_in_any_pieces(parts, size):
    sent = [(frames.DATA, 1, 2, 3, payload) for _, payload in parts]
    data = b"".join(
        noise + frames.encode(frames.TO_HOST, *frame)
        for (noise, _), frame in zip(parts, sent, strict=True)
    )
    splitter, found = ConsoleSplitter(), []
    for start in range(0, len(data), size):
        texts, more = splitter.feed(data[start : start + size])
        found += more
        assert not any("\x1b" in text or "\r" in text for text in texts)
    assert found == sent


def test_console_text_is_kept_without_echoes_colours_or_endless_lines():
    splitter = ConsoleSplitter()
    echo = frames.encode(frames.TO_BOARD, frames.DATA, 1)
    texts, found = splitter.feed(b"\x1b[0;32mgr\xc3\xbcn\x1b[0m\r\n" + echo + b"# note\r\n>>> ")
    assert (texts, found, splitter.unfinished) == (["grün", "# note"], [], b">>> ")
    for _ in range(100):
        splitter.feed(b"x" * 1000)
    assert len(splitter.unfinished) <= 2 * LONGEST_LINE
