"""Any number of agents in one loop, each with its own connection to the broker.

The host sends one JSON order per line on standard input, which keeps passwords out of the
process's arguments:

    {"do": "start", "fleet": ID, "name": ID, "broker": {...}, "max_payload": BYTES}
    {"do": "stop", "name": ID}    say goodbye and leave
    {"do": "kill", "name": ID}    drop the connection
    {"do": "install", "name": MODULE, "path": PATH, "source": TEXT}    see `user_code.py`

The process prints `ENDED ID` when an agent has gone, after its traceback if it crashed. It exits
when its input closes, so it cannot outlive the host.
"""

import json
import sys

from gridgossip_agent.emulated import ENDED, REASON
from gridgossip_agent.emulated.console import console
from gridgossip_agent.links.mqtt import MqttLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

if sys.implementation.name == "micropython":
    from gridgossip_agent.emulated import on_micropython as runtime
else:
    from gridgossip_agent.emulated import on_cpython as runtime  # type: ignore[no-redef]

_IDLE_MS = 1000


class _Member:
    """One agent. It is also its stream's poller, so that a socket leads back to its agent."""

    def __init__(self, order: "dict[str, Any]", process: "Process") -> None:
        self.name: str = order["name"]
        self.due = process.clock.ticks_ms()
        self.reason = "starting"
        self.agent: Any = None
        self._waiter = process.waiter
        stream = runtime.Stream(order["broker"], self)
        self.link = MqttLink(stream, process.clock, order["fleet"], self.name, order["max_payload"])

    def close(self, goodbye: bool = True) -> None:
        if device := getattr(self.agent, "device", None):
            console.speaker = self.name
            device.stop()
        self.link.close(goodbye)

    def register(self, socket: "Any", _events: int) -> None:
        self._waiter.watch(socket, self)

    def unregister(self, socket: "Any") -> None:
        self._waiter.forget(socket)


class Process:
    def __init__(self, make_agent: "Any") -> None:
        self.clock = runtime.make_clock()
        self.waiter = runtime.Waiter()
        self._make_agent = make_agent
        self._panel = runtime.heap_panel(self.clock)
        self._members: dict[str, _Member] = {}
        self._busy: set[_Member] = set()  # those that want a turn at once
        self._alarm = self.clock.ticks_ms()  # none of the others is due before this

    def run(self) -> None:
        clock = self.clock
        while True:
            wait_ms = 0 if self._busy else max(0, clock.ticks_diff(self._alarm, clock.ticks_ms()))
            readable, lines = self.waiter.wait(wait_ms)
            for line in lines:
                if not line:
                    for member in self._members.values():
                        member.close()
                    return
                self._obey(json.loads(line))
            ready, self._busy = self._busy, set()
            ready.update(readable)
            now = clock.ticks_ms()
            if clock.ticks_diff(self._alarm, now) <= 0:
                self._add_due(ready, now)
            for member in ready:
                if self._members.get(member.name) is member:
                    self._turn(member)

    def _add_due(self, ready: "set[_Member]", now: int) -> None:
        soonest = _IDLE_MS
        for member in self._members.values():
            wait_ms = self.clock.ticks_diff(member.due, now)
            if wait_ms <= 0:
                ready.add(member)
            elif wait_ms < soonest:
                soonest = wait_ms
        self._alarm = self.clock.ticks_add(now, soonest)

    def _turn(self, member: _Member) -> None:
        console.speaker = member.name
        try:
            wait_ms = member.link.turn()
        except Exception as error:
            self._crashed(member, error)
            return
        clock = self.clock
        member.due = clock.ticks_add(clock.ticks_ms(), wait_ms)
        if wait_ms <= 0:
            self._busy.add(member)
        elif clock.ticks_diff(member.due, self._alarm) < 0:
            self._alarm = member.due
        if member.reason != member.link.reason:
            member.reason = member.link.reason
            print(REASON, member.name, member.reason)

    def _obey(self, order: "dict[str, Any]") -> None:
        name = order["name"]
        if order["do"] == "start":
            member = self._members[name] = _Member(order, self)
            self._busy.add(member)
            try:
                member.agent = self._make_agent(
                    order["fleet"], name, member.link, self.clock, self._panel
                )
            except Exception as error:
                self._crashed(member, error)
        elif order["do"] == "install":
            from gridgossip_agent import user_code
            from gridgossip_agent.emulated import machine

            sys.modules["machine"] = machine
            user_code.GIVEN["print"] = console.print
            user_code.SOURCES[name] = order["path"], order["source"]
        elif name in self._members:
            self._end(self._members[name], goodbye=order["do"] == "stop")

    def _crashed(self, member: _Member, error: Exception) -> None:
        runtime.print_exception(error)
        self._end(member, goodbye=False)

    def _end(self, member: _Member, goodbye: bool) -> None:
        del self._members[member.name]
        member.close(goodbye)
        print(ENDED, member.name)
