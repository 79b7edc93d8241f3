"""What the agent needs from the world. A board, a process and the simulator each supply these."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Listener(Protocol):
        """The agent, as its link sees it."""

        def on_connect(self) -> None: ...
        def on_message(self, topic: str, payload: bytes) -> None: ...
        def on_oversized(self, topic: str) -> None: ...
        def step(self) -> int: ...

    class Guard(Protocol):
        """A board's watchdog, as a link that has to block sees it."""

        def feed(self) -> None: ...
        def release(self) -> bool: ...


# What a board is doing, for its LED and its state topic.
JOINING = "joining"  # no broker or no configuration yet
SOLVING = "solving"
SETTLED = "settled"
OFFLINE = "offline"  # taken out with its button
FAULT = "fault"  # cut off from the fleet, or it refused its configuration


class SetupError(Exception):
    """The board was flashed with something that it cannot use. A restart would not help."""


class Clock:
    """Milliseconds that may wrap around, with the names of MicroPython's `time` functions."""

    def ticks_ms(self) -> int:
        raise NotImplementedError

    def ticks_add(self, ticks: int, delta: int) -> int:
        raise NotImplementedError

    def ticks_diff(self, later: int, earlier: int) -> int:
        raise NotImplementedError


class Link:
    """A connection to the broker that mends itself. No method blocks, or raises for a fault."""

    connected = False
    max_payload = 0  # longer messages are discarded unread, and `agent.on_oversized` is called

    def attach(self, agent: "Listener", will_topic: str, will_payload: bytes) -> None:
        """Deliver to `agent.on_message(topic, payload)`, and call `agent.on_connect()` after
        every connection. The will is retained."""
        raise NotImplementedError

    def subscribe(self, topic: str) -> None:
        """Listen to a topic, now and after every reconnection."""
        raise NotImplementedError

    def unsubscribe(self, topic: str) -> None:
        raise NotImplementedError

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """Send at QoS 0. False means dropped: there is no connection, or too much is queued."""
        raise NotImplementedError

    def publish_parts(self, topic: str, parts: "tuple[Any, ...]", retain: bool = False) -> bool:
        """As `publish`, for buffers that a board has no room to join in one block."""
        return self.publish(topic, b"".join([bytes(part) for part in parts]), retain)


class Panel:
    """A board's LED, outputs, knob and button. This base is a board with nothing wired."""

    wired = True  # False for a panel that only reports health, so that nobody polls its pins
    strip: "Any" = None  # a `board.strip.Strip`, which reads the plan for itself
    relay: "Any" = None  # a `machine.Pin`, high while an on/off unit runs

    def show(self, state: str, generation: float, charge: float) -> None:
        """Called at every step. Both levels are fractions of the unit's range, from 0 to 1."""

    def knob(self) -> "float | None":
        """The knob's position from 0 to 1, which changes only when someone turns it."""
        return None

    def switched_off(self) -> bool:
        """Whether the button has taken the unit out. Each press toggles this."""
        return False

    def health(self) -> "dict[str, object]":
        """Facts for the state topic: `heap_free`, `heap_used` and `reset_cause` where known."""
        return {}
