"""What a presenter can do to a run on a real broker, and what the run must then say."""

import json
import os
import signal
import sys

import pytest

from gridgossip.broker.embedded import embedded_broker
from gridgossip.errors import GridGossipError, InputError
from gridgossip.model.snapshot import Knobs
from gridgossip.runlog import audit, read_run
from gridgossip_agent.protocol import wire
from rigs.brokers import start_broker
from rigs.chaos import untruths
from rigs.links import until
from rigs.live import (
    ROOT,
    causing,
    command,
    descendants,
    events,
    farm,
    listening,
    on_wifi,
    save,
    scenario_of,
    session_of,
    settles_on,
    wait,
    with_demand,
)
from rigs.paths import SAMPLES

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
SMALL = farm(without=["gas", "roof"])


def reach(run, slot):
    host = run.supervisor
    host.clock.last_slot = slot
    host.pace.tell()
    wait(run, lambda: host.clock.slot >= slot and host.balance.is_up_to_date and host.view.settled)


def steps(logged, name):
    return {commit.slot: commit for commit in logged.commits if commit.board == name}


@posix
def test_a_frozen_battery_and_a_diesel_that_was_out(impatient):
    with session_of(with_demand([9, 10, 9, 10]), rolling=True, speed=float("inf")) as run:
        reach(run, 1)
        pid = run.boards.emulator.pids["battery"]
        os.kill(pid, signal.SIGSTOP)
        try:
            with causing(run, "left"):
                run.controls.turn(Knobs(out=frozenset({"diesel"})))
            reach(run, 3)
        finally:
            os.kill(pid, signal.SIGCONT)
        run.controls.turn(Knobs())
        wait(run, lambda: len(run.supervisor.roster.present) == 5)
        reach(run, 3)
        reach(run, 4)
        run.finish()
    logged = read_run(run.log.path)
    assert list(steps(logged, "battery")) == list(steps(logged, "diesel")) == [0, 3]
    assert steps(logged, "diesel")[3].generation == pytest.approx(1, abs=1e-5)
    assert not audit(logged)


def test_a_slot_that_ends_under_heavy_loss_is_marked():
    fleet = farm(without=["gas", "roof"], horizon={"slots": 4, "slot_minutes": 0.02})
    with session_of(fleet, rolling=True) as run:
        run.controls.turn(Knobs(loss=0.9))
        wait(run, lambda: any(abs(mark.imbalance) > 0.01 for mark in run.supervisor.marks))
        run.finish()
    logged = read_run(run.log.path)
    assert any("had not yet agreed" in mark.why for mark in logged.marks)
    assert not untruths(logged)


def test_a_second_host_is_refused_and_the_first_goes_on():
    with start_broker() as broker, session_of(SMALL, broker.url, rolling=True) as run:
        settles_on(run, SMALL)
        with command("run", "--follow", "--broker", broker.url) as second:
            assert second.wait(90) == 2  # though the first does not get a turn meanwhile
        assert f"already has a host on this broker: process {os.getpid()} on " in second.said()
        with causing(run, "input"):
            run.controls.turn(Knobs(load_scale=0.5))
        settles_on(run, with_demand([2, 3.5, 4.5, 2.5], without=["gas", "roof"]))
        assert not events(run, "lost")
    assert [path.name for path in run.log.path.parent.iterdir()] == [run.log.path.name]


def test_a_host_that_finds_a_successor_stops_and_leaves_it_the_fleet():
    claim = json.dumps({"since": 4e9, "id": "next", "who": "process 7 on barn"})
    with start_broker() as broker, listening(broker.login, f"{ROOT}/clock") as client:
        with session_of(SMALL, broker.url, rolling=True) as run:
            settles_on(run, SMALL)
            client.publish(f"{ROOT}/host", claim)
            with pytest.raises(GridGossipError, match="taken this fleet over: process 7 on barn"):
                run.run_until(lambda: False, 90)
        assert client.flush() and client.inbox.latest[f"{ROOT}/clock"]


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_the_embedded_broker_dies_or_hangs(name):
    with session_of(SMALL, rolling=True) as run:
        settles_on(run, SMALL)
        keeper = run.broker.embedded.nodes[0]._process._keeper.pid
        (server,) = descendants(keeper)
        shown = []
        run.controls.show = lambda snapshot, *_: shown.append(snapshot)
        os.kill(server, getattr(signal, name))
        wait(run, lambda: any(snapshot.cut_off for snapshot in shown))
        stale = next(snapshot for snapshot in shown if snapshot.cut_off)
        assert (stale.plan, stale.converged) == (None, False)
        assert {board.state for board in stale.boards.values()} == {"unknown"}
        assert not read_run(run.log.path).samples[-1].converged
        if name == "SIGSTOP":
            os.kill(server, signal.SIGCONT)
        settles_on(run, SMALL)
    said = [event.text for event in read_run(run.log.path).events if event.kind == "broker"]
    assert said[0].startswith("lost the broker") and said[-1] == "reconnected to the broker"
    assert ("started the embedded broker again" in said) == (name == "SIGKILL")


