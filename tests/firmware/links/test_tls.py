import shutil
import subprocess
from dataclasses import replace

import pytest

from gridgossip.boards.bridge import SerialBridge
from gridgossip.errors import InputError
from gridgossip_agent.protocol.topics import ONLINE
from rigs.brokers import Mosquitto
from rigs.links import Board, Cable, EchoEmulator, Watcher, until


@pytest.fixture(scope="module")
def login(tmp_path_factory):
    """For a broker whose certificate is its own authority, and is for 127.0.0.1 alone."""
    openssl = shutil.which("openssl") or pytest.skip("openssl is not installed")
    key, certificate = (tmp_path_factory.mktemp("tls") / name for name in ("key", "certificate"))
    options = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([openssl, *options.split(), *files], check=True, capture_output=True)
    config = f"allow_anonymous true\nset_tcp_nodelay true\ncertfile {certificate}\nkeyfile {key}"
    with Mosquitto(config) as broker:
        yield replace(broker.login, tls=True, ca_file=certificate)


def test_an_emulated_board_connects(login):
    with Watcher(login) as watcher, EchoEmulator(login, max_payload=50_000) as emulator:
        emulator.start(["emulated"])
        watcher.wait_for("emulated", ONLINE, lambda: emulator.status("emulated"))
        for size in (10, 49_000, 20_000, 49_000):
            assert watcher.ask("emulated", b"echo " + bytes(size)) == bytes(size)


def test_a_usb_board_connects_through_its_bridge(login):
    with (
        Watcher(login) as watcher,
        Board({"link": "usb"}, tunnelled=True) as board,
        Cable(board) as cable,
        SerialBridge("a", cable.port, login) as bridge,
    ):
        watcher.wait_for("a", ONLINE, lambda: bridge.status)
        assert watcher.ask("a", b"echo " + bytes(8000)) == bytes(8000)


def test_an_unknown_authority_or_another_name_is_not_trusted(login):
    other_name = (("localhost", login.servers[0][1]),)
    for wrong in (replace(login, ca_file=None), replace(login, servers=other_name)):
        with EchoEmulator(wrong) as emulator:
            emulator.start(["wary"])
            until(lambda: "certificate verify failed" in emulator.status("wary"))


def test_micropython_is_refused_with_the_fix(login):
    with EchoEmulator(login, "micropython") as emulator:
        with pytest.raises(InputError, match="--runtime cpython"):
            emulator.start(["a"])
        assert not emulator.pids
