"""What a rolling run leaves on the broker and in its log, for a later host to go on from."""

import hashlib
import json
import time
from dataclasses import astuple, dataclass
from math import isfinite
from pathlib import Path
from typing import Any

from gridgossip.fleet.outgoing.pace import LATEST_COMMIT
from gridgossip.fleet.outgoing.provision import Orders, Provisioner, Start
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.scenario import Scenario
from gridgossip.runlog import read_tail
from gridgossip_agent.protocol import wire

VERSION = 1
# Beyond this the streamed values are left out; `stream` sends them again at each slot.
_MOST_STREAMED_BYTES = 500_000
_NOT_A_MANIFEST = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    wire.Rejected,
)


@dataclass(frozen=True)
class Manifest:
    run: int
    epoch: int
    digest: str
    slot: int
    into_slot: float  # in the plan's seconds
    pace: float  # at which they pass with no host; 0 if the clock waits for it
    written: float  # Unix time
    seconds: float  # since the run began
    slot_minutes: float
    power_unit: str
    log: str  # a file name, with no folder
    starts: dict[str, Start]
    streamed: list[Any]
    peaks: dict[str, float]
    absent: frozenset[str] = frozenset()

    @property
    def age(self) -> float:
        return max(time.time() - self.written, 0.0)

    def suits(self, scenario: Scenario) -> bool:
        return (self.slot_minutes, self.power_unit) == (scenario.slot_minutes, scenario.power_unit)


def digest(provisioner: Provisioner) -> str:
    """Equal for two hosts that would tell the boards the same."""
    total, scenario = hashlib.sha256(), provisioner.scenario
    for board in scenario.boards.values():
        config = provisioner.config(
            board, board.load + scenario.demand, Start.of(board), Orders(), 0
        )
        settings, series = wire.unpack_config(config)
        settings["run"] = settings["epoch"] = settings["unit"]["price_cap"] = 0
        total.update(
            json.dumps([board.name, settings]).encode() + b"".join(map(bytes, series.values()))
        )
    return total.hexdigest()


def write(supervisor: Supervisor, its_digest: str, log: Path, now: float) -> bytes:
    scenario, streamed = supervisor.problem.scenario, supervisor.problem.timeline.dump()
    into_slot, pace = supervisor.clock.position(now)
    message = {
        "version": VERSION,
        "run": supervisor.provisioner.run,
        "epoch": supervisor.provisioner.epoch,
        "digest": its_digest,
        "slot": supervisor.clock.slot,
        "into_slot": into_slot,
        "pace": pace,
        "written": time.time(),
        "seconds": now,
        "slot_minutes": scenario.slot_minutes,
        "power_unit": scenario.power_unit,
        "log": log.name,
        "starts": {name: _listed(start) for name, start in supervisor.problem.starts.items()},
        "peaks": supervisor.problem.peaks,
        "absent": sorted(supervisor.roster.members.keys() - supervisor.roster.present),
        "streamed": streamed if len(json.dumps(streamed)) < _MOST_STREAMED_BYTES else [],
    }
    return json.dumps(message).encode()


def read(payload: bytes | str) -> Manifest | None:
    """None for anything that is not a manifest of this version: the run then starts afresh."""
    try:
        message = json.loads(payload)
        if message["version"] != VERSION:
            return None
        return Manifest(
            run=wire.counter(message["run"]),
            epoch=wire.counter(message["epoch"]),
            digest=str(message["digest"]),
            slot=wire.counter(message["slot"]),
            into_slot=abs(_finite(message["into_slot"])),
            pace=min(abs(_finite(message["pace"])), 1.0),
            written=abs(_finite(message["written"])),
            seconds=abs(_finite(message["seconds"])),
            slot_minutes=_finite(message["slot_minutes"]),
            power_unit=str(message["power_unit"]),
            log=Path(message["log"]).name,
            starts={name: _start(*values) for name, values in message["starts"].items()},
            streamed=[_streamed(*entry) for entry in message["streamed"]],
            peaks={name: _finite(peak) for name, peak in message.get("peaks", {}).items()},
            absent=frozenset(map(str, message.get("absent", ()))),
        )
    except _NOT_A_MANIFEST:
        return None


def _listed(start: Start) -> tuple[Any, ...]:
    """Only an on/off unit has the last value."""
    return astuple(start) if start.spell else astuple(start)[:-1]


def _start(slot: Any, stored: Any, previous: Any, measurement: Any, spell: Any = 0) -> Start:
    output = None if previous is None else _finite(previous)
    wire.counter(abs(spell))
    return Start(wire.counter(slot), _finite(stored), output, wire.counter(measurement), spell)


def _streamed(board: Any, key: Any, values: Any, held: Any) -> list[Any]:
    by_slot = [(wire.counter(slot), _finite(value)) for slot, value in values]
    held = (wire.counter(held[0]), _finite(held[1])) if held else None
    return [None if board is None else str(board), str(key), by_slot, held]


def _finite(value: Any) -> float:
    if not isfinite(value):
        raise ValueError(value)
    return float(value)


def resume(supervisor: Supervisor, manifest: Manifest, log: Path, now: float) -> None:
    """Call before the supervisor starts. If the file has changed, the boards get a new epoch."""
    provisioner, problem = supervisor.provisioner, supervisor.problem
    provisioner.run = manifest.run
    if manifest.digest == digest(provisioner):
        problem.earlier_epoch = manifest.epoch
        if not problem.scenario.network:  # or the earlier host may have had other lines watched
            provisioner.epoch = manifest.epoch
    for name, board in problem.scenario.boards.items():
        problem.starts[name] = manifest.starts.get(name) or problem.arrival(board, manifest.slot)
    problem.peaks, problem.earlier_absent = dict(manifest.peaks), manifest.absent
    problem.timeline.restore(manifest.streamed)
    commits, marks = read_tail(log, LATEST_COMMIT)
    supervisor.commit_book.reopen(commits)
    supervisor.balance.reopen(commits, marks, manifest.slot)
    # Real time has gone on meanwhile, whether or not any board was there to follow it.
    elapsed = manifest.into_slot + manifest.pace * manifest.age
    passed, into_slot = divmod(elapsed, 60 * manifest.slot_minutes) if manifest.pace else (0, 0)
    logged = commits[-1].slot + 1 if commits else 0
    supervisor.clock.jump_to(max(manifest.slot + int(passed), logged), now, into_slot)
