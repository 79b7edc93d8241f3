"""Which slot it is. The host sets the pace, and a board keeps it up while the host is away."""

from gridgossip_agent.protocol import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.interfaces import Clock

# A board lets the host go first by up to this long, so that its own crystal never leads the fleet.
_GRACE_MS = 2000


class SlotTimer:
    def __init__(self, clock: "Clock") -> None:
        self._clock = clock
        self._run = self._slot = self.slot_ms = 0
        self._due_at = 0
        self._last = b""
        self.hold_at: int | None = None  # the round that no board may do yet, for an audience

    def set(self, payload: bytes) -> None:
        """Take the host's clock message. A `slot_ms` of 0 holds the present slot."""
        message = wire.unpack_json(payload)
        run, slot, slot_ms, left_ms = [
            wire.counter(message.get(key)) for key in ("run", "slot", "slot_ms", "left_ms")
        ]
        if max(slot_ms, left_ms) >= wire.COUNTER_LIMIT >> 2:
            raise wire.Rejected(wire.MALFORMED)
        self.hold_at = wire.counter(message["round"]) if "round" in message else None
        if left_ms and payload == self._last:
            return  # a retained copy, whose `left_ms` is no longer true
        self._last = payload
        if run != self._run or slot >= self._slot:
            self._slot = slot
            self._wait(left_ms + _GRACE_MS)
        elif slot_ms != self.slot_ms:
            self._wait(slot_ms)
        self._run, self.slot_ms = run, slot_ms

    def slot(self, run: int, window: int, now: int, may_lead: bool) -> int:
        """The slot that a board of this run should be in, given that it has reached `window`.

        One that has been away may not lead: the host may have held a slot open meanwhile.
        """
        if run != self._run:
            return window
        if window > self._slot:  # a neighbour's timer ran out first
            self._slot = window
            self._wait(self.slot_ms)
        elif may_lead and self.slot_ms:
            passed = self._clock.ticks_diff(now, self._due_at) // self.slot_ms + 1
            if passed > 0:
                self._slot += passed
                # Counted from when it was due, so that a late look never adds up to drift.
                late_ms = self._clock.ticks_diff(now, self._due_at) % self.slot_ms
                self._due_at = self._clock.ticks_add(now, self.slot_ms - late_ms)
        return self._slot

    def _wait(self, milliseconds: int) -> None:
        self._due_at = self._clock.ticks_add(self._clock.ticks_ms(), milliseconds)
