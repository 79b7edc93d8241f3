"""What boards send to the host, decoded into the file's units."""

import struct
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Any

import numpy as np

from gridgossip.model.device import FORECAST, QUANTITIES
from gridgossip.model.network import Table
from gridgossip.model.plan import Schedule
from gridgossip.model.scenario import Board, Series
from gridgossip.tuning.bases import Bases
from gridgossip_agent.dispatch.units.switched import ON, OPEN
from gridgossip_agent.protocol import wire


@dataclass(frozen=True, eq=False)
class Report:
    settled: bool
    revision: int
    window: int
    round: int
    rounds_done: int  # since the board was configured; less than before after a reboot
    residual: float
    stored: float  # at the start of the window
    previous: float | None
    knob: float | None
    checksum: int  # of the gossip that it sent in this round; 0 if it has sent none
    generation: Series
    storage: Series
    price: Series
    unserved: Series
    row_prices: Table  # of each island's load and then of each watched line, by slot
    # In the first slot: by how much the load is above its forecast, and the sun if it is measured.
    metered: tuple[float, float | None] | None = None
    spell: int = 0  # of an on/off unit, at the start of the window
    modes: bytes = b""  # and what it has decided for each slot

    def schedule(self, board: Board, hours: float) -> Schedule:
        battery = board.storage
        stored = battery.levels(self.storage, hours) if battery else np.zeros_like(self.storage)
        if not self.modes:
            return Schedule(self.generation, self.storage, stored)
        modes = np.frombuffer(self.modes, np.uint8)
        running = np.where(modes == OPEN, self.generation != 0, modes == ON)
        return Schedule(self.generation, self.storage, stored, running, modes == OPEN)


def as_meant(prices: Series, bases: Bases) -> Series:
    """The sun is offered a little below nothing only to break ties, so such a price means 0."""
    prices = bases.scale.meant(prices)
    return np.where((prices < 0) & (prices > -bases.sun_credit * bases.price), 0.0, prices)


def read_report(
    payload: bytes,
    epoch: int,
    slots: int,
    hours: float,
    bases: Bases,
    rows: int = 0,
    switches: bool = False,
) -> Report:
    """`rows` counts the islands and line limits for which the boards keep a price."""
    if len(payload) < wire.REPORT_HEADER_SIZE or payload[0] != wire.PROTOCOL:
        raise wire.Rejected(wire.MALFORMED)
    _, settled, has_previous, _, its_epoch, *counts, residual, stored, previous, knob, checksum = (
        struct.unpack_from(wire.REPORT_HEADER, payload)
    )
    if its_epoch != epoch:
        raise wire.Rejected(wire.OUT_OF_DATE)
    spell, modes = 0, b""
    if switches:
        payload, tail = payload[: -4 - slots], payload[-4 - slots :]
        spell, modes = int.from_bytes(tail[:4], "little", signed=True), tail[4:]
        if not spell or max(modes, default=0) > OPEN:
            raise wire.Rejected(wire.MALFORMED)
    planned = (4 + rows) * slots
    if len(payload) - wire.REPORT_HEADER_SIZE not in (4 * planned, 4 * (planned + 2)):
        raise wire.Rejected(wire.MALFORMED)
    values = np.frombuffer(payload, "<f4", offset=wire.REPORT_HEADER_SIZE)
    if not (np.isfinite(values).all() and isfinite(residual + stored + previous + knob)):
        raise wire.Rejected(wire.NOT_FINITE)
    metered = None
    if len(values) > planned:
        surprise, available = (float(each) * bases.power for each in values[planned:])
        values, metered = values[:planned], (surprise, None if available < 0 else available)
    generation, storage, price, unserved = values[: 4 * slots].astype(float).reshape(4, slots)
    row_prices = values[4 * slots :].astype(float).reshape(slots, rows).T if rows else price[None]
    revision, window, number, done = map(wire.counter, counts)
    return Report(
        settled=bool(settled),
        revision=revision,
        window=window,
        round=number,
        rounds_done=done,
        residual=residual,
        stored=stored * hours * bases.power,
        previous=previous * bases.power if has_previous else None,
        knob=None if knob < 0 else knob,
        checksum=checksum,
        generation=generation * bases.power,
        storage=storage * bases.power,
        price=as_meant(price * bases.price, bases),
        unserved=unserved * bases.power,
        row_prices=row_prices * bases.price,
        metered=metered,
        spell=spell,
        modes=modes,
    )


