"""What a board tells the host and the world, and when. None of it feeds back into the dispatch."""

import struct
from binascii import crc32

from gridgossip_agent import VERSION, interfaces
from gridgossip_agent.protocol import topics, wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.gossip.rounds import Rounds
    from gridgossip_agent.interfaces import Clock, Link, Panel
    from gridgossip_agent.slots.commits import Commits

_UNCHANGED_STATE_MS = 10000
_UNCONFIGURED_STATE_MS = 250

RUNNING = (interfaces.SOLVING, interfaces.SETTLED)  # the states in which the outputs are on


class Telemetry:
    """Whatever is due stays due until the link has taken it."""

    def __init__(self, fleet: str, name: str, link: "Link", clock: "Clock", panel: "Panel") -> None:
        self._branch = topics.board(fleet, name, "")
        self._link = link
        self._clock = clock
        self._panel = panel
        self._heap_at_boot = panel.health().get("heap_free")
        self.commits: Commits | None = None
        self._busy_ms = self._timed_rounds = 0
        self.note = ""
        self._state = interfaces.JOINING
        self._state_at = clock.ticks_ms()
        self._state_ms = 0  # the least time between two state messages
        self._lost: list[str] = []  # the boards bypassed when the host was last told
        self._commits_due = self._state_due = self.report_due = False
        self.announced: bool | None = None  # the presence that the broker has been told
        self.dropped: dict[str, int] = {}

    def reconnected(self) -> None:
        """The broker may have restarted and lost what was retained, so say everything again."""
        self.announced = None
        self._commits_due = self._state_due = self.report_due = True
        self._state_ms = 0

    def plan_changed(self) -> None:
        self._state_due = self.report_due = True

    def set_note(self, note: str) -> None:
        self.note = note
        self._state_due = True

    def count_dropped(self, reason: str) -> None:
        self.dropped[reason] = self.dropped.get(reason, 0) + 1

    def count_round(self, planner: "Planner", rounds: "Rounds", began: int) -> None:
        if self._timed_rounds == 256:
            self._busy_ms >>= 1
            self._timed_rounds >>= 1
        self._busy_ms += self._clock.ticks_diff(self._clock.ticks_ms(), began)
        self._timed_rounds += 1
        self._state_due = True
        # All boards report at the same rounds, so the host can put a whole plan together.
        pacing = planner.config["pacing"]
        every = 1 if rounds.least_ms else pacing["report_every"]
        stops = rounds.finished if pacing["limit"] else rounds.settled
        if stops or rounds.number % every == 0:
            self.report_due = True

    def watch_bypasses(self, planner: "Planner", rounds: "Rounds") -> None:
        """A change is reported at once, so that the host can tell in which round it came."""
        if rounds.neighbourhood.lost != self._lost:
            self._lost = rounds.neighbourhood.lost
            self._state_due = True
            self.send_report(planner, rounds)

    def announce(self, present: bool, planner: "Planner | None") -> bool:
        """Tell the neighbours whether this board is there. Returns whether that is news."""
        if present == self.announced:
            return False
        told = self._publish(topics.PRESENCE, topics.ONLINE if present else topics.OFFLINE)
        if planner:
            links = {"epoch": planner.config["epoch"], "hears": planner.config["hears"]}
            told = self._publish(topics.LINKS, wire.pack_json(links)) and told
        self.announced = present if told else None
        return True

    def send_report(self, planner: "Planner", rounds: "Rounds") -> None:
        unit, config = planner.unit, planner.config
        stored, previous = planner.starting_point()
        nothing = bytes(4 * len(unit.load))
        header = struct.pack(
            wire.REPORT_HEADER,
            wire.PROTOCOL,
            int(rounds.settled),
            int(previous is not None),
            0,
            config["epoch"],
            config["revision"],
            planner.window,
            rounds.number,
            rounds.done,
            rounds.residual,
            stored,
            previous or 0.0,
            -1.0 if planner.knob is None else planner.knob,
            crc32(rounds.body or b""),
        )
        generation = unit.source.output if unit.source else nothing
        storage = unit.battery.power if unit.battery else nothing
        # In parts, since a board may have no free block as long as the whole.
        row_prices = b"" if planner.balance is unit else planner.balance.price
        measured = planner.actuals.for_report() if planner.actuals else b""
        modes = planner.on_off.for_report() if planner.on_off else b""
        parts = (
            header,
            generation,
            storage,
            unit.price,
            unit.unserved,
            row_prices,
            measured,
            modes,
        )
        self.report_due = not self._link.publish_parts(self._branch + topics.REPORT, parts)

    def show_state(
        self, state: str, planner: "Planner | None", rounds: "Rounds | None", now: int
    ) -> None:
        """Call at every step. A board that stops running says so at once."""
        if state != self._state:
            self._state = state
            self._state_due = True
            if state not in RUNNING:
                self._state_ms = 0
        interval = self._state_ms if self._state_due else _UNCHANGED_STATE_MS
        if self._link.connected and not 0 <= self._clock.ticks_diff(now, self._state_at) < interval:
            lost = rounds.neighbourhood.lost if rounds else []
            self._state_due = not self._send_state(state, planner, lost)
            self._state_at = now
            self._state_ms = (
                planner.config["pacing"]["state_ms"] if planner else _UNCONFIGURED_STATE_MS
            )

    def _send_state(self, state: str, planner: "Planner | None", lost: "list[str]") -> bool:
        message: dict[str, Any] = {
            "state": state,
            "note": self.note,
            "agent": VERSION,
            "protocol": wire.PROTOCOL,
            "dropped": self.dropped,
            "bypassing": lost,
            "max_payload": self._link.max_payload,
            "heap_at_boot": self._heap_at_boot,
            "round_ms": self._busy_ms / self._timed_rounds if self._timed_rounds else None,
        }
        message.update(self._panel.health())
        if planner:
            generation, storage, _, _, unserved, price = planner.first_step()
            battery = planner.unit.battery
            message.update(
                {
                    "slot": planner.window,
                    "setpoint": generation - storage,
                    "generation": generation,
                    "storage": storage,
                    "unserved": unserved,
                    "price": price,
                    "soc": 100 * float(battery.fullness()) if battery else None,
                }
            )
            if planner.on_off:
                message["running"] = planner.on_off.unit.running
            if planner.actuals:
                message["measured"] = planner.actuals.record(planner)
        return self._publish(topics.STATE, wire.pack_json(message))

    def use_commits(self) -> "Commits":
        if not self.commits:  # a run for one plan makes none, and pays no heap for them
            from gridgossip_agent.slots.commits import Commits

            self.commits = Commits()
        return self.commits

    def commit(self, planner: "Planner", settled: bool) -> None:
        self.use_commits().add(planner, settled)
        self._commits_due = True

    def send_commits(self) -> None:
        if self._commits_due and self.commits and self.commits.rows:
            self._commits_due = not self._publish(topics.COMMIT, self.commits.message())

    def _publish(self, kind: str, payload: bytes) -> bool:
        return self._link.publish(self._branch + kind, payload, True)