@posix
def test_ctrl_c_with_no_broker_claims_no_plan():
    save(SMALL)
    words = ("run", "--follow", "--log", "run.sqlite", "--broker")
    with (
        start_broker() as broker,
        listening(broker.login, f"{ROOT}/boards/mains/state") as client,
        command(*words, broker.url) as run,
    ):
        until(lambda: b"settled" in client.inbox.latest.get(f"{ROOT}/boards/mains/state", b""))
        broker.stop()
        until(lambda: "lost the broker" in run.said())
        run.send_signal(signal.SIGINT)
        output = run.communicate(timeout=60)[0].decode()
    assert "There is no current plan: the broker is lost." in output
    assert "onverged" not in output


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
@pytest.mark.slow
def test_dispatch_goes_on_while_the_log_cannot_grow_and_no_commit_is_lost():
    import resource

    def allow(size):
        resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def slot():
        return json.loads(client.inbox.latest.get(f"{ROOT}/clock") or '{"slot": 0}')["slot"]

    save(SMALL)
    words = ("run", "--follow", "--speed", "max", "--log", "run.sqlite", "--broker")
    with (
        start_broker() as broker,
        listening(broker.login, f"{ROOT}/clock") as client,
        command(*words, broker.url) as run,
    ):
        until(lambda: slot() >= 2)
        allow(4000)  # enough for what it prints, and less than a page of the log
        until(lambda: "its commits wait for room" in run.said())
        full_at = slot()
        until(lambda: slot() >= full_at + 5)
        assert len(read_run("run.sqlite").committed_minutes) <= full_at + 1
        allow(resource.RLIM_INFINITY)
        until(lambda: "being written again, and whole" in run.said())
        run.terminate()
        assert run.wait(60) == 0
    logged = read_run("run.sqlite")
    assert len(logged.commits) >= 3 * (full_at + 4)
    assert [event.kind for event in logged.events].count("log") == 2
    assert all(finding.slot == logged.commits[-1].slot for finding in audit(logged))


@pytest.mark.parametrize("hardware", [{}, {"hardware": {"kind": "pico_w"}}])
def test_a_board_that_the_broker_has_no_account_for_is_given_that_reason(hardware):
    fleet = farm(without=["gas", "roof"])
    with (
        embedded_broker([scenario_of(fleet)], ("127.0.0.1", 0)) as broker,
        session_of(fleet, broker.login.url, rolling=True) as run,
    ):
        settles_on(run, SMALL)
        fleet["boards"]["gas"] = farm()["boards"]["gas"] | hardware
        save(fleet)
        wait(run, lambda: any("no account" in each.text for each in events(run, "waiting")))
        gas = run.supervisor.view.snapshot(0.0).boards["gas"]
    assert gas.state == "joining"
    assert gas.note.startswith("the broker has no account for it; give this file to")


def come_online(client, name, state):
    client.publish(f"{ROOT}/boards/{name}/presence", "online", retain=True)
    client.publish(f"{ROOT}/boards/{name}/state", state, retain=True)


OLD_STATE = (SAMPLES / "state_protocol_1.json").read_bytes()
FLAT_STATE = (SAMPLES / "state_protocol_2.json").read_bytes()
NEWER_STATE = json.dumps(json.loads(OLD_STATE) | {"protocol": wire.PROTOCOL + 1})


@pytest.mark.parametrize(
    ("state", "fleet", "fix"),
    [
        (OLD_STATE, on_wifi(farm(), ["gas"]), "reflash it with `gridgossip flash gas`"),
        (FLAT_STATE, on_wifi(farm(), ["gas"]), "reflash it with `gridgossip flash gas`"),
        (OLD_STATE, farm(), "start `gridgossip run --agents-only` there again"),
        (NEWER_STATE, farm(), "upgrade GridGossip on this computer"),
    ],
    ids=["flashed", "protocol 2", "lent", "newer"],
)
def test_a_board_of_another_release_is_named_before_the_run_starts(state, fleet, fix):
    with start_broker() as broker, listening(broker.login) as board:
        come_online(board, "gas", state)
        with (
            session_of(fleet, broker.url, only=("roof",)) as run,
            pytest.raises(InputError) as refusal,
        ):
            run.run()
    (problem,) = refusal.value.problems
    assert problem.cause.startswith("gas cannot join") and fix in problem.fix


def test_an_old_board_that_joins_late_is_named_and_bypassed_until_it_is_reflashed(impatient):
    fleet = on_wifi(farm(without=["roof"]), ["gas"])
    with (
        start_broker() as broker,
        listening(broker.login) as board,
        session_of(fleet, broker.url, rolling=True, wait_seconds=0) as run,
    ):
        settles_on(run, SMALL)
        with causing(run, "fault"):
            come_online(board, "gas", OLD_STATE)
        assert "`gridgossip flash gas`" in events(run, "fault")[0].text
        settles_on(run, SMALL)
        assert run.supervisor.view.snapshot(0.0).boards["gas"].state == "fault"
        run.boards.emulator.start(["gas"])
        settles_on(run, fleet)