@dataclass(frozen=True)
class Health:
    """The parts of a board's state message that the host uses."""

    state: str = "joining"
    note: str = ""
    version: str | None = None
    protocol: int = wire.PROTOCOL
    reset_cause: str | None = None
    round_ms: float | None = None
    heap_free: int | None = None
    heap_used: int | None = None
    heap_at_boot: int | None = None
    max_payload: int | None = None
    dropped: tuple[tuple[str, int], ...] = ()
    bypassing: tuple[str, ...] = ()  # board ids


def read_health(payload: bytes) -> Health:
    message = wire.unpack_json(payload)

    def field(key: str, *kinds: type) -> Any:
        value: Any = message.get(key)
        if type(value) not in kinds:
            return None
        if isinstance(value, str):
            return "".join(filter(str.isprintable, value[:300]))
        return value if isinstance(value, dict | list) or 0 <= value < 1e15 else None

    dropped = list((field("dropped", dict) or {}).items())[:10]
    return Health(
        state=field("state", str) or "joining",
        note=field("note", str) or "",
        version=field("agent", str),
        protocol=field("protocol", int) or 1,  # the first did not say
        reset_cause=field("reset_cause", str),
        round_ms=field("round_ms", int, float),
        heap_free=field("heap_free", int),
        heap_used=field("heap_used", int),
        heap_at_boot=field("heap_at_boot", int),
        max_payload=field("max_payload", int),
        dropped=tuple((why[:40], count) for why, count in dropped if type(count) is int),
        bypassing=tuple(name for name in field("bypassing", list) or () if type(name) is str),
    )


@dataclass(frozen=True)
class Step:
    """A committed slot. Firmware of protocol 1 did not say under which orders it ran."""

    slot: int
    values: tuple[float, float, float, float, float, float]  # as in a `Commit`, to the price
    epoch: int | None = None
    revision: int | None = None
    measurement: int | None = None
    settled: bool = True
    measured: dict[str, float] = field(default_factory=dict)
    forecast: dict[str, float] = field(default_factory=dict)
    spell: int = 0  # of an on/off unit, after the slot
    repeated: int | None = None  # as in a `Commit`


def read_commits(payload: bytes, run: int) -> list[Step]:
    message = wire.unpack_json(payload)
    if message.get("run") != run:
        raise wire.Rejected(wire.OUT_OF_DATE)
    try:
        rows = message["slots"]
        beside = (message.get(key, [None] * len(rows)) for key in ("terms", "measured"))
        steps = [_step(*parts) for parts in zip(rows, *beside, strict=True)]
        repeated = {slot: wire.counter(used) for slot, used in message.get("repeated", ())}
        return [replace(step, repeated=repeated.get(step.slot)) for step in steps]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise wire.Rejected(wire.MALFORMED) from None


def _step(row: Any, terms: Any, record: Any) -> Step:
    slot, *numbers = row
    spell = int(numbers.pop()) if len(numbers) == 7 else 0
    wire.counter(abs(spell))
    generation, storage, stored, load, unserved, price = map(float, numbers)
    values = generation, storage, stored, load, unserved, price
    if not isfinite(sum(values)):
        raise ValueError(row)
    if terms is None:
        return Step(wire.counter(slot), values)
    epoch, revision, measurement, settled = map(wire.counter, terms)
    record = dict(record or {})
    measured = {key: float(record[key]) for key in QUANTITIES if key in record}
    forecast = {key: float(record["forecast_" + key]) for key in FORECAST if key in record}
    if not isfinite(sum(measured.values()) + sum(forecast.values())):
        raise ValueError(record)
    slot = wire.counter(slot)
    return Step(
        slot, values, epoch, revision, measurement, bool(settled), measured, forecast, spell
    )
