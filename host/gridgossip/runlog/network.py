"""The latest plan's lines and buses. Only the log of a network has these tables."""

import sqlite3
from collections.abc import Callable
from math import inf

from gridgossip.model.plan import line_flows
from gridgossip.model.series import Series, spread
from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog.records import LoggedLine
from gridgossip.runlog.rows import NEXT_ID, Row, insert
from gridgossip.runlog.store import has_table, pack

_TABLES = {
    "lines": "id INTEGER PRIMARY KEY, name TEXT NOT NULL, flow BLOB NOT NULL, max BLOB NOT NULL",
    "buses": "id INTEGER PRIMARY KEY, name TEXT NOT NULL, price BLOB NOT NULL",
}


def replace(db: sqlite3.Connection, snapshot: Snapshot, scale: float) -> None:
    scenario, plan = snapshot.scenario, snapshot.plan
    assert plan
    if not (scenario.network or has_table(db, "lines")):
        return
    lines: list[Row] = []
    if network := scenario.network:
        for name, flow in line_flows(scenario, plan).items():
            line = network.lines[name]
            limit = spread(inf if line.open else line.max, len(flow))  # or a 0 would seem full
            lines.append((NEXT_ID, name, pack(flow * scale), pack(limit * scale)))
    buses: list[Row] = [(NEXT_ID, bus, pack(p / scale)) for bus, p in plan.bus_prices.items()]
    for table, new in (("lines", lines), ("buses", buses)):
        db.execute(f"CREATE TABLE IF NOT EXISTS {table} ({_TABLES[table]})")
        db.execute(f"DELETE FROM {table}")
        insert(db, table, new)


def read(
    db: sqlite3.Connection, series: Callable[[bytes], Series]
) -> tuple[dict[str, LoggedLine], dict[str, Series]]:
    """The lines, and the price at each bus."""
    if not has_table(db, "lines"):
        return {}, {}
    lines = db.execute("SELECT name, flow, max FROM lines ORDER BY id").fetchall()
    buses = db.execute("SELECT name, price FROM buses ORDER BY id").fetchall()
    return (
        {str(name): LoggedLine(series(flow), series(limit)) for name, flow, limit in lines},
        {str(name): series(price) for name, price in buses},
    )
