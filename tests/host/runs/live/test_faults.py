"""Faults on real brokers. After each, the fleet must come to rest on the right optimum."""

from pathlib import Path

import numpy as np
import pytest

from gridgossip.boards.emulation import Emulator
from gridgossip.fleet.incoming.reports import read_report
from gridgossip.fleet.watch.round_plan import assemble
from gridgossip.model.plan import violation
from gridgossip.model.snapshot import Knobs
from gridgossip_agent.protocol import wire
from rigs.brokers import KINDS, start_broker
from rigs.links import micropython, until
from rigs.live import (
    ROOT,
    causing,
    error_of,
    events,
    farm,
    listening,
    on_wifi,
    plan_of,
    scenario_of,
    session_of,
    settles_on,
    wait,
    with_demand,
)
from rigs.proxy import Proxy

SETUPS = pytest.mark.parametrize(
    ("kind", "runtime", "method", "topology"),
    [("nats", "cpython", "dac", "ring"), ("mosquitto", "micropython", "admm", "two_way_ring")],
)
SLOW_AGENT = """
import time
from gridgossip_agent.agent import Agent
from gridgossip_agent.dispatch.methods.dac import Dac

step = Dac.step
Dac.step = lambda self, heard: time.sleep(0.03) or step(self, heard)
"""


@pytest.fixture(autouse=True)
def runtime_is_installed(request):
    if "runtime" in request.fixturenames and request.getfixturevalue("runtime") == "micropython":
        micropython()


@SETUPS
def test_loss_delay_duplicates_and_reordering(kind, runtime, method, topology):
    fleet = farm(topology=topology)

    def solve(**faults):
        with (
            Proxy(broker, **faults) as proxy,
            session_of(fleet, proxy.url, method, runtime=runtime) as run,
        ):
            settles_on(run, fleet)
            members = run.supervisor.roster.members.values()
            if proxy.duplicate:
                wait(run, lambda: any(dict(m.health.dropped).get("duplicate") for m in members))
            return run.supervisor.view.round, proxy.counts

    with start_broker(kind) as broker:
        clean, _ = solve()
        lossy, counts = solve(loss=0.3)
        assert 0.2 < counts["lost"] / counts["offered"] < 0.4
        print(f"{clean} rounds, and {lossy} with loss")
        assert lossy <= 2 * clean
        _, counts = solve(loss=0.3, duplicate=0.3, delay=0.02)  # a clean round takes about 3 ms
        assert min(counts["lost"], counts["duplicated"], counts["reordered"]) > 0


@SETUPS
@pytest.mark.slow
def test_boards_reboot_die_leave_and_return(kind, runtime, method, topology):
    fleet = farm(topology=topology)
    with (
        start_broker(kind) as broker,
        session_of(fleet, broker.url, method, runtime=runtime) as run,
    ):
        boards = run.boards.emulator
        run.controls.turn(Knobs(round_ms=20))
        wait(run, lambda: run.supervisor.view.round >= 10)
        assert not run.supervisor.view.settled
        run.controls.turn(Knobs())
        for name in ("mains", "battery"):  # unit r in mid-solve, and then one of a quiet fleet
            with causing(run, "joined"):
                boards.kill(name)
                boards.start([name])
            settles_on(run, fleet)
        for end, names in [
            (boards.kill, ["diesel"]),
            (boards.stop, ["roof"]),
            (boards.kill, ["battery", "gas"]),
            (boards.kill, ["mains", "diesel"]),
        ]:
            for name in names:
                end(name)
            settles_on(run, farm(without=names))
            boards.start(names)
            settles_on(run, fleet)
        assert {event.board for event in events(run, "lost")} == fleet["boards"].keys()
        assert "battery" in {event.board for event in events(run, "rebooted")}
        heaps = [member.health.heap_used for member in run.supervisor.roster.members.values()]
        assert all(heaps) if runtime == "micropython" else not any(heaps)


def test_one_board_is_ten_times_slower():
    Path("slow_agent").mkdir()
    Path("slow_agent/__init__.py").write_text(SLOW_AGENT)

    class Slow(Emulator):
        _agent_module, _more_packages = "slow_agent", (Path("slow_agent").resolve(),)

    with (
        start_broker() as broker,
        Slow("farm", lambda name: broker.login) as slow,
        session_of(on_wifi(farm(), ["gas"]), broker.url) as run,
    ):
        slow.start(["gas"])
        settles_on(run, farm())
        members = run.supervisor.roster.members
        wait(run, lambda: all(m.health.state == "settled" for m in members.values()))
        fastest = min(member.health.round_ms for member in members.values())
        assert members["gas"].health.round_ms >= max(30, 10 * fastest)
        assert not events(run, "lost")


