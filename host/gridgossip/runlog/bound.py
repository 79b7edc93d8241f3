"""Whether the latest plan's `optimum` is only a lower bound. An older log does not say."""

import sqlite3

from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog.store import has_table


def replace(db: sqlite3.Connection, snapshot: Snapshot) -> None:
    db.execute("CREATE TABLE IF NOT EXISTS bound (is_bound INTEGER NOT NULL)")
    db.execute("DELETE FROM bound")
    db.execute("INSERT INTO bound VALUES (?)", (bool(snapshot.optimum_is_bound),))


def read(db: sqlite3.Connection) -> bool:
    return has_table(db, "bound") and bool(
        db.execute("SELECT 1 FROM bound WHERE is_bound").fetchone()
    )
