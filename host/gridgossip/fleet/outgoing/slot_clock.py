"""The host's slot clock. Real time waits for nobody; a sped-up day waits for the plan."""

from math import inf

from gridgossip_agent.protocol import wire

# While the host holds a slot open it says so this often, or the boards would move on by themselves.
_HOLD_SECONDS = 0.5
_LONGEST_HOLD_SECONDS = 60.0
# With no host, boards cannot wait for the plan, so they give each slot at least this long.
_SHORTEST_UNATTENDED_MS = 1000
_LONGEST_MS = (wire.COUNTER_LIMIT >> 2) - 1


class SlotClock:
    def __init__(self, slot_seconds: float, speed: float, now: float) -> None:
        self.slot = 0
        self.until: int | None = None  # a stream has supplied no further than this slot
        self.last_slot: int | None = None  # the run ends when the clock reaches it
        self._slot_seconds, self._speed = slot_seconds, speed
        self._elapsed = 0.0  # of the present slot, in the plan's time
        self._read_at = self._told_at = now
        self._overdue_since: float | None = None

    def set_speed(self, speed: float, now: float) -> None:
        """0 pauses."""
        self._catch_up(now)
        if speed != self._speed:
            self._speed, self._overdue_since = speed, None

    def jump_to(self, slot: int, now: float, elapsed: float = 0.0) -> None:
        self.slot, self._elapsed, self._read_at, self._overdue_since = slot, elapsed, now, None

    def position(self, now: float) -> tuple[float, float]:
        """The plan's seconds into the slot, and their pace if they wait for nobody, or else 0."""
        self._catch_up(now)
        return self._elapsed, 0.0 if self._stopped or self._speed > 1 else self._speed

    def tick(self, now: float, settled: bool, connected: bool = True) -> bool:
        """Returns whether there is something to tell the boards."""
        self._catch_up(now)
        if self._stopped or (self._speed < inf and self._elapsed < self._slot_seconds):
            return False
        if self._overdue_since is None or not connected:
            self._overdue_since = now
        if self._speed <= 1:
            passed, elapsed = divmod(self._elapsed, self._slot_seconds)  # many, after a sleep
            self.jump_to(min([self.slot + int(passed), *self._ends]), now, elapsed)
        elif (settled and connected) or now - self._overdue_since > _LONGEST_HOLD_SECONDS:
            self.jump_to(self.slot + 1, now)
        else:
            return now - self._told_at >= _HOLD_SECONDS
        return True

    def message(self, run: int, now: float, hold_at: int | None = None) -> bytes:
        """`hold_at` is the round that no board may do yet."""
        self._catch_up(now)
        self._told_at, slot_ms, left_ms = now, 0, 0
        if not self._stopped and self._speed < inf:
            slot_ms = max(round(1000 * self._slot_seconds / self._speed), _SHORTEST_UNATTENDED_MS)
            left_ms = round(1000 * max(self._slot_seconds - self._elapsed, 0) / self._speed)
        if slot_ms > _LONGEST_MS:
            slot_ms = left_ms = 0  # too long for a board's timer, so only the host keeps time
        message = {"run": run, "slot": self.slot, "slot_ms": slot_ms, "left_ms": left_ms}
        return wire.pack_json(message if hold_at is None else message | {"round": hold_at})

    @property
    def _ends(self) -> list[int]:
        return [slot for slot in (self.until, self.last_slot) if slot is not None]

    @property
    def _stopped(self) -> bool:
        return self._speed == 0 or any(self.slot >= end for end in self._ends)

    def _catch_up(self, now: float) -> None:
        if self._speed < inf and not self._stopped:
            self._elapsed += (now - self._read_at) * self._speed
            if self._speed > 1:  # time spent waiting for the plan is not owed to later slots
                self._elapsed = min(self._elapsed, self._slot_seconds)
        self._read_at = now
