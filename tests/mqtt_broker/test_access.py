"""What each account may do, on both real brokers, with the configuration used beyond loopback."""

import json
from contextlib import ExitStack
from dataclasses import replace

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from gridgossip.broker import BrokerError, HostClient
from gridgossip.model.names import topic_id
from gridgossip_agent.protocol import topics
from gridgossip_broker.access import MAX_PACKET, FleetAccess
from gridgossip_broker.mosquitto import write_mosquitto
from gridgossip_broker.nats_config import nats_config
from rigs.brokers import KINDS, Inbox, Mosquitto, Nats
from rigs.links import until

# Names that would be levels or wildcards to MQTT or NATS, or a %c or %u to Mosquitto.
FLEET = topic_id("café/#")
ME = topic_id("roof.*/+ %u")
OTHER = ME + "2"
ACCESS = FleetAccess(FLEET, "one key for both of the fleets")
STRANGERS = FleetAccess(FLEET + "2", ACCESS.key)
ACCOUNTS = ACCESS.accounts([ME, OTHER]) + STRANGERS.accounts([ME])

BRANCH = ("gossip", "presence", "links", "report", "state", "commit")
DISCOVERY = "homeassistant/sensor/x/config"


def branch(board, kinds=BRANCH, fleet=FLEET):
    return {topics.board(fleet, board, kind) for kind in kinds}


def every_topic(fleet):
    orders = {topics.config(fleet, ME), topics.config(fleet, OTHER), topics.clock(fleet)}
    branches = branch(ME, fleet=fleet) | branch(OTHER, fleet=fleet)
    return orders | branches | {topics.manifest(fleet), topics.inputs(fleet)}


OURS = every_topic(FLEET) | {DISCOVERY}
THEIRS = every_topic(STRANGERS.fleet)
WILDCARDS = [
    "#",
    "gridgossip/#",
    "gridgossip/+/config/+",
    f"gridgossip/+/config/{ME}",
    f"gridgossip/{FLEET}/#",
    f"gridgossip/{FLEET}/+",
    f"gridgossip/{FLEET}/config/+",
    f"gridgossip/{FLEET}/config/#",
    f"gridgossip/{FLEET}/config/*",
    f"gridgossip/{FLEET}/config/>",
    f"gridgossip/{FLEET}/boards/#",
    f"gridgossip/{FLEET}/boards/+/+",
    f"gridgossip/{FLEET}/boards/{OTHER}/#",
    f"gridgossip/{FLEET}/boards/+/gossip",
    "$MQTT/#",
    "$SYS/#",
]
NEIGHBOURLY = ("gossip", "presence", "links")
PUBLIC = ("state", "commit", "presence")
MAY_READ = {
    "board": {topics.config(FLEET, ME), topics.clock(FLEET)}
    | branch(ME, (*NEIGHBOURLY, "commit"))
    | branch(OTHER, NEIGHBOURLY),
    "input": branch(ME, PUBLIC) | branch(OTHER, PUBLIC) | {DISCOVERY, topics.clock(FLEET)},
    "host": OURS,
}
MAY_PUBLISH = {"board": branch(ME), "input": {topics.inputs(FLEET)}, "host": OURS}
ROLES = {"board": ACCESS.board(ME), "input": ACCESS.input(), "host": ACCESS.host()}


@pytest.fixture(params=KINDS)
def broker(request, tmp_path):
    if request.param == "nats":
        started = Nats(ACCOUNTS)
    else:
        folder = tmp_path / "with space"
        write_mosquitto(folder, "127.0.0.1", 1883, ACCOUNTS)
        started = Mosquitto((folder / "mosquitto.conf").read_text())
    with started:
        yield started


@pytest.fixture
def connect(broker):
    with ExitStack() as stack:

        def connect(account, *filters):
            inbox = Inbox()
            client = stack.enter_context(HostClient(broker.login.as_account(account), "t", inbox))
            for topic_filter in filters:
                client.subscribe(topic_filter)
            assert client.flush()
            return client, inbox

        yield connect


def watch_both_fleets(connect):
    return [
        connect(ACCESS.host(), f"gridgossip/{FLEET}/#", "homeassistant/#"),
        connect(STRANGERS.host(), f"gridgossip/{STRANGERS.fleet}/#"),
    ]


def received(*clients):
    """What has arrived once the broker has answered a later request from each client."""
    assert all(client.flush() for client, _ in clients)
    return {topic for _, inbox in clients for topic in inbox.latest}


def plain_client(broker, account, will=None):
    """Returns None if the broker refuses it."""
    client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
    client.username_pw_set(account.username, account.password)
    if will:
        client.will_set(will, b"gone", retain=True)
    client.connect(broker.host, broker.port)
    while client.socket() and not client.is_connected():
        client.loop(0.1)
    return client if client.socket() else None


