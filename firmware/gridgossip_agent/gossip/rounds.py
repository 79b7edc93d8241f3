"""Pacing: when a board does a round, repeats itself, gives up on a neighbour or goes quiet.

Rounds run in lock-step, because stale messages slow the dynamics far more than waiting does. A
board does round n once each neighbour has sent round n or a later one. While it waits it repeats
its last message, less and less often, which both mends losses and shows that it is alive.

`calm` counts the rounds for which this board, and all that it has heard of, had a small residual.
A calm board stops, unless a neighbour is ahead. So the fleet is quiet only when all of it is calm
at the same round, and one disturbed board wakes the rest. Two looser counts travel the same way:

    steady   the present slot adds up and stands still, roughly: the outputs may follow it
    rough    so does the whole plan, well enough for an on/off unit to judge by
"""

from gridgossip_agent.gossip.neighbours import Neighbourhood, read_row
from gridgossip_agent.protocol import topics, wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.gossip.neighbours import Neighbour
    from gridgossip_agent.interfaces import Clock, Link
    from gridgossip_agent.protocol.numbers import Vector
    from gridgossip_agent.protocol.wire import Counts

_FIRST_REPEAT_MS = 40
# After a message has been lost, a late one is taken for lost too, for this many rounds.
_LOSS_MEMORY = 32
# Where flows dwarf the load, float32's own noise can exceed the tolerance. So in a long solve the
# tolerance grows by as much again in this many rounds, twice over. The host still checks the plan.
_LENIENCE = 250
_NOISE_AT_THE_CAP = 8  # times as fast, where an outage has made prices large numbers
_ROUGHLY = 3e-3
_LONGEST_COUNT = 0xFFFF  # each travels in 16 bits


