import logging
import socket
import threading
from dataclasses import replace

import pytest
import trustme

from gridgossip.broker import BrokerError, HostClient, Login
from gridgossip.broker.failures import explain
from gridgossip.broker.nagle import typical_stall
from gridgossip.broker.options import parse_broker
from gridgossip.broker.retained import SeenTopics
from gridgossip.errors import InputError
from gridgossip_broker.access import MAX_PAYLOAD
from gridgossip_broker.addresses import free_ports
from rigs.brokers import KINDS, Inbox, Mosquitto, start_broker
from rigs.links import until


@pytest.fixture(params=KINDS)
def broker(request):
    with start_broker(request.param) as started:
        yield started


def stored(login, topic_filter, count):
    inbox = Inbox()
    with HostClient(login, "reader", inbox) as reader:
        reader.subscribe(topic_filter)
        until(lambda: len(inbox.latest) >= count)
    return inbox.latest


def test_a_burst_of_retained_messages_survives_an_immediate_exit(broker):
    burst = {f"config/{index}": b"%d" % index * 500 for index in range(1000)}
    with HostClient(broker.login, "host") as host:
        for topic, payload in burst.items():
            host.publish(topic, payload, retain=True)
    assert stored(broker.login, "config/+", len(burst)) == burst


def test_a_subscriber_that_races_a_retained_message_still_gets_it(broker):
    inbox = Inbox()
    with HostClient(broker.login, "a") as writer, HostClient(broker.login, "b", inbox) as reader:
        for index in range(300):
            writer.publish(f"race/{index}", b"x", retain=True)
            reader.subscribe(f"race/{index}")
            assert reader.flush()
        until(lambda: len(inbox.latest) == 300)


def test_the_repeat_of_a_retained_message_is_the_newest(broker):
    inbox = Inbox()
    with HostClient(broker.login, "host", inbox) as host:
        host.subscribe("clock")
        host.publish("clock", b"old", retain=True)
        assert host.flush()
        host.publish("clock", b"new", retain=True)
        until(lambda: inbox.messages.count(("clock", b"new")) == 2)
    payloads = [payload for _, payload in inbox.messages]
    assert payloads[payloads.index(b"new") :] == [b"new", b"new"]


def test_a_second_subscription_brings_only_what_was_missed():
    seen = SeenTopics()
    assert seen.is_news("a", b"1", stored=True)
    assert not seen.is_news("a", b"1", stored=True)
    assert seen.is_news("a", b"2", stored=True)
    assert seen.is_news("a", b"3", stored=False)
    assert seen.is_news("a", b"3", stored=False)
    assert not seen.is_news("a", b"2", stored=True)


def test_the_largest_payload_passes_and_a_larger_one_is_refused(broker):
    with HostClient(broker.login, "host") as host:
        host.publish("manifest", bytes(MAX_PAYLOAD), retain=True)
        with pytest.raises(InputError, match="1,000,001 bytes"):
            host.publish("manifest", bytes(MAX_PAYLOAD + 1))
    assert stored(broker.login, "manifest", 1) == {"manifest": bytes(MAX_PAYLOAD)}


def test_it_carries_on_through_a_restart(broker):
    inbox, connections = Inbox(), []
    with HostClient(broker.login, "host", inbox, lambda: connections.append(1)) as host:
        host.subscribe("news/#")
        host.publish("news/before", b"1", retain=True)
        until(lambda: len(inbox.messages) == 2)
        broker.stop()
        until(lambda: not host.connected)
        assert not host.flush()
        host.publish("news/stale", b"dropped")
        host.publish("news/meanwhile", b"2", retain=True)
        broker.start()
        inbox.wait_for("news/meanwhile")
        assert stored(broker.login, "news/#", 1) == {"news/meanwhile": b"2"}
    assert "news/stale" not in inbox.latest
    assert len(connections) == 2


def test_it_moves_through_the_servers():
    with start_broker() as first, start_broker() as second:
        dead = ("127.0.0.1", *free_ports(1))
        login = Login((dead, *first.login.servers, *second.login.servers))
        with HostClient(login, "host") as host:
            first.stop()
            host.publish("moved", b"yes", retain=True)
            assert stored(second.login, "moved", 1) == {"moved": b"yes"}


def test_callbacks_may_use_the_client_and_may_fail(broker, caplog):
    inbox = Inbox()

    def on_message(topic, payload):
        inbox(topic, payload)
        if topic == "ping":
            host.publish("pong", payload)
            inbox("flushed", host.flush())
            raise ValueError("a bug in the callback")

    host = HostClient(broker.login, "host", on_message, lambda: host.publish("ping", "é"))
    host.subscribe("+")
    with host:
        inbox.wait_for("pong", "é".encode())
    assert inbox.latest["flushed"] is False
    assert "a bug in the callback" in caplog.text


