"""Where each commit was made, on what lines, and whether its forecast had run out.

Only a log that has some of these to tell has the table.
"""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from gridgossip.model.commit import Commit
from gridgossip.model.network import Line, Network
from gridgossip.runlog.rows import Row, insert
from gridgossip.runlog.store import has_table

_TABLE = """CREATE TABLE IF NOT EXISTS circumstances (
    slot INTEGER NOT NULL,
    board TEXT NOT NULL,
    bus TEXT,
    wires TEXT,  -- of unit r: the load by bus, and the lines as they were
    repeated INTEGER,  -- the earlier slot whose forecast stood in for this one's
    PRIMARY KEY (slot, board)
)"""


def write(db: sqlite3.Connection, commits: Sequence[Commit], scale: float) -> None:
    new: list[Row] = [
        (int(c.slot), c.board, c.bus, c.wires and _dump(c.wires, scale), c.repeated)
        for c in commits
        if c.bus or c.repeated is not None
    ]
    if new:
        db.execute(_TABLE)
        insert(db, "circumstances", new, "ON CONFLICT DO NOTHING")


def attach(db: sqlite3.Connection, commits: list[Commit]) -> list[Commit]:
    """The commits, which are in the order of their slots, with their circumstances."""
    if not (commits and has_table(db, "circumstances")):
        return commits
    query = "SELECT slot, board, bus, wires, repeated FROM circumstances WHERE slot >= ?"
    found = {(slot, board): rest for slot, board, *rest in db.execute(query, (commits[0].slot,))}
    attached = []
    for commit in commits:
        bus, wires, repeated = found.get((commit.slot, commit.board), (None, None, None))
        repeated = None if repeated is None else int(repeated)
        attached.append(replace(commit, bus=bus, wires=wires and _load(wires), repeated=repeated))
    return attached


def _dump(network: Network, scale: float) -> str:
    lines = {}
    for (name, k), (limit,) in zip(network.lines.items(), network.limits(1).tolist(), strict=True):
        limit = limit * scale if isfinite(limit) else None
        lines[name] = [k.start, k.end, k.reactance, k.forced * scale, limit, k.open]
    loads = {bus: float(load[0]) * scale for bus, load in network.loads.items()}
    return json.dumps({"loads": loads, "lines": lines}, separators=(",", ":"))


def _load(text: str) -> Network:
    """Raises ValueError, TypeError or LookupError if the text is damaged."""
    fields, lines = json.loads(text), {}
    for name, (start, end, reactance, forced, limit, is_open) in dict(fields["lines"]).items():
        limit = inf if limit is None else float(limit)
        lines[name] = Line(str(start), str(end), float(reactance), limit, float(forced), is_open)
    loads = {bus: np.array([float(load)]) for bus, load in dict(fields["loads"]).items()}
    network = Network(lines, "", loads)
    if not (lines and loads.keys() <= network.buses.keys()):
        raise ValueError("a load is at a bus that no line reaches")
    return network
