"""What a log says of how its run ended, and what the next host needs in order to go on."""

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from gridgossip.runlog import store
from gridgossip.runlog.reader import reading

TABLE = "CREATE TABLE IF NOT EXISTS manifest (id INTEGER PRIMARY KEY CHECK (id = 1), text TEXT)"


@dataclass(frozen=True)
class Leftovers:
    path: Path
    is_live: bool  # of `run --follow`, and not of one plan or a simulation
    finished: bool
    began: datetime
    speed: float | None  # None: as fast as the boards could
    slot_minutes: float | None  # of its last commit
    manifest: str | None  # the last that its host wrote; an older release wrote none


def read_leftovers(path: Path) -> Leftovers:
    with reading(path) as db:
        text, began, finished = db.execute("SELECT settings, began, finished FROM run").fetchone()
        settings, manifest = dict(json.loads(text)), None
        if store.has_table(db, "manifest"):
            (manifest,) = db.execute("SELECT max(text) FROM manifest").fetchone()
        last = db.execute("SELECT slot_minutes FROM commits ORDER BY slot DESC LIMIT 1").fetchone()
        speed = settings.get("speed", 1.0)
        return Leftovers(
            path,
            is_live=bool(settings.get("rolling") and not settings.get("simulated")),
            finished=bool(finished),
            began=datetime.fromisoformat(began),
            speed=None if speed == "max" else float(speed),
            slot_minutes=last and float(last[0]),
            manifest=manifest,
        )


def is_in_use(path: Path) -> bool:
    """Whether a run has it open. A lock dies with its process, so a power cut leaves none."""
    try:
        with closing(store.connect(path, "mode=rw")) as db:
            db.execute("PRAGMA busy_timeout = 200")
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            db.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return False
