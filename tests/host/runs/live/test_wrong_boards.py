"""Wrong gossip over a real broker. A proxy spoils it on its way from one emulated board."""

import random
from dataclasses import replace

import pytest

from gridgossip.fleet.incoming.gossip import Gossip
from gridgossip.runs.simulation.spoiling import KINDS, Spoiler
from rigs.live import ROOT, events, farm, session_of, settles_on, wait
from rigs.proxy import Proxy


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_board_is_taken_out_and_can_be_brought_back_once_it_is_mended(kind, broker):
    spoiler = Spoiler(kind, random.Random(0))

    def spoil(payload):
        gossip = Gossip.read(payload)
        return bytes(spoiler.spoil(gossip)) if gossip.round >= 10 else payload

    with Proxy(broker) as proxy:
        proxy.rewrite[f"{ROOT}/boards/gas/gossip"] = spoil
        with session_of(farm(), proxy.url) as run:
            wait(run, lambda: events(run, "fault"))
            settles_on(run, farm(without=["gas"]))
            assert run.supervisor.view.snapshot(0).missing == ["gas"]

            proxy.rewrite.clear()
            assert run.controls.knobs().out == {"gas"}
            run.controls.turn(replace(run.controls.knobs(), out=frozenset()))
            settles_on(run, farm())
            assert [event.board for event in events(run, "fault")] == ["gas"]
