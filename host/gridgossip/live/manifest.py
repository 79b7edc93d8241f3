"""What a rolling run leaves on the broker, so that a restarted host takes up where it stopped."""

import hashlib
import json
import time
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from gridgossip.fleet.provision import Orders, Provisioner, Start
from gridgossip.fleet.supervisor import Supervisor
from gridgossip_agent import wire

VERSION = 1
# Beyond this the streamed values are left out; `stream` sends them again at each slot.
_MOST_STREAMED_BYTES = 500_000


@dataclass(frozen=True)
class Manifest:
    run: int
    epoch: int
    digest: str
    slot: int
    slot_began: float  # Unix time
    slot_minutes: float
    power_unit: str
    log: str  # a file name, with no folder
    starts: dict[str, Start]
    streamed: list[Any]


def digest(provisioner: Provisioner) -> str:
    """Equal for two hosts that would tell the boards the same."""
    total, scenario = hashlib.sha256(), provisioner.scenario
    for board in scenario.boards.values():
        config = provisioner.config(
            board, board.load + scenario.demand, Start.of(board), Orders(), 0
        )
        settings, series = wire.unpack_config(config)
        del settings["run"], settings["epoch"], settings["unit"]["price_cap"]
        total.update(
            json.dumps([board.name, settings]).encode() + b"".join(map(bytes, series.values()))
        )
    return total.hexdigest()


def write(supervisor: Supervisor, its_digest: str, log: Path) -> bytes:
    scenario, streamed = supervisor.problem.scenario, supervisor.problem.timeline.dump()
    message = {
        "version": VERSION,
        "run": supervisor.provisioner.run,
        "epoch": supervisor.provisioner.epoch,
        "digest": its_digest,
        "slot": supervisor.clock.slot,
        "slot_began": time.time() - supervisor.clock.real_seconds_into_slot,
        "slot_minutes": scenario.slot_minutes,
        "power_unit": scenario.power_unit,
        "log": log.name,
        "starts": {name: astuple(start) for name, start in supervisor.problem.starts.items()},
        "streamed": streamed if len(json.dumps(streamed)) < _MOST_STREAMED_BYTES else [],
    }
    return json.dumps(message).encode()


def read(payload: bytes) -> Manifest | None:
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
            slot_began=float(message["slot_began"]),
            slot_minutes=float(message["slot_minutes"]),
            power_unit=str(message["power_unit"]),
            log=Path(message["log"]).name,
            starts={
                name: Start(
                    wire.counter(slot),
                    float(stored),
                    previous and float(previous),
                    wire.counter(count),
                )
                for name, (slot, stored, previous, count) in message["starts"].items()
            },
            streamed=[
                [
                    board,
                    key,
                    [(int(at), float(v)) for at, v in values],
                    held and (int(held[0]), float(held[1])),
                ]
                for board, key, values, held in message["streamed"]
            ],
        )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, wire.Rejected):
        return None


def resume(supervisor: Supervisor, manifest: Manifest, now: float) -> None:
    """Call before the supervisor starts. If the file has changed, the boards get a new epoch."""
    provisioner, problem = supervisor.provisioner, supervisor.problem
    provisioner.run = manifest.run
    if manifest.digest == digest(provisioner):
        provisioner.epoch = manifest.epoch
    for name, board in problem.scenario.boards.items():
        problem.starts[name] = manifest.starts.get(name) or Start.of(board, manifest.slot)
    problem.timeline.restore(manifest.streamed)
    # The boards have kept time meanwhile, so join their slot where it has got to.
    elapsed = max(time.time() - manifest.slot_began, 0) * min(supervisor.settings.speed, 1e9)
    supervisor.clock.jump_to(manifest.slot, now, elapsed % (60 * manifest.slot_minutes))
