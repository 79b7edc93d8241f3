"""Each board's cost and bill in the latest plan. A log from before they were kept has no table."""

import sqlite3
from math import nan

from gridgossip.model.bills import billed
from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog.rows import insert
from gridgossip.runlog.store import has_table

_TABLE = "CREATE TABLE IF NOT EXISTS bills (board TEXT PRIMARY KEY, cost REAL, bill REAL)"


def replace(db: sqlite3.Connection, snapshot: Snapshot) -> None:
    assert snapshot.plan
    boards = billed(snapshot.scenario, snapshot.plan)
    db.execute(_TABLE)
    db.execute("DELETE FROM bills")
    insert(db, "bills", [(name, each.cost, each.bill) for name, each in boards.items()])


def read(db: sqlite3.Connection) -> dict[str, tuple[float, float]]:
    if not has_table(db, "bills"):
        return {}
    return {
        name: (nan if cost is None else float(cost), nan if bill is None else float(bill))
        for name, cost, bill in db.execute("SELECT board, cost, bill FROM bills")
    }
