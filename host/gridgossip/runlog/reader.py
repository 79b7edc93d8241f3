"""Reading a run log: finished, killed, or still being written."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from math import ceil, nan
from pathlib import Path
from typing import Any

from gridgossip.errors import InputError, Problem
from gridgossip.model.commit import Commit, Mark
from gridgossip.model.plan import Schedule
from gridgossip.model.scenario import Series
from gridgossip.model.snapshot import Event
from gridgossip.runlog import bills, bound, circumstances, network, on_off, readings, store, terms
from gridgossip.runlog.records import BoardRecord, LoggedPlan, Replan, Run, Sample

_SAMPLES = """SELECT round, seconds, window, converged, cost, optimum, mismatch, violation,
    price_spread, residual, injection FROM samples WHERE {} ORDER BY id"""
# The first sample, and of every stretch its worst and its last: neither a spike nor the recovery
# from it is lost. Beside max(), SQLite takes `id` from the row that holds the maximum.
_THINNED = """id = 1
    OR id IN (SELECT max(id) FROM samples GROUP BY id / :stride)
    OR id IN (SELECT id FROM (SELECT id, max(mismatch) FROM samples GROUP BY id / :stride))"""
_LATEST = """id > (SELECT max(id) FROM samples) - 2000
    AND window = (SELECT max(window) FROM samples WHERE cost IS NOT NULL)"""


def read_run(path: Path | str, *, max_samples: int | None = None) -> Run:
    """The log as it stands at one instant. `max_samples` thins a long one to about that many."""
    path = Path(path)
    with reading(path) as db:
        store.check_pages(db, path)
        name, method, settings, program, began, unit, currency, start, finished = db.execute(
            "SELECT name, method, settings, program, began, power_unit, currency, start, finished"
            " FROM run"
        ).fetchall()[0]
        (count,) = db.execute("SELECT count(*) FROM samples").fetchone()
        if max_samples and count > max_samples:
            stride = ceil(2 * count / max_samples)
            samples = db.execute(_SAMPLES.format(_THINNED), {"stride": stride})
        else:
            samples = db.execute(_SAMPLES.format("1"))
        minutes = db.execute("SELECT slot, max(slot_minutes) FROM commits GROUP BY slot")
        return Run(
            path=path,
            name=_text(name),
            method=_text(method),
            settings=dict(json.loads(settings)),
            program=_text(program),
            began=datetime.fromisoformat(began),
            power_unit=_text(unit),
            currency=_text(currency),
            start=None if start is None else datetime.fromisoformat(start),
            finished=bool(finished),
            boards=_boards(db),
            plan=_plan(db),
            samples=[_sample(row) for row in samples],
            sample_count=count,
            events=_events(db),
            commits=_commits(db),
            marks=_marks(db),
            replans=_replans(db),
            latest_samples=[_sample(row) for row in db.execute(_SAMPLES.format(_LATEST))],
            committed_minutes={int(slot): float(length) for slot, length in minutes},
        )


def read_tail(path: Path, slots: int) -> tuple[list[Commit], list[Mark]]:
    """To resume from: the commits of the last slots, with every board's last, and all marks."""
    with reading(path) as db:
        recent = f"slot > (SELECT max(slot) FROM commits) - {slots:d}"
        last = "(slot, board) IN (SELECT max(slot), board FROM commits GROUP BY board)"
        return _commits(db, f"{recent} OR {last}"), _marks(db)


def each_sample(run: Run) -> Iterator[Sample]:
    """Every sample that the log held when `run` was read, without holding them all in memory."""
    with reading(run.path) as db:
        yield from map(_sample, db.execute(_SAMPLES.format("1") + " LIMIT ?", (run.sample_count,)))


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        if not path.is_file():
            cause = "this is a folder, not a run log" if path.is_dir() else "there is no such file"
            raise InputError(Problem(cause, "name a log, such as one in ./runs", path))
        with closing(_connect(path)) as db:
            store.show_as_present(db, store.check_format(db, path))
            db.execute("BEGIN")  # one view of all the tables, whatever the writer does meanwhile
            yield db
    except (sqlite3.Error, OSError, ValueError, TypeError, LookupError, OverflowError) as error:
        raise store.refusal(path, error) from None


def _connect(path: Path) -> sqlite3.Connection:
    db = store.connect(path, "mode=ro")
    try:
        db.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        db.close()
        if error.sqlite_errorname == "SQLITE_READONLY_ROLLBACK":
            # Killed while opening or closing the log: SQLite must undo the half-written step.
            return store.connect(path, "mode=rw")
        # A killed run's log, copied alone to where SQLite cannot make a -wal file beside it.
        stuck = error.sqlite_errorname in ("SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY")
        if not stuck or Path(f"{path}-wal").exists():
            raise
        return store.connect(path, "immutable=1")
    return db


