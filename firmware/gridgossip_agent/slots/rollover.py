"""Moves the window on as slots pass, and commits the slots that the board ran.

A board that was off, cut off or frozen comes back to old news: a window that has passed, and
messages that were queued meanwhile. So it is in step again only once it has settled with the
others, or has kept running for a heartbeat. Until then it commits nothing and keeps no time.
"""

from gridgossip_agent import interfaces
from gridgossip_agent.slots.slot_timer import SlotTimer
from gridgossip_agent.slots.telemetry import RUNNING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.gossip.rounds import Rounds
    from gridgossip_agent.interfaces import Clock
    from gridgossip_agent.slots.telemetry import Telemetry


class Rollover:
    def __init__(self, clock: "Clock", telemetry: "Telemetry") -> None:
        self.timer = SlotTimer(clock)
        self._clock = clock
        self._telemetry = telemetry
        self._in_step = False
        self._stepped = False  # its outputs have shown the present window
        self._awake_at = self._running_since = clock.ticks_ms()

    def step(self, planner: "Planner", rounds: "Rounds", now: int) -> None:
        self._notice_freeze(planner, rounds, now)
        window = self.timer.slot(planner.config["run"], planner.window, now, self._in_step)
        if window > planner.window:
            self.advance(planner, rounds, window)
        rounds.hold_at = self.timer.hold_at

    def watch(self, state: str, planner: "Planner | None", now: int) -> None:
        """Call at the end of every step, with the state that the outputs show."""
        self._awake_at = now
        self._stepped = True
        if not (planner and state in RUNNING):
            self.fall_out()
        elif not self._in_step:
            running_ms = self._clock.ticks_diff(now, self._running_since)
            heartbeat_ms = planner.config["pacing"]["heartbeat_ms"]
            self._in_step = state == interfaces.SETTLED or running_ms >= heartbeat_ms

    def advance(self, planner: "Planner", rounds: "Rounds", window: int) -> None:
        """Plan from `window`. Of the slots that have passed, it can have run only the first."""
        now = self._clock.ticks_ms()
        self._notice_freeze(planner, rounds, now)
        if not self._stepped:
            self.fall_out()
        if self._in_step:
            self._telemetry.commit(planner, rounds.settled)
        planner.move_to(window, self._in_step)
        rounds.restart()
        self._stepped = False
        self._telemetry.plan_changed()

    def fall_out(self) -> None:
        self._in_step = False
        self._running_since = self._clock.ticks_ms()

    def _notice_freeze(self, planner: "Planner", rounds: "Rounds", now: int) -> None:
        """Has it been silent for so long that the others may have given it up?"""
        pacing = planner.config["pacing"]
        silent_ms = self._clock.ticks_diff(now, self._awake_at)
        if not 0 <= silent_ms < pacing["patience_ms"] - pacing["heartbeat_ms"]:
            self._awake_at = now
            self.fall_out()
            rounds.reconnected()
            rounds.wake()
