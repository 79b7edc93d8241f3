"""Which earlier run to go on from: the one that the broker remembers, or one in a log."""

import random
import shlex
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gridgossip.errors import InputError, Problem
from gridgossip.fleet.outgoing.provision import Start
from gridgossip.model.scenario import Scenario
from gridgossip.runlog.folder import FOLDER, logs_of
from gridgossip.runlog.leftovers import Leftovers, is_in_use, read_leftovers
from gridgossip.runs.live import manifest
from gridgossip.runs.live.manifest import Manifest
from gridgossip.runs.live.options import RunOptions
from gridgossip_agent.protocol import wire

BOARDS_KEEP_NO_TIME = (
    "a board that comes back with no host does not know how long it was away, and counts on from "
    "the slot in which it stopped: what it committed then may have happened later than the log says"
)


@dataclass(frozen=True)
class Earlier:
    manifest: Manifest
    log: Path | None  # None: it is not on this computer, so a new one begins


def earlier_run(
    scenario: Scenario, options: RunOptions, remembered: Manifest | None
) -> Earlier | None:
    """`remembered` is the broker's. It counts unless --resume names the log of another run."""
    named = options.resume if isinstance(options.resume, Path) else None
    if remembered and (named is None or named.name == remembered.log):
        return _with_its_log(remembered, named or options.log or FOLDER / remembered.log)
    if not options.resume:
        return None
    path = named or options.log
    if not (left := read_leftovers(path) if path else _latest(scenario)):
        cause = f"there is no log of `run --follow` for {scenario.name} in ./{FOLDER}"
        raise InputError(Problem(cause, "name one with --resume LOG, or leave out --resume"))
    if not left.is_live:
        cause = "this is the log of one plan or of a simulation, which nothing can go on from"
        raise InputError(Problem(cause, "name the log of a `run --follow`", left.path))
    if is_in_use(left.path):
        cause = "another process has this log open, so its run may not have ended"
        raise InputError(Problem(cause, "stop that first", left.path))
    found = manifest.read(left.manifest or "") or _from_commits_alone(left, scenario)
    if not found.suits(scenario):
        cause = f"its slots are {found.slot_minutes:g} minutes, and its unit is {found.power_unit}"
        fix = "put slot_minutes and power_unit back, or leave out --resume"
        raise InputError(Problem(cause, fix, left.path))
    return Earlier(found, left.path)


def unclosed_log_notice(scenario: Scenario) -> str | None:
    """For a run that is about to start at slot 1."""
    left = _latest(scenario)
    if not left or left.finished or is_in_use(left.path):
        return None
    return (
        f"{left.path} ended without being closed, as after a power cut. This run starts at slot 1, "
        "with the charges in the file. To go on from that log instead, stop and run with "
        f"`--follow --resume {shlex.quote(str(left.path))}`"
    )


def _latest(scenario: Scenario) -> Leftovers | None:
    for path in logs_of(scenario.name):
        with suppress(InputError):
            if (left := read_leftovers(path)).is_live:
                return left
    return None


def _with_its_log(remembered: Manifest, path: Path) -> Earlier:
    """A broker that has lost its power too remembers only what it had last saved."""
    if not (path.name == remembered.log and path.is_file() and path.stat().st_size):
        return Earlier(remembered, None)
    logged = manifest.read(read_leftovers(path).manifest or "")
    is_later = logged and logged.run == remembered.run and logged.written > remembered.written
    return Earlier(logged if logged and is_later else remembered, path)


def _from_commits_alone(left: Leftovers, scenario: Scenario) -> Manifest:
    """As the run began. The log's commits then bring the slot and the charges up to date."""
    return Manifest(
        run=random.randrange(1, wire.COUNTER_LIMIT),
        epoch=0,
        digest="",
        slot=0,
        into_slot=0.0,
        pace=left.speed if left.speed and left.speed <= 1 else 0.0,
        written=left.began.timestamp(),
        seconds=0.0,
        slot_minutes=left.slot_minutes or scenario.slot_minutes,
        power_unit=scenario.power_unit,  # the log itself refuses another
        log=left.path.name,
        starts={name: Start.of(board) for name, board in scenario.boards.items()},
        streamed=[],
        peaks={},
    )
