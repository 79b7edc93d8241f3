"""Writing a run log. What a call has written survives the death of the process."""

import json
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Self

from gridgossip.errors import GridGossipError, InputError, Problem
from gridgossip.model.commit import Commit, Mark
from gridgossip.model.device import WATTS
from gridgossip.model.scenario import Scenario
from gridgossip.model.snapshot import Event, Snapshot
from gridgossip.runlog import (
    bills,
    bound,
    circumstances,
    leftovers,
    network,
    on_off,
    readings,
    rows,
    store,
)
from gridgossip.runlog.redact import redact
from gridgossip_agent import VERSION

# A live run lasts for weeks, so past this many samples it keeps one a second, and every change.
DENSE_SAMPLES = 20_000
# The whole plan of 500 boards is a megabyte: too much to write twenty times a second.
PLAN_SECONDS = 1.0
# Health is logged each time the run grows a tenth longer, within these bounds in seconds.
HEALTH_SECONDS = (1.0, 600.0)
# How far the main file may lag behind its -wal file, in case it is copied alone.
CHECKPOINT_SECONDS = 10.0


class WriteError(GridGossipError):
    """Nothing of that call was written, and the log can be tried again."""


class RunLog:
    """An open log, which any thread may write to.

    `path` must be new or empty, unless `resume` is set: then a log that is there is carried on,
    from `last_round` and `last_seconds`.
    """

    def __init__(
        self,
        path: Path | str,
        scenario: Scenario,
        *,
        method: str,
        settings: Mapping[str, object],
        resume: bool = False,
    ) -> None:
        self.path = Path(path)
        self.last_round, self.last_seconds = 0, 0.0
        self._power_unit, self._scenario = scenario.power_unit, scenario
        self._lock = threading.RLock()
        self._closed = False
        self._sample_count = 0
        self._latest: Snapshot | None = None  # until it is written in full
        self._latest_plan: Snapshot | None = None  # the last one with a plan, until it is written
        self._sample: rows.Row = ()
        self._situation: object = None
        self._sampled_at = self._health_due = -inf  # by the run's clock
        self._plan_due = self._checkpoint_due = -inf  # by this computer's
        try:
            with ExitStack() as on_failure:
                existing = self._is_taken(resume)
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._db = store.connect(self.path, "mode=rwc")
                on_failure.callback(self._db.close)
                self._begin(method, json.dumps(redact(settings)), existing)
                on_failure.pop_all()
        except (sqlite3.Error, OSError) as error:
            raise store.refusal(self.path, error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def record(self, snapshot: Snapshot) -> None:
        with self._transaction():
            self._record(snapshot, last=False)

    def finish(self, snapshot: Snapshot) -> None:
        """Record the outcome in full, and mark the run as having come to its end."""
        with self._transaction():
            self._record(snapshot, last=True)
            self._db.execute("UPDATE run SET finished = 1")

    def event(self, *events: Event) -> None:
        with self._transaction():
            rows.insert(self._db, "events", [rows.event(event) for event in events])
            self._situation = None  # the next sample shows what came of it

    def commit(self, commits: Iterable[Commit]) -> None:
        """Write all or none, through to the disk. A (slot, board) that is there already stays."""
        with self._transaction(synchronous="FULL"):
            minutes, scale = self._scenario.slot_minutes, self._scale(self._scenario)
            commits = list(commits)
            new = [rows.commit(commit, minutes, scale) for commit in commits]
            rows.insert(self._db, "commits", new, "ON CONFLICT (slot, board) DO NOTHING")
            readings.write(self._db, commits, scale)
            on_off.write_spells(self._db, commits)
            circumstances.write(self._db, commits, scale)
            self._checkpoint_due = -inf  # into the main file too

    def mark(self, changes: Iterable[tuple[int, Mark | None]]) -> None:
        """Set the mark of each slot, or take it away."""
        with self._transaction(synchronous="FULL"):
            for slot, mark in changes:
                self._db.execute("DELETE FROM marks WHERE slot = ?", (slot,))
                if mark:
                    imbalance = mark.imbalance * self._scale(self._scenario)
                    rows.insert(self._db, "marks", [(slot, imbalance, mark.why)])

    def keep_manifest(self, payload: bytes) -> None:
        """What a later host needs beside the commits. If there is no room, the last one stays."""
        with suppress(WriteError), self._transaction(synchronous="FULL"):
            self._db.execute(leftovers.TABLE)
            self._db.execute("REPLACE INTO manifest VALUES (1, ?)", (payload.decode(),))

    def close(self) -> None:
        """Write what was held back, and fold the -wal file into the log."""
        with self._lock:
            if self._closed:
                return
            try:
                with suppress(WriteError), self._transaction():
                    if self._latest:
                        self._record(self._latest, last=True)
                self._leave_wal_mode()
            finally:
                self._closed = True
                self._db.close()

    def _is_taken(self, resume: bool) -> bool:
        if self.path.exists() and not self.path.is_file():
            cause = "cannot open this as a run log: it is a folder or a device"
            raise InputError(Problem(cause, "name a new file, such as run.sqlite", self.path))
        taken = self.path.is_file() and self.path.stat().st_size > 0
        if taken and not resume:
            cause = "this file exists, and a run log never overwrites one"
            fix = (
                "name another file, delete this one, or go on from it with `run --follow --resume`"
            )
            raise InputError(Problem(cause, fix, self.path))
        return taken

    def _begin(self, method: str, settings: str, existing: bool) -> None:
        db, scenario = self._db, self._scenario
        with db:
            if existing:
                self._resume()
            else:
                store.create(db)
            run = {
                "id": 1,
                "name": scenario.name,
                "method": method,
                "settings": settings,
                "program": f"gridgossip {VERSION}",
                "began": datetime.now().astimezone().isoformat(timespec="seconds"),
                "power_unit": scenario.power_unit,
                "currency": scenario.currency,
                "start": scenario.start and scenario.start.isoformat(),
                "finished": 0,
            }
            again = "method = excluded.method, settings = excluded.settings, finished = 0"
            rows.insert(db, "run", [tuple(run.values())], f"ON CONFLICT (id) DO UPDATE SET {again}")
            rows.insert(db, "boards", rows.joining(scenario), "ON CONFLICT (name) DO NOTHING")
        # Only now, so that the main file is a valid log on its own. Readers never block WAL.
        db.execute("PRAGMA journal_mode = WAL")
        # This read also opens the -wal file, without which a checkpoint fails.
        (self._sample_count,) = db.execute("SELECT count(*) FROM samples").fetchone()

    def _resume(self) -> None:
        db, scenario = self._db, self._scenario
        version = store.check_format(db, self.path)
        store.check_pages(db, self.path)
        logged = db.execute("SELECT name, power_unit, currency FROM run").fetchone()
        if logged is None:
            raise store.damaged(self.path, "its run table is empty")
        wanted = (scenario.name, scenario.power_unit, scenario.currency)
        if logged != wanted:
            old, new = ("{!r} in {} and {}".format(*facts) for facts in (logged, wanted))
            cause = f"this is the log of {old}, and cannot go on as {new}"
            raise InputError(Problem(cause, "start a new log", self.path))
        store.migrate(db, version)
        self.last_round, self.last_seconds = db.execute(
            "SELECT ifnull(max(round), 0), ifnull(max(seconds), 0.0) FROM"
            " (SELECT round, seconds FROM samples UNION ALL SELECT round, seconds FROM events)"
        ).fetchone()

    @contextmanager
    def _transaction(self, synchronous: str = "NORMAL") -> Iterator[None]:
        with self._lock:
            try:
                self._db.execute(f"PRAGMA synchronous = {synchronous}")
                with self._db:
                    yield
            except sqlite3.Error as error:
                raise WriteError(f"{self.path}: cannot write to the run log ({error})") from None
            if time.monotonic() >= self._checkpoint_due:
                self._checkpoint_due = time.monotonic() + CHECKPOINT_SECONDS
                with suppress(sqlite3.OperationalError):  # the rows are safe in the -wal file
                    self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def _record(self, snapshot: Snapshot, *, last: bool) -> None:
        self._latest, self._scenario = None if last else snapshot, snapshot.scenario
        if snapshot.plan:
            self._latest_plan = snapshot
        situation = (
            snapshot.window,
            snapshot.converged,
            snapshot.plan is None,
            tuple(snapshot.scenario.boards),
        )
        urgent = last or situation != self._situation
        self._add_sample(snapshot, urgent)
        if urgent or time.monotonic() >= self._plan_due:
            self._replace_present(snapshot)
        if last or snapshot.seconds >= self._health_due:
            self._add_health(snapshot)
        self._situation = situation

    def _add_sample(self, snapshot: Snapshot, urgent: bool) -> None:
        sparse = self._sample_count >= DENSE_SAMPLES
        if sparse and not urgent and snapshot.seconds < self._sampled_at + 1:
            return
        sample = rows.sample(snapshot, self._scale(snapshot.scenario))
        if sample != self._sample:
            rows.insert(self._db, "samples", [sample])
            self._sample, self._sampled_at = sample, snapshot.seconds
            self._sample_count += 1

    def _replace_present(self, snapshot: Snapshot) -> None:
        db = self._db
        db.execute("UPDATE run SET currency = ?", (snapshot.scenario.currency,))
        db.execute("UPDATE boards SET state = 'removed', note = ''")
        columns = ("state", "emulated", "note", "dropped")
        update = ", ".join(f"{column} = excluded.{column}" for column in columns)
        rows.insert(
            db, "boards", rows.boards(snapshot), f"ON CONFLICT (name) DO UPDATE SET {update}"
        )
        if planned := self._latest_plan:
            plan, schedules = rows.plan(planned, self._scale(planned.scenario))
            for table, new in (("plan", [plan]), ("schedules", schedules)):
                db.execute(f"DELETE FROM {table}")
                rows.insert(db, table, new)
            network.replace(db, planned, self._scale(planned.scenario))
            on_off.replace_running(db, planned)
            bills.replace(db, planned)
            bound.replace(db, planned)
        self._latest_plan, self._plan_due = None, time.monotonic() + PLAN_SECONDS

    def _add_health(self, snapshot: Snapshot) -> None:
        if health := rows.health(snapshot):
            rows.insert(self._db, "health", health)
            shortest, longest = HEALTH_SECONDS
            self._health_due = snapshot.seconds + min(max(snapshot.seconds / 10, shortest), longest)

    def _scale(self, scenario: Scenario) -> float:
        """A log has one power unit, even if an edit changes the fleet's during the run."""
        return WATTS[scenario.power_unit] / WATTS[self._power_unit]

    def _leave_wal_mode(self) -> None:
        """This needs the file to ourselves. If a reader stays, the log stays valid as it is."""
        self._db.execute("PRAGMA busy_timeout = 50")
        for _ in range(10):
            with suppress(sqlite3.OperationalError):
                self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                self._db.execute("PRAGMA journal_mode = DELETE")
                return
            time.sleep(0.1)
