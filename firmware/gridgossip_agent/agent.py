"""The agent: routes each message to the part that it is for, and gives every part its turn.

It never blocks and does no I/O of its own. The loop around it pumps the link and calls `step`.
"""

from gridgossip_agent import interfaces
from gridgossip_agent.gossip.neighbours import read_row
from gridgossip_agent.protocol import topics, wire
from gridgossip_agent.slots.assignment import Assignment
from gridgossip_agent.slots.rollover import Rollover
from gridgossip_agent.slots.telemetry import RUNNING, Telemetry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.bench.device import Device
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.gossip.neighbours import Neighbour
    from gridgossip_agent.gossip.rounds import Rounds

_PANEL_MS = 50  # how often pins are read and written
_IDLE_MS = 250
# How a configuration that parses, but makes no sense, shows itself: at once, or rounds later.
_UNUSABLE = (LookupError, TypeError, ValueError, ArithmeticError, AttributeError, RuntimeError)


class Agent:
    def __init__(
        self,
        fleet: str,
        name: str,
        link: interfaces.Link,
        clock: interfaces.Clock,
        panel: "interfaces.Panel | None" = None,
    ) -> None:
        self._link = link
        self._clock = clock
        self._panel = panel or interfaces.Panel()
        self.device: Device | None = None
        self._lights = None
        if panel and panel.wired:
            from gridgossip_agent.bench.knob_and_lights import KnobAndLights

            self._lights = KnobAndLights(panel)
        self._config_topic = topics.config(fleet, name)
        self._clock_topic = topics.clock(fleet)
        self._receipt_topic = topics.board(fleet, name, topics.RECEIPT)
        self._commit_topic = topics.board(fleet, name, topics.COMMIT)
        self.telemetry = Telemetry(fleet, name, link, clock, self._panel)
        self._rollover = Rollover(clock, self.telemetry)
        self._assignment = Assignment(fleet, name, link, clock, self.telemetry, self._rollover)
        self.state = interfaces.JOINING
        link.attach(self, topics.board(fleet, name, topics.PRESENCE), topics.OFFLINE)
        link.subscribe(self._config_topic)
        link.subscribe(self._clock_topic)
        link.subscribe(self._commit_topic)  # the broker remembers what a reboot has wiped

    @property
    def planner(self) -> "Planner | None":
        return self._assignment.planner

    @property
    def rounds(self) -> "Rounds | None":
        return self._assignment.rounds

    def use_device(self) -> "Device":
        """Whoever ends the agent must then call the device's `stop`."""
        from gridgossip_agent.bench.device import Device

        self.device = Device(self._clock, self._rollover.timer, self.telemetry)
        return self.device

    def on_connect(self) -> None:
        self.telemetry.reconnected()
        if self.rounds:
            self.rounds.reconnected()

    def on_oversized(self, topic: str) -> None:
        self.telemetry.count_dropped(wire.OVERSIZED)
        if topic == self._config_topic:
            self._assignment.refuse("its configuration is too long for it")

    def on_message(self, topic: str, payload: bytes) -> None:
        assignment = self._assignment
        rounds = assignment.rounds
        route = rounds.neighbourhood.by_topic.get(topic) if rounds else None
        try:
            if route and route[0] == topics.GOSSIP:
                self._on_gossip(route[1], payload)
            elif not payload:  # a retained message is being cleared
                if topic == self._config_topic:
                    assignment.refuse("")
            elif rounds and route:
                self._on_news(rounds, route[0], route[1], payload)
            elif topic == self._config_topic:
                rounds = route = None  # a board has no room for the old fleet beside a new one
                assignment.take(*wire.unpack_config(payload))
            elif topic == self._clock_topic:
                self._rollover.timer.set(payload)
            elif topic == self._commit_topic:
                self._link.unsubscribe(topic)
                self.telemetry.use_commits().recall(payload)
                assignment.catch_up()
        except wire.Rejected as rejection:
            self.telemetry.count_dropped(rejection.args[0])
        except _UNUSABLE as error:
            assignment.give_up(error)

    def _on_gossip(self, neighbour: "Neighbour", payload: bytes) -> None:
        planner, rounds = self._assignment.planner, self._assignment.rounds
        if not (planner and rounds):
            return
        lost = bool(planner.config["drop"]) and _random_byte() < planner.config["drop"]
        if rounds.least_ms >= topics.RECEIPTS_FROM_MS:
            receipt = bytes([lost]) + payload[: wire.GOSSIP_HEADER_SIZE]
            self._link.publish(self._receipt_topic, receipt + str(neighbour.index).encode())
        if lost:
            return
        repeat, counts, epoch, window, number, values, rungs = wire.unpack_gossip(payload)
        if epoch != planner.config["epoch"]:
            raise wire.Rejected(wire.OUT_OF_DATE)
        if not planner.method.accepts(len(values), rungs):
            raise wire.Rejected(wire.MALFORMED)
        if window < planner.window:
            raise wire.Rejected(wire.OUT_OF_DATE)
        rounds.mark(neighbour, True)  # only by a message that can be used
        if window > planner.window:
            self._rollover.advance(planner, rounds, window)
        rounds.accept(neighbour, repeat, counts, number, values, rungs)

    def _on_news(self, rounds: "Rounds", kind: str, neighbour: "Neighbour", payload: bytes) -> None:
        if kind == topics.PRESENCE:
            if payload == topics.OFFLINE:  # only its gossip brings a board back
                rounds.mark(neighbour, False)
            return
        message = wire.unpack_json(payload)
        if self.planner and message.get("epoch") == self.planner.config["epoch"]:
            row = read_row(message.get("hears"))
            if row != neighbour.hears:
                neighbour.hears = row
                if not neighbour.present:
                    rounds.rewire()

    def step(self) -> int:
        """Do at most one round. Returns the milliseconds until there may be more to do."""
        try:
            return self._step()
        except _UNUSABLE as error:
            if not self.planner:
                raise
            self._assignment.give_up(error)
            return 0

    def _step(self) -> int:
        assignment, telemetry, lights = self._assignment, self.telemetry, self._lights
        planner, rounds = assignment.planner, assignment.rounds
        now = self._clock.ticks_ms()
        wait = _IDLE_MS
        off = self._panel.switched_off() or bool(planner and planner.config["off"])
        if planner and rounds:
            self._rollover.step(planner, rounds, now)
            if lights:
                lights.read(planner, rounds)
            if self.device or "device" in planner.config:
                (self.device or self.use_device()).read(planner, rounds, off, now)
        out = off or self._is_broken()
        if self._link.connected:
            if telemetry.announce(not out, planner) and rounds:
                rounds.reconnected()
                rounds.wake()
            telemetry.send_commits()
            if planner and rounds and not out:
                wait = self._gossip(planner, rounds, now)
        if self.device:
            wait = min(wait, _PANEL_MS)
            self.device.drive(planner, self._link.connected and not out)
        self.state = state = self._state(off, rounds)
        if planner and state not in RUNNING:
            planner.unit.applied = None
        self._rollover.watch(state, planner, now)
        if lights:
            lights.show(state, planner if state in RUNNING else None)
        telemetry.show_state(state, planner, rounds, now)
        return min(wait, _PANEL_MS if lights else _IDLE_MS)

    def _gossip(self, planner: "Planner", rounds: "Rounds", now: int) -> int:
        telemetry = self.telemetry
        telemetry.watch_bypasses(planner, rounds)
        done = rounds.done
        wait = rounds.step(now)
        if rounds.done != done:
            telemetry.count_round(planner, rounds, now)
        if telemetry.report_due:
            telemetry.send_report(planner, rounds)
        return wait

    def _is_broken(self) -> bool:
        return self._assignment.refused or bool(self.device and self.device.fault)

    def _state(self, off: bool, rounds: "Rounds | None") -> str:
        if off:
            return interfaces.OFFLINE
        if self._is_broken() or (rounds and not self._link.connected):
            return interfaces.FAULT
        if rounds:
            return interfaces.SETTLED if rounds.settled else interfaces.SOLVING
        return interfaces.JOINING


def _random_byte() -> int:
    import random

    return random.getrandbits(8)
