"""Links under test: an agent that only echoes, in emulated processes and on make-believe boards."""

import json
import os
import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

from gridgossip.boards.emulation import Emulator, find_micropython
from gridgossip.boards.firmware_files import board_sources
from gridgossip.boards.flashing.bundle import build_firmware
from gridgossip.broker import HostClient
from gridgossip.errors import InputError
from gridgossip.model.names import topic_id
from gridgossip_agent.links import frames
from gridgossip_agent.protocol import topics
from rigs.paths import TESTS

DOUBLES = TESTS / "firmware" / "doubles"
FLEET = "bench"
PATIENCE = 60


def until(condition, explain=lambda: "", seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain: {explain()}"
        time.sleep(0.005)
    return result


def micropython():
    try:
        return find_micropython()
    except InputError:
        pytest.skip("the MicroPython unix port is not installed")


def echo_sources():
    """A board's files, with the echoing agent in place of the real one."""
    return board_sources() | {"lib/gridgossip_agent/agent.py": DOUBLES / "echo_agent.py"}


class EchoEmulator(Emulator):
    _agent_module = "echo_agent"
    _more_packages = (DOUBLES / "echo_agent",)

    def __init__(self, login, runtime="cpython", **options):
        if runtime == "micropython":
            micropython()
        super().__init__(FLEET, lambda name: login, runtime, **options)


class Watcher(HostClient):
    """Gives orders to echoing agents, and records what they say."""

    def __init__(self, login):
        super().__init__(login, "test", self._record)
        self._said = {}

    def __enter__(self):
        super().__enter__()
        self.subscribe(topics.board(FLEET, "+", "+"))
        assert self.flush(PATIENCE)
        return self

    def _record(self, topic, payload):
        self._said.setdefault(topic, []).append(payload)

    def said(self, name, kind):
        return self._said.setdefault(topics.board(FLEET, topic_id(name), kind), [])

    def wait_for(self, name, presence, explain=lambda: ""):
        until(lambda: self.said(name, topics.PRESENCE)[-1:] == [presence], explain)

    def tell(self, name, order):
        self.publish(topics.config(FLEET, topic_id(name)), order)

    def ask(self, name, order):
        answers = self.said(name, topics.REPORT)
        answers.clear()
        self.tell(name, order)
        return until(lambda: answers, lambda: order[:40])[0]


class Board:
    """`boot.main` under the MicroPython unix port, in a folder with a board's files alone.

    `prelude` runs first, to shorten the waits. The console is `lines`, unless it is `tunnelled`:
    then it is for a Cable, or is the file descriptor `device`. Its agent only echoes, unless it is
    given a `heap` in bytes: then it has the real one, as bytecode.
    """

    def __init__(
        self, identity, doubles=("machine",), prelude="", tunnelled=False, device=None, heap=None
    ):
        self.folder = Path("board").absolute()
        self._options = ["-X", f"heapsize={heap}"] if heap else []
        sources = {} if heap else echo_sources()
        sources |= {f"lib/{name}.py": DOUBLES / f"{name}.py" for name in doubles}
        files = {path: source.read_bytes() for path, source in sources.items()}
        if heap:
            files |= {path[1:]: code for path, code in build_firmware().compiled.items()}
        for path, content in files.items():
            (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / path).write_bytes(content)
        self.write("identity.json", {"version": 1, "fleet": FLEET, "name": "a"} | identity)
        self._script = (
            "import machine; machine.PWM.verbose = True\n"
            f"from gridgossip_agent.board import boot\n{prelude}\nboot.main('identity.json')"
        )
        self._tunnelled = tunnelled
        self._console = device or subprocess.PIPE
        self.lines = []

    def write(self, name, fields):
        (self.folder / "new").write_text(json.dumps(fields))
        (self.folder / "new").replace(self.folder / name)

    def __enter__(self):
        self.process = subprocess.Popen(
            [micropython(), *self._options, "-c", self._script],
            cwd=self.folder,
            env=os.environ | {"MICROPYPATH": "lib"},
            stdin=self._console,
            stdout=self._console,
            stderr=subprocess.STDOUT,
            bufsize=0,
        )
        if not self._tunnelled:
            _in_background(self._listen)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        if self.process.stdin:
            self.process.stdin.close()

    def _listen(self):
        with self.process.stdout as output:
            for line in output:
                self.lines.append(line.decode().rstrip())

    def wait_for(self, text, times=1):
        until(lambda: sum(text in line for line in self.lines) >= times, lambda: self.lines)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)


class Cable:
    """Joins a tunnelled board's console to a `socket://` port. `spoil` may change each line."""

    def __init__(self, board, spoil=lambda line: line):
        self.board = board
        self.spoil = spoil
        self.seen = bytearray()  # all that went either way
        self._address = ("127.0.0.1", 0)
        self._client = None
        self.plug()
        self.port = f"socket://127.0.0.1:{self._address[1]}"

    def __enter__(self):
        self.attach()
        return self

    def __exit__(self, *_):
        self.unplug()

    def attach(self):
        """Listen to the board's present process."""
        output = self.board.process.stdout
        _in_background(self._carry, output, lambda line: self._client.sendall(line))

    def plug(self):
        self._server = socket.create_server(self._address)
        self._address = self._server.getsockname()
        _in_background(self._accept, self._server)

    def unplug(self):
        for end in filter(None, (self._server, self._client)):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def _accept(self, server):
        with suppress(OSError):
            while True:
                self._client, _ = server.accept()
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                lines = self._client.makefile("rb")
                self._carry(lines, lambda line: self.board.process.stdin.write(line))

    def _carry(self, lines, send):
        with lines, suppress(OSError):
            for line in lines:
                self.seen += line
                with suppress(OSError, ValueError, AttributeError):  # nothing at the other end
                    send(self.spoil(line))


def at_115200_baud(line):
    """For `Cable.spoil`: an ESP32's console, whose input is noticed at its next 10 ms tick."""
    arrival = time.perf_counter() + len(line) / 11_520
    if line.startswith(frames.TO_BOARD):
        arrival += -arrival % 0.01
    time.sleep(max(arrival - time.perf_counter(), 0))
    return line


def _in_background(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()
