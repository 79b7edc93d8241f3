from contextlib import ExitStack, suppress
from dataclasses import replace

import pytest

from gridgossip.broker import HostClient, Login
from gridgossip_broker.access import FleetAccess
from gridgossip_broker.cluster import RETAINED_STREAM, NatsCluster
from gridgossip_broker.process import ServerError
from rigs.brokers import Inbox
from rigs.links import until

ACCESS = FleetAccess("f", "a key for the cluster")


def lead(node, stream, leader):
    """Whether `leader` leads `stream`; if not, ask for that."""
    with suppress(ServerError):
        if node.ask_storage(f"STREAM.INFO.{stream}")["cluster"].get("leader") == leader:
            return True
        node.ask_storage(f"STREAM.LEADER.STEPDOWN.{stream}", {"placement": {"preferred": leader}})
    return False


def test_clients_and_retained_messages_survive_the_worst_node_to_lose():
    with NatsCluster(accounts=ACCESS.accounts([])) as cluster, ExitStack() as stack:

        def connect(*nodes):
            login = Login(tuple((node.host, node.port) for node in nodes)).as_account(ACCESS.host())
            inbox = Inbox()
            client = stack.enter_context(HostClient(login, "t", inbox))
            client.subscribe("gridgossip/f/#")
            until(client.flush)
            return client, inbox

        def everyone_hears_everyone(word):
            for index, (client, _) in enumerate(clients):
                client.publish(f"gridgossip/f/from/{index}", word)
            return all(
                inbox.latest.get(f"gridgossip/f/from/{index}") == word
                for _, inbox in clients
                for index in range(3)
            )

        nodes = cluster.nodes
        clients = [connect(*nodes[first:], *nodes[:first]) for first in range(3)]
        until(lambda: everyone_hears_everyone(b"before"))
        clients[0][0].publish("gridgossip/f/old", b"1", retain=True)
        assert clients[0][0].flush()

        # The worst loss: the node that stores retained messages, while another confirms them.
        lost = nodes[0]
        until(lambda: lead(lost, RETAINED_STREAM, "gridgossip-0"))
        until(lambda: lead(lost, "$MQTT_msgs", "gridgossip-1"))
        for kind in ("STREAM.LIST", f"CONSUMER.LIST.{RETAINED_STREAM}"):
            listing = lost.ask_storage(kind)
            groups = listing.get("streams") or listing["consumers"]
            assert all(len(group["cluster"]["replicas"]) == 2 for group in groups)
        lost.stop()

        clients[1][0].publish("gridgossip/f/new", b"2", retain=True)
        until(lambda: everyone_hears_everyone(b"after"))

        def serves_both(node):
            client, inbox = connect(lost, node)
            client.__exit__()  # Only a new subscription shows what is stored.
            return {"gridgossip/f/old", "gridgossip/f/new"} <= set(inbox.latest)

        until(lambda: all(serves_both(node) for node in nodes if node is not lost))


def test_a_cluster_that_does_not_form_says_which_step_failed_and_what_nats_said(monkeypatch):
    monkeypatch.setattr("gridgossip_broker.cluster.READY_SECONDS", 2)
    cluster = NatsCluster(accounts=ACCESS.accounts([]))
    cluster._account = replace(cluster._account, password="not the one that the nodes have")
    words = r"port \d+ takes no MQTT client; NATS: \[ERR\].*authentication error"
    with pytest.raises(ServerError, match=words), cluster:
        pass
