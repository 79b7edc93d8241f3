"""The doctor's hands on a board. This file is sent to the raw REPL; it is never stored."""

import gc

import machine  # type: ignore[import-not-found]

gc.collect()
# What this file and the flasher's take, which a run would have free.
DOCTORS_HEAP = gc.mem_alloc() - globals()["BARE_HEAP"]  # type: ignore[attr-defined]

from gridgossip_agent.board import boot, identity  # noqa: E402
from gridgossip_agent.board.pins import PinPanel  # noqa: E402
from gridgossip_agent.interfaces import Link, SetupError  # noqa: E402
from gridgossip_agent.links.mqtt import BOARD_MAX_PAYLOAD, MqttLink  # noqa: E402
from gridgossip_agent.protocol import topics  # noqa: E402
from gridgossip_agent.system_clock import system_clock  # noqa: E402

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PINGS = 5
who = identity.load()
clock = system_clock()


def read_pins() -> "dict[str, Any]":
    try:
        panel = PinPanel(who["pins"], clock)
    except SetupError as error:
        return {"error": str(error)}
    panel.close()
    button = who["pins"].get("button")
    return {"knob": panel.knob(), "pressed": button is not None and not machine.Pin(button).value()}


def heap_at_boot() -> "tuple[int, int]":
    """The free heap and the longest message, with all in place that a start-up allocates."""
    board = boot.Board()
    _, link = board.assemble(who)
    assert board.panel
    free: Any = board.panel.health()["heap_free"]
    board.panel.close()
    return free + DOCTORS_HEAP, link.max_payload


class Loop(Link):
    """Carries messages between agents on this board, and keeps the last of each for the host."""

    connected = True
    max_payload = BOARD_MAX_PAYLOAD

    def __init__(self) -> None:
        self.agents: list[Any] = []
        self.waiting: list[tuple[str, bytes]] = []
        self.kept: dict[str, bytes] = {}
        self.wanted: list[str] = []

    def attach(self, agent: "Any", will_topic: str, will_payload: bytes) -> None:
        self.agents.append(agent)

    def subscribe(self, topic: str) -> None:
        pass  # an agent ignores what is not for it

    unsubscribe = subscribe

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        if topic in self.wanted:
            self.kept[topic] = payload
        elif topic.endswith(topics.GOSSIP):
            self.waiting.append((topic, payload))
        return True

    def publish_parts(self, topic: str, parts: "Any", retain: bool = False) -> bool:
        unread = topic.endswith(topics.REPORT) and topic not in self.wanted
        return unread or super().publish_parts(topic, parts, retain)


def solve(
    fleet: str, names: "list[str]", mail: "list[tuple[str, bytes]]", wanted: "list[str]"
) -> "dict[str, bytes]":
    """Give agents their mail, run them until they stop, and return the last on `wanted` topics."""
    from gridgossip_agent.agent import Agent

    loop = Loop()
    loop.wanted = wanted
    loop.waiting = mail
    for name in names:
        Agent(fleet, name, loop, clock)
    while True:
        while loop.waiting:
            message = loop.waiting.pop(0)
            for agent in loop.agents:
                agent.on_message(*message)
        for agent in loop.agents:
            agent.step()
        print(".")  # a sign of life
        solving = [agent.rounds for agent in loop.agents if agent.rounds]
        if all(rounds.finished for rounds in solving):
            break
    for agent in loop.agents:
        agent.on_connect()  # so that it says everything once more
        agent.step()
    return loop.kept


class Probe(MqttLink):
    """A link that is its own idle agent, and notes why its attempts fail."""

    def __init__(self) -> None:
        stream = boot.Board().make_stream(who)
        super().__init__(stream, clock, who["fleet"], who["name"], 256)
        self.wifi_fault = ""
        self.broker_faults: list[str] = []
        presence = topics.board(who["fleet"], who["name"], topics.PRESENCE)
        self.attach(self, presence, topics.OFFLINE)  # type: ignore[arg-type]

    def on_connect(self) -> None:
        pass

    def run(self) -> "dict[str, Any]":
        attempts = 2 * len(who["broker"]["servers"]) if who["link"] == "wifi" else 2
        while not (self.connected or self.wifi_fault or len(self.broker_faults) >= attempts):
            self._look()
        trips: list[int] = []
        while self.connected and len(trips) < PINGS:
            began = clock.ticks_ms()
            self._ping()
            while self._pings:
                self._look()
            trips.append(clock.ticks_diff(clock.ticks_ms(), began))
        found = {
            "trips_ms": trips if self.connected else [],
            "wifi_fault": self.wifi_fault,
            "broker_faults": self.broker_faults,
        }
        if who["link"] == "wifi" and not self.wifi_fault:
            network = __import__("network")
            radio = network.WLAN(network.STA_IF)
            if radio.isconnected():
                found["rssi"] = radio.status("rssi")
            else:
                found["wifi_fault"] = "it joined, and was thrown off again"
        self.close()
        return found

    def _look(self) -> None:
        self.flush()
        self._stream.wait(10)
        self.pump()

    def _fail(self, cause: object) -> None:
        super()._fail(cause)
        print(".")
        # The place would give away the network's name.
        if not self._stream.place.startswith("Wi-Fi"):
            self.broker_faults.append(self.reason)
        elif not str(cause).startswith(("joining", "lost")):
            self.wifi_fault = str(cause)


def reach_broker() -> "dict[str, Any]":
    return Probe().run()
