"""A small fleet to run live, and ways to judge it against a problem that is written out apart."""

import copy
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from gridgossip.broker import HostClient
from gridgossip.files.scenario import load_scenario, parse_scenario
from gridgossip.model.settings import Settings
from gridgossip.runs.live import RunOptions, Session
from gridgossip.runs.simulation import Simulation
from rigs.brokers import Inbox
from rigs.cases import error

ROOT = "gridgossip/farm"
DEADLINE = 90
# A ring in this order. Any two neighbours can go and leave a load that can be met.
_FARM = {
    "name": "farm",
    "horizon": {"slots": 4, "slot_minutes": 60},
    "demand": {"board": "mains", "load": [4, 7, 9, 5]},
    "topology": "ring",
    "boards": {
        "mains": {
            "generator": {"cost": {"linear": [2, 2, 3, 2], "quadratic": 0.25}, "max": 12},
        },
        "diesel": {
            "load": 1,
            "generator": {
                "cost": {"linear": 2.5, "quadratic": 0.2},
                "max": 8,
                "ramp_up": 1,
                "ramp_down": 1,
                "initial": 2,
            },
        },
        "battery": {
            "storage": {
                "min": 1,
                "max": 6,
                "initial": 3,
                "final": 3,
                "charge_max": 2,
                "discharge_max": 2,
                "charge_efficiency": 0.95,
            }
        },
        "gas": {"load": 0.5, "generator": {"cost": {"linear": 3, "quadratic": 0.3}, "max": 12}},
        "roof": {"solar": {"available": [0, 2, 1, 0]}},
    },
}


def farm(without=(), **sections):
    """The contents of a boards.yaml, to change at will."""
    fleet = copy.deepcopy(_FARM) | sections
    for name in without:
        del fleet["boards"][name]
    if fleet["demand"]["board"] in without:
        fleet["demand"]["board"] = list(fleet["boards"])[-1]
    return fleet


def with_demand(load, **changes):
    return farm(demand={"board": "mains", "load": load}, **changes)


def on_wifi(fleet, names):
    """The run leaves these boards to join by themselves."""
    for name in names:
        fleet["boards"][name]["hardware"] = {"kind": "pico_w"}
    return fleet


def rolled(fleet, slot, stored, output):
    """The window at `slot`, given the battery's charge and the diesel's last output."""

    def turn(part):
        if isinstance(part, dict):
            return {key: turn(value) for key, value in part.items()}
        return part[slot % 4 :] + part[: slot % 4] if isinstance(part, list) else part

    fleet = turn(fleet)
    fleet["boards"]["battery"]["storage"]["initial"] = min(max(stored, 1), 6)  # for rounding
    fleet["boards"]["diesel"]["generator"]["initial"] = output
    return fleet


def save(fleet, path="boards.yaml"):
    Path(path).write_text(json.dumps(fleet, indent=1), encoding="utf-8")
    return Path(path)


def scenario_of(fleet):
    return parse_scenario(json.dumps(fleet))


def error_of(plan, fleet):
    """The worst of cost gap, load mismatch and broken limits."""
    return error(scenario_of(fleet), plan)


def session_of(fleet, url=None, method="dac", rolling=False, speed=1.0, **options):
    settings = Settings(method, rolling=rolling, speed=speed)
    return Session(load_scenario(save(fleet)), settings, RunOptions(broker=url, **options))


def simulation_of(fleet, speed=1.0):
    """A rolling run on simulated time, settled on its first window. It has `.commits`."""
    run = Simulation(scenario_of(fleet), Settings(rolling=True, speed=speed))
    run.commits = []
    run.recorder.on_commits = run.commits.extend
    wait(run, lambda: run.supervisor.view.settled)
    return run


def send(run, message):
    """Publish to a simulation's input topic, and let it arrive."""
    payload = message if isinstance(message, bytes) else json.dumps(message).encode()
    run.broker.publish(f"{ROOT}/input", payload)
    run.run_until(lambda: False, 0.05)


def roll_to(run, slot):
    send(run, {"speed": "max", "until": slot})
    wait(run, lambda: run.supervisor.clock.slot == slot and run.supervisor.view.settled)


def wait(run, condition):
    """`run` is a Session or a Simulation."""
    assert run.run_until(condition, DEADLINE), [event.text for event in run.recorder.events]


def plan_of(run):
    return run.supervisor.view.snapshot(0.0).plan


def settles_on(run, fleet):
    """The boards of `fleet`, and no others, must come to rest on its optimum."""
    host = run.supervisor
    wait(run, lambda: host.roster.present == fleet["boards"].keys() and host.view.settled)
    assert error_of(plan_of(run), fleet) <= 1e-4


def events(run, kind):
    return [event for event in run.recorder.events if event.kind == kind]


@contextmanager
def causing(run, kind):
    """Wait for the event that the block brings about."""
    before = len(events(run, kind))
    yield
    wait(run, lambda: len(events(run, kind)) > before)


@contextmanager
def listening(login, *filters):
    """Any MQTT client. It has `.inbox`."""
    inbox = Inbox()
    with HostClient(login, "listener", inbox) as client:
        client.inbox = inbox
        for each in filters:
            client.subscribe(each)
        assert client.flush()
        yield client


@contextmanager
def command(*words, **how):
    """A `gridgossip` process. `.said()` is its standard error so far."""
    errors = Path(f"{words[0]}-{time.monotonic_ns()}.err")
    with errors.open("wb") as file:
        arguments = [sys.executable, "-m", "gridgossip", *map(str, words)]
        process = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=file, **how)
    process.said = lambda: errors.read_text(encoding="utf-8")
    with process:
        try:
            yield process
        finally:
            process.kill()


def parents():
    """Of every process that is alive."""
    import psutil

    rows = (process.info for process in psutil.process_iter(["pid", "ppid", "status"]))
    return {row["pid"]: row["ppid"] for row in rows if row["status"] != psutil.STATUS_ZOMBIE}


def descendants(pid):
    found, table = {pid}, parents()
    while more := {child for child, parent in table.items() if parent in found} - found:
        found |= more
    return found - {pid}
