"""An agent for testing links, on either runtime. It obeys what arrives on its config topic."""

import json
import sys

from gridgossip_agent import interfaces
from gridgossip_agent.protocol import topics


class Agent:
    device = None

    def __init__(self, fleet, name, link, clock, panel=None):
        self.state = interfaces.JOINING
        self._link = link
        self._panel = panel
        self._orders = topics.config(fleet, name)
        self._answers = topics.board(fleet, name, topics.REPORT)
        self._presence = topics.board(fleet, name, topics.PRESENCE)
        self._steps = 0
        self._unsent = []
        link.attach(self, self._presence, topics.OFFLINE)
        link.subscribe(self._orders)

    def on_connect(self):
        self.state = interfaces.SOLVING
        self._link.publish(self._presence, topics.ONLINE, True)

    def on_oversized(self, topic):
        self._answer(b"oversized " + topic.encode())

    def on_message(self, topic, payload):
        verb, _, rest = payload.partition(b" ")
        if topic != self._orders:
            self._answer(b"heard " + topic.encode())
        elif verb == b"echo":
            self._answer(rest)
        elif verb in (b"subscribe", b"unsubscribe"):
            for name in rest.decode().split():
                getattr(self._link, verb.decode())(name)
            self._answer(verb + b"d")
        elif verb == b"steps":
            self._answer(str(self._steps).encode())
        elif verb == b"modules":
            self._answer(json.dumps([list(sys.modules), sys.path]).encode())
        elif verb == b"health":
            self._answer(json.dumps(self._panel.health()).encode())
        elif verb == b"peek":
            self._answer(str(__import__("machine").mem32[int(rest)]).encode())
        elif verb == b"crash":
            raise ValueError("told to crash")

    def step(self):
        self._steps += 1
        # The link refuses a message until the broker has confirmed a long one before it.
        while self._unsent and self._link.publish(self._answers, self._unsent[0]):
            self._unsent.pop(0)
        if self._panel:
            self._panel.show(self.state, 0.5, 0.25)
        return 60_000

    def _answer(self, payload):
        self._unsent.append(payload)