def _sample(row: tuple[Any, ...]) -> Sample:
    round_, seconds, window, converged, *figures, injection = row
    cost, optimum, mismatch, violation, spread, residual = map(_real, figures)
    series = None if injection is None else store.unpack(injection, store.SAMPLE_FLOAT)
    when = (int(round_), float(seconds), int(window))
    return Sample(
        *when, bool(converged), cost, optimum, mismatch, violation, spread, residual, series
    )


def _replans(db: sqlite3.Connection) -> list[Replan]:
    found = db.execute(
        "SELECT window, min(seconds), max(round), max(converged),"
        " ifnull(min(CASE WHEN converged THEN round END), max(round)),"
        " ifnull(min(CASE WHEN converged THEN seconds END), max(seconds))"
        " FROM samples WHERE cost IS NOT NULL GROUP BY window ORDER BY window"
    )
    replans, first = [], 0
    for slot, began, last, converged, until_round, until in found:
        rounds = max(int(until_round) - first, 0)
        replans.append(
            Replan(int(slot), float(began), first, rounds, until - began, bool(converged))
        )
        first = int(last)
    return replans


def _plan(db: sqlite3.Connection) -> LoggedPlan | None:
    head = db.execute(
        "SELECT round, window, converged, cost, optimum, slot_minutes, demand_board, load, price,"
        " shortfall FROM plan"
    ).fetchone()
    if head is None:
        return None
    round_, window, converged, cost, optimum, minutes, demand_board, load, price, shortfall = head

    def series(blob: bytes) -> Series:
        if not blob or len(blob) != len(load):
            raise ValueError("the series of its plan differ in length")
        return store.unpack(blob)

    schedules = db.execute(
        "SELECT board, generation, storage, stored, curtailed FROM schedules ORDER BY id"
    ).fetchall()
    boards = {
        _text(name): Schedule(series(generation), series(storage), series(stored))
        for name, generation, storage, stored, _ in schedules
    }
    lines, bus_prices = network.read(db, series)
    return LoggedPlan(
        lines=lines,
        bills=bills.read(db),
        optimum_is_bound=bound.read(db),
        bus_prices=bus_prices,
        boards=on_off.attach_running(db, boards),
        starts=on_off.planned_starts(db),
        curtailed={name: series(blob) for name, *_, blob in schedules if blob is not None},
        price=series(price),
        round=int(round_),
        window=int(window),
        converged=bool(converged),
        cost=_real(cost),
        optimum=_real(optimum),
        slot_minutes=float(minutes),
        demand_board=_text(demand_board),
        load=series(load),
        shortfall=None if shortfall is None else series(shortfall),
    )


def _boards(db: sqlite3.Connection) -> dict[str, BoardRecord]:
    # Joined on `emulated` too: a real board is never credited with its stand-in's figures.
    found = db.execute(
        "SELECT name, state, emulated, note, dropped, mean, worst, used, free FROM boards"
        " LEFT JOIN (SELECT board AS name, emulated, avg(round_ms) AS mean, max(round_ms) AS worst,"
        "  max(heap_used) AS used, min(heap_free) AS free FROM health GROUP BY board, emulated)"
        " USING (name, emulated) ORDER BY id"
    )
    return {
        _text(name): BoardRecord(
            _text(state),
            bool(emulated),
            _text(note),
            {reason: int(count) for reason, count in dict(json.loads(dropped)).items()},
            _real(mean),
            _real(worst),
            None if used is None else int(used),
            None if free is None else int(free),
        )
        for name, state, emulated, note, dropped, mean, worst, used, free in found
    }


def _events(db: sqlite3.Connection) -> list[Event]:
    found = db.execute("SELECT seconds, round, kind, board, text, slot FROM events ORDER BY id")
    return [
        Event(
            float(seconds),
            int(round_),
            _text(kind),
            board and _text(board),
            _text(text),
            None if slot is None else int(slot),
        )
        for seconds, round_, kind, board, text, slot in found
    ]


def _commits(db: sqlite3.Connection, which: str = "1") -> list[Commit]:
    found = db.execute(
        "SELECT slot, board, generation, storage, stored, load, unserved, price, cost, terms"
        f" FROM commits WHERE {which} ORDER BY slot, board"
    )
    commits = []
    for slot, board, *amounts, text in found:
        generation, storage, stored, load, unserved, price, cost = (
            nan if amount is None else float(amount) for amount in amounts
        )
        held_to = None if text is None else terms.load(text, board)
        powers = (generation, storage, stored, load, unserved)
        commits.append(Commit(int(slot), _text(board), *powers, price, cost, held_to))
    return circumstances.attach(db, on_off.attach_spells(db, readings.attach(db, commits)))


def _marks(db: sqlite3.Connection) -> list[Mark]:
    found = db.execute("SELECT slot, imbalance, why FROM marks ORDER BY slot")
    return [Mark(int(slot), float(imbalance), _text(why)) for slot, imbalance, why in found]


def _real(value: Any) -> float | None:
    return None if value is None else float(value)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{value!r:.40} stands where text should")
    return value