def test_unit_r_dies_without_a_will(impatient):
    with (
        start_broker() as broker,
        Proxy(broker) as proxy,
        listening(broker.login, f"{ROOT}/boards/mains/presence") as watcher,
        session_of(farm(), proxy.url) as run,
    ):
        settles_on(run, farm())
        proxy.silence("farm:mains")
        diesel = run.supervisor.roster.members["diesel"]
        wait(run, lambda: diesel.health.bypassing == ("mains",))
        assert b"offline" not in watcher.inbox.latest.values()
        settles_on(run, farm(without=["mains"]))
        watcher.inbox.wait_for(f"{ROOT}/boards/mains/presence", b"offline")


def test_neighbours_bypass_the_dead_with_no_host(impatient):
    micropython()
    names = list(farm()["boards"])
    with start_broker("mosquitto") as broker, Proxy(broker) as proxy:
        with session_of(on_wifi(farm(), names), proxy.url) as run:
            boards = Emulator("farm", run.broker.board_login, "micropython")
            boards.start(names)
            settles_on(run, farm())
        given = run.supervisor.provisioner

        def rests_on(fleet):
            sent = {n: watcher.inbox.latest.get(f"{ROOT}/boards/{n}/report") for n in names}
            if not all(sent[name] for name in fleet["boards"]):
                return False
            reports = {
                name: read_report(sent[name], given.epoch, 4, 1.0, given.bases)
                for name in fleet["boards"]
            }
            settled = all(report.settled for report in reports.values())
            return (
                settled and error_of(assemble(scenario_of(fleet), reports, 0).plan, fleet) <= 1e-4
            )

        with boards, listening(broker.login, f"{ROOT}/boards/+/report") as watcher:
            boards.kill("gas")
            until(lambda: rests_on(farm(without=["gas"])))
            proxy.silence("farm:battery")
            until(lambda: rests_on(farm(without=["gas", "battery"])))
            boards.start(["gas"])
            until(lambda: rests_on(farm(without=["battery"])))


@pytest.mark.parametrize("kind", KINDS)
def test_the_broker_restarts_and_forgets(kind):
    with start_broker(kind) as broker, session_of(farm(), broker.url, rolling=True) as run:
        settles_on(run, farm())
        with causing(run, "broker"):
            broker.restart()
        with listening(broker.login, f"{ROOT}/#") as client:
            wanted = {f"{ROOT}/clock", f"{ROOT}/manifest"}
            for name in farm()["boards"]:
                wanted |= {
                    f"{ROOT}/boards/{name}/{each}" for each in ("presence", "links", "state")
                }
            while not run.run_until(lambda: events(run, "input"), 0.2):  # until the host listens
                client.publish(f"{ROOT}/input", '{"load": [6, 6, 8, 3]}')
            settles_on(run, with_demand([6, 6, 8, 3]))
            wait(run, lambda: wanted <= client.inbox.latest.keys())
        with causing(run, "rebooted"):  # it needs its retained configuration
            run.boards.emulator.kill("gas")
            run.boards.emulator.start(["gas"])
        settles_on(run, with_demand([6, 6, 8, 3]))


@SETUPS
def test_a_load_that_cannot_be_met_for_a_while(kind, runtime, method, topology):
    fleet = farm(topology=topology)
    boards = scenario_of(fleet).boards
    with (
        start_broker(kind) as broker,
        session_of(fleet, broker.url, method, rolling=True, runtime=runtime) as run,
        listening(broker.login, f"{ROOT}/boards/+/gossip") as client,
    ):
        settles_on(run, fleet)
        # At most 12 + 4 + 2 + 12 + 2 can be given in slot 2, and at least -2 in slot 3.
        for load, missing, words in [
            ([4, 40, 9, 5], [0, 9.5, 0, 0], "9.5 kW short, in slot 2"),
            ([4, 7, -6, 5], [0, 0, -2.5, 0], "2.5 kW in surplus, in slot 3"),
        ]:
            with causing(run, "shortfall"):
                client.publish(f"{ROOT}/input", str(load))
            snapshot = run.supervisor.view.snapshot(0.0)
            assert words in events(run, "shortfall")[-1].text
            assert snapshot.shortfall == pytest.approx(missing, abs=5e-3)
            assert not snapshot.converged
            assert max(violation(boards[n], s, 1) for n, s in snapshot.plan.boards.items()) < 1e-4
            # The boards have gone quiet, so nothing of their state can grow any further.
            assert run.supervisor.view.settled
            for payload in client.inbox.latest.values():
                assert np.abs(wire.unpack_gossip(payload)[5]).max() < 3000
            with causing(run, "recovered"):
                client.publish(f"{ROOT}/input", "[4, 7, 9, 5]")
            assert error_of(plan_of(run), fleet) <= 1e-4
