"""Editing boards.yaml while the fleet runs, and what the public topics say meanwhile."""

import json
import re
from pathlib import Path

import pytest

from gridgossip import reference
from gridgossip.runlog import read_run
from gridgossip_agent.protocol import wire
from gridgossip_broker.addresses import free_ports
from rigs.brokers import start_broker
from rigs.links import until
from rigs.live import (
    ROOT,
    causing,
    command,
    events,
    farm,
    listening,
    rolled,
    save,
    scenario_of,
    session_of,
    settles_on,
    wait,
)

WIND = {"generator": {"cost": {"linear": 1, "quadratic": 0.5}, "max": 3}}


@pytest.mark.parametrize("listen", [False, True], ids=["open", "with accounts"])
def test_edits_add_change_and_remove_boards_and_bad_ones_change_nothing(listen):
    listen = f"127.0.0.1:{free_ports(1)[0]}" if listen else None
    with (
        session_of(farm(), rolling=True, listen=listen) as run,
        listening(run.broker.host_login, f"{ROOT}/boards/+/gossip") as client,
    ):
        host = run.supervisor
        client.publish(f"{ROOT}/input", '{"speed": "max", "until": 2}')
        wait(run, lambda: host.clock.slot == 2 and host.balance.is_up_to_date and host.view.settled)
        done = {commit.board: commit for commit in read_run(run.log.path).commits}

        def now(fleet):
            return rolled(fleet, 2, done["battery"].stored, done["diesel"].generation)

        larger, cheaper = farm(), farm(without=["mains"], topology="complete")
        larger["boards"]["wind / 2"] = WIND
        cheaper["boards"]["gas"]["generator"]["cost"]["linear"] = 0.5
        for fleet in (larger, cheaper):
            with causing(run, "reconfigured"):
                save(fleet)
            settles_on(run, now(fleet))
            assert run.boards.emulator.pids.keys() == fleet["boards"].keys()

        epoch, on_wifi = host.provisioner.epoch, farm()
        on_wifi["boards"]["gas"]["hardware"] = {"kind": "esp32"}
        bad = {
            "boards: [": "boards.yaml:1",
            "": "boards.yaml",
            json.dumps(farm()).replace('"max": 12', '"mxa": 12'): "mxa",
            json.dumps(farm(power_unit="MW")): "power_unit cannot change",
        }
        if not listen:
            bad[json.dumps(on_wifi)] = "cannot reach this run's private broker"
        for text, words in bad.items():
            with causing(run, "rejected"):
                Path("boards.yaml").write_text(text)
            assert words in events(run, "rejected")[-1].text
        assert host.provisioner.epoch == epoch
        settles_on(run, now(cheaper))

        # Gossip of the earlier configurations and windows, played back, must move nothing.
        rounds, gas = host.view.round, f"{ROOT}/boards/gas/gossip"
        for topic, payload in list(client.inbox.messages):
            if topic == gas and wire.unpack_gossip(payload)[2] != epoch:
                client.publish(topic, payload)
        assert client.flush()
        host.outbox.repeat(["roof"])
        roof = host.roster.members["roof"]
        wait(run, lambda: dict(roof.health.dropped).get("out_of_date", 0) > 50)
        settles_on(run, now(cheaper))
        assert host.view.round == rounds


@pytest.mark.slow
def test_an_edit_reaches_a_computer_that_only_lends_boards():
    larger = farm()
    larger["boards"]["wind"] = WIND
    with start_broker() as broker:
        only = ("mains", "diesel", "battery", "roof")
        lend = ["run", "--broker", broker.url, "--agents-only", "--only", "gas,w*,g*"]
        with session_of(farm(), broker.url, rolling=True, only=only) as run:
            with command(*lend) as lender:
                assert lender.wait(60) == 2
                assert "w* matches no board" in lender.said()
            with command(*lend[:-1], "[gw]*"):
                settles_on(run, farm())
                save(larger)
                settles_on(run, larger)


def test_state_topics_and_home_assistant_discovery():
    fleet = farm()
    fleet["boards"]["Küche #1"] = {"load": 0.25}
    optimum = reference.solve(scenario_of(fleet)).plan
    with (
        start_broker("mosquitto") as broker,
        session_of(fleet, broker.url, rolling=True, home_assistant=True) as run,
    ):
        settles_on(run, fleet)
        members = run.supervisor.roster.members.values()
        wait(run, lambda: all(member.health.state == "settled" for member in members))
        with listening(broker.login, "homeassistant/#", f"{ROOT}/boards/#") as late:
            retained = late.inbox.latest
            sensors = {t: json.loads(p) for t, p in retained.items() if t.startswith("homeass")}
            shown = {}
            for topic, sensor in sensors.items():
                assert re.fullmatch(r"homeassistant/sensor/[\w-]+/[\w-]+/config", topic, re.ASCII)
                assert retained[sensor["availability_topic"]] == b"online"
                (key,) = re.fullmatch(
                    r"{{ value_json\.get\('(\w+)'\) }}", sensor["value_template"]
                ).groups()
                value = json.loads(retained[sensor["state_topic"]])[key]
                shown[sensor["device"]["name"], sensor["unit_of_measurement"]] = value
            assert len({sensor["unique_id"] for sensor in sensors.values()}) == 13
            expected = {("farm battery", "%"): 50}
            for name, schedule in optimum.boards.items():
                expected[f"farm {name}", "kW"] = schedule.injection[0]
                expected[f"farm {name}", "EUR/kWh"] = optimum.price[0]
            assert shown == pytest.approx(expected, abs=2e-3)

            with causing(run, "reconfigured"):
                save(farm())
            gone = [t for t, sensor in sensors.items() if sensor["device"]["name"].endswith("#1")]
            assert len(gone) == 2
            until(lambda: not any(late.inbox.latest[topic] for topic in gone))
