"""Several NATS servers on this computer that act as one broker."""

import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gridgossip_broker.access import Account
from gridgossip_broker.addresses import LOOPBACK, free_ports, local_address
from gridgossip_broker.nats import NatsServer
from gridgossip_broker.nats_config import ClusterSeat
from gridgossip_broker.process import ServerError

SIZES = (3, 5)  # A majority must be left, and NATS keeps at most five copies.
READY_SECONDS = 90
RETAINED_STREAM = "$MQTT_rmsgs"


class NatsCluster:
    """Nodes take MQTT clients on `first_port` and up, or on free ports if that is 0."""

    def __init__(
        self,
        size: int = 3,
        host: str = LOOPBACK,
        first_port: int = 0,
        accounts: Sequence[Account] | None = None,
    ) -> None:
        routes = tuple(free_ports(size))
        password = secrets.token_hex(16)
        self._account = accounts[0] if accounts else None
        self.nodes = [
            NatsServer(
                host,
                first_port and first_port + index,
                accounts,
                seat=ClusterSeat(index, routes),
                operator_password=password,
            )
            for index in range(size)
        ]

    def __enter__(self) -> Self:
        """Returns once every node takes clients."""
        with ExitStack() as stack:
            for node in self.nodes:
                stack.enter_context(node)
            for node in self.nodes:
                node.wait_for_leader()
                refusal = f"the node on port {node.port} takes no MQTT client"
                _retry_until(partial(self._takes_clients, node), refusal, node)
            uncopied = "its retained messages were not copied to every node"
            _retry_until(self._replicate_retained_feeds, uncopied, self.nodes[0])
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _takes_clients(self, node: NatsServer) -> bool:
        """A node sets up its MQTT storage for its first client, which needs the cluster whole."""
        client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        if self._account:
            client.username_pw_set(self._account.username, self._account.password)
        deadline = time.monotonic() + 10
        with suppress(OSError):
            client.connect(local_address(node.host), node.port)
            while client.socket() and not client.is_connected() and time.monotonic() < deadline:
                client.loop(0.1)
        accepted = client.is_connected()
        client.disconnect()
        return accepted

    def _replicate_retained_feeds(self) -> bool:
        """Copy to every node the feeds through which the nodes learn of retained messages.

        NATS puts each feed on one node, chosen at random. If that node is lost, the node that it
        fed keeps running, but never serves a retained message that is published afterwards.
        """
        ask, copies = self.nodes[0].ask_storage, len(self.nodes)
        feeds = ask(f"CONSUMER.LIST.{RETAINED_STREAM}")["consumers"] or []
        for feed in feeds:
            if feed["config"].get("num_replicas") != copies:
                config = feed["config"] | {"num_replicas": copies}
                change = {"stream_name": RETAINED_STREAM, "config": config, "action": "update"}
                ask(f"CONSUMER.CREATE.{RETAINED_STREAM}.{feed['name']}", change)
        return len(feeds) >= copies and all(
            _in_step(feed.get("cluster", {}), copies) for feed in feeds
        )


def _in_step(group: dict[str, Any], copies: int) -> bool:
    """`desired` is there while NATS is still changing the group's members."""
    followers = sum(follower["current"] for follower in group.get("replicas", []))
    return "desired" not in group and followers == copies - 1


def _retry_until(succeeds: Callable[[], bool], failure: str, node: NatsServer) -> None:
    deadline = time.monotonic() + READY_SECONDS
    refusal = ""
    while time.monotonic() < deadline:
        try:
            if succeeds():
                return
        except ServerError as error:
            refusal = str(error)
        time.sleep(0.1)
    detail = refusal or node.last_complaint
    raise ServerError(f"the cluster did not form: {failure}" + (detail and f"; NATS: {detail}"))
