"""When on/off units ran, and plan to run. Only the log of a fleet that has one has these tables."""

import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gridgossip.model.commit import Commit
from gridgossip.model.plan import Schedule
from gridgossip.model.snapshot import Snapshot
from gridgossip.runlog.rows import Row, insert
from gridgossip.runlog.store import has_table

# A spell is the slots for which the unit has run, this one included; if negative, been off.
_SPELLS = """CREATE TABLE IF NOT EXISTS spells (
    slot INTEGER NOT NULL,
    board TEXT NOT NULL,
    spell INTEGER NOT NULL,
    PRIMARY KEY (slot, board)
) WITHOUT ROWID"""
# Of the plan: a byte for each slot, 0 or 1.
_RUNNING = """CREATE TABLE IF NOT EXISTS running (
    board TEXT PRIMARY KEY,
    running BLOB NOT NULL,
    open BLOB NOT NULL,
    starts INTEGER NOT NULL
)"""


def write_spells(db: sqlite3.Connection, commits: Sequence[Commit]) -> None:
    if new := [(int(each.slot), each.board, int(each.spell)) for each in commits if each.spell]:
        db.execute(_SPELLS)
        insert(db, "spells", new, "ON CONFLICT DO NOTHING")


def attach_spells(db: sqlite3.Connection, commits: list[Commit]) -> list[Commit]:
    """The commits, which are in the order of their slots, with their spells."""
    if not (commits and has_table(db, "spells")):
        return commits
    rows = db.execute("SELECT slot, board, spell FROM spells WHERE slot >= ?", (commits[0].slot,))
    spells = {(slot, board): int(spell) for slot, board, spell in rows}
    return [replace(each, spell=spells.get((each.slot, each.board), 0)) for each in commits]


def replace_running(db: sqlite3.Connection, snapshot: Snapshot) -> None:
    assert snapshot.plan
    new: list[Row] = []
    for name, board in snapshot.scenario.boards.items():
        each = snapshot.plan.boards.get(name)
        if board.on_off and each and each.running is not None:
            starts = int((board.on_off.starts(each.running) & each.decided).sum())
            new.append((name, each.running.tobytes(), (~each.decided).tobytes(), starts))
    if new or has_table(db, "running"):
        db.execute(_RUNNING)
        db.execute("DELETE FROM running")
        insert(db, "running", new)


def attach_running(db: sqlite3.Connection, boards: Mapping[str, Schedule]) -> dict[str, Schedule]:
    found = dict(boards)
    for name, *blobs, _ in db.execute("SELECT * FROM running") if has_table(db, "running") else ():
        running, undecided = (np.frombuffer(blob, np.uint8) > 0 for blob in blobs)
        if not len(running) == len(undecided) == len(found[name].generation):
            raise ValueError("the series of its plan differ in length")
        found[name] = replace(found[name], running=running, open=undecided)
    return found


def planned_starts(db: sqlite3.Connection) -> dict[str, int]:
    rows = db.execute("SELECT board, starts FROM running") if has_table(db, "running") else ()
    return {str(name): int(starts) for name, starts in rows}
