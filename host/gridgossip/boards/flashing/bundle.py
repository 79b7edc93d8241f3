"""The files that belong on a board, as {path on the board: content}."""

import hashlib
import json
import re
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files as package_files
from pathlib import Path
from typing import ClassVar, Self

from gridgossip.boards.firmware_files import board_sources
from gridgossip.boards.flashing.slim import slim
from gridgossip.errors import GridGossipError, InputError
from gridgossip.model.user_file import UserFile
from gridgossip_agent import VERSION, user_code
from gridgossip_agent.board import identity

MAIN = "/main.py"
IDENTITY = identity.PATH
MANIFEST = "/gridgossip.json"
# The agent tells of an error in these by a note with no traceback, so they need no line numbers.
_WITHOUT_LINES = tuple(f"gridgossip_agent.{part}." for part in ("dispatch", "gossip", "slots"))
_FOR_OWN_METHODS = "/lib/gridgossip_agent/dispatch/methods/own.py"  # so its names must stay

Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Manifest:
    """What the last flash installed. It tells our files from other people's."""

    VERSION: ClassVar = 1
    KEYS: ClassVar = ["version", "agent", "files"]

    agent: str | None = None
    files: Mapping[str, str] = field(default_factory=dict)  # path -> SHA-256

    @classmethod
    def parse(cls, fields: Mapping[str, object]) -> Self:
        """One that cannot be read claims no file, so files are backed up rather than lost."""
        files = fields.get("files")
        if fields.get("version") != cls.VERSION or not isinstance(files, dict):
            return cls()
        return cls(str(fields["agent"]), files)

    def encode(self) -> bytes:
        fields = {"version": self.VERSION, "agent": self.agent, "files": self.files}
        return json.dumps(fields, sort_keys=True).encode()


@dataclass(frozen=True)
class Firmware:
    sources: Files
    compiled: Files
    bytecode: int | None  # the .mpy version of `compiled`; None where mpy-cross cannot run

    def bundle(self, identity_file: bytes, board_bytecode: int) -> Files:
        """Everything for one board. Pure bytecode loads wherever the major version matches."""
        code = self.compiled if board_bytecode == self.bytecode else self.sources
        files = {**code, IDENTITY: identity_file}
        manifest = Manifest(VERSION, {path: digest(content) for path, content in files.items()})
        return files | {MANIFEST: manifest.encode()}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def build_firmware(user_files: Iterable[UserFile] = ()) -> Firmware:
    own = {f"/lib/{user_code.PREFIX}{file.module}.py": file for file in user_files}
    agent = {f"/{path}": file.read_bytes() for path, file in board_sources().items()}
    sources = {path: file.source.encode() for path, file in own.items()} | agent
    try:
        compiled = dict(
            _compile(path, source, own.get(path))
            for path, source in (sources | _slimmed(tuple(agent.items()))).items()
            if path != MAIN  # MicroPython starts only a main.py in source form
        )
    except (ImportError, OSError, SystemExit):  # mpy_cross exits if it has no binary
        return Firmware(sources, {}, None)
    header = next(code for path, code in compiled.items() if path.endswith(".mpy"))
    return Firmware(sources, compiled | {MAIN: sources[MAIN]}, bytecode=header[1])


@cache
def _slimmed(agent: tuple[tuple[str, bytes], ...]) -> dict[str, bytes]:
    texts = {path: source.decode() for path, source in agent}
    doctor = package_files("gridgossip").joinpath("runs/doctor/on_board.py")
    callers = texts.pop(MAIN, "") + doctor.read_text(encoding="utf-8")
    callers += texts.get(_FOR_OWN_METHODS, "")
    return {path: text.encode() for path, text in slim(texts, callers).items()}


@cache
def _compile(path: str, source: bytes, user_file: UserFile | None) -> tuple[str, bytes]:
    """The path and the content that a module has on a board."""
    import mpy_cross

    # Through files, because on Windows mpy-cross's standard output is text.
    with tempfile.TemporaryDirectory() as folder:
        module = Path(folder, "module.py")
        module.write_bytes(source)
        name = path.removeprefix("/lib/")
        if not user_file:  # for tracebacks, take a name that the board has to keep anyway
            name = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        level = "-O3" if name.startswith(_WITHOUT_LINES) else "-O0"
        compiler = mpy_cross.run(level, "-s", name, str(module), stderr=subprocess.PIPE, text=True)
        _, complaint = compiler.communicate()
        if compiler.returncode and user_file and "invalid arch" in complaint:
            return path, source  # it has machine code, which the board makes for its own processor
        if compiler.returncode and user_file:
            line = re.search(r'", line (\d+)', complaint)
            reason = complaint.strip().rpartition("\n")[2]
            cause = f"MicroPython cannot compile this: {reason}"
            raise InputError(user_file.problem(cause, int(line[1]) if line else None))
        if compiler.returncode:
            raise GridGossipError(f"mpy-cross cannot compile {name}:\n{complaint}")
        return path.removesuffix(".py") + ".mpy", module.with_suffix(".mpy").read_bytes()
