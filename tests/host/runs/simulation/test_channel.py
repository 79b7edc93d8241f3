"""What a method really sees under each fault of the channel, and what is counted."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

from gridgossip import InputError, make_scenario, simulate
from gridgossip.cli import main
from gridgossip.fleet.incoming.gossip import Gossip
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.runs.simulation.spoiling import Spoiler, rounded
from rigs.cases import error
from rigs.live import farm, save, scenario_of

FARM = scenario_of(farm(topology="two_way_ring"))
GENERATOR = {"generator": {"cost": {"quadratic": 1}, "max": 5}}
PAIR = make_scenario(demand={"load": [2]}, boards={"a": GENERATOR, "b": GENERATOR})
COUNTING = """
class Method:
    def __init__(self, unit):
        self.round, self.speaks = 0, unit.index == 0

    def message(self):
        return {"round": self.round}

    def step(self, neighbours):
        if self.speaks:
            print(neighbours[0].message["round"])
        self.round += 1
        return 1
"""


def gossip_of(*values):
    return Gossip((), 0, 0, 0, b"", b"").with_values(values)


@pytest.mark.parametrize("rough", [{}, {"delay": 2, "duplicate": 0.3}])
def test_without_repeats_a_method_sees_the_last_message_as_often_as_the_loss_says(rough, capsys):
    Path("counting.py").write_text(COUNTING)
    simulate(PAIR, method="counting.py", rounds=1000, loss=0.3, no_repeats=True, **rough)
    heard = np.array(capsys.readouterr().out.split(), dtype=float)
    is_stale = heard[1:] != np.arange(1, 1000)
    assert is_stale.mean() == pytest.approx(0.3, abs=0.05)
    if not rough:
        assert (heard[1:][is_stale] == heard[:-1][is_stale]).all()


@pytest.mark.parametrize("method", ["dac", "admm"])
def test_the_built_in_methods_settle_without_repeats(method):
    result = simulate(FARM, method=method, loss=0.3, no_repeats=True, max_rounds=2000)
    assert result.converged
    assert error(FARM, result) <= 1e-4
    assert result.history["messages"][3] == 5 * 31  # one for each board and round


def test_every_message_is_counted_once_however_many_hear_it():
    sizes = []
    run = Simulation(FARM, faults=Faults(loss=0.3))
    run.broker.on_publish = lambda topic, payload: (
        topic.endswith("/gossip") and sizes.append(len(payload))
    )
    end = run.run()
    assert run.traffic() == (len(sizes), sum(sizes))
    assert len(sizes) > 5 * (end.round + 1)  # the repeats


def test_the_history_counts_the_messages_up_to_each_round():
    result = simulate(FARM, rounds=30)
    history = result.history
    assert history["messages"].tolist() == (5 * (history["round"] + 1)).tolist()
    assert (result.messages, result.bytes) == (history["messages"][-1], history["bytes"][-1])


def test_bits_round_to_the_nearest_and_spare_addresses():
    gossip = gossip_of(1.3, -1.4, 0.0, 13.0, 0.3, 13.0)
    assert rounded(gossip, 2, slice(5, None)).values.tolist() == [1.25, -1.5, 0, 12, 0.3125, 13]
    assert rounded(gossip, 23) == gossip


@pytest.mark.parametrize("method", ["dac", "admm"])
def test_fewer_bits_cost_accuracy_and_save_bytes(method):
    coarse, fine, whole = (simulate(FARM, method=method, rounds=150, bits=n) for n in (7, 15, None))
    errors = [run.history["error"][-1] for run in (coarse, fine, whole)]
    assert 0.3 > errors[0] > 10 * errors[1] > 10 * errors[2]
    assert coarse.messages == whole.messages
    assert whole.bytes - coarse.bytes == 2 * (whole.bytes - fine.bytes) > 0


def test_each_way_to_spoil_gossip():
    def second(kind):
        spoiler = Spoiler(kind, random.Random(0))
        spoiler.spoil(gossip_of(*[1.0] * 400))
        return spoiler.spoil(gossip_of(*[2.0] * 400)).values

    assert (second("stuck") == 1).all()
    assert (second("zero") == 0).all()
    assert second("bias") == pytest.approx(2.1)
    assert (second("noise").mean(), second("noise").std()) == pytest.approx((2, 0.1), abs=0.02)
    assert np.isnan(second("nan")).all()


def test_every_round_is_kept_on_request(capsys):
    result = simulate(FARM, rounds=25, every_round=True, drop={"gas": 10})
    assert result.history["round"].tolist() == list(range(26))
    battery, gas = result.board_history["battery"], result.board_history["gas"]
    assert battery.price.shape == battery.injection.shape == (26, 4)
    assert (battery.injection[-1] == result.boards["battery"].injection).all()
    assert np.isfinite(gas.price[:9]).all() and np.isnan(gas.price[12:]).all()
    assert not simulate(FARM, rounds=5).board_history

    path = save(farm(topology="two_way_ring"))
    words = "--rounds 25 --every-round --drop gas@10 --json"
    assert main(["simulate", str(path), *words.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["messages"], printed["bytes"]) == (result.messages, result.bytes)
    assert printed["history"]["error"] == result.history["error"].tolist()
    assert printed["history"]["boards"]["battery"]["price"] == battery.price.tolist()
    assert printed["history"]["boards"]["gas"]["injection"][-1] == [None] * 4


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"bits": 24}, "from 0 to 23"),
        ({"bits": 7.5}, "whole number"),
        ({"spoil": {"gas": "stuck"}}, "a round and a kind"),
        ({"spoil": {"gas": (5, "frozen")}}, "use one of stuck, zero"),
        ({"spoil": {"gaz": (5, "zero")}}, "no board 'gaz'"),
        ({"spoil": {"gas": (9, "zero")}, "drop": {"gas": 5}}, "after gas has been dropped"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        simulate(FARM, **given)