@pytest.mark.parametrize("retain", [False, True], ids=["live", "retained"])
@pytest.mark.parametrize("role", ROLES)
def test_an_account_reads_exactly_its_share(connect, role, retain):
    def publish_everything():
        for host, share in ((ACCESS.host(), OURS), (STRANGERS.host(), THEIRS)):
            client, _ = connect(host)
            for topic in share:
                client.publish(topic, b"secret", retain)
            assert client.flush()

    if retain:
        publish_everything()
    reader = connect(ROLES[role], *WILDCARDS, *OURS, *THEIRS)
    if not retain:
        publish_everything()
    until(lambda: received(reader) >= MAY_READ[role])
    assert received(reader) == MAY_READ[role]


@pytest.mark.parametrize("retain", [False, True], ids=["live", "retained"])
@pytest.mark.parametrize("role", ROLES)
def test_an_account_publishes_exactly_its_share(connect, role, retain):
    watchers = watch_both_fleets(connect)
    writer, _ = connect(ROLES[role])
    for topic in OURS | THEIRS:
        writer.publish(topic, b"forged", retain)
    assert writer.flush()
    assert received(*watchers) == MAY_PUBLISH[role]
    if retain:
        latecomers = watch_both_fleets(connect)
        until(lambda: received(*latecomers) >= MAY_PUBLISH[role])
        assert received(*latecomers) == MAY_PUBLISH[role]


def test_a_board_cannot_erase_a_retained_config(broker, connect):
    config = topics.config(FLEET, OTHER)
    with HostClient(broker.login.as_account(ACCESS.host()), "host") as host:
        host.publish(config, b"costs", retain=True)
    board, _ = connect(ACCESS.board(ME))
    board.publish(config, b"", retain=True)
    assert board.flush()
    connect(ACCESS.board(OTHER), config)[1].wait_for(config, b"costs")


def test_a_will_is_held_to_the_same_rights(broker, connect):
    watchers = watch_both_fleets(connect)
    own = topics.board(FLEET, ME, "presence")
    for will in (topics.board(FLEET, OTHER, "presence"), topics.config(FLEET, OTHER), own):
        if client := plain_client(broker, ACCESS.board(ME), will):
            client.socket().close()
    until(lambda: own in received(*watchers))
    latecomers = watch_both_fleets(connect)
    until(lambda: own in received(*latecomers))
    assert received(*watchers, *latecomers) == {own}


def test_only_a_known_account_with_its_own_password_gets_in(broker):
    mine = broker.login.as_account(ACCESS.board(ME))
    for login in (
        broker.login,
        replace(mine, password=None),
        replace(mine, password=ACCESS.board(OTHER).password),
        replace(mine, username=ACCESS.host().username),
        broker.login.as_account(ACCESS.board("unlisted")),
    ):
        with pytest.raises(BrokerError, match=r"refused .*\n.*broker_password") as refusal:
            HostClient(login, "t").__enter__()
        assert not any(account.password in str(refusal.value) for account in ACCOUNTS)


def test_an_oversized_payload_reaches_nobody(broker, connect):
    gossip = topics.board(FLEET, ME, "gossip")
    listener = connect(ACCESS.board(OTHER), gossip)
    sender = plain_client(broker, ACCESS.board(ME))
    sender.publish(gossip, bytes(MAX_PACKET + 1))
    until(lambda: sender.loop(0.01) and sender.socket() is None)
    assert received(listener) == set()


def test_passwords_are_stable_distinct_and_hidden():
    # Flashed boards hold these, so the derivation may never change.
    assert (
        FleetAccess("table", "k" * 16).board("roof").password == "57d57298afc595335ff032213fd58164"
    )
    assert len({account.password for account in ACCOUNTS}) == len(ACCOUNTS)
    assert ACCESS.key not in repr(ACCESS)
    assert all(account.password not in repr(account) for account in ACCOUNTS)


def test_a_board_named_like_a_role_is_only_a_board():
    accounts = ACCESS.accounts(["host", "input"])
    assert len({account.username for account in accounts}) == 4


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "some-name"])
def test_beyond_loopback_the_configuration_demands_accounts(host, tmp_path):
    settings = {"store": tmp_path, "operator_password": "x"}
    with pytest.raises(ValueError, match="must have accounts"):
        nats_config(host, 1883, None, **settings)
    exposed = json.loads(nats_config(host, 1883, ACCOUNTS, **settings))
    tested = json.loads(nats_config("127.0.0.1", 1883, ACCOUNTS, **settings))
    assert exposed == tested | {"mqtt": {"host": host, "port": 1883}}
    assert exposed["listen"].startswith("127.0.0.1:")
