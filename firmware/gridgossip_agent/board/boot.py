"""What a board does from power-on: read its identity, wire up the agent, and run it for good."""

import gc
import sys
import time

import machine

from gridgossip_agent import VERSION
from gridgossip_agent.board.watchdog import Watchdog
from gridgossip_agent.interfaces import SetupError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.agent import Agent
    from gridgossip_agent.board.pins import PinPanel
    from gridgossip_agent.interfaces import Clock
    from gridgossip_agent.links.mqtt import MqttLink
    from gridgossip_agent.links.stream import Stream

GRACE_MS = 5000  # before the watchdog is armed, unless the board has a driver or connects sooner
RESTART_MS = 5000  # after a crash: time to read it, and to get in with mpremote
PANEL_MS = 40  # the longest sleep, for the LED and the knob
# Nothing on the heap ever moves, and what outlives a collection lies wherever there was room. So
# collect long before the heap is full: then that stays at one end, and the other stays whole.
_GARBAGE_SHARE = 3  # one part in so many of the heap that is free
_START_UP_GARBAGE = 4096


def main(path: str = "") -> None:
    """Ctrl-C passes through, and leaves the outputs off and the watchdog disarmed."""
    board = Board()
    try:
        try:
            board.run(_read_identity(path))
        finally:
            board.make_safe()
    except SetupError as error:
        _say(f"cannot start: {error}; run `gridgossip flash`")
    except Exception as error:
        sys.print_exception(error)
        _say(f"crashed: {error!r}; restarting")
        time.sleep_ms(RESTART_MS)
        machine.reset()


def _read_identity(path: str) -> "dict[str, Any]":
    """Its module is needed once, so it is then left to the collector."""
    from gridgossip_agent.board import identity

    del sys.modules[identity.__name__]
    delattr(sys.modules["gridgossip_agent.board"], "identity")
    return identity.load(path or identity.PATH)


def _say(text: str) -> None:
    print("gridgossip:", text)


class Board:
    """The parts around the agent."""

    def __init__(self) -> None:
        self._clock: Clock = time  # type: ignore[assignment]  # it has the same functions
        self._watchdog = Watchdog()
        self.panel: PinPanel | None = None
        self.link: MqttLink | None = None
        self.agent: Agent | None = None

    def assemble(self, who: "dict[str, Any]") -> "tuple[Stream, MqttLink]":
        """Modules are imported here, so that one that is missing or too large counts as a crash."""
        gc.threshold(_START_UP_GARBAGE)
        stream = self.make_stream(who)  # first, so that the radio has taken its memory
        free = gc.mem_free
        if who["link"] == "wifi" and sys.platform == "esp32":
            from gridgossip_agent.board import esp32_heap

            free = esp32_heap.free
        from gridgossip_agent.agent import Agent
        from gridgossip_agent.board.pins import PinPanel
        from gridgossip_agent.links.mqtt import BOARD_MAX_PAYLOAD, MqttLink

        def measure_heap() -> int:
            """The panel calls this after each of its own collections, about once a second."""
            room = free()
            gc.threshold(room // _GARBAGE_SHARE)
            return room

        fleet, name = who["fleet"], who["name"]
        self.panel = PinPanel(who["pins"], self._clock, measure_heap)
        self.link = MqttLink(stream, self._clock, fleet, name, BOARD_MAX_PAYLOAD)
        gc.collect()
        self.agent = Agent(fleet, name, self.link, self._clock, self.panel)
        return stream, self.link

    def make_stream(self, who: "dict[str, Any]") -> "Stream":
        if who["link"] == "usb":
            from gridgossip_agent.links.tunnel import TunnelStream

            return TunnelStream(who["fleet"], who["name"], self._clock)
        from gridgossip_agent.links.wifi import WifiStream

        return WifiStream(who["wifi"], who["broker"], self._clock, self._watchdog)

    def run(self, who: "dict[str, Any]") -> None:
        _say(f"{who['name']} of {who['fleet']}, agent {VERSION}, over {who['link']}")
        stream, link = self.assemble(who)
        driver = who.get("driver")
        who.clear()  # the parts have taken what they need, and the caller would keep the rest
        if driver and self.agent:  # at once: what it drives may have outlasted a reset
            self._watchdog.feed()  # first, since a driver may hang from its first line
            self.agent.use_device().start(driver)
        clock = self._clock
        started = clock.ticks_ms()
        guarded = driver
        reason = link.reason
        while True:
            if guarded or link.connected or clock.ticks_diff(clock.ticks_ms(), started) > GRACE_MS:
                guarded = True
                self._watchdog.feed()
            wait_ms = link.turn()
            if link.reason != reason:
                reason = link.reason
                _say(reason or "connected to " + stream.place)
            if wait_ms:
                stream.wait(min(wait_ms, PANEL_MS))

    def make_safe(self) -> None:
        device = self.agent and self.agent.device
        try:
            if device:
                try:
                    device.stop()
                except KeyboardInterrupt:  # it tends to come twice
                    device.stop()
        finally:
            if self.panel:
                self.panel.close()
            self._watchdog.release()
            if self.link:
                self.link.close(goodbye=False)  # the broker sends the will