def test_a_message_that_the_broker_will_never_take_is_reported(caplog):
    with (
        Mosquitto("allow_anonymous true\nmax_packet_size 200") as strict,
        HostClient(strict.login, "host") as host,
        caplog.at_level(logging.WARNING),
    ):
        host.publish("config", bytes(300), retain=True)
        until(lambda: "300 bytes for config: check its size limit" in caplog.text)


@pytest.mark.parametrize("topic", ["", "a/#/b", "a+", "a/b#", "a\0"])
def test_a_malformed_topic_is_refused_in_the_callers_thread(topic):
    client = HostClient(Login((("127.0.0.1", 1),)), "unopened")
    with pytest.raises(InputError, match="not an MQTT topic"):
        client.subscribe(topic)
    with pytest.raises(InputError, match="not an MQTT topic"):
        client.publish(topic, b"")


def test_a_closed_port_is_named():
    (port,) = free_ports(1)
    with pytest.raises(BrokerError, match=f"nothing is listening at 127.0.0.1:{port}\n  fix: "):
        HostClient(Login((("127.0.0.1", port),)), "host").__enter__()


@pytest.mark.parametrize("answer", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\x20\x02\x00\x63"])
def test_a_server_that_is_no_broker_is_named(answer):
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def answer_once():
            with listener.accept()[0] as connection:
                connection.recv(1024)
                connection.sendall(answer)

        threading.Thread(target=answer_once, daemon=True).start()
        with pytest.raises(BrokerError, match=r"not answer in plain MQTT|not taking clients"):
            HostClient(Login((listener.getsockname(),)), "host").__enter__()


@pytest.mark.parametrize(
    ("error", "words"), [(socket.gaierror(), "spelling"), (TimeoutError(), "firewall")]
)
def test_network_faults_name_their_fix(error, words):
    server = ("broker.invalid", 1883)
    assert words in explain(error, Login((server,)), server).fix


def test_nagle_is_detected_where_it_is_on():
    with Mosquitto("allow_anonymous true") as slow, HostClient(slow.login, "host") as host:
        assert "set_tcp_nodelay true" in host.nagle_warning("probe")


def test_nagle_is_not_reported_for_our_own_configurations(broker):
    with HostClient(broker.login, "host") as host:
        until(lambda: host.nagle_warning("probe") is None)


def test_distance_and_a_busy_machine_are_not_taken_for_nagle():
    assert typical_stall([0.080] * 8, [0.081] * 8) is None
    assert typical_stall([0.001] * 8, [0.001, 0.09, 0.05, 0.002, 0.2, 0.001, 0.06, 0.04]) is None
    assert typical_stall([0.080] * 8, [0.081] + [0.120] * 7) == pytest.approx(0.040)


class TestTls:
    @pytest.fixture
    def serve(self, tmp_path):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")

        def serve(name):
            bundle = tmp_path / "server.pem"
            authority.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(bundle)
            return Mosquitto(f"allow_anonymous true\ncertfile {bundle}\nkeyfile {bundle}")

        return serve

    def test_messages_pass_with_the_right_authority(self, serve):
        with serve("127.0.0.1") as secure:
            login = parse_broker(f"mqtts://127.0.0.1:{secure.port}", "ca.pem")
            messages = {f"t/{index}": bytes(index * 3000 + 1) for index in range(50)}
            with HostClient(login, "host") as host:
                for topic, payload in messages.items():
                    host.publish(topic, payload, retain=True)
            assert stored(login, "t/+", 50) == messages

    def test_another_authority_is_refused(self, serve, tmp_path):
        trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
        with serve("127.0.0.1") as secure:
            for ca_file in (None, tmp_path / "other.pem"):
                with pytest.raises(BrokerError, match=r"not trusted.*\n.*--ca-file"):
                    HostClient(replace(secure.login, tls=True, ca_file=ca_file), "h").__enter__()

    def test_a_certificate_for_another_name_is_refused(self, serve):
        with serve("broker.invalid") as secure, pytest.raises(BrokerError, match="mismatch"):
            HostClient(parse_broker(f"mqtts://127.0.0.1:{secure.port}", "ca.pem"), "h").__enter__()

    def test_the_wrong_scheme_suggests_the_other(self, serve):
        with serve("127.0.0.1") as secure, pytest.raises(BrokerError, match="try mqtts://"):
            HostClient(secure.login, "host").__enter__()
        with start_broker() as plain, pytest.raises(BrokerError, match="try mqtt://"):
            HostClient(replace(plain.login, tls=True), "host").__enter__()


def test_a_topic_that_it_has_left_brings_no_more(broker):
    inbox = Inbox()
    with HostClient(broker.login, "reader", inbox) as client:
        client.subscribe("left")
        client.subscribe("kept")
        client.unsubscribe("left")
        assert client.flush()
        client.publish("left", b"1")
        client.publish("kept", b"2")
        until(lambda: "kept" in inbox.latest)
    assert "left" not in inbox.latest