class Rounds:
    def __init__(
        self, fleet: str, name: str, planner: "Planner", link: "Link", clock: "Clock"
    ) -> None:
        config, pacing = planner.config, planner.config["pacing"]
        self._planner, self._method, self._link, self._clock = planner, planner.method, link, clock
        self._topic, self._epoch = topics.board(fleet, name, topics.GOSSIP), config["epoch"]
        self._tolerance = float(pacing["tolerance"])
        self._calm_enough = min(wire.counter(pacing["calm"]), _LONGEST_COUNT)
        self._steady_within = float(pacing["steady_within"])
        self._steady_enough = wire.counter(pacing["steady"])
        self._lead = wire.counter(pacing["lead"])  # how far ahead a neighbour can be in lock-step
        self._backlog = wire.counter(pacing["backlog"])
        self._heartbeat_ms = wire.counter(pacing["heartbeat_ms"])
        self._patience_ms = wire.counter(pacing["patience_ms"])
        self._limit = wire.counter(pacing["limit"])  # if not 0, run exactly this many rounds
        self.neighbourhood = Neighbourhood(fleet, name, read_row(config["hears"]), link)
        self.number = 0  # of the round to do next, counted from the start of the window
        self.done = 0  # rounds done since this configuration arrived
        self.calm = self.steady = self.rough = 0
        self._age = 0  # rounds since it last settled
        self.residual = 1.0
        self.least_ms = 0  # slows the rounds down, for an audience
        self.hold_at: int | None = None  # or stops short of this round
        self.body: bytes | None = None  # None until this round's message has been sent
        self._rungs = 0
        self._round_at = self._sent_at = clock.ticks_ms()
        self._repeat_ms = _FIRST_REPEAT_MS
        # A running mean of the time between rounds, times 8. Until it is known, assume a real
        # board's millisecond a slot: early repeats would overflow a Pico W's 16 unread segments.
        self._period_ms = 8 * config["slots"]
        self._lossy = 0

    @property
    def settled(self) -> bool:
        return self.calm >= self._calm_enough

    @property
    def finished(self) -> bool:
        return 0 < self._limit <= self.number

    def wake(self) -> None:
        """The problem has changed, so nothing is agreed. The outputs hold until it is again."""
        self.calm = self.steady = self.rough = 0

    def rewire(self) -> None:
        self.neighbourhood.rewire(self._clock.ticks_ms())
        self._method.relink(self.neighbourhood.heard)
        self.wake()

    def reconnected(self) -> None:
        """Silence while this board was cut off says nothing about its neighbours."""
        now = self._clock.ticks_ms()
        for neighbour in self.neighbourhood.heard:
            neighbour.heard_at = now
        self._repeat_ms = _FIRST_REPEAT_MS

    def restart(self) -> None:
        """A new window has begun. Its rounds count from zero."""
        for _, neighbour in self.neighbourhood.by_topic.values():
            neighbour.inbox.clear()
        self.number, self.body = 0, None
        self.wake()

    def mark(self, neighbour: "Neighbour", present: bool) -> None:
        neighbour.heard_at = self._clock.ticks_ms()
        if neighbour.present != present:
            neighbour.present = present
            neighbour.inbox.clear()
            self.rewire()

    def accept(
        self,
        neighbour: "Neighbour",
        repeat: int,
        counts: "Counts",
        number: int,
        values: "Vector",
        rungs: bytes,
    ) -> None:
        """Queue a message of this configuration and window."""
        inbox = neighbour.inbox
        if number < self.number or number in inbox:
            if repeat:
                return
            raise wire.Rejected(wire.DUPLICATE if number in inbox else wire.OUT_OF_DATE)
        if repeat:
            self._lossy = _LOSS_MEMORY
        if number > self.number + self._lead:
            self._catch_up(number, values)
        inbox[number] = (counts, values, rungs)
        if len(inbox) > self._backlog:
            del inbox[min(inbox)]

    def _catch_up(self, number: int, values: "Vector") -> None:
        """The fleet has gone on without this board, which rebooted or was cut off."""
        if not self.done:
            self._method.adopt(values)
        self.number, self.body = number, None
        self.wake()
        for _, neighbour in self.neighbourhood.by_topic.values():
            neighbour.forget_before(number)

    def step(self, now: int) -> int:
        """Do a round if one is due. Returns the milliseconds until there may be more to do."""
        if self.body is None:
            self._send(now)
        since, pause = self._clock.ticks_diff, self._heartbeat_ms
        if self._can_go_on():
            pause = self.least_ms - max(since(now, self._round_at), 0)
            if pause <= 0:
                self._do_round(now)
                return 0 if self._can_go_on() else self._repeat_ms
        for neighbour in self.neighbourhood.heard:
            if since(now, neighbour.heard_at) > self._patience_ms:
                self.mark(neighbour, False)
                return 0
        if since(now, self._sent_at) >= self._repeat_ms:
            self._send(now)
        return min(pause, self._repeat_ms - since(now, self._sent_at))

    def _can_go_on(self) -> bool:
        if self.hold_at is not None and self.number >= self.hold_at:
            return False
        wanted = self.calm < self._calm_enough
        for neighbour in self.neighbourhood.heard:
            if not neighbour.inbox:
                return False
            wanted = wanted or max(neighbour.inbox) > self.number
        return self.number < self._limit if self._limit else wanted

    def _do_round(self, now: int) -> None:
        heard, unit = self.neighbourhood.heard, self._planner.unit
        calm, steady, rough = self.calm, self.steady, self.rough
        for neighbour in heard:
            if self.number not in neighbour.inbox:
                self._lossy = _LOSS_MEMORY
            its = neighbour.take(self.number)
            calm, steady, rough = min(calm, its[0]), min(steady, its[1]), min(rough, its[2])
        before = unit.injection[0]
        self.residual = residual = self._method.step(heard)
        self.rough = min(rough + 1, _LONGEST_COUNT) if residual <= _ROUGHLY else 0
        if self._planner.on_off and self._planner.on_off.after_round(self.rough):
            self.rough = 0
        self._age = min(self._age + 1, 2 * _LENIENCE)
        lenience = self._age / _LENIENCE
        if residual <= _ROUGHLY and 2 * max(unit.price) > unit.price_cap:
            lenience *= _NOISE_AT_THE_CAP
        is_calm = residual <= self._tolerance * (1 + lenience)
        # A swing passes through zero in the mismatch and in the move by turns, never in both.
        unrest = max(min(residual, self._method.mismatch_now), abs(unit.injection[0] - before))
        is_steady = unrest < self._steady_within
        if self._planner.is_tentative:
            is_calm = is_steady = False
        was_steady = self.steady == self._steady_enough
        self.calm = min(calm + 1, self._calm_enough) if is_calm else 0
        self.steady = min(steady + 1, self._steady_enough) if is_steady else 0
        if self.settled or (self.steady == self._steady_enough and not was_steady):
            unit.agree()
        if self.settled:
            self._age = 0
            self._planner.rest()
        self.number += 1
        self.done = self.done % (wire.COUNTER_LIMIT - 1) + 1
        self._time_round(now)
        self.body = None
        self._send(now)

    def _time_round(self, now: int) -> None:
        took = min(max(self._clock.ticks_diff(now, self._round_at), 0), self._heartbeat_ms)
        period = self._period_ms >> 3
        if self.number == 1:
            took = period  # the fleet was idle, not slow
        elif self._lossy:
            # Time spent waiting for a repeat must not put the next repeat off much further.
            self._lossy -= 1
            took = min(took, period + 1)
        self._period_ms += took - period
        self._round_at = now

    def _send(self, now: int) -> None:
        repeat = self.body is not None
        if self.body is None:
            self.body = self._method.message()
            self._rungs = self._method.rungs
            period = self._period_ms >> 3
            wait = self.least_ms + (period + 2 if self._lossy else _FIRST_REPEAT_MS + 3 * period)
        else:
            wait = self._repeat_ms + (self._repeat_ms >> 1)
        self._sent_at, self._repeat_ms = now, min(wait, self._heartbeat_ms)
        window, body = self._planner.window, self.body
        counts = self.calm, self.steady, self.rough
        payload = wire.pack_gossip(
            repeat, counts, self._epoch, window, self.number, body, self._rungs
        )
        self._link.publish(self._topic, payload)
