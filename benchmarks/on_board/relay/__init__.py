"""The baseline for rounds per second: a ring of clients that only pass messages, in lock-step."""

from gridgossip_agent.protocol import topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SIZE, ROUNDS = 10, 3000


class Agent:
    def __init__(self, fleet: str, name: str, link: "Any", *_: object) -> None:
        self._link, self._rounds = link, 0
        self._mine = topics.board(fleet, name, topics.GOSSIP)
        self._report = topics.board(fleet, name, topics.REPORT)
        link.attach(self, topics.board(fleet, name, topics.PRESENCE), topics.OFFLINE)
        link.subscribe(topics.board(fleet, str((int(name) + 1) % SIZE), topics.GOSSIP))
        link.subscribe(topics.clock(fleet))

    def on_connect(self) -> None:
        self._link.publish(self._report, b"ready")

    def on_message(self, topic: str, payload: bytes) -> None:
        self._rounds += 1
        if self._rounds <= ROUNDS:
            self._link.publish(self._mine, bytes(64))
        else:
            self._link.publish(self._report, b"done")

    def step(self) -> int:
        return 1000
