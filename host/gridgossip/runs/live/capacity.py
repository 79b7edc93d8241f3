"""The longest horizon that a real board has room for, and that its serial line can carry.

What grows with the horizon is measured, by configuring the board's own agent here.
"""

import gc
from array import array
from bisect import bisect_left
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from types import FunctionType, ModuleType
from typing import Any

from gridgossip.errors import Problem
from gridgossip.fleet.incoming.reports import Health
from gridgossip.fleet.outgoing.lookahead import LOOKAHEAD
from gridgossip.fleet.outgoing.provision import (
    BACKLOG_BYTES,
    REPORT_EVERY,
    Orders,
    Provisioner,
    Start,
)
from gridgossip.model.names import topic_id
from gridgossip.model.user_file import UserFile
from gridgossip_agent.agent import Agent
from gridgossip_agent.dispatch.planner import Planner
from gridgossip_agent.dispatch.units.unit import Unit
from gridgossip_agent.interfaces import Link
from gridgossip_agent.protocol import topics, wire
from gridgossip_agent.system_clock import system_clock

# As weighed on a Pico. The first configuration brings its settings, and the parts of `dispatch` not
# loaded at boot. A rolling run adds the commits that a board keeps, and their message.
_CONFIGURED_BYTES = 5000
_MODULE_BYTES = 3500
_LOADED_AT_BOOT = {Planner.__module__, Unit.__module__}
_COMMITS_BYTES = 5000
_NEIGHBOUR_BYTES = 1000  # its topics, its links and its queue
# The code of a board that measures, as it weighs on a Pico, and the readings of its kept commits.
_METER_BYTES, _READINGS_BYTES = 1500, 4000
_DEVICE_BYTES, _SENSORS_BYTES, _GAUGE_BYTES, _DRIVER_BYTES = 5000, 2500, 1000, 6000
_USABLE_SHARE = 0.75  # the rest is for garbage, and for the gaps between what stays
_PACKET_BYTES = 100  # around a payload: its topic, or settings that vary in length
# An ESP32's console, at 115,200 baud. Each short frame to it waits for a 10 ms tick and an answer.
_TO_BOARD_BYTES_A_SECOND = 4500
_FROM_BOARD_BYTES_A_SECOND = 8000
# Repeats can double this, and a board that is silent for 8 s is given up for lost.
_LONGEST_ROUND_SECONDS = 2.0
_MOST_SLOTS = 1 << 20


def too_large(provisioner: Provisioner, name: str, health: Health) -> Problem | None:
    scenario = provisioner.scenario
    limits = _limits(provisioner, name, health)
    if not limits or scenario.slots <= min(limits):
        return None
    in_memory, on_line = limits
    advice = _with_margin(min(limits))
    if in_memory <= on_line:
        cause = f"{scenario.slots} slots do not fit in the memory of {name}; at most {advice}"
        other = "emulate this board"
    else:
        cause = (
            f"{scenario.slots} slots are too many for the serial line of {name}; at most {advice}"
        )
        other = "give it fewer neighbours, or write `link: wifi`"
    fix = f"set horizon.slots to {advice} or fewer, use longer slots, or {other}"
    return Problem(cause, fix if advice else other, scenario.path, scenario.boards[name].line)


def advised_horizon(provisioner: Provisioner, name: str, health: Health) -> int | None:
    """None if the board has not said what it has."""
    limits = _limits(provisioner, name, health)
    return _with_margin(min(limits)) if limits else None


