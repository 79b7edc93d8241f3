"""The file under a run log: its marks, how a series is packed, and what SQLite's errors mean.

Only SQLite ever opens the file. On POSIX, closing any other handle on it would drop the locks of
a writer in this process.
"""

import sqlite3
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.model.scenario import Series

APPLICATION_ID = int.from_bytes(b"GGos")
FORMAT_VERSION = 2
PLAN_FLOAT = "<f8"
SAMPLE_FLOAT = "<f4"  # what the boards compute in, at half the size

_FROM_FORMAT_1 = (
    "ALTER TABLE commits ADD COLUMN terms TEXT",
    "ALTER TABLE events ADD COLUMN slot INTEGER",
    "ALTER TABLE schedules ADD COLUMN curtailed BLOB",
    "CREATE TABLE marks (slot INTEGER PRIMARY KEY, imbalance REAL NOT NULL, why TEXT NOT NULL)",
    "PRAGMA user_version = 2",
)
# A temporary view hides the table of its name, and is no part of the file.
_FORMAT_1_AS_2 = (
    "CREATE TEMP VIEW commits AS SELECT *, NULL AS terms FROM main.commits",
    "CREATE TEMP VIEW events AS SELECT *, NULL AS slot FROM main.events",
    "CREATE TEMP VIEW schedules AS SELECT *, NULL AS curtailed FROM main.schedules",
    "CREATE TEMP VIEW marks (slot, imbalance, why) AS SELECT 0, 0, '' WHERE 0",
)
_NAME_A_LOG = "name a log that `simulate`, `run` or `demo` wrote; they are in ./runs"


def connect(path: Path, options: str) -> sqlite3.Connection:
    # Not Path.as_uri: it puts a Windows share's server where SQLite allows only localhost.
    absolute = path.resolve().as_posix()
    address = quote(absolute if absolute[0] == "/" else f"/{absolute}", errors="surrogateescape")
    return sqlite3.connect(
        f"file://{address}?{options}", uri=True, timeout=10, check_same_thread=False
    )


def create(db: sqlite3.Connection) -> None:
    """Lay out an empty log. The transaction stays open, so that the run's row lands with it."""
    schema = files(__package__).joinpath("schema.sql").read_text(encoding="utf-8")
    db.executescript(
        f"BEGIN IMMEDIATE; PRAGMA application_id = {APPLICATION_ID};"
        f"PRAGMA user_version = {FORMAT_VERSION}; {schema}"
    )


def migrate(db: sqlite3.Connection, version: int) -> None:
    """Bring the file to the present format, all at once or not at all."""
    if version == 1:
        for statement in ("BEGIN IMMEDIATE", *_FROM_FORMAT_1):
            db.execute(statement)


def show_as_present(db: sqlite3.Connection, version: int) -> None:
    """Let this connection read an older log as if it had been migrated."""
    if version == 1:
        for statement in ("PRAGMA temp_store = MEMORY", *_FORMAT_1_AS_2):
            db.execute(statement)


def check_format(db: sqlite3.Connection, path: Path) -> int:
    """Returns its version."""
    (application,) = db.execute("PRAGMA application_id").fetchone()
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID:
        raise InputError(Problem("this is not a GridGossip run log", _NAME_A_LOG, path))
    if version > FORMAT_VERSION:
        cause = f"this log has format {version}, and this GridGossip reads up to {FORMAT_VERSION}"
        raise InputError(Problem(cause, "upgrade GridGossip", path))
    if version < 1:
        raise damaged(path, "it has no format version")
    return int(version)


def check_pages(db: sqlite3.Connection, path: Path) -> None:
    (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise damaged(path, verdict.splitlines()[-1])


def damaged(path: Path, detail: object) -> InputError:
    fix = "copy it again, with its -wal file if it has one, or salvage it with sqlite3's .recover"
    return InputError(Problem(f"this run log is damaged ({detail})", fix, path))


def refusal(path: Path, error: Exception) -> InputError:
    """What to tell the user about an error met while opening or reading a log."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return InputError(Problem("this is not a GridGossip run log", _NAME_A_LOG, path))
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return InputError(Problem("another program has locked this log", "close it", path))
    unreachable = (
        sqlite3.SQLITE_CANTOPEN,
        sqlite3.SQLITE_READONLY,
        sqlite3.SQLITE_IOERR,
        sqlite3.SQLITE_FULL,
    )
    if code in unreachable or isinstance(error, OSError):
        fix = "check the path, the permissions of the file and its folder, and the free space"
        reason = getattr(error, "strerror", None) or error
        return InputError(Problem(f"cannot open this run log ({reason})", fix, path))
    return damaged(path, error)


def pack(values: Series, kind: str = PLAN_FLOAT) -> bytes:
    with np.errstate(over="ignore"):  # a run that diverges is logged too
        return np.asarray(values, dtype=kind).tobytes()


def unpack(blob: bytes, kind: str = PLAN_FLOAT) -> Series:
    return np.frombuffer(blob, dtype=kind).astype(np.float64)


def has_table(db: sqlite3.Connection, name: str) -> bool:
    """Some tables are only in the logs that need them, or in those of later releases."""
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone())
