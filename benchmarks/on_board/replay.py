"""Runs on the Pico: feeds the real agent the messages that it got in a simulation, and times it."""

import gc
import json
import struct
import time
from array import array

from gridgossip_agent.agent import Agent
from gridgossip_agent.board.pins import PinPanel
from gridgossip_agent.interfaces import Link
from gridgossip_agent.system_clock import system_clock

# Stands in for the start-up code and the link, so that collections come as often as in a real run.
BALLAST = [bytearray(1000) for _ in range(12)]


class SilentLink(Link):
    connected, max_payload = True, 8192

    def attach(self, agent: Agent, will_topic: str, will_payload: bytes) -> None:
        pass

    def subscribe(self, topic: str) -> None:
        pass

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        return True


def multiply_add_us() -> float:
    a, x, y = (array("f", range(100)) for _ in range(3))
    began = time.ticks_us()
    for _ in range(50):
        for i in range(100):
            y[i] = a[i] * x[i] + y[i]
    return time.ticks_diff(time.ticks_us(), began) / 5000


def replay() -> "dict[str, float]":
    clock = system_clock()
    with open("messages", "rb") as messages:
        fleet, name, topics = json.loads(messages.readline())
        agent = Agent(fleet, name, SilentLink(), clock, PinPanel({"led": "LED"}, clock))
        gc.collect()
        gc.threshold(gc.mem_free() // 3)  # as `boot` does
        began = None
        while header := messages.read(4):
            topic, size = struct.unpack("<HH", header)
            agent.on_message(topics[topic], messages.read(size))
            agent.step()
            if began is None and agent.rounds:
                gc.collect()
                began = time.ticks_us()
    took = time.ticks_diff(time.ticks_us(), began)
    return {"rounds": agent.rounds.done, "round_ms": took / 1000 / agent.rounds.done}


print(json.dumps(dict(replay(), multiply_add_us=multiply_add_us())))