def _with_margin(slots: int) -> int:
    """Following the advice must not be refused, though free heap varies from boot to boot, and
    some vectors are a little longer than the horizon."""
    return max(slots - slots // 50 - 2, min(slots, 1))


@dataclass(frozen=True)
class _Footprint:
    """One board's sizes in bytes, first whatever the horizon and then for each slot."""

    fixed: int
    settings: int  # its configuration, less the series that vary
    vectors: float
    gossip: float
    report: float
    series: float  # in its configuration


def _limits(provisioner: Provisioner, name: str, health: Health) -> tuple[int, int] | None:
    """The most slots that fit the board's memory, and that its line can carry."""
    free, max_payload = health.heap_at_boot, health.max_payload
    if free is None or not max_payload:
        return None
    hears = provisioner.graph.hears
    own = _with_meter(_measure(provisioner, name), provisioner, name)
    neighbours = len(hears[name])
    busiest = max(hears[name], key=lambda other: len(hears[other]), default=name)
    heard = _measure(provisioner, busiest).gossip
    room = _USABLE_SHARE * free
    lookahead = LOOKAHEAD * provisioner.settings.rolling
    day = provisioner.held * (provisioner.period > provisioner.scenario.slots)  # held in any case

    def overflows(slots: int) -> bool:
        config = own.settings + own.series * max(slots + lookahead, day)
        message = heard * slots
        # From each neighbour: the message in use, and those of the rounds that it is ahead by.
        queued = message + max(3 * message, min(len(hears) * message, BACKLOG_BYTES))
        # On their way: all that the link queues, a report, and a configuration being unpacked.
        passing = max_payload / 2 + own.report * slots + 2 * config
        needed = own.vectors * slots + neighbours * (_NEIGHBOUR_BYTES + queued) + passing
        longest = max(config, message) + _PACKET_BYTES
        return longest > max_payload or own.fixed + needed > room

    def lags(slots: int) -> bool:
        incoming = neighbours * (heard * slots + _PACKET_BYTES)
        outgoing = (own.gossip + own.report / REPORT_EVERY) * slots + _PACKET_BYTES
        seconds = incoming / _TO_BOARD_BYTES_A_SECOND + outgoing / _FROM_BOARD_BYTES_A_SECOND
        return seconds > _LONGEST_ROUND_SECONDS

    hardware = provisioner.scenario.boards[name].hardware
    slow = hardware and hardware.is_esp32 and hardware.link == "usb"
    horizons = range(1, _MOST_SLOTS)
    in_memory = bisect_left(horizons, True, key=overflows)
    return in_memory, bisect_left(horizons, True, key=lags) if slow else _MOST_SLOTS


def _with_meter(plain: _Footprint, provisioner: Provisioner, name: str) -> _Footprint:
    """Counted rather than measured, since configuring a device would execute its driver."""
    scenario, rolling = provisioner.scenario, provisioner.settings.rolling
    board = scenario.boards[name]
    actual = {key for owner, key in scenario.actual if (owner or scenario.demand_board) == name}
    series = 4 * len(actual) * rolling
    if not (board.device or series):
        return plain
    fixed = _METER_BYTES + _READINGS_BYTES * rolling
    if device := board.device:
        fixed += _DEVICE_BYTES + _SENSORS_BYTES * bool(device.sensors)
        fixed += _GAUGE_BYTES * bool(board.storage)
        fixed += sum(_DRIVER_BYTES + len(file.source) // 2 for file in board.user_files)
        series += 4  # the demand that its meter does not see
    return replace(
        plain,
        fixed=plain.fixed + fixed,
        vectors=plain.vectors + series,
        series=plain.series + series,
    )


class _Scales(Link):
    """Notes the length of what an agent publishes."""

    connected = True
    max_payload = 1 << 30

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}

    def attach(self, *_: object) -> None: ...

    def subscribe(self, topic: str) -> None: ...

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        self.lengths[topic.rpartition("/")[2]] = len(payload)
        return True


def _measure(provisioner: Provisioner, name: str) -> _Footprint:
    if isinstance(provisioner.settings.method, UserFile):
        # What it needs shows only on the board, which says so if it has no room.
        provisioner = copy(provisioner)
        provisioner.settings = replace(provisioner.settings, method="dac", options={})
    scenario = provisioner.scenario
    board = scenario.boards[name]
    load = board.load + scenario.demand  # any board may have to stand in for unit r
    config = provisioner.config(board, load, Start.of(board), Orders(), 0)
    scales = _Scales()
    agent = Agent("fleet", topic_id(name), scales, system_clock())
    agent.on_message(topics.config("fleet", topic_id(name)), config)
    agent.step()
    slots = scenario.slots
    varying = sum(len(values) > 1 for values in wire.unpack_config(config)[1].values())
    parts = list(_reachable(agent))
    sizes = [
        memoryview(part).nbytes for part in parts if isinstance(part, array | bytes | bytearray)
    ]
    modules = {type(part).__module__ for part in parts} - _LOADED_AT_BOOT
    code = _MODULE_BYTES * sum(".dispatch." in name for name in modules)
    return _Footprint(
        fixed=_CONFIGURED_BYTES + code + _COMMITS_BYTES * provisioner.settings.rolling,
        vectors=sum(size for size in sizes if size >= slots) / slots,
        gossip=(scales.lengths[topics.GOSSIP] - wire.GOSSIP_HEADER_SIZE) / slots,
        report=(scales.lengths[topics.REPORT] - wire.REPORT_HEADER_SIZE) / slots,
        series=4 * max(varying, 1),  # a stream can vary its load
        settings=len(config) - 4 * varying * slots,
    )


def _reachable(root: object) -> Iterator[object]:
    """The data that `root` holds, however deeply."""
    seen: set[int] = set()
    waiting: list[Any] = [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        yield item
        waiting += gc.get_referents(item)
