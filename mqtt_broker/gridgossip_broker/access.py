"""Who may publish and read what. Both brokers' configurations are written from this one table."""

import hmac
from collections.abc import Iterable
from dataclasses import dataclass, field

from gridgossip_agent.protocol import topics

# The broker drops a client that sends a larger packet. A board has its own, much lower, limit.
MAX_PACKET = 1024 * 1024
MAX_PAYLOAD = 1_000_000  # leaves room for the topic and the broker's own headers

HOME_ASSISTANT = "homeassistant/#"


@dataclass(frozen=True)
class Account:
    """`publish` and `read` are MQTT topic filters. Whatever they do not match is refused."""

    username: str
    password: str = field(repr=False)
    publish: tuple[str, ...]
    read: tuple[str, ...]


@dataclass(frozen=True)
class FleetAccess:
    """The accounts of one fleet. `fleet` and board arguments are ids, which hold no dots.

    Passwords are derived from `key`, so a board's stays the same from flashing to every later
    run, and reveals nothing about any other.
    """

    fleet: str
    key: str = field(repr=False)
    input_password: str | None = field(default=None, repr=False)

    def host(self) -> Account:
        everything = (topics.root(self.fleet) + "/#", HOME_ASSISTANT)
        return self._account("host", everything, everything)

    def board(self, board: str) -> Account:
        own_branch = topics.board(self.fleet, board, "#")
        orders = (topics.config(self.fleet, board), topics.clock(self.fleet))
        own_commits = topics.board(self.fleet, board, topics.COMMIT)
        read = (*orders, own_commits, *self._of_any_board(topics.NEIGHBOURLY))
        return self._account(f"board.{board}", (own_branch,), read)

    def input(self) -> Account:
        """For `gridgossip stream`, sensors and Home Assistant."""
        public = self._of_any_board((topics.STATE, topics.COMMIT, topics.PRESENCE))
        read = (*public, topics.clock(self.fleet), HOME_ASSISTANT)
        return self._account("input", (topics.inputs(self.fleet),), read, self.input_password)

    def accounts(self, boards: Iterable[str]) -> list[Account]:
        return [self.host(), self.input(), *map(self.board, boards)]

    def _of_any_board(self, kinds: Iterable[str]) -> tuple[str, ...]:
        return tuple(topics.board(self.fleet, "+", kind) for kind in kinds)

    def _account(
        self,
        role: str,
        publish: tuple[str, ...],
        read: tuple[str, ...],
        password: str | None = None,
    ) -> Account:
        username = f"{self.fleet}.{role}"
        derived = hmac.digest(self.key.encode(), username.encode(), "sha256")[:16].hex()
        return Account(username, password or derived, publish, read)
