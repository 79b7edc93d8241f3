"""Run by MicroPython: rounds and reports on a heap that has room, but no block above a given size.

    in_fragments.py CONFIGURATION_FILE BLOCK_BYTES

The battery of the tabletop hears its own gossip back, as if from its two neighbours.
"""

import gc
import sys

from gridgossip_agent.agent import Agent
from gridgossip_agent.links.mqtt import BOARD_MAX_PAYLOAD, MqttLink
from gridgossip_agent.links.stream import Stream
from gridgossip_agent.protocol import topics
from gridgossip_agent.system_clock import system_clock

ROUNDS = 11


class Broker(Stream):
    """Lets anyone in, and takes all that it is sent."""

    answer = b"\x20\x02\x00\x00"

    def open(self):
        pass

    def ready(self):
        return True

    def readinto(self, buffer):
        count = len(self.answer)
        buffer[:count] = self.answer
        self.answer = b""
        return count

    def write(self, data):
        return len(data)


class Mirror(MqttLink):
    gossip = None
    reports = 0

    def _ping(self):
        self._stream.answer += b"\xd0\x00"
        return super()._ping()

    def publish_parts(self, topic, parts, retain=False):
        taken = super().publish_parts(topic, parts, retain)
        if topic.endswith(topics.GOSSIP):
            self.gossip = b"".join([bytes(part) for part in parts])
        elif topic.endswith(topics.REPORT):
            self.reports += taken
        return taken


def break_up_the_heap(size):
    """Fill it with blocks, and free every other one."""
    gc.collect()
    blocks = [None] * (gc.mem_free() // size + 100)
    try:
        for index in range(len(blocks)):
            blocks[index] = bytearray(size)
    except MemoryError:
        for index in range(0, len(blocks), 2):
            blocks[index] = None
    return blocks


clock = system_clock()
link = Mirror(Broker(), clock, "tabletop", "battery", BOARD_MAX_PAYLOAD)
agent = Agent("tabletop", "battery", link, clock)
with open(sys.argv[1], "rb") as file:
    agent.on_message(topics.config("tabletop", "battery"), file.read())
kept = break_up_the_heap(int(sys.argv[2]))
while agent.rounds.done < ROUNDS:
    for _ in range(6):
        link.turn()
    for neighbour in ("roof", "diesel"):
        agent.on_message(topics.board("tabletop", neighbour, topics.GOSSIP), link.gossip)
print(link.reports, len(link.gossip))
