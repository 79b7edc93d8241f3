"""The tabletop day with a wrong forecast, and rolling runs that leave a log."""

import numpy as np
from ruamel.yaml import YAML

from gridgossip.cli.demo import CASES
from gridgossip.model.settings import Settings
from gridgossip.runlog import RunLog, read_run
from gridgossip.runs.recorder import Recorder
from gridgossip.runs.simulation import Simulation
from rigs.live import scenario_of


def wrong_tabletop(seed=1):
    """Loads are up to a fifth off, the morning is brighter, and clouds take half the noon's sun."""
    fleet, dice = YAML(typ="safe").load(CASES / "tabletop.yaml"), np.random.default_rng(seed)
    roof, diesel = fleet["boards"]["roof"], fleet["boards"]["diesel"]
    load = np.array(fleet["demand"]["load"]) * dice.uniform(0.8, 1.2, 24)
    sun = np.array(roof["solar"]["available"]) * np.repeat([1.1, 0.4, 0.999], [9, 6, 9])
    fleet["demand"]["actual"] = {"load": load.round(3).tolist()}
    roof["actual"] = {"available": sun.round(3).tolist()}
    diesel["actual"] = {"load": dice.uniform(0.2, 0.4, 24).round(3).tolist()}
    return fleet


def logged_run(fleet, slots, path="run.sqlite", meanwhile=lambda run: None):
    """Roll on simulated time, and read the log back."""
    scenario, recorder = scenario_of(fleet), Recorder()
    recorder.with_optimum = lambda snapshot, **_: snapshot
    with RunLog(path, scenario, method="dac", settings={"rolling": True}) as log:
        recorder.write_to(log)
        run = Simulation(scenario, Settings(rolling=True, speed=np.inf), recorder=recorder)
        host = run.supervisor
        host.clock.last_slot = slots
        meanwhile(run)
        assert run.run_until(lambda: host.clock.slot == slots and host.view.settled, 300)
        recorder.finish(host.finish())
    return read_run(path)


def column(run, board, field):
    return np.array([getattr(commit, field) for commit in run.commits if commit.board == board])
