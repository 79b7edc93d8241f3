"""What was measured in each committed slot. Only the log of a fleet that measures has the table."""

import sqlite3
from collections.abc import Sequence
from dataclasses import replace

from gridgossip.model.commit import Commit
from gridgossip.runlog.rows import Row, insert
from gridgossip.runlog.store import has_table

_TABLE = """CREATE TABLE IF NOT EXISTS readings (
    slot INTEGER NOT NULL,
    board TEXT NOT NULL,
    quantity TEXT NOT NULL,
    measured REAL NOT NULL,
    forecast REAL,
    PRIMARY KEY (slot, board, quantity)
) WITHOUT ROWID"""


def write(db: sqlite3.Connection, commits: Sequence[Commit], scale: float) -> None:
    new: list[Row] = []
    for commit in commits:
        for key, value in commit.measured.items():
            forecast = float(commit.forecast[key]) * scale if key in commit.forecast else None
            new.append((int(commit.slot), commit.board, key, float(value) * scale, forecast))
    if new:
        db.execute(_TABLE)
        insert(db, "readings", new, "ON CONFLICT DO NOTHING")


def attach(db: sqlite3.Connection, commits: list[Commit]) -> list[Commit]:
    """The commits, which are in the order of their slots, with what was measured."""
    if not (commits and has_table(db, "readings")):
        return commits
    found: dict[tuple[int, str], tuple[dict[str, float], dict[str, float]]] = {}
    query = "SELECT slot, board, quantity, measured, forecast FROM readings WHERE slot >= ?"
    for slot, board, key, value, expected in db.execute(query, (commits[0].slot,)):
        measured, forecast = found.setdefault((slot, board), ({}, {}))
        measured[str(key)] = float(value)
        if expected is not None:
            forecast[str(key)] = float(expected)
    pairs = ((commit, found.get((commit.slot, commit.board))) for commit in commits)
    return [replace(c, measured=pair[0], forecast=pair[1]) if pair else c for c, pair in pairs]
